//! Church numerals whose size is logarithmic in their value.

use num_bigint::BigUint;

use super::tree::Tree;
use crate::base::diagnostic::Diagnostic;
use crate::base::term::{TermId, TermNode};
use crate::syntax::lexer::Token;

const MAX_DIGITS: usize = 10_000;
/// A numeral of at most this many bits is written out in normal form.
const PLAIN_BITS: u64 = 3;

/// Adds a macro for the decimal number in `token`, and gives its index.
///
/// The leading bits are written out. Then each further bit turns the numeral `n` into
/// `f: n (y: f (f y))` or `f, x: n (y: f (f y)) (f x)`.
pub fn define(tree: &mut Tree, token: Token) -> Result<u32, Diagnostic> {
    let digits = Some(token.text).filter(|text| text.len() <= MAX_DIGITS);
    let Some(value) = digits.and_then(|text| text.parse::<BigUint>().ok()) else {
        let message = format!("a numeral has more than {MAX_DIGITS} digits");
        return Err(Diagnostic::error(message)
            .at(token.place(), format!("this has {}", token.text.len()))
            .note("compute it from smaller ones, as in `^ 10 20000`"));
    };
    let place = token.start;
    let mut build = Parts { tree, place };
    let low_bits = value.bits().saturating_sub(PLAIN_BITS);
    let leading = (&value >> low_bits).iter_u32_digits().next().unwrap_or(0);
    let body = build.iterate(1, leading)?;
    let mut numeral = build.abstractions(2, body)?;
    for bit in (0..low_bits).rev() {
        let odd = u32::from(value.bit(bit));
        let twice = build.iterate(1 + odd, 2)?;
        let twice = build.abstractions(1, twice)?;
        let mut body = build.tree.apply(numeral, twice)?;
        if odd == 1 {
            let once = build.iterate(1, 1)?;
            body = build.tree.apply(body, once)?;
        }
        numeral = build.abstractions(1 + odd, body)?;
    }
    Ok(tree.define(numeral))
}

struct Parts<'a> {
    tree: &'a mut Tree,
    place: u32,
}

impl Parts<'_> {
    /// The variable with the index `function`, applied `count` times to the nearest one.
    fn iterate(&mut self, function: u32, count: u32) -> Result<TermId, Diagnostic> {
        let innermost = self.tree.add(TermNode::Var(0), self.place)?;
        (0..count).try_fold(innermost, |argument, _| {
            let function = self.tree.add(TermNode::Var(function), self.place)?;
            self.tree.apply(function, argument)
        })
    }

    fn abstractions(&mut self, count: u32, body: TermId) -> Result<TermId, Diagnostic> {
        (0..count).try_fold(body, |body, _| {
            self.tree.add(TermNode::Lambda(body), self.place)
        })
    }
}

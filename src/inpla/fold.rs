//! Constant folding for nets, as a first net of the rule language may hold only literal data. In Inpla, `~`
//! joins two terms, and `where` names an integer:
//!
//! ```text
//! x ~ A(n, n * 2) where n = 1 + 2;      becomes      x ~ A(3, 6);
//! ```
//!
//! A net with `rand` cannot be folded. [`lower`](super::lower) has a rule build it at run time.

use rustc_hash::FxHashMap;

use super::ast::{InplaTermId, InplaTerms, TermRoot};
use super::program::{InplaNet, InplaProgram};
use crate::contract::abi::MAX_WIDTH;
use crate::net::Operation;
use crate::net::span::{Checked, error_at};

/// The value of each integer expression in the nets, except those that are operands of a larger one.
pub type FoldedTerms = FxHashMap<InplaTermId, i64>;

/// Folds every net that has no `rand`, and checks that each other net has few enough ports for a rule to
/// build it.
pub fn nets(program: &InplaProgram) -> Checked<FoldedTerms> {
    let (terms, mut folded) = (&program.terms, FoldedTerms::default());
    for InplaNet { body, ports } in program.nets() {
        if terms.has_rand(&body.terms()) {
            if ports.len() > MAX_WIDTH {
                let message = format!("a net with `rand` has at most {MAX_WIDTH} ports");
                return Err(error_at(
                    &terms[body.pairs[0][0]].span,
                    message,
                    "this one has more",
                ));
            }
            continue;
        }
        let mut defined = FxHashMap::default();
        for &(name, value) in &body.lets {
            defined.insert(name.text, evaluate(terms, value, &defined)?);
        }
        for (term, is_operand) in terms.subterms(&body.pairs.concat()) {
            let is_integer = match terms[term].root {
                TermRoot::Name(name) => defined.contains_key(name),
                root => matches!(root, TermRoot::Integer(_) | TermRoot::Operation(_)),
            };
            if is_integer && !is_operand {
                folded.insert(term, evaluate(terms, term, &defined)?);
            }
        }
    }
    Ok(folded)
}

/// Evaluates an expression as a rule would at run time. `defined` has the value of each name in it.
fn evaluate(terms: &InplaTerms, term: InplaTermId, defined: &FxHashMap<&str, i64>) -> Checked<i64> {
    use Operation::*;
    let operation = match terms[term].root {
        TermRoot::Integer(value) => return Ok(value),
        TermRoot::Name(name) => return Ok(defined[name]),
        TermRoot::Operation(operation) => operation,
        _ => unreachable!("the parser has checked each operand"),
    };
    let operands = terms.parts(term);
    let x = evaluate(terms, operands[0], defined)?;
    let short_circuits = operation == And && x == 0 || operation == Or && x != 0;
    // `y` is 0 if the operation has no second operand, or does not evaluate it.
    let second = operands.get(1).filter(|_| !short_circuits);
    let y = second.map_or(Ok(0), |&operand| evaluate(terms, operand, defined))?;
    let value = match operation {
        Add => x.checked_add(y),
        Subtract => x.checked_sub(y),
        Multiply => x.checked_mul(y),
        Divide => x.checked_div(y),
        Remainder => (y != 0).then(|| x.wrapping_rem(y)),
        Negate => x.checked_neg(),
        Not => Some((x == 0).into()),
        And => Some((x != 0 && y != 0).into()),
        Or => Some((x != 0 || y != 0).into()),
        Equal => Some((x == y).into()),
        Unequal => Some((x != y).into()),
        Less => Some((x < y).into()),
        AtMost => Some((x <= y).into()),
        Greater => Some((x > y).into()),
        AtLeast => Some((x >= y).into()),
        _ => unreachable!("Inpla's only other operation is `rand`"),
    };
    let message = match (operation, y) {
        (Divide | Remainder, 0) => "division by zero",
        _ => "integer overflow",
    };
    value.ok_or_else(|| error_at(&terms[term].span, message, "here"))
}

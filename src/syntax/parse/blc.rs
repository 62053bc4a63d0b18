//! The parsers of binary lambda calculus.

use crate::base::diagnostic::{Diagnostic, quoted};
use crate::base::source::File;
use crate::base::term::{TermId, TermNode};
use crate::syntax::builder::{Tree, check_depth, no_term};
use crate::syntax::notation::Layout;

/// Reads bits written as characters, and gives the input that follows the program. `raw` is the
/// file before it was decoded.
pub fn parse_characters(
    tree: &mut Tree,
    source: &File,
    raw: &[u8],
    layout: Layout,
) -> Result<Vec<u8>, Diagnostic> {
    let mut bits = Characters {
        source,
        offset: 0,
        end: source.text.len(),
    };
    if bits.skip_gap().is_none() {
        return Err(no_term(source.base));
    }
    while layout == Layout::Lines && bits.skip_gap().is_some() {
        let rest = &source.text[bits.offset..];
        let end = bits.offset + rest.find('\n').unwrap_or(rest.len());
        let mut line = Characters { end, ..bits };
        term(tree, &mut line)?;
        if line.skip_gap().is_some() {
            let error = Diagnostic::error("the line goes on after its term");
            return Err(error.at(
                line.place() + 1..source.base + end as u32,
                "expected nothing more",
            ));
        }
        bits.offset = end;
    }
    if layout == Layout::Whole {
        term(tree, &mut bits)?;
    }
    let (program, rest) = source.text.split_at(bits.offset);
    // White space around further bits is layout, as it is within the program.
    if rest
        .chars()
        .all(|c| matches!(c, '0' | '1') || c.is_whitespace())
    {
        return Ok(rest.bytes().filter(u8::is_ascii_digit).collect());
    }
    Ok(raw
        .strip_prefix(program.as_bytes())
        .unwrap_or(rest.as_bytes())
        .to_vec())
}

/// Reads packed bits, and gives the bytes that follow the program. Every node's place is `base`.
pub fn parse_packed(tree: &mut Tree, bytes: &[u8], base: u32) -> Result<Vec<u8>, Diagnostic> {
    if bytes.is_empty() {
        return Err(no_term(base));
    }
    let mut bits = Packed {
        bytes,
        base,
        taken: 0,
    };
    term(tree, &mut bits)?;
    Ok(bytes[bits.taken.div_ceil(8)..].to_vec())
}

trait Bits {
    fn next(&mut self) -> Result<bool, Diagnostic>;
    /// The position of the last bit taken.
    fn place(&self) -> u32;
    /// An error at the last bit taken.
    fn fault(&self, message: &str) -> Diagnostic;
}

const CUT_SHORT: &str = "the bits end in the middle of a term";

struct Characters<'a> {
    source: &'a File,
    offset: usize,
    end: usize,
}

impl Characters<'_> {
    /// Moves past white space and `#` comments to the next character, if there is one.
    fn skip_gap(&mut self) -> Option<char> {
        let mut rest = self.source.text[self.offset..self.end].trim_start();
        while rest.starts_with('#') {
            rest = rest
                .split_once('\n')
                .map_or("", |(_, rest)| rest.trim_start());
        }
        let next = rest.chars().next()?;
        self.offset = self.end - rest.len();
        Some(next)
    }

    #[inline(never)]
    fn next_after_gap(&mut self) -> Result<bool, Diagnostic> {
        let next = self.skip_gap().ok_or_else(|| self.fault(CUT_SHORT))?;
        self.offset += next.len_utf8();
        match next {
            '0' | '1' => Ok(next == '1'),
            _ => Err(self.fault(&format!("{} is not a bit", quoted(&next.to_string())))),
        }
    }
}

impl Bits for Characters<'_> {
    #[inline]
    fn next(&mut self) -> Result<bool, Diagnostic> {
        match self.source.text.as_bytes()[..self.end].get(self.offset) {
            Some(&bit @ (b'0' | b'1')) => {
                self.offset += 1;
                Ok(bit == b'1')
            }
            _ => self.next_after_gap(),
        }
    }

    fn place(&self) -> u32 {
        self.source.base + self.offset as u32 - 1
    }

    fn fault(&self, message: &str) -> Diagnostic {
        let last = self.place();
        Diagnostic::error(message).at(last..last + 1, "read as binary lambda calculus up to here")
    }
}

struct Packed<'a> {
    bytes: &'a [u8],
    base: u32,
    taken: usize,
}

impl Bits for Packed<'_> {
    #[inline]
    fn next(&mut self) -> Result<bool, Diagnostic> {
        let byte = self
            .bytes
            .get(self.taken / 8)
            .ok_or_else(|| self.fault(CUT_SHORT))?;
        let bit = byte << (self.taken % 8) >= 0x80;
        self.taken += 1;
        Ok(bit)
    }

    fn place(&self) -> u32 {
        self.base
    }

    fn fault(&self, message: &str) -> Diagnostic {
        let (byte, bit) = ((self.taken - 1) / 8 + 1, (self.taken - 1) % 8 + 1);
        Diagnostic::error(message).at(self.base..self.base, format!("at bit {bit} of byte {byte}"))
    }
}

/// A node that waits for a child.
enum Waiting {
    Body,
    Function,
    Argument(TermId),
}

/// Reads one closed term, as a root.
fn term(tree: &mut Tree, bits: &mut impl Bits) -> Result<(), Diagnostic> {
    let mut waiting = Vec::new();
    let mut depth = 0;
    loop {
        let is_variable = bits.next()?;
        let place = bits.place();
        if !is_variable {
            check_depth(waiting.len(), &(place..place))?;
            let is_application = bits.next()?;
            depth += u32::from(!is_application);
            waiting.push((
                if is_application {
                    Waiting::Function
                } else {
                    Waiting::Body
                },
                place,
            ));
            continue;
        }
        let mut index = 0;
        while index < depth && bits.next()? {
            index += 1;
        }
        if index == depth {
            return Err(bits
                .fault("a variable has no binder")
                .note("binary lambda calculus has no free variables"));
        }
        let mut done = tree.add(TermNode::Var(index), place)?;
        loop {
            let (node, place) = match waiting.pop() {
                None => {
                    tree.terms.roots.push(done);
                    return Ok(());
                }
                Some((Waiting::Function, place)) => {
                    waiting.push((Waiting::Argument(done), place));
                    break;
                }
                Some((Waiting::Argument(function), place)) => {
                    (TermNode::Apply(function, done), place)
                }
                Some((Waiting::Body, place)) => {
                    depth -= 1;
                    (TermNode::Lambda(done), place)
                }
            };
            done = tree.add(node, place)?;
        }
    }
}

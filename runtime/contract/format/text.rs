//! The notations that write out every node of a term.

use super::binder::write_name;
use super::buffer::Buffer;
use super::{Format, Memory, Names, Printer, Sink, Unfit, is_lambda_name};
use crate::contract::abi::token;

/// What the next node is to its parent.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Role {
    #[default]
    Root,
    Body,
    Function,
    Argument,
}

/// How far a term has been printed.
#[derive(Clone, Copy, Default)]
pub struct Cursor {
    role: Role,
    /// The number of binders in scope.
    depth: usize,
    /// How many parentheses close when the present subterm ends.
    closers: u64,
    /// How many words of pending arguments there are.
    pending: usize,
    /// The bits of an unfinished byte, and their number.
    bits: u8,
    bit_count: u8,
}

impl Cursor {
    #[inline(always)]
    fn enter_function(&mut self, pending: &mut [u64]) {
        if let Some([depth, closers, ..]) = pending.get_mut(self.pending..) {
            (*depth, *closers) = (self.depth as u64, self.closers);
        }
        self.pending += 2;
        self.closers = 0;
        self.role = Role::Function;
    }

    /// Moves from a variable to the next argument, if there is one.
    #[inline(always)]
    fn enter_argument(&mut self, pending: &[u64]) -> bool {
        let Some(&[.., depth, closers]) = pending.get(..self.pending) else {
            return false;
        };
        (self.depth, self.closers) = (depth as usize, closers);
        self.pending -= 2;
        self.role = Role::Argument;
        true
    }

    #[inline(always)]
    fn open(&mut self, out: &mut Buffer<impl Sink>) {
        out.byte(b'(');
        self.closers += 1;
    }

    fn bit(&mut self, bit: bool, packed: bool, out: &mut Buffer<impl Sink>) {
        if !packed {
            return out.byte(b'0' + u8::from(bit));
        }
        self.bits = self.bits << 1 | u8::from(bit);
        self.bit_count = (self.bit_count + 1) % 8;
        if self.bit_count == 0 {
            out.byte(self.bits);
        }
    }

    /// Fills the last byte of packed bits with zeros.
    pub fn pad(&mut self, out: &mut Buffer<impl Sink>) {
        while self.bit_count != 0 {
            self.bit(false, true, out);
        }
    }
}

/// A token's kind and its variable's number.
#[inline(always)]
fn split(word: u64) -> (u64, usize) {
    let kind = word & ((1 << token::SHIFT) - 1);
    (kind, (word >> token::SHIFT) as usize)
}

impl<M: Memory> Printer<M> {
    pub(super) fn print(
        &mut self,
        tokens: &[u64],
        names: &impl Names,
        sink: &mut impl Sink,
    ) -> Result<(), Unfit> {
        match self.format {
            Format::Blc | Format::Blc8 => self.print_bits(tokens, sink),
            _ => self.print_text(tokens, names, sink),
        }
    }

    fn print_text(
        &mut self,
        tokens: &[u64],
        names: &impl Names,
        sink: &mut impl Sink,
    ) -> Result<(), Unfit> {
        let (format, mut at, mut counter) = (self.format, self.cursor, self.binders.counter);
        let named = matches!(format, Format::Mlc | Format::Lambda);
        let pending = self.pending.words(at.pending + 2 * tokens.len());
        let deepest = if named { at.depth + tokens.len() } else { 0 };
        let levels = self.binders.levels.words(deepest);
        let taken = self.binders.taken.words(counter.ahead);
        let mut out = Buffer::new(&mut self.bytes, sink);
        for &word in tokens {
            let (kind, number) = split(word);
            if at.role == Role::Body && format == Format::Mlc {
                out.pair(if kind == token::LAMBDA {
                    *b", "
                } else {
                    *b": "
                });
            }
            match kind {
                token::APPLY => {
                    if at.role == Role::Argument {
                        at.open(&mut out);
                    }
                    at.enter_function(pending);
                    continue;
                }
                token::LAMBDA => {
                    if matches!(at.role, Role::Function | Role::Argument) {
                        at.open(&mut out);
                    }
                    if format != Format::Mlc {
                        out.byte(b'\\');
                    }
                    if named && let Some(binder) = levels.get_mut(at.depth) {
                        *binder = counter.next(taken);
                        write_name(*binder, &mut out);
                    }
                    if format == Format::Lambda {
                        out.byte(b'.');
                    }
                    at.depth += 1;
                    at.role = Role::Body;
                    continue;
                }
                token::BOUND if named => {
                    write_name(levels.get(number).copied().unwrap_or(0), &mut out);
                }
                token::BOUND => {
                    let index = at.depth - number - usize::from(format == Format::DeBruijn0);
                    out.decimal(index as u64);
                }
                _ if named => {
                    let name = names.name(number);
                    if format == Format::Lambda && !is_lambda_name(name) {
                        return Err(Unfit::Unspellable(number));
                    }
                    for byte in name.bytes() {
                        out.byte(byte);
                    }
                }
                _ => return Err(Unfit::Free(number)),
            }
            out.repeat(b')', at.closers);
            if at.enter_argument(pending) {
                out.byte(b' ');
            }
        }
        out.flush();
        (self.cursor, self.binders.counter) = (at, counter);
        Ok(())
    }

    fn print_bits(&mut self, tokens: &[u64], sink: &mut impl Sink) -> Result<(), Unfit> {
        let (at, packed) = (&mut self.cursor, self.format == Format::Blc8);
        let pending = self.pending.words(at.pending + 2 * tokens.len());
        let mut out = Buffer::new(&mut self.bytes, sink);
        for &word in tokens {
            let (kind, number) = split(word);
            // A node is a run of one bit, and then a last bit.
            let (first, count) = match kind {
                token::BOUND => (true, at.depth - number),
                token::FREE => return Err(Unfit::Free(number)),
                _ => (false, 1),
            };
            for _ in 0..count {
                at.bit(first, packed, &mut out);
            }
            at.bit(kind == token::APPLY, packed, &mut out);
            match kind {
                token::LAMBDA => at.depth += 1,
                token::APPLY => at.enter_function(pending),
                _ => _ = at.enter_argument(pending),
            }
        }
        out.flush();
        Ok(())
    }
}

//! A printer's place in a term.

use super::buffer::Buffer;
use super::host::Sink;

/// What the next node is to its parent.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Role {
    #[default]
    Root,
    Body,
    Function,
    Argument,
}

/// How far a term has been printed.
#[derive(Clone, Copy, Default)]
pub struct Cursor {
    pub role: Role,
    /// The number of binders in scope.
    pub depth: usize,
    /// How many parentheses close when the present subterm ends.
    pub closers: u64,
    /// How many words of pending arguments there are.
    pub pending: usize,
    /// The bits of an unfinished byte, and their number.
    bits: u8,
    bit_count: u8,
}

impl Cursor {
    #[inline(always)]
    pub fn enter_function(&mut self, pending: &mut [u64]) {
        if let Some([depth, closers, ..]) = pending.get_mut(self.pending..) {
            (*depth, *closers) = (self.depth as u64, self.closers);
        }
        self.pending += 2;
        self.closers = 0;
        self.role = Role::Function;
    }

    /// Moves from a variable to the next argument, if there is one.
    #[inline(always)]
    pub fn enter_argument(&mut self, pending: &[u64]) -> bool {
        let Some(&[.., depth, closers]) = pending.get(..self.pending) else {
            return false;
        };
        (self.depth, self.closers) = (depth as usize, closers);
        self.pending -= 2;
        self.role = Role::Argument;
        true
    }

    #[inline(always)]
    pub fn open(&mut self, out: &mut Buffer<impl Sink>) {
        out.byte(b'(');
        self.closers += 1;
    }

    pub fn bit(&mut self, bit: bool, packed: bool, out: &mut Buffer<impl Sink>) {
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

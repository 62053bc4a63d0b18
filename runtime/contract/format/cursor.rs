//! The printer's position in a term, which it keeps in place of recursion.
//!
//! At an application, the printer goes into the function first, and pushes two 64-bit words for the argument,
//! its `depth` and its `closers`, on the stack `waiting`. A variable ends a subterm, so there the printer
//! pops the next argument.

use core::hint::select_unpredictable;

use super::buffer::Buffer;
use crate::contract::abi::token;
use crate::contract::host::Sink;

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
    /// How many parentheses close when the current subterm ends.
    pub closers: u64,
    /// How many words are on the stack of waiting arguments. Each argument has its `depth`, and its
    /// `closers` if the format has parentheses.
    pub waiting: usize,
    /// In `blc8`, the bits of an unfinished byte: the lowest `bit_count` of these.
    bits: u8,
    bit_count: u8,
}

impl Cursor {
    /// Moves past a token of this kind in a binary format, without a branch on the kind. With no parentheses
    /// to close, a waiting argument has only its depth.
    #[inline(always)]
    pub fn pass(&mut self, kind: u64, waiting: &mut [u64]) {
        let (is_variable, is_application) = (kind == token::BOUND, kind == token::APPLY);
        // The depth is always stored above the stack, and only an application makes it a part of that.
        let next = waiting.get(self.waiting.wrapping_sub(1)).copied();
        if let Some(slot) = waiting.get_mut(self.waiting) {
            *slot = self.depth as u64;
        }
        let inner = self.depth + usize::from(kind == token::LAMBDA);
        self.depth = select_unpredictable(is_variable, next.unwrap_or(0) as usize, inner);
        self.waiting =
            (self.waiting + usize::from(is_application)).saturating_sub(usize::from(is_variable));
    }

    /// Moves from an application to its function.
    #[inline(always)]
    pub fn enter_function(&mut self, waiting: &mut [u64]) {
        if let Some([depth, closers, ..]) = waiting.get_mut(self.waiting..) {
            (*depth, *closers) = (self.depth as u64, self.closers);
        }
        self.waiting += 2;
        self.closers = 0;
        self.role = Role::Function;
    }

    /// Moves from a variable to the next argument. Gives false if there is none, so that the term has
    /// ended.
    #[inline(always)]
    pub fn enter_argument(&mut self, waiting: &[u64]) -> bool {
        let Some(&[.., depth, closers]) = waiting.get(..self.waiting) else {
            return false;
        };
        (self.depth, self.closers) = (depth as usize, closers);
        self.waiting -= 2;
        self.role = Role::Argument;
        true
    }

    /// Opens a parenthesis, which closes when the current subterm ends.
    #[inline(always)]
    pub fn open(&mut self, out: &mut Buffer<impl Sink>) {
        out.byte(b'(');
        self.closers += 1;
    }

    /// Writes a bit of `blc8`, which has eight to a byte.
    pub fn bit(&mut self, bit: bool, out: &mut Buffer<impl Sink>) {
        self.bits = self.bits << 1 | u8::from(bit);
        self.bit_count = (self.bit_count + 1) % 8;
        if self.bit_count == 0 {
            out.byte(self.bits);
        }
    }

    /// Fills the last byte of packed bits with zeros.
    pub fn pad(&mut self, out: &mut Buffer<impl Sink>) {
        while self.bit_count != 0 {
            self.bit(false, out);
        }
    }
}

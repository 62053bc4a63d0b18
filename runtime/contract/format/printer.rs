//! The printer, which turns tokens into text as they arrive, without recursion.
//!
//! ```text
//! LAMBDA LAMBDA APPLY BOUND 0 APPLY BOUND 0 BOUND 1    becomes    v1, v2: v1 (v1 v2)
//! ```
//!
//! The tokens are the term's nodes in prefix order, and `BOUND n` is the variable of the binder with `n`
//! binders around it. `v1, v2: M` is `λv1. λv2. M`.
//!
//! The printer keeps two 64-bit words for each argument still to come, and one for each binder in scope. So a
//! term that nests to the right, as a list or a numeral does, takes no more memory than its binders do.

use core::hint::select_unpredictable;

use super::binder::{Binders, is_binder_name, write_name};
use super::buffer::{Buffer, CAPACITY};
use super::cursor::{Cursor, Role};
use super::kinds::Format;
use super::spelling::is_lambda_name;
use super::unfit::Unfit;
use crate::contract::abi::token;
use crate::contract::host::{Memory, Names, Sink};

/// How many tokens are printed between two requests for memory. Each request is for the worst case, so a
/// much larger value would waste memory, and a much smaller one time.
pub const BATCH: usize = 1024;

/// Prints terms one after another: `start`, `feed` as often as needed, `finish`.
pub struct Printer<M> {
    format: Format,
    cursor: Cursor,
    /// How many tokens of this term have been fed.
    seen: u64,
    /// How many bits they take in binary λ-calculus. Only the format `Bits` counts them.
    bits: u64,
    /// The [`Cursor`]'s stack of waiting arguments.
    waiting: M,
    binders: Binders<M>,
    /// The storage of the output [`Buffer`].
    bytes: [u8; CAPACITY],
}

impl<M: Memory> Printer<M> {
    pub fn new(format: Format) -> Self {
        Self {
            format: if format == Format::Named {
                Format::Mlc
            } else {
                format
            },
            cursor: Cursor::default(),
            seen: 0,
            bits: 0,
            waiting: M::default(),
            binders: Binders::default(),
            bytes: [0; CAPACITY],
        }
    }

    /// Starts a term whose binders may not take the names of the variables in `free`.
    pub fn start(&mut self, names: &impl Names, free: impl Iterator<Item = usize>) {
        self.binders.reset(free.map(|index| names.name(index)));
        self.restart();
    }

    /// Starts the same term again.
    pub fn restart(&mut self) {
        (self.cursor, self.seen, self.bits) = (Cursor::default(), 0, 0);
        self.binders.rewind();
    }

    /// The bytes of the arrays that the current term is using.
    #[cfg(compiler)]
    pub fn bytes(&self) -> usize {
        (self.cursor.waiting + self.cursor.depth) * size_of::<u64>()
    }

    /// Prints the next tokens of the term. All their text reaches the sink before this returns.
    pub fn feed(
        &mut self,
        tokens: &[u64],
        names: &impl Names,
        sink: &mut impl Sink,
    ) -> Result<(), Unfit> {
        match self.format {
            Format::Size => {}
            Format::Number => check_numeral(self.seen, tokens)?,
            _ => {
                for batch in tokens.chunks(BATCH) {
                    self.print(batch, names, sink)?;
                }
            }
        }
        self.seen += tokens.len() as u64;
        Ok(())
    }

    /// Ends a term whose last token has been fed: with a newline, or in `blc8` with a whole byte.
    #[inline]
    pub fn finish(&mut self, sink: &mut impl Sink) {
        let mut out = Buffer::new(&mut self.bytes, sink);
        match self.format {
            Format::Size => out.decimal(self.seen),
            Format::Bits => out.decimal(self.bits),
            // The numeral n has two abstractions, two tokens for each of n applications, and a variable.
            Format::Number => out.decimal(self.seen.saturating_sub(3) / 2),
            Format::Blc8 => self.cursor.pad(&mut out),
            _ => return sink.write(b"\n"),
        }
        if self.format != Format::Blc8 {
            out.byte(b'\n');
        }
        out.flush();
    }

    /// The lengths of `waiting` and of `binders.levels` that are enough for `tokens` more tokens.
    fn words_needed(&self, tokens: usize) -> [usize; 2] {
        let (waiting, levels) = (self.cursor.waiting + 2 * tokens, self.cursor.depth + tokens);
        match self.format {
            Format::Mlc | Format::Lambda => [waiting, levels],
            Format::Number | Format::Size => [0, 0],
            _ => [waiting, 0],
        }
    }

    fn print(
        &mut self,
        tokens: &[u64],
        names: &impl Names,
        sink: &mut impl Sink,
    ) -> Result<(), Unfit> {
        match self.format {
            Format::Bits => self.count_bits(tokens),
            Format::Blc => self.print_bits(false, tokens, sink),
            Format::Blc8 => self.print_bits(true, tokens, sink),
            // The usual format has a copy of the loop in which no test of the format is left.
            Format::Mlc => self.print_text(Format::Mlc, tokens, names, sink),
            format => self.print_text(format, tokens, names, sink),
        }
    }

    /// Prints tokens in a format that has parentheses. The cursor is copied to a local, so that it can stay
    /// in registers.
    #[inline(always)]
    fn print_text(
        &mut self,
        format: Format,
        tokens: &[u64],
        names: &impl Names,
        sink: &mut impl Sink,
    ) -> Result<(), Unfit> {
        let (mut at, mut counter) = (self.cursor, self.binders.counter);
        // Whether binders have names, as opposed to de Bruijn indices. It has nothing to do with
        // `Format::Named`.
        let named = matches!(format, Format::Mlc | Format::Lambda);
        let [waiting, levels] = self.words_needed(tokens.len());
        let (waiting, levels) = (
            self.waiting.words(waiting),
            self.binders.levels.words(levels),
        );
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
                    at.enter_function(waiting);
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
                _ if word == token::CUT => "…".bytes().for_each(|byte| out.byte(byte)),
                _ if word >= token::NUMERAL => out.decimal((word - token::NUMERAL) >> token::SHIFT),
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
            // The token was a leaf, so a subterm ends here.
            out.repeat(b')', at.closers);
            if at.enter_argument(waiting) {
                out.byte(b' ');
            }
        }
        out.flush();
        (self.cursor, self.binders.counter) = (at, counter);
        Ok(())
    }

    /// Prints tokens in binary λ-calculus: eight bits to a byte if `is_packed`, and else a character for each.
    ///
    /// An abstraction is `00`, an application `01`, and the variable with index n is n ones and a `0`. Which
    /// comes next is hard to predict, so nothing branches on that.
    #[inline(always)]
    fn print_bits(
        &mut self,
        is_packed: bool,
        tokens: &[u64],
        sink: &mut impl Sink,
    ) -> Result<(), Unfit> {
        /// Eight characters `0`. Each becomes `1` if its lowest bit is set.
        const ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);
        /// The lowest bit of each character.
        const ONES: u64 = u64::from_le_bytes([1; 8]);
        let [waiting, _] = self.words_needed(tokens.len());
        let (waiting, mut at) = (self.waiting.words(waiting), self.cursor);
        let mut out = Buffer::new(&mut self.bytes, sink);
        for &word in tokens {
            let (kind, number) = split(word);
            if kind == token::FREE {
                return Err(Unfit::Free(number));
            }
            let (is_variable, is_application) = (kind == token::BOUND, kind == token::APPLY);
            // Each node is `count` times the bit `is_variable`, and then the bit `is_application`.
            let mut count = select_unpredictable(is_variable, at.depth - number, 1);
            if is_packed {
                (0..count).for_each(|_| at.bit(is_variable, &mut out));
                at.bit(is_application, &mut out);
            } else {
                while count >= 8 {
                    out.packed(ZEROS | ONES, 8);
                    count -= 8;
                }
                let ones = ONES & ((1 << (8 * count)) - 1);
                let bits = select_unpredictable(is_variable, ones, u64::from(is_application) << 8);
                out.packed(ZEROS | bits, count + 1);
            }
            at.pass(kind, waiting);
        }
        out.flush();
        self.cursor = at;
        Ok(())
    }

    /// Counts the bits that [`print_bits`](Self::print_bits) would print.
    fn count_bits(&mut self, tokens: &[u64]) -> Result<(), Unfit> {
        let [waiting, _] = self.words_needed(tokens.len());
        let (waiting, mut at) = (self.waiting.words(waiting), self.cursor);
        for &word in tokens {
            let (kind, number) = split(word);
            if kind == token::FREE {
                return Err(Unfit::Free(number));
            }
            let count = select_unpredictable(kind == token::BOUND, at.depth - number, 1);
            self.bits += count as u64 + 1;
            at.pass(kind, waiting);
        }
        self.cursor = at;
        Ok(())
    }
}

/// A host can be refused memory. The pipeline uses these methods to lengthen the printer's arrays beforehand,
/// so that neither `start` nor `feed` fails halfway.
impl<M: Memory> Printer<M> {
    /// The array that `start` will use, and the length that it needs.
    pub fn needs_to_start(
        &mut self,
        names: &impl Names,
        free: impl Iterator<Item = usize>,
    ) -> (&mut M, usize) {
        let taken = free.filter(|&index| is_binder_name(names.name(index)));
        (&mut self.binders.taken, taken.count())
    }

    /// The arrays that `feed` will use for this number of tokens, each with the length that it needs.
    pub fn needs_to_feed(&mut self, tokens: usize) -> [(&mut M, usize); 2] {
        let [waiting, levels] = self.words_needed(tokens);
        [
            (&mut self.waiting, waiting),
            (&mut self.binders.levels, levels),
        ]
    }
}

/// A token's kind and its variable's number.
#[inline(always)]
fn split(word: u64) -> (u64, usize) {
    let kind = word & ((1 << token::SHIFT) - 1);
    (kind, (word >> token::SHIFT) as usize)
}

/// Checks that `tokens`, which follow `seen` others, go on in the shape of `f, x: f (f (… x))`.
fn check_numeral(seen: u64, tokens: &[u64]) -> Result<(), Unfit> {
    // The tokens of `f` and `x`: the bound variables with the de Bruijn levels 0 and 1.
    const F: u64 = token::BOUND;
    const X: u64 = 1 << token::SHIFT | token::BOUND;
    for (index, &word) in (seen..).zip(tokens) {
        let fits = match index {
            0 | 1 => word == token::LAMBDA,
            _ if index % 2 == 0 => word == token::APPLY || word == X,
            _ => word == F,
        };
        if !fits {
            return Err(Unfit::NoNumeral);
        }
    }
    Ok(())
}

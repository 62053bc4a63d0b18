//! Turns the result of a program with input and output, `s1 (s2 (… END))`, into bits or bytes.

use crate::base::failure::Failure;
use crate::contract::abi::{signal, token};
use crate::io::output::{self, Output};

const fn free(signal: u64) -> u64 {
    signal << token::SHIFT | token::FREE
}

const ZERO: u64 = free(signal::ZERO);
const ONE: u64 = free(signal::ONE);
const BYTE: u64 = free(signal::BYTE);
const END: u64 = free(signal::END);
const WHOLE: u64 = free(signal::WHOLE);
const LAST: u64 = free(signal::COUNT - 1);

/// A byte with no bits yet. The bits come in below this marker.
const EMPTY: u32 = 1;

pub struct Signals {
    bytes: bool,
    /// Whether the last token was an application, so that a signal is due.
    applied: bool,
    byte: u32,
}

impl Signals {
    pub fn new(bytes: bool) -> Self {
        Self {
            bytes,
            applied: false,
            byte: EMPTY,
        }
    }

    pub fn feed(&mut self, mut tokens: &[u64]) -> Result<(), Failure> {
        let out = &mut *output::lock();
        while let [first, rest @ ..] = tokens {
            if self.bytes
                && !self.applied
                && self.byte == EMPTY
                && let Some((group, rest)) = tokens.split_first_chunk()
                && let Some(byte) = whole_byte(group)
            {
                out.put(byte);
                tokens = rest;
            } else {
                self.take(*first, out).map_err(Failure::NoList)?;
                tokens = rest;
            }
        }
        out.check()
    }

    /// Takes one token, or says what the elements of the list should have been.
    fn take(&mut self, token: u64, out: &mut Output) -> Result<(), &'static str> {
        match (self.applied, token) {
            (false, token::APPLY) => {}
            (true, WHOLE..=LAST) if self.byte == EMPTY && token == free(token >> token::SHIFT) => {
                out.put(((token - WHOLE) >> token::SHIFT) as u8);
            }
            (false, END) if self.byte == EMPTY => return Ok(()),
            (true, ZERO | ONE) if !self.bytes => out.put(b'0' + u8::from(token == ONE)),
            (true, ZERO | ONE) if self.byte < EMPTY << 8 => {
                self.byte = self.byte << 1 | u32::from(token == ONE);
            }
            (true, BYTE) if self.byte >= EMPTY << 8 => {
                out.put(self.byte as u8);
                self.byte = EMPTY;
            }
            (true, ZERO | ONE | BYTE) if self.bytes => {
                return Err("bytes: an element does not have exactly 8 bits");
            }
            _ if self.bytes => return Err("bytes, each a list of 8 bits"),
            _ => return Err("bits"),
        }
        self.applied = !self.applied;
        Ok(())
    }
}

/// The byte that nine applied signals spell, if they do. It takes no branch on the bits.
fn whole_byte(tokens: &[u64; 18]) -> Option<u8> {
    const BIT: u64 = ZERO ^ ONE;
    let (mut byte, mut wrong) = (0, (tokens[16] ^ token::APPLY) | (tokens[17] ^ BYTE));
    for pair in tokens[..16].chunks_exact(2) {
        wrong |= (pair[0] ^ token::APPLY) | ((pair[1] & !BIT) ^ ZERO);
        byte = byte << 1 | pair[1] & BIT;
    }
    (wrong == 0).then_some((byte / BIT) as u8)
}

//! Decodes the result of a program that is compiled with `--io` into the bits or bytes of its output.
//!
//! That result is `s1 (s2 (… END))`, where each `s` is a [reserved free variable](signal). So its tokens
//! alternate:
//!
//! ```text
//! APPLY ZERO APPLY ONE END    is written as    01
//! ```

use crate::base::failure::Failure;
use crate::contract::abi::{signal, token};
use crate::io::output::{self, OutputBuffer};

/// The token of a reserved variable.
const fn free(signal: u64) -> u64 {
    signal << token::SHIFT | token::FREE
}

// The tokens of the reserved variables. Those from `WHOLE` to `LAST` are the 256 whole bytes.
const ZERO: u64 = free(signal::ZERO);
const ONE: u64 = free(signal::ONE);
const BYTE: u64 = free(signal::BYTE);
const END: u64 = free(signal::END);
const WHOLE: u64 = free(signal::WHOLE);
const LAST: u64 = free(signal::COUNT - 1);

/// A byte with no bits yet. Bits are shifted in below this marker bit, so the byte is full when the marker
/// reaches bit 8.
const EMPTY: u32 = 1;

/// The decoder's state between tokens.
pub struct IoDecoder {
    /// Whether the output is a list of bytes. If not, it is a list of bits.
    is_bytes: bool,
    /// Whether the last token was an application, so that a reserved variable is due.
    applied: bool,
    /// The bits of the unfinished byte, below the marker of [`EMPTY`].
    byte: u32,
}

impl IoDecoder {
    pub fn new(is_bytes: bool) -> Self {
        Self {
            is_bytes,
            applied: false,
            byte: EMPTY,
        }
    }

    pub fn feed(&mut self, mut tokens: &[u64]) -> Result<(), Failure> {
        let out = &mut *output::lock();
        while let [first, rest @ ..] = tokens {
            if self.is_bytes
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
    fn take(&mut self, token: u64, out: &mut OutputBuffer) -> Result<(), &'static str> {
        match (self.applied, token) {
            (false, token::APPLY) => {}
            (true, WHOLE..=LAST) if self.byte == EMPTY && token == free(token >> token::SHIFT) => {
                out.put(((token - WHOLE) >> token::SHIFT) as u8);
            }
            (false, END) if self.byte == EMPTY => return Ok(()),
            (true, ZERO | ONE) if !self.is_bytes => out.put(b'0' + u8::from(token == ONE)),
            (true, ZERO | ONE) if self.byte < EMPTY << 8 => {
                self.byte = self.byte << 1 | u32::from(token == ONE);
            }
            (true, BYTE) if self.byte >= EMPTY << 8 => {
                out.put(self.byte as u8);
                self.byte = EMPTY;
            }
            (true, ZERO | ONE | BYTE) if self.is_bytes => {
                return Err("bytes: an element does not have exactly 8 bits");
            }
            _ if self.is_bytes => return Err("bytes, each a list of 8 bits"),
            _ => return Err("bits"),
        }
        self.applied = !self.applied;
        Ok(())
    }
}

/// The fast path: the byte that the tokens spell, if they are eight bits and `BYTE`, each after an `APPLY`.
/// It takes no branch on the bits, which are hard to predict.
fn whole_byte(tokens: &[u64; 18]) -> Option<u8> {
    // The one bit in which the two tokens differ. The byte is gathered at that bit's position, and moved down
    // at the end. `wrong` gathers every bit that differs from what is expected.
    const BIT: u64 = ZERO ^ ONE;
    let (mut byte, mut wrong) = (0, (tokens[16] ^ token::APPLY) | (tokens[17] ^ BYTE));
    for pair in tokens[..16].chunks_exact(2) {
        wrong |= (pair[0] ^ token::APPLY) | ((pair[1] & !BIT) ^ ZERO);
        byte = byte << 1 | pair[1] & BIT;
    }
    (wrong == 0).then_some((byte / BIT) as u8)
}

//! What a program with input and output reads: the bytes compiled into it, then standard input.

use crate::array::Array;
use crate::contract::abi::State;
use crate::failure::Failure;
use crate::{os, program};

const BUFFER: usize = 64 << 10;

#[derive(Default)]
pub struct Input {
    begun: bool,
    buffer: Array<u8>,
}

impl Input {
    /// Points an engine at the next bytes, waiting for them if need be.
    pub fn supply(&mut self, state: &mut State) {
        let mut bytes = program::get().input.get();
        if self.begun || bytes.is_empty() {
            if self.buffer.is_empty() {
                self.buffer = Array::filled(0, BUFFER);
            }
            let length = os::read(&mut self.buffer);
            bytes = &self.buffer[..length.unwrap_or_else(|error| Failure::Read(error).exit())];
        }
        self.begun = true;
        state.input = match bytes {
            [] => 0,
            _ => bytes.as_ptr() as u64,
        };
        state.input_end = state.input + bytes.len() as u64;
    }
}

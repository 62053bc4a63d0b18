//! The input of a program that is compiled with `--io`: first the bytes that were compiled into it, and
//! then standard input.

use crate::base::array::Array;
use crate::base::failure::Failure;
use crate::base::program;
use crate::contract::abi::State;
use crate::os;

/// The most bytes that are read at once. It is one page of the runtime, which is the least that an array
/// holds.
const BUFFER: usize = 64 << 10;

#[derive(Default)]
pub struct Input {
    /// Whether the compiled-in bytes have been supplied.
    begun: bool,
    buffer: Array<u8>,
}

impl Input {
    /// Points an engine's state at the next bytes of input, and waits for them if need be. At the end of the
    /// file, `input` and `input_end` both become 0. If memory is refused, nothing has been read, so the call
    /// can be made again.
    pub fn supply(&mut self, state: &mut State) -> Result<(), Failure> {
        let mut bytes = program::get().input.get();
        if self.begun || bytes.is_empty() {
            if self.buffer.is_empty() {
                self.buffer = Array::filled(0, BUFFER)?;
            }
            let length = os::read(&mut self.buffer).map_err(Failure::Read)?;
            bytes = &self.buffer[..length];
        }
        self.begun = true;
        state.input = match bytes {
            [] => 0,
            _ => bytes.as_ptr() as u64,
        };
        state.input_end = state.input + bytes.len() as u64;
        Ok(())
    }
}

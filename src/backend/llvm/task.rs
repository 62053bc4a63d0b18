//! What is being compiled, and how.

use crate::base::target::Target;
use crate::ir::Module;

pub struct Task<'a> {
    pub program: &'a Module,
    /// Its block of data, and the offset of each engine's image in that.
    pub data: &'a [u8],
    pub images: &'a [u64],
    pub target: Target,
    /// For each engine, whether its state is reached only by addresses that plainly name it.
    pub private_states: Vec<bool>,
}

impl<'a> Task<'a> {
    pub fn new(program: &'a Module, data: &'a [u8], images: &'a [u64], target: Target) -> Self {
        let private_states = program.engines.iter().map(|e| e.state_is_private());
        Self {
            program,
            data,
            images,
            target,
            private_states: private_states.collect(),
        }
    }
}

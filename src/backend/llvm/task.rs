//! What is being compiled, and how.

use crate::backend::Options;
use crate::backend::data::Data;
use crate::ir::Module;

pub struct Task<'a> {
    pub program: &'a Module,
    pub data: &'a Data,
    pub options: &'a Options,
    /// For each engine, whether its state is reached only by addresses that plainly name it.
    pub private_states: Vec<bool>,
}

impl<'a> Task<'a> {
    pub fn new(program: &'a Module, data: &'a Data, options: &'a Options) -> Self {
        let private_states = program.engines.iter().map(|e| e.state_is_private());
        Self {
            program,
            data,
            options,
            private_states: private_states.collect(),
        }
    }
}

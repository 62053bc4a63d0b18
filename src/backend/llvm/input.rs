//! The input to LLVM code generation, which all the threads and codegen units of one compile share.

use crate::base::target::Target;
use crate::ir::Module;

/// A program, its data block and its target.
pub struct CodegenInput<'a> {
    pub program: &'a Module,
    /// The data block: the manifest and the engines' images, as one array of bytes.
    pub data: &'a [u8],
    /// The offset in `data` of each engine's image.
    pub images: &'a [u64],
    pub target: Target,
    /// For each engine, whether [nothing aliases its state](crate::ir::Engine::state_is_private). Finding
    /// that out takes a pass over the whole engine, so it is done once.
    pub private_states: Vec<bool>,
}

impl<'a> CodegenInput<'a> {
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

//! An executable that takes the data of any program with the same code, with no compiler or linker.

use std::path::Path;

use anyhow::{Context, Result};

use super::data::Data;
use super::link::Linker;
use super::{CodegenOptions, llvm};
use crate::ir::Module;

/// The bytes that it has for the data.
const ROOM: usize = 256 << 10;

pub struct Template {
    program: Module,
    images: Vec<u64>,
    executable: Vec<u8>,
    /// Where the data lie in that.
    offset: usize,
}

impl Template {
    pub fn build(program: Module, options: &CodegenOptions, scratch: &Path) -> Result<Self> {
        let mut data = Data::new(&program)?;
        let own = data.bytes.len();
        data.bytes.resize(ROOM.max(own), 0);
        let objects = llvm::objects(&program, &data, options)?;
        let executable = Linker::find(options.target)?.link(&objects, scratch)?;
        let offset = executable
            .windows(own)
            .position(|bytes| bytes == &data.bytes[..own]);
        Ok(Self {
            offset: offset.context("the linker has not kept the data whole")?,
            program,
            images: data.images,
            executable,
        })
    }

    /// The executable for another program, if that has the same code and its data fit.
    pub fn fill(&self, program: &Module) -> Option<Vec<u8>> {
        let data = Data::new(program).ok()?;
        let mut engines = self.program.engines.iter().zip(&program.engines);
        let is_alike = engines.all(|(a, b)| a.functions == b.functions && a.tables == b.tables);
        (is_alike && data.images == self.images && data.bytes.len() <= ROOM).then(|| {
            let mut executable = self.executable.clone();
            executable[self.offset..][..data.bytes.len()].copy_from_slice(&data.bytes);
            executable
        })
    }
}

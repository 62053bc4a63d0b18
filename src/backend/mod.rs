//! From the rewrite IR to machine code, by LLVM or by a C compiler, and on to an executable.

mod c;
mod data;
mod link;
#[expect(unsafe_code, reason = "it calls LLVM's C interface")]
mod llvm;
mod page;
mod runtime;
mod symbol;
mod template;
mod tool;

pub use link::LINKED;
pub use page::page;
pub use template::Template;

use std::path::Path;

use anyhow::Result;

use crate::base::target::Target;
use crate::choices::Backend;
use crate::ir::Module;
use data::Data;

#[derive(Clone, Debug)]
pub struct CodegenOptions {
    pub backend: Backend,
    pub target: Target,
    /// A processor's name or `native`. The default is the target's baseline.
    pub cpu: Option<String>,
    /// From 0 to 3, as in `-O`.
    pub level: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Artifact {
    Executable,
    Object,
    Assembly,
    LlvmIr,
    C,
}

/// Gives the contents of an artifact. `scratch` is an empty folder for the tools' files.
pub fn build(
    program: &Module,
    options: &CodegenOptions,
    artifact: Artifact,
    scratch: &Path,
) -> Result<Vec<u8>> {
    let data = Data::new(program)?;
    let compile_c =
        |kind| c::Compiler::find(options)?.compile(&c::source(program, &data), kind, scratch);
    match (options.backend, artifact) {
        (_, Artifact::C) => Ok(c::source(program, &data).into_bytes()),
        (_, Artifact::Executable) => {
            let linker = link::Linker::find(options.target)?;
            let objects = match options.backend {
                Backend::Llvm => llvm::objects(program, &data, options)?,
                Backend::C => vec![compile_c(Artifact::Object)?],
            };
            linker.link(&objects, scratch)
        }
        (Backend::Llvm, _) | (_, Artifact::LlvmIr) => llvm::unit(program, &data, options, artifact),
        (Backend::C, _) => compile_c(artifact),
    }
}

#[cfg(test)]
pub mod tests;

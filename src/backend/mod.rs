//! The back ends: from the rewrite IR to machine code, and on to an executable.
//!
//! ```text
//! ir::Module ─▶ data ─▶ llvm or c ─▶ link ─▶ executable ─▶ page (for a browser)
//! ```
//!
//! [`data`] lays out the manifest and the images as the **data block**, one array of bytes. [`llvm`] or [`c`]
//! compiles the engines' functions, and embeds that block. [`link`] joins the objects to the runtime, which
//! is [`prebuilt`].

mod c;
pub mod child;
mod control;
mod data;
mod link;
#[expect(unsafe_code, reason = "it calls LLVM's C interface")]
mod llvm;
mod options;
mod page;
mod prebuilt;
mod symbol;
mod tool;

pub use control::Control;
pub use link::LINKED;
pub use llvm::{load_llvm, on_out_of_memory};
pub use options::{Artifact, CodegenOptions};
pub use page::{About, page};

use std::path::Path;

use anyhow::Result;

use crate::choices::Backend;
use crate::ir::Module;
use data::DataBlock;

/// Compiles a program, and gives the contents of the artifact. `scratch` is an empty folder for the files
/// of the linker and the C compiler.
pub fn build(
    program: &Module,
    options: &CodegenOptions,
    artifact: Artifact,
    scratch: &Path,
) -> Result<Vec<u8>> {
    options.control.check()?;
    let data = DataBlock::new(program)?;
    let compile_c =
        |kind| c::CCompiler::find(options)?.compile(&c::source(program, &data), kind, scratch);
    match (options.backend, artifact) {
        (_, Artifact::C) => Ok(c::source(program, &data).into_bytes()),
        (_, Artifact::Executable) => {
            let linker = link::Linker::find(options)?;
            let objects = match options.backend {
                Backend::Llvm => llvm::objects(program, &data, options)?,
                Backend::C => vec![compile_c(Artifact::Object)?],
            };
            linker.link(&objects, scratch)
        }
        (Backend::Llvm, _) | (_, Artifact::LlvmIr) => {
            llvm::whole_program(program, &data, options, artifact)
        }
        (Backend::C, _) => compile_c(artifact),
    }
}

#[cfg(test)]
pub mod tests;

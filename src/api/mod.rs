//! The compiler's driver: the pipeline from a source to an executable or a normal form. The library offers
//! it, and the command line uses it.
//!
//! | modules | what they do |
//! |---|---|
//! | `source`, `program` | read and parse files into a [`Program`], lower that to the IR, and give it to a back end |
//! | `report`, `prompt` | add methods to `Program`, for `--check` and for the prompt of `--repl` |
//! | `batch` | reads a source of `--lines` as a stream, a few lines at a time |
//! | `handover` | compiles in the background while a term runs in the first tier, which needs no compile |
//! | `stand_in` | does in the first tier what an executable would, with `printer` or `comparer` |
//! | `normaliser`, `normalise` | the library's calls: each is a `race` of the first tier, in a `workspace`, against an executable that `execute` runs |
//!
//! The other modules are helpers of those.

pub mod batch;
mod comparer;
pub mod dictionary;
mod error;
mod execute;
pub mod file;
pub mod handover;
mod limits;
#[expect(unsafe_code, reason = "it calls `sysconf`")]
pub mod memory;
mod normalise;
mod normaliser;
mod observer;
mod options;
mod page;
pub mod pipe;
pub mod printer;
mod program;
mod prompt;
mod race;
mod report;
pub mod runnable;
mod source;
pub mod stand_in;
pub mod temporary;
mod term;
mod workspace;

pub use crate::backend::child::Child;
pub use error::{Error, ErrorKind};
pub use limits::Limits;
pub use normaliser::Normaliser;
pub use observer::Observer;
pub use options::{Emit, Options};
#[cfg(test)]
pub use program::EmitOutput;
pub use program::Program;
pub use source::Source;
pub use term::{Node, Term};

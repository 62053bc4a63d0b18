//! The pipeline from a source to an executable or a normal form, as the library offers it and the
//! command line uses it.

mod dictionary;
mod error;
pub mod file;
mod normalise;
mod observer;
mod options;
mod profiling;
mod program;
mod prompt;
mod report;
pub mod runnable;
mod source;
pub mod temporary;
mod term;

pub use error::{Error, ErrorKind};
pub use normalise::Limits;
pub use observer::Observer;
pub use options::{Emit, Options};
pub use program::Program;
pub use prompt::Ready;
pub use source::Source;
pub use term::{Node, Term};

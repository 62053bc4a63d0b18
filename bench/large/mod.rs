//! The large workload: a stack machine with a big library, running a program that uses little of it.

pub mod library;
pub mod model;
mod program;
mod text;

pub fn source() -> String {
    let library = library::generate();
    text::source(&library, &program::assemble(&library))
}

/// The number that the program works out.
pub fn answer() -> usize {
    let library = library::generate();
    model::run(&library, &program::assemble(&library)).into()
}

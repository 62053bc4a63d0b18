//! The Python module `mlcc`, over the library's [`Normaliser`](mlcc::Normaliser). `mlcc.pyi` has its types,
//! and docs/python.md is its manual.
//!
//! `term` has the class `Term`. `call` answers one question on the caller's thread, and `batch` many on a pool.
//! The doc comments of what Python sees are its docstrings.

#![forbid(unsafe_code)]

mod batch;
mod call;
mod errors;
mod limits;
mod term;

/// Parses, normalises and compares λ-terms.
#[pyo3::pymodule(name = "mlcc")]
mod module {
    #[pymodule_export]
    use crate::{
        batch::normalise_all,
        call::{equal, normalise},
        errors::{Error, LimitError, TermError},
        term::Term,
    };

    #[pymodule_export]
    const LAMBDA: i64 = crate::term::LAMBDA;
    #[pymodule_export]
    const APPLY: i64 = crate::term::APPLY;
}

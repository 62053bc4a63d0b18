//! Where a piece of a system was written, and the result of a function that may find an error there.

use std::ops::Range;

use crate::base::diagnostic::Diagnostic;

/// A range of byte positions in the sources, which share one numbering across all files.
pub type Span = Range<u32>;

/// A value, or the first error that was found on the way to it.
pub type Checked<T> = Result<T, Diagnostic>;

/// An error with a `label` under one span.
pub fn error_at(span: &Span, message: impl Into<String>, label: impl Into<String>) -> Diagnostic {
    Diagnostic::error(message).at(span.clone(), label)
}

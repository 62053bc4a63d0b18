//! The module's exceptions, and which of them each error of the library becomes.

use mlcc::ErrorKind;
use pyo3::create_exception;
use pyo3::exceptions::{PyException, PyValueError};
use pyo3::prelude::*;

create_exception!(mlcc, Error, PyException, "The base of mlcc's exceptions.");
create_exception!(
    mlcc,
    TermError,
    Error,
    "A term is not well formed, is too large, or does not fit a format."
);
create_exception!(
    mlcc,
    LimitError,
    Error,
    "A reduction has reached a limit. The attribute `limit` is that limit's keyword."
);

pub fn exception(py: Python, error: mlcc::Error) -> PyErr {
    let limit = match error.kind() {
        ErrorKind::Interactions => "interactions",
        ErrorKind::Size => "size",
        ErrorKind::Memory => "memory",
        ErrorKind::Time => "time",
        // `call` has left the exception of a signal's handler with the interpreter.
        ErrorKind::Interrupted => return PyErr::fetch(py),
        ErrorKind::Source => return TermError::new_err(for_python(&error.to_string())),
        ErrorKind::Options => return PyValueError::new_err(error.message().to_owned()),
        _ => return Error::new_err(error.message().to_owned()),
    };
    let exception = LimitError::new_err(error.message().to_owned());
    let labelled = (exception.value(py)).setattr(pyo3::intern!(py, "limit"), limit);
    labelled.err().unwrap_or(exception)
}

/// A message of the command line, with keywords for its flags. It loses its `error: ` or `warning: `, as Python
/// prints a class there.
pub fn for_python(message: &str) -> String {
    let mut labels = ["error: ", "warning: "].into_iter();
    let rest = labels.find_map(|label| message.strip_prefix(label));
    let pieces = rest.unwrap_or(message).trim_end().split('`');
    Vec::from_iter(pieces.map(as_keywords)).join("`")
}

/// The keywords of `Term` that do what these flags do. Any other text is kept.
fn as_keywords(text: &str) -> String {
    match Vec::from_iter(text.split(' '))[..] {
        ["--syntax"] => "syntax".to_owned(),
        ["--syntax", name] => format!("syntax={name:?}"),
        ["--syntax", name, "--prelude"] => format!("syntax={name:?}, prelude=True"),
        ["--prelude"] => "prelude=True".to_owned(),
        ["--no-prelude"] => "prelude=False".to_owned(),
        _ => text.to_owned(),
    }
}

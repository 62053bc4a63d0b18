//! The class `Term`. It holds the library's flat term, so nothing recurses on its depth.

use std::ffi::CString;
use std::hash::BuildHasher;

use clap::ValueEnum;
use mlcc::{Node, Program, Source, Syntax};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PySyntaxWarning, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyList, PyString, PyTuple, PyType};
use rustc_hash::FxBuildHasher;

use crate::errors::{TermError, exception, for_python};

/// Stands for an abstraction among a term's nodes.
pub const LAMBDA: i64 = -1;
/// Stands for an application.
pub const APPLY: i64 = -2;
/// The most nodes of a term that is built. It is the parser's limit, and makes an exception of a loop that would
/// otherwise end the process for want of memory.
const MAX_NODES: usize = 1 << 27;

/// A λ-term, parsed from `text` in any of mlcc's notations.
///
/// `syntax` names the notation, which is otherwise guessed. `prelude` says whether `S`, `Y`, `+`, `12` and
/// the like are predefined, which otherwise depends on the notation.
///
/// A term is immutable. Calling it applies it to arguments, and reduces nothing. Terms that differ only in
/// the names of bound variables are equal.
#[pyclass(module = "mlcc", frozen, eq)]
#[derive(PartialEq)]
pub struct Term(pub mlcc::Term);

#[pymethods]
impl Term {
    #[new]
    #[pyo3(signature = (text, *, syntax = None, prelude = None))]
    fn new(py: Python, text: &str, syntax: Option<&str>, prelude: Option<bool>) -> PyResult<Self> {
        let mut source = Source::text("<term>", text);
        if let Some(name) = syntax {
            source = source.syntax(syntax_named(name)?);
        }
        source = match prelude {
            Some(true) => source.with_prelude(),
            Some(false) => source.without_prelude(),
            None => source,
        };
        let parse = || Program::parse(&source).and_then(|it| Ok((it.to_terms()?, it)));
        let (mut terms, program) = py.detach(parse).map_err(|error| exception(py, error))?;
        for warning in program.warnings() {
            let message = CString::new(for_python(warning).replace('\0', "\u{fffd}"))?;
            PyErr::warn(py, &py.get_type::<PySyntaxWarning>(), &message, 1)?;
        }
        Ok(Self(terms.swap_remove(0)))
    }

    /// A free variable, until `abstraction` binds it.
    #[staticmethod]
    fn variable(name: &str) -> Self {
        Self(mlcc::Term::variable(name))
    }

    /// The abstraction that binds the free variable `name` in `body`.
    #[staticmethod]
    fn abstraction(name: &str, body: &Self) -> PyResult<Self> {
        check_size(1 + body.size())?;
        Ok(Self(mlcc::Term::lambda(name, body.0.clone())))
    }

    #[pyo3(signature = (*arguments))]
    fn __call__(&self, arguments: &Bound<PyTuple>) -> PyResult<Self> {
        let mut term = self.0.clone();
        for argument in arguments.iter_borrowed() {
            let argument = argument.cast::<Self>()?.get();
            check_size(1 + term.nodes().len() + argument.size())?;
            term = term.apply(argument.0.clone());
        }
        Ok(Self(term))
    }

    /// The term with these nodes, as `nodes` gives them.
    #[classmethod]
    fn from_nodes(class: &Bound<PyType>, nodes: &Bound<PyAny>) -> PyResult<Self> {
        let mut all = Vec::new();
        for (place, item) in nodes.try_iter()?.enumerate() {
            check_size(place + 1)?;
            let item = item?;
            all.push(match item.cast::<PyString>() {
                Ok(name) => Node::Free(name.to_str()?.into()),
                Err(_) => match item.extract::<i64>() {
                    Ok(LAMBDA) => Node::Lambda,
                    Ok(APPLY) => Node::Apply,
                    Ok(index) if let Ok(index) = index.try_into() => Node::Bound(index),
                    _ => {
                        return Err(TermError::new_err(format!(
                            "node {place} is {item:?}, and not LAMBDA, APPLY, an index or a name"
                        )));
                    }
                },
            });
        }
        let term = mlcc::Term::from_nodes(all);
        term.map(Self).map_err(|error| exception(class.py(), error))
    }

    /// The nodes in prefix order: `LAMBDA`, `APPLY`, a de Bruijn index from 0, or a free variable's name.
    fn nodes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        let nodes = self.0.nodes().map(|node| match node {
            Node::Lambda => LAMBDA.into_bound_py_any(py),
            Node::Apply => APPLY.into_bound_py_any(py),
            Node::Bound(index) => index.into_bound_py_any(py),
            Node::Free(name) => name.into_bound_py_any(py),
        });
        PyList::new(py, nodes.collect::<PyResult<Vec<_>>>()?)
    }

    /// The number of abstractions, applications and variables.
    #[getter]
    pub fn size(&self) -> usize {
        self.0.nodes().len()
    }

    /// The size in binary lambda calculus. An open term has none, and raises `TermError`.
    #[getter]
    fn bits(&self) -> PyResult<u64> {
        let bits = self.0.nodes().map(|node| match node {
            Node::Lambda | Node::Apply => Ok(2),
            Node::Bound(index) => Ok(u64::from(*index) + 2),
            Node::Free(name) => Err(TermError::new_err(format!(
                "the free variable `{name}` has no de Bruijn index, so it has no size in bits"
            ))),
        });
        bits.sum()
    }

    /// The term in a notation: `mlc`, `lambda`, `debruijn`, `debruijn0` or `blc`.
    fn format(&self, py: Python, notation: &str) -> PyResult<String> {
        (self.0.to_text(notation)).map_err(|error| exception(py, error))
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }

    fn __repr__(&self, py: Python) -> String {
        format!("Term({:?})", PyString::new(py, &self.__str__()))
    }

    fn __hash__(&self) -> u64 {
        FxBuildHasher.hash_one(&self.0)
    }

    /// Pickles the nodes and not the text, in which a free variable could be read back as a macro.
    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        let rebuild = py.get_type::<Self>().getattr("from_nodes")?;
        (rebuild, (self.nodes(py)?,)).into_pyobject(py)
    }
}

fn syntax_named(name: &str) -> PyResult<Syntax> {
    const OF_TERMS: [&str; 8] = [
        "mlc",
        "lambda",
        "compact",
        "latex",
        "scheme",
        "debruijn",
        "debruijn0",
        "blc",
    ];
    let syntax = Syntax::from_str(name, false).ok();
    syntax.filter(|_| OF_TERMS.contains(&name)).ok_or_else(|| {
        let names = OF_TERMS.join(", ");
        PyValueError::new_err(format!("the syntax is one of {names}, not `{name}`"))
    })
}

fn check_size(nodes: usize) -> PyResult<()> {
    match nodes {
        ..=MAX_NODES => Ok(()),
        _ => Err(TermError::new_err(format!(
            "the term has more than {MAX_NODES} nodes"
        ))),
    }
}

//! A source with its expected output.

use super::reference::Term;

/// A program that needs no prelude, and what its executable must print.
#[derive(Clone, Debug)]
pub struct Case {
    pub name: String,
    /// On one line, so that many cases make one source for `--lines`.
    pub source: String,
    /// Without the final newline.
    pub expected: String,
}

impl Case {
    /// The case for `source`, if the reference normaliser finishes it quickly.
    pub fn normalising(source: &str) -> Option<Case> {
        let term = Term::parse(source);
        let normal = term.normalise(20_000, 2_000)?;
        Some(Case {
            name: "generated".to_owned(),
            source: source.replace('\n', " "),
            expected: normal.print(&term.free_names()),
        })
    }

    /// The same case, expecting the βη-normal form.
    pub fn with_eta(&self) -> Case {
        let reserved = Term::parse(&self.source).free_names();
        Case {
            expected: Term::parse(&self.expected).eta().print(&reserved),
            ..self.clone()
        }
    }
}

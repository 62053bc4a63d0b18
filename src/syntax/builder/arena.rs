//! The arena of terms that the parsers fill, with its limit on size, and the parsers' warnings.
//!
//! Each `place` here is a position: the byte offset, among all the source files, at which a node starts.

use rustc_hash::FxHashMap;

use crate::base::diagnostic::Diagnostic;
use crate::base::term::{Macro, TermId, TermNode, Terms};

/// The most nodes in the sources, with each macro counted once. A round value that bounds the arena to 2 GiB,
/// and keeps its indices well within 32 bits. docs/command-line.md states it.
const MAX_NODES: usize = 1 << 27;
/// The most warnings that are kept, for one file. A round value: more would bury the first.
const MAX_WARNINGS: usize = 20;

/// The terms that have been parsed so far.
#[derive(Clone, Default)]
pub struct TermArena {
    pub terms: Terms,
    pub warnings: Vec<Diagnostic>,
    /// For the name of each free variable, its index in [`Terms::names`].
    free: FxHashMap<String, u32>,
}

impl TermArena {
    pub fn is_full(&self) -> bool {
        self.terms.nodes.len() == MAX_NODES
    }

    #[inline(always)]
    pub fn add(&mut self, node: TermNode, place: u32) -> Result<TermId, Diagnostic> {
        if self.is_full() {
            return Err(too_many_nodes(place));
        }
        self.terms.nodes.push(node);
        self.terms.places.push(place);
        Ok(self.terms.nodes.last_idx())
    }

    /// Adds an application, whose position is that of its function.
    #[inline]
    pub fn apply(&mut self, function: TermId, argument: TermId) -> Result<TermId, Diagnostic> {
        let place = self.terms.places[function];
        self.add(TermNode::Apply(function, argument), place)
    }

    /// The node for the free variable of this name, which is interned.
    pub fn free(&mut self, name: &str) -> TermNode {
        let index = self.free.get(name).copied().unwrap_or_else(|| {
            let index = self.terms.names.len() as u32;
            self.terms.names.push(name.to_owned());
            self.free.insert(name.to_owned(), index);
            index
        });
        TermNode::Free(index)
    }

    /// Adds a macro, and gives its index.
    pub fn define(&mut self, body: TermId) -> u32 {
        self.terms.macros.push(Macro { body });
        self.terms.macros.len() as u32 - 1
    }

    pub fn warn(&mut self, warning: Diagnostic) {
        match self.warnings.len() {
            ..MAX_WARNINGS => self.warnings.push(warning),
            MAX_WARNINGS => self
                .warnings
                .push(Diagnostic::warning("no more warnings are shown")),
            _ => {}
        }
    }
}

#[cold]
fn too_many_nodes(place: u32) -> Diagnostic {
    let message = format!("the source has more than {MAX_NODES} nodes");
    Diagnostic::error(message).at(place..place, "the limit is reached here")
}

/// The error for a source that holds only white space and comments.
pub fn no_term(position: u32) -> Diagnostic {
    Diagnostic::error("the source is empty: it has no term")
        .at(position..position, "expected a term")
}

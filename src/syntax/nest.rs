//! The stack of constructs that a parser has begun and not ended.

use std::ops::Range;

use super::Tree;
use crate::base::diagnostic::Diagnostic;
use crate::base::term::Id;

/// The most constructs that may be open at once.
const MAX_DEPTH: usize = 1 << 24;

/// An open construct, such as a parenthesis or an abstraction.
pub struct Frame<K> {
    pub kind: K,
    pub place: Range<u32>,
    /// The application that the construct will be an argument of.
    before: Option<Id>,
}

pub struct Nest<K> {
    frames: Vec<Frame<K>>,
    /// The application read so far in the innermost construct.
    pub spine: Option<Id>,
}

impl<K> Nest<K> {
    pub fn new() -> Self {
        Self {
            frames: Vec::new(),
            spine: None,
        }
    }

    #[inline]
    pub fn open(&mut self, kind: K, place: Range<u32>) -> Result<(), Diagnostic> {
        check_depth(self.frames.len(), &place)?;
        let before = self.spine.take();
        self.frames.push(Frame {
            kind,
            place,
            before,
        });
        Ok(())
    }

    /// Ends the innermost construct if it is of a wanted kind, and gives it with the term in it.
    pub fn close_if(&mut self, wanted: impl Fn(&K) -> bool) -> Option<(Frame<K>, Option<Id>)> {
        let frame = self.frames.pop_if(|frame| wanted(&frame.kind))?;
        let inside = std::mem::replace(&mut self.spine, frame.before);
        Some((frame, inside))
    }

    pub fn innermost(&self) -> Option<&Frame<K>> {
        self.frames.last()
    }

    /// Applies what has been read to `term`.
    #[inline]
    pub fn append(&mut self, tree: &mut Tree, term: Id) -> Result<(), Diagnostic> {
        self.spine = Some(match self.spine {
            Some(function) => tree.apply(function, term)?,
            None => term,
        });
        Ok(())
    }

    /// Takes the `)` at `place`. Only a parenthesis is of the kind that `is_group` accepts.
    pub fn close_group(
        &mut self,
        tree: &mut Tree,
        place: Range<u32>,
        is_group: impl Fn(&K) -> bool,
    ) -> Result<(), Diagnostic> {
        match self.close_if(is_group) {
            Some((_, Some(term))) => self.append(tree, term),
            Some((group, None)) => Err(Diagnostic::error("empty parentheses").at(
                group.place.start..place.end,
                "expected a term between these",
            )),
            None => Err(Diagnostic::error("unmatched `)`").at(place, "no `(` is open here")),
        }
    }
}

/// Refuses to open a construct inside `depth` others, if they are too many.
#[inline]
pub fn check_depth(depth: usize, place: &Range<u32>) -> Result<(), Diagnostic> {
    match depth {
        ..MAX_DEPTH => Ok(()),
        _ => Err(too_deep(place.clone())),
    }
}

#[cold]
fn too_deep(place: Range<u32>) -> Diagnostic {
    let message = format!("the term is nested more than {MAX_DEPTH} deep");
    Diagnostic::error(message).at(place, "the limit is reached here")
}

pub fn unclosed_group(open: Range<u32>, end: Range<u32>) -> Diagnostic {
    Diagnostic::error("unclosed parenthesis")
        .at(open, "this `(` is never closed")
        .at(end, "expected `)`")
}

pub fn no_body(binder: Range<u32>, end: Range<u32>) -> Diagnostic {
    Diagnostic::error("an abstraction has no body")
        .at(end, "expected a term")
        .at(binder, "for this binder")
}

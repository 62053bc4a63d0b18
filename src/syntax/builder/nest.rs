//! The stack of constructs that a parser has begun and not ended.

use std::ops::Range;

use super::tree::Tree;
use crate::base::diagnostic::Diagnostic;
use crate::base::term::TermId;

/// The most constructs that may be open at once.
const MAX_DEPTH: usize = 1 << 24;

/// An open construct, such as a parenthesis or an abstraction.
#[derive(Clone)]
pub struct Frame<K> {
    pub kind: K,
    pub place: Range<u32>,
    /// The application that the construct will be an argument of.
    pub before: Option<TermId>,
}

#[derive(Clone)]
pub struct Nest<K> {
    frames: Vec<Frame<K>>,
    /// The application read so far in the innermost construct.
    pub spine: Option<TermId>,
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
    pub fn close_if(&mut self, wanted: impl Fn(&K) -> bool) -> Option<(Frame<K>, Option<TermId>)> {
        let frame = self.frames.pop_if(|frame| wanted(&frame.kind))?;
        let inside = std::mem::replace(&mut self.spine, frame.before);
        Some((frame, inside))
    }

    pub fn is_full(&self) -> bool {
        self.frames.len() == MAX_DEPTH
    }

    pub fn innermost(&self) -> Option<&Frame<K>> {
        self.frames.last()
    }

    /// Applies what has been read to `term`.
    #[inline]
    pub fn append(&mut self, tree: &mut Tree, term: TermId) -> Result<(), Diagnostic> {
        self.spine = Some(match self.spine {
            Some(function) => tree.apply(function, term)?,
            None => term,
        });
        Ok(())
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

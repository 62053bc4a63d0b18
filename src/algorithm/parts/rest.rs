//! Builds the rest of a term: a copy that uses the normal forms of its [parts](super) where they are known.
//!
//! A *part* is a closed subterm that another engine normalises. Its *holes*, such as `g` below, are
//! abstracted out first, so its normal form is a function of them.
//!
//! The normal forms are found only at run time, and some may never be. So the runtime passes them as a list
//! of bits on the engine's input, and the λ-terms of `decoder.mlc` turn those back into functions. Each
//! part is replaced so:
//!
//! ```text
//! 2 2 g    becomes    Choose part (form: form g) (2 2 g)
//! ```
//!
//! `part` is what the decoder has read for this part. If that is a normal form, `Choose` passes it to the
//! function that applies it to the holes. Otherwise `Choose` returns the original.

use rustc_hash::FxHashMap;

use super::find::{CertifiedPart, PartFinder};
use crate::base::term::{Macro, TermId, TermNode, Terms};
use crate::need::INPUT;
use crate::syntax::{self, Layout};

/// The rests of all the terms that have parts.
pub struct Rest {
    /// The decoder's macros, and a root for each term that has been added.
    pub terms: Terms,
    /// `Part`, `Next` and `Choose`, which are the last three macros of `decoder.mlc`.
    decoder: [TermNode; 3],
}

impl Rest {
    pub fn new(source: &Terms) -> Self {
        let mut terms = syntax::built_in(include_str!("decoder.mlc"), Layout::Whole);
        terms.roots.clear();
        terms.names.clone_from(&source.names);
        let decoder = [3, 2, 1].map(|back| TermNode::Macro(terms.macros.len() as u32 - back));
        Self { terms, decoder }
    }

    fn add(&mut self, node: TermNode) -> TermId {
        // The node has no position in the source.
        self.terms.places.push(0);
        self.terms.nodes.push(node)
    }

    /// Applies a function to arguments. A node of the arena may have only one parent, so subterms are
    /// passed as their top nodes, and each is added to the arena only when it gets its parent.
    fn apply(
        &mut self,
        function: TermNode,
        arguments: impl IntoIterator<Item = TermNode>,
    ) -> TermNode {
        let apply = |function, argument| TermNode::Apply(self.add(function), self.add(argument));
        arguments.into_iter().fold(function, apply)
    }

    /// Makes a macro of a closed subterm, so that it may be used any number of times.
    fn share(&mut self, node: TermNode) -> TermNode {
        if let TermNode::Macro(_) | TermNode::Free(_) = node {
            return node;
        }
        let body = self.add(node);
        self.terms.macros.push(Macro { body });
        TermNode::Macro(self.terms.macros.len() as u32 - 1)
    }

    /// Adds a root for the term of `source` that has these parts.
    pub fn add_term(
        &mut self,
        source: &Terms,
        root: TermId,
        finder: &PartFinder,
        parts: &[CertifiedPart],
    ) {
        let [first, next, choose] = self.decoder;
        // `Part` decodes the first part's normal form from the input, and `Next` decodes each later one from
        // the bits that the one before it leaves. `choices` has each part with the macro for what was
        // decoded.
        let mut choices: FxHashMap<TermId, (&CertifiedPart, TermNode)> = FxHashMap::default();
        let (mut reader, mut before) = (first, TermNode::Free(INPUT));
        for part in parts {
            let read = self.apply(reader, [before]);
            (reader, before) = (next, self.share(read));
            choices.insert(part.node, (part, before));
        }
        let mut copies: FxHashMap<TermId, TermNode> = FxHashMap::default();
        for id in finder
            .nodes(root)
            .expect("a term with parts has been searched")
        {
            let mut copy = match source.node(id) {
                TermNode::Lambda(body) => TermNode::Lambda(self.add(copies[&body])),
                TermNode::Apply(function, argument) => {
                    self.apply(copies[&function], [copies[&argument]])
                }
                TermNode::Macro(index) => {
                    let body = source.macros[index as usize].body;
                    let shared = self.share(copies[&body]);
                    copies.insert(body, shared);
                    shared
                }
                leaf => leaf,
            };
            if let Some(&(part, choice)) = choices.get(&id) {
                // `fill` is `form: form hole …`.
                let filled =
                    self.apply(TermNode::Var(0), part.holes.iter().map(|hole| copies[hole]));
                let fill = TermNode::Lambda(self.add(filled));
                copy = self.apply(choose, [choice, fill, copy]);
            }
            // A hole is used twice: in the original, and as an argument of the normal form.
            if finder.is_hole(id) || choices.contains_key(&id) {
                copy = self.share(copy);
            }
            copies.insert(id, copy);
        }
        let root = self.add(copies[&root]);
        self.terms.roots.push(root);
    }
}

//! The rest of a term: the same term, but where its input holds the normal form of a part, it uses that.

use rustc_hash::FxHashMap;

use super::find::{Finder, Part};
use crate::base::term::{Macro, TermId, TermNode, Terms};
use crate::need::INPUT;
use crate::syntax::{self, Layout};

pub struct Rest {
    pub terms: Terms,
    /// The last three macros of decoder.mlc.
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
        self.terms.places.push(0);
        self.terms.nodes.push(node)
    }

    /// Here a subterm is its top node, which is added when its parent is.
    fn apply(
        &mut self,
        function: TermNode,
        arguments: impl IntoIterator<Item = TermNode>,
    ) -> TermNode {
        let apply = |function, argument| TermNode::Apply(self.add(function), self.add(argument));
        arguments.into_iter().fold(function, apply)
    }

    /// A closed subterm that may be used any number of times.
    fn share(&mut self, node: TermNode) -> TermNode {
        if let TermNode::Macro(_) | TermNode::Free(_) = node {
            return node;
        }
        let body = self.add(node);
        self.terms.macros.push(Macro { body });
        TermNode::Macro(self.terms.macros.len() as u32 - 1)
    }

    /// Adds a root for the term of `source` that has these parts.
    pub fn add_term(&mut self, source: &Terms, root: TermId, finder: &Finder, parts: &[Part]) {
        let [first, next, choose] = self.decoder;
        let mut choices: FxHashMap<TermId, (&Part, TermNode)> = FxHashMap::default();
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
                let filled =
                    self.apply(TermNode::Var(0), part.holes.iter().map(|hole| copies[hole]));
                let fill = TermNode::Lambda(self.add(filled));
                copy = self.apply(choose, [choice, fill, copy]);
            }
            if finder.is_hole(id) || choices.contains_key(&id) {
                copy = self.share(copy);
            }
            copies.insert(id, copy);
        }
        let root = self.add(copies[&root]);
        self.terms.roots.push(root);
    }
}

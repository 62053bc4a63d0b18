//! Terms in surface syntax: with the user's own names for binders and macros, which the arena does not hold.
//! `--steps` reduces and prints them, and the prompt's `:save` prints them.
//!
//! A variable is still a de Bruijn index, so a binder's name is only a wish. It is granted unless it would capture:
//!
//! ```text
//! Lambda("y") Apply Free("y") Bound(0)    is printed as    y': y y'
//! ```

use std::ops::Range;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::builder::Environment;
use crate::base::term::{TermId, TermNode};
use crate::contract::format::Format;

/// The greatest numeral that is written out in normal form. A greater one keeps the parser's form, which doubles a
/// smaller one. A round value, at which a numeral fills some lines of a terminal.
const MAX_PLAIN_NUMERAL: usize = 100;

#[derive(Clone)]
pub enum SurfaceKind {
    Lambda(Rc<str>),
    Apply,
    /// A de Bruijn index: the nearest binder is 0.
    Bound(usize),
    Free(Rc<str>),
}

#[derive(Clone)]
pub struct SurfaceNode {
    pub kind: SurfaceKind,
    /// The macro whose expansion starts here, if its name is to be printed in the place of that.
    pub folded: Option<Rc<str>>,
}

/// The nodes of a term in prefix order.
pub struct SurfaceTerm(pub Vec<SurfaceNode>);

impl SurfaceTerm {
    /// The term at `root`, which may be `within` a macro, unless it has more than `max_size` nodes. A macro for which
    /// `leaf` has a name becomes a free variable. Any other is expanded, and is folded if it still has a name.
    pub fn new(
        environment: &Environment,
        (root, within): (TermId, Option<u32>),
        max_size: usize,
        leaf: impl Fn(u32) -> Option<Rc<str>>,
    ) -> Option<Self> {
        use SurfaceKind::*;
        let (terms, mut nodes) = (&environment.terms, Vec::new());
        // Each subterm to visit, with the macro that it is in, and the name of the macro that it is the whole of.
        let mut worklist = vec![(root, within, None)];
        while let Some((id, within, mut folded)) = worklist.pop() {
            let mut push = |kind| {
                let folded = folded.take();
                nodes.push(SurfaceNode { kind, folded });
            };
            match terms.node(id) {
                TermNode::Var(index) => push(Bound(index as usize)),
                TermNode::Free(name) => push(Free(terms.names[name as usize].as_str().into())),
                TermNode::Lambda(body) => {
                    push(Lambda(environment.binder_name(id, within).into()));
                    worklist.push((body, within, None));
                }
                TermNode::Apply(function, argument) => {
                    push(Apply);
                    worklist.extend([(argument, within, None), (function, within, None)]);
                }
                TermNode::Macro(index) if let Some(name) = leaf(index) => push(Free(name)),
                TermNode::Macro(index) => {
                    let mut folded = folded.or_else(|| environment.macro_name(index).map(Rc::from));
                    // `+1` would parse as a number too.
                    let number =
                        (environment.predefined_name(index)).filter(|it| !it.starts_with('+'));
                    if let Some(Ok(count @ ..=MAX_PLAIN_NUMERAL)) = number.map(str::parse) {
                        let calls = std::iter::repeat_n([Apply, Bound(1)], count).flatten();
                        let binders = ["f", "x"].map(|name| Lambda(name.into()));
                        for kind in binders.into_iter().chain(calls).chain([Bound(0)]) {
                            let folded = folded.take();
                            nodes.push(SurfaceNode { kind, folded });
                        }
                    } else {
                        worklist.push((terms.macros[index as usize].body, Some(index), folded));
                    }
                }
            }
            if nodes.len() > max_size {
                return None;
            }
        }
        Some(Self(nodes))
    }

    /// For each node, where the subterm that starts there ends.
    pub fn ends(&self) -> Vec<usize> {
        let mut ends = vec![0; self.0.len()];
        for (at, node) in self.0.iter().enumerate().rev() {
            ends[at] = match node.kind {
                SurfaceKind::Lambda(_) => ends[at + 1],
                SurfaceKind::Apply => ends[ends[at + 1]],
                SurfaceKind::Bound(_) | SurfaceKind::Free(_) => at + 1,
            };
        }
        ends
    }

    /// A node as it is printed, where a folded macro is like a free variable, and the next node to be printed.
    fn shown(&self, at: usize, ends: &[usize]) -> (SurfaceKind, usize) {
        match &self.0[at].folded {
            Some(name) => (SurfaceKind::Free(Rc::clone(name)), ends[at]),
            None => (self.0[at].kind.clone(), at + 1),
        }
    }

    /// The name in a binder or a free variable.
    pub fn name(&self, at: usize) -> Option<&Rc<str>> {
        match &self.0[at].kind {
            SurfaceKind::Lambda(name) | SurfaceKind::Free(name) => Some(name),
            SurfaceKind::Apply | SurfaceKind::Bound(_) => None,
        }
    }

    /// Renames each binder that would capture a variable or a folded macro, to a name that the term does not have.
    fn avoid_capture(&mut self, ends: &[usize]) {
        let mut fresh = None;
        // The binders around the current node; and by name, those and some whose scope has ended.
        let (mut binders, mut by_name) = (Vec::new(), FxHashMap::<_, Vec<usize>>::default());
        let mut next = 0;
        while next < self.0.len() {
            let (at, kind);
            (at, (kind, next)) = (next, self.shown(next, ends));
            while binders.pop_if(|binder| ends[*binder] <= at).is_some() {}
            let (name, owner) = match kind {
                SurfaceKind::Apply => continue,
                SurfaceKind::Lambda(name) => {
                    binders.push(at);
                    by_name.entry(name).or_default().push(at);
                    continue;
                }
                SurfaceKind::Free(name) => (name, None),
                SurfaceKind::Bound(index) => {
                    let owner = binders[binders.len() - 1 - index];
                    (Rc::clone(self.name(owner).expect("a binder")), Some(owner))
                }
            };
            let namesakes = by_name.entry(Rc::clone(&name)).or_default();
            while let Some(inner) = namesakes.pop_if(|inner| Some(*inner) > owner) {
                if ends[inner] > at {
                    let fresh = fresh.get_or_insert_with(|| {
                        let names = (0..self.0.len()).filter_map(|at| self.name(at));
                        let macros = self.0.iter().flat_map(|node| &node.folded);
                        FreshNames::avoiding(names.chain(macros).cloned())
                    });
                    self.0[inner].kind = SurfaceKind::Lambda(fresh.like(&name));
                }
            }
        }
    }

    /// The text in MLC, textbook or de Bruijn notation, and the bytes in it of the subterm at `marked`. Binders
    /// that have to be renamed keep their new names.
    pub fn print(&mut self, format: Format, marked: Option<usize>) -> (String, Range<usize>) {
        /// What is still to be printed.
        enum Due {
            Body(usize),
            Function(usize),
            Argument(usize),
            Close,
            EndOfMark,
        }
        let ends = self.ends();
        self.avoid_capture(&ends);
        let (mut text, mut mark) = (String::new(), 0..0);
        let (mut worklist, mut binders) = (vec![Due::Body(0)], Vec::<(usize, Rc<str>)>::new());
        while let Some(due) = worklist.pop() {
            let at = match due {
                Due::Body(at) | Due::Function(at) => at,
                Due::Argument(at) => {
                    text.push(' ');
                    at
                }
                Due::Close => {
                    text.push(')');
                    continue;
                }
                Due::EndOfMark => {
                    mark.end = text.len();
                    continue;
                }
            };
            while binders.pop_if(|(end, _)| *end <= at).is_some() {}
            let (kind, _) = self.shown(at, &ends);
            if let (Due::Function(_) | Due::Argument(_), SurfaceKind::Lambda(_))
            | (Due::Argument(_), SurfaceKind::Apply) = (due, &kind)
            {
                text.push('(');
                worklist.push(Due::Close);
            }
            if marked == Some(at) {
                mark.start = text.len();
                worklist.push(Due::EndOfMark);
            }
            match (kind, format) {
                (SurfaceKind::Apply, _) => {
                    worklist.extend([Due::Argument(ends[at + 1]), Due::Function(at + 1)]);
                }
                (SurfaceKind::Lambda(name), _) => {
                    match (format, self.shown(at + 1, &ends).0) {
                        (Format::Mlc, SurfaceKind::Lambda(_)) => text.extend([&*name, ", "]),
                        (Format::Mlc, _) => text.extend([&*name, ": "]),
                        (Format::Lambda, _) => text.extend(["\\", &*name, "."]),
                        _ => text.push('\\'),
                    }
                    binders.push((ends[at], name));
                    worklist.push(Due::Body(at + 1));
                }
                (SurfaceKind::Bound(index), Format::DeBruijn) => text += &(index + 1).to_string(),
                (SurfaceKind::Bound(index), Format::DeBruijn0) => text += &index.to_string(),
                (SurfaceKind::Bound(index), _) => text += &binders[binders.len() - 1 - index].1,
                (SurfaceKind::Free(name), _) => text += &name,
            }
        }
        (text, mark)
    }
}

/// Makes up names: `y'`, `y''`, `y3`, `y4` and so on for `y`.
pub struct FreshNames {
    taken: FxHashSet<Rc<str>>,
    /// For each stem, how many of its variants have been tried.
    tried: FxHashMap<String, usize>,
}

impl FreshNames {
    pub fn avoiding(taken: impl Iterator<Item = Rc<str>>) -> Self {
        Self {
            taken: taken.collect(),
            tried: FxHashMap::default(),
        }
    }

    /// A new variant of `name`.
    pub fn like(&mut self, name: &str) -> Rc<str> {
        let stem = name.trim_end_matches(|c: char| c == '\'' || c.is_ascii_digit());
        let stem = if stem.is_empty() { "x" } else { stem };
        let tried = self.tried.entry(stem.to_owned()).or_default();
        loop {
            *tried += 1;
            let variant = Rc::from(match *tried {
                primes @ ..=2 => stem.to_owned() + &"'".repeat(primes),
                number => format!("{stem}{number}"),
            });
            if self.taken.insert(Rc::clone(&variant)) {
                return variant;
            }
        }
    }
}

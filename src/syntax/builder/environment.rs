//! The environment: what the files that have been read so far define, as parsed state that borrows no text.
//!
//! A further file is parsed into a **layer** of its own, which refers to the environment and leaves that
//! unchanged. So an attempt costs no more for the definitions before it, and a failed one is just dropped. The
//! layer of the attempt that is taken is appended, and can be taken off again, as from a stack:
//!
//! ```text
//! let mark = environment.mark();
//! environment.extend(layer);      the line `Twice I`, whose nodes now follow those of `Twice`
//! environment.roll_back(mark);    its term is done
//! ```

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::definition::KeptClause;
use super::prelude::LoadedPrelude;
use crate::base::term::{TermId, TermNode, Terms};

/// The definitions of the earlier files, and the terms of the last.
#[derive(Clone, Default)]
pub struct Environment {
    /// Whoever reduces the terms shares this. If they still hold it at the next change, it is copied.
    pub terms: Arc<Terms>,
    /// The name and the index of each macro in scope, in order of definition. The prelude's are left out.
    pub in_scope: Arc<Vec<(String, u32)>>,
    /// `in_scope`, by name.
    pub(super) scope: FxHashMap<String, u32>,
    /// The undo log of `scope`: for each name that has entered it, the entry that it has replaced.
    replaced: Vec<Option<(String, u32)>>,
    /// For the name of each free variable, its index in [`Terms::names`].
    pub(super) free: FxHashMap<String, u32>,
    /// The macro of each numeral that has been used.
    pub(super) numerals: FxHashMap<String, u32>,
    /// The inverse of `numerals`.
    numeral_names: BTreeMap<u32, String>,
    /// Each name that has been defined, with the position from which it was in scope, to suggest for a
    /// misspelt one.
    pub(super) defined: Vec<(String, u32)>,
    /// The definitions with parameters, for the lints.
    pub(super) clauses: Vec<KeptClause>,
    /// Whether `binders` and `statements` are filled, which a compile has no use for.
    pub keeps_binders: bool,
    /// The position and the name of each binder and definition, in order of position.
    binders: Vec<(u32, String)>,
    /// The name and the index of each macro that a statement has defined, unless it has been forgotten.
    statements: Vec<(String, u32)>,
    pub(super) carried: Carried,
    pub effort: LintEffort,
}

/// The part of the environment that a layer replaces, where it adds to the rest.
#[derive(Clone, Default)]
pub(super) struct Carried {
    /// The prelude, once a file has needed it.
    pub prelude: Option<LoadedPrelude>,
    /// The macro of the fixed-point combinator, once a file has needed it.
    pub fixed_point: Option<u32>,
    /// The free variables that wait for the next term to have their spelling checked, each with its place.
    pub unchecked: Vec<(String, Range<u32>)>,
}

/// How much the lints whose time is quadratic have looked at. Each has a limit.
#[derive(Clone, Copy, Default)]
pub struct LintEffort {
    /// The pairs of names that have been compared for a misspelling.
    pub comparisons: usize,
    /// The clauses that have been kept.
    pub clauses: usize,
}

/// What one file adds to an environment. Its indices go on from the environment's, and its fields mean what
/// those of [`Environment`] do.
pub struct Layer {
    pub(super) terms: Terms,
    pub(super) in_scope: Vec<(String, u32)>,
    pub(super) numerals: Vec<(String, u32)>,
    pub(super) defined: Vec<(String, u32)>,
    pub(super) clauses: Vec<KeptClause>,
    pub(super) binders: Vec<(u32, String)>,
    pub(super) statements: Vec<(String, u32)>,
    pub(super) carried: Carried,
    pub(super) effort: LintEffort,
}

/// A state to which an environment can be rolled back. The numbers are the lengths of its lists.
#[derive(Clone)]
pub struct EnvironmentMark {
    nodes: usize,
    macros: usize,
    names: usize,
    roots: usize,
    replaced: usize,
    defined: usize,
    clauses: usize,
    binders: usize,
    statements: usize,
    carried: Carried,
    effort: LintEffort,
}

impl EnvironmentMark {
    /// Whether free variables were then waiting for a term, to have their spelling checked.
    pub fn has_unchecked(&self) -> bool {
        !self.carried.unchecked.is_empty()
    }
}

impl Environment {
    /// Appends a layer, which must have been parsed after exactly this state.
    pub fn extend(&mut self, layer: Layer) {
        let terms = Arc::make_mut(&mut self.terms);
        let names = layer.terms.names.iter().cloned();
        self.free.extend(names.zip(terms.names.len() as u32..));
        append(&mut terms.nodes.raw, layer.terms.nodes.raw);
        append(&mut terms.places.raw, layer.terms.places.raw);
        terms.macros.extend(layer.terms.macros);
        terms.names.extend(layer.terms.names);
        terms.roots.extend(layer.terms.roots);
        for (name, index) in layer.in_scope {
            self.bind(name, index);
        }
        for (name, index) in layer.numerals {
            self.numeral_names.insert(index, name.clone());
            self.numerals.insert(name, index);
        }
        self.defined.extend(layer.defined);
        self.clauses.extend(layer.clauses);
        self.binders.extend(layer.binders);
        self.statements.extend(layer.statements);
        (self.carried, self.effort) = (layer.carried, layer.effort);
    }

    /// Makes the last term, if there is one, a macro of this name.
    pub fn name_last_term(&mut self, name: &str) {
        if !self.terms.roots.is_empty() {
            let terms = Arc::make_mut(&mut self.terms);
            let body = terms.roots.pop().expect("there is a term");
            let index = terms.define(body);
            self.bind(name.to_owned(), index);
        }
    }

    /// Takes a name out of scope for good: no mark from before this may be rolled back to.
    pub fn forget(&mut self, name: &str) {
        self.scope.remove(name);
        Arc::make_mut(&mut self.in_scope).retain(|it| it.0 != name);
        self.defined.retain(|it| it.0 != name);
        self.statements.retain(|it| it.0 != name);
    }

    /// By their indices, the names of the macros that are in scope, or were until a definition replaced them.
    pub fn lasting_names(&self) -> FxHashMap<u32, &str> {
        let all = self.in_scope.iter().chain(&self.statements);
        all.map(|(name, index)| (*index, name.as_str())).collect()
    }

    /// Brings a name into scope, for a macro that is later than all in scope.
    fn bind(&mut self, name: String, index: u32) {
        let in_scope = Arc::make_mut(&mut self.in_scope);
        let replaced = self.scope.insert(name.clone(), index);
        let at = replaced.map(|old| in_scope.partition_point(|it| it.1 < old));
        self.replaced.push(at.map(|at| in_scope.remove(at)));
        in_scope.push((name, index));
    }

    pub fn mark(&self) -> EnvironmentMark {
        EnvironmentMark {
            nodes: self.terms.nodes.len(),
            macros: self.terms.macros.len(),
            names: self.terms.names.len(),
            roots: self.terms.roots.len(),
            replaced: self.replaced.len(),
            defined: self.defined.len(),
            clauses: self.clauses.len(),
            binders: self.binders.len(),
            statements: self.statements.len(),
            carried: self.carried.clone(),
            effort: self.effort,
        }
    }

    /// Takes off all that has been added since `mark`.
    pub fn roll_back(&mut self, mark: EnvironmentMark) {
        for name in &self.terms.names[mark.names..] {
            self.free.remove(name);
        }
        self.truncate_terms(&mark);
        for replaced in self.replaced.drain(mark.replaced..).rev() {
            let in_scope = Arc::make_mut(&mut self.in_scope);
            let (name, _) = in_scope.pop().expect("the last name to enter");
            self.scope.remove(&name);
            if let Some((name, index)) = replaced {
                self.scope.insert(name.clone(), index);
                in_scope.insert(in_scope.partition_point(|it| it.1 < index), (name, index));
            }
        }
        for name in self.numeral_names.split_off(&(mark.macros as u32)).values() {
            self.numerals.remove(name);
        }
        self.defined.truncate(mark.defined);
        self.clauses.truncate(mark.clauses);
        self.binders.truncate(mark.binders);
        self.statements.truncate(mark.statements);
        (self.carried, self.effort) = (mark.carried, mark.effort);
    }

    fn truncate_terms(&mut self, mark: &EnvironmentMark) {
        let Some(terms) = Arc::get_mut(&mut self.terms) else {
            let shared = &self.terms;
            self.terms = Arc::new(Terms {
                nodes: shared.nodes.raw[..mark.nodes].to_vec().into(),
                places: shared.places.raw[..mark.nodes].to_vec().into(),
                macros: shared.macros[..mark.macros].to_vec(),
                names: shared.names[..mark.names].to_vec(),
                roots: shared.roots[..mark.roots].to_vec(),
            });
            return;
        };
        terms.nodes.truncate(mark.nodes);
        terms.places.truncate(mark.nodes);
        terms.macros.truncate(mark.macros);
        terms.names.truncate(mark.names);
        terms.roots.truncate(mark.roots);
    }

    /// The entries of [`in_scope`](Self::in_scope) that are later than `mark`.
    pub fn defined_since(&self, mark: &EnvironmentMark) -> &[(String, u32)] {
        let is_earlier = |(_, index): &(String, u32)| (*index as usize) < mark.macros;
        &self.in_scope[self.in_scope.partition_point(is_earlier)..]
    }

    /// The name of an abstraction's parameter, which may be `within` a macro. Where the source has none that MLC
    /// can write, as in a numeral or in the fixed-point combinator, it is `f` at the macro's top, and else `x`.
    pub fn binder_name(&self, abstraction: TermId, within: Option<u32>) -> &str {
        let place = self.terms.places[abstraction];
        let prelude = self.carried.prelude.map(|it| &it.prelude.binders);
        let written = prelude.into_iter().chain([&self.binders]).find_map(|all| {
            let at = all.binary_search_by_key(&place, |it| it.0).ok()?;
            Some(all[at].1.as_str())
        });
        let is_made_up = within.is_some() && within == self.carried.fixed_point;
        match written.filter(|name| !is_made_up && !name.contains(|c| "{}#=;,:()".contains(c))) {
            Some(name) => name,
            None if within.is_some_and(|it| self.terms.macros[it as usize].body == abstraction) => {
                "f"
            }
            None => "x",
        }
    }

    /// The name that refers to a macro now, if one does.
    pub fn macro_name(&self, index: u32) -> Option<&str> {
        match self.in_scope.binary_search_by_key(&index, |it| it.1) {
            Ok(at) => Some(&self.in_scope[at].0),
            Err(_) => (self.predefined_name(index)).filter(|&name| !self.scope.contains_key(name)),
        }
    }

    /// The name of a macro of the prelude, or of a numeral.
    pub fn predefined_name(&self, index: u32) -> Option<&str> {
        let in_prelude = self.carried.prelude.and_then(|it| it.name(index));
        in_prelude.or_else(|| Some(self.numeral_names.get(&index)?))
    }

    /// The names of the prelude, and the numerals, that the terms use directly.
    pub fn mentioned(&self) -> Vec<String> {
        if self.carried.prelude.is_none() {
            return Vec::new();
        }
        let roots = (self.terms).queried_terms(|index| self.predefined_name(index).is_none());
        let nodes = roots.flat_map(|root| self.terms.walk(root));
        let used = FxHashSet::from_iter(nodes.filter_map(|node| match node {
            TermNode::Macro(index) => Some(index),
            _ => None,
        }));
        let names = used.into_iter().filter_map(|it| self.predefined_name(it));
        names.map(str::to_owned).collect()
    }
}

/// Appends `later` to `list`, in the memory of the longer one, so that a huge source is not held twice.
fn append<T: Copy>(list: &mut Vec<T>, mut later: Vec<T>) {
    if later.len() <= list.len() {
        return list.extend(later);
    }
    later.splice(..0, list.iter().copied());
    *list = later;
}

//! `--steps`: β-reduction by plain substitution, one redex at a time, for a reader to follow. No engine uses it.
//!
//! The strategies are those of Sestoft's *Demonstrating Lambda Calculus Reduction*. Macros are expanded from the
//! start, so folding them changes only what is printed.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, RandomState};
use std::ops::Range;

use crate::choices::Strategy;
use crate::contract::format::{Format, is_lambda_name};
use crate::syntax::Environment;
use crate::syntax::surface::SurfaceKind::{Apply, Bound, Free, Lambda};
use crate::syntax::surface::{SurfaceNode, SurfaceTerm};

#[derive(Clone, Copy)]
pub struct StepOptions {
    pub strategy: Strategy,
    pub max_steps: u64,
    /// The most nodes of a term, with its macros expanded.
    pub max_size: usize,
}

/// Why a reduction has ended.
pub enum Halt {
    /// The strategy finds no redex.
    Done,
    /// The term is the one of so many steps before, but for the names of its binders.
    Cycle(u64),
    TooManySteps,
    TooLarge,
}

/// Reduces the last term of `environment`, and calls `show` with the text of each term on the way, and the bytes of
/// its next redex. If it `folds`, a macro is shown by name until a redex needs it opened.
pub fn reduce<E>(
    environment: &Environment,
    format: Format,
    folds: bool,
    options: StepOptions,
    mut show: impl FnMut((String, Range<usize>)) -> Result<(), E>,
) -> Result<Halt, E> {
    let root = *environment.terms.roots.last().expect("a term");
    let Some(mut term) = SurfaceTerm::new(environment, (root, None), options.max_size, |_| None)
    else {
        return Ok(Halt::TooLarge);
    };
    let format = notation(&term, format);
    unfold_ambiguous(&mut term, format, folds);
    // A term is remembered by 128 bits of hash, so that a long reduction takes little memory.
    let (mut seen, hashers) = (HashMap::new(), [RandomState::new(), RandomState::new()]);
    let mut step = 0;
    loop {
        let shape = Vec::from_iter(term.0.iter().map(|node| match &node.kind {
            Lambda(_) => (0, None),
            Apply => (1, None),
            Bound(index) => (2 + index, None),
            Free(name) => (0, Some(name)),
        }));
        let earlier = seen.insert(hashers.each_ref().map(|it| it.hash_one(&shape)), step);
        let ends = term.ends();
        let redex = match (earlier, find_redex(&term, &ends, options.strategy)) {
            (Some(earlier), _) => Err(Halt::Cycle(step - earlier)),
            (_, None) => Err(Halt::Done),
            _ if step == options.max_steps => Err(Halt::TooManySteps),
            (_, Some(redex)) => Ok(redex),
        };
        let redex = match redex {
            Ok(redex) => redex,
            Err(halt) => return show(term.print(format, None)).map(|()| halt),
        };
        // The redex's own two nodes, and those around it.
        let needed = (0..=redex + 1).filter(|&at| ends[at] > redex);
        let opened = Vec::from_iter(needed.filter(|&at| term.0[at].folded.is_some()));
        if step == 0 && !opened.is_empty() {
            show(term.print(format, None))?;
        }
        opened.into_iter().for_each(|at| term.0[at].folded = None);
        show(term.print(format, Some(redex)))?;
        match contract(&term, &ends, redex, options.max_size) {
            Some(next) => (term, step) = (next, step + 1),
            None => return Ok(Halt::TooLarge),
        }
    }
}

/// The notation for the steps of a term whose result would be printed in `format`.
fn notation(term: &SurfaceTerm, format: Format) -> Format {
    let mut names = (0..term.0.len()).filter_map(|at| term.name(at));
    match format {
        Format::Lambda if names.all(|name| is_lambda_name(name)) => format,
        Format::DeBruijn | Format::DeBruijn0 => format,
        Format::Blc | Format::Blc8 => Format::DeBruijn,
        _ => Format::Mlc,
    }
}

/// Unfolds the macros whose names would be taken for a free variable or an index, or all unless it `folds`.
fn unfold_ambiguous(term: &mut SurfaceTerm, format: Format, folds: bool) {
    let free: HashSet<_> = (term.0.iter())
        .filter_map(|node| match &node.kind {
            Free(name) => Some(name.clone()),
            _ => None,
        })
        .collect();
    let has_indices = matches!(format, Format::DeBruijn | Format::DeBruijn0);
    let is_index = |name: &str| has_indices && name.bytes().all(|byte| byte.is_ascii_digit());
    for node in &mut term.0 {
        (node.folded).take_if(|name| !folds || free.contains(name) || is_index(name));
    }
}

/// The application that the strategy contracts next.
fn find_redex(term: &SurfaceTerm, ends: &[usize], strategy: Strategy) -> Option<usize> {
    let nodes = &term.0;
    let is_lambda = |at: usize| matches!(nodes[at].kind, Lambda(_));
    let is_apply = |at: &usize| matches!(nodes[*at].kind, Apply);
    let is_redex = |at: &usize| is_apply(at) && is_lambda(at + 1);
    // The leftmost innermost redex is the first to end, and of those the last to start.
    let postorder = |&at: &usize| (ends[at], Reverse(at));
    let past_body = |&at: &usize| Some(if is_lambda(at) { ends[at] } else { at + 1 });
    let weak = std::iter::successors(Some(0), |at| past_body(at).filter(|&at| at < nodes.len()));
    match strategy {
        Strategy::Normal => (0..nodes.len()).find(is_redex),
        Strategy::Name => (0..nodes.len()).take_while(is_apply).find(is_redex),
        Strategy::Applicative => (0..nodes.len()).filter(is_redex).min_by_key(postorder),
        Strategy::Value => weak.filter(is_redex).min_by_key(postorder),
    }
}

/// The term with its redex contracted, unless that has more than `max_size` nodes.
fn contract(
    term: &SurfaceTerm,
    ends: &[usize],
    redex: usize,
    max_size: usize,
) -> Option<SurfaceTerm> {
    let body = with_depths(term, ends, redex + 2);
    let argument = with_depths(term, ends, ends[redex + 1]);
    let (before, after) = (&term.0[..redex], &term.0[ends[redex]..]);
    let mut nodes = before.to_vec();
    // A copy of a node under `depth` binders of its subterm, in which an index that points out of that has moved.
    let shifted = |&(node, depth): &(&SurfaceNode, usize), by: isize| {
        let mut node = node.clone();
        if let Bound(index) = &mut node.kind
            && *index >= depth
        {
            *index = index.strict_add_signed(by);
        }
        node
    };
    for part @ &(node, depth) in &body {
        match node.kind {
            Bound(index) if index == depth => {
                nodes.extend(argument.iter().map(|part| shifted(part, depth as isize)));
            }
            _ => nodes.push(shifted(part, -1)),
        }
        if nodes.len() + after.len() > max_size {
            return None;
        }
    }
    nodes.extend_from_slice(after);
    Some(SurfaceTerm(nodes))
}

/// The nodes of the subterm at `start`, each with the number of the subterm's own binders around it.
fn with_depths<'a>(
    term: &'a SurfaceTerm,
    ends: &[usize],
    start: usize,
) -> Vec<(&'a SurfaceNode, usize)> {
    let mut scope_ends = Vec::new();
    let with_depth = |at: usize| {
        while scope_ends.pop_if(|end| *end <= at).is_some() {}
        let depth = scope_ends.len();
        if let Lambda(_) = term.0[at].kind {
            scope_ends.push(ends[at]);
        }
        (&term.0[at], depth)
    };
    (start..ends[start]).map(with_depth).collect()
}

//! The translation of a term to a first net, as far as it is the same for all the fixed systems.
//!
//! It is a bottom-up fold. Each subterm becomes a tree of the net, together with the set of its free
//! variables, each with the tree that awaits its value. An [`Encoder`] supplies the agents. Here is `x: x x`,
//! where `w0` and `w1` are wires. The argument is encoded before the function:
//!
//! ```text
//! subterm   its tree                      its free variables
//! x         w0                            x → w0
//! x         w1                            x → w1
//! x x       application(w1, w0)           x → share(w1, w0)
//! x: x x    abstraction(share(w1, w0), application(w1, w0))
//! ```
//!
//! A wire has exactly two ends. So a variable needs a `share` at each application that has it on both sides,
//! and an eraser if it never occurs.
//!
//! Two numbers locate a subterm. A **binder** is numbered by how many abstractions lie around it, which is
//! its de Bruijn level. The **depth** of a subterm is the number of arguments that it lies in.

use rustc_hash::FxHashMap;

use crate::base::diagnostic::Diagnostic;
use crate::base::term::{TermId, TermNode, Terms};
use crate::net::{ActionExpr, AgentId, Net, Operation, System, Tree};

/// The most agents that an encoder may add to a net, beyond a few for each node of the source. Some
/// encodings are quadratic, and inlined macros are exponential. This round guess turns such a term into an
/// error before it exhausts the compiler's memory.
pub const MOST_ADDED_AGENTS: u64 = 4_000_000;

/// How a term's macros get into its net.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Macros {
    /// Each macro that is used is bound by a redex, `(M: term) body`, with the first macro outermost.
    Bound,
    /// Each use has its own copy.
    Inlined,
}

/// All the occurrences of one variable in a subterm.
#[derive(Clone, Copy)]
pub struct VariableUses {
    /// What the variable's value is to be joined to.
    pub tree: Tree,
    /// The depth of the variable's abstraction.
    pub binder_depth: u32,
    /// The depth of the occurrence, if there is exactly one.
    pub depth: Option<u32>,
}

/// The variables that are free in a subterm and bound around it. The key is the binder's de Bruijn level.
pub type FreeVariables = FxHashMap<u32, VariableUses>;

/// What differs between the algorithms' encodings. Each method adds nodes to the net, and a subterm is
/// passed as the tree at its root.
pub trait Encoder {
    /// Returns the tree that stands between a variable and the `wire` of one occurrence at this depth.
    fn occurrence(&mut self, _: &mut Net, wire: Tree, _depth: u32) -> Tree {
        wire
    }

    /// May put agents on the free variables of an argument, before they are shared with those of its
    /// function. The depth is the application's.
    fn argument(
        &mut self,
        _: &mut Net,
        _: &mut FreeVariables,
        _depth: u32,
    ) -> Result<(), Diagnostic> {
        Ok(())
    }

    /// Joins a variable's occurrences in a function with those in its argument, and returns the tree for
    /// all.
    fn share(&mut self, net: &mut Net, uses: [VariableUses; 2]) -> Tree;

    /// The tree of `variable` is an eraser if the variable is not used. The encoder may put agents on the
    /// abstraction's `free` variables.
    fn abstraction(
        &mut self,
        net: &mut Net,
        variable: VariableUses,
        body: Tree,
        free: &mut FreeVariables,
    ) -> Result<Tree, Diagnostic>;

    fn application(&mut self, net: &mut Net, function: Tree, argument: Tree) -> Tree;

    /// The tree that is joined to the whole term, to read it back.
    fn reader(&mut self, net: &mut Net) -> Tree;
}

/// The boundary of an abstraction or an argument, in an encoding that puts an agent on each variable that
/// crosses it. A deep nest can need a quadratic number of those agents, so they are counted.
pub struct Boundary {
    algorithm: &'static str,
    reason: &'static str,
    /// How many agents have been added to this net so far.
    agents: u64,
}

impl Boundary {
    /// `algorithm` and `reason` are for the error if the net gets too many agents.
    pub fn new(algorithm: &'static str, reason: &'static str) -> Self {
        Self {
            algorithm,
            reason,
            agents: 0,
        }
    }

    /// Puts an agent on each free variable, from the outermost binder inwards. `outer` takes a variable's
    /// tree inside the boundary, and returns its tree outside.
    pub fn cross(
        &mut self,
        free: &mut FreeVariables,
        mut outer: impl FnMut(Tree) -> Tree,
    ) -> Result<(), Diagnostic> {
        self.agents += free.len() as u64;
        if self.agents > MOST_ADDED_AGENTS {
            return Err(too_large(self.algorithm, self.reason));
        }
        // Iteration takes time in proportion to a map's capacity, which does not fall by itself.
        free.shrink_to(2 * free.len());
        let mut variables: Vec<_> = free.iter_mut().collect();
        variables.sort_by_key(|&(&binder, _)| binder);
        variables
            .into_iter()
            .for_each(|(_, uses)| uses.tree = outer(uses.tree));
        Ok(())
    }
}

/// A node of a term whose macros have been bound or inlined.
enum PrefixNode {
    Lambda {
        binder: u32,
        depth: u32,
    },
    Apply {
        depth: u32,
    },
    /// An occurrence of a bound variable.
    Bound {
        binder: u32,
        binder_depth: u32,
        depth: u32,
    },
    /// A free variable of the whole term, by the index of its name.
    Free(u32),
}

/// The system of the rule file whose text is `rules`, with a first net for each root. The file must have
/// the agents `a`, for a free variable, and `epsilon`, for an unused one. `encoder` is called once for each
/// net.
pub fn system<E: Encoder>(
    rules: &str,
    terms: &Terms,
    roots: &[TermId],
    macros: Macros,
    encoder: impl Fn(&System) -> E,
) -> Result<System, Diagnostic> {
    let mut system = System::built_in(rules);
    system.names.clone_from(&terms.names);
    add_nets(&mut system, terms, roots, macros, encoder)?;
    Ok(system)
}

/// Adds a first net for each root. The system must have the names of the terms' free variables already.
pub fn add_nets<E: Encoder>(
    system: &mut System,
    terms: &Terms,
    roots: &[TermId],
    macros: Macros,
    encoder: impl Fn(&System) -> E,
) -> Result<(), Diagnostic> {
    let agents = ["a", "epsilon"].map(|name| system.agent(name));
    for &root in roots {
        let net = encode_term(&prefix_order(terms, root, macros), agents, encoder(system))?;
        system.nets.push(net);
    }
    Ok(())
}

/// Flattens a term to its nodes in prefix order, so that the fold is a loop and needs no recursion.
fn prefix_order(terms: &Terms, root: TermId, macros: Macros) -> Vec<PrefixNode> {
    let bound = match macros {
        Macros::Bound => terms.used_macros(root),
        Macros::Inlined => Vec::new(),
    };
    let (mut prefix, mut worklist) = (Vec::new(), Vec::new());
    // Each entry of the worklist is a subterm, the number of abstractions around it, and its depth.
    // A bound macro's body is the argument of its redex, so it has the depth 1 and is popped after the term.
    for (binder, &index) in (0..).zip(&bound) {
        prefix.extend([
            PrefixNode::Apply { depth: 0 },
            PrefixNode::Lambda { binder, depth: 0 },
        ]);
        worklist.push((terms.macros[index as usize].body, binder, 1));
    }
    worklist.push((root, bound.len() as u32, 0));
    // The depth of each abstraction around the current node, by binder.
    let mut depths = vec![0; bound.len()];
    while let Some((id, binders, depth)) = worklist.pop() {
        depths.truncate(binders as usize);
        let occurrence = |binder: u32| PrefixNode::Bound {
            binder,
            binder_depth: depths[binder as usize],
            depth,
        };
        match terms.node(id) {
            // A de Bruijn index counts from the innermost binder, and a level from the outermost.
            TermNode::Var(index) => prefix.push(occurrence(binders - 1 - index)),
            TermNode::Free(name) => prefix.push(PrefixNode::Free(name)),
            TermNode::Macro(index) => match bound.binary_search(&index) {
                Ok(binder) => prefix.push(occurrence(binder as u32)),
                Err(_) => worklist.push((terms.macros[index as usize].body, binders, depth)),
            },
            TermNode::Lambda(body) => {
                prefix.push(PrefixNode::Lambda {
                    binder: binders,
                    depth,
                });
                depths.push(depth);
                worklist.push((body, binders + 1, depth));
            }
            TermNode::Apply(function, argument) => {
                prefix.push(PrefixNode::Apply { depth });
                worklist.extend([(argument, binders, depth + 1), (function, binders, depth)]);
            }
        }
    }
    prefix
}

/// Builds the net of a term. `atom` is the agent for a free variable. Going backwards through the prefix
/// order meets each node after its children.
fn encode_term(
    prefix: &[PrefixNode],
    [atom, eraser]: [AgentId; 2],
    mut encoder: impl Encoder,
) -> Result<Net, Diagnostic> {
    let mut net = Net::default();
    let mut subterms: Vec<(Tree, FreeVariables)> = Vec::new();
    for node in prefix.iter().rev() {
        let mut subterm = || subterms.pop().expect("the nodes form a term");
        let encoded = match *node {
            PrefixNode::Free(name) => {
                let variable = Operation::Free.of([ActionExpr::Name(name)]);
                (net.node(atom, [variable], &[]), FreeVariables::default())
            }
            PrefixNode::Bound {
                binder,
                binder_depth,
                depth,
            } => {
                let wire = net.wire();
                let (tree, depth) = (encoder.occurrence(&mut net, wire, depth), Some(depth));
                (
                    wire,
                    FreeVariables::from_iter([(
                        binder,
                        VariableUses {
                            tree,
                            binder_depth,
                            depth,
                        },
                    )]),
                )
            }
            PrefixNode::Lambda { binder, depth } => {
                let (body, mut free) = subterm();
                let variable = free.remove(&binder).unwrap_or_else(|| VariableUses {
                    tree: net.node(eraser, [], &[]),
                    binder_depth: depth,
                    depth: None,
                });
                (
                    encoder.abstraction(&mut net, variable, body, &mut free)?,
                    free,
                )
            }
            PrefixNode::Apply { depth } => {
                let ((function, left), (argument, mut right)) = (subterm(), subterm());
                encoder.argument(&mut net, &mut right, depth)?;
                let free = union([left, right], |uses| encoder.share(&mut net, uses));
                (encoder.application(&mut net, function, argument), free)
            }
        };
        subterms.push(encoded);
    }
    let reader = encoder.reader(&mut net);
    net.equations.push([reader, subterms[0].0]);
    net.equations.reverse();
    Ok(net)
}

/// Unites the free variables of a function and of its argument, calling `share` for each that is in both.
/// It moves the smaller set into the larger, so the work for a whole term is O(n log n).
fn union(
    [left, right]: [FreeVariables; 2],
    mut share: impl FnMut([VariableUses; 2]) -> Tree,
) -> FreeVariables {
    let is_left_smaller = left.len() < right.len();
    let (small, mut large) = if is_left_smaller {
        (left, right)
    } else {
        (right, left)
    };
    for (binder, uses) in small {
        let join = |other: &mut VariableUses| {
            other.tree = share(if is_left_smaller {
                [uses, *other]
            } else {
                [*other, uses]
            });
            other.depth = None;
        };
        large.entry(binder).and_modify(join).or_insert(uses);
    }
    large
}

/// The error for a net that would grow by more than [`MOST_ADDED_AGENTS`], for a `reason`.
pub fn too_large(algorithm: &str, reason: &str) -> Diagnostic {
    let message = format!("this term is too large for `-a {algorithm}`");
    Diagnostic::error(message)
        .note(format!(
            "{reason}, which would add more than {MOST_ADDED_AGENTS} agents to the net"
        ))
        .note("`-a need`, `-a paper` and `-a optimal` take a term of any size")
}

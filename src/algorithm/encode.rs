//! What the encoders of the fixed systems share: the walk over a term, and its macros.

use rustc_hash::FxHashMap;

use crate::base::diagnostic::Diagnostic;
use crate::base::term::{TermId, TermNode, Terms};
use crate::net::{AgentId, Expr, Net, Operation, System, Tree};

/// The most agents that an encoder may add to a net beyond a few for each node of the source.
pub const GROWTH: u64 = 4_000_000;

/// How a term's macros get into its net.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Macros {
    /// Each that is used is bound by a redex, the first outermost.
    Bound,
    /// Each use has its own copy.
    Inlined,
}

/// Some of the occurrences of a variable.
#[derive(Clone, Copy)]
pub struct Uses {
    /// What the variable's value is to be joined to.
    pub tree: Tree,
    /// How many arguments lie around the variable's abstraction.
    pub binder_depth: u32,
    /// How many lie around the occurrence, if there is just one.
    pub depth: Option<u32>,
}

/// The variables that are free in a subterm, by the number of abstractions around their own.
pub type Free = FxHashMap<u32, Uses>;

/// The part of an encoding that is an algorithm's own. A subterm is the tree at its root.
pub trait Encoder {
    /// What stands between a variable and the `wire` of one occurrence, in `depth` arguments.
    fn occurrence(&mut self, _: &mut Net, wire: Tree, _depth: u32) -> Tree {
        wire
    }

    /// Takes the free variables of an argument, before they are shared with those of its function.
    /// `depth` is the application's.
    fn argument(&mut self, _: &mut Net, _: &mut Free, _depth: u32) -> Result<(), Diagnostic> {
        Ok(())
    }

    /// Joins a variable's uses in a function with those in its argument.
    fn share(&mut self, net: &mut Net, uses: [Uses; 2]) -> Tree;

    /// `variable` is an eraser if it is not used.
    fn abstraction(
        &mut self,
        net: &mut Net,
        variable: Uses,
        body: Tree,
        free: &mut Free,
    ) -> Result<Tree, Diagnostic>;

    fn application(&mut self, net: &mut Net, function: Tree, argument: Tree) -> Tree;

    /// The agent that reads the term back.
    fn reader(&mut self, net: &mut Net) -> Tree;
}

/// Puts an agent on each free variable of a subterm. A deep nest may need the square of its depth.
pub struct Border {
    algorithm: &'static str,
    reason: &'static str,
    agents: u64,
}

impl Border {
    /// The `reason` is for a net that gets too many.
    pub fn new(algorithm: &'static str, reason: &'static str) -> Self {
        Self {
            algorithm,
            reason,
            agents: 0,
        }
    }

    /// `outer` takes the tree of a variable's uses, from the outermost variable on, and gives the new one.
    pub fn cross(
        &mut self,
        free: &mut Free,
        mut outer: impl FnMut(Tree) -> Tree,
    ) -> Result<(), Diagnostic> {
        self.agents += free.len() as u64;
        if self.agents > GROWTH {
            return Err(too_large(self.algorithm, self.reason));
        }
        // A set that has shrunk would take long to go through, again and again.
        free.shrink_to(2 * free.len());
        let mut variables: Vec<_> = free.iter_mut().collect();
        variables.sort_by_key(|&(&binder, _)| binder);
        variables
            .into_iter()
            .for_each(|(_, uses)| uses.tree = outer(uses.tree));
        Ok(())
    }
}

/// A node of a term whose macros are gone.
enum Token {
    /// With the numbers of abstractions and of arguments around it.
    Lambda {
        binder: u32,
        depth: u32,
    },
    Apply {
        depth: u32,
    },
    Bound {
        binder: u32,
        binder_depth: u32,
        depth: u32,
    },
    Free(u32),
}

/// The system of a rule file, with a first net for each root. The file has the agents `a` for a
/// free variable and `epsilon` for an unused one.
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

/// Adds a first net for each root. Any free variables are among the system's names.
pub fn add_nets<E: Encoder>(
    system: &mut System,
    terms: &Terms,
    roots: &[TermId],
    macros: Macros,
    encoder: impl Fn(&System) -> E,
) -> Result<(), Diagnostic> {
    let agents = ["a", "epsilon"].map(|name| system.agent(name));
    for &root in roots {
        let net = net(&tokens(terms, root, macros), agents, encoder(system))?;
        system.nets.push(net);
    }
    Ok(())
}

/// The term in prefix order.
fn tokens(terms: &Terms, root: TermId, macros: Macros) -> Vec<Token> {
    let bound = match macros {
        Macros::Bound => terms.used_macros(root),
        Macros::Inlined => Vec::new(),
    };
    let (mut tokens, mut pending) = (Vec::new(), Vec::new());
    for (binder, &index) in (0..).zip(&bound) {
        tokens.extend([
            Token::Apply { depth: 0 },
            Token::Lambda { binder, depth: 0 },
        ]);
        pending.push((terms.macros[index as usize].body, binder, 1));
    }
    pending.push((root, bound.len() as u32, 0));
    // The depth of each abstraction around the node in hand.
    let mut depths = vec![0; bound.len()];
    while let Some((id, binders, depth)) = pending.pop() {
        depths.truncate(binders as usize);
        let occurrence = |binder: u32| Token::Bound {
            binder,
            binder_depth: depths[binder as usize],
            depth,
        };
        match terms.node(id) {
            TermNode::Var(index) => tokens.push(occurrence(binders - 1 - index)),
            TermNode::Free(name) => tokens.push(Token::Free(name)),
            TermNode::Macro(index) => match bound.binary_search(&index) {
                Ok(binder) => tokens.push(occurrence(binder as u32)),
                Err(_) => pending.push((terms.macros[index as usize].body, binders, depth)),
            },
            TermNode::Lambda(body) => {
                tokens.push(Token::Lambda {
                    binder: binders,
                    depth,
                });
                depths.push(depth);
                pending.push((body, binders + 1, depth));
            }
            TermNode::Apply(function, argument) => {
                tokens.push(Token::Apply { depth });
                pending.extend([(argument, binders, depth + 1), (function, binders, depth)]);
            }
        }
    }
    tokens
}

fn net(
    tokens: &[Token],
    [atom, eraser]: [AgentId; 2],
    mut encoder: impl Encoder,
) -> Result<Net, Diagnostic> {
    let mut net = Net::default();
    let mut subterms: Vec<(Tree, Free)> = Vec::new();
    for token in tokens.iter().rev() {
        let mut subterm = || subterms.pop().expect("the tokens are a term");
        let encoded = match *token {
            Token::Free(name) => {
                let variable = Operation::Free.of([Expr::Name(name)]);
                (net.node(atom, [variable], &[]), Free::default())
            }
            Token::Bound {
                binder,
                binder_depth,
                depth,
            } => {
                let wire = net.wire();
                let (tree, depth) = (encoder.occurrence(&mut net, wire, depth), Some(depth));
                (
                    wire,
                    Free::from_iter([(
                        binder,
                        Uses {
                            tree,
                            binder_depth,
                            depth,
                        },
                    )]),
                )
            }
            Token::Lambda { binder, depth } => {
                let (body, mut free) = subterm();
                let variable = free.remove(&binder).unwrap_or_else(|| Uses {
                    tree: net.node(eraser, [], &[]),
                    binder_depth: depth,
                    depth: None,
                });
                (
                    encoder.abstraction(&mut net, variable, body, &mut free)?,
                    free,
                )
            }
            Token::Apply { depth } => {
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

/// Moves the smaller set into the larger, so that a variable is moved only a few times in all.
fn union([left, right]: [Free; 2], mut share: impl FnMut([Uses; 2]) -> Tree) -> Free {
    let is_left_smaller = left.len() < right.len();
    let (small, mut large) = if is_left_smaller {
        (left, right)
    } else {
        (right, left)
    };
    for (binder, uses) in small {
        let join = |other: &mut Uses| {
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

/// The error for a net that would grow by more than [`GROWTH`], for a `reason`.
pub fn too_large(algorithm: &str, reason: &str) -> Diagnostic {
    let message = format!("this term is too large for `-a {algorithm}`");
    Diagnostic::error(message)
        .note(format!(
            "{reason}, which would add more than {GROWTH} agents to the net"
        ))
        .note("`-a need`, `-a paper` and `-a optimal` take a term of any size")
}

//! The specialiser: online partial evaluation of the rules, guided by a profile. It decides on all the
//! native code, as a [`ResidualProgram`], which [`emit`](super::emit) then writes as IR.
//!
//! ```text
//! site          b, x: let t = thunk(g x), u = thunk(h x) in b t u
//! profile       b is nearly always True, which is p, q: p
//!
//! as bytecode   allocate t and u; call b; True's rule frees u and forces t; t's rule calls g x
//! specialised   if b is True:  call g x                             three rules, and no allocation
//!               else:          allocate t and u; call b
//! ```
//!
//! The example is pseudocode. `b, x: B` is λb.λx.B, and `thunk(g x)` is a thunk that will compute `g x`.
//! Every rule ends in one call, here `b t u`, and the function of that call is its *head*.
//!
//! The specialiser starts at each agent that is *hot*, which mostly means that its rule ran often. It carries
//! out rules at compile time for as long as it knows which agent the head is. What those rules build stays
//! *virtual*, with no cell, and is *materialised* (allocated) only if it must be handed on. Where the head is
//! unknown, guards test for the likely agents, and evaluation goes on under each guard. So one interaction of
//! the residual program may stand for many rules.
//!
//! | word | meaning |
//! |---|---|
//! | configuration | what is left to do at some point: a call, and the virtual agents that it can reach |
//! | slot | one value of a configuration, known by its number |
//! | live-in | a run-time value that a configuration refers to, and that its step receives |
//! | path | straight-line code, from the start of a step or from a guard to a jump |
//! | weight | how often a path was taken in the profiling run, as estimated from the counts |
//! | threshold | the least weight for which code is made |
//! | budget | the most IR statements that the native code may have; [`tiering`](super::tiering) sets it |
//! | chosen | of a site: `tiering` has asked for code for its every case, whatever the profile says |
//! | hot | of a site: it is chosen, or it ran at least as often as the threshold |
//! | generic body | a site's rule with nothing known of its inputs; a path that does not inline jumps there |
//! | wants | an agent wants the arguments that it still lacks before its rule runs; a thunk wants none |
//! | entry | the step by which an agent is called with exactly the arguments that it wants |
//! | [`Entrance`] | not an entry, but how any step gets its live-ins: as parameters, or from a stack frame |
//! | opened | of an existing cell: its agent is known, and its ports have slots in the configuration |
//! | reader | the continuation that does read-back, and so writes the normal form |
//!
//! Equal configurations share one step, which is what closes a loop.
//!
//! | file | what it holds |
//! |---|---|
//! | [`driver`] | the main loop, and the search for the threshold that fits the budget |
//! | [`evaluate`] | the partial evaluator, which makes one path |
//! | [`guards`] | guarded inlining at a call of an unknown head |
//! | [`continuations`] | guarded inlining at the return of a virtual value |
//! | [`worklist`], [`open_path`] | the state of the specialiser, and of one path |
//! | [`configuration`], [`residual`] | what it works on, and what it produces |
//! | [`profile`], [`usage`], [`mod@guess`] | what guides it: counts, strictness, and a static heuristic |

mod configuration;
mod continuations;
mod driver;
mod evaluate;
mod guards;
mod guess;
mod open_path;
mod profile;
mod residual;
mod usage;
mod worklist;

pub use configuration::SlotOrigin;
pub use driver::SpecialiserInput;
pub use guess::{UNIT_COST, fits, guess};
pub use profile::{CallContext, CallTarget, Observation, Profile};
pub use residual::{
    Continuation, Entrance, GuardedCall, GuardedReturn, Jump, PushedFrame, ResidualPath,
    ResidualProgram, ResidualStep, StepBody, StepId,
};

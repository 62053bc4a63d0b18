//! Interaction systems: their data structure, and the rule language in which they are written
//! (docs/nets.md).
//!
//! A [`System`] is what `machine` compiles. Its rules always come from the [`builder`], which makes every
//! check. Three front ends drive the builder: the parser of the rule language, `inpla`, and `need` for
//! `--emit inet`. [`print()`] turns a system back into text, and [`dot()`] draws it.
//!
//! ```text
//! \insert_{n}[\cons_{m}(rest)] { when n > m; } \cons_{m}[\insert_{n}(rest)];
//! └───────── a side ─────────┘ └─ an action ─┘ └────────── a side ─────────┘
//! ```
//!
//! When the two sides meet, the trees in their square brackets are joined to what was on their ports.
//!
//! The vocabulary of this folder:
//!
//! | word | meaning |
//! |---|---|
//! | agent, node | an agent is a symbol, such as `\cons`; a node is one occurrence of it in a net |
//! | datum | a value that a node carries besides its ports: `m` in `\cons_{m}` |
//! | tree | a wire, or a node with a tree on each of its auxiliary ports |
//! | equation | two trees that are joined at their roots; if both are nodes, it is an active pair |
//! | interface | the ports of a net that lead out of it |
//! | side | one of the two agents that a rule consumes |
//! | action | what stands between a rule's braces: a guard, local variables and output |
//! | body | the net that takes the place of a rule's two sides |
//! | directed system | one whose ports are declared as inputs and outputs; it runs on the demand machine |
//! | value, operator | with directions, a value's principal port is an output, and an operator's an input |
//! | reader | in a directed system, an operator with no output, whose rules write the result |
//! | merge | in a directed system, a rule that makes one operator of two that are stacked |
//! | stage | the number of a first net, where commands separate several that are reduced in turn |

pub mod action;
pub mod builder;
mod confluence;
mod dot;
pub mod id;
pub mod lexer;
mod parse;
pub mod print;
pub mod span;
pub mod system;
pub mod wiring;

pub use action::{ActionExpr, Operation};
pub use dot::dot;
pub use id::AgentId;
pub use parse::{parse, parse_rules};
pub use print::print;
pub use system::{AMB, Net, System, Tree};

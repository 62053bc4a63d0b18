//! The checked builder of a [`System`]: name resolution, two ends for each wire, limits and type inference.
//!
//! A front end calls the builder bottom-up, with the span of each piece in its own source, and errors
//! point there. Declarations come first, then rules, then the first nets with their commands.
//!
//! On the left is a rule for the agents `\add` and `\z`, its two *sides*. On the right are the calls that
//! build it, with `…` for each span:
//!
//! ```text
//! \add[y, y] { beta; } \z;     let ports = [b.wire("y", …)?, b.wire("y", …)?];
//!                              let add = b.side(AgentUse::new("add", …), &ports)?;
//!                              b.statement(ActionStatement::Beta, …)?;
//!                              let z = b.side(AgentUse::new("z", …), &[])?;
//!                              b.end_rule([add, z], …)?;
//! ```
//!
//! Agents, nodes, wires and variables are numbered in the order of the calls that first mention them.

mod actions;
mod directions;
mod expressions;
pub mod limits;
mod nets;
mod overlap;
mod pieces;
mod rules;
mod scope;
mod trees;
mod types;

pub use pieces::{ActionStatement, AgentUse, TypedExpr};

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::id::AgentId;
use super::span::{Checked, Span};
use super::system::{AMB, Agent, System};
use overlap::Overlaps;
use scope::NetScope;
use types::{TypeSolver, TypeVariable};

/// A system under construction. After an error it is of no further use.
pub struct SystemBuilder {
    system: System,
    /// Whether an agent has been declared, which makes every port of the system an input or an output.
    is_directed: bool,
    agent_ids: FxHashMap<String, AgentId>,
    /// The index of each string in [`System::names`].
    name_ids: FxHashMap<String, u32>,
    signatures: IndexVec<AgentId, AgentSignature>,
    types: TypeSolver,
    /// Finds rules that can never fire.
    overlaps: Overlaps,
    /// The rule or first net that is being built.
    scope: NetScope,
}

/// What the first mentions of an agent have fixed. Each later use is checked against it.
struct AgentSignature {
    /// The declaration or use that gave the agent its arity.
    span: Span,
    /// The types of the agent's data, and the use that gave their number. A declaration lists no data,
    /// so this is `None` until the first use.
    data: Option<(Vec<TypeVariable>, Span)>,
}

impl Default for SystemBuilder {
    /// A builder whose system has only the built-in agent [`AMB`].
    fn default() -> Self {
        Self {
            system: System {
                agents: index_vec![Agent::new("amb", 3)],
                rules: Vec::new(),
                nets: Vec::new(),
                commands: Vec::new(),
                names: Vec::new(),
                written: Default::default(),
            },
            is_directed: false,
            agent_ids: [("amb".to_owned(), AMB)].into_iter().collect(),
            name_ids: FxHashMap::default(),
            signatures: index_vec![AgentSignature {
                span: Span::default(),
                data: Some(Default::default()),
            }],
            types: TypeSolver::new(),
            overlaps: Overlaps::default(),
            scope: NetScope::default(),
        }
    }
}

impl SystemBuilder {
    /// Records that `text` is the source of all the rules so far.
    pub fn keep_text(&mut self, text: &str) {
        self.system.written.text = text.to_owned();
        self.system.written.count = self.system.rules.len();
    }

    /// Gives each agent the inferred types of its data, and returns the system.
    pub fn finish(mut self) -> Checked<System> {
        self.types.check_comparisons()?;
        for (agent, signature) in self.system.agents.iter_mut().zip(&self.signatures) {
            let types = signature.data.iter().flat_map(|(types, _)| types);
            agent.data = types.map(|&ty| self.types.solution(ty)).collect();
        }
        Ok(self.system)
    }
}

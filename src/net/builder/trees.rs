//! Builds wires, nodes and the sides of rules, and checks that all uses of an agent agree.
//!
//! A rule's *sides* are the two agents that it consumes. An agent's *data* are the values that it carries
//! besides its ports, and its *signature* is the arity and the types of data that its first mentions gave it.

use super::limits::{MAX_TREE_DEPTH, check_agent_count, check_width, tree_too_deep};
use super::pieces::AgentUse;
use super::scope::ScopedNode;
use super::{AgentSignature, SystemBuilder};
use crate::base::diagnostic::quoted;
use crate::net::action::ActionExpr;
use crate::net::id::AgentId;
use crate::net::span::{Checked, Span, error_at};
use crate::net::system::{AMB, Agent, Side, Tree};

impl SystemBuilder {
    /// One end of the wire with this name.
    pub fn wire(&mut self, name: &str, span: Span) -> Checked<Tree> {
        self.scope.wire(name, span)
    }

    /// A node with a tree on each auxiliary port.
    pub fn node(&mut self, agent: AgentUse, ports: &[Tree]) -> Checked<Tree> {
        let id = self.resolve(&agent, ports.len())?;
        let depth_through = |tree: &Tree| match *tree {
            Tree::Wire(_) => 1,
            Tree::Node(node) => 1 + self.scope.nodes[node].depth,
        };
        let depth = ports.iter().map(depth_through).max().unwrap_or(0);
        let AgentUse { data, span, .. } = agent;
        if depth > MAX_TREE_DEPTH {
            return Err(tree_too_deep(&span));
        }
        self.scope.nodes.push(ScopedNode { span, depth });
        let data = data.into_iter().map(|datum| datum.expr);
        Ok(self.scope.net.node(id, data, ports))
    }

    /// The next side of a rule. Its data come from [`bind`](Self::bind). The trees on its `ports` join
    /// the interface of the rule's body.
    pub fn side(&mut self, agent: AgentUse, ports: &[Tree]) -> Checked<Side> {
        let id = self.resolve(&agent, ports.len())?;
        if id == AMB {
            let message = "the rule of `\\amb` is built in";
            return Err(error_at(&agent.span, message, "it takes no other"));
        }
        self.scope.net.interface.extend(ports);
        Ok(side_of(id, agent.data.iter().map(|datum| &datum.expr)))
    }

    pub(super) fn add_agent(&mut self, agent: Agent, span: Span) -> Checked<AgentId> {
        // The new agent's id is also the number of agents besides `\amb`.
        let id = self.system.agents.next_idx();
        check_agent_count(id.index(), self.is_directed, &span)?;
        self.agent_ids.insert(agent.name.clone(), id);
        self.system.agents.push(agent);
        self.signatures.push(AgentSignature { span, data: None });
        Ok(id)
    }

    /// Finds or adds an agent, and checks this use of it, with `arity` ports, against its signature.
    fn resolve(&mut self, agent: &AgentUse, arity: usize) -> Checked<AgentId> {
        let AgentUse { name, data, span } = agent;
        check_width(data.len() + arity, span)?;
        let id = match self.agent_ids.get(*name) {
            Some(&AMB) if self.is_directed => {
                let message = "a system with directions has no `\\amb`";
                return Err(error_at(span, message, "it has two principal ports"));
            }
            Some(&id) => id,
            None if self.is_directed => {
                let message = format!("{} is not declared", quoted_agent(name));
                let label = "a system with directions declares every agent";
                return Err(error_at(span, message, label));
            }
            None => self.add_agent(Agent::new(name, arity), span.clone())?,
        };
        let mismatch = |wanted: String, found: usize, first_use: &Span| {
            let message = format!("{} has {wanted}", quoted_agent(name));
            let error = error_at(span, message, format!("{found} here"));
            match id {
                AMB => error,
                _ => error.at(first_use.clone(), wanted),
            }
        };
        let (wanted, signature) = (self.system.agents[id].arity, &mut self.signatures[id]);
        if arity != wanted {
            let wanted = counted(wanted, "auxiliary port", "auxiliary ports");
            return Err(mismatch(wanted, arity, &signature.span));
        }
        let own_types = || (data.iter().map(|datum| datum.ty).collect(), span.clone());
        let (types, first_use) = signature.data.get_or_insert_with(own_types);
        if data.len() != types.len() {
            let wanted = counted(types.len(), "datum", "data");
            return Err(mismatch(wanted, data.len(), first_use));
        }
        for (datum, &ty) in data.iter().zip(&*types) {
            self.types.unify(datum.ty, ty, &datum.span)?;
        }
        Ok(id)
    }
}

/// A side of a rule, from data that are all variables.
pub fn side_of<'a>(agent: AgentId, data: impl IntoIterator<Item = &'a ActionExpr>) -> Side {
    let variable = |datum: &ActionExpr| match *datum {
        ActionExpr::Variable(variable) => variable,
        _ => unreachable!("the data of a side are variables"),
    };
    let data = data.into_iter().map(variable).collect();
    Side { agent, data }
}

/// An agent's name for a message, with its backslash.
pub fn quoted_agent(name: &str) -> String {
    quoted(&format!("\\{name}"))
}

/// A number with its noun, such as "1 datum" or "2 data".
pub fn counted(number: usize, singular: &str, plural: &str) -> String {
    format!("{number} {}", if number == 1 { singular } else { plural })
}

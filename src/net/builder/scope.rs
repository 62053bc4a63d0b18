//! The one rule or first net that is being built, with its tables of wires and variables.

use index_vec::IndexVec;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::types::{TypeSolver, TypeVariable};
use crate::base::diagnostic::quoted;
use crate::net::action::Action;
use crate::net::id::{NodeId, VariableId, WireId};
use crate::net::span::{Checked, Span, error_at};
use crate::net::system::{Net, Tree};

#[derive(Default)]
pub struct NetScope {
    pub net: Net,
    /// The statements between the braces so far, if this is a rule.
    pub action: Action,
    pub nodes: IndexVec<NodeId, ScopedNode>,
    /// How many of a first net's nodes are known to hold only constants.
    pub constant_nodes: usize,
    /// A name's index is the id of its wire.
    wire_names: IndexSet<String, FxBuildHasher>,
    /// The span of each wire's first end, and of its second once that has come.
    wire_ends: IndexVec<WireId, (Span, Option<Span>)>,
    /// A name's index is the id of its variable.
    pub variable_names: IndexSet<String, FxBuildHasher>,
    pub variables: IndexVec<VariableId, ScopedVariable>,
}

/// What the checks need to know of a node, beyond what the net holds.
pub struct ScopedNode {
    pub span: Span,
    /// The nesting of parentheses in the node's tree, which is 0 if the node has no auxiliary port.
    pub depth: u32,
}

/// A variable of a rule. It may be mentioned before it is bound, as a datum of one of the rule's two agents
/// or by a `let`.
pub struct ScopedVariable {
    /// Its first mention.
    span: Span,
    pub ty: TypeVariable,
    pub is_bound: bool,
    /// Whether the action has read the variable, after which a `let` for it comes too late.
    pub is_read: bool,
}

impl NetScope {
    /// Adds an end of the wire with this name.
    pub fn wire(&mut self, name: &str, span: Span) -> Checked<Tree> {
        let Some(wire) = self.wire_names.get_index_of(name).map(WireId::new) else {
            self.wire_names.insert(name.to_owned());
            self.wire_ends.push((span, None));
            return Ok(self.net.wire());
        };
        let (first, second) = &mut self.wire_ends[wire];
        match second.replace(span.clone()) {
            None => Ok(Tree::Wire(wire)),
            Some(second) => {
                let message = format!("the wire {} has more than two ends", quoted(name));
                let error = error_at(&span, message, "a third");
                Err(error.at(first.clone(), "one").at(second, "another"))
            }
        }
    }

    /// The variable with this name. It is created, unbound, at its first mention.
    pub fn variable(&mut self, name: &str, span: &Span, types: &mut TypeSolver) -> VariableId {
        if let Some(index) = self.variable_names.get_index_of(name) {
            return VariableId::new(index);
        }
        self.variable_names.insert(name.to_owned());
        self.variables.push(ScopedVariable {
            span: span.clone(),
            ty: types.unknown(),
            is_bound: false,
            is_read: false,
        })
    }

    /// The wires that have only one end so far.
    pub fn loose_wires(&self) -> impl Iterator<Item = WireId> {
        let wires = self.wire_ends.iter_enumerated();
        wires.filter_map(|(wire, (_, second))| second.is_none().then_some(wire))
    }

    /// The `label` goes under a loose wire, and says why it is wrong here.
    pub fn check_no_loose_wires(&self, label: &str) -> Checked<()> {
        let Some(wire) = self.loose_wires().next() else {
            return Ok(());
        };
        let name = quoted(&self.wire_names[wire.index()]);
        let message = format!("the wire {name} has only one end");
        Err(error_at(&self.wire_ends[wire].0, message, label))
    }

    pub fn check_variables_are_bound(&self) -> Checked<()> {
        let Some(variable) = self.variables.position(|variable| !variable.is_bound) else {
            return Ok(());
        };
        let name = quoted(&self.variable_names[variable.index()]);
        let message = format!("the variable {name} is not bound");
        let label = "not a datum of a rule's agent, and not from a `let`";
        Err(error_at(&self.variables[variable].span, message, label))
    }

    /// The finished net, with the names of its wires.
    pub fn into_net(mut self) -> Net {
        self.net.wire_names = self.wire_names.into_iter().collect();
        self.net
    }
}

//! Whether the result of a net is the same in every order of reduction.
//!
//! It is, unless the system has `amb` or `print`, or a rule for two agents of one kind that tells
//! them apart by which is on the left. Rules with `left`, and draws of `random`, are left to be caught
//! at run time, as most nets that have them never come to depend on the order.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::action::{Expr, Operation};
use super::id::{AgentId, NodeId, VariableId};
use super::system::{AMB, Net, Port, Rule, System};
use super::wiring::connections;

impl System {
    pub fn is_confluent(&self) -> bool {
        let has_amb = |net: &Net| net.node_ids().any(|node| net.agent(node) == AMB);
        let bodies = self.rules.iter().map(|rule| &rule.body);
        !self.nets.iter().chain(bodies).any(has_amb)
            && self.rules.iter().all(|rule| rule.action.output.is_none())
            && self.lopsided_rule().is_none()
    }

    /// The first rule whose result depends on which of two equal agents is on the left.
    fn lopsided_rule(&self) -> Option<&Rule> {
        // For each agent, the data that are equal on both sides once its rules so far have failed.
        let mut settled: FxHashMap<AgentId, Vec<usize>> = FxHashMap::default();
        let mut rules = self.rules.iter();
        rules.find(|rule| {
            let [left, right] = rule.agents();
            if left != right || rule.action.left {
                return false;
            }
            let settled = settled.entry(left).or_default();
            let is_lopsided = !is_even(rule, settled.clone());
            use Operation::{Greater, Less, Unequal};
            let whole = (rule.action.guard.as_ref()).and_then(|guard| comparison(rule, guard));
            if let Some((Less | Greater | Unequal, datum)) = whole {
                settled.push(datum);
            }
            is_lopsided
        })
    }
}

/// The operation and the datum, if a test is between one datum of the two sides.
fn comparison(rule: &Rule, test: &Expr) -> Option<(Operation, usize)> {
    let Expr::Call(operation, operands) = test else {
        return None;
    };
    let [Expr::Variable(a), Expr::Variable(b)] = operands[..] else {
        return None;
    };
    let mut data = rule.sides[0].data.iter().zip(&rule.sides[1].data);
    let datum = data.position(|pair| pair == (&a, &b) || pair == (&b, &a))?;
    Some((*operation, datum))
}

/// Whether a rule fires only one way round, or does the same both ways. Some data are known `equal`.
fn is_even(rule: &Rule, mut equal: Vec<usize>) -> bool {
    use Operation::{And, AtLeast, AtMost, Equal, Greater, Less};
    let mut tests = Vec::from_iter(&rule.action.guard);
    while let Some(test) = tests.pop() {
        match (test, comparison(rule, test)) {
            (Expr::Call(And, operands), _) => tests.extend(operands),
            (_, Some((Less | Greater, _))) => return true,
            (_, Some((Equal | AtMost | AtLeast, datum))) => equal.push(datum),
            _ => {}
        }
    }
    let mut values = Values::default();
    let data = [false, true].map(|is_turned| values.of_nodes(rule, &equal, is_turned));
    is_its_own_mirror(&rule.body, &data)
}

/// Numbers values, so that two with one number are equal.
#[derive(Default)]
struct Values(FxHashMap<Value, usize>);

#[derive(PartialEq, Eq, Hash)]
enum Value {
    Constant(Expr),
    Datum {
        side: usize,
        index: usize,
    },
    Call(Operation, Vec<usize>),
    /// It equals no other.
    Unique(usize),
}

impl Values {
    fn number(&mut self, value: Value) -> usize {
        let next = self.0.len();
        *self.0.entry(value).or_insert(next)
    }

    /// The data of each node of a rule's body.
    fn of_nodes(
        &mut self,
        rule: &Rule,
        equal: &[usize],
        is_turned: bool,
    ) -> IndexVec<NodeId, Vec<usize>> {
        let mut variables: IndexVec<VariableId, _> = index_vec![0; rule.variables.len()];
        for (side, data) in rule.sides.iter().map(|side| &side.data).enumerate() {
            for (index, &variable) in data.iter().enumerate() {
                let side = usize::from(!equal.contains(&index) && (side == 1) != is_turned);
                variables[variable] = self.number(Value::Datum { side, index });
            }
        }
        for (variable, value) in &rule.action.lets {
            variables[*variable] = self.of(value, &variables);
        }
        let of_node = |node| {
            let data = rule.body.data(node).iter();
            data.map(|datum| self.of(datum, &variables)).collect()
        };
        rule.body.node_ids().map(of_node).collect()
    }

    fn of(&mut self, expr: &Expr, variables: &IndexVec<VariableId, usize>) -> usize {
        use Operation::{Add, Equal, Multiply, Random, Unequal};
        let value = match expr {
            Expr::Variable(variable) => return variables[*variable],
            Expr::Call(Random, _) => Value::Unique(self.0.len()),
            Expr::Call(operation, operands) => {
                let operands = operands.iter().map(|operand| self.of(operand, variables));
                let mut operands: Vec<usize> = operands.collect();
                if matches!(operation, Add | Multiply | Equal | Unequal) {
                    operands.sort_unstable();
                }
                Value::Call(*operation, operands)
            }
            _ => Value::Constant(expr.clone()),
        };
        self.number(value)
    }
}

/// Whether a body is the same net with the halves of its interface swapped, and its nodes' data
/// turned from the first of `data` to the second.
fn is_its_own_mirror(body: &Net, data: &[IndexVec<NodeId, Vec<usize>>; 2]) -> bool {
    let both_ways = |[a, b]: [Port; 2]| [(a, b), (b, a)];
    let peers: FxHashMap<Port, Port> = connections(body).into_iter().flat_map(both_ways).collect();
    let width = body.interface.len() as u32;
    let opposite = |index| (index + width / 2) % width;
    let mirrored = |index| [index, opposite(index)].map(Port::Interface);
    let mut pending: Vec<[Port; 2]> = (0..width).map(mirrored).collect();
    let mut images: IndexVec<NodeId, Option<NodeId>> = index_vec![None; body.nodes.len()];
    while let Some(ports) = pending.pop() {
        let (node, image) = match ports.map(|port| peers[&port]) {
            [Port::Interface(a), Port::Interface(b)] if b == opposite(a) => continue,
            [Port::Principal(a), Port::Principal(b)] => (a, b),
            [Port::Auxiliary(a, i), Port::Auxiliary(b, j)] if i == j => (a, b),
            _ => return false,
        };
        match images[node].replace(image) {
            Some(known) if known == image => continue,
            None if body.agent(node) == body.agent(image) => {}
            _ => return false,
        }
        pending.push([node, image].map(Port::Principal));
        let ports = 0..body.ports(node).len() as u32;
        pending.extend(ports.map(|port| [node, image].map(|it| Port::Auxiliary(it, port))));
    }
    // A node that the interface does not reach must be its own image.
    let mut nodes = body.node_ids();
    nodes.all(|node| data[0][node] == data[1][images[node].unwrap_or(node)])
}

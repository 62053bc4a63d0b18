//! A conservative test for confluence: whether a net has the same result in every order of reduction. Only
//! a confluent system may run on several threads.
//!
//! An interaction system is confluent unless it has `\amb` (the built-in agent of choice) or `print`, or an
//! asymmetric rule: one for two nodes of the same agent, whose result depends on which of them is taken for
//! the first side.
//!
//! In `\n_{a}[t] { … } \n_{b}[u];`, two nodes with the data `a` and `b` meet, and the trees `t` and `u` are
//! joined to what was on their ports:
//!
//! ```text
//! \n_{a}[x, y] {} \n_{b}[x, y];                         symmetric: its body is its own mirror image
//! \n_{a}[\first] {} \n_{b}[\second];                    asymmetric
//! \n_{a}[\more] { when a > b; } \n_{b}[\less];          symmetric: it fires only one way round
//! ```
//!
//! The mirror test is a graph isomorphism, with value numbering to compare data. Rules with `left`, which ask
//! which node is on the left of the equation, and uses of `random` are caught at run time instead, as most
//! nets that have them never depend on the order.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::action::{ActionExpr, Operation};
use super::id::{AgentId, NodeId, VariableId};
use super::system::{AMB, Net, Port, Rule, System};
use super::wiring::connections;

impl System {
    /// Whether the system is known to be confluent.
    pub fn is_confluent(&self) -> bool {
        let has_amb = |net: &Net| net.node_ids().any(|node| net.agent(node) == AMB);
        let bodies = self.rules.iter().map(|rule| &rule.body);
        !self.nets.iter().chain(bodies).any(has_amb)
            && self.rules.iter().all(|rule| rule.action.output.is_none())
            && self.asymmetric_rule().is_none()
    }

    /// The first rule that cannot be shown to be symmetric.
    fn asymmetric_rule(&self) -> Option<&Rule> {
        // For each agent, the indices of the data that must be equal on both sides for a later rule to be
        // reached. A guard is tried both ways round, so if `a < b` or `a != b` has failed, then `a == b`.
        let mut known_equal: FxHashMap<AgentId, Vec<usize>> = FxHashMap::default();
        let mut rules = self.rules.iter();
        rules.find(|rule| {
            let [left, right] = rule.agents();
            if left != right || rule.action.left {
                return false;
            }
            let known_equal = known_equal.entry(left).or_default();
            let is_asymmetric = !is_symmetric(rule, known_equal.clone());
            use Operation::{Greater, Less, Unequal};
            let whole = (rule.action.guard.as_ref()).and_then(|guard| comparison(rule, guard));
            if let Some((Less | Greater | Unequal, datum)) = whole {
                known_equal.push(datum);
            }
            is_asymmetric
        })
    }
}

/// If a test compares a datum of one side with the same datum of the other: its operation, and the datum's
/// index.
fn comparison(rule: &Rule, test: &ActionExpr) -> Option<(Operation, usize)> {
    let ActionExpr::Call(operation, operands) = test else {
        return None;
    };
    let [ActionExpr::Variable(a), ActionExpr::Variable(b)] = operands[..] else {
        return None;
    };
    let mut data = rule.sides[0].data.iter().zip(&rule.sides[1].data);
    let datum = data.position(|pair| pair == (&a, &b) || pair == (&b, &a))?;
    Some((*operation, datum))
}

/// Whether a rule fires only one way round, or does the same both ways. `equal` has the indices of the data
/// that are known to be equal on both sides.
fn is_symmetric(rule: &Rule, mut equal: Vec<usize>) -> bool {
    use Operation::{And, AtLeast, AtMost, Equal, Greater, Less};
    let mut tests = Vec::from_iter(&rule.action.guard);
    while let Some(test) = tests.pop() {
        match (test, comparison(rule, test)) {
            (ActionExpr::Call(And, operands), _) => tests.extend(operands),
            (_, Some((Less | Greater, _))) => return true,
            // Such a test holds both ways round only if the two data are equal.
            (_, Some((Equal | AtMost | AtLeast, datum))) => equal.push(datum),
            _ => {}
        }
    }
    let mut values = ValueNumbering::default();
    let data = [false, true].map(|is_swapped| values.of_nodes(rule, &equal, is_swapped));
    is_its_own_mirror(&rule.body, &data)
}

/// Value numbering: two expressions that get the same number have the same value.
#[derive(Default)]
struct ValueNumbering(FxHashMap<NumberedValue, usize>);

/// The key by which a value gets its number.
#[derive(PartialEq, Eq, Hash)]
enum NumberedValue {
    Constant(ActionExpr),
    /// A datum of one of the two nodes that meet.
    Datum {
        side: usize,
        index: usize,
    },
    /// An operation on the values with these numbers.
    Call(Operation, Vec<usize>),
    /// A random number, which equals no other value.
    Unique(usize),
}

impl ValueNumbering {
    fn number(&mut self, value: NumberedValue) -> usize {
        let next = self.0.len();
        *self.0.entry(value).or_insert(next)
    }

    /// The value numbers of the data of each node of a rule's body. `is_swapped` says whether the two nodes
    /// that meet are bound to the rule's sides the other way round.
    fn of_nodes(
        &mut self,
        rule: &Rule,
        equal: &[usize],
        is_swapped: bool,
    ) -> IndexVec<NodeId, Vec<usize>> {
        let mut variables: IndexVec<VariableId, _> = index_vec![0; rule.variables.len()];
        for (side, data) in rule.sides.iter().map(|side| &side.data).enumerate() {
            for (index, &variable) in data.iter().enumerate() {
                // A datum that is equal on both sides always counts as that of side 0.
                let side = usize::from(!equal.contains(&index) && (side == 1) != is_swapped);
                variables[variable] = self.number(NumberedValue::Datum { side, index });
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

    /// The value number of an expression, given those of the variables.
    fn of(&mut self, expr: &ActionExpr, variables: &IndexVec<VariableId, usize>) -> usize {
        use Operation::{Add, Equal, Multiply, Random, Unequal};
        let value = match expr {
            ActionExpr::Variable(variable) => return variables[*variable],
            ActionExpr::Call(Random, _) => NumberedValue::Unique(self.0.len()),
            ActionExpr::Call(operation, operands) => {
                let operands = operands.iter().map(|operand| self.of(operand, variables));
                let mut operands: Vec<usize> = operands.collect();
                // These are commutative.
                if matches!(operation, Add | Multiply | Equal | Unequal) {
                    operands.sort_unstable();
                }
                NumberedValue::Call(*operation, operands)
            }
            _ => NumberedValue::Constant(expr.clone()),
        };
        self.number(value)
    }
}

/// Whether a body is isomorphic to itself with the two halves of its interface swapped. `data` has the value
/// numbers of each node's data, first as the rule is written and then with its sides swapped.
///
/// Ports are ordered, so there is only one candidate for the isomorphism. A search from the interface
/// finds it.
fn is_its_own_mirror(body: &Net, data: &[IndexVec<NodeId, Vec<usize>>; 2]) -> bool {
    let both_ways = |[a, b]: [Port; 2]| [(a, b), (b, a)];
    let peers: FxHashMap<Port, Port> = connections(body).into_iter().flat_map(both_ways).collect();
    let width = body.interface.len() as u32;
    let opposite = |index| (index + width / 2) % width;
    let mirrored = |index| [index, opposite(index)].map(Port::Interface);
    // Pairs of a port and its mirror image, whose peers must be mirror images too.
    let mut stack: Vec<[Port; 2]> = (0..width).map(mirrored).collect();
    // The mirror image of each node that the search has reached.
    let mut images: IndexVec<NodeId, Option<NodeId>> = index_vec![None; body.nodes.len()];
    while let Some(ports) = stack.pop() {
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
        stack.push([node, image].map(Port::Principal));
        let ports = 0..body.ports(node).len() as u32;
        stack.extend(ports.map(|port| [node, image].map(|it| Port::Auxiliary(it, port))));
    }
    // A node that the interface does not reach must be its own image.
    let mut nodes = body.node_ids();
    nodes.all(|node| data[0][node] == data[1][images[node].unwrap_or(node)])
}

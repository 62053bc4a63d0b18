//! What every rule does, on either machine: its guard, its safepoint, its data and its cells.

use index_vec::{IndexVec, index_vec};

use super::blueprint::{Blueprint, Operand};
use super::layout::{Layout, address_of, constant, make_number};
use super::random;
use crate::contract::abi::{Exit, net, readback, token};
use crate::ir::{Builder, Expr, FunctionId, Hint, Op, Safepoint};
use crate::net::action::{self, Operation, Output};
use crate::net::id::{AgentId, NodeId, VariableId};
use crate::net::print::notation;
use crate::net::system::{AMB, Form, Rule, System};

/// A rule whose [`size`] is more than this is built from a blueprint.
const LARGEST_AS_CODE: usize = 128;
/// A step holds about this many operations of a large rule, or tries rules of this size in all.
const STEP_SIZE: usize = 256;
/// The words of a step for two agents.
const WORDS: [Expr; 2] = [Expr::Param(0), Expr::Param(1)];

/// In a directed system, the address of the number of abstractions around what is being read.
pub fn depth(b: &Builder) -> Expr {
    b.scratch(crate::contract::abi::scratch::DEPTH)
}

/// A rule that is being written.
#[derive(Clone)]
pub struct Firing<'a> {
    system: &'a System,
    layouts: &'a IndexVec<AgentId, Layout>,
    pub rule: &'a Rule,
    /// The words of its two sides.
    pub words: [Expr; 2],
    variables: IndexVec<VariableId, Option<Variable>>,
    safepoint: Option<u64>,
    /// Cells that are no longer needed, with their sizes.
    spare: Vec<(Expr, usize)>,
}

/// Where a variable's value is.
#[derive(Clone)]
enum Variable {
    Local(Expr),
    /// In the image, where it lasts from step to step.
    Stored(Operand),
}

/// The nodes of a large rule, with their data worked out and nothing on their ports.
pub struct Large {
    pub blueprint: Blueprint,
    /// The address of each node, or what takes the place of one.
    pub nodes: IndexVec<NodeId, Operand>,
}

fn operations(rule: &Rule) -> usize {
    rule.expressions().map(action::Expr::operations).sum()
}

/// How much code a rule would take: its nodes with their ports and data, and its operations.
pub fn size(rule: &Rule) -> usize {
    let body = &rule.body;
    let nodes: usize = body.node_ids().map(|node| 1 + body.ports(node).len()).sum();
    nodes + body.all_data().len() + rule.action.lets.len() + operations(rule)
}

pub fn is_large(rule: &Rule) -> bool {
    size(rule) > LARGEST_AS_CODE
}

/// Cuts a list into runs whose weights are about [`STEP_SIZE`].
fn runs<T>(items: &[T], weight: impl Fn(&T) -> usize) -> Vec<&[T]> {
    let mut total = 0;
    let ends_run = |item: &T| {
        total += weight(item);
        let is_full = total >= STEP_SIZE;
        total *= usize::from(!is_full);
        is_full
    };
    items.split_inclusive(ends_run).collect()
}

/// Ends a step by passing its words to a new one, which is yet to be defined.
fn jump_to_sequel(b: &mut Builder, name: &str) -> FunctionId {
    b.jump_to_sequel(format!("{name}-more"), &WORDS)
}

/// Ends a step of two words by trying rules in order, each with the words of its sides. `body` ends
/// the step for one that fires, and `otherwise` if none does. Either may be called in a later step
/// with the same two words, so neither may use a local of the caller's.
pub fn try_rules<'a>(
    b: &mut Builder,
    system: &'a System,
    layouts: &'a IndexVec<AgentId, Layout>,
    rules: impl IntoIterator<Item = (&'a Rule, [Expr; 2])>,
    body: impl Fn(&mut Builder, &mut Firing, Option<Large>),
    otherwise: impl Fn(&mut Builder),
) {
    let rules: Vec<_> = rules.into_iter().collect();
    let runs = runs(&rules, |(rule, _)| 8 + size(rule));
    // Gives the step for the next run, if one is needed.
    let try_run = |b: &mut Builder, index: usize| {
        for (rule, words) in runs.get(index).copied().unwrap_or_default() {
            let mut firing = Firing::new(b, system, layouts, rule, words.clone());
            let Some(guard) = &rule.action.guard else {
                firing.fire(b, &body);
                return None;
            };
            let guard = firing.evaluate(b, guard);
            b.when(guard, Hint::Even, |b| firing.fire(b, &body));
        }
        let sequel = runs
            .get(index + 1)
            .map(|run| jump_to_sequel(b, &run[0].0.name));
        if sequel.is_none() {
            otherwise(b);
        }
        sequel
    };
    let (mut sequel, mut index) = (try_run(b, 0), 0);
    while let Some(step) = sequel {
        index += 1;
        b.assembler.define(step, |b, _| sequel = try_run(b, index));
    }
}

impl<'a> Firing<'a> {
    fn new(
        b: &mut Builder,
        system: &'a System,
        layouts: &'a IndexVec<AgentId, Layout>,
        rule: &'a Rule,
        words: [Expr; 2],
    ) -> Self {
        let data = [0, 1].map(|side| {
            let (layout, count) = (layouts[rule.sides[side].agent], rule.sides[side].data.len());
            Vec::from_iter((0..count).map(|index| layout.datum(b, &words[side], index)))
        });
        Self {
            words,
            ..Self::with_data(system, layouts, rule, data)
        }
    }

    /// For a rule whose sides have no words. It can only evaluate.
    pub fn with_data(
        system: &'a System,
        layouts: &'a IndexVec<AgentId, Layout>,
        rule: &'a Rule,
        data: [Vec<Expr>; 2],
    ) -> Self {
        let mut variables: IndexVec<VariableId, _> = index_vec![None; rule.variables.len()];
        let bound = rule.sides.iter().flat_map(|side| &side.data);
        for (&variable, datum) in bound.zip(data.concat()) {
            variables[variable] = Some(Variable::Local(datum));
        }
        Self {
            system,
            layouts,
            rule,
            words: WORDS,
            variables,
            safepoint: None,
            spare: Vec::new(),
        }
    }

    /// Whether the guard of another rule holds for agents with these data. It cannot fail.
    pub fn guard_of(&self, b: &mut Builder, rule: &'a Rule, data: [Vec<Expr>; 2]) -> Expr {
        let mut other = Self::with_data(self.system, self.layouts, rule, data);
        (rule.action.guard.as_ref()).map_or(Expr::Const(1), |guard| other.evaluate(b, guard))
    }

    pub fn evaluate_lets(&mut self, b: &mut Builder) {
        for (variable, value) in &self.rule.action.lets {
            self.variables[*variable] = Some(Variable::Local(self.evaluate(b, value)));
        }
    }

    fn fire(&mut self, b: &mut Builder, body: impl Fn(&mut Builder, &mut Firing, Option<Large>)) {
        self.safepoint = Some(b.tick(self.describe()));
        if is_large(self.rule) {
            return self.fire_large(b, body);
        }
        self.evaluate_lets(b);
        body(b, self, None);
    }

    /// Works out a large rule's `let`s and data in a chain of small steps, and `body` in the last.
    fn fire_large(
        &mut self,
        b: &mut Builder,
        body: impl Fn(&mut Builder, &mut Firing, Option<Large>),
    ) {
        let rule = self.rule;
        for variable in self.variables.iter_mut().flatten() {
            if let Variable::Local(value) = variable {
                *variable = Variable::Stored(Operand::holding(b, value));
            }
        }
        let mut pending = Vec::new();
        for (variable, value) in &rule.action.lets {
            let operand = Operand::new(b);
            pending.push((operand, value));
            self.variables[*variable] = Some(Variable::Stored(operand));
        }
        let prints = matches!(rule.action.output, Some(Output::Print(_)));
        let large = (rule.form == Form::Pair && !prints).then(|| {
            let mut blueprint = Blueprint::new(b);
            let nodes = self.draw_nodes(b, &mut blueprint, &mut pending);
            Large { blueprint, nodes }
        });
        let mut step = jump_to_sequel(b, &rule.name);
        for run in runs(&pending, |(_, expr)| 4 + 4 * expr.operations()) {
            b.assembler.define(step, |b, _| {
                for (operand, expr) in run {
                    let value = self.evaluate(b, expr);
                    operand.set(b, &value);
                }
                step = jump_to_sequel(b, &rule.name);
            });
        }
        b.assembler.define(step, |b, _| body(b, self, large));
    }

    /// Adds the body's nodes to a blueprint, and the data that take computing to `pending`. An `amb`
    /// is left to its machine.
    fn draw_nodes(
        &self,
        b: &mut Builder,
        blueprint: &mut Blueprint,
        pending: &mut Vec<(Operand, &'a action::Expr)>,
    ) -> IndexVec<NodeId, Operand> {
        let (net, mut nodes) = (&self.rule.body, IndexVec::new());
        for node in net.node_ids() {
            let operand = |datum: &'a action::Expr| {
                if let action::Expr::Variable(variable) = *datum
                    && let Some(Variable::Stored(operand)) = self.variables[variable]
                {
                    return operand;
                }
                let compute = || {
                    let operand = Operand::new(b);
                    pending.push((operand, datum));
                    operand
                };
                constant(datum).map_or_else(compute, |word| blueprint.constant(word))
            };
            let data: Vec<Operand> = net.data(node).iter().map(operand).collect();
            nodes.push(match net.agent(node) {
                AMB => blueprint.constant(0),
                agent => blueprint.node(b, self.layouts[agent], &data),
            });
        }
        nodes
    }

    /// The result's arrival at the interface is no interaction.
    fn describe(&self) -> Safepoint {
        match self.rule.action.output {
            Some(Output::Print(_)) => Safepoint::default(),
            _ if self.rule.action.silent => Safepoint::default(),
            _ => Safepoint {
                rule: Some(self.rule.name.clone()),
                chained: Vec::new(),
                notation: notation(self.system, self.rule),
                betas: self.rule.action.beta.into(),
            },
        }
    }

    pub fn layout(&self, side: usize) -> Layout {
        self.layouts[self.rule.sides[side].agent]
    }

    /// The address of a side's cell.
    pub fn cell(&self, side: usize) -> Expr {
        address_of(&self.words[side])
    }

    /// Gives up a side's cell, whose ports have been read.
    pub fn consume(&mut self, side: usize) {
        self.spare(self.cell(side), self.layout(side).size);
    }

    /// Gives up a cell.
    pub fn spare(&mut self, cell: Expr, size: usize) {
        self.spare.extend((size > 0).then_some((cell, size)));
    }

    /// A cell: one that the rule has consumed, if it can.
    pub fn allocate(&mut self, b: &mut Builder, size: usize) -> Expr {
        match self.spare.iter().position(|spare| spare.1 == size) {
            Some(index) => self.spare.remove(index).0,
            None => b.allocate(size as u64),
        }
    }

    /// Frees the consumed cells that have found no new use.
    pub fn free_spare(&mut self, b: &mut Builder) {
        for (cell, size) in self.spare.drain(..) {
            b.free(&cell, size as u64);
        }
    }

    /// Makes a node of the body, with nothing on its ports. Gives its address, or what takes the
    /// place of one.
    pub fn build(&mut self, b: &mut Builder, node: NodeId) -> Expr {
        let layout = self.layouts[self.rule.body.agent(node)];
        if layout.size == 0 {
            let datum = self.rule.body.data(node).first();
            return datum.map_or(Expr::Const(0), |datum| self.evaluate(b, datum));
        }
        if layout.is_number {
            let value = self.evaluate(b, &self.rule.body.data(node)[0]);
            return make_number(b, layout, &value);
        }
        let cell = self.allocate(b, layout.size);
        self.store_data(b, node, &cell);
        cell
    }

    /// Writes the data of a node of the body into a cell.
    pub fn store_data(&mut self, b: &mut Builder, node: NodeId, cell: &Expr) {
        let first = self.layouts[self.rule.body.agent(node)].ports;
        for (index, datum) in self.rule.body.data(node).iter().enumerate() {
            let value = self.evaluate(b, datum);
            b.store(cell.word(first + index), value);
        }
    }

    pub fn evaluate(&mut self, b: &mut Builder, expr: &action::Expr) -> Expr {
        let (operation, operands) = match expr {
            action::Expr::Integer(value) => return Expr::Const(*value as u64),
            action::Expr::Name(name) => return Expr::Const(u64::from(*name)),
            action::Expr::Variable(variable) => {
                let value = self.variables[*variable].clone();
                return match value.expect("a variable is bound before it is used") {
                    Variable::Local(value) => value,
                    Variable::Stored(operand) => operand.get(b),
                };
            }
            action::Expr::Call(operation, operands) => (*operation, &operands[..]),
        };
        if let Operation::And | Operation::Or = operation {
            let first = self.evaluate(b, &operands[0]);
            let result = b.copy(first.differs(0));
            let undecided = result.equals(u64::from(operation == Operation::And));
            b.when(undecided, Hint::Even, |b| {
                let second = self.evaluate(b, &operands[1]);
                b.set(&result, second.differs(0));
            });
            return result;
        }
        let mut values = operands.iter().map(|operand| self.evaluate(b, operand));
        let [x, y] = std::array::from_fn(|_| values.next().unwrap_or(Expr::Const(0)));
        let value = self.apply(b, operation, x, y);
        b.copy(value)
    }

    fn apply(&mut self, b: &mut Builder, operation: Operation, x: Expr, y: Expr) -> Expr {
        match operation {
            Operation::And | Operation::Or => unreachable!("they do not evaluate both operands"),
            Operation::Equal => x.equals(y),
            Operation::Unequal => x.differs(y),
            Operation::Less => x.binary(Op::Less, y),
            Operation::Greater => y.binary(Op::Less, x),
            Operation::AtMost => y.binary(Op::Less, x).equals(0),
            Operation::AtLeast => x.binary(Op::Less, y).equals(0),
            Operation::Not => x.equals(0),
            Operation::Add => self.checked(b, [Op::Add, Op::AddOverflows], x, y),
            Operation::Subtract => self.checked(b, [Op::Sub, Op::SubOverflows], x, y),
            Operation::Multiply => self.checked(b, [Op::Mul, Op::MulOverflows], x, y),
            Operation::Negate => self.apply(b, Operation::Subtract, Expr::Const(0), x),
            Operation::Divide => self.divide(b, Op::Div, x, y),
            Operation::Remainder => self.divide(b, Op::Rem, x, y),
            Operation::Random => {
                let drawn = random::draw(b);
                self.divide(b, Op::Rem, drawn, x)
            }
            Operation::Stage => b.load(Expr::Image(8 * net::STAGE)),
            Operation::Hole => Expr::Const(0),
            Operation::Free => x << token::SHIFT | token::FREE,
            Operation::Fresh if self.system.is_directed() => {
                b.load(depth(b)) << token::SHIFT | token::BOUND
            }
            Operation::Fresh => self.pair(b, readback::VARIABLE, [x, y]),
            Operation::Abstraction => self.pair(b, readback::ABSTRACTION, [x, y]),
            Operation::Application => self.pair(b, readback::APPLICATION, [x, y]),
            Operation::Plug => self.pair(b, readback::PLUG, [x, y]),
        }
    }

    /// A read-back term or context.
    fn pair(&mut self, b: &mut Builder, kind: u64, [first, second]: [Expr; 2]) -> Expr {
        let cell = self.allocate(b, 2);
        b.store(&cell, first);
        b.store(cell.word(1), second);
        cell + kind
    }

    fn checked(&self, b: &mut Builder, [op, test]: [Op; 2], x: Expr, y: Expr) -> Expr {
        self.fail_if(b, x.clone().binary(test, &y), Exit::Overflow);
        x.binary(op, y)
    }

    fn divide(&self, b: &mut Builder, op: Op, x: Expr, y: Expr) -> Expr {
        let divisor = b.copy(y);
        self.fail_if(b, divisor.equals(0), Exit::DivisionByZero);
        let overflows = x.equals(i64::MIN as u64) & divisor.equals(u64::MAX);
        match op {
            Op::Div => self.fail_if(b, overflows, Exit::Overflow),
            _ => b.when(overflows, Hint::Cold, |b| b.set(&divisor, 1)),
        }
        x.binary(op, divisor)
    }

    /// The failure names the rule by its safepoint, which a guard has yet to pass.
    fn fail_if(&self, b: &mut Builder, condition: Expr, exit: Exit) {
        b.when(condition, Hint::Cold, |b| {
            let safepoint = self.safepoint.unwrap_or_else(|| b.tick(self.describe()));
            b.leave(exit, &[safepoint.into()]);
        });
    }
}

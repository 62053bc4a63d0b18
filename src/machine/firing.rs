//! The part of a rule's step that is the same on both machines.
//!
//! [`try_rules`] tests the guards of a pair's rules in order. For the rule that fires, it passes the
//! safepoint and evaluates the `let`s, and then calls back the machine, which alone knows how to wire the
//! body. The machine gets a [`Firing`], with which it evaluates the rule's expressions and obtains cells.
//!
//! A back end is slow on large functions. So a long list of guards or of `let`s is spread over several
//! steps, each a **sequel** of the one before, and a large body becomes a [blueprint](super::blueprint).
//!
//! A rule's *sides* are the two nodes that it consumes, numbered 0 and 1, and its *body* is the net that
//! replaces them. A node's *payload* is the part of its word above the tag: see [`layout`](super::layout).

use index_vec::{IndexVec, index_vec};

use super::blueprint::{Blueprint, RowOperand};
use super::layout::{AgentLayout, address_of, constant, make_number};
use super::random;
use crate::contract::abi::{Exit, net, readback, token};
use crate::ir::{Builder, Expr, FunctionId, Hint, Op, Safepoint, SafepointId};
use crate::net::action::{self, ActionOutput, Operation};
use crate::net::id::{AgentId, NodeId, VariableId};
use crate::net::print::notation;
use crate::net::system::{AMB, Rule, RuleForm, System};

/// The greatest [`size`] of a rule that gets code for each node. It is a round number that rules written by
/// hand stay under. A higher one costs compile time, and a lower one makes more rules slow.
const LARGEST_AS_CODE: usize = 128;
/// The weight at which a step ends and its sequel begins, in the units of [`size`]. It is a round guess:
/// larger steps compile more slowly, and smaller ones add jumps.
const STEP_SIZE: usize = 256;
/// The weight of the code that every rule has, such as its safepoint, on top of its [`size`]. It is a rough
/// estimate, which only moves the ends of steps.
const RULE_WEIGHT: usize = 8;
/// The weight of an operation of a large rule, with its loads and checks, and of the store of a result. It
/// is a rough estimate too.
const OPERATION_WEIGHT: usize = 4;
/// The parameters of a pair's step, which are the words of its two nodes.
const WORDS: [Expr; 2] = [Expr::Param(0), Expr::Param(1)];

/// In a directed system, the address of the counter of abstractions around the term being read back.
pub fn depth(b: &Builder) -> Expr {
    b.scratch(crate::contract::abi::scratch::DEPTH)
}

/// The compiler's state for one rule, while it emits the code that fires the rule.
#[derive(Clone)]
pub struct Firing<'a> {
    system: &'a System,
    layouts: &'a IndexVec<AgentId, AgentLayout>,
    pub rule: &'a Rule,
    /// The words of its two sides.
    pub words: [Expr; 2],
    /// Where the value of each of the rule's variables is, once it has one.
    variables: IndexVec<VariableId, Option<VariablePlace>>,
    /// The rule's safepoint, once the code has passed it.
    safepoint: Option<SafepointId>,
    /// The spare cells: those of consumed nodes, which the step reuses or else frees. Each is an address and
    /// a size in words.
    spare: Vec<(Expr, usize)>,
}

/// Where a variable's value is.
#[derive(Clone)]
enum VariablePlace {
    /// In a local of the step.
    Local(Expr),
    /// In memory, where a sequel can read it.
    Stored(RowOperand),
}

/// The nodes of a large rule, with their data computed and nothing on their ports yet.
pub struct LargeBody {
    pub blueprint: Blueprint,
    /// The payload of each node.
    pub nodes: IndexVec<NodeId, RowOperand>,
}

fn operations(rule: &Rule) -> usize {
    rule.expressions().map(action::ActionExpr::operations).sum()
}

/// An estimate of a rule's code: the number of its nodes, ports, data, `let`s and operations.
pub fn size(rule: &Rule) -> usize {
    let body = &rule.body;
    let nodes: usize = body.node_ids().map(|node| 1 + body.ports(node).len()).sum();
    nodes + body.all_data().len() + rule.action.lets.len() + operations(rule)
}

/// Whether a rule's body is built from a blueprint.
pub fn is_large(rule: &Rule) -> bool {
    size(rule) > LARGEST_AS_CODE
}

/// Cuts a list into chunks, each of which ends when its weight reaches [`STEP_SIZE`].
fn chunks<T>(items: &[T], weight: impl Fn(&T) -> usize) -> Vec<&[T]> {
    let mut total = 0;
    let ends_chunk = |item: &T| {
        total += weight(item);
        let is_full = total >= STEP_SIZE;
        // The next chunk starts again from 0.
        total *= usize::from(!is_full);
        is_full
    };
    items.split_inclusive(ends_chunk).collect()
}

/// Ends a step by passing its two words to a sequel. Returns the sequel, for the caller to define.
fn jump_to_sequel(b: &mut Builder, name: &str) -> FunctionId {
    b.jump_to_sequel(format!("{name}-more"), &WORDS)
}

/// Ends a pair's step by trying `rules` in order. Each comes with the words of its two sides.
///
/// `body` ends the step for a rule that fires, and gets the nodes of a large one. `otherwise` ends the step
/// if no guard holds. Either may be called for a sequel, so they may use the step's two parameters but none
/// of its locals.
pub fn try_rules<'a>(
    b: &mut Builder,
    system: &'a System,
    layouts: &'a IndexVec<AgentId, AgentLayout>,
    rules: impl IntoIterator<Item = (&'a Rule, [Expr; 2])>,
    body: impl Fn(&mut Builder, &mut Firing, Option<LargeBody>),
    otherwise: impl Fn(&mut Builder),
) {
    let rules: Vec<_> = rules.into_iter().collect();
    let chunks = chunks(&rules, |(rule, _)| RULE_WEIGHT + size(rule));
    // Emits the tests of one chunk, and returns the sequel for the next chunk if one is needed.
    let try_chunk = |b: &mut Builder, index: usize| {
        for (rule, words) in chunks.get(index).copied().unwrap_or_default() {
            let mut firing = Firing::new(b, system, layouts, rule, words.clone());
            let Some(guard) = &rule.action.guard else {
                firing.fire(b, &body);
                return None;
            };
            let guard = firing.evaluate(b, guard);
            b.when(guard, Hint::Even, |b| firing.fire(b, &body));
        }
        let sequel = chunks
            .get(index + 1)
            .map(|chunk| jump_to_sequel(b, &chunk[0].0.name));
        if sequel.is_none() {
            otherwise(b);
        }
        sequel
    };
    let (mut sequel, mut index) = (try_chunk(b, 0), 0);
    while let Some(step) = sequel {
        index += 1;
        b.assembler
            .define(step, |b, _| sequel = try_chunk(b, index));
    }
}

impl<'a> Firing<'a> {
    /// Loads the data of the two sides, and binds the rule's variables to them.
    fn new(
        b: &mut Builder,
        system: &'a System,
        layouts: &'a IndexVec<AgentId, AgentLayout>,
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

    /// For a fused rule, whose sides are known only by their data and may have no cells. The result can
    /// evaluate expressions, but its `words` mean nothing.
    pub fn with_data(
        system: &'a System,
        layouts: &'a IndexVec<AgentId, AgentLayout>,
        rule: &'a Rule,
        data: [Vec<Expr>; 2],
    ) -> Self {
        let mut variables: IndexVec<VariableId, _> = index_vec![None; rule.variables.len()];
        let bound = rule.sides.iter().flat_map(|side| &side.data);
        for (&variable, datum) in bound.zip(data.concat()) {
            variables[variable] = Some(VariablePlace::Local(datum));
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

    /// Evaluates the guard of another rule on sides with these data. The result is 1 if it has no guard. The
    /// guard must be unable to fail, as a failure is reported by the rule's safepoint, and a fused rule
    /// passes none.
    pub fn guard_of(&self, b: &mut Builder, rule: &'a Rule, data: [Vec<Expr>; 2]) -> Expr {
        let mut other = Self::with_data(self.system, self.layouts, rule, data);
        (rule.action.guard.as_ref()).map_or(Expr::Const(1), |guard| other.evaluate(b, guard))
    }

    pub fn evaluate_lets(&mut self, b: &mut Builder) {
        for (variable, value) in &self.rule.action.lets {
            self.variables[*variable] = Some(VariablePlace::Local(self.evaluate(b, value)));
        }
    }

    /// Passes the rule's safepoint, evaluates its `let`s, and has `body` end the step.
    fn fire(
        &mut self,
        b: &mut Builder,
        body: impl Fn(&mut Builder, &mut Firing, Option<LargeBody>),
    ) {
        self.safepoint = Some(b.pass_safepoint(self.describe_safepoint()));
        if is_large(self.rule) {
            return self.fire_large(b, body);
        }
        self.evaluate_lets(b);
        body(b, self, None);
    }

    /// Computes a large rule's `let`s and data in a series of sequels, and calls `body` in the last.
    fn fire_large(
        &mut self,
        b: &mut Builder,
        body: impl Fn(&mut Builder, &mut Firing, Option<LargeBody>),
    ) {
        let rule = self.rule;
        // A sequel cannot see this step's locals, so the sides' data move to memory first.
        for variable in self.variables.iter_mut().flatten() {
            if let VariablePlace::Local(value) = variable {
                *variable = VariablePlace::Stored(RowOperand::holding(b, value));
            }
        }
        let mut to_compute = Vec::new();
        for (variable, value) in &rule.action.lets {
            let operand = RowOperand::new(b);
            to_compute.push((operand, value));
            self.variables[*variable] = Some(VariablePlace::Stored(operand));
        }
        let prints = matches!(rule.action.output, Some(ActionOutput::Print(_)));
        let large = (rule.form == RuleForm::Pair && !prints).then(|| {
            let mut blueprint = Blueprint::new(b);
            let nodes = self.add_nodes(b, &mut blueprint, &mut to_compute);
            LargeBody { blueprint, nodes }
        });
        let mut step = jump_to_sequel(b, &rule.name);
        for chunk in chunks(&to_compute, |(_, expr)| {
            OPERATION_WEIGHT * (1 + expr.operations())
        }) {
            b.assembler.define(step, |b, _| {
                for (operand, expr) in chunk {
                    let value = self.evaluate(b, expr);
                    operand.set(b, &value);
                }
                step = jump_to_sequel(b, &rule.name);
            });
        }
        b.assembler.define(step, |b, _| body(b, self, large));
    }

    /// Adds the body's nodes to a blueprint, and returns their payloads. Each datum that needs code is
    /// added to `to_compute`, with the operand that is to receive it. An `amb` (the built-in agent of choice)
    /// gets the placeholder 0, as the fair machine allocates each itself.
    fn add_nodes(
        &self,
        b: &mut Builder,
        blueprint: &mut Blueprint,
        to_compute: &mut Vec<(RowOperand, &'a action::ActionExpr)>,
    ) -> IndexVec<NodeId, RowOperand> {
        let (net, mut nodes) = (&self.rule.body, IndexVec::new());
        for node in net.node_ids() {
            let operand = |datum: &'a action::ActionExpr| {
                if let action::ActionExpr::Variable(variable) = *datum
                    && let Some(VariablePlace::Stored(operand)) = self.variables[variable]
                {
                    return operand;
                }
                let compute = || {
                    let operand = RowOperand::new(b);
                    to_compute.push((operand, datum));
                    operand
                };
                constant(datum).map_or_else(compute, |word| blueprint.constant(word))
            };
            let data: Vec<RowOperand> = net.data(node).iter().map(operand).collect();
            nodes.push(match net.agent(node) {
                AMB => blueprint.constant(0),
                agent => blueprint.node(b, self.layouts[agent], &data),
            });
        }
        nodes
    }

    /// What `--stats` and `--trace` say of the rule. A `print` or a silent rule is no interaction.
    fn describe_safepoint(&self) -> Safepoint {
        match self.rule.action.output {
            Some(ActionOutput::Print(_)) => Safepoint::default(),
            _ if self.rule.action.silent => Safepoint::default(),
            _ => Safepoint {
                rule: Some(self.rule.name.clone()),
                fused: Vec::new(),
                notation: notation(self.system, self.rule),
                betas: self.rule.action.beta.into(),
            },
        }
    }

    pub fn layout(&self, side: usize) -> AgentLayout {
        self.layouts[self.rule.sides[side].agent]
    }

    /// The address of a side's cell.
    pub fn cell(&self, side: usize) -> Expr {
        address_of(&self.words[side])
    }

    /// Makes a side's cell spare. Its ports must have been read.
    pub fn consume(&mut self, side: usize) {
        self.spare(self.cell(side), self.layout(side).size);
    }

    /// Makes a cell spare, unless its size of 0 says that there is none.
    pub fn spare(&mut self, cell: Expr, size: usize) {
        self.spare.extend((size > 0).then_some((cell, size)));
    }

    /// Returns a spare cell of this size if there is one, and otherwise a new cell.
    pub fn allocate(&mut self, b: &mut Builder, size: usize) -> Expr {
        match self.spare.iter().position(|spare| spare.1 == size) {
            Some(index) => self.spare.remove(index).0,
            None => b.allocate(size as u64),
        }
    }

    /// Frees the spare cells that were not reused.
    pub fn free_spare(&mut self, b: &mut Builder) {
        for (cell, size) in self.spare.drain(..) {
            b.free(&cell, size as u64);
        }
    }

    /// Makes a node of the body, with nothing on its ports yet, and returns its payload.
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

    /// Compiles an expression of the rule language. `&&` and `||` short-circuit.
    pub fn evaluate(&mut self, b: &mut Builder, expr: &action::ActionExpr) -> Expr {
        let (operation, operands) = match expr {
            action::ActionExpr::Integer(value) => return Expr::Const(*value as u64),
            action::ActionExpr::Name(name) => return Expr::Const(u64::from(*name)),
            action::ActionExpr::Variable(variable) => {
                let value = self.variables[*variable].clone();
                return match value.expect("a variable is bound before it is used") {
                    VariablePlace::Local(value) => value,
                    VariablePlace::Stored(operand) => operand.get(b),
                };
            }
            action::ActionExpr::Call(operation, operands) => (*operation, &operands[..]),
        };
        if let Operation::And | Operation::Or = operation {
            let first = self.evaluate(b, &operands[0]);
            let result = b.copy(first.differs(0));
            // `&&` needs its second operand if the first is true, and `||` if it is false.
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

    /// Compiles one operation. An operand that it does not have is 0.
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
            Operation::Stage => b.load(Expr::Image(8 * net::NET_INDEX)),
            // The empty context is 0. A free variable is stored as its token.
            Operation::Hole => Expr::Const(0),
            Operation::Free => x << token::SHIFT | token::FREE,
            Operation::Fresh if self.system.is_directed() => {
                b.load(depth(b)) << token::SHIFT | token::BOUND
            }
            Operation::Fresh => self.readback_cell(b, readback::VARIABLE, [x, y]),
            Operation::Abstraction => self.readback_cell(b, readback::ABSTRACTION, [x, y]),
            Operation::Application => self.readback_cell(b, readback::APPLICATION, [x, y]),
            Operation::Plug => self.readback_cell(b, readback::PLUG, [x, y]),
        }
    }

    /// Allocates a term or a context for read-back. `kind` goes into the low bits of its address.
    fn readback_cell(&mut self, b: &mut Builder, kind: u64, [first, second]: [Expr; 2]) -> Expr {
        let cell = self.allocate(b, 2);
        b.store(&cell, first);
        b.store(cell.word(1), second);
        cell + kind
    }

    /// Applies `op`, after failing if `test` says that it overflows.
    fn checked(&self, b: &mut Builder, [op, test]: [Op; 2], x: Expr, y: Expr) -> Expr {
        self.fail_if(b, x.clone().binary(test, &y), Exit::Overflow);
        x.binary(op, y)
    }

    /// Applies `Div` or `Rem`. Dividing the least integer by -1 overflows. The remainder is 0, but
    /// processors trap on it too, so it is computed with a divisor of 1.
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

    /// Ends the run if the condition holds. The runtime names the failing rule by its safepoint, so a
    /// failure in a guard, which comes before the rule's safepoint, passes one of its own.
    fn fail_if(&self, b: &mut Builder, condition: Expr, exit: Exit) {
        b.when(condition, Hint::Cold, |b| {
            let safepoint = self
                .safepoint
                .unwrap_or_else(|| b.pass_safepoint(self.describe_safepoint()));
            b.leave(exit, &[u64::from(safepoint.raw()).into()]);
        });
    }
}

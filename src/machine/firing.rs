//! What every rule does, on either machine: its guard, its event, its data and its cells.

use super::layout::{Layout, address_of};
use crate::contract::abi::{Exit, readback, token};
use crate::ir::{Builder, Event, Expr, Hint, Op};
use crate::net::action::{self, Operation, Output};
use crate::net::print::notation;
use crate::net::system::{Rule, System};

/// In a directed system, the address of the number of abstractions around what is being read.
pub fn depth(b: &Builder) -> Expr {
    b.scratch(crate::contract::abi::scratch::DEPTH)
}

/// A rule that is being written.
pub struct Firing<'a> {
    system: &'a System,
    layouts: &'a [Layout],
    pub rule: &'a Rule,
    /// The words of its two sides.
    words: [Expr; 2],
    variables: Vec<Option<Expr>>,
    event: Option<u64>,
    /// Cells that are no longer needed, with their sizes.
    spare: Vec<(Expr, usize)>,
}

/// Tries rules in order, each with the words of its sides. For one that fires, `body` ends the step
/// with a jump. Says whether all of them may fail, in which case the step goes on.
pub fn try_rules<'a>(
    b: &mut Builder,
    system: &'a System,
    layouts: &'a [Layout],
    rules: impl IntoIterator<Item = (&'a Rule, [Expr; 2])>,
    body: impl Fn(&mut Builder, &mut Firing),
) -> bool {
    for (rule, words) in rules {
        let mut variables = vec![None; rule.variables.len()];
        for (side, word) in rule.sides.iter().zip(&words) {
            for (index, &variable) in side.data.iter().enumerate() {
                variables[variable] = Some(layouts[side.agent].datum(b, word, index));
            }
        }
        let mut firing = Firing {
            system,
            layouts,
            rule,
            words,
            variables,
            event: None,
            spare: Vec::new(),
        };
        let guard = rule.action.guard.as_ref();
        let guard = guard.map(|guard| firing.evaluate(b, guard));
        let mut fire = |b: &mut Builder| {
            firing.event = Some(b.tick(firing.describe()));
            for (variable, value) in &rule.action.lets {
                firing.variables[*variable] = Some(firing.evaluate(b, value));
            }
            body(b, &mut firing);
        };
        match guard {
            Some(guard) => b.when(guard, Hint::Even, fire),
            None => {
                fire(b);
                return false;
            }
        }
    }
    true
}

impl Firing<'_> {
    /// The result's arrival at the interface is no interaction.
    fn describe(&self) -> Event {
        match self.rule.action.output {
            Some(Output::Print(_)) => Event::default(),
            _ => Event {
                rule: Some(self.rule.name.clone()),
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
    pub fn build(&mut self, b: &mut Builder, node: u32) -> Expr {
        let layout = self.layouts[self.rule.body.agent(node)];
        if layout.size == 0 {
            let datum = self.rule.body.data(node).first();
            return datum.map_or(Expr::Const(0), |datum| self.evaluate(b, datum));
        }
        let cell = self.allocate(b, layout.size);
        self.store_data(b, node, &cell);
        cell
    }

    /// Writes the data of a node of the body into a cell.
    pub fn store_data(&mut self, b: &mut Builder, node: u32, cell: &Expr) {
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
                return value.expect("a variable is bound before it is used");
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

    /// The failure names the rule by its event, which a guard has yet to pass.
    fn fail_if(&self, b: &mut Builder, condition: Expr, exit: Exit) {
        b.when(condition, Hint::Cold, |b| {
            let event = self.event.unwrap_or_else(|| b.tick(self.describe()));
            b.leave(exit, &[event.into()]);
        });
    }
}

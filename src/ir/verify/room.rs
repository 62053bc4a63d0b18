//! That no path takes more heap, stack or tokens than its safepoint declares, or takes any before it.
//!
//! Rules never check for room, so a slip would overrun memory silently. This reads the loads and the
//! stores themselves, and trusts nothing that the builder has counted. It also finds a step that
//! changes something before its safepoint, and so could not start again, and a local that is read unset.

use rustc_hash::FxHashMap;

use crate::contract::abi::net::SWEPT;
use crate::ir::code::{Callee, Expr, Function, FunctionId, Op, Stmt, Variable};
use crate::ir::module::{Appetite, Engine};
use crate::ir::state::{FIRST_LIST, FUEL, SP, field};

/// What a safepoint may take.
#[derive(Clone, Copy, PartialEq)]
enum Area {
    Heap,
    Stack,
    Tokens,
}

const AREAS: [Area; 3] = [Area::Heap, Area::Stack, Area::Tokens];

/// What is known of a value.
#[derive(Clone, Copy, PartialEq)]
enum Value {
    Unset,
    AtMost(u64),
    /// The address of this offset of the image.
    Image(u64),
    /// At most so many bytes beyond where an area's pointer stood at the safepoint.
    Beyond(Area, i64),
}

const ANY: Value = Value::AtMost(u64::MAX);

/// What has happened on a path, or at worst on several that have joined.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Path {
    safepoint: Option<usize>,
    changed: bool,
    /// For each area, how many bytes its pointer has moved.
    moved: [i64; 3],
}

/// Where control comes out of a block: the path, and the locals that have changed since it began.
type Outcome = (Path, FxHashMap<usize, Value>);

struct Checker<'a> {
    engine: &'a Engine,
    path: Path,
    locals: Vec<Value>,
    /// Each assignment so far, with the value that it replaced.
    history: Vec<(usize, Value)>,
    /// For each open loop, the length of the history at its start, and the ways out of it.
    loops: Vec<(usize, Vec<Outcome>)>,
    sequels: Vec<(FunctionId, Path)>,
}

/// Checks a function that is reached by `path`, and gives the sequels that it goes on with.
pub fn check(
    engine: &Engine,
    function: &Function,
    path: Path,
) -> Result<Vec<(FunctionId, Path)>, String> {
    let mut checker = Checker {
        engine,
        path: Path {
            changed: false,
            ..path
        },
        sequels: Vec::new(),
        locals: vec![Value::Unset; function.locals],
        history: Vec::new(),
        loops: Vec::new(),
    };
    checker.block(&function.body)?;
    Ok(checker.sequels)
}

impl Value {
    fn join(self, other: Self) -> Self {
        match (self, other) {
            (Value::Unset, _) | (_, Value::Unset) => Value::Unset,
            (Value::AtMost(a), Value::AtMost(b)) => Value::AtMost(a.max(b)),
            (Value::Beyond(a, x), Value::Beyond(b, y)) if a == b => Value::Beyond(a, x.max(y)),
            _ => ANY,
        }
    }
}

/// The safepoint of a tick, which burns fuel and then names the safepoint for a pause.
fn safepoint_of(statements: &[Stmt]) -> Option<usize> {
    let [Stmt::Set(burnt, _), Stmt::If(_, _, cold, _), ..] = statements else {
        return None;
    };
    match &cold[..] {
        [Stmt::Store(at, Expr::Const(safepoint)), ..]
            if Expr::Variable(*burnt) == FUEL && *at == field!(safepoint) =>
        {
            Some(*safepoint as usize)
        }
        _ => None,
    }
}

impl Checker<'_> {
    /// The area whose pointer a register or a field of the state holds.
    fn area_in(&self, place: &Expr) -> Option<Area> {
        match place {
            _ if *place == SP || *place == field!(sp) => Some(Area::Stack),
            _ if *place == field!(heap) || self.engine.heap_register.as_ref() == Some(place) => {
                Some(Area::Heap)
            }
            // A swept cell takes one word, in the array of their addresses.
            _ if *place == Expr::register(FIRST_LIST) && self.engine.state_register().is_some() => {
                Some(Area::Heap)
            }
            _ if *place == field!(out) => Some(Area::Tokens),
            _ => None,
        }
    }

    /// The value that is read from an address.
    fn held_at(&self, address: &Expr) -> Value {
        match address {
            Expr::Variable(_) => ANY,
            _ if *address == field!(free).word(SWEPT) => {
                self.pointer_in(&Expr::register(FIRST_LIST))
            }
            _ => self.pointer_in(address),
        }
    }

    fn pointer_in(&self, place: &Expr) -> Value {
        let pointer = |area| Value::Beyond(area, self.path.moved[area as usize]);
        self.area_in(place).map_or(ANY, pointer)
    }

    fn value(&self, expr: &Expr) -> Result<Value, String> {
        let Expr::Binary(op, left, right) = expr else {
            return match *expr {
                Expr::Const(value) => Ok(Value::AtMost(value)),
                Expr::Variable(Variable::Local(index)) if self.locals[index] == Value::Unset => {
                    Err(format!("{expr} may be read before it is set"))
                }
                Expr::Variable(Variable::Local(index)) => Ok(self.locals[index]),
                Expr::Variable(_) => Ok(self.pointer_in(expr)),
                Expr::Image(offset) => Ok(Value::Image(offset)),
                _ => Ok(ANY),
            };
        };
        let signed = |bytes: u64| i64::from(u32::try_from(bytes).unwrap_or(u32::MAX));
        Ok(
            match (op, self.value(left)?, self.value(right)?, &**right) {
                (Op::Add, Value::Beyond(area, at), Value::AtMost(more), _) => {
                    Value::Beyond(area, at + signed(more))
                }
                (Op::Sub, Value::Beyond(area, at), _, &Expr::Const(less)) => {
                    Value::Beyond(area, at - signed(less))
                }
                (Op::Add, Value::AtMost(a), Value::AtMost(b), _) => {
                    Value::AtMost(a.saturating_add(b))
                }
                (Op::And, _, Value::AtMost(mask), _) => Value::AtMost(mask),
                (Op::Shl, Value::AtMost(a), _, &Expr::Const(bits @ ..64)) => {
                    Value::AtMost(a.saturating_mul(1 << bits))
                }
                _ => ANY,
            },
        )
    }

    /// Checks that the path may use so many bytes of an area.
    fn take(&self, area: Area, bytes: i64) -> Result<(), String> {
        let pick = |appetite: Appetite| match area {
            Area::Heap => ("heap", appetite.heap),
            Area::Stack => ("stack", appetite.stack),
            Area::Tokens => ("tokens", appetite.tokens),
        };
        let ((name, most), words) = (pick(self.engine.appetite), bytes.max(0) as u64 / 8);
        let declared = self
            .path
            .safepoint
            .and_then(|safepoint| self.engine.takes.get(safepoint));
        match declared.map(|&takes| pick(takes).1.min(most)) {
            _ if bytes <= 0 => Ok(()),
            None => Err(format!("a path takes {name} before its safepoint")),
            Some(most) if words > most => Err(format!(
                "a path takes {words} words of {name}, and declares {most}"
            )),
            Some(_) => Ok(()),
        }
    }

    /// Writes to a variable, or to a field of the state.
    fn write(&mut self, place: &Expr, value: Value) -> Result<(), String> {
        if let Expr::Variable(Variable::Local(index)) = *place {
            self.history
                .push((index, std::mem::replace(&mut self.locals[index], value)));
            return Ok(());
        }
        self.path.changed = true;
        match (self.area_in(place), value) {
            (None, _) => Ok(()),
            (Some(area), Value::Beyond(of, bytes)) if of == area => {
                self.path.moved[area as usize] = bytes;
                self.take(area, bytes)
            }
            (Some(_), _) => Err(format!("{place} is moved by an unknown amount")),
        }
    }

    /// Says whether control comes out of the block.
    fn block(&mut self, mut statements: &[Stmt]) -> Result<bool, String> {
        while let [statement, rest @ ..] = statements {
            if let Some(safepoint) = safepoint_of(statements) {
                if self.path.changed {
                    return Err("a step changes something before its safepoint".to_owned());
                }
                self.path = Path {
                    safepoint: Some(safepoint),
                    changed: true,
                    moved: [0; 3],
                };
                statements = &rest[1..];
            } else if self.statement(statement)? {
                statements = rest;
            } else {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn statement(&mut self, statement: &Stmt) -> Result<bool, String> {
        let mut unset = Ok(ANY);
        statement.leaves(&mut |leaf| unset = unset.clone().and_then(|_| self.value(leaf)));
        unset?;
        match statement {
            Stmt::Set(variable, value) => {
                self.write(&Expr::Variable(*variable), self.value(value)?)?
            }
            Stmt::Load(variable, address)
            | Stmt::LoadByte(variable, address)
            | Stmt::Acquire(variable, address) => {
                self.write(&Expr::Variable(*variable), self.held_at(address))?;
            }
            Stmt::Store(address, value) | Stmt::Release(address, value) => {
                match self.value(address)? {
                    // The stack's pointer is at the last word in use, and the others at the next.
                    Value::Beyond(Area::Stack, bytes) => self.take(Area::Stack, bytes)?,
                    Value::Beyond(area, bytes) => self.take(area, bytes + 8)?,
                    _ => {}
                }
                self.path.changed = true;
                if let Expr::State(_) = address {
                    self.write(address, self.value(value)?)?;
                }
            }
            Stmt::Prefetch(_) => {}
            Stmt::Call(..) => self.path.changed = true,
            Stmt::If(_, _, yes, no) => return self.choose([&yes[..], no]),
            Stmt::Switch(_, arms, other) => {
                return self.choose(arms.iter().map(|(_, arm)| &arm[..]).chain([&other[..]]));
            }
            Stmt::Loop(body) => return self.repeat(body),
            Stmt::Break => {
                let outcome = self.since(self.loops.last().map_or(0, |open| open.0));
                self.loops
                    .last_mut()
                    .expect("the shape is checked")
                    .1
                    .push(outcome);
                return Ok(false);
            }
            &Stmt::Jump(Callee::Direct(step), _) if self.engine.functions[step.0].sequel => {
                self.sequels.push((step, self.path));
                return Ok(false);
            }
            Stmt::Jump(..) | Stmt::Return(_) => return Ok(false),
        }
        Ok(true)
    }

    fn since(&self, start: usize) -> Outcome {
        let changed = self.history[start..]
            .iter()
            .map(|&(index, _)| (index, self.locals[index]));
        (self.path, changed.collect())
    }

    fn undo(&mut self, start: usize) {
        for (index, old) in self.history.drain(start..).rev() {
            self.locals[index] = old;
        }
    }

    fn choose<'b>(&mut self, arms: impl IntoIterator<Item = &'b [Stmt]>) -> Result<bool, String> {
        let (start, before, mut outcomes) = (self.history.len(), self.path, Vec::new());
        for arm in arms {
            self.path = before;
            if self.block(arm)? {
                outcomes.push(self.since(start));
            }
            self.undo(start);
        }
        self.join(&outcomes)
    }

    fn repeat(&mut self, body: &[Stmt]) -> Result<bool, String> {
        // Nothing is known of what an earlier round may have set.
        let mut assigned = Vec::new();
        Stmt::visit(body, &mut |statement| match *statement {
            Stmt::Set(variable, _)
            | Stmt::Load(variable, _)
            | Stmt::LoadByte(variable, _)
            | Stmt::Acquire(variable, _) => assigned.push(variable),
            _ => {}
        });
        let rounds = self.rounds(body, &assigned);
        for variable in assigned {
            if matches!(variable, Variable::Local(index) if self.locals[index] != Value::Unset) {
                self.write(&Expr::Variable(variable), ANY)?;
            }
        }
        let (start, before) = (self.history.len(), self.path);
        self.loops.push((start, Vec::new()));
        let comes_round = self.block(body)?;
        let growth =
            AREAS.map(|area| (self.path.moved[area as usize] - before.moved[area as usize]).max(0));
        if comes_round && growth != [0; 3] {
            let earlier = rounds.ok_or("a loop takes room in each round, and has no count")? - 1;
            // The last round starts furthest on.
            self.undo(start);
            self.path.moved = std::array::from_fn(|at| before.moved[at] + earlier * growth[at]);
            self.block(body)?;
        }
        let changed = self.path.changed;
        self.undo(start);
        let (_, outcomes) = self.loops.pop().expect("it is open");
        let comes_out = self.join(&outcomes)?;
        self.path.changed |= changed;
        Ok(comes_out)
    }

    /// How many rounds a loop has at most, if it ends by stepping through rows of the image. The
    /// variables that it sets are `assigned`.
    fn rounds(&self, body: &[Stmt], assigned: &[Variable]) -> Option<i64> {
        let [.., Stmt::Set(variable, next), Stmt::If(test, _, yes, _)] = body else {
            return None;
        };
        let row = Expr::Variable(*variable);
        let (Expr::Binary(Op::Add, from, width), Expr::Binary(Op::Eq, at, end)) = (next, test)
        else {
            return None;
        };
        let (Ok(Value::Image(start)), &Expr::Const(width), &Expr::Image(end)) =
            (self.value(&row), &**width, &**end)
        else {
            return None;
        };
        let once = assigned.iter().filter(|other| *other == variable).count() == 1;
        let steps = once && **from == row && **at == row && yes[..] == [Stmt::Break];
        (steps && start < end && (end - start).is_multiple_of(width))
            .then(|| ((end - start) / width) as i64)
    }

    /// Goes on from the worst of some outcomes, if there are any.
    fn join(&mut self, outcomes: &[Outcome]) -> Result<bool, String> {
        let Some(((first, _), others)) = outcomes.split_first() else {
            return Ok(false);
        };
        self.path = others.iter().fold(*first, |all, (path, _)| Path {
            safepoint: all.safepoint.filter(|_| all.safepoint == path.safepoint),
            changed: all.changed || path.changed,
            moved: AREAS.map(|area| all.moved[area as usize].max(path.moved[area as usize])),
        });
        let joined = |&index: &usize| {
            let values = outcomes
                .iter()
                .map(|(_, locals)| *locals.get(&index).unwrap_or(&self.locals[index]));
            (index, values.reduce(Value::join).unwrap_or(Value::Unset))
        };
        let all: Vec<_> = outcomes
            .iter()
            .flat_map(|(_, locals)| locals.keys())
            .map(joined)
            .collect();
        for (index, value) in all {
            self.write(&Expr::Variable(Variable::Local(index)), value)?;
        }
        Ok(true)
    }
}

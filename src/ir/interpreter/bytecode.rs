//! An engine's functions as one list of instructions on numbered variables.

use rustc_hash::FxHashMap;

use super::instruction::{self as run, Instruction, LEFT, Label, Run, Slot};
use crate::contract::abi::ARGS;
use crate::ir::{Callee, Engine, Expr, FunctionId, Op, Stmt, Variable};

/// The addresses of what an engine's code refers to.
pub struct Layout {
    pub state: u64,
    pub image: u64,
    pub tables: Vec<u64>,
}

pub struct Bytecode {
    pub instructions: Vec<Instruction>,
    /// The steps' parameters, then the registers, then all else, with the constants in place.
    pub variables: Vec<u64>,
    /// For each function, its start.
    pub starts: Vec<Label>,
}

struct Translator<'a> {
    code: Bytecode,
    layout: &'a Layout,
    constants: FxHashMap<u64, Slot>,
    /// For each function, its first variable: that which holds its address. Then come the address to
    /// return to, a helper's parameters, and the locals.
    frames: Vec<Slot>,
    engine: &'a Engine,
    function: FunctionId,
    /// The branches that leave the innermost loop.
    breaks: Vec<usize>,
}

impl Bytecode {
    /// None if the engine has more variables than can be numbered.
    pub fn new(engine: &Engine, layout: &Layout) -> Option<Self> {
        let mut this = Translator {
            code: Self {
                instructions: Vec::new(),
                variables: vec![0; ARGS + engine.registers],
                starts: Vec::new(),
            },
            layout,
            constants: FxHashMap::default(),
            frames: Vec::new(),
            engine,
            function: FunctionId(0),
            breaks: Vec::new(),
        };
        for function in &engine.functions {
            let first = this.variables(2 + function.params + function.locals);
            this.frames.push(first);
        }
        for (id, function) in engine.functions.iter().enumerate() {
            this.function = FunctionId(id);
            let start = this.here();
            this.code.starts.push(start);
            this.code.variables[usize::from(this.frames[id])] = start.into();
            this.block(&function.body);
        }
        Slot::try_from(this.code.variables.len()).ok()?;
        Some(this.code)
    }
}

impl Translator<'_> {
    /// The first of so many new variables.
    fn variables(&mut self, count: usize) -> Slot {
        let first = self.code.variables.len();
        self.code.variables.resize(first + count, 0);
        first as Slot
    }

    fn constant(&mut self, value: u64) -> Slot {
        *self.constants.entry(value).or_insert_with(|| {
            self.code.variables.push(value);
            (self.code.variables.len() - 1) as Slot
        })
    }

    fn in_frame(&self, function: FunctionId, index: usize) -> Slot {
        self.frames[function.0].wrapping_add(index as Slot)
    }

    fn here(&self) -> Label {
        self.code.instructions.len() as Label
    }

    /// Adds an instruction, and gives its place.
    fn add(&mut self, run: Run, subject: Slot, operands: [Slot; 2]) -> usize {
        self.code.instructions.push(Instruction {
            run,
            subject,
            operands,
            target: 0,
        });
        self.code.instructions.len() - 1
    }

    fn go(&mut self, target: Label) -> usize {
        let branch = self.add(run::GO, 0, [0; 2]);
        self.code.instructions[branch].target = target;
        branch
    }

    fn go_to(&mut self, label: Slot) {
        self.add(run::GO_TO, label, [0; 2]);
    }

    /// Makes a branch go to the next instruction to be added.
    fn land(&mut self, branch: usize) {
        self.code.instructions[branch].target = self.here();
    }

    fn value(&mut self, expr: &Expr) -> Slot {
        let function = &self.engine.functions[self.function.0];
        match *expr {
            Expr::Const(value) => self.constant(value),
            Expr::Param(index) if function.helper => self.in_frame(self.function, 2 + index),
            Expr::Param(index) => index as Slot,
            Expr::Variable(Variable::Local(index)) => {
                self.in_frame(self.function, 2 + function.params + index)
            }
            Expr::Variable(Variable::Register(index)) => (ARGS + index) as Slot,
            Expr::State(offset) => self.constant(self.layout.state + offset),
            Expr::Image(offset) => self.constant(self.layout.image.wrapping_add(offset)),
            Expr::Table(table) => self.constant(self.layout.tables[table.0]),
            Expr::Code(step) => self.in_frame(step, 0),
            Expr::Binary(..) => {
                let result = self.variables(1);
                self.assign(result, expr);
                result
            }
        }
    }

    /// An operation and two variables that give a value.
    fn operation(&mut self, expr: &Expr, wanted: impl Fn(Op) -> bool) -> (Op, [Slot; 2]) {
        match expr {
            Expr::Binary(op, left, right) if wanted(*op) => {
                (*op, [self.value(left), self.value(right)])
            }
            _ => (Op::Add, [self.value(expr), self.constant(0)]),
        }
    }

    fn assign(&mut self, to: Slot, expr: &Expr) {
        let (op, operands) = self.operation(expr, |_| true);
        self.add(run::compute(op), to, operands);
    }

    /// Takes the first block whose condition holds, or else the `last`.
    fn choose<'b>(&mut self, arms: impl IntoIterator<Item = (Expr, &'b [Stmt])>, last: &[Stmt]) {
        let (mut ends, mut arms) = (Vec::new(), arms.into_iter().peekable());
        while let Some((condition, block)) = arms.next() {
            let (op, operands) = self.operation(&condition, |_| true);
            let skip = self.add(run::go_unless(op), 0, operands);
            self.block(block);
            if !Stmt::diverges(block) && (arms.peek().is_some() || !last.is_empty()) {
                ends.push(self.go(0));
            }
            self.land(skip);
        }
        self.block(last);
        ends.into_iter().for_each(|end| self.land(end));
    }

    fn block(&mut self, statements: &[Stmt]) {
        statements.iter().for_each(|each| self.statement(each));
    }

    fn statement(&mut self, statement: &Stmt) {
        let mut access = |run, variable: &Expr, address| {
            let (subject, (_, sum)) = (
                self.value(variable),
                self.operation(address, |op| op == Op::Add),
            );
            self.add(run, subject, sum);
        };
        match statement {
            Stmt::Load(variable, address) | Stmt::Acquire(variable, address) => {
                access(run::LOAD, &Expr::Variable(*variable), address)
            }
            Stmt::LoadByte(variable, address) => {
                access(run::LOAD_BYTE, &Expr::Variable(*variable), address)
            }
            Stmt::Store(address, value) | Stmt::Release(address, value) => {
                access(run::STORE, value, address)
            }
            Stmt::Set(variable, value) => {
                let variable = self.value(&Expr::Variable(*variable));
                self.assign(variable, value);
            }
            Stmt::Prefetch(_) => {}
            Stmt::If(condition, _, yes, no) => self.choose([(condition.clone(), &yes[..])], no),
            Stmt::Switch(value, arms, other) => {
                let arms = arms.iter().map(|(values, block)| {
                    let tests = values.iter().map(|&listed| value.equals(listed));
                    (tests.reduce(|a, b| a | b).unwrap_or(0.into()), &block[..])
                });
                self.choose(arms, other);
            }
            Stmt::Loop(body) => {
                let (outer, start) = (std::mem::take(&mut self.breaks), self.here());
                self.block(body);
                self.go(start);
                let breaks = std::mem::replace(&mut self.breaks, outer);
                breaks.into_iter().for_each(|branch| self.land(branch));
            }
            Stmt::Break => {
                let branch = self.go(0);
                self.breaks.push(branch);
            }
            Stmt::Call(helper, arguments) => {
                for (index, argument) in arguments.iter().enumerate() {
                    self.assign(self.in_frame(*helper, 2 + index), argument);
                }
                let back = Expr::Const((self.here() + 2).into());
                self.assign(self.in_frame(*helper, 1), &back);
                self.go_to(self.in_frame(*helper, 0));
            }
            Stmt::Jump(Callee::Direct(step), arguments) => self.jump(&Expr::Code(*step), arguments),
            Stmt::Jump(Callee::Computed(step), arguments) => self.jump(step, arguments),
            Stmt::Return(None) => self.go_to(self.in_frame(self.function, 1)),
            Stmt::Return(Some(exit)) => {
                self.assign(0, exit);
                self.go(LEFT);
            }
        }
    }

    fn jump(&mut self, step: &Expr, arguments: &[Expr]) {
        // A parameter is saved if it is wanted after its own place has been written.
        let values: Vec<Slot> = (arguments.iter().chain([step]).enumerate())
            .map(|(place, expr)| match *expr {
                Expr::Param(index) if index < place => {
                    let saved = self.variables(1);
                    self.assign(saved, expr);
                    saved
                }
                _ => self.value(expr),
            })
            .collect();
        let zero = self.constant(0);
        for (place, &value) in (0..).zip(&values[..arguments.len()]) {
            if place != value {
                self.add(run::compute(Op::Add), place, [value, zero]);
            }
        }
        self.go_to(values[arguments.len()]);
    }
}

//! Flattens an engine's functions into one list of three-address instructions, for the interpreter.
//!
//! ```text
//! IR                          instructions
//! v0 = [p0 + 8]               0: load v0, p0 + c8
//! if v0 == 0 {                1: go to 4 unless v0 == c0
//!     jump f5(v0)             2: p0 = v0 + c0
//! }                           3: go to the label in f5
//! [p0] = v0                   4: store v0, p0 + c0
//! ```
//!
//! `[a]` is the word at the address `a`, `p0` is a parameter and `v0` a local. A *label* is an instruction's
//! index, and a *slot* is a variable's.
//!
//! Every operand is a variable. `c0` and `c8` are variables that hold constants, and `f5` is one that holds a
//! function's label. A move adds 0.
//!
//! Each function has one static *frame*, a run of slots for its own variables, which suits helpers as long as
//! they do not recurse. All steps share their parameters' slots, as they would share machine registers.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::instruction::{
    self as handlers, EXIT_SLOT, Handler, Label, RETURNED, SLOTS, ThreadedInstruction, VariableSlot,
};
use crate::contract::abi::ARGS;
use crate::ir::code::{Callee, Expr, FunctionId, Op, Stmt, TableId, Variable};
use crate::ir::module::Engine;

/// The offset in a function's frame of the variable that holds the function's own label.
const FRAME_LABEL: usize = 0;
/// The offset of the variable that holds the label which a helper returns to.
const FRAME_RETURN: usize = 1;
/// The offset of a helper's first parameter. The locals follow the parameters.
const FRAME_PARAMS: usize = 2;

/// Fills a field of an instruction whose handler ignores that field.
const UNUSED: VariableSlot = VariableSlot::from_raw_unchecked(0);
/// The target of an instruction that is no branch, or of a forward branch until it is patched.
const NO_TARGET: Label = Label::from_raw_unchecked(0);

/// The addresses, in the interpreter's memory, of what an engine's code refers to.
pub struct MemoryMap {
    pub state: u64,
    pub image: u64,
    pub tables: IndexVec<TableId, u64>,
}

/// An engine's code, ready to interpret.
pub struct ThreadedCode {
    pub instructions: IndexVec<Label, ThreadedInstruction>,
    /// Each variable's initial value. First come the steps' parameters, then the registers, then the
    /// frames, and then constants and temporaries.
    pub variables: Vec<u64>,
    /// Each function's first instruction.
    pub starts: IndexVec<FunctionId, Label>,
}

struct Translator<'a> {
    code: ThreadedCode,
    map: &'a MemoryMap,
    /// The variable that holds each constant so far.
    constants: FxHashMap<u64, VariableSlot>,
    /// The index of the first variable of each function's frame.
    frames: IndexVec<FunctionId, usize>,
    engine: &'a Engine,
    /// The function that is being translated.
    function: FunctionId,
    /// The branches that leave the innermost loop, to be patched at its end.
    breaks: Vec<Label>,
}

/// The slot of the variable with an index. An index that is too large wraps round, which is harmless, as
/// [`ThreadedCode::new`] then discards the code.
fn slot(index: usize) -> VariableSlot {
    VariableSlot::from_usize_unchecked(index)
}

impl ThreadedCode {
    /// Translates an engine. Gives `None` if it needs more variables than there are slots.
    pub fn new(engine: &Engine, map: &MemoryMap) -> Option<Self> {
        let mut this = Translator {
            code: Self {
                instructions: IndexVec::new(),
                variables: vec![0; ARGS + engine.registers],
                starts: IndexVec::new(),
            },
            map,
            constants: FxHashMap::default(),
            frames: IndexVec::new(),
            engine,
            function: engine.entry,
            breaks: Vec::new(),
        };
        for function in &engine.functions {
            let first = this.code.variables.len();
            let size = FRAME_PARAMS + function.params + function.locals;
            this.code.variables.resize(first + size, 0);
            this.frames.push(first);
        }
        for (id, function) in engine.functions.iter_enumerated() {
            this.function = id;
            let start = this.here();
            this.code.starts.push(start);
            this.code.variables[this.frames[id] + FRAME_LABEL] = start.raw().into();
            this.block(&function.body);
        }
        (this.code.variables.len() < SLOTS).then_some(this.code)
    }
}

impl Translator<'_> {
    fn temporary(&mut self) -> VariableSlot {
        self.code.variables.push(0);
        slot(self.code.variables.len() - 1)
    }

    fn constant(&mut self, value: u64) -> VariableSlot {
        *self.constants.entry(value).or_insert_with(|| {
            self.code.variables.push(value);
            slot(self.code.variables.len() - 1)
        })
    }

    fn in_frame(&self, function: FunctionId, offset: usize) -> VariableSlot {
        slot(self.frames[function] + offset)
    }

    /// The label of the next instruction to be added.
    fn here(&self) -> Label {
        self.code.instructions.next_idx()
    }

    /// Adds an instruction, and gives its label.
    fn add(
        &mut self,
        handler: Handler,
        subject: VariableSlot,
        operands: [VariableSlot; 2],
    ) -> Label {
        self.code.instructions.push(ThreadedInstruction {
            handler,
            subject,
            operands,
            target: NO_TARGET,
        })
    }

    /// Adds an unconditional branch, and gives the branch's own label.
    fn go(&mut self, target: Label) -> Label {
        let branch = self.add(handlers::GO, UNUSED, [UNUSED; 2]);
        self.code.instructions[branch].target = target;
        branch
    }

    /// Adds a branch to the label that a variable holds.
    fn go_to(&mut self, label: VariableSlot) {
        self.add(handlers::GO_TO, label, [UNUSED; 2]);
    }

    /// Makes a forward branch go to the next instruction to be added.
    fn patch(&mut self, branch: Label) {
        self.code.instructions[branch].target = self.here();
    }

    /// A variable that holds the value of an expression, after any instructions that this adds to compute
    /// it.
    fn value(&mut self, expr: &Expr) -> VariableSlot {
        let function = &self.engine.functions[self.function];
        match *expr {
            Expr::Const(value) => self.constant(value),
            Expr::Param(index) if function.helper => {
                self.in_frame(self.function, FRAME_PARAMS + index)
            }
            Expr::Param(index) => slot(index),
            Expr::Variable(Variable::Local(local)) => self.in_frame(
                self.function,
                FRAME_PARAMS + function.params + local.index(),
            ),
            Expr::Variable(Variable::Register(register)) => slot(ARGS + register.index()),
            Expr::State(offset) => self.constant(self.map.state + offset),
            Expr::Image(offset) => self.constant(self.map.image.wrapping_add(offset)),
            Expr::Table(table) => self.constant(self.map.tables[table]),
            Expr::Code(step) => self.in_frame(step, FRAME_LABEL),
            Expr::Binary(..) => {
                let result = self.temporary();
                self.assign(result, expr);
                result
            }
        }
    }

    /// Splits an expression into an operation and its operands, for one instruction to compute. A leaf, or
    /// an expression whose top operation is not `wanted`, becomes its value plus 0.
    fn operation(&mut self, expr: &Expr, wanted: impl Fn(Op) -> bool) -> (Op, [VariableSlot; 2]) {
        match expr {
            Expr::Binary(op, left, right) if wanted(*op) => {
                (*op, [self.value(left), self.value(right)])
            }
            _ => (Op::Add, [self.value(expr), self.constant(0)]),
        }
    }

    fn assign(&mut self, to: VariableSlot, expr: &Expr) {
        let (op, operands) = self.operation(expr, |_| true);
        self.add(handlers::compute(op), to, operands);
    }

    /// Translates a chain of `if`s and `else if`s. Each arm is a condition and a block, and `last` is the
    /// block of the final `else`.
    fn choose<'b>(&mut self, arms: impl IntoIterator<Item = (Expr, &'b [Stmt])>, last: &[Stmt]) {
        let (mut ends, mut arms) = (Vec::new(), arms.into_iter().peekable());
        while let Some((condition, block)) = arms.next() {
            let (op, operands) = self.operation(&condition, |_| true);
            let skip = self.add(handlers::go_unless(op), UNUSED, operands);
            self.block(block);
            if !Stmt::diverges(block) && (arms.peek().is_some() || !last.is_empty()) {
                ends.push(self.go(NO_TARGET));
            }
            self.patch(skip);
        }
        self.block(last);
        ends.into_iter().for_each(|end| self.patch(end));
    }

    fn block(&mut self, statements: &[Stmt]) {
        statements.iter().for_each(|each| self.statement(each));
    }

    fn statement(&mut self, statement: &Stmt) {
        // The interpreter has one thread, so atomic accesses are plain ones.
        let mut access = |handler, variable: &Expr, address| {
            let (subject, (_, sum)) = (
                self.value(variable),
                self.operation(address, |op| op == Op::Add),
            );
            self.add(handler, subject, sum);
        };
        match statement {
            Stmt::Load(variable, address) | Stmt::Acquire(variable, address) => {
                access(handlers::LOAD, &Expr::Variable(*variable), address)
            }
            Stmt::LoadByte(variable, address) => {
                access(handlers::LOAD_BYTE, &Expr::Variable(*variable), address)
            }
            Stmt::Store(address, value) | Stmt::Release(address, value) => {
                access(handlers::STORE, value, address)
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
                breaks.into_iter().for_each(|branch| self.patch(branch));
            }
            Stmt::Break => {
                let branch = self.go(NO_TARGET);
                self.breaks.push(branch);
            }
            Stmt::Call(helper, arguments) => {
                for (index, argument) in arguments.iter().enumerate() {
                    self.assign(self.in_frame(*helper, FRAME_PARAMS + index), argument);
                }
                // The helper returns to just after the next two instructions.
                let back = Expr::Const((self.here() + 2).raw().into());
                self.assign(self.in_frame(*helper, FRAME_RETURN), &back);
                self.go_to(self.in_frame(*helper, FRAME_LABEL));
            }
            Stmt::Jump(Callee::Direct(step), arguments) => self.jump(&Expr::Code(*step), arguments),
            Stmt::Jump(Callee::Computed(step), arguments) => self.jump(step, arguments),
            Stmt::Return(None) => self.go_to(self.in_frame(self.function, FRAME_RETURN)),
            Stmt::Return(Some(exit)) => {
                self.assign(EXIT_SLOT, exit);
                self.go(RETURNED);
            }
        }
    }

    /// Translates a tail call: a parallel move of the arguments into the parameters, and a branch.
    fn jump(&mut self, step: &Expr, arguments: &[Expr]) {
        // The arguments overwrite the parameters in order. So a parameter is first copied to a temporary
        // if a later argument, or the target, still has to read it.
        let values: Vec<VariableSlot> = (arguments.iter().chain([step]).enumerate())
            .map(|(position, expr)| match *expr {
                Expr::Param(index) if index < position => {
                    let saved = self.temporary();
                    self.assign(saved, expr);
                    saved
                }
                _ => self.value(expr),
            })
            .collect();
        let zero = self.constant(0);
        for (param, &value) in (0..).map(slot).zip(&values[..arguments.len()]) {
            if param != value {
                self.add(handlers::compute(Op::Add), param, [value, zero]);
            }
        }
        self.go_to(values[arguments.len()]);
    }
}

//! Writes the body of a function. Besides plain statements, the builder has the code that every algorithm
//! needs: safepoints, the stack, output and input here, and the allocator in [`cells`].
//!
//! Each method appends code, and runs none. A method that takes a closure calls it to write a nested block.
//!
//! # Safepoints
//!
//! The technique is fuel metering, with the checks for memory hoisted out to the runtime. As the builder
//! writes each path, it adds up what the path allocates, and raises the bound of the path's safepoint to
//! that. The runtime reserves memory for a whole batch from those bounds, so an allocation needs no check.
//!
//! ```text
//! the front end calls        the builder writes
//!
//! b.pass_safepoint(rule)     fuel = fuel - 0xffff
//!                            if cold fuel < 0 {
//!                                [state.safepoint] = 7
//!                                if unlikely fuel < [state.floor] {
//!                                    jump pause(p0, p1)
//!                                }
//!                                add 1 to the counter of safepoint 7
//!                            }
//! b.push(&[p0])              [sp + 8] = p0
//!                            sp = sp + 8
//!
//!                            and records: safepoint 7 allocates stack 1
//! ```
//!
//! `[a]` is the word at the address `a`, and `p0` is a parameter. The *state* is the record that the engine
//! shares with the runtime. A safepoint burns [`abi::BURN`] (0x10000) units of fuel, less one for each
//! interaction. Its *bound* is the most that any path allocates before the next safepoint.
//!
//! Usually the floor is 0, so the cold path always pauses. For `--stats`, the fuel starts at 0 and the floor
//! is negative, so every safepoint takes its cold path and is counted. The cold path of a
//! [short](Assembler::with_short_safepoints) safepoint always jumps to `pause`, which tests the floor and counts.
//!
//! A pause saves the step's arguments, but not its locals. The engine resumes by running the step again from
//! its start. That is why a step must have no side effect before its safepoint.

mod cells;

use std::cell::RefCell;
use std::mem::{replace, take};
use std::ops::Range;

use super::assembler::Assembler;
use super::code::{
    Callee, Expr, FunctionId, Hint, LocalId, Op, Stmt, TableId, Variable, WORD_BYTES,
};
use super::module::{Allocation, Safepoint, SafepointId};
use super::state::{FUEL, LEAVE, PAUSE, RESUME, SP, field};
use crate::contract::abi::scratch::SPILLS;
use crate::contract::abi::{self, ARGS, Exit};

/// How far from a cell [`Builder::prefetch_around`] prefetches, in bytes. It is four cache lines, and other
/// distances were no faster on the demand machine.
const PREFETCH_DISTANCE: u64 = 256;

impl Assembler {
    /// Writes the body of a declared function. `write` receives a builder and the function's parameters.
    pub fn define(&mut self, id: FunctionId, write: impl FnOnce(&mut Builder, &[Expr])) {
        let count = self.functions[id].params;
        let (safepoint, allocated) = self.inherited.remove(&id).unwrap_or_default();
        let mut builder = Builder {
            is_helper: self.functions[id].helper,
            assembler: self,
            id,
            block: Vec::new(),
            locals: 0,
            path: PathSummary {
                safepoint,
                has_side_effect: false,
                allocated,
            },
        };
        // Parameters beyond the first `ARGS` have been spilled to the state by `jump`.
        let params: Vec<Expr> = (0..count)
            .map(|index| match index.checked_sub(ARGS) {
                None => Expr::Param(index),
                Some(spill) => builder.load(builder.scratch(SPILLS + spill)),
            })
            .collect();
        write(&mut builder, &params);
        let (body, locals) = (builder.block, builder.locals);
        let function = &mut self.functions[id];
        (function.body, function.locals) = (body, locals);
    }
}

/// What the code does on the way from the function's start to the statement that is being written. Where
/// branches have joined, it is the worst of them.
#[derive(Clone, Copy, Default)]
struct PathSummary {
    /// The last safepoint that was passed.
    safepoint: Option<SafepointId>,
    /// Whether memory or a register has been written, after which the step cannot be run again from its
    /// start.
    has_side_effect: bool,
    /// What has been allocated since that safepoint.
    allocated: Allocation,
}

/// A function that is being written.
pub struct Builder<'a> {
    pub assembler: &'a mut Assembler,
    id: FunctionId,
    is_helper: bool,
    /// The statements so far of the innermost open block.
    pub(super) block: Vec<Stmt>,
    /// How many locals the function has so far.
    locals: usize,
    path: PathSummary,
}

impl Builder<'_> {
    /// A new local, with no value yet.
    pub fn local(&mut self) -> Expr {
        self.locals += 1;
        Expr::Variable(Variable::Local(LocalId::new(self.locals - 1)))
    }

    /// A new local that holds the current value of an expression, even if its variables change later.
    pub fn copy(&mut self, value: impl Into<Expr>) -> Expr {
        let local = self.local();
        self.set(&local, value);
        local
    }

    pub fn set(&mut self, variable: &Expr, value: impl Into<Expr>) {
        self.path.has_side_effect |= matches!(variable.variable(), Variable::Register(_));
        self.block
            .push(Stmt::Set(variable.variable(), value.into()));
    }

    /// Loads the word at an address into a new local.
    pub fn load(&mut self, address: impl Into<Expr>) -> Expr {
        let local = self.local();
        self.block
            .push(Stmt::Load(local.variable(), address.into()));
        local
    }

    /// Prefetches on both sides of a cell. Cells that were built together lie together, and a large net is
    /// mostly traversed in that order or its reverse. Several such traversals are interleaved, which
    /// defeats the processor's own prefetcher.
    pub fn prefetch_around(&mut self, cell: &Expr) {
        self.prefetch(cell, PREFETCH_DISTANCE);
    }

    /// Prefetches one cache line beyond [`prefetch_around`](Self::prefetch_around) on each side. This is
    /// for a step that does so little that it soon reaches those lines.
    pub fn prefetch_further(&mut self, cell: &Expr) {
        self.prefetch(cell, abi::PREFETCH_REACH);
    }

    fn prefetch(&mut self, cell: &Expr, bytes: u64) {
        self.block
            .extend([cell + bytes, cell - bytes].map(Stmt::Prefetch));
    }

    pub fn store(&mut self, address: impl Into<Expr>, value: impl Into<Expr>) {
        self.path.has_side_effect = true;
        self.block.push(Stmt::Store(address.into(), value.into()));
    }

    /// As [`load`](Self::load), with acquire ordering.
    pub fn acquire(&mut self, address: impl Into<Expr>) -> Expr {
        let local = self.local();
        self.block
            .push(Stmt::Acquire(local.variable(), address.into()));
        local
    }

    /// As [`store`](Self::store), with release ordering.
    pub fn release(&mut self, address: impl Into<Expr>, value: impl Into<Expr>) {
        self.path.has_side_effect = true;
        self.block.push(Stmt::Release(address.into(), value.into()));
    }

    /// The base address of the [static variables](Assembler::static_variable): the thread's own workspace in a
    /// shared engine, and otherwise the image.
    pub fn workspace(&mut self) -> Expr {
        match self.assembler.workspace {
            Some(_) => self.load(field!(workspace)),
            None => Expr::Image(0),
        }
    }

    /// The address of one of the [`scratch`](abi::scratch) words.
    pub fn scratch(&self, word: usize) -> Expr {
        assert!(word < abi::scratch::LENGTH, "there is no such word");
        field!(scratch).word(word)
    }

    /// Calls `write` to write a nested block, and gives that block. Unless the block ends by jumping or
    /// returning, its effects are merged into `after`, the summary for the code that follows the branch or
    /// the loop.
    fn nested(&mut self, after: &mut PathSummary, write: impl FnOnce(&mut Self)) -> Vec<Stmt> {
        let (outer, before) = (take(&mut self.block), self.path);
        write(self);
        let (block, path) = (replace(&mut self.block, outer), self.path);
        if !matches!(block.last(), Some(Stmt::Jump(..) | Stmt::Return(_))) {
            after.has_side_effect |= path.has_side_effect;
            after.allocated = after.allocated.max(path.allocated);
        }
        self.path = before;
        block
    }

    /// An `if` with no `else`.
    pub fn when(&mut self, condition: Expr, hint: Hint, yes: impl FnOnce(&mut Self)) {
        self.branch(condition, hint, yes, |_| {});
    }

    /// An `if` with an `else`.
    pub fn branch(
        &mut self,
        condition: Expr,
        hint: Hint,
        yes: impl FnOnce(&mut Self),
        no: impl FnOnce(&mut Self),
    ) {
        let mut after = self.path;
        let yes = self.nested(&mut after, yes);
        let no = self.nested(&mut after, no);
        self.path = after;
        self.block.push(Stmt::If(condition, hint, yes, no));
    }

    /// As [`branch`](Self::branch), with one closure for both blocks, which is told whether the condition
    /// holds in the block. For a constant condition, only the block that would run is written.
    pub fn either(&mut self, condition: Expr, hint: Hint, mut arm: impl FnMut(&mut Self, bool)) {
        if let Expr::Const(value) = condition {
            return arm(self, value != 0);
        }
        let arm = RefCell::new(arm);
        let side = |holds| {
            let arm = &arm;
            move |b: &mut Self| arm.borrow_mut()(b, holds)
        };
        self.branch(condition, hint, side(true), side(false));
    }

    /// A `switch` with an arm for each list of values in `cases`. `arm` writes each arm's block, given its
    /// index in `cases`, and then the default block, given `None`.
    pub fn switch(
        &mut self,
        value: Expr,
        cases: Vec<Vec<u64>>,
        mut arm: impl FnMut(&mut Self, Option<usize>),
    ) {
        let mut after = self.path;
        let arms = (cases.into_iter().enumerate())
            .map(|(index, values)| (values, self.nested(&mut after, |b| arm(b, Some(index)))))
            .collect();
        let other = self.nested(&mut after, |b| arm(b, None));
        self.path = after;
        self.block.push(Stmt::Switch(value, arms, other));
    }

    /// A loop that runs until it is left. Its body must not allocate, as no bound would cover that.
    pub fn repeat(&mut self, body: impl FnOnce(&mut Self)) {
        let mut after = self.path;
        let body = self.nested(&mut after, body);
        self.path = after;
        self.block.push(Stmt::Loop(body));
    }

    /// A counted loop over an array in the image. `rows` is the array's offsets in bytes, and each row has
    /// `width` words. `body` receives the address of a row, and may allocate.
    pub fn for_rows(
        &mut self,
        rows: Range<u64>,
        width: usize,
        body: impl FnOnce(&mut Self, &Expr),
    ) {
        let count = (rows.end - rows.start) / (WORD_BYTES * width as u64);
        if count == 0 {
            return;
        }
        let (row, before) = (self.copy(Expr::Image(rows.start)), self.path.allocated);
        self.repeat(|b| {
            body(b, &row);
            b.set(&row, row.word(width));
            b.break_if(row.equals(Expr::Image(rows.end)));
        });
        // Writing the body has counted one iteration. Each of the others allocates as much.
        let (after, others) = (self.path.allocated, count - 1);
        self.record(Allocation {
            heap: (after.heap - before.heap) * others,
            stack: (after.stack - before.stack) * others,
            tokens: (after.tokens - before.tokens) * others,
        });
    }

    /// Leaves the innermost loop if the condition holds.
    pub fn break_if(&mut self, condition: Expr) {
        self.when(condition, Hint::Even, |b| b.block.push(Stmt::Break));
    }

    /// Calls a helper. A helper has no registers, so the free lists that are kept in registers are stored in
    /// the state before the call, and loaded again after it.
    pub fn call(&mut self, helper: FunctionId, args: &[Expr]) {
        self.store_lists();
        self.path.has_side_effect = true;
        self.block.push(Stmt::Call(helper, args.to_vec()));
        self.load_lists();
    }

    /// Returns from a helper.
    pub fn end(&mut self) {
        self.block.push(Stmt::Return(None));
    }

    /// Tail-calls a step. Arguments beyond the first [`ARGS`] are spilled to the state.
    pub fn jump(&mut self, step: FunctionId, args: &[Expr]) {
        for (index, arg) in args.iter().skip(ARGS).enumerate() {
            self.store(self.scratch(SPILLS + index), arg);
        }
        let args = args.iter().take(ARGS).cloned().collect();
        self.block.push(Stmt::Jump(Callee::Direct(step), args));
    }

    /// Declares a sequel, which is the rest of a step that is too long for one function, and jumps to it. The
    /// caller must define the sequel, whose allocations count towards this path's safepoint.
    pub fn jump_to_sequel(&mut self, name: String, args: &[Expr]) -> FunctionId {
        let step = self.assembler.step(name, args.len());
        let function = &mut self.assembler.functions[step];
        (function.sequel, function.cold) = (true, true);
        (self.assembler.inherited).insert(step, (self.path.safepoint, self.path.allocated));
        self.jump(step, args);
        step
    }

    /// Jumps to the step at an address.
    pub fn jump_to(&mut self, address: Expr, args: &[Expr]) {
        let target = Callee::Computed(address);
        self.block.push(Stmt::Jump(target, args.to_vec()));
    }

    /// Jumps to the step that a table has at an index.
    pub fn dispatch(&mut self, table: TableId, index: impl Into<Expr>, args: &[Expr]) {
        let address = self.load(Expr::Table(table).index(index));
        self.jump_to(address, args);
    }

    /// Returns to the runtime. [`Exit`] says what `details` each exit has.
    pub fn leave(&mut self, exit: Exit, details: &[Expr]) {
        for (index, detail) in details.iter().enumerate() {
            self.store(field!(args).word(index), detail);
        }
        self.jump(LEAVE, &[Expr::Const(exit as u64)]);
    }

    /// Passes a [safepoint](self#safepoints), and gives its number. The step must have had no side effect
    /// yet.
    ///
    /// A step must pass a safepoint before it allocates, pushes or emits. So must every cycle of steps that
    /// may be endless, so that the runtime gets control back.
    pub fn pass_safepoint(&mut self, safepoint: Safepoint) -> SafepointId {
        assert!(
            !self.path.has_side_effect,
            "a step has a side effect before its safepoint"
        );
        let interactions = safepoint.rule.iter().len() + safepoint.fused.len();
        let burnt = abi::BURN - interactions as u64;
        let id = self.assembler.safepoints.push(safepoint);
        self.assembler.bounds.push(Allocation::NONE);
        self.assembler.tables[RESUME].push(self.id);
        let params = self.params();
        self.set(&FUEL, FUEL - burnt);
        self.when(FUEL.binary(Op::Less, 0), Hint::Cold, |b| {
            b.store(field!(safepoint), u64::from(id.raw()));
            if b.assembler.has_short_safepoints {
                return b.jump(PAUSE, &params);
            }
            let floor = b.load(field!(floor));
            b.when(FUEL.binary(Op::Less, floor), Hint::Unlikely, |b| {
                b.jump(PAUSE, &params)
            });
            b.count_safepoint(u64::from(id.raw()).into());
        });
        (self.path.safepoint, self.path.allocated) = (Some(id), Allocation::NONE);
        id
    }

    /// Adds 1 to the counter of the safepoint with this number.
    pub(super) fn count_safepoint(&mut self, number: Expr) {
        let counter = self.load(field!(counts)).index(number);
        let count = self.load(&counter);
        self.store(counter, count + 1);
    }

    /// Performs one more interaction with no safepoint of its own, if there is fuel for it. `write` writes
    /// the interaction and must end the step. What it allocates counts towards the path's last safepoint.
    ///
    /// Without the fuel, control falls through. That is always so under `--stats` and `--trace`, which
    /// therefore still see every interaction.
    pub fn interact_without_safepoint(&mut self, write: impl FnOnce(&mut Self)) {
        // This is what a safepoint with one interaction burns.
        let burnt = abi::BURN - 1;
        let has_fuel = Expr::Const(burnt - 1).binary(Op::Less, FUEL);
        self.when(has_fuel, Hint::Likely, |b| {
            b.set(&FUEL, FUEL - burnt);
            write(b);
        });
    }

    /// The parameters that are passed in registers.
    fn params(&self) -> Vec<Expr> {
        let count = self.assembler.functions[self.id].params.min(ARGS);
        (0..count).map(Expr::Param).collect()
    }

    /// Adds to what the path has allocated, and raises its safepoint's bound to cover the sum.
    fn record(&mut self, more: Allocation) {
        let allocated = &mut self.path.allocated;
        allocated.heap += more.heap;
        allocated.stack += more.stack;
        allocated.tokens += more.tokens;
        if let Some(safepoint) = self.path.safepoint {
            let bound = &mut self.assembler.bounds[safepoint];
            *bound = bound.max(*allocated);
        }
    }

    /// Pushes words, the last on top.
    pub fn push(&mut self, words: &[Expr]) {
        self.record(Allocation {
            stack: words.len() as u64,
            ..Allocation::NONE
        });
        for (index, word) in words.iter().enumerate() {
            self.store(SP.word(index + 1), word);
        }
        self.set(&SP, SP.word(words.len()));
    }

    /// Reads the word that lies `depth` words under the top of the stack.
    pub fn peek(&mut self, depth: usize) -> Expr {
        self.load(SP - depth as u64 * WORD_BYTES)
    }

    /// As [`peek`](Self::peek), for a depth known only at run time.
    pub fn peek_at(&mut self, depth: Expr) -> Expr {
        self.load(SP - (depth << u64::from(WORD_BYTES.ilog2())))
    }

    /// Overwrites the word that lies `depth` words under the top of the stack.
    pub fn poke(&mut self, depth: usize, word: impl Into<Expr>) {
        self.store(SP - depth as u64 * WORD_BYTES, word);
    }

    /// Takes words off the stack without reading them.
    pub fn discard(&mut self, count: usize) {
        self.set(&SP, SP - count as u64 * WORD_BYTES);
    }

    /// Pops words, and gives them in the order in which they were pushed.
    pub fn pop(&mut self, count: usize) -> Vec<Expr> {
        let words = (0..count).rev().map(|depth| self.peek(depth)).collect();
        self.discard(count);
        words
    }

    /// Adds [tokens](abi::token) to the result.
    pub fn emit(&mut self, tokens: &[Expr]) {
        self.record(Allocation {
            tokens: tokens.len() as u64,
            ..Allocation::NONE
        });
        let out = self.load(field!(out));
        for (index, token) in tokens.iter().enumerate() {
            self.store(out.word(index), token);
        }
        self.store(field!(out), out.word(tokens.len()));
    }

    /// Reads a byte of input. `at_end` writes the code for the end of the input, and must end the step.
    ///
    /// If the buffer is empty, the engine returns to the runtime for more, and then runs the step again. So
    /// the step must have passed a safepoint that counts no interaction, and have had no other side effect.
    pub fn read(&mut self, at_end: impl FnOnce(&mut Self)) -> Expr {
        let safepoint = self
            .path
            .safepoint
            .expect("a step that reads has passed a safepoint");
        let (next, end) = (self.load(field!(input)), self.load(field!(input_end)));
        self.when(next.equals(&end), Hint::Cold, |b| {
            // The runtime sets both addresses to 0 at the end of the input.
            b.when(end.equals(0), Hint::Even, at_end);
            b.store(field!(safepoint), u64::from(safepoint.raw()));
            b.leave(Exit::Input, &b.params());
        });
        self.store(field!(input), &next + 1);
        let byte = self.local();
        self.block.push(Stmt::LoadByte(byte.variable(), next));
        byte
    }
}

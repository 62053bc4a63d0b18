//! Writes functions: the allocator, the stack, and pausing and counting, once for every algorithm.

mod cells;

use std::cell::RefCell;
use std::mem::{replace, take};
use std::ops::Range;

use super::assembler::Assembler;
use super::code::{Callee, Expr, FunctionId, Hint, Op, Stmt, TableId, Variable};
use super::module::{Appetite, Safepoint};
use super::state::{FUEL, LEAVE, PAUSE, RESUME, SP, field};
use crate::contract::abi::scratch::SPILLS;
use crate::contract::abi::{self, ARGS, Exit};

impl Assembler {
    /// Gives a declared function its body. `write` receives the parameters.
    pub fn define(&mut self, id: FunctionId, write: impl FnOnce(&mut Builder, &[Expr])) {
        let count = self.functions[id.0].params;
        let (safepoint, taken) = self.inherited.remove(&id).unwrap_or_default();
        let mut builder = Builder {
            helper: self.functions[id.0].helper,
            assembler: self,
            id,
            block: Vec::new(),
            locals: 0,
            path: Path {
                safepoint,
                changed: false,
                taken,
            },
        };
        let params: Vec<Expr> = (0..count)
            .map(|index| match index.checked_sub(ARGS) {
                None => Expr::Param(index),
                Some(spill) => builder.load(builder.scratch(SPILLS + spill)),
            })
            .collect();
        write(&mut builder, &params);
        let (body, locals) = (builder.block, builder.locals);
        let function = &mut self.functions[id.0];
        (function.body, function.locals) = (body, locals);
    }
}

/// What has happened on the way from a function's start to the statement being written.
#[derive(Clone, Copy, Default)]
struct Path {
    /// The safepoint that was passed.
    safepoint: Option<u64>,
    /// Whether memory or a register has changed, after which the step cannot start again.
    changed: bool,
    taken: Appetite,
}

/// A function that is being written.
pub struct Builder<'a> {
    pub assembler: &'a mut Assembler,
    id: FunctionId,
    helper: bool,
    pub(super) block: Vec<Stmt>,
    locals: usize,
    path: Path,
}

impl Builder<'_> {
    /// A new variable, with no value yet.
    pub fn local(&mut self) -> Expr {
        self.locals += 1;
        Expr::Variable(Variable::Local(self.locals - 1))
    }

    /// A new variable that holds the value as it is now.
    pub fn copy(&mut self, value: impl Into<Expr>) -> Expr {
        let local = self.local();
        self.set(&local, value);
        local
    }

    pub fn set(&mut self, variable: &Expr, value: impl Into<Expr>) {
        self.path.changed |= matches!(variable.variable(), Variable::Register(_));
        self.block
            .push(Stmt::Set(variable.variable(), value.into()));
    }

    pub fn load(&mut self, address: impl Into<Expr>) -> Expr {
        let local = self.local();
        self.block
            .push(Stmt::Load(local.variable(), address.into()));
        local
    }

    /// Cells that were built together lie together, and a large net is mostly walked in that order or
    /// its reverse. Several such walks go on at once, which is more than a processor foresees.
    pub fn prefetch_around(&mut self, cell: &Expr) {
        self.prefetch(cell, 256);
    }

    /// The next cache line each way, for a step that does so little that it soon gets there.
    pub fn prefetch_further(&mut self, cell: &Expr) {
        self.prefetch(cell, abi::PREFETCH_REACH);
    }

    fn prefetch(&mut self, cell: &Expr, bytes: u64) {
        self.block
            .extend([cell + bytes, cell - bytes].map(Stmt::Prefetch));
    }

    pub fn store(&mut self, address: impl Into<Expr>, value: impl Into<Expr>) {
        self.path.changed = true;
        self.block.push(Stmt::Store(address.into(), value.into()));
    }

    pub fn acquire(&mut self, address: impl Into<Expr>) -> Expr {
        let local = self.local();
        self.block
            .push(Stmt::Acquire(local.variable(), address.into()));
        local
    }

    pub fn release(&mut self, address: impl Into<Expr>, value: impl Into<Expr>) {
        self.path.changed = true;
        self.block.push(Stmt::Release(address.into(), value.into()));
    }

    /// What the offset of a [variable](Assembler::variable) counts from.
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

    /// Writes a nested block, and adds what it did to `after` if control comes out of it.
    fn nested(&mut self, after: &mut Path, write: impl FnOnce(&mut Self)) -> Vec<Stmt> {
        let (outer, before) = (take(&mut self.block), self.path);
        write(self);
        let (block, path) = (replace(&mut self.block, outer), self.path);
        if !matches!(block.last(), Some(Stmt::Jump(..) | Stmt::Return(_))) {
            after.changed |= path.changed;
            after.taken = after.taken.max(path.taken);
        }
        self.path = before;
        block
    }

    pub fn when(&mut self, condition: Expr, hint: Hint, yes: impl FnOnce(&mut Self)) {
        self.branch(condition, hint, yes, |_| {});
    }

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

    /// Has `arm` write the block for when the condition holds, and then the other.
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

    /// Has `arm` write the block for each list of values, by its place, and then for all others.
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

    /// A loop. It may take no room.
    pub fn repeat(&mut self, body: impl FnOnce(&mut Self)) {
        let mut after = self.path;
        let body = self.nested(&mut after, body);
        self.path = after;
        self.block.push(Stmt::Loop(body));
    }

    /// A loop over the addresses of some rows of the image, each of `width` words. It may take room.
    pub fn for_rows(
        &mut self,
        rows: Range<u64>,
        width: usize,
        body: impl FnOnce(&mut Self, &Expr),
    ) {
        let Some(more) = ((rows.end - rows.start) as usize / (8 * width)).checked_sub(1) else {
            return;
        };
        let (row, before) = (self.copy(Expr::Image(rows.start)), self.path.taken);
        self.repeat(|b| {
            body(b, &row);
            b.set(&row, row.word(width));
            b.break_if(row.equals(Expr::Image(rows.end)));
        });
        let (after, rest) = (self.path.taken, |all: u64, before| {
            (all - before) as usize * more
        });
        self.take(
            rest(after.heap, before.heap),
            rest(after.stack, before.stack),
            rest(after.tokens, before.tokens),
        );
    }

    /// Leaves the innermost loop if the condition holds.
    pub fn break_if(&mut self, condition: Expr) {
        self.when(condition, Hint::Even, |b| b.block.push(Stmt::Break));
    }

    pub fn call(&mut self, helper: FunctionId, args: &[Expr]) {
        self.store_lists();
        self.path.changed = true;
        self.block.push(Stmt::Call(helper, args.to_vec()));
        self.load_lists();
    }

    /// Ends a helper.
    pub fn end(&mut self) {
        self.block.push(Stmt::Return(None));
    }

    pub fn jump(&mut self, step: FunctionId, args: &[Expr]) {
        for (index, arg) in args.iter().skip(ARGS).enumerate() {
            self.store(self.scratch(SPILLS + index), arg);
        }
        let args = args.iter().take(ARGS).cloned().collect();
        self.block.push(Stmt::Jump(Callee::Direct(step), args));
    }

    /// Jumps to a new step that goes on with this one's safepoint, and gives it to be defined.
    pub fn jump_to_sequel(&mut self, name: String, args: &[Expr]) -> FunctionId {
        let step = self.assembler.step(name, args.len());
        let function = &mut self.assembler.functions[step.0];
        (function.sequel, function.cold) = (true, true);
        (self.assembler.inherited).insert(step, (self.path.safepoint, self.path.taken));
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

    /// Comes back to the runtime.
    pub fn leave(&mut self, exit: Exit, details: &[Expr]) {
        for (index, detail) in details.iter().enumerate() {
            self.store(field!(args).word(index), detail);
        }
        self.jump(LEAVE, &[Expr::Const(exit as u64)]);
    }

    /// Passes a safepoint, and gives its number. The engine may pause here and later start the step
    /// again, so the step must not have changed anything. Every step that allocates, grows the
    /// stack or emits passes a safepoint first, and so does every loop of steps that may be endless.
    pub fn tick(&mut self, safepoint: Safepoint) -> u64 {
        assert!(!self.path.changed, "a step changes something, then ticks");
        let number = self.assembler.safepoints.len() as u64;
        let burnt = abi::BURN - (safepoint.rule.iter().len() + safepoint.chained.len()) as u64;
        self.assembler.safepoints.push(safepoint);
        self.assembler.takes.push(Appetite::default());
        self.assembler.tables[RESUME.0].push(self.id);
        let params = self.params();
        self.set(&FUEL, FUEL - burnt);
        self.when(FUEL.binary(Op::Less, 0), Hint::Cold, |b| {
            b.store(field!(safepoint), number);
            let floor = b.load(field!(floor));
            b.when(FUEL.binary(Op::Less, floor), Hint::Unlikely, |b| {
                b.jump(PAUSE, &params)
            });
            let counter = b.load(field!(counts)).word(number as usize);
            let count = b.load(&counter);
            b.store(counter, count + 1);
        });
        (self.path.safepoint, self.path.taken) = (Some(number), Appetite::default());
        number
    }

    /// Has `write` end the step with one more interaction, if there is fuel for that. It has no safepoint,
    /// and takes its room from the one that the path has passed.
    pub fn interact_unseen(&mut self, write: impl FnOnce(&mut Self)) {
        self.when(
            Expr::Const(abi::BURN - 2).binary(Op::Less, FUEL),
            Hint::Likely,
            |b| {
                b.set(&FUEL, FUEL - (abi::BURN - 1));
                write(b);
            },
        );
    }

    fn params(&self) -> Vec<Expr> {
        let count = self.assembler.functions[self.id.0].params.min(ARGS);
        (0..count).map(Expr::Param).collect()
    }

    /// Declares room as taken by the safepoint that the path has passed.
    fn take(&mut self, heap: usize, stack: usize, tokens: usize) {
        let taken = &mut self.path.taken;
        taken.heap += heap as u64;
        taken.stack += stack as u64;
        taken.tokens += tokens as u64;
        if let Some(safepoint) = self.path.safepoint {
            let declared = &mut self.assembler.takes[safepoint as usize];
            *declared = declared.max(*taken);
        }
    }

    /// Pushes words, the last on top.
    pub fn push(&mut self, words: &[Expr]) {
        self.take(0, words.len(), 0);
        for (index, word) in words.iter().enumerate() {
            self.store(SP.word(index + 1), word);
        }
        self.set(&SP, SP.word(words.len()));
    }

    /// Reads the word that lies `depth` words under the top of the stack.
    pub fn peek(&mut self, depth: usize) -> Expr {
        self.load(SP - depth as u64 * 8)
    }

    /// As [`peek`](Self::peek), for a depth known only at run time.
    pub fn peek_at(&mut self, depth: Expr) -> Expr {
        self.load(SP - (depth << 3))
    }

    /// Overwrites the word that lies `depth` words under the top of the stack.
    pub fn poke(&mut self, depth: usize, word: impl Into<Expr>) {
        self.store(SP - depth as u64 * 8, word);
    }

    /// Takes words off the stack without reading them.
    pub fn discard(&mut self, count: usize) {
        self.set(&SP, SP - count as u64 * 8);
    }

    /// Pops words, and gives them in the order in which they were pushed.
    pub fn pop(&mut self, count: usize) -> Vec<Expr> {
        let words = (0..count).rev().map(|depth| self.peek(depth)).collect();
        self.discard(count);
        words
    }

    /// Adds [tokens](abi::token) to the result.
    pub fn emit(&mut self, tokens: &[Expr]) {
        self.take(0, 0, tokens.len());
        let out = self.load(field!(out));
        for (index, token) in tokens.iter().enumerate() {
            self.store(out.word(index), token);
        }
        self.store(field!(out), out.word(tokens.len()));
    }

    /// Takes a byte of input, or has `at_end` end the step. If the byte must be waited for, the step
    /// starts again, so it must have passed a safepoint that is no interaction and done nothing else.
    pub fn read(&mut self, at_end: impl FnOnce(&mut Self)) -> Expr {
        let safepoint = self.path.safepoint.expect("a step that reads has ticked");
        let (next, end) = (self.load(field!(input)), self.load(field!(input_end)));
        self.when(next.equals(&end), Hint::Cold, |b| {
            b.when(end.equals(0), Hint::Even, at_end);
            b.store(field!(safepoint), safepoint);
            b.leave(Exit::Input, &b.params());
        });
        self.store(field!(input), &next + 1);
        let byte = self.local();
        self.block.push(Stmt::LoadByte(byte.variable(), next));
        byte
    }
}

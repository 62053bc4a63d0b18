//! Read-back, which turns evaluation to weak head normal form into normalisation, as in normalisation by
//! evaluation. It writes the result's tokens as it finds them.
//!
//! | the value | is read by |
//! |---|---|
//! | a closure | writing λ, applying the closure to a new atom, and reading what that returns |
//! | a stuck application | writing @, reading the function, and deferring the argument |
//! | an atom | writing its token, and going on with the argument that was deferred last |
//!
//! The *reader* is the continuation that does this. Its frame is one word, on top of the deferred arguments:
//!
//! ```text
//! bottom   0, 0, argument, binders, argument, binders, reader   top
//! ```
//!
//! `binders` is the number of binders around that argument, and the argument 0 marks the end of the result.
//!
//! Code that sees the reader on top of the stack writes an atom's application without building it, and goes
//! straight into the first argument. `--depth` must see each argument before it is evaluated, so it has a
//! second reader, which no code tests for.
//!
//! An *atom* is a variable of the normal form, and a *stuck application* is an atom applied to arguments. An
//! *indirection* is an evaluated thunk, which points to its value. The kinds of agent below the indirection's
//! are values, and those above it are thunks. In the names of rules, `r` is the reader, `a` an atom and `@`
//! an application. `b` is the builder of the step being written.

use std::array::from_fn;

use super::cells::{
    ATOM, CellShape, Cells, ONE_REFERENCE, SMALLEST_THUNK, STUCK, STUCK_PORTS, STUCK_SIZE, header,
    is_unique, kind_of,
};
use super::common::{CommonSteps, Entries};
use super::primitives::{fill, follow, for_words, retain, safepoint, take_ports};
use crate::contract::abi::{Exit, scratch, token};
use crate::ir::{Assembler, Builder, Expr, FunctionId, Hint, Safepoint, levels};

/// The most arguments of a shared stuck application that one step reads. Two cover a binary tree or a list.
/// The step's code has a case for each run of atoms among them, so it grows quickly with this bound.
const MAX_SPINE: usize = 2;
/// The words of an atom that read-back makes for a binder: its header and its token.
const BOUND_ATOM_SIZE: usize = 2;

/// The steps of read-back.
pub struct ReadBack {
    common: CommonSteps,
    /// The reader. It takes any agent, with a reference to it.
    step: FunctionId,
    /// The step that reads inside a shared stuck application. Nothing is evaluated or freed meanwhile, so it
    /// *borrows* the function and the arguments: it reads them without holding references, and changes no
    /// counts. Its second parameter says how many of the deferred arguments are borrowed too.
    borrower: FunctionId,
    /// The kind of an indirection: see [`Cells::indirection`].
    indirection: u64,
}

/// The address of the number of binders around what is being read.
fn depth(b: &Builder) -> Expr {
    b.scratch(scratch::DEPTH)
}

impl ReadBack {
    /// Writes the reader. It tells the kinds apart by tests, which are quicker than a jump table where the
    /// result is already evaluated.
    pub fn new(assembler: &mut Assembler, common: CommonSteps, cells: &Cells) -> Self {
        let step = assembler.step("read", 1);
        let reader = Self {
            common,
            step,
            borrower: assembler.step("read-shared", 2),
            indirection: cells.indirection,
        };
        assembler.define(step, |b, params| {
            let (agent, header) = (&params[0], b.load(&params[0]));
            let kind = kind_of(&header);
            b.when(kind.equals(STUCK), Hint::Even, |b| {
                reader.read_stuck(b, agent, &header)
            });
            b.when(kind.equals(ATOM), Hint::Even, |b| {
                reader.read_atom(b, agent)
            });
            b.when(kind.equals(cells.indirection), Hint::Even, |b| {
                let value = follow(b, agent, &header);
                b.jump(step, &[value]);
            });
            b.when(kind.below(cells.indirection), Hint::Likely, |b| {
                reader.read_function(b, agent)
            });
            common.enter(b, agent, &[]);
        });
        assembler.define(reader.borrower, |b, params| {
            reader.borrow(b, &params[0], &params[1])
        });
        reader
    }

    /// Writes the step that starts a job. Its parameter points to the two words of the root's thunk in the
    /// image, which it copies to the heap and forces for the reader.
    pub fn start(&self, assembler: &mut Assembler) -> FunctionId {
        let (step, shallow) = (assembler.step("start", 1), self.shallow(assembler));
        assembler.define(step, |b, params| {
            b.pass_safepoint(Safepoint::default());
            let (header, word) = (b.load(&params[0]), b.load(params[0].word(1)));
            let root = b.allocate(SMALLEST_THUNK as u64);
            fill(b, &root, header, &[word]);
            b.store(depth(b), 0);
            // The argument 0 and its binders, which mark the end of the result, and then the reader.
            b.push(&[0.into(), 0.into(), Expr::Code(self.step)]);
            // This word is 0 unless `--depth` was given.
            let levels = b.load(b.scratch(scratch::LEVELS));
            b.when(levels, Hint::Cold, |b| b.poke(0, Expr::Code(shallow)));
            self.common.enter(b, &root, &[]);
        });
        step
    }

    /// Writes the reader for `--depth`, which cuts off the arguments that lie too deep. Each deferred
    /// argument lies on the stack with its [position](levels), which is its binders and its depth in
    /// arguments, in place of `binders` alone.
    fn shallow(&self, assembler: &mut Assembler) -> FunctionId {
        let [step, next] = [("read-shallow", 1), ("read-shallow-next", 0)].map(|(name, params)| {
            let step = assembler.step(name, params);
            assembler.set_cold(step);
            step
        });
        assembler.define(step, |b, params| {
            let (agent, header) = (&params[0], b.load(&params[0]));
            let kind = kind_of(&header);
            b.when(kind.equals(STUCK), Hint::Even, |b| {
                b.pass_safepoint(safepoint("stuck-r", "stuck ⋈ r", 0));
                let (ports, place) = (
                    take_ports(b, agent, &header, STUCK_PORTS, STUCK_SIZE as u64),
                    levels::of_argument(b),
                );
                b.emit(&[token::APPLY.into()]);
                b.poke(0, &ports[1]);
                b.push(&[place, Expr::Code(step)]);
                b.jump(step, &ports[..1]);
            });
            b.when(kind.equals(ATOM), Hint::Even, |b| {
                b.pass_safepoint(safepoint("a-r", "a ⋈ r", 0));
                let token = Self::token(b, agent);
                b.emit(&[token]);
                self.common.release(b, agent);
                b.jump(next, &[]);
            });
            b.when(kind.below(self.indirection), Hint::Even, |b| {
                self.read_function(b, agent)
            });
            self.common.enter(b, agent, &[]);
        });
        assembler.define(next, |b, _| {
            b.pass_safepoint(Safepoint::default());
            let (argument, place) = Self::take_deferred(b, step);
            levels::go_to(b, &place, |b| {
                b.emit(&[token::CUT.into()]);
                self.common.release(b, &argument);
                b.jump(next, &[]);
            });
            b.jump(step, &[argument]);
        });
        step
    }

    fn read_atom(&self, b: &mut Builder, atom: &Expr) {
        b.pass_safepoint(safepoint("a-r", "a ⋈ r", 0));
        let token = Self::token(b, atom);
        b.emit(&[token]);
        self.common.release(b, atom);
        self.read_next(b);
    }

    /// Ends a step by reading the argument that was deferred last, or ends the job if there is none.
    fn read_next(&self, b: &mut Builder) {
        let (next, binders) = Self::take_deferred(b, self.step);
        b.store(depth(b), binders);
        let header = b.load(&next);
        let is_thunk = Expr::Const(self.indirection).below(kind_of(&header));
        b.when(is_thunk, Hint::Even, |b| self.common.enter(b, &next, &[]));
        b.jump(self.step, &[next]);
    }

    /// Takes the argument that was deferred last from under the reader, or ends the job if there is none. Gives
    /// the argument, and what was saved with it.
    pub fn take_deferred(b: &mut Builder, reader: FunctionId) -> (Expr, Expr) {
        let (argument, saved) = (b.peek(2), b.peek(1));
        b.when(argument.equals(0), Hint::Cold, |b| b.leave(Exit::Done, &[]));
        b.discard(2);
        b.poke(0, Expr::Code(reader));
        (argument, saved)
    }

    /// Whether the reader is the continuation on top of the stack.
    pub fn is_waiting(&self, b: &mut Builder) -> Expr {
        b.peek(0).equals(Expr::Code(self.step))
    }

    /// Loads an atom's token.
    pub fn token(b: &mut Builder, atom: &Expr) -> Expr {
        b.load(atom.word(1))
    }

    /// Writes the application of the atom `token` to a first argument and some `others`. The others are
    /// deferred, and the caller must go on to read the first.
    pub fn write_application(&self, b: &mut Builder, token: &Expr, others: &[Expr]) {
        let mut tokens = vec![Expr::Const(token::APPLY); 1 + others.len()];
        tokens.push(token.clone());
        b.emit(&tokens);
        others.iter().rev().for_each(|other| self.defer(b, other));
    }

    /// Puts an argument under the reader's frame, to be read later.
    fn defer(&self, b: &mut Builder, argument: &Expr) {
        let binders = b.load(depth(b));
        b.poke(0, argument);
        b.push(&[binders, Expr::Code(self.step)]);
    }

    /// Ends a step by reading a stuck application. A unique one is freed, and a shared one is borrowed.
    fn read_stuck(&self, b: &mut Builder, stuck: &Expr, header: &Expr) {
        b.when(is_unique(header).equals(0), Hint::Even, |b| {
            b.store(stuck, header - ONE_REFERENCE);
            // None of the deferred arguments is borrowed yet.
            b.jump(self.borrower, &[stuck.clone(), 0.into()]);
        });
        b.pass_safepoint(safepoint("stuck-r", "stuck ⋈ r", 0));
        let ports = [1, 2].map(|port| b.load(stuck.word(port)));
        b.free(stuck, STUCK_SIZE as u64);
        let inner = b.load(&ports[0]);
        b.when(kind_of(&inner).equals(ATOM), Hint::Even, |b| {
            let token = Self::token(b, &ports[0]);
            self.write_application(b, &token, &[]);
            self.common.release(b, &ports[0]);
            b.jump(self.step, &ports[1..]);
        });
        b.emit(&[token::APPLY.into()]);
        self.defer(b, &ports[1]);
        b.jump(self.step, &ports[..1]);
    }

    /// The body of [`Self::borrower`]. `borrowed` is how many of the deferred arguments are borrowed.
    fn borrow(&self, b: &mut Builder, agent: &Expr, borrowed: &Expr) {
        let kind = kind_of(&b.load(agent));
        b.when(kind.equals(STUCK), Hint::Likely, |b| {
            b.pass_safepoint(safepoint("stuck-r", "stuck ⋈ r", 0));
            self.borrow_spine(b, agent, Vec::new(), borrowed);
        });
        b.when(kind.equals(ATOM), Hint::Even, |b| {
            b.pass_safepoint(safepoint("a-r", "a ⋈ r", 0));
            let token = Self::token(b, agent);
            self.borrow_parts(b, vec![token], &[], borrowed);
        });
        b.when(kind.equals(self.indirection), Hint::Even, |b| {
            let value = b.load(agent.word(1));
            b.jump(self.borrower, &[value, borrowed.clone()]);
        });
        // A closure or a thunk must be evaluated, which may free what has been borrowed. So the agent and
        // each borrowed argument get references of their own, and the ordinary reader goes on.
        retain(b, agent, 1);
        for_words(b, 0, borrowed, |b, index| {
            // Each deferred argument takes two words, and the latest lies two words under the top.
            let argument = b.peek_at((index << 1) + 2);
            retain(b, &argument, 1);
        });
        b.jump(self.step, std::slice::from_ref(agent));
    }

    /// Ends a step by reading the borrowed application `stuck`, which is itself applied to `args`.
    fn borrow_spine(&self, b: &mut Builder, stuck: &Expr, mut args: Vec<Expr>, borrowed: &Expr) {
        let function = b.load(stuck.word(1));
        args.insert(0, b.load(stuck.word(2)));
        let applications = vec![Expr::Const(token::APPLY); args.len()];
        let kind = kind_of(&b.load(&function));
        b.when(kind.equals(ATOM), Hint::Even, |b| {
            let tokens = [&applications[..], &[Self::token(b, &function)]].concat();
            self.borrow_parts(b, tokens, &args, borrowed);
        });
        match args.len() {
            ..MAX_SPINE => self.borrow_spine(b, &function, args, borrowed),
            _ => self.borrow_first(b, &applications, &function, &args, borrowed),
        }
    }

    /// Ends a step by writing `tokens`, and then reading the borrowed `parts` in order. Any atoms that the
    /// parts start with are written in the same step.
    fn borrow_parts(&self, b: &mut Builder, tokens: Vec<Expr>, parts: &[Expr], borrowed: &Expr) {
        let Some((first, others)) = parts.split_first() else {
            b.emit(&tokens);
            b.when(borrowed.equals(0), Hint::Unlikely, |b| self.read_next(b));
            let next = b.peek(2);
            b.discard(2);
            b.poke(0, Expr::Code(self.step));
            return b.jump(self.borrower, &[next, borrowed - 1]);
        };
        let header = b.load(first);
        b.when(kind_of(&header).equals(ATOM), Hint::Even, |b| {
            let tokens = [&tokens[..], &[Self::token(b, first)]].concat();
            self.borrow_parts(b, tokens, others, borrowed);
        });
        self.borrow_first(b, &tokens, first, others, borrowed);
    }

    /// Ends a step by writing `tokens`, deferring the borrowed `others`, and going on with `first`.
    fn borrow_first(
        &self,
        b: &mut Builder,
        tokens: &[Expr],
        first: &Expr,
        others: &[Expr],
        borrowed: &Expr,
    ) {
        b.emit(tokens);
        others.iter().rev().for_each(|other| self.defer(b, other));
        b.jump(
            self.borrower,
            &[first.clone(), borrowed + others.len() as u64],
        );
    }

    /// Ends a step by applying a closure to a new atom. That is no β step of the term, but the closure's
    /// rule will count one, so this safepoint takes one off.
    fn read_function(&self, b: &mut Builder, function: &Expr) {
        b.pass_safepoint(safepoint("lambda-r", "λ ⋈ r", -1));
        b.emit(&[token::LAMBDA.into()]);
        let level = b.load(depth(b));
        b.store(depth(b), &level + 1);
        let atom = b.allocate(BOUND_ATOM_SIZE as u64);
        fill(
            b,
            &atom,
            header(ATOM, BOUND_ATOM_SIZE, 0),
            &[level << token::SHIFT | token::BOUND],
        );
        self.common.enter(b, function, &[atom]);
    }

    /// Writes the entries (the steps for a call with each number of arguments) of a stuck application and of
    /// an atom, and returns them in that order. A call of either builds a longer stuck application.
    pub fn neutrals(&self, assembler: &mut Assembler) -> [Entries; 2] {
        let mut entries = |name: &str, rule: &dyn Fn(&mut Builder, &[Expr])| -> Entries {
            from_fn(|count| {
                if count == 0 {
                    return self.common.value;
                }
                let step = assembler.step(format!("{name}{count}"), count + 1);
                assembler.define(step, rule);
                step
            })
        };
        let stuck = entries("@-stuck", &|b, params| {
            b.pass_safepoint(safepoint("@-stuck", "@ ⋈ stuck", 0));
            let shape = CellShape {
                header: header(STUCK, STUCK_SIZE, STUCK_PORTS),
                size: STUCK_SIZE,
                descriptor: None,
            };
            let (last, first) = params.split_last().expect("an argument");
            let function = first[1..].iter().fold(first[0].clone(), |function, arg| {
                let cell = b.allocate(STUCK_SIZE as u64);
                fill(b, &cell, shape.header, &[function, arg.clone()]);
                cell
            });
            let continuation = b.peek(0);
            (self.common).return_new(b, &continuation, &shape, &[function, last.clone()]);
        });
        // If the reader is the continuation, the application is written without being built.
        let atom = entries("@-a", &|b, params| {
            let is_waiting = self.is_waiting(b);
            b.when(is_waiting.equals(0), Hint::Unlikely, |b| {
                b.jump(stuck[params.len() - 1], params);
            });
            b.pass_safepoint(safepoint("@-a-r", "@ ⋈ a, then r", 0));
            let token = Self::token(b, &params[0]);
            self.write_application(b, &token, &params[2..]);
            self.common.release(b, &params[0]);
            self.common.enter(b, &params[1], &[]);
        });
        [stuck, atom]
    }
}

//! Read-back, which writes the result as it finds it.
//!
//! While a term is read, the top of the stack is the reader, one word. Under it lie the arguments
//! that are yet to be read, each with its number of binders, and under those a 0.
//!
//! Code goes straight into an argument where it sees that reader waiting. So `--depth` has another,
//! which sees every argument before it is evaluated.

use std::array::from_fn;

use super::cells::{ATOM, Cells, OWNER, STUCK, Shape, has_one_owner, header, kind_of};
use super::shared::{Entries, Shared, fill, follow, for_words, safepoint, share, take_ports};
use crate::contract::abi::{Exit, scratch, token};
use crate::ir::{Assembler, Builder, Expr, FunctionId, Hint, Safepoint, levels};

/// The most arguments of a shared application that are read in one step.
const MAX_SPINE: usize = 2;

pub struct Reader {
    shared: Shared,
    step: FunctionId,
    /// Reads what a shared application keeps alive. Nothing is evaluated or freed meanwhile, so it
    /// counts no references. Its second word says how many arguments it has put off.
    borrower: FunctionId,
    indirection: u64,
}

/// The address of the number of binders around what is being read.
fn depth(b: &Builder) -> Expr {
    b.scratch(scratch::DEPTH)
}

impl Reader {
    /// The reader's step takes any agent. It tells the kinds apart by tests, which are quicker than a
    /// table where the result is already evaluated.
    pub fn new(assembler: &mut Assembler, shared: Shared, cells: &Cells) -> Self {
        let step = assembler.step("read", 1);
        let reader = Self {
            shared,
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
            shared.enter(b, agent, &[]);
        });
        assembler.define(reader.borrower, |b, params| {
            reader.borrow(b, &params[0], &params[1])
        });
        reader
    }

    /// The step that starts a job, from the two words of its root in the image.
    pub fn start(&self, assembler: &mut Assembler) -> FunctionId {
        let (step, shallow) = (assembler.step("start", 1), self.shallow(assembler));
        assembler.define(step, |b, params| {
            b.tick(Safepoint::default());
            let (header, word) = (b.load(&params[0]), b.load(params[0].word(1)));
            let root = b.allocate(2);
            fill(b, &root, header, &[word]);
            b.store(depth(b), 0);
            b.push(&[0.into(), 0.into(), Expr::Code(self.step)]);
            let levels = b.load(b.scratch(scratch::LEVELS));
            b.when(levels, Hint::Cold, |b| b.poke(0, Expr::Code(shallow)));
            self.shared.enter(b, &root, &[]);
        });
        step
    }

    /// The reader that stops at some level. Each argument waits with its [place](levels).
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
                b.tick(safepoint("stuck-r", "stuck ⋈ r", 0));
                let (ports, place) = (take_ports(b, agent, &header, 2, 3), levels::of_argument(b));
                b.emit(&[token::APPLY.into()]);
                b.poke(0, &ports[1]);
                b.push(&[place, Expr::Code(step)]);
                b.jump(step, &ports[..1]);
            });
            b.when(kind.equals(ATOM), Hint::Even, |b| {
                b.tick(safepoint("a-r", "a ⋈ r", 0));
                let token = Self::token(b, agent);
                b.emit(&[token]);
                self.shared.release(b, agent);
                b.jump(next, &[]);
            });
            b.when(kind.below(self.indirection), Hint::Even, |b| {
                self.read_function(b, agent)
            });
            self.shared.enter(b, agent, &[]);
        });
        assembler.define(next, |b, _| {
            b.tick(Safepoint::default());
            let (argument, place) = (b.peek(2), b.peek(1));
            b.when(argument.equals(0), Hint::Cold, |b| b.leave(Exit::Done, &[]));
            b.discard(2);
            b.poke(0, Expr::Code(step));
            levels::go_to(b, &place, |b| {
                b.emit(&[token::CUT.into()]);
                self.shared.release(b, &argument);
                b.jump(next, &[]);
            });
            b.jump(step, &[argument]);
        });
        step
    }

    fn read_atom(&self, b: &mut Builder, atom: &Expr) {
        b.tick(safepoint("a-r", "a ⋈ r", 0));
        let token = Self::token(b, atom);
        b.emit(&[token]);
        self.shared.release(b, atom);
        self.read_next(b);
    }

    /// Ends a step with the argument that was put off last.
    fn read_next(&self, b: &mut Builder) {
        let (next, binders) = (b.peek(2), b.peek(1));
        b.when(next.equals(0), Hint::Cold, |b| b.leave(Exit::Done, &[]));
        b.discard(2);
        b.poke(0, Expr::Code(self.step));
        b.store(depth(b), binders);
        let header = b.load(&next);
        let is_delayed = Expr::Const(self.indirection).below(kind_of(&header));
        b.when(is_delayed, Hint::Even, |b| self.shared.enter(b, &next, &[]));
        b.jump(self.step, &[next]);
    }

    /// Whether the reader is the consumer on top of the stack.
    pub fn is_waiting(&self, b: &mut Builder) -> Expr {
        b.peek(0).equals(Expr::Code(self.step))
    }

    pub fn token(b: &mut Builder, atom: &Expr) -> Expr {
        b.load(atom.word(1))
    }

    /// Writes an atom with arguments. The first is to be read next, and the `others` are put off.
    pub fn write_application(&self, b: &mut Builder, token: &Expr, others: &[Expr]) {
        let mut tokens = vec![Expr::Const(token::APPLY); 1 + others.len()];
        tokens.push(token.clone());
        b.emit(&tokens);
        others.iter().rev().for_each(|other| self.put_off(b, other));
    }

    fn put_off(&self, b: &mut Builder, argument: &Expr) {
        let binders = b.load(depth(b));
        b.poke(0, argument);
        b.push(&[binders, Expr::Code(self.step)]);
    }

    fn read_stuck(&self, b: &mut Builder, stuck: &Expr, header: &Expr) {
        b.when(has_one_owner(header).equals(0), Hint::Even, |b| {
            b.store(stuck, header - OWNER);
            b.jump(self.borrower, &[stuck.clone(), 0.into()]);
        });
        b.tick(safepoint("stuck-r", "stuck ⋈ r", 0));
        let ports = [1, 2].map(|port| b.load(stuck.word(port)));
        b.free(stuck, 3);
        let inner = b.load(&ports[0]);
        b.when(kind_of(&inner).equals(ATOM), Hint::Even, |b| {
            let token = Self::token(b, &ports[0]);
            self.write_application(b, &token, &[]);
            self.shared.release(b, &ports[0]);
            b.jump(self.step, &ports[1..]);
        });
        b.emit(&[token::APPLY.into()]);
        self.put_off(b, &ports[1]);
        b.jump(self.step, &ports[..1]);
    }

    fn borrow(&self, b: &mut Builder, agent: &Expr, borrowed: &Expr) {
        let kind = kind_of(&b.load(agent));
        b.when(kind.equals(STUCK), Hint::Likely, |b| {
            b.tick(safepoint("stuck-r", "stuck ⋈ r", 0));
            self.borrow_spine(b, agent, Vec::new(), borrowed);
        });
        b.when(kind.equals(ATOM), Hint::Even, |b| {
            b.tick(safepoint("a-r", "a ⋈ r", 0));
            let token = Self::token(b, agent);
            self.borrow_parts(b, vec![token], &[], borrowed);
        });
        b.when(kind.equals(self.indirection), Hint::Even, |b| {
            let value = b.load(agent.word(1));
            b.jump(self.borrower, &[value, borrowed.clone()]);
        });
        share(b, agent, 1);
        for_words(b, 0, borrowed, |b, index| {
            let argument = b.peek_at((index << 1) + 2);
            share(b, &argument, 1);
        });
        b.jump(self.step, std::slice::from_ref(agent));
    }

    /// Ends a step with an application, which `args` follow.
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

    /// Ends a step by writing tokens and any atoms that `parts` start with.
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

    fn borrow_first(
        &self,
        b: &mut Builder,
        tokens: &[Expr],
        first: &Expr,
        others: &[Expr],
        borrowed: &Expr,
    ) {
        b.emit(tokens);
        others.iter().rev().for_each(|other| self.put_off(b, other));
        b.jump(
            self.borrower,
            &[first.clone(), borrowed + others.len() as u64],
        );
    }

    /// Applies the abstraction to a new atom. That is no β step, though its rule will count one.
    fn read_function(&self, b: &mut Builder, function: &Expr) {
        b.tick(safepoint("lambda-r", "λ ⋈ r", -1));
        b.emit(&[token::LAMBDA.into()]);
        let level = b.load(depth(b));
        b.store(depth(b), &level + 1);
        let atom = b.allocate(2);
        fill(
            b,
            &atom,
            header(ATOM, 2, 0),
            &[level << token::SHIFT | token::BOUND],
        );
        self.shared.enter(b, function, &[atom]);
    }

    /// The entries of a stuck application, then those of an atom.
    pub fn neutrals(&self, assembler: &mut Assembler) -> [Entries; 2] {
        let mut entries = |name: &str, rule: &dyn Fn(&mut Builder, &[Expr])| -> Entries {
            from_fn(|count| {
                if count == 0 {
                    return self.shared.value;
                }
                let step = assembler.step(format!("{name}{count}"), count + 1);
                assembler.define(step, rule);
                step
            })
        };
        let stuck = entries("@-stuck", &|b, params| {
            b.tick(safepoint("@-stuck", "@ ⋈ stuck", 0));
            let shape = Shape {
                header: header(STUCK, 3, 2),
                size: 3,
                table: None,
            };
            let (last, first) = params.split_last().expect("an argument");
            let function = first[1..].iter().fold(first[0].clone(), |function, arg| {
                let cell = b.allocate(3);
                fill(b, &cell, shape.header, &[function, arg.clone()]);
                cell
            });
            let consumer = b.peek(0);
            (self.shared).give_new(b, &consumer, &shape, &[function, last.clone()]);
        });
        // What the reader alone waits for is written without being built.
        let atom = entries("@-a", &|b, params| {
            let is_waiting = self.is_waiting(b);
            b.when(is_waiting.equals(0), Hint::Unlikely, |b| {
                b.jump(stuck[params.len() - 1], params);
            });
            b.tick(safepoint("@-a-r", "@ ⋈ a, then r", 0));
            let token = Self::token(b, &params[0]);
            self.write_application(b, &token, &params[2..]);
            self.shared.release(b, &params[0]);
            self.shared.enter(b, &params[1], &[]);
        });
        [stuck, atom]
    }
}

//! Read-back, which writes the result as it finds it.
//!
//! While a term is read, the top of the stack is the reader, one word. Under it lie the arguments
//! that are yet to be read, each with its number of binders, and under those a 0.

use std::array::from_fn;

use super::cells::{ATOM, Cells, STUCK, header, kind_of};
use super::machine::{Entries, Machine, event, fill, follow, give, take_ports};
use crate::abi::{Exit, token};
use crate::ir::{Assembler, Builder, Event, Expr, FunctionId, Hint};

pub struct Reader {
    machine: Machine,
    step: FunctionId,
    indirection: u64,
}

/// The address of the number of binders around what is being read.
fn depth(b: &Builder) -> Expr {
    b.scratch()
}

impl Reader {
    /// The reader's step takes any agent. It tells the kinds apart by tests, which are quicker than a
    /// table where the result is already evaluated.
    pub fn new(assembler: &mut Assembler, machine: Machine, cells: &Cells) -> Self {
        let step = assembler.step("read", 1);
        let reader = Self {
            machine,
            step,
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
            machine.enter(b, agent, &[]);
        });
        reader
    }

    /// The step that starts a job, from the two words of its root in the image.
    pub fn start(&self, assembler: &mut Assembler) -> FunctionId {
        let step = assembler.step("start", 1);
        assembler.define(step, |b, params| {
            b.tick(Event::default());
            let (header, word) = (b.load(&params[0]), b.load(params[0].word(1)));
            let root = b.allocate(2);
            fill(b, &root, header, &[word]);
            b.store(depth(b), 0);
            b.push(&[0.into(), 0.into(), Expr::Code(self.step)]);
            self.machine.enter(b, &root, &[]);
        });
        step
    }

    fn read_atom(&self, b: &mut Builder, atom: &Expr) {
        b.tick(event("a-r", "a ⋈ r", 0));
        self.write_atom(b, atom, 0);
        let (next, binders) = (b.peek(2), b.peek(1));
        b.when(next.equals(0), Hint::Cold, |b| b.leave(Exit::Done, &[]));
        b.discard(2);
        b.poke(0, Expr::Code(self.step));
        b.store(depth(b), binders);
        let header = b.load(&next);
        let is_delayed = Expr::Const(self.indirection).below(kind_of(&header));
        b.when(is_delayed, Hint::Even, |b| {
            self.machine.enter(b, &next, &[])
        });
        b.jump(self.step, &[next]);
    }

    fn write_atom(&self, b: &mut Builder, atom: &Expr, arguments: usize) {
        let mut tokens = vec![Expr::Const(token::APPLY); arguments];
        tokens.push(b.load(atom.word(1)));
        b.emit(&tokens);
        self.machine.release(b, atom);
    }

    fn put_off(&self, b: &mut Builder, argument: &Expr) {
        let binders = b.load(depth(b));
        b.poke(0, argument);
        b.push(&[binders, Expr::Code(self.step)]);
    }

    fn read_stuck(&self, b: &mut Builder, stuck: &Expr, header: &Expr) {
        b.tick(event("stuck-r", "stuck ⋈ r", 0));
        let ports = take_ports(b, stuck, header, 2, 3);
        let inner = b.load(&ports[0]);
        b.when(kind_of(&inner).equals(ATOM), Hint::Even, |b| {
            self.write_atom(b, &ports[0], 1);
            b.jump(self.step, &ports[1..]);
        });
        b.emit(&[token::APPLY.into()]);
        self.put_off(b, &ports[1]);
        b.jump(self.step, &ports[..1]);
    }

    /// Applies the abstraction to a new atom. That is no β step, though its rule will count one.
    fn read_function(&self, b: &mut Builder, function: &Expr) {
        b.tick(event("lambda-r", "λ ⋈ r", -1));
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
        self.machine.enter(b, function, &[atom]);
    }

    /// The entries of a stuck application, then those of an atom.
    pub fn neutrals(&self, assembler: &mut Assembler) -> [Entries; 2] {
        let mut entries = |name: &str, rule: &dyn Fn(&mut Builder, &[Expr])| -> Entries {
            from_fn(|count| {
                if count == 0 {
                    return self.machine.value;
                }
                let step = assembler.step(format!("{name}{count}"), count + 1);
                assembler.define(step, rule);
                step
            })
        };
        let stuck = entries("@-stuck", &|b, params| {
            b.tick(event("@-stuck", "@ ⋈ stuck", 0));
            let cell = b.allocate(3);
            fill(b, &cell, header(STUCK, 3, 2), &params[..2]);
            match &params[2..] {
                [] => give(b, &cell),
                others => self.machine.enter(b, &cell, others),
            }
        });
        // What the reader alone waits for is written without being built.
        let atom = entries("@-a", &|b, params| {
            let consumer = b.peek(0);
            b.when(
                consumer.differs(Expr::Code(self.step)),
                Hint::Unlikely,
                |b| {
                    b.jump(stuck[params.len() - 1], params);
                },
            );
            b.tick(event("@-a-r", "@ ⋈ a, then r", 0));
            self.write_atom(b, &params[0], params.len() - 1);
            for argument in params[2..].iter().rev() {
                self.put_off(b, argument);
            }
            self.machine.enter(b, &params[1], &[]);
        });
        [stuck, atom]
    }
}

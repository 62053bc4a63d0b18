//! The rules that every term shares, and the conventions by which agents meet.
//!
//! An agent is entered with up to [`MAX_ARITY`] arguments, through one table of steps for each
//! count. With none, it only becomes a value. A value is given to the consumer on top of the stack,
//! a frame whose top word is the address of its step. A step owns one reference to each parameter.

use std::array::from_fn;

use super::cells::{
    Cells, IMMORTAL, KINDS, OWNER, PORTS_SHIFT, SIZE_SHIFT, SMALL_FIELD, Shape, has_one_owner,
    header, kind_of, size_of,
};
use crate::ir::{Assembler, Builder, Expr, FunctionId, Hint, Safepoint, TableId};
use crate::need::limits::MAX_ARITY;

/// A step for each number of arguments.
pub type Entries = [FunctionId; MAX_ARITY + 1];

pub fn safepoint(rule: &str, notation: &str, betas: i64) -> Safepoint {
    Safepoint {
        rule: Some(rule.to_owned()),
        notation: notation.to_owned(),
        betas,
        ..Safepoint::default()
    }
}

pub fn share(b: &mut Builder, cell: &Expr, owners: usize) {
    if owners > 0 {
        let header = b.load(cell);
        b.store(cell, header + owners as u64 * OWNER);
    }
}

/// Gives a value to the consumer that waits for it.
pub fn give(b: &mut Builder, value: &Expr) {
    let consumer = b.peek(0);
    b.jump_to(consumer, std::slice::from_ref(value));
}

/// Fills a cell in: its header, then its other words.
pub fn fill(b: &mut Builder, cell: &Expr, header: impl Into<Expr>, words: &[Expr]) {
    b.store(cell, header);
    for (index, word) in words.iter().enumerate() {
        b.store(cell.word(1 + index), word);
    }
}

/// Runs `body` on the index of each word from `first` up to, but without, `end`.
pub fn for_words(b: &mut Builder, first: u64, end: &Expr, body: impl FnOnce(&mut Builder, &Expr)) {
    let index = b.copy(first);
    b.repeat(|b| {
        b.break_if(index.equals(end));
        body(b, &index);
        b.set(&index, &index + 1);
    });
}

/// As [`take_ports`] for a cell of any size: each word from `first` on goes to its index in `to`.
pub fn move_ports(b: &mut Builder, cell: &Expr, header: &Expr, first: u64, to: &Expr) {
    let size = b.copy(size_of(header));
    let copy = |b: &mut Builder, owners| {
        for_words(b, first, &size, |b, index| {
            let port = b.load(cell.index(index));
            b.store(to.index(index), &port);
            share(b, &port, owners);
        });
    };
    // A cell with no ports is in the image, whatever its count says.
    b.branch(
        has_one_owner(header) & size.differs(1),
        Hint::Even,
        |b| {
            copy(b, 0);
            b.free(cell, &size);
        },
        |b| {
            b.store(cell, header - OWNER);
            copy(b, 1);
        },
    );
}

/// Lets go of a cell, and gives an owned reference to each of its `count` ports.
pub fn take_ports(
    b: &mut Builder,
    cell: &Expr,
    header: &Expr,
    count: usize,
    size: impl Into<Expr>,
) -> Vec<Expr> {
    let ports: Vec<Expr> = (1..=count).map(|at| b.load(cell.word(at))).collect();
    b.branch(
        has_one_owner(header),
        Hint::Even,
        |b| b.free(cell, size),
        |b| {
            b.store(cell, header - OWNER);
            ports.iter().for_each(|port| share(b, port, 1));
        },
    );
    ports
}

/// Lets go of an indirection, and gives an owned reference to its value.
pub fn follow(b: &mut Builder, cell: &Expr, header: &Expr) -> Expr {
    take_ports(b, cell, header, 1, size_of(header)).remove(0)
}

#[derive(Clone, Copy)]
pub struct Shared {
    tables: [TableId; MAX_ARITY + 1],
    erase: FunctionId,
    update: FunctionId,
    /// The step that gives a value to its consumer as it is.
    pub value: FunctionId,
    /// By the number of arguments, less one: the consumer that applies a value to them.
    apply: [FunctionId; MAX_ARITY],
    /// The same: the step that leaves them waiting and evaluates the function.
    force: [FunctionId; MAX_ARITY],
    /// By the number of arguments, then by the number that an abstraction still takes, each less
    /// one: the step for when the first is the greater.
    surplus: [[FunctionId; MAX_ARITY]; MAX_ARITY],
}

impl Shared {
    pub fn new(assembler: &mut Assembler, cells: &Cells) -> Self {
        let value = assembler.step("value", 1);
        let mut shared = Self {
            tables: from_fn(|_| assembler.table()),
            erase: assembler.helper("epsilon", 1),
            update: assembler.step("update", 1),
            value,
            apply: from_fn(|at| assembler.step(format!("apply{}", at + 1), 1)),
            force: from_fn(|at| assembler.step(format!("force{}", at + 1), at + 2)),
            surplus: [[value; MAX_ARITY]; MAX_ARITY],
        };
        assembler.define(value, |b, params| give(b, &params[0]));
        shared.define_erase(assembler);
        shared.define_update(assembler, cells);
        for count in 1..=MAX_ARITY {
            assembler.define(shared.apply[count - 1], |b, params| {
                let frame = b.pop(count + 1);
                shared.enter(b, &params[0], &frame[..count]);
            });
            assembler.define(shared.force[count - 1], |b, params| {
                b.tick(Safepoint::default());
                shared.push_arguments(b, &params[1..]);
                shared.enter(b, &params[0], &[]);
            });
            for wanted in 1..count {
                let step = assembler.step(format!("give{wanted}of{count}"), count + 1);
                assembler.define(step, |b, params| {
                    b.tick(Safepoint::default());
                    shared.push_arguments(b, &params[1 + wanted..]);
                    shared.enter(b, &params[0], &params[1..=wanted]);
                });
                shared.surplus[count - 1][wanted - 1] = step;
            }
        }
        shared
    }

    /// The entries of an abstraction that takes `wanted` more arguments by `step`, and any fewer by
    /// the step that `partial` gives for their number.
    pub fn function(
        &self,
        wanted: usize,
        step: FunctionId,
        mut partial: impl FnMut(usize) -> FunctionId,
    ) -> Entries {
        from_fn(|count| match count {
            0 => self.value,
            _ if count < wanted => partial(count),
            _ if count == wanted => step,
            _ => self.surplus[count - 1][wanted - 1],
        })
    }

    /// The entries of what `step` evaluates.
    pub fn thunk(&self, step: FunctionId) -> Entries {
        from_fn(|count| {
            if count == 0 {
                step
            } else {
                self.force[count - 1]
            }
        })
    }

    pub fn indirection(&self, assembler: &mut Assembler) -> Entries {
        from_fn(|count| {
            let step = assembler.step(format!("follow{count}"), count + 1);
            assembler.define(step, |b, params| {
                let header = b.load(&params[0]);
                let value = follow(b, &params[0], &header);
                match count {
                    0 => give(b, &value),
                    _ => self.enter(b, &value, &params[1..]),
                }
            });
            step
        })
    }

    /// Completes the tables, from the entries of each kind.
    pub fn finish(&self, assembler: &mut Assembler, kinds: &[Entries]) {
        for (count, &table) in self.tables.iter().enumerate() {
            assembler.fill(table, kinds.iter().map(|entries| entries[count]).collect());
        }
    }

    /// Applies any agent to at most [`MAX_ARITY`] arguments.
    pub fn enter(&self, b: &mut Builder, agent: &Expr, args: &[Expr]) {
        let header = b.load(agent);
        let params = [std::slice::from_ref(agent), args].concat();
        b.dispatch(self.tables[args.len()], kind_of(&header), &params);
    }

    /// Leaves arguments on the stack for the next value.
    pub fn push_arguments(&self, b: &mut Builder, args: &[Expr]) {
        for frame in args.chunks(MAX_ARITY).rev() {
            b.push(&[frame, &[Expr::Code(self.apply[frame.len() - 1])]].concat());
        }
    }

    /// The top word of the frame that holds so many arguments.
    pub fn applier(&self, count: usize) -> Expr {
        Expr::Code(self.apply[count - 1])
    }

    /// Gives a new value to its consumer. If that would make a delayed application of the same size an
    /// indirection to it, the value takes that cell instead.
    pub fn give_new(&self, b: &mut Builder, consumer: &Expr, shape: &Shape, ports: &[Expr]) {
        b.when(consumer.equals(Expr::Code(self.update)), Hint::Even, |b| {
            let thunk = b.peek(1);
            let old = b.load(&thunk);
            b.when(size_of(&old).equals(shape.size as u64), Hint::Even, |b| {
                b.discard(2);
                fill(b, &thunk, old & !(OWNER - 1) | shape.header, ports);
                give(b, &thunk);
            });
        });
        let cell = b.allocate(shape.size as u64);
        fill(b, &cell, shape.header, ports);
        b.jump_to(consumer.clone(), &[cell]);
    }

    /// Gives up one reference: the paper's ε.
    pub fn release(&self, b: &mut Builder, cell: &Expr) {
        let header = b.load(cell);
        b.branch(
            has_one_owner(&header),
            Hint::Unlikely,
            |b| b.call(self.erase, std::slice::from_ref(cell)),
            |b| b.store(cell, &header - OWNER),
        );
    }

    /// Turns one reference into `owners` of them.
    pub fn own(&self, b: &mut Builder, cell: &Expr, owners: usize) {
        match owners {
            0 => self.release(b, cell),
            _ => share(b, cell, owners - 1),
        }
    }

    /// Has the next value written into a delayed application whose ports have been taken.
    pub fn await_update(&self, b: &mut Builder, thunk: &Expr) {
        b.push(&[thunk.clone(), Expr::Code(self.update)]);
    }

    /// Starts on a delayed application whose ports have been taken. With one owner, it needs no
    /// update.
    pub fn start_thunk(&self, b: &mut Builder, thunk: &Expr, header: &Expr, size: impl Into<Expr>) {
        b.branch(
            has_one_owner(header),
            Hint::Even,
            |b| b.free(thunk, size),
            |b| self.await_update(b, thunk),
        );
    }

    fn define_update(&self, assembler: &mut Assembler, cells: &Cells) {
        assembler.define(self.update, |b, params| {
            let (thunk, value) = (&b.pop(2)[0], &params[0]);
            let old = b.load(thunk);
            b.branch(
                has_one_owner(&old),
                Hint::Unlikely,
                |b| b.free(thunk, size_of(&old)),
                |b| {
                    let kept = (&old - OWNER) & !((KINDS - 1) | SMALL_FIELD << PORTS_SHIFT);
                    fill(b, thunk, kept | header(cells.indirection, 0, 1), params);
                    share(b, value, 1);
                },
            );
            give(b, value);
        });
    }

    /// Frees a cell that has lost its last owner, and all that only it owns. Cells that wait their
    /// turn are linked through their headers, which keep the size and the number of ports.
    fn define_erase(&self, assembler: &mut Assembler) {
        assembler.define(self.erase, |b, params| {
            let (cell, header) = (b.copy(&params[0]), b.load(&params[0]));
            let is_static = |header: &Expr| (header & (SMALL_FIELD - 1) << SIZE_SHIFT).equals(0);
            b.when(is_static(&header), Hint::Cold, |b| {
                b.store(&cell, &header | IMMORTAL);
                b.end();
            });
            let link = b.copy(header >> SIZE_SHIFT);
            b.repeat(|b| {
                let waiting = b.copy(&link >> 16);
                let at = b.copy(cell.index(&link >> (PORTS_SHIFT - SIZE_SHIFT) & SMALL_FIELD));
                b.repeat(|b| {
                    b.break_if(at.equals(&cell));
                    let port = b.load(&at);
                    let header = b.load(&port);
                    b.set(&at, &at - 8);
                    b.either(
                        has_one_owner(&header),
                        Hint::Unlikely,
                        |b, sole| match sole {
                            false => b.store(&port, &header - OWNER),
                            true => b.either(is_static(&header), Hint::Cold, |b, is_static| {
                                if is_static {
                                    return b.store(&port, &header | IMMORTAL);
                                }
                                b.store(&port, &waiting << 16 | &header >> SIZE_SHIFT);
                                b.set(&waiting, &port);
                            }),
                        },
                    );
                });
                b.free(&cell, &link & SMALL_FIELD);
                b.break_if(waiting.equals(0));
                b.set(&cell, &waiting);
                let next = b.load(&cell);
                b.set(&link, next);
            });
            b.end();
        });
    }
}

//! The calling convention, and the steps that every program needs for it. It is eval/apply, as in GHC (Marlow
//! and Peyton Jones, *Making a Fast Curry*).
//!
//! To *enter* an agent is to call it with up to [`MAX_ARITY`] arguments. There is one jump table for each
//! number of arguments, indexed by the agent's kind, a number in its cell's header. The step that a table
//! gives is an *entry*. A closure *wants* the arguments that it still lacks before its rule runs.
//!
//! | the agent | its entry |
//! |---|---|
//! | is a value, and there are no arguments | returns it |
//! | is a closure that wants exactly that many | runs its rule |
//! | wants more | builds a [partial application](super::partial) |
//! | wants fewer | pushes the surplus, and runs its rule |
//! | is a thunk | pushes the arguments, and forces it; a shared thunk also pushes a frame that updates it |
//! | is an indirection (an evaluated thunk) | enters its value |
//!
//! A value is returned to the continuation on top of the stack. That is a frame whose top word is the
//! address of its step. Every step holds one reference to each of its parameters, which it must pass on or
//! release.
//!
//! A cell is *unique* if there is one reference to it, and otherwise *shared*. `b` is the builder of the
//! function being written, so a method that "frees" a cell in fact writes the code that does so.

use std::array::from_fn;

use super::cells::{
    CellShape, Cells, IMMORTAL, KINDS, ONE_REFERENCE, PORTS_SHIFT, SIZE_SHIFT, SMALL_FIELD, header,
    is_unique, kind_of, size_of,
};
use super::primitives::{fill, follow, retain, return_value};
use crate::ir::{Assembler, Builder, Expr, FunctionId, Hint, Safepoint, TableId};
use crate::need::limits::MAX_ARITY;

/// The entries of one kind of agent, by the number of arguments.
pub type Entries = [FunctionId; MAX_ARITY + 1];

/// While a dead cell waits to be freed, its first word is `next << LINK_SHIFT | header >> SIZE_SHIFT`. `next`
/// is the address of the next waiting cell, or 0, and must fit in 48 bits. The low 12 bits keep the dead
/// cell's size and its number of ports.
const LINK_SHIFT: u64 = 16;

/// The steps and jump tables of the calling convention.
#[derive(Clone, Copy)]
pub struct CommonSteps {
    /// For each number of arguments, the jump table of entries, by kind.
    jump_tables: [TableId; MAX_ARITY + 1],
    /// The helper that frees a cell whose last reference has gone.
    erase: FunctionId,
    /// The helper that replaces the indirection in a port by its value. Its parameter is the port's address.
    pub bypass: FunctionId,
    /// The continuation that makes a shared thunk an indirection to its value. The frame holds the thunk.
    update: FunctionId,
    /// The step that returns its one parameter, which is a value already.
    pub value: FunctionId,
    /// `apply[n - 1]` is the continuation that applies a value to the n arguments in its frame.
    apply: [FunctionId; MAX_ARITY],
    /// `force[n - 1]` is the entry of a thunk with n arguments.
    force: [FunctionId; MAX_ARITY],
    /// `surplus[n - 1][m - 1]` is the entry with n arguments of a closure that wants only m.
    surplus: [[FunctionId; MAX_ARITY]; MAX_ARITY],
}

impl CommonSteps {
    /// Writes the steps. The jump tables are filled in later, by [`finish`](Self::finish).
    pub fn new(assembler: &mut Assembler, cells: &Cells) -> Self {
        let value = assembler.step("value", 1);
        let mut common = Self {
            jump_tables: from_fn(|_| assembler.table()),
            erase: assembler.helper("epsilon", 1),
            bypass: assembler.helper("bypass", 1),
            update: assembler.step("update", 1),
            value,
            apply: from_fn(|at| assembler.step(format!("apply{}", at + 1), 1)),
            force: from_fn(|at| assembler.step(format!("force{}", at + 1), at + 2)),
            // Placeholders. The loop below replaces those that are ever used.
            surplus: [[value; MAX_ARITY]; MAX_ARITY],
        };
        assembler.define(value, |b, params| return_value(b, &params[0]));
        common.define_erase(assembler);
        common.define_update(assembler, cells);
        assembler.define(common.bypass, |b, params| {
            let indirection = b.load(&params[0]);
            let header = b.load(&indirection);
            let value = follow(b, &indirection, &header);
            b.store(&params[0], value);
            b.end();
        });
        for count in 1..=MAX_ARITY {
            assembler.define(common.apply[count - 1], |b, params| {
                let frame = b.pop(count + 1);
                common.enter(b, &params[0], &frame[..count]);
            });
            assembler.define(common.force[count - 1], |b, params| {
                b.pass_safepoint(Safepoint::default());
                common.push_arguments(b, &params[1..]);
                common.enter(b, &params[0], &[]);
            });
            for wanted in 1..count {
                let step = assembler.step(format!("pass{wanted}of{count}"), count + 1);
                assembler.define(step, |b, params| {
                    b.pass_safepoint(Safepoint::default());
                    common.push_arguments(b, &params[1 + wanted..]);
                    common.enter(b, &params[0], &params[1..=wanted]);
                });
                common.surplus[count - 1][wanted - 1] = step;
            }
        }
        common
    }

    /// The entries of a closure that wants `wanted` more arguments, and whose rule is `step`. `partial`
    /// gives the entry for each smaller number of arguments.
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

    /// The entries of a thunk whose rule is `step`.
    pub fn thunk(&self, step: FunctionId) -> Entries {
        from_fn(|count| {
            if count == 0 {
                step
            } else {
                self.force[count - 1]
            }
        })
    }

    /// Writes the entries of an indirection.
    pub fn indirection(&self, assembler: &mut Assembler) -> Entries {
        from_fn(|count| {
            let step = assembler.step(format!("follow{count}"), count + 1);
            assembler.define(step, |b, params| {
                let header = b.load(&params[0]);
                let value = follow(b, &params[0], &header);
                match count {
                    0 => return_value(b, &value),
                    _ => self.enter(b, &value, &params[1..]),
                }
            });
            step
        })
    }

    /// Fills in the jump tables, from the entries of each kind.
    pub fn finish(&self, assembler: &mut Assembler, kinds: &[Entries]) {
        for (count, &table) in self.jump_tables.iter().enumerate() {
            assembler.fill(table, kinds.iter().map(|entries| entries[count]).collect());
        }
    }

    /// Applies any agent to at most [`MAX_ARITY`] arguments.
    pub fn enter(&self, b: &mut Builder, agent: &Expr, args: &[Expr]) {
        let header = b.load(agent);
        let params = [std::slice::from_ref(agent), args].concat();
        b.dispatch(self.jump_tables[args.len()], kind_of(&header), &params);
    }

    /// Pushes the frames that apply the next value to `args`. There may be any number of them, or none.
    pub fn push_arguments(&self, b: &mut Builder, args: &[Expr]) {
        for frame in args.chunks(MAX_ARITY).rev() {
            b.push(&[frame, &[Expr::Code(self.apply[frame.len() - 1])]].concat());
        }
    }

    /// The top word of the frame that holds `count` arguments.
    pub fn applier(&self, count: usize) -> Expr {
        Expr::Code(self.apply[count - 1])
    }

    /// Builds a value from `ports`, and returns it to `continuation`, which is the word on top of the stack.
    /// If that would update a thunk of the same size, the value is built in the thunk's own cell. This
    /// update in place saves the allocation and the indirection.
    pub fn return_new(
        &self,
        b: &mut Builder,
        continuation: &Expr,
        shape: &CellShape,
        ports: &[Expr],
    ) {
        b.when(
            continuation.equals(Expr::Code(self.update)),
            Hint::Even,
            |b| {
                let thunk = b.peek(1);
                let old = b.load(&thunk);
                b.when(size_of(&old).equals(shape.size as u64), Hint::Even, |b| {
                    b.discard(2);
                    // The thunk keeps its count: the frame's reference becomes the one that is returned.
                    fill(b, &thunk, old & !(ONE_REFERENCE - 1) | shape.header, ports);
                    return_value(b, &thunk);
                });
            },
        );
        let cell = b.allocate(shape.size as u64);
        fill(b, &cell, shape.header, ports);
        b.jump_to(continuation.clone(), &[cell]);
    }

    /// Gives up one reference, and frees the cell if that was the last. This does the work of an interaction
    /// net's eraser, ε.
    pub fn release(&self, b: &mut Builder, cell: &Expr) {
        let header = b.load(cell);
        b.branch(
            is_unique(&header),
            Hint::Unlikely,
            |b| b.call(self.erase, std::slice::from_ref(cell)),
            |b| b.store(cell, &header - ONE_REFERENCE),
        );
    }

    /// Turns one reference to a cell into so many `references`, which may be none.
    pub fn dup_or_drop(&self, b: &mut Builder, cell: &Expr, references: usize) {
        match references {
            0 => self.release(b, cell),
            _ => retain(b, cell, references - 1),
        }
    }

    /// Pushes the frame that writes the next value into a thunk. The thunk's ports must have been moved out.
    pub fn await_update(&self, b: &mut Builder, thunk: &Expr) {
        b.push(&[thunk.clone(), Expr::Code(self.update)]);
    }

    /// Begins to force a thunk whose ports have been moved out. A unique thunk is freed at once, as nothing
    /// else can ask for its value. A shared one awaits its update.
    pub fn start_thunk(&self, b: &mut Builder, thunk: &Expr, header: &Expr, size: impl Into<Expr>) {
        b.branch(
            is_unique(header),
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
                is_unique(&old),
                Hint::Unlikely,
                |b| b.free(thunk, size_of(&old)),
                |b| {
                    // The cell keeps its size and its count, less the frame's reference.
                    let kept = (&old - ONE_REFERENCE) & !((KINDS - 1) | SMALL_FIELD << PORTS_SHIFT);
                    fill(b, thunk, kept | header(cells.indirection, 0, 1), params);
                    retain(b, value, 1);
                },
            );
            return_value(b, value);
        });
    }

    /// Writes the helper that frees a cell whose last reference has gone, and everything that only that cell
    /// kept alive. It needs no stack: the dead cells that await their turn are linked through their headers.
    fn define_erase(&self, assembler: &mut Assembler) {
        assembler.define(self.erase, |b, params| {
            let (cell, header) = (b.copy(&params[0]), b.load(&params[0]));
            // A cell of size 1 lies in the image, and its count has only drifted to 0: see `cells`.
            // The mask leaves out the size's lowest bit, so the test holds for a size under 2.
            let is_static = |header: &Expr| (header & (SMALL_FIELD - 1) << SIZE_SHIFT).equals(0);
            b.when(is_static(&header), Hint::Cold, |b| {
                b.store(&cell, &header | IMMORTAL);
                b.end();
            });
            // The first word of the dead cell in hand, as `LINK_SHIFT` describes it.
            let link = b.copy(header >> SIZE_SHIFT);
            b.repeat(|b| {
                let waiting = b.copy(&link >> LINK_SHIFT);
                // The address of the last port. The loop releases the ports from there down.
                let at = b.copy(cell.index(&link >> (PORTS_SHIFT - SIZE_SHIFT) & SMALL_FIELD));
                b.repeat(|b| {
                    b.break_if(at.equals(&cell));
                    let port = b.load(&at);
                    let header = b.load(&port);
                    b.set(&at, &at - 8);
                    b.either(
                        is_unique(&header),
                        Hint::Unlikely,
                        |b, unique| match unique {
                            false => b.store(&port, &header - ONE_REFERENCE),
                            true => b.either(is_static(&header), Hint::Cold, |b, is_static| {
                                if is_static {
                                    return b.store(&port, &header | IMMORTAL);
                                }
                                b.store(&port, &waiting << LINK_SHIFT | &header >> SIZE_SHIFT);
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

//! How a profiling run abandons a job, and finds the work that the job has yet to start.
//!
//! The next call gives **poison** instead of a value. Poison absorbs its arguments, and a thunk that awaits its
//! update becomes poison too. So the stack unwinds as it does for an exception, and the heap stays whole for the
//! next job. On the way, the job writes a token for each cell that it drops.
//!
//! ```text
//! result so far   f a
//! left to do      (slow x) yes no,  and then the arguments b and c
//! tokens          branch yes,  branch no,  part b,  part c
//! ```
//!
//! A *branch* is a thunk among the arguments that waited for a call's function. A *part* is an argument of the
//! result that read-back had deferred. Each token holds one reference to its cell.

use std::array::from_fn;

use super::cells::{Cells, SMALLEST_THUNK, header, kind_of};
use super::common::{CommonSteps, Entries};
use super::counters::INDIRECTION;
use super::primitives::return_value;
use super::readback::ReadBack;
use crate::ir::{Assembler, Expr, Hint, Safepoint};

/// The bit that makes a cell's address the token of a branch. No token of the result has it.
const BRANCH: u64 = 1 << 63;
/// The like for a part.
const PART: u64 = 1 << 62;

/// Work that an abandoned job has not started, by the address of its cell.
pub enum Dropped {
    Branch(u64),
    Part(u64),
}

impl Dropped {
    /// None for a token of the result.
    pub fn of_token(token: u64) -> Option<Self> {
        match token & (BRANCH | PART) {
            BRANCH => Some(Self::Branch(token - BRANCH)),
            PART => Some(Self::Part(token - PART)),
            _ => None,
        }
    }
}

/// The words that a job starts from if it is to read back a dropped cell: an indirection to that cell.
pub fn root_for(cell: u64) -> [u64; SMALLEST_THUNK] {
    [header(INDIRECTION, SMALLEST_THUNK, 1), cell]
}

/// Writes the steps that run when poison is called. The reader takes poison for a function, and so calls it too.
pub fn poison(
    assembler: &mut Assembler,
    common: CommonSteps,
    reader: &ReadBack,
    cells: &Cells,
) -> Entries {
    let drop_parts = assembler.step("drop-parts", 0);
    assembler.define(drop_parts, |b, _| {
        b.pass_safepoint(Safepoint::default());
        let (part, _) = ReadBack::take_deferred(b, drop_parts);
        b.emit(&[part | PART]);
        b.jump(drop_parts, &[]);
    });
    from_fn(|count| {
        if count == 0 {
            return common.value;
        }
        let step = assembler.step(format!("poison{count}"), count + 1);
        assembler.define(step, |b, params| {
            b.pass_safepoint(Safepoint::default());
            for arg in &params[1..] {
                let is_thunk = Expr::Const(cells.indirection).below(kind_of(&b.load(arg)));
                b.when(is_thunk, Hint::Even, |b| b.emit(&[arg | BRANCH]));
            }
            let is_waiting = reader.is_waiting(b);
            b.when(is_waiting, Hint::Even, |b| b.jump(drop_parts, &[]));
            return_value(b, &params[0]);
        });
        step
    })
}

//! Turns an [`Assembler`] into an [`Engine`]: drops dead functions, and writes the three steps that pass
//! control between the runtime and the engine, [`ENTRY`], [`PAUSE`] and [`LEAVE`].
//!
//! The *state* is the record that the engine shares with the runtime. Between batches it holds the
//! *registers*, the variables that last from step to step. The table [`RESUME`] maps each safepoint to its
//! step.

use super::assembler::Assembler;
use super::code::{Expr, FunctionId, Hint, Op, Stmt};
use super::module::{Allocation, Engine};
use super::prune::prune;
use super::state::{ENTRY, FIRST_LIST, FUEL, LEAVE, PAUSE, RESUME, SP, field};
use super::verify::verify;
use crate::contract::abi::{self, ARGS, Exit};
use crate::contract::manifest::Schedule;

impl Assembler {
    /// Completes the engine, and in a debug build verifies it. Each job begins at the step `start`, which
    /// receives the job's start word and must pass a safepoint. `agents` has the agents' names.
    pub fn finish(
        self,
        algorithm: &str,
        schedule: Schedule,
        start: FunctionId,
        agents: Vec<String>,
    ) -> Engine {
        let engine = self.finish_unverified(algorithm, schedule, start, agents);
        debug_assert_eq!(verify(&engine), Ok(()));
        engine
    }

    pub(super) fn finish_unverified(
        mut self,
        algorithm: &str,
        schedule: Schedule,
        start: FunctionId,
        agents: Vec<String>,
    ) -> Engine {
        // A job starts as if it resumed at the safepoint `START`.
        self.tables[RESUME][abi::START as usize] = start;
        let roots = [ENTRY, PAUSE, LEAVE, start];
        prune(&mut self.functions, &mut self.tables, &roots, RESUME);
        // The builder has passed any further parameters in the state.
        for function in &mut self.functions {
            function.params = function.params.min(ARGS);
        }
        // Any step may pause, so `PAUSE` saves as many arguments as any step has.
        let steps = self.functions.iter().filter(|function| !function.helper);
        self.functions[PAUSE].params = steps.map(|step| step.params).max().unwrap_or(0);
        self.define_entry();
        self.define_pause();
        self.define_leave();
        Engine {
            algorithm: algorithm.to_owned(),
            shared_code: (schedule == Schedule::Krivine).then(|| algorithm.to_owned()),
            schedule,
            entry: ENTRY,
            // The fuel and the stack pointer, the free lists, the heap pointer, and the thread's state.
            registers: FIRST_LIST.index()
                + self.pinned.len()
                + usize::from(self.heap_register.is_some())
                + usize::from(schedule.is_reentrant()),
            functions: self.functions,
            tables: self.tables,
            safepoints: self.safepoints,
            agents,
            shapes: Vec::new(),
            image: self.image,
            workspace: self.workspace.unwrap_or(0),
            largest_bound: (self.bounds.iter().copied()).fold(Allocation::NONE, Allocation::max),
            bounds: self.bounds,
            heap_register: self.heap_register,
        }
    }

    /// Restores what `PAUSE` and `LEAVE` have saved, and runs the step of the saved safepoint from its
    /// start.
    fn define_entry(&mut self) {
        let count = self.functions[PAUSE].params;
        self.define(ENTRY, |b, _| {
            b.block.push(Stmt::Load(SP.variable(), field!(sp)));
            if let Some(heap) = b.assembler.heap_register.map(Expr::register) {
                b.block.push(Stmt::Load(heap.variable(), field!(heap)));
            }
            b.load_lists();
            let load = |index| b.load(field!(args).word(index));
            let args: Vec<Expr> = (0..count).map(load).collect();
            let safepoint = b.load(field!(safepoint));
            b.block.push(Stmt::Load(FUEL.variable(), field!(fuel)));
            b.dispatch(RESUME, safepoint, &args);
        });
    }

    fn define_pause(&mut self) {
        self.define(PAUSE, |b, args| {
            if b.assembler.has_short_safepoints {
                let floor = b.load(field!(floor));
                // Under `--stats`, the fuel was 0 before the safepoint. The step gets just enough to pass it this
                // time, and the floor rises by as much.
                b.when(FUEL.binary(Op::Less, &floor).equals(0), Hint::Even, |b| {
                    let safepoint = b.load(field!(safepoint));
                    b.count_safepoint(safepoint.clone());
                    b.store(field!(floor), &floor - FUEL);
                    b.set(&FUEL, Expr::Const(0) - FUEL);
                    b.dispatch(RESUME, safepoint, args);
                });
            }
            b.leave(Exit::Pause, args)
        });
    }

    fn define_leave(&mut self) {
        self.define(LEAVE, |b, exit| {
            b.store(field!(sp), SP);
            if let Some(heap) = b.assembler.heap_register.map(Expr::register) {
                b.store(field!(heap), heap);
            }
            b.store_lists();
            b.store(field!(fuel), FUEL);
            b.block.push(Stmt::Return(Some(exit[0].clone())));
        });
    }
}

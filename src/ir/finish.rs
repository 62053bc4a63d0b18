//! Completes an engine with the steps by which the runtime enters it, and it pauses and leaves.

use super::assembler::Assembler;
use super::code::{Expr, FunctionId, Stmt};
use super::module::{Appetite, Engine};
use super::prune::prune;
use super::state::{ENTRY, FIRST_LIST, FUEL, LEAVE, PAUSE, RESUME, SP, field};
use super::verify::verify;
use crate::contract::abi::{self, ARGS, Exit};
use crate::contract::manifest::{Allowance, Schedule};

impl Assembler {
    /// Completes the engine. Each job begins at `start`, which must [`tick`](super::Builder::tick) and
    /// receives the job's start word.
    pub fn finish(
        self,
        algorithm: &str,
        schedule: Schedule,
        start: FunctionId,
        agents: Vec<String>,
    ) -> Engine {
        let engine = self.complete(algorithm, schedule, start, agents);
        debug_assert_eq!(verify(&engine), Ok(()));
        engine
    }

    pub(super) fn complete(
        mut self,
        algorithm: &str,
        schedule: Schedule,
        start: FunctionId,
        agents: Vec<String>,
    ) -> Engine {
        self.tables[RESUME.0][abi::START as usize] = start;
        let roots = [ENTRY, PAUSE, LEAVE, start];
        prune(&mut self.functions, &mut self.tables, &roots, RESUME.0);
        for function in &mut self.functions {
            function.params = function.params.min(ARGS);
        }
        let steps = self.functions.iter().filter(|function| !function.helper);
        self.functions[PAUSE.0].params = steps.map(|step| step.params).max().unwrap_or(0);
        self.define_entry();
        self.define_pause();
        self.define_leave();
        Engine {
            algorithm: algorithm.to_owned(),
            schedule,
            entry: ENTRY,
            registers: FIRST_LIST
                + self.pinned.len()
                + usize::from(self.heap.is_some())
                + usize::from(schedule == Schedule::Shared),
            functions: self.functions,
            tables: self.tables,
            safepoints: self.safepoints,
            agents,
            shapes: Vec::new(),
            image: self.image,
            workspace: self.workspace.unwrap_or(0),
            appetite: self
                .takes
                .iter()
                .copied()
                .fold(Appetite::default(), Appetite::max),
            takes: self.takes,
            allowance: Allowance::default(),
            heap_register: self.heap,
        }
    }

    fn define_entry(&mut self) {
        let count = self.functions[PAUSE.0].params;
        self.define(ENTRY, |b, _| {
            b.block.push(Stmt::Load(SP.variable(), field!(sp)));
            if let Some(heap) = b.assembler.heap.clone() {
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
        self.define(PAUSE, |b, args| b.leave(Exit::Pause, args));
    }

    fn define_leave(&mut self) {
        self.define(LEAVE, |b, exit| {
            b.store(field!(sp), SP);
            if let Some(heap) = b.assembler.heap.clone() {
                b.store(field!(heap), heap);
            }
            b.store_lists();
            b.store(field!(fuel), FUEL);
            b.block.push(Stmt::Return(Some(exit[0].clone())));
        });
    }
}

//! The native tier: writes one IR step for each step of the [`ResidualProgram`]. The specialiser has made
//! all the decisions, and [`refcounts`](super::refcounts) writes each path's memory management. What is left
//! for this file is the guards, the safepoints, the frames and the jumps.
//!
//! A *path* is straight-line code that ends in a jump. A *guard* is a test of a call's function, its *head*,
//! or of the continuation. A step's *live-ins* are the run-time values that it receives. An *atom* is a
//! variable of the normal form, and the *reader* is the continuation that does read-back. `b` is the builder
//! of the step being written.

use index_vec::IndexVec;

use super::bytecode::BytecodeTier;
use super::cells::{ATOM, Cells, kind_of};
use super::common::CommonSteps;
use super::primitives::{follow, return_value, safepoint};
use super::readback::ReadBack;
use super::refcounts::PathReferences;
use super::shortcuts;
use crate::ir::{Assembler, Builder, Expr, FunctionId, Hint, Safepoint};
use crate::need::specialise::{
    CallTarget, Continuation, Entrance, GuardedCall, GuardedReturn, Jump, PushedFrame,
    ResidualPath, ResidualProgram, ResidualStep, StepBody, StepId,
};

/// What is needed to write the steps.
struct NativeTier<'a, 'b> {
    common: CommonSteps,
    reader: &'a ReadBack,
    cells: &'a mut Cells<'b>,
    bytecode_tier: &'a mut BytecodeTier,
    /// See [`ResidualProgram::is_optimised`].
    optimise: bool,
    /// For each residual step, its IR function.
    functions: IndexVec<StepId, FunctionId>,
}

/// Writes the steps of the residual program, and returns their IR functions.
pub fn write(
    assembler: &mut Assembler,
    common: CommonSteps,
    reader: &ReadBack,
    cells: &mut Cells,
    bytecode_tier: &mut BytecodeTier,
    residual: &ResidualProgram,
) -> IndexVec<StepId, FunctionId> {
    let declare = |step: &ResidualStep| match (step.entrance, &step.body) {
        (Entrance::Frame(_), _) => assembler.step(name(cells, step) + "-resume", 1),
        (_, StepBody::Call(_)) => assembler.step(name(cells, step) + "-guards", step.live_in_count),
        (_, StepBody::Return(_)) => {
            assembler.step(name(cells, step) + "-return", step.live_in_count)
        }
        (_, StepBody::Path(_)) => assembler.step(name(cells, step), step.live_in_count),
    };
    let mut native = NativeTier {
        functions: residual.steps.iter().map(declare).collect(),
        optimise: residual.is_optimised,
        common,
        reader,
        cells,
        bytecode_tier,
    };
    for (id, step) in residual.steps.iter_enumerated() {
        assembler.define(native.functions[id], |b, params| match &step.body {
            StepBody::Path(path) => {
                native.pass_safepoint(b, step, path);
                let mut live_ins = params.to_vec();
                if let Entrance::Frame(place) = step.entrance {
                    live_ins = pop_frame(b, step.live_in_count - 1);
                    live_ins.insert(place, params[0].clone());
                }
                native.path(b, path, &live_ins, None);
            }
            StepBody::Return(returned) => {
                native.guarded_return(b, residual, step, returned, params)
            }
            StepBody::Call(call) => native.guarded_call(b, step, id, call, params),
        });
    }
    native.functions
}

/// The name of the rule that a step belongs to, as `--stats` shows it. There, a thunk is a `delay`.
fn name(cells: &Cells, step: &ResidualStep) -> String {
    match cells.sites.sites[step.site].arity {
        0 => format!("force-delay{}", step.site),
        _ => format!("@-lambda{}", step.site),
    }
}

/// Pops a frame, and returns the `saved` words that lie under its top word, which is the address of the
/// frame's step.
fn pop_frame(b: &mut Builder, saved: usize) -> Vec<Expr> {
    b.discard(1);
    b.pop(saved)
}

impl NativeTier<'_, '_> {
    /// Writes the step `id`, which tests the head of a call.
    fn guarded_call(
        &mut self,
        b: &mut Builder,
        step: &ResidualStep,
        id: StepId,
        call: &GuardedCall,
        live_ins: &[Expr],
    ) {
        let (head, header) = (&live_ins[0], b.load(&live_ins[0]));
        let (kind, indirection) = (kind_of(&header), self.cells.indirection);
        for guard in &call.guards {
            // The guard for a thunk compares the whole header, which also shows that the thunk is unique.
            let test = match (guard.head, guard.path.unique) {
                (CallTarget::Agent(agent), Some(_)) => kind.equals(self.cells.kind(agent)),
                (CallTarget::Agent(agent), None) => header.equals(self.cells.shape(agent).header),
                (CallTarget::Atom, _) => kind.equals(ATOM) & self.reader.is_waiting(b),
            };
            b.when(test, guard.hint, |b| {
                self.pass_safepoint(b, step, &guard.path);
                self.path(b, &guard.path, live_ins, Some(&header));
            });
        }
        if let Some(hint) = call.indirect {
            b.when(kind.equals(indirection), hint, |b| {
                let value = follow(b, head, &header);
                b.jump(self.functions[id], &[&[value], &live_ins[1..]].concat());
            });
        }
        if let Some((retry, hint)) = call.retry {
            // If the profile does not decide between a thunk and the fallback, the thunk is taken as
            // likelier.
            let hint = if hint == Hint::Even {
                Hint::Likely
            } else {
                hint
            };
            // Every kind above the indirection's is a thunk.
            b.when(Expr::Const(indirection).below(&kind), hint, |b| {
                b.pass_safepoint(Safepoint::default());
                b.push(&[&live_ins[1..], &[Expr::Code(self.functions[retry])]].concat());
                self.common.enter(b, head, &[]);
            });
        }
        self.pass_safepoint(b, step, &call.fallback);
        self.path(b, &call.fallback, live_ins, None);
    }

    /// Writes a step that returns a virtual closure (one with no cell yet) that has these `ports`, and tests
    /// its continuation first.
    fn guarded_return(
        &mut self,
        b: &mut Builder,
        residual: &ResidualProgram,
        step: &ResidualStep,
        returned: &GuardedReturn,
        ports: &[Expr],
    ) {
        let top = b.peek(0);
        for (continuation, path) in &returned.guards {
            let (code, saved, step) = match *continuation {
                Continuation::Apply(count) => (self.common.applier(count), count, step),
                Continuation::Resume(id) => {
                    let step = &residual.steps[id];
                    (Expr::Code(self.functions[id]), step.live_in_count - 1, step)
                }
            };
            b.when(top.equals(code), Hint::Likely, |b| {
                self.pass_safepoint(b, step, path);
                let live_ins = [ports, &pop_frame(b, saved)].concat();
                self.path(b, path, &live_ins, None);
            });
        }
        self.pass_safepoint(b, step, &returned.fallback);
        let config = &returned.fallback.config;
        let agent = config.agent(config.head, self.cells.sites);
        let shape = self.cells.build(agent.expect("a virtual value"));
        let words = [&Vec::from_iter(shape.descriptor.map(Expr::Image)), ports].concat();
        self.common.return_new(b, &top, &shape, &words);
    }

    /// Writes the safepoint of a path. A path that stands for rules is an interaction. Any other path needs a
    /// safepoint only if it allocates or pushes.
    fn pass_safepoint(&self, b: &mut Builder, step: &ResidualStep, path: &ResidualPath) {
        let pushes =
            |frame: &PushedFrame| !matches!(frame, PushedFrame::Apply(args) if args.is_empty());
        let allocates = path.frames.iter().any(pushes) || path.builds().next().is_some();
        if path.rules > 0 {
            let name = name(self.cells, step);
            let notation = name.replace('-', " ⋈ ").replace("lambda", "λ");
            b.pass_safepoint(safepoint(&name, &notation, path.betas as i64));
        } else if allocates {
            b.pass_safepoint(Safepoint::default());
        }
    }

    /// Writes a path, after its safepoint. `header` is the first word of the first live-in's cell, if it has
    /// been loaded already.
    fn path(
        &mut self,
        b: &mut Builder,
        path: &ResidualPath,
        live_ins: &[Expr],
        header: Option<&Expr>,
    ) {
        if let Jump::Bytecode = path.jump {
            return self
                .bytecode_tier
                .run(b, self.cells, &path.config.site(), live_ins);
        }
        // The path may free the atom that it writes, so the token is loaded first.
        let writes = |frame: &PushedFrame| matches!(frame, PushedFrame::Read(..));
        let token = path
            .frames
            .iter()
            .any(writes)
            .then(|| ReadBack::token(b, &live_ins[0]));
        if self.optimise {
            shortcuts::halve_swaps(b, self.common, self.cells, path, live_ins);
        }
        let mut references =
            PathReferences::settle(b, self.common, self.cells, path, live_ins, header);
        for frame in &path.frames {
            match frame {
                PushedFrame::Apply(args) => {
                    let args = references.values_of(b, args);
                    self.common.push_arguments(b, &args);
                }
                PushedFrame::Read(others) => {
                    let others = references.values_of(b, others);
                    let token = token.as_ref().expect("it has been loaded");
                    self.reader.write_application(b, token, &others);
                }
                PushedFrame::Resume(resume, saved) => {
                    let mut words = references.values_of(b, saved);
                    words.push(Expr::Code(self.functions[*resume]));
                    b.push(&words);
                }
            }
        }
        let passed = references.values_of(b, &path.passed);
        match path.jump {
            Jump::Step(next) => b.jump(self.functions[next], &passed),
            Jump::Return => return_value(b, &passed[0]),
            _ => self.common.enter(b, &passed[0], &passed[1..]),
        }
    }
}

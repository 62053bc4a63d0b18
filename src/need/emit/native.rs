//! The native tier: the steps of a [`Plan`] as code.

use super::cells::{Cells, kind_of};
use super::machine::{Machine, event, follow, give};
use super::ownership::Ownership;
use super::table::Tables;
use crate::ir::{Assembler, Builder, Event, Expr, FunctionId, Hint};
use crate::need::plan::{Body, Entrance, Frame, Jump, Path, Plan, Select, Step, StepId};

pub struct Native<'a, 'b> {
    machine: Machine,
    cells: &'a mut Cells<'b>,
    tables: &'a mut Tables,
    /// For each step of the plan, its function.
    functions: Vec<FunctionId>,
}

/// Writes the plan's steps, and gives their functions.
pub fn write(
    assembler: &mut Assembler,
    machine: Machine,
    cells: &mut Cells,
    tables: &mut Tables,
    plan: &Plan,
) -> Vec<FunctionId> {
    let declare = |step: &Step| match (step.entrance, &step.body) {
        (Entrance::Frame(_), _) => assembler.step(name(cells, step) + "-resume", 1),
        (_, Body::Select(_)) => assembler.step(name(cells, step) + "-select", step.held),
        (_, Body::Path(_)) => assembler.step(name(cells, step), step.held),
    };
    let mut native = Native {
        functions: plan.steps.iter().map(declare).collect(),
        machine,
        cells,
        tables,
    };
    for (index, step) in plan.steps.iter().enumerate() {
        assembler.define(native.functions[index], |b, params| match &step.body {
            Body::Path(path) => native.path(b, step, path, params, None),
            Body::Select(select) => native.select(b, step, StepId(index), select, params),
        });
    }
    native.functions
}

/// The name of the rule that a step belongs to.
fn name(cells: &Cells, step: &Step) -> String {
    match cells.sites.sites[step.site].arity {
        0 => format!("force-delay{}", step.site),
        _ => format!("@-lambda{}", step.site),
    }
}

impl Native<'_, '_> {
    fn select(&mut self, b: &mut Builder, step: &Step, id: StepId, select: &Select, held: &[Expr]) {
        let (head, header) = (&held[0], b.load(&held[0]));
        let (kind, indirection) = (kind_of(&header), self.cells.indirection);
        for arm in &select.arms {
            b.when(kind.equals(self.cells.kind(arm.agent)), arm.hint, |b| {
                self.path(b, step, &arm.path, held, Some(&header));
            });
        }
        if let Some(hint) = select.indirect { b.when(kind.equals(indirection), hint, |b| {
            let value = follow(b, head, &header);
            b.jump(self.functions[id.0], &[&[value], &held[1..]].concat());
        });}
        if let Some((retry, hint)) = select.retry {
            let hint = if hint == Hint::Even { Hint::Likely } else { hint };
            b.when(Expr::Const(indirection).below(&kind), hint, |b| {
                b.push(&[&held[1..], &[Expr::Code(self.functions[retry.0])]].concat());
                self.machine.enter(b, head, &[]);
            });
        }
        self.path(b, step, &select.other, held, None);
    }

    /// `header` is that of the first parameter, if it has been read.
    fn path(&mut self, b: &mut Builder, step: &Step, path: &Path, params: &[Expr], header: Option<&Expr>) {
        let pushes = |frame: &Frame| !matches!(frame, Frame::Apply(args) if args.is_empty());
        let takes_room = path.frames.iter().any(pushes)
            || path.builds().next().is_some();
        if path.rules > 0 {
            let name = name(self.cells, step);
            let notation = name.replace('-', " ⋈ ").replace("lambda", "λ");
            b.tick(event(&name, &notation, path.betas as i64));
        } else if takes_room {
            b.tick(Event::default());
        }
        let mut held = params.to_vec();
        if let Entrance::Frame(place) = step.entrance {
            held = b.pop(step.held);
            held.pop();
            held.insert(place, params[0].clone());
        }
        if let Jump::Table = path.jump {
            return self.tables.run(b, self.cells, &path.net.site(), &held);
        }
        let mut owned = Ownership::settle(b, self.machine, self.cells, path, &held, header);
        for frame in &path.frames {
            match frame {
                Frame::Apply(args) => {
                    let args = owned.references(b, args);
                    self.machine.push_arguments(b, &args);
                }
                Frame::Resume(resume, saved) => {
                    let mut words = owned.references(b, saved);
                    words.push(Expr::Code(self.functions[resume.0]));
                    b.push(&words);
                }
            }
        }
        let passed = owned.references(b, &path.passed);
        match path.jump {
            Jump::Step(next) => b.jump(self.functions[next.0], &passed),
            Jump::Give => give(b, &passed[0]),
            _ => self.machine.enter(b, &passed[0], &passed[1..]),
        }
    }
}

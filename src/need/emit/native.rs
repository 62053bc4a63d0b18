//! The native tier: the steps of a [`Plan`] as code.

use super::cells::{ATOM, Cells, kind_of};
use super::ownership::Ownership;
use super::readback::Reader;
use super::shared::{Shared, follow, give, safepoint};
use super::table::Tables;
use crate::ir::{Assembler, Builder, Expr, FunctionId, Hint, Safepoint};
use crate::need::plan::{
    Body, Consumer, Entrance, Frame, Head, Jump, Path, Plan, Return, Select, Step, StepId,
};

pub struct Native<'a, 'b> {
    shared: Shared,
    reader: &'a Reader,
    cells: &'a mut Cells<'b>,
    tables: &'a mut Tables,
    /// For each step of the plan, its function.
    functions: Vec<FunctionId>,
}

/// Writes the plan's steps, and gives their functions.
pub fn write(
    assembler: &mut Assembler,
    shared: Shared,
    reader: &Reader,
    cells: &mut Cells,
    tables: &mut Tables,
    plan: &Plan,
) -> Vec<FunctionId> {
    let declare = |step: &Step| match (step.entrance, &step.body) {
        (Entrance::Frame(_), _) => assembler.step(name(cells, step) + "-resume", 1),
        (_, Body::Select(_)) => assembler.step(name(cells, step) + "-select", step.held),
        (_, Body::Return(_)) => assembler.step(name(cells, step) + "-return", step.held),
        (_, Body::Path(_)) => assembler.step(name(cells, step), step.held),
    };
    let mut native = Native {
        functions: plan.steps.iter().map(declare).collect(),
        shared,
        reader,
        cells,
        tables,
    };
    for (index, step) in plan.steps.iter().enumerate() {
        assembler.define(native.functions[index], |b, params| match &step.body {
            Body::Path(path) => {
                native.tick(b, step, path);
                let mut held = params.to_vec();
                if let Entrance::Frame(place) = step.entrance {
                    held = pop_frame(b, step.held - 1);
                    held.insert(place, params[0].clone());
                }
                native.path(b, path, &held, None);
            }
            Body::Return(give) => native.give(b, plan, step, give, params),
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

/// Takes a frame off the stack, and gives the words that it has saved.
fn pop_frame(b: &mut Builder, saved: usize) -> Vec<Expr> {
    b.discard(1);
    b.pop(saved)
}

impl Native<'_, '_> {
    fn select(&mut self, b: &mut Builder, step: &Step, id: StepId, select: &Select, held: &[Expr]) {
        let (head, header) = (&held[0], b.load(&held[0]));
        let (kind, indirection) = (kind_of(&header), self.cells.indirection);
        for arm in &select.arms {
            let test = match (arm.head, arm.path.sole) {
                (Head::Agent(agent), Some(_)) => kind.equals(self.cells.kind(agent)),
                (Head::Agent(agent), None) => header.equals(self.cells.shape(agent).header),
                (Head::Atom, _) => kind.equals(ATOM) & self.reader.is_waiting(b),
            };
            b.when(test, arm.hint, |b| {
                self.tick(b, step, &arm.path);
                self.path(b, &arm.path, held, Some(&header));
            });
        }
        if let Some(hint) = select.indirect {
            b.when(kind.equals(indirection), hint, |b| {
                let value = follow(b, head, &header);
                b.jump(self.functions[id.0], &[&[value], &held[1..]].concat());
            });
        }
        if let Some((retry, hint)) = select.retry {
            let hint = if hint == Hint::Even {
                Hint::Likely
            } else {
                hint
            };
            b.when(Expr::Const(indirection).below(&kind), hint, |b| {
                b.tick(Safepoint::default());
                b.push(&[&held[1..], &[Expr::Code(self.functions[retry.0])]].concat());
                self.shared.enter(b, head, &[]);
            });
        }
        self.tick(b, step, &select.other);
        self.path(b, &select.other, held, None);
    }

    fn give(&mut self, b: &mut Builder, plan: &Plan, step: &Step, give: &Return, ports: &[Expr]) {
        let top = b.peek(0);
        for (consumer, path) in &give.arms {
            let (code, saved, step) = match *consumer {
                Consumer::Apply(count) => (self.shared.applier(count), count, step),
                Consumer::Resume(id) => {
                    let step = &plan.steps[id.0];
                    (Expr::Code(self.functions[id.0]), step.held - 1, step)
                }
            };
            b.when(top.equals(code), Hint::Likely, |b| {
                self.tick(b, step, path);
                let held = [ports, &pop_frame(b, saved)].concat();
                self.path(b, path, &held, None);
            });
        }
        self.tick(b, step, &give.other);
        let agent = give.other.net.agent(give.other.net.head, self.cells.sites);
        let shape = self.cells.build(agent.expect("a pending value"));
        let words = [&Vec::from_iter(shape.table.map(Expr::Image)), ports].concat();
        self.shared.give_new(b, &top, &shape, &words);
    }

    /// Passes the safepoint of a path, if it needs one.
    fn tick(&self, b: &mut Builder, step: &Step, path: &Path) {
        let pushes = |frame: &Frame| !matches!(frame, Frame::Apply(args) if args.is_empty());
        let takes_room = path.frames.iter().any(pushes) || path.builds().next().is_some();
        if path.rules > 0 {
            let name = name(self.cells, step);
            let notation = name.replace('-', " ⋈ ").replace("lambda", "λ");
            b.tick(safepoint(&name, &notation, path.betas as i64));
        } else if takes_room {
            b.tick(Safepoint::default());
        }
    }

    /// `header` is that of the first held cell, if it has been read.
    fn path(&mut self, b: &mut Builder, path: &Path, held: &[Expr], header: Option<&Expr>) {
        if let Jump::Table = path.jump {
            return self.tables.run(b, self.cells, &path.net.site(), held);
        }
        // The path may let go of the atom that it writes.
        let writes = |frame: &Frame| matches!(frame, Frame::Read(..));
        let token = path
            .frames
            .iter()
            .any(writes)
            .then(|| Reader::token(b, &held[0]));
        let mut owned = Ownership::settle(b, self.shared, self.cells, path, held, header);
        for frame in &path.frames {
            match frame {
                Frame::Apply(args) => {
                    let args = owned.references(b, args);
                    self.shared.push_arguments(b, &args);
                }
                Frame::Read(others) => {
                    let others = owned.references(b, others);
                    let token = token.as_ref().expect("it has been loaded");
                    self.reader.write_application(b, token, &others);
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
            _ => self.shared.enter(b, &passed[0], &passed[1..]),
        }
    }
}

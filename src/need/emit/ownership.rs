//! The memory of one path: it takes the references that it hands on, builds what is pending, and lets
//! go of everything else. Each count changes at most once, however many rules the path stands for.

use super::cells::{Cells, OWNER, has_one_owner};
use super::environment;
use super::shared::{Shared, fill, share};
use crate::ir::{Builder, Expr, Hint};
use crate::need::plan::{Origin, Path};
use crate::need::sites::{Build, Operand};

pub struct Ownership<'a, 'b> {
    shared: Shared,
    cells: &'a mut Cells<'b>,
    path: &'a Path,
    /// For each slot, how many references the path hands on or builds in.
    needs: Vec<usize>,
    /// The value of each slot that has one so far.
    values: Vec<Expr>,
    /// The sizes of the cells to build, but for those that `spare` has.
    wanted: Vec<usize>,
    /// Cells to build in, with their sizes.
    spare: Vec<(Expr, usize)>,
}

impl<'a, 'b> Ownership<'a, 'b> {
    /// `header` is that of the first held cell, if it has been read.
    pub fn settle(
        b: &mut Builder,
        shared: Shared,
        cells: &'a mut Cells<'b>,
        path: &'a Path,
        held: &[Expr],
        header: Option<&Expr>,
    ) -> Self {
        let closures = (path.builds()).filter_map(|(_, build)| build.agent(cells.sites));
        let mut this = Self {
            shared,
            wanted: closures.map(|agent| cells.shape(agent).size).collect(),
            cells,
            path,
            needs: path.net.needs(path.operands()),
            values: held.to_vec(),
            spare: Vec::new(),
        };
        this.load_ports(b);
        for slot in 0..held.len() {
            this.own(b, slot, header.filter(|_| slot == 0));
        }
        for (slot, build) in path.builds() {
            this.values[slot] = this.build(b, build, this.needs[slot] as u64);
        }
        this
    }

    /// The operands, which must be among the path's, each with a reference.
    pub fn references(&mut self, b: &mut Builder, operands: &[Operand]) -> Vec<Expr> {
        let reference = |&operand: &Operand| {
            if let Some(slot) = operand.slot() {
                return self.values[slot].clone();
            }
            let cell = Expr::Image(self.cells.place(operand, &mut b.assembler.image));
            share(b, &cell, self.cells.is_counted(operand).into());
            cell
        };
        operands.iter().map(reference).collect()
    }

    fn load_ports(&mut self, b: &mut Builder) {
        let slots = &self.path.net.slots;
        for slot in &slots[self.values.len()..] {
            self.values.push(match slot.origin {
                Origin::Port(cell, index) => {
                    let agent = slots[cell].known.expect("an opened cell is known");
                    let first = self.cells.shape(agent).first_port();
                    b.load(self.values[cell].word(first + index))
                }
                _ => Expr::Const(0),
            });
        }
    }

    /// The slots of a cell's ports, if the path has opened it.
    fn ports(&self, cell: usize) -> Vec<usize> {
        let slots = &self.path.net.slots;
        let is_port =
            |&slot: &usize| matches!(slots[slot].origin, Origin::Port(of, _) if of == cell);
        (cell..slots.len()).filter(is_port).collect()
    }

    fn size(&self, slot: usize) -> Option<usize> {
        Some(self.cells.shape(self.path.net.slots[slot].known?).size)
    }

    /// Takes what is needed of a cell that another keeps alive, and of its ports.
    fn borrow(&self, b: &mut Builder, slot: usize) {
        if self.size(slot) != Some(1) {
            share(b, &self.values[slot], self.needs[slot]);
        }
        (self.ports(slot).into_iter()).for_each(|port| self.borrow(b, port));
    }

    /// Turns one reference to a cell into what is needed of it and of its ports.
    fn own(&mut self, b: &mut Builder, slot: usize, header: Option<&Expr>) {
        let (cell, ports) = (self.values[slot].clone(), self.ports(slot));
        let known = self.path.net.slots[slot].known;
        let delayed = known.is_some_and(|agent| agent.wanted(self.cells.sites) == 0);
        let size = match self.size(slot) {
            Some(1) => return,
            Some(size) if self.needs[slot] == 0 && (delayed || !ports.is_empty()) => size,
            _ => {
                ports.iter().for_each(|&port| self.borrow(b, port));
                return self.shared.own(b, &cell, self.needs[slot]);
            }
        };
        let header = header.cloned().unwrap_or_else(|| b.load(&cell));
        let is_held = self.path.net.slots[slot].origin == Origin::Held;
        let reused = self
            .wanted
            .iter()
            .position(|&wanted| is_held && wanted == size);
        let spare = reused.map(|index| {
            self.wanted.swap_remove(index);
            b.copy(&cell)
        });
        let (sole, hint) = match (slot, self.path.sole) {
            (0, None) => (Expr::Const(1), Hint::Even),
            (0, Some(hint)) => (has_one_owner(&header), hint),
            _ => (has_one_owner(&header), Hint::Even),
        };
        b.either(sole, hint, |b, sole| {
            match (sole, &spare) {
                (true, None) => b.free(&cell, size as u64),
                (false, Some(spare)) => {
                    let fresh = b.allocate(size as u64);
                    b.set(spare, fresh);
                }
                _ => {}
            }
            match (sole, delayed) {
                (true, true) => {}
                (true, false) => ports.iter().for_each(|&port| self.own(b, port, None)),
                (false, true) => self.shared.await_update(b, &cell),
                (false, false) => {
                    b.store(&cell, &header - OWNER);
                    ports.iter().for_each(|&port| self.borrow(b, port));
                }
            }
        });
        // Nothing can enter a delayed application while it is evaluated, so its ports are always
        // moved out.
        if delayed {
            ports.iter().for_each(|&port| self.own(b, port, None));
        }
        self.spare.extend(spare.map(|cell| (cell, size)));
    }

    fn build(&mut self, b: &mut Builder, build: &Build, owners: u64) -> Expr {
        let mut ports = self.references(b, &build.operands());
        let others = (owners - 1) * OWNER;
        let (header, size) = match *build {
            Build::Closure(..) => {
                let agent = build.agent(self.cells.sites).expect("a closure's agent");
                let shape = self.cells.build(agent);
                ports.splice(..0, shape.table.map(Expr::Image));
                (shape.header, shape.size)
            }
            Build::Input => (self.cells.input_header(), 2),
            Build::Extend(shorter, ..) => {
                ports.splice(
                    ..0,
                    shorter.is_none().then_some(Expr::Image(self.cells.empty)),
                );
                let header = Expr::Const(environment::HEADER + others);
                return environment::extend(b, &header, &ports[0], &ports[1]);
            }
            Build::Lookup(_, number) => {
                let entry = environment::look_up(b, &ports[0], &Expr::Const(number.into()));
                share(b, &entry, owners as usize);
                self.shared.release(b, &ports[0]);
                return entry;
            }
        };
        let cell = match self.spare.iter().position(|spare| spare.1 == size) {
            Some(index) => self.spare.swap_remove(index).0,
            None => b.allocate(size as u64),
        };
        fill(b, &cell, header + others, &ports);
        cell
    }
}

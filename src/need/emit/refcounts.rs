//! Reference counting for one path (a straight line of native code, which may stand for many rules). The path
//! acquires the references that it hands on, builds the agents that it hands on and that have no cell yet,
//! and releases everything else.
//!
//! The adjustments of all the rules that the path stands for are fused, so each count changes at most once.
//! As in Reinking, Xie, de Moura and Leijen's *Perceus: Garbage Free Reference Counting with Reuse*, a cell
//! that is taken apart gets a test for being unique, and a unique cell is reused for a new one of the same
//! size.
//!
//! ```text
//! path   takes the pair p = (a, b) apart, and hands on a new pair (b, b)
//!
//! code   if p is unique:  release a; retain b once; reuse p's cell
//!        else:            decrement p; retain b twice; allocate a cell
//!        fill the cell with (b, b)
//! ```
//!
//! To *retain* is to add a reference, and to *release* is to give one up. A path's *slots* are its values, by
//! number. The first slots are its *live-ins*, which the step receives with one reference each. The path has
//! *opened* a cell if it knows the cell's agent and has slots for its ports.

use super::cells::{Cells, ONE_REFERENCE, SMALLEST_THUNK, is_unique};
use super::common::CommonSteps;
use super::environment;
use super::primitives::{fill, retain};
use super::shortcuts;
use crate::ir::{Builder, Expr, Hint};
use crate::need::sites::{Build, Operand};
use crate::need::specialise::{ResidualPath, SlotOrigin};

/// The run-time values of a path's slots, and the references that the path has to them.
pub struct PathReferences<'a, 'b> {
    common: CommonSteps,
    cells: &'a mut Cells<'b>,
    path: &'a ResidualPath,
    /// For each slot, how many references the path hands on or stores in what it builds.
    references_needed: Vec<usize>,
    /// The run-time value of each slot. A slot that is not built has the placeholder 0.
    values: Vec<Expr>,
    /// The sizes of the closures to build for which no cell has been found to reuse.
    wanted: Vec<usize>,
    /// The cells to reuse, each as an IR variable and a size in words. If the old cell turns out at run time
    /// to be shared, the variable holds a newly allocated cell instead.
    spare: Vec<(Expr, usize)>,
}

impl<'a, 'b> PathReferences<'a, 'b> {
    /// Writes all the loads, adjustments and builds of a path. `live_ins` are the values of its first slots,
    /// and `header` is the header of the first of those, if it has been loaded already.
    pub fn settle(
        b: &mut Builder,
        common: CommonSteps,
        cells: &'a mut Cells<'b>,
        path: &'a ResidualPath,
        live_ins: &[Expr],
        header: Option<&Expr>,
    ) -> Self {
        let closures = (path.builds()).filter_map(|(_, build)| build.agent(cells.sites));
        let mut this = Self {
            common,
            wanted: closures.map(|agent| cells.shape(agent).size).collect(),
            cells,
            path,
            references_needed: path.config.references_needed(path.operands()),
            values: live_ins.to_vec(),
            spare: Vec::new(),
        };
        this.load_ports(b);
        for slot in 0..live_ins.len() {
            this.consume(b, slot, header.filter(|_| slot == 0));
        }
        for (slot, build) in path.builds() {
            this.values[slot] = this.build(b, build, this.references_needed[slot] as u64);
        }
        this
    }

    /// The values of `operands`, each with a reference. The operands must be among the path's own, whose
    /// references [`settle`](Self::settle) has counted. A constant is retained here.
    pub fn values_of(&mut self, b: &mut Builder, operands: &[Operand]) -> Vec<Expr> {
        let reference = |&operand: &Operand| {
            if let Some(slot) = operand.slot() {
                return self.values[slot].clone();
            }
            let cell = Expr::Image(self.cells.place(operand, &mut b.assembler.image));
            retain(b, &cell, self.cells.is_counted(operand).into());
            cell
        };
        operands.iter().map(reference).collect()
    }

    /// Loads every port that the path has opened, before any cell is freed.
    fn load_ports(&mut self, b: &mut Builder) {
        let slots = &self.path.config.slots;
        for slot in &slots[self.values.len()..] {
            self.values.push(match slot.origin {
                SlotOrigin::Port(cell, index) => {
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
        let slots = &self.path.config.slots;
        let is_port =
            |&slot: &usize| matches!(slots[slot].origin, SlotOrigin::Port(of, _) if of == cell);
        (cell..slots.len()).filter(is_port).collect()
    }

    /// The size of the existing cell in a slot, if its agent is known.
    fn size(&self, slot: usize) -> Option<usize> {
        Some(self.cells.shape(self.path.config.slots[slot].known?).size)
    }

    /// Retains what the path needs of a cell to which it has no reference, and of the cell's opened ports.
    /// Something else keeps the cell alive.
    fn borrow(&self, b: &mut Builder, slot: usize) {
        // A cell of size 1 is a closure with no ports. It lies in the image, and needs no counting.
        if self.size(slot) != Some(1) {
            if self.references_needed[slot] > 0 {
                shortcuts::bypass_port(b, self.common, self.cells, self.path, &self.values, slot);
            }
            retain(b, &self.values[slot], self.references_needed[slot]);
        }
        (self.ports(slot).into_iter()).for_each(|port| self.borrow(b, port));
    }

    /// Turns the path's one reference to a cell into the references that it needs to that cell and to the
    /// cell's opened ports. `header` is the cell's, if it has been loaded already.
    fn consume(&mut self, b: &mut Builder, slot: usize, header: Option<&Expr>) {
        let (cell, ports) = (self.values[slot].clone(), self.ports(slot));
        let known = self.path.config.slots[slot].known;
        let is_thunk = known.is_some_and(|agent| agent.wanted(self.cells.sites) == 0);
        // The cell is taken apart only if the path has opened it, and does not need the cell itself. A cell
        // of size 1 lies in the image, and needs no counting.
        let size = match self.size(slot) {
            Some(1) => return,
            Some(size) if self.references_needed[slot] == 0 && (is_thunk || !ports.is_empty()) => {
                size
            }
            _ => {
                ports.iter().for_each(|&port| self.borrow(b, port));
                return self
                    .common
                    .dup_or_drop(b, &cell, self.references_needed[slot]);
            }
        };
        let header = header.cloned().unwrap_or_else(|| b.load(&cell));
        let is_live_in = self.path.config.slots[slot].origin == SlotOrigin::LiveIn;
        let reused = self
            .wanted
            .iter()
            .position(|&wanted| is_live_in && wanted == size);
        let spare = reused.map(|index| {
            self.wanted.swap_remove(index);
            b.copy(&cell)
        });
        // For slot 0, None means that a guard has shown the cell to be unique, so the test is a constant.
        let (unique, hint) = match (slot, self.path.unique) {
            (0, None) => (Expr::Const(1), Hint::Even),
            (0, Some(hint)) => (is_unique(&header), hint),
            _ => (is_unique(&header), Hint::Even),
        };
        b.either(unique, hint, |b, unique| {
            match (unique, &spare) {
                (true, None) => b.free(&cell, size as u64),
                (false, Some(spare)) => {
                    let fresh = b.allocate(size as u64);
                    b.set(spare, fresh);
                }
                _ => {}
            }
            match (unique, is_thunk) {
                (true, true) => {}
                (true, false) => ports.iter().for_each(|&port| self.consume(b, port, None)),
                (false, true) => self.common.await_update(b, &cell),
                (false, false) => {
                    b.store(&cell, &header - ONE_REFERENCE);
                    ports.iter().for_each(|&port| self.borrow(b, port));
                }
            }
        });
        // Nothing can enter a thunk while it is being evaluated, so its ports are moved out even if it is
        // shared.
        if is_thunk {
            ports.iter().for_each(|&port| self.consume(b, port, None));
        }
        self.spare.extend(spare.map(|cell| (cell, size)));
    }

    /// Builds one slot, with so many `references`, and returns its value.
    fn build(&mut self, b: &mut Builder, build: &Build, references: u64) -> Expr {
        let mut ports = self.values_of(b, &build.operands());
        // A header holds the reference count less one.
        let extra_count = (references - 1) * ONE_REFERENCE;
        let (header, size) = match *build {
            Build::Closure(..) => {
                let agent = build.agent(self.cells.sites).expect("a closure's agent");
                let shape = self.cells.build(agent);
                ports.splice(..0, shape.descriptor.map(Expr::Image));
                (shape.header, shape.size)
            }
            Build::Input => (self.cells.input_header(), SMALLEST_THUNK),
            Build::Extend(shorter, ..) => {
                ports.splice(
                    ..0,
                    shorter.is_none().then_some(Expr::Image(self.cells.empty)),
                );
                let header = Expr::Const(environment::HEADER + extra_count);
                return environment::extend(b, &header, &ports[0], &ports[1]);
            }
            Build::Lookup(_, number) => {
                let entry = environment::look_up(b, &ports[0], &Expr::Const(number.into()));
                retain(b, &entry, references as usize);
                self.common.release(b, &ports[0]);
                return entry;
            }
        };
        let cell = match self
            .spare
            .iter()
            .position(|&(_, spare_size)| spare_size == size)
        {
            Some(index) => self.spare.swap_remove(index).0,
            None => b.allocate(size as u64),
        };
        fill(b, &cell, header + extra_count, &ports);
        cell
    }
}

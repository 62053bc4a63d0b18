//! Allocating and freeing cells.

use super::Builder;
use crate::contract::abi;
use crate::ir::code::{Expr, Hint, Stmt};
use crate::ir::state::{FIRST_LIST, field};

impl Builder<'_> {
    /// The register that holds the free list of a size, if one does.
    fn list_register(&self, size: &Expr) -> Option<Expr> {
        let is_size = |&pinned: &usize| *size == Expr::Const(pinned as u64);
        let index = self.assembler.pinned.iter().position(is_size)?;
        (!self.helper).then_some(Expr::register(FIRST_LIST + index))
    }

    pub(in crate::ir) fn store_lists(&mut self) {
        for (index, size) in self.assembler.pinned.clone().into_iter().enumerate() {
            self.store(field!(free).word(size), Expr::register(FIRST_LIST + index));
        }
    }

    pub(in crate::ir) fn load_lists(&mut self) {
        for (index, &size) in self.assembler.pinned.iter().enumerate() {
            let register = Expr::register(FIRST_LIST + index);
            self.block
                .push(Stmt::Load(register.variable(), field!(free).word(size)));
        }
    }

    fn list(&mut self, size: &Expr) -> Expr {
        match self.list_register(size) {
            Some(register) => self.copy(register),
            None => self.load(list_address(size)),
        }
    }

    fn set_list(&mut self, size: &Expr, cell: &Expr) {
        match self.list_register(size) {
            Some(register) => self.set(&register, cell),
            None => self.store(list_address(size), cell),
        }
    }

    /// Has `write` work on the free list of a size. One that is known only at run time is first told
    /// apart from the pinned ones.
    fn by_size(&mut self, size: &Expr, write: impl Fn(&mut Self, &Expr)) {
        let pinned = self.assembler.pinned.clone();
        if self.helper || pinned.is_empty() || matches!(size, Expr::Const(_)) {
            return write(self, size);
        }
        let cases = pinned.iter().map(|&words| vec![words as u64]).collect();
        self.switch(size.clone(), cases, |b, case| match case {
            Some(index) => write(b, &Expr::Const(pinned[index] as u64)),
            None => write(b, size),
        });
    }

    /// Allocates a cell of so many words.
    pub fn allocate(&mut self, size: u64) -> Expr {
        self.allocate_at_most(size.into(), size)
    }

    /// The same for a size known only at run time, which its expression must bound by `most`.
    pub fn allocate_at_most(&mut self, size: Expr, most: u64) -> Expr {
        assert!(most <= abi::MAX_CELL as u64, "each size has a free list");
        if self.is_swept(&size) {
            let next = Expr::register(FIRST_LIST);
            self.take(1, 0, 0);
            let cell = self.load(&next);
            self.set(&next, next.word(1));
            return cell;
        }
        self.take(most as usize, 0, 0);
        let cell = self.local();
        self.by_size(&size, |b, size| {
            let fresh = b.take_cell(size.clone());
            b.set(&cell, fresh);
        });
        cell
    }

    /// Whether the runtime [finds](abi::net::FREE) the free cells of a size.
    fn is_swept(&self, size: &Expr) -> bool {
        self.assembler.workspace.is_some() && *size == Expr::Const(abi::net::SWEPT as u64)
    }

    fn take_cell(&mut self, size: Expr) -> Expr {
        let cell = self.list(&size);
        self.branch(
            cell.differs(0),
            Hint::Likely,
            |b| {
                let next = b.load(&cell);
                b.set_list(&size, &next);
            },
            |b| match b.assembler.workspace {
                Some(_) => b.take_reserved_cell(&cell, &size),
                None => b.take_unused_cell(&cell, &size),
            },
        );
        cell
    }

    /// Makes the [reserve](abi::State::reserves) the free list, if there is one.
    fn take_reserved_cell(&mut self, cell: &Expr, size: &Expr) {
        let reserve = field!(reserves).index(size);
        (self.block).push(Stmt::Load(cell.variable(), reserve.clone()));
        let take = |b: &mut Self| {
            let next = b.load(cell);
            b.set_list(size, &next);
            b.store(reserve, 0);
        };
        self.branch(cell.differs(0), Hint::Cold, take, |b| {
            b.take_unused_cell(cell, size)
        });
    }

    fn take_unused_cell(&mut self, cell: &Expr, size: &Expr) {
        if let Some(heap) = self.assembler.heap.clone() {
            self.set(cell, &heap);
            return self.set(&heap, cell.index(size));
        }
        self.block.push(Stmt::Load(cell.variable(), field!(heap)));
        self.store(field!(heap), cell.index(size));
    }

    /// Frees a cell of `size` words, overwriting the first.
    pub fn free(&mut self, cell: &Expr, size: impl Into<Expr>) {
        let size = size.into();
        if self.is_swept(&size) {
            return self.release(cell, abi::net::FREE);
        }
        self.by_size(&size, |b, size| {
            let next = b.list(size);
            b.store(cell, next);
            b.set_list(size, cell);
        });
    }
}

fn list_address(size: &Expr) -> Expr {
    match *size {
        Expr::Const(words) => field!(free).word(words as usize),
        _ => field!(free).index(size),
    }
}

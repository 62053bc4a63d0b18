//! An engine that is being written: its functions, tables and safepoints are declared here.

use rustc_hash::FxHashMap;

use super::code::{Expr, Function, FunctionId, TableId};
use super::image::{Image, Word};
use super::module::{Appetite, Safepoint};
use super::state::{ENTRY, FIRST_LIST};
use crate::contract::abi::net::SWEPT;

pub struct Assembler {
    pub(super) functions: Vec<Function>,
    pub(super) tables: Vec<Vec<FunctionId>>,
    pub(super) safepoints: Vec<Safepoint>,
    /// The sizes of cell whose free lists live in registers.
    pub(super) pinned: Vec<usize>,
    /// The register that holds the next unused word of the heap, if one does.
    pub(super) heap: Option<Expr>,
    /// For each safepoint, the most that a path takes after it.
    pub(super) takes: Vec<Appetite>,
    /// For each sequel that is yet to be defined, the safepoint before it and what that has taken.
    pub(super) inherited: FxHashMap<FunctionId, (Option<u64>, Appetite)>,
    /// If several threads run the engine, the bytes of each one's workspace.
    pub(super) workspace: Option<u64>,
    pub image: Image,
}

impl Assembler {
    /// The free lists of the `pinned` sizes live in registers, at some cost for each call of a
    /// helper. There are registers for `11 - 2 - ARGS` of them, and one more for each argument that
    /// no step uses.
    pub fn new(pinned: &[usize]) -> Self {
        let mut assembler = Self {
            functions: Vec::new(),
            tables: vec![vec![ENTRY]],
            safepoints: vec![Safepoint::default()],
            pinned: pinned.to_vec(),
            heap: None,
            takes: vec![Appetite::default()],
            inherited: FxHashMap::default(),
            workspace: None,
            image: Image::default(),
        };
        assembler.step("enter", 0);
        assembler.step("pause", 0);
        assembler.step("leave", 1);
        (assembler.functions.iter_mut()).for_each(|function| function.cold = true);
        assembler
    }

    /// Spends one more register on the allocation of cells that were never used.
    pub fn pinning_heap(mut self) -> Self {
        self.heap = Some(Expr::register(FIRST_LIST + self.pinned.len()));
        self
    }

    /// Lets several threads run the engine, which takes one more register. It can have no helper.
    pub fn shared(mut self) -> Self {
        assert_eq!(self.pinned.first(), Some(&SWEPT));
        self.workspace = Some(0);
        self
    }

    /// A word that holds 0 at first and lasts from step to step, as an offset from
    /// [`Builder::workspace`](super::Builder::workspace).
    pub fn variable(&mut self) -> u64 {
        match &mut self.workspace {
            Some(size) => std::mem::replace(size, *size + 8),
            None => self.image.append([Word::Plain(0)]),
        }
    }

    /// Declares a step. It may have more than [`ARGS`](crate::contract::abi::ARGS) parameters if only direct jumps reach it.
    pub fn step(&mut self, name: impl Into<String>, params: usize) -> FunctionId {
        self.functions.push(Function {
            name: name.into(),
            params,
            ..Function::default()
        });
        FunctionId(self.functions.len() - 1)
    }

    /// Declares a helper. It may free cells, but not allocate, push or emit.
    pub fn helper(&mut self, name: impl Into<String>, params: usize) -> FunctionId {
        let id = self.step(name, params);
        self.functions[id.0].helper = true;
        id
    }

    /// Says that a step is seldom taken, and is not to be copied into those that jump to it.
    pub fn set_cold(&mut self, step: FunctionId) {
        self.functions[step.0].cold = true;
    }

    /// Declares a table of steps, which [`fill`](Self::fill) completes.
    pub fn table(&mut self) -> TableId {
        self.tables.push(Vec::new());
        TableId(self.tables.len() - 1)
    }

    pub fn fill(&mut self, table: TableId, steps: Vec<FunctionId>) {
        self.tables[table.0] = steps;
    }
}

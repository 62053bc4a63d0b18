//! An engine under construction. A front end declares its functions and tables here, writes each body with
//! [`Assembler::define`], and gets the engine from [`Assembler::finish`]. As functions are declared before
//! they are defined, steps can jump to each other in any order.
//!
//! The *state* is the record that an engine shares with the runtime. A *register* is a variable that lasts
//! from step to step, and something is *pinned* if it is kept in a register, and not in the state.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::code::{Function, FunctionId, JumpTables, RegisterId, TableId, WORD_BYTES};
use super::image::{Image, Word};
use super::module::{Allocation, Safepoint, SafepointId};
use super::state::{ENTRY, FIRST_LIST};
use crate::contract::abi::net::SWEPT;

/// The parts of an [`Engine`](super::module::Engine) that have been declared or written so far.
pub struct Assembler {
    pub(super) functions: IndexVec<FunctionId, Function>,
    pub(super) tables: JumpTables,
    pub(super) safepoints: IndexVec<SafepointId, Safepoint>,
    /// The sizes of cell, in words, whose free lists live in registers.
    pub(super) pinned: Vec<usize>,
    /// The register that holds the address of the heap's next unused word, if the state does not hold it.
    pub(super) heap_register: Option<RegisterId>,
    /// Each safepoint's allocation bound: the most that any path allocates before the next safepoint. The
    /// builder raises the bound as it writes those paths.
    pub(super) bounds: IndexVec<SafepointId, Allocation>,
    /// For each sequel (the rest of an overlong step) that is yet to be defined, the safepoint that was
    /// passed before the jump to it, and what had been allocated since that safepoint.
    pub(super) inherited: FxHashMap<FunctionId, (Option<SafepointId>, Allocation)>,
    /// In a shared engine, the size in bytes of each thread's workspace, which holds its static variables. In
    /// any other engine, `None`.
    pub(super) workspace: Option<u64>,
    /// See [`with_short_safepoints`](Self::with_short_safepoints).
    pub(super) has_short_safepoints: bool,
    pub image: Image,
}

impl Assembler {
    /// Starts an engine that keeps the free lists of the `pinned` sizes in registers. That makes
    /// allocation cheaper, and each call of a helper dearer, as the lists are spilled around it.
    ///
    /// A jump can count on 11 machine registers. The fuel and the stack pointer use two, and the arguments
    /// up to [`ARGS`](crate::contract::abi::ARGS). Pin no more sizes than there are registers left.
    pub fn new(pinned: &[usize]) -> Self {
        let mut assembler = Self {
            functions: IndexVec::new(),
            // Safepoint 0 stands for the start of a job. `finish` puts the start step in its entry of the
            // table `RESUME`.
            tables: index_vec![vec![ENTRY]],
            safepoints: index_vec![Safepoint::default()],
            bounds: index_vec![Allocation::NONE],
            pinned: pinned.to_vec(),
            heap_register: None,
            inherited: FxHashMap::default(),
            workspace: None,
            has_short_safepoints: false,
            image: Image::default(),
        };
        // These are `ENTRY`, `PAUSE` and `LEAVE`, which `finish` defines.
        assembler.step("enter", 0);
        assembler.step("pause", 0);
        assembler.step("leave", 1);
        (assembler.functions.iter_mut()).for_each(|function| function.cold = true);
        assembler
    }

    /// Keeps the heap's bump pointer in one more register, instead of in the state.
    pub fn pinning_heap(mut self) -> Self {
        self.heap_register = Some(FIRST_LIST + self.pinned.len());
        self
    }

    /// Has one step count all the [safepoints](super::builder#safepoints) for `--stats`, and then run the counted
    /// step again. The code is a fifth quicker to compile, and slower under `--stats`. A shared engine cannot have
    /// this, as its step might take another path the second time.
    pub fn with_short_safepoints(mut self) -> Self {
        self.has_short_safepoints = true;
        self
    }

    /// Makes this a shared engine, which spends one more register on the address of each thread's state. It
    /// can have no helper, and its first pinned size must be [`SWEPT`].
    pub fn shared(mut self) -> Self {
        assert_eq!(self.pinned.first(), Some(&SWEPT));
        self.workspace = Some(0);
        self
    }

    /// Declares a static variable: a word that starts at 0 and lasts from step to step. Gives its offset in
    /// bytes from [`Builder::workspace`](super::Builder::workspace). Each thread has its own copy.
    pub fn static_variable(&mut self) -> u64 {
        match &mut self.workspace {
            Some(size) => std::mem::replace(size, *size + WORD_BYTES),
            None => self.image.append([Word::Plain(0)]),
        }
    }

    /// Declares a step. It may have more than [`ARGS`](crate::contract::abi::ARGS) parameters only if no
    /// computed jump reaches it, as the further arguments are passed in the state.
    pub fn step(&mut self, name: impl Into<String>, params: usize) -> FunctionId {
        self.functions.push(Function {
            name: name.into(),
            params,
            ..Function::default()
        })
    }

    /// Declares a helper. It may free cells, but it has no safepoint, and so may not allocate, push or
    /// emit.
    pub fn helper(&mut self, name: impl Into<String>, params: usize) -> FunctionId {
        let id = self.step(name, params);
        self.functions[id].helper = true;
        id
    }

    /// Marks a step as seldom run, so that it is not inlined into the steps that jump to it.
    pub fn set_cold(&mut self, step: FunctionId) {
        self.functions[step].cold = true;
    }

    /// Declares an empty jump table, for [`fill`](Self::fill) to complete.
    pub fn table(&mut self) -> TableId {
        self.tables.push(Vec::new())
    }

    pub fn fill(&mut self, table: TableId, steps: Vec<FunctionId>) {
        self.tables[table] = steps;
    }
}

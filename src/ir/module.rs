//! A whole executable as the back ends see it: engines, and the jobs for them.

use std::collections::BTreeMap;

use index_vec::{IndexVec, define_index_type};

use super::code::{Function, FunctionId, JumpTables, RegisterId};
use super::image::{Image, Word};
use crate::contract::format::Format;
use crate::contract::manifest::{Io, Schedule, Shape};

define_index_type! {
    /// A safepoint's index in its engine. Generated code and the runtime know a safepoint by this number.
    pub struct SafepointId = u32;
    DISPLAY_FORMAT = "{}";
}

/// Everything that goes into one executable.
#[derive(Debug, Default)]
pub struct Module {
    /// The first engine can run every job. Any others are its rivals in a race, or the engine that reduces
    /// the same net on several threads. A module that [compares](Self::comparing) two terms has such a group
    /// of engines for each.
    pub engines: Vec<Engine>,
    /// Each job starts with an empty heap and prints one result.
    pub jobs: Vec<Job>,
    /// The names of the free variables.
    pub names: Vec<String>,
    /// The `--format` that the executable uses when it is given none.
    pub format: Format,
    /// What the executable reads and writes, if it is a program with input and output.
    pub io: Option<Io>,
    /// The bytes that such a program reads before its standard input.
    pub input: Vec<u8>,
    /// Whether the source is λ-terms, and not a net.
    pub is_term: bool,
    pub dictionary: Dictionary,
}

/// The names that `--format named` prints in place of normal forms.
#[derive(Debug, Default)]
pub struct Dictionary {
    /// Maps the tokens of a normal form to the token of its name.
    pub forms: BTreeMap<Vec<u64>, u64>,
    /// Whether Church numerals are printed in decimal.
    pub has_numerals: bool,
    /// The numerals that are never printed in decimal, because the source uses their digits as a name.
    pub barred: Vec<u64>,
}

impl Module {
    /// Builds the module for `--equals`, by adding the one job of `other`, with its engines. The first two jobs are
    /// the terms. A third, if there is one, takes both in lockstep. All must have the same names.
    pub fn comparing(mut self, mut other: Module) -> Self {
        debug_assert_eq!(self.names, other.names);
        other.jobs[0].first_engine = self.engines.len();
        self.engines.append(&mut other.engines);
        self.jobs.append(&mut other.jobs);
        self
    }

    /// The index of the first engine that has the same code as this one. Only that one's code is generated.
    pub fn code_owner(&self, number: usize) -> usize {
        let code = &self.engines[number].shared_code;
        let shares = |other: &Engine| code.is_some() && other.shared_code == *code;
        self.engines.iter().position(shares).unwrap_or(number)
    }
}

/// One term or net to reduce.
#[derive(Debug, Default)]
pub struct Job {
    /// The index of the job's first engine. It is 0, except in the later jobs of `--equals`.
    pub first_engine: usize,
    /// For each engine from `first_engine` on, the job's **start word**, which is the argument of that
    /// engine's start step. `None` means that the engine cannot run the job.
    pub starts: Vec<Option<Word>>,
    pub parts: Vec<Part>,
    /// The source's free variables, as indices of [`Module::names`]. No printed binder may have such a
    /// name.
    pub free: Vec<u32>,
}

/// A closed subterm that is [normalised by itself](crate::contract::manifest::Part).
#[derive(Debug)]
pub struct Part {
    /// The start word for the engine that normalises it.
    pub start: Word,
    /// The index among the job's parts of the one that encloses it.
    pub within: Option<usize>,
    /// The index of the word that is to get its normal form, in the image of the engine that reduces the rest.
    pub slot: u64,
}

/// One interaction system as code, with its first nets as data.
#[derive(Debug)]
pub struct Engine {
    /// The name that `--stats` gives.
    pub algorithm: String,
    /// The name of its code, if that depends neither on its image nor on its index in the module. Engines with
    /// the same name here have one copy of the code between them.
    pub shared_code: Option<String>,
    pub schedule: Schedule,
    pub functions: IndexVec<FunctionId, Function>,
    /// The step that the runtime calls to run a batch. It loads the registers (the variables that last from
    /// step to step) from the engine's state.
    pub entry: FunctionId,
    /// How many registers every step passes on, beside its arguments.
    pub registers: usize,
    /// The register that holds the address of the heap's next unused word, if the state does not hold it.
    pub heap_register: Option<RegisterId>,
    pub tables: JumpTables,
    pub safepoints: IndexVec<SafepointId, Safepoint>,
    /// The agents' names, for messages.
    pub agents: Vec<String>,
    /// For each tag, the layout of its cell. It is empty unless the runtime is to collect garbage.
    pub shapes: Vec<Shape>,
    pub image: Image,
    /// The bytes of each thread's [workspace](crate::contract::abi::State::workspace).
    pub workspace: u64,
    /// Each safepoint's allocation bound: the most that any path allocates between it and the next safepoint.
    pub bounds: IndexVec<SafepointId, Allocation>,
    /// The maximum of `bounds`. Before a batch, the runtime reserves this much for each of its safepoints.
    pub largest_bound: Allocation,
}

/// What `--stats` and `--trace` report of a safepoint.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Safepoint {
    /// The name of the rule that fires, or `None` if the step is no interaction. Several safepoints may
    /// name one rule.
    pub rule: Option<String>,
    /// In a step that fuses several rules, the rules that fire before `rule` at the same safepoint.
    pub fused: Vec<String>,
    /// The rule as `--trace` shows it, such as `@ ⋈ λ`.
    pub notation: String,
    /// What the safepoint adds to the count of β steps.
    pub betas: i64,
}

/// An amount of allocation, in words.
#[derive(Clone, Copy, Debug, Default)]
pub struct Allocation {
    pub heap: u64,
    pub stack: u64,
    pub tokens: u64,
}

impl Allocation {
    pub const NONE: Self = Self {
        heap: 0,
        stack: 0,
        tokens: 0,
    };

    /// The larger amount of each kind, which is enough for either allocation.
    pub fn max(self, other: Self) -> Self {
        Self {
            heap: self.heap.max(other.heap),
            stack: self.stack.max(other.stack),
            tokens: self.tokens.max(other.tokens),
        }
    }
}

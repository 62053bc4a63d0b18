//! A whole executable as the back ends see it: engines, and the jobs for them.

use super::code::{Expr, Function, FunctionId};
use super::image::{Image, Word};
use crate::contract::format::Format;
use crate::contract::manifest::{Allowance, Io, Schedule, Shape};

/// Everything that goes into one executable.
#[derive(Debug, Default)]
pub struct Module {
    /// The first is the general one, and any others race it on a small share of the time.
    pub engines: Vec<Engine>,
    /// Each is run with an empty heap and prints one result.
    pub jobs: Vec<Job>,
    /// The names of the free variables.
    pub names: Vec<String>,
    /// The `--format` that the executable uses when it is given none.
    pub format: Format,
    /// What the executable reads and writes, if it is a program with input and output.
    pub io: Option<Io>,
    /// The bytes that such a program reads before its standard input.
    pub input: Vec<u8>,
    /// The bytes of the first engine's image that a rehearsal writes to standard error as it ends.
    pub counters: std::ops::Range<u64>,
    /// Whether its source is λ-terms, and not a net.
    pub is_term: bool,
    pub dictionary: Dictionary,
}

/// What `--format named` knows.
#[derive(Debug, Default)]
pub struct Dictionary {
    /// The tokens of each normal form that has a name, and the token of that.
    pub forms: std::collections::BTreeMap<Vec<u64>, u64>,
    /// Whether numerals are printed in decimal, and those that are not.
    pub has_numerals: bool,
    pub barred: Vec<u64>,
}

impl Module {
    /// The program that compares the results of two, which each have one job and the same names.
    pub fn comparing(mut self, mut other: Module) -> Self {
        debug_assert_eq!(self.names, other.names);
        other.jobs[0].first_engine = self.engines.len();
        self.engines.append(&mut other.engines);
        self.jobs.append(&mut other.jobs);
        self
    }
}

/// One net to reduce.
#[derive(Debug, Default)]
pub struct Job {
    /// The number of its first engine, which is 0 unless it is the second of two that are compared.
    pub first_engine: usize,
    /// For each engine that can take the job, the first argument of its start step.
    pub starts: Vec<Option<Word>>,
    /// The [parts](crate::contract::manifest::Part) of its term: for each, the scout's start word and
    /// the part that it lies within.
    pub parts: Vec<(Word, Option<usize>)>,
    /// The free variables of the source, whose names no printed binder may take.
    pub free: Vec<u32>,
}

/// One interaction system as code, with its first nets as data.
#[derive(Debug)]
pub struct Engine {
    /// The name that `--stats` gives.
    pub algorithm: String,
    pub schedule: Schedule,
    pub functions: Vec<Function>,
    /// The step that the runtime enters. It loads the registers itself.
    pub entry: FunctionId,
    /// How many registers every step passes on, beside its arguments.
    pub registers: usize,
    /// The one that holds the next unused word of the heap, if one does.
    pub heap_register: Option<Expr>,
    /// Arrays of the addresses of steps.
    pub tables: Vec<Vec<FunctionId>>,
    pub safepoints: Vec<Safepoint>,
    /// The agents' names, for messages.
    pub agents: Vec<String>,
    /// For each tag, its cell, if the runtime is to collect garbage.
    pub shapes: Vec<Shape>,
    pub image: Image,
    /// The bytes of each thread's [workspace](crate::contract::abi::State::workspace).
    pub workspace: u64,
    /// For each safepoint, the most that a path takes after it.
    pub takes: Vec<Appetite>,
    /// The most that any does.
    pub appetite: Appetite,
    pub allowance: Allowance,
}

/// A point at which an engine can pause, and which `--stats` and `--trace` can see.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Safepoint {
    /// The rule that fires, or none for a step that is no interaction. Safepoints may share a name.
    pub rule: Option<String>,
    /// The rules that fire before that one, at the same safepoint.
    pub chained: Vec<String>,
    /// The rule in the paper's notation.
    pub notation: String,
    /// What the safepoint adds to the count of β steps.
    pub betas: i64,
}

/// The words that are taken between one safepoint and the next.
#[derive(Clone, Copy, Debug, Default)]
pub struct Appetite {
    pub heap: u64,
    pub stack: u64,
    pub tokens: u64,
}

impl Appetite {
    /// Enough for either.
    pub fn max(self, other: Self) -> Self {
        Self {
            heap: self.heap.max(other.heap),
            stack: self.stack.max(other.stack),
            tokens: self.tokens.max(other.tokens),
        }
    }
}

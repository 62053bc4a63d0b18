//! The manifest: how an executable describes its program to the runtime.
//!
//! The compiler writes one block of data, which starts with a [`Manifest`] and holds all that the manifest
//! refers to. References are offsets in the block, so the linker and the loader have nothing to relocate.
//! Every field is made of 64-bit words, so the layout is the same on every target.
//!
//! ```text
//! Manifest ─┬─ engines ─▶ Engine ─┬─ safepoints ─▶ Safepoint      what each step counts as
//!           │                     ├─ image                        the first nets, which a run changes
//!           │                     └─ pointers                     which words of the image to relocate
//!           ├─ jobs ────▶ Job ────┬─ starts ─────▶ Start          where each engine begins
//!           │                     └─ parts ──────▶ Part
//!           └─ names, rules, forms, …                             for printing
//! ```
//!
//! The code is not in the block. The runtime reaches it through one function, by the engine's number.

use core::marker::PhantomData;

/// Stands for an index that is absent.
pub const NONE: u64 = u64::MAX;

/// An array within the block.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Span<T> {
    /// In bytes, from the start of the block.
    pub offset: u64,
    /// In elements.
    pub length: u64,
    pub element: PhantomData<T>,
}

#[cfg(compiler)]
#[allow(unsafe_code, reason = "bytemuck derives nothing for a generic type")]
// SAFETY: a span is two words and a marker of no size, so it has no padding.
unsafe impl<T: Copy + 'static> bytemuck::NoUninit for Span<T> {}

/// A string in UTF-8.
pub type Text = Span<u8>;

/// The start of the block, from which all the rest is reached.
#[repr(C)]
#[derive(Clone, Copy)]
#[cfg_attr(compiler, derive(bytemuck::NoUninit))]
pub struct Manifest {
    pub engines: Span<Engine>,
    /// The terms or nets to reduce, in the order of their results.
    pub jobs: Span<Job>,
    /// The names of free variables and of a net's ports, and the strings among a net's data.
    pub names: Span<Text>,
    /// The distinct names of all the engines' rules.
    pub rules: Span<Text>,
    /// The default of `--format`.
    pub format: Text,
    /// 1 if it was compiled from λ-terms, and 0 if from a net.
    pub is_term: u64,
    /// 1 if it is a program with input and output, and else 0.
    pub has_io: u64,
    /// The kind of input and output. It means nothing unless `has_io` is 1.
    pub io: Io,
    /// What the program reads before its standard input.
    pub input: Span<u8>,
    /// For `--format named`: the normal forms that have names, sorted by their tokens.
    pub forms: Span<Form>,
    /// For `--format named`: 1 if Church numerals are printed in decimal, and else 0.
    pub has_numerals: u64,
    /// For `--format named`: the numbers that are never printed in decimal, because their digits are the
    /// name of something else.
    pub barred: Span<u64>,
}

/// A normal form that has a name.
#[repr(C)]
#[derive(Clone, Copy)]
#[cfg_attr(compiler, derive(bytemuck::NoUninit))]
pub struct Form {
    pub tokens: Span<u64>,
    /// The token that is printed instead of `tokens`: a free variable with the name.
    pub name: u64,
}

/// The elements of a program's input and output.
#[repr(u64)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(compiler, derive(bytemuck::NoUninit))]
#[non_exhaustive]
pub enum Io {
    /// A list of booleans.
    Bits,
    /// A list of lists of eight booleans.
    Bytes,
}

/// One term or net to reduce.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Job {
    /// The number in the executable of the job's first engine. It is 0, except under `--equals`, where each
    /// job has engines of its own: one job for each term, and perhaps a third that takes both in lockstep.
    pub first_engine: u64,
    /// Where each engine starts on this job, from `first_engine` on.
    pub starts: [Start; crate::contract::abi::ENGINES],
    /// The job's parts. An outer part comes before those within it.
    pub parts: Span<Part>,
    /// The indices in [`Manifest::names`] of the term's free variables. No printed binder may take their
    /// names.
    pub free: Span<u32>,
}

#[cfg(compiler)]
#[allow(
    unsafe_code,
    reason = "bytemuck derives nothing for an array that holds enums"
)]
// SAFETY: its fields have no padding, and each is a whole number of words.
unsafe impl bytemuck::NoUninit for Job {}

/// A closed subterm with a certificate of its own, which shows that optimal sharing needs no oracle on it. So
/// [one engine](super::abi::PART_ENGINE) can normalise it apart from the rest of the term.
#[repr(C)]
#[derive(Clone, Copy)]
#[cfg_attr(compiler, derive(bytemuck::NoUninit))]
pub struct Part {
    pub start: Start,
    /// The index of the nearest enclosing part, or [`NONE`]. Once the enclosing part has a normal form, this
    /// part no longer needs one.
    pub within: u64,
    /// The index of the word that is to get the part's normal form, in the image of the engine that [reduces the
    /// rest](super::abi::REST_ENGINE).
    pub slot: u64,
}

/// Where an engine starts on a job or on a part.
#[repr(C)]
#[derive(Clone, Copy)]
#[cfg_attr(compiler, derive(bytemuck::NoUninit))]
pub struct Start {
    pub kind: StartKind,
    /// The start word: the first argument of the engine's first step.
    pub word: u64,
    /// The indices of the words of the image that a run from here may change: the first, and one past the
    /// last. The runtime relocates only these, and keeps a copy of them if the engine may have to start
    /// again.
    pub changes: [u64; 2],
}

/// What the word of a [`Start`] is.
#[repr(u64)]
#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(compiler, derive(bytemuck::NoUninit))]
pub enum StartKind {
    /// The engine cannot take the job.
    Absent,
    /// The word is used as it is.
    Plain,
    /// The word holds an offset in the image, which the runtime turns into an address.
    Pointer,
}

/// All that the runtime knows of an engine.
#[repr(C)]
#[derive(Clone, Copy)]
#[cfg_attr(compiler, derive(bytemuck::NoUninit))]
pub struct Engine {
    /// Its name in `--stats`.
    pub algorithm: Text,
    pub schedule: Schedule,
    /// Its safepoints, by their numbers.
    pub safepoints: Span<Safepoint>,
    /// For each tag, which is the low bits of a word that stands for an agent: the agent's name in messages
    /// and printed nets.
    pub agents: Span<Text>,
    /// For each tag of a [demand](super::abi::demand) net, what the garbage collector needs to know. It is
    /// empty if the engine needs no collector.
    pub shapes: Span<Shape>,
    /// Its initial data, with its first nets. The engine changes these words in place.
    pub image: Span<u64>,
    /// The relocations, as a bitmap with the lowest bit first. A bit is set if its word of the image holds
    /// an offset that must become an address.
    pub pointers: Span<u64>,
    /// How many bits of tag lie below the address in a pointer.
    pub shift: u64,
    /// The bytes of each thread's [workspace](super::abi::State::workspace).
    pub workspace: u64,
    /// The most words that the engine allocates on the heap between one safepoint and the next.
    pub heap_bound: u64,
    /// The most words that it pushes on its stack between one safepoint and the next.
    pub stack_bound: u64,
    /// The most tokens that it writes between one safepoint and the next.
    pub token_bound: u64,
}

/// For the garbage collector: the cell that a word with a given tag points to.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
#[cfg_attr(compiler, derive(bytemuck::NoUninit))]
pub struct Shape {
    pub output: Output,
    /// The words of the cell, or 0 if the tag has no cell.
    pub size: u64,
    /// How many of those words, the first ones, are inputs. The others are data.
    pub inputs: u64,
}

/// Which output of its agent a tag stands for.
#[repr(u64)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(compiler, derive(bytemuck::NoUninit))]
pub enum Output {
    /// A value's principal port.
    Principal,
    /// An operator's auxiliary output.
    Auxiliary,
    /// A value's auxiliary output, such as an abstraction's variable. It depends on none of the value's
    /// inputs until the agent has fired.
    Variable,
    /// None: the agent is a reader, which reads the result back and has no output. So no input holds its
    /// word.
    Reader,
}

/// Which active pair an engine reduces next.
#[repr(u64)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(compiler, derive(bytemuck::NoUninit))]
pub enum Schedule {
    /// The pair that the result needs. The stack holds the agents that wait for it.
    Demand,
    /// Each pair in its turn. The stack holds active pairs, which the runtime rotates.
    Fair,
    /// Any pair, on several threads that each have a state. The engine before this one is a `Fair` engine
    /// for the same system, on which a run can fall back.
    Shared,
    /// As `Demand`, on the [Krivine machine](super::krivine), whose heap is collected by copying.
    Krivine,
}

/// What passing one safepoint counts as, for `--limit`, `--stats` and `--trace`.
#[repr(C)]
#[derive(Clone, Copy)]
#[cfg_attr(compiler, derive(bytemuck::NoUninit))]
pub struct Safepoint {
    /// The index in [`Manifest::rules`] of the rule that fires, or [`NONE`] if the step is no interaction.
    pub rule: u64,
    /// In a fused step, the indices of the rules that fire before `rule`.
    pub fused: Span<u64>,
    /// The text that `--trace` shows after the rule's name.
    pub notation: Text,
    /// What it adds to the count of β steps.
    pub betas: i64,
}

//! How an executable describes its program to the runtime.
//!
//! The description is one block of data that starts with a [`Manifest`]. Its parts refer to each
//! other by offsets, so the linker and the loader have nothing to do for them. Every field is made
//! of 64-bit words.

use core::marker::PhantomData;

/// Stands for a number that is absent.
pub const NONE: u64 = u64::MAX;

/// An array within the block.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Span<T> {
    /// In bytes, from the start of the block.
    pub offset: u64,
    pub length: u64,
    pub element: PhantomData<T>,
}

#[cfg(compiler)]
#[allow(unsafe_code, reason = "bytemuck derives nothing for a generic type")]
// SAFETY: it is two words, and a marker of no size.
unsafe impl<T: Copy + 'static> bytemuck::NoUninit for Span<T> {}

/// UTF-8.
pub type Text = Span<u8>;

#[repr(C)]
#[derive(Clone, Copy)]
#[cfg_attr(compiler, derive(bytemuck::NoUninit))]
pub struct Manifest {
    pub engines: Span<Engine>,
    pub jobs: Span<Job>,
    /// The names of the free variables.
    pub names: Span<Text>,
    /// The distinct names of all the engines' rules.
    pub rules: Span<Text>,
    /// The default of `--format`.
    pub format: Text,
    /// 1 if it was compiled from λ-terms, and 0 if from a net.
    pub is_term: u64,
    /// 1 if it is a program with input and output, and else 0.
    pub has_io: u64,
    pub io: Io,
    /// What the program reads before its standard input.
    pub input: Span<u8>,
    /// The counts that a rehearsal keeps. They are the last that it writes to standard error.
    pub counters: Span<u8>,
    /// For `--format named`: the terms that have names, sorted by their tokens,
    pub forms: Span<Form>,
    /// whether numerals are printed in decimal, and those that are not as their digits mean something else.
    pub has_numerals: u64,
    pub barred: Span<u64>,
}

/// A normal form, and the token that stands for it.
#[repr(C)]
#[derive(Clone, Copy)]
#[cfg_attr(compiler, derive(bytemuck::NoUninit))]
pub struct Form {
    pub tokens: Span<u64>,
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

#[repr(C)]
#[derive(Clone, Copy)]
pub struct Job {
    /// The number of the engine of the first start. If it is not 0, the job is the second of two whose
    /// results are compared.
    pub first_engine: u64,
    pub starts: [Start; crate::contract::abi::ENGINES],
    /// An outer one comes before those within it.
    pub parts: Span<Part>,
    /// The names that no printed binder may take.
    pub free: Span<u32>,
}

#[cfg(compiler)]
#[allow(
    unsafe_code,
    reason = "bytemuck derives nothing for an array that holds enums"
)]
// SAFETY: its fields have no padding, and each is a whole number of words.
unsafe impl bytemuck::NoUninit for Job {}

/// A closed subterm that the [scout](super::abi::SCOUT) can normalise by itself.
#[repr(C)]
#[derive(Clone, Copy)]
#[cfg_attr(compiler, derive(bytemuck::NoUninit))]
pub struct Part {
    pub start: Start,
    /// The place of the nearest part whose normal form would make this one's needless, or [`NONE`].
    pub within: u64,
}

/// The first argument of an engine's start step.
#[repr(C)]
#[derive(Clone, Copy)]
#[cfg_attr(compiler, derive(bytemuck::NoUninit))]
pub struct Start {
    pub kind: StartKind,
    pub word: u64,
    /// The words of the image that a run from here may change: the first, and one past the last.
    pub changes: [u64; 2],
}

#[repr(u64)]
#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(compiler, derive(bytemuck::NoUninit))]
pub enum StartKind {
    /// The engine cannot take the job.
    Absent,
    Plain,
    /// The word points into the image.
    Pointer,
}

#[repr(C)]
#[derive(Clone, Copy)]
#[cfg_attr(compiler, derive(bytemuck::NoUninit))]
pub struct Engine {
    pub algorithm: Text,
    pub schedule: Schedule,
    pub safepoints: Span<Safepoint>,
    pub agents: Span<Text>,
    /// For each tag of a [demand](super::abi::demand) net whose garbage may form cycles; else none.
    pub shapes: Span<Shape>,
    pub image: Span<u64>,
    /// One bit for each word of the image, the lowest first, that says whether it is a pointer.
    pub pointers: Span<u64>,
    /// How many bits of tag lie below the address in a pointer.
    pub shift: u64,
    /// The bytes of each thread's [workspace](super::abi::State::workspace).
    pub workspace: u64,
    /// The most words of heap that the engine takes between one safepoint and the next.
    pub heap_appetite: u64,
    pub stack_appetite: u64,
    pub token_appetite: u64,
    pub allowance: Allowance,
}

/// What an engine may spend as a rival, before its share grows.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(compiler, derive(bytemuck::NoUninit))]
pub struct Allowance {
    /// The bytes that it may hold.
    pub bytes: u64,
    /// The leader's nanoseconds on a job before a thread is started for this engine's sake.
    pub opening: u64,
}

/// The cell that a word with some tag points to.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
#[cfg_attr(compiler, derive(bytemuck::NoUninit))]
pub struct Shape {
    pub output: Output,
    /// Its words, or 0 if the tag has no cell, and how many of them are inputs.
    pub size: u64,
    pub inputs: u64,
}

/// Which output of its agent a tag stands for.
#[repr(u64)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(compiler, derive(bytemuck::NoUninit))]
pub enum Output {
    /// A value's principal port.
    Principal,
    /// An operator's.
    Auxiliary,
    /// A value's auxiliary output, which depends on none of its inputs until the agent has fired.
    Variable,
    /// A reader's, which nothing holds.
    Reader,
}

/// Which active pair an engine reduces next.
#[repr(u64)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(compiler, derive(bytemuck::NoUninit))]
pub enum Schedule {
    /// The one that the result needs. The stack holds the agents that wait for it.
    Demand,
    /// Each in its turn. The stack holds active pairs, which the runtime rotates.
    Fair,
    /// Any, on several threads that each have a state. The engine before it is a fair one for the
    /// same system.
    Shared,
}

#[repr(C)]
#[derive(Clone, Copy)]
#[cfg_attr(compiler, derive(bytemuck::NoUninit))]
pub struct Safepoint {
    /// A place in [`Manifest::rules`], or [`NONE`] for a step that is no interaction.
    pub rule: u64,
    /// The places of the rules that fire before that one, at the same safepoint.
    pub chained: Span<u64>,
    pub notation: Text,
    pub betas: i64,
}

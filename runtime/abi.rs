//! What generated code and the runtime agree on. The compiler includes this file too.
//!
//! Generated code never calls the runtime. The runtime makes room on the heap, on the stack and in
//! the token buffer for a batch of steps, and runs an engine until it has taken them or has
//! something to say. So no rule checks for room, and an engine can be put aside at any step.

/// The most engines in one executable.
pub const ENGINES: usize = 2;
/// How many arguments a step takes in machine registers.
pub const ARGS: usize = 8;
/// The largest cell, in words.
pub const MAX_CELL: usize = 255;
/// The length of [`State::scratch`].
pub const SCRATCH: usize = 256;
/// The event at which a job starts, with the job's start word as the first argument.
pub const START: u64 = 0;

/// One engine's registers while it is not running, and its allocator.
#[repr(C)]
pub struct State {
    /// The next word of the heap that was never used.
    pub heap: u64,
    /// The address of the top word of the stack, which grows upwards. Nothing points into the
    /// stack, so the runtime may move it.
    pub sp: u64,
    /// Where the next token goes.
    pub out: u64,
    /// How many more events the engine may pass before it pauses.
    pub budget: u64,
    /// The address of one counter for each event, or 0 when nothing is counted.
    pub counts: u64,
    /// The event at which the engine goes on. It has been neither passed nor counted.
    pub event: u64,
    /// The address of the next byte of input.
    pub input: u64,
    /// The end of the input that has been read. At the end of the file, both addresses are 0.
    pub input_end: u64,
    /// The arguments of the step that goes on, or the details of an [`Exit`].
    pub args: [u64; ARGS],
    /// For each size in words, a list of free cells, linked through their first words.
    pub free: [u64; MAX_CELL + 1],
    /// Generated code's own variables.
    pub scratch: [u64; SCRATCH],
}

/// Why an engine came back to the runtime.
#[repr(u64)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    /// The budget is spent.
    Pause,
    /// The last token of the result is written.
    Done,
    /// The engine wants input beyond `input_end`, and goes on once it has some.
    Input,
    /// No active pair is left on the stack.
    Idle,
    /// The result is the read-back term at `args[0]`.
    Print,
    /// The agents numbered `args[0]` and `args[1]` met, and have no rule.
    Stuck,
    /// An integer overflowed in the rule whose event is `args[0]`.
    Overflow,
    /// The rule whose event is `args[0]` divided by zero.
    DivisionByZero,
}

/// A result is a stream of words, one for each node in prefix order. The low two bits give the
/// kind of node, and the others a variable's number.
pub mod token {
    /// How far a variable's number is shifted.
    pub const SHIFT: u64 = 2;
    /// An abstraction. Its body follows.
    pub const LAMBDA: u64 = 0;
    /// An application. Its function follows, then its argument.
    pub const APPLY: u64 = 1;
    /// A bound variable, by its level: the outermost binder is 0.
    pub const BOUND: u64 = 2;
    /// A free variable, by its place among the program's names.
    pub const FREE: u64 = 3;
}

/// The result of a program with input and output is `s1 (s2 (… END))`, where each signal is one of
/// these free variables.
pub mod signal {
    /// The bit 0.
    pub const ZERO: u64 = 0;
    /// The bit 1.
    pub const ONE: u64 = 1;
    /// The end of a byte's list of bits.
    pub const BYTE: u64 = 2;
    /// The end of the output.
    pub const END: u64 = 3;
    /// The first of 256 signals, each of which stands for a whole byte.
    pub const WHOLE: u64 = 4;
    /// The number of signals. The source's own free variables come after them.
    pub const COUNT: u64 = WHOLE + 256;
}

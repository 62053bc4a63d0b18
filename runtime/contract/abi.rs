//! What generated code and the runtime agree on.
//!
//! Generated code never calls the runtime. The runtime makes room on the heap, on the stack and in
//! the token buffer for a batch of steps, and runs an engine until it has taken them or has
//! something to say. So no rule checks for room, and an engine can be put aside at any step.

/// The most engines for one job, and in an executable, which may compare two terms.
pub const ENGINES: usize = 4;
pub const ALL_ENGINES: usize = 2 * ENGINES;
/// The engine that normalises the [parts](super::manifest::Part) of a job.
pub const SCOUT: usize = 1;
/// The engine that reads their normal forms as its input, and reduces the term with those in their
/// places. For each part, the input has 0, or 1 and a term: 00 for an abstraction, 01 for an
/// application, and for a variable 1, as many ones as its level, and 0.
pub const REST: usize = 3;
/// The most parts of a job.
pub const MAX_PARTS: usize = 32;
/// How many arguments a step takes in machine registers.
pub const ARGS: usize = 7;
/// Every address that generated code handles fits this many bits. The runtime checks that.
pub const ADDRESS_BITS: u64 = 48;
/// The most bytes in one function's frame on the machine's stack. Both back ends refuse a larger one, so
/// a thread's stack is always enough, and no frame can jump over the guard below it.
pub const MAX_FRAME: usize = 256 << 10;
/// The bytes of a thread's stack: enough for the runtime, a step and the helpers that it calls.
pub const STACK: usize = 4 * MAX_FRAME;
/// The most auxiliary ports and data of an agent.
pub const MAX_WIDTH: usize = 255;
/// The largest cell, in words. An operator's holds its principal port too.
pub const MAX_CELL: usize = MAX_WIDTH + 1;
/// How many bytes from a cell generated code may prefetch.
pub const PREFETCH_REACH: u64 = 320;
/// The safepoint at which a job starts, with the job's start word as the first argument.
pub const START: u64 = 0;
/// The fuel that a safepoint burns. It burns 1 less for each of its interactions, so that the fuel that is
/// left tells how many there were of both. A batch has fewer of either.
pub const BURN: u64 = 1 << 16;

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
    /// What is left to [`BURN`]. A safepoint that takes it below 0 is counted, and one that takes it
    /// below `floor` pauses the engine instead.
    pub fuel: u64,
    /// 0, unless safepoints are counted. Then the fuel starts at 0, and this is negative.
    pub floor: u64,
    /// The address of one counter for each safepoint, if they are counted.
    pub counts: u64,
    /// The safepoint at which the engine goes on. It has been neither passed nor counted, though after
    /// a pause its fuel has been burnt.
    pub safepoint: u64,
    /// The address of the next byte of input.
    pub input: u64,
    /// The end of the input that has been read. At the end of the file, both addresses are 0.
    pub input_end: u64,
    /// The arguments of the step that goes on, or the details of an [`Exit`].
    pub args: [u64; ARGS],
    /// For each size in words, a list of free cells, linked through their first words.
    pub free: [u64; MAX_CELL + 1],
    /// Generated code's own variables.
    pub scratch: [u64; scratch::LENGTH],
    /// If threads share the engine: the address of this one's words for building large rules,
    pub workspace: u64,
    /// and for each size a list of cells from other threads, which is used once the free list is empty.
    pub reserves: [u64; MAX_CELL + 1],
}

/// What each word of [`State::scratch`] is for.
pub mod scratch {
    /// The number of binders around what is being read back.
    pub const DEPTH: usize = 0;
    /// The chain of all [tracked wires](super::net::TRACKED_WIRE) on the heap.
    pub const ALL_WIRES: usize = 1;
    /// The list of the free ones, through their first words.
    pub const FREE_WIRES: usize = 2;
    /// What the [empty](super::net::is_empty) wires hold that this thread owns.
    pub const MINE: usize = 3;
    /// In how many arguments what is being read back lies, and that number for the first that is
    /// [cut](super::token::CUT), or 0 if none is. Both are multiples of [`ONE_LEVEL`], so that a reader
    /// can wait with one word for its level and its binders.
    pub const LEVEL: usize = 4;
    pub const LEVELS: usize = 5;
    pub const ONE_LEVEL: u64 = 1 << 32;
    /// The words from this one on carry the arguments that have no register.
    pub const SPILLS: usize = 6;
    pub const LENGTH: usize = 256;
}

/// Why an engine came back to the runtime.
#[repr(u64)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    /// The fuel is spent.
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
    /// An integer overflowed in the rule whose safepoint is `args[0]`.
    Overflow,
    /// The rule whose safepoint is `args[0]` divided by zero.
    DivisionByZero,
    /// A variable of the result lies outside its abstraction.
    Escape,
    /// A shared engine has found that the result depends on the order of reduction.
    NeedsOrder,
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
    /// With this bit, its number is instead the value of a Church numeral. No engine writes it.
    pub const NUMERAL: u64 = 1 << 63;
    /// An argument that lies too deep to be read.
    pub const CUT: u64 = u64::MAX;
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

/// The words of a net that is reduced fairly. A word is an address above a tag, which is
/// [`WIRE`](net::WIRE) or one more than an agent's number.
///
/// A job's start word is the address of its [`Start`](net::Start). The engine itself starts from
/// two words to be linked, and pauses with two such words as its arguments. Its stack holds more
/// such pairs, above one pair that marks the bottom.
///
/// An engine that threads [share](super::manifest::Schedule::Shared) starts from the pair on top of
/// its stack, and may pause with any arguments. Each cell has an even size and lies on a 16-byte
/// bound. A wire is a word of a cell of two words, and may be a port of a node. Only its owner may
/// fill an empty one, so the engine emits any other thread's, after the word that is to go there.
pub mod net {
    /// How many bits a tag takes.
    pub const SHIFT: u64 = 64 - super::ADDRESS_BITS;
    pub const TAG: u64 = (1 << SHIFT) - 1;
    /// The tag of one end of a wire. The word at its address is [empty](is_empty) until either end is
    /// linked, and then holds what that end was linked to.
    pub const WIRE: u64 = 0;
    /// The tag of both principal ports of an `amb`. Its first word is the wire on its last port. The
    /// second is its middle port, or [`SPENT`] once it has fired: the principal port that is left is
    /// then an end of that wire.
    pub const AMB: u64 = 1;
    /// What a word holds that is no longer in use, while its cell is.
    pub const SPENT: u64 = 1 << SHIFT;
    /// The size of a wire's cell if an interface is to be printed. It is like that of an `amb`, with a
    /// third word, which chains all such cells on the heap so that vicious circles are found.
    pub const TRACKED_WIRE: usize = 3;

    /// In a shared engine, cells of this size are on no free list. Code frees one by writing [`FREE`] to
    /// its first word, which is otherwise never a datum. In the place of their list is the address of
    /// the next entry of an array of cells that the runtime has found so.
    pub const SWEPT: usize = 2;
    pub const FREE: u64 = u64::MAX;
    /// The most threads that share an engine.
    pub const MAX_THREADS: u64 = 1024;
    /// The bits of an empty wire that hold the number of its owner. An engine that keeps the order has
    /// no owners, and keeps a wire's rank there.
    pub const OWNER: u64 = (MAX_THREADS - 1) << SHIFT;
    /// In the word of a [number](Keeping::Number): its value is in the bits above, and it has no cell.
    pub const SMALL: u64 = 1 << SHIFT;
    /// The word of the image that counts the nets before the one in hand.
    pub const STAGE: u64 = 0;
    /// The one in which a shared engine counts the agents from which a random number may yet be drawn.
    /// If there are ever two, the order of reduction matters.
    pub const DRAWERS: u64 = 1;

    /// Whether what a wire holds says that neither end is linked.
    #[allow(dead_code, reason = "the compiler writes this test as code")]
    pub fn is_empty(held: u64) -> bool {
        held & !OWNER == 0
    }

    /// A first net. Each address in it is shifted like that of a word.
    #[repr(C)]
    #[allow(dead_code, reason = "the compiler writes it word by word")]
    pub struct Start {
        /// The address of the pairs of words to be linked, and their number: at least 1.
        pub pairs: [u64; 2],
        /// The address of the interface's ports, each a place among the names and a wire, and
        /// their number. The address is 0 if the result is to be a read-back term.
        pub interface: [u64; 2],
        /// The address of the cells of its wires, which lie side by side, and their number. In a
        /// shared engine, they are all its [`SWEPT`] cells.
        pub wires: [u64; 2],
        /// The address of its steps, each an [`Ask`] and a place among the names, and their number.
        /// The address is 0 if the source has no commands.
        pub asks: [u64; 2],
        /// The address of the address of each agent's [`Shape`].
        pub shapes: u64,
        /// The words in its cells.
        pub size: u64,
        /// How many of its agents are [`DRAWERS`], but for those of the pairs that are held back.
        pub drawers: u64,
        /// How many of its pairs, the last ones, are held back. Each has one of the [`DRAWERS`], and
        /// starts only when no active pair is left.
        pub held_back: u64,
        /// The address of the net that follows its commands, or 0.
        pub next: u64,
    }

    /// A step of a command.
    #[repr(u64)]
    #[derive(Clone, Copy)]
    pub enum Ask {
        /// Prints a port's tree and a space.
        Show,
        /// Prints it and ends the line.
        ShowLast,
        ShowAll,
        Count,
        Free,
        FreeAll,
    }

    /// How an agent lies in memory. The [`Type`] of each datum follows. A cell holds ports, then data.
    #[repr(C)]
    #[allow(dead_code, reason = "the compiler writes it word by word")]
    pub struct Shape {
        pub arity: u64,
        /// The words of its cell.
        pub size: u64,
        pub keeping: Keeping,
        pub data: u64,
    }

    /// Where an agent's data are.
    #[repr(u64)]
    #[derive(Clone, Copy, PartialEq, Eq)]
    pub enum Keeping {
        Cell,
        /// It has no cell, and any datum takes the place of an address.
        Word,
        /// It is one integer, which has a cell unless its word says that it is [`SMALL`].
        Number,
    }

    /// What a datum is.
    #[repr(u64)]
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Type {
        Integer,
        /// A place among the program's names.
        Name,
        Term,
        Context,
    }
}

/// The words of a net that is reduced on demand. Each is an address above a tag, as in [`net`], and
/// stands for an output. A cell holds the words on an agent's inputs, and then its data.
///
/// The engine pauses with an operator and the word that it faces as its arguments. Its stack holds
/// the operators that wait, above the readers that wait, each of those above a number. Of an operator
/// that waits, and of the one in hand, the first input is stale.
pub mod demand {
    /// In the first word of a cell with two outputs: the agent is gone, and the rest of the word is
    /// what its remaining output now stands for.
    pub const FIRED: u64 = 1 << (super::net::SHIFT - 1);
    /// There too: the holder of an auxiliary output has been erased.
    pub const ORPHAN: u64 = 1 << (super::net::SHIFT - 2);
}

/// Read-back terms and contexts, which are shared and never freed. Each is the address of two words
/// plus its kind, but a free variable is its [token] and the empty context is 0.
pub mod readback {
    #[allow(dead_code, reason = "only the runtime takes a term apart")]
    pub const KIND: u64 = 3;
    /// A variable. Its words are for whoever writes the term out.
    pub const VARIABLE: u64 = 0;
    /// A context with a term in its hole.
    pub const PLUG: u64 = 1;
    /// A context with, in its hole, an abstraction of a variable over a new hole.
    pub const ABSTRACTION: u64 = 0;
    /// A context with, in its hole, an application of a term to a new hole.
    pub const APPLICATION: u64 = 1;
}

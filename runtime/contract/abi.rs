//! The ABI between generated code and the runtime: how an engine is called, and how its data lie in memory.
//!
//! Generated code never calls the runtime. The runtime calls an engine, for one batch at a time:
//!
//! 1. The runtime makes room on the heap, on the stack and in the token buffer for some number of
//!    safepoints, and puts the fuel for that number into the engine's [`State`].
//! 2. The engine loads its registers from the state, and runs from step to step.
//! 3. When the fuel is gone, or the engine needs the runtime, it saves its registers and returns an
//!    [`Exit`].
//!
//! So no rule checks for room, and an engine can be suspended at any safepoint.
//!
//! A word is 64 bits. Addresses are in bytes, and the sizes of cells are in words. The modules below give
//! the layouts of results ([`token`], [`signal`], [`readback`]) and of nets ([`net`], [`demand`]).

/// The most engines that race on one job: the leader, and the three rivals that `auto` can add.
pub const ENGINES: usize = 4;
/// The most engines in an executable. Under `--equals` each job has engines of its own, but the two terms share
/// one of the rivals.
pub const ALL_ENGINES: usize = 2 * ENGINES;
/// The index, among a job's engines, of the one that normalises the job's [parts](super::manifest::Part).
pub const PART_ENGINE: usize = 1;
/// The index of the Krivine machine that reduces the rest of a term that has parts, with each part replaced by its
/// normal form. `--stats` calls that engine `parts`.
pub const REST_ENGINE: usize = 2;
/// The most parts, or certified closed subterms, of a job. The runtime keeps a set of parts as the bits of
/// one word, so this must be below 64.
pub const MAX_PARTS: usize = 32;
/// How many arguments a step can take in machine registers. Any more go in [`scratch::SPILLS`].
pub const ARGS: usize = 7;
/// Every address that generated code handles fits this many bits, which leaves the rest of a word for a
/// tag. 64-bit systems give out no higher address by default, and the runtime checks that.
pub const ADDRESS_BITS: u64 = 48;
/// The most bytes in one function's frame on the machine's stack. Both back ends refuse a larger frame, so
/// a thread's stack is always enough, and no frame can jump over the guard below it. The value is a round
/// one: a smaller one would refuse more programs, and a larger one would enlarge every thread's stack.
pub const MAX_FRAME: usize = 256 << 10;
/// The bytes of a thread's machine stack: enough for the runtime, a step and the helpers that the step
/// calls.
pub const STACK: usize = 4 * MAX_FRAME;
/// The most auxiliary ports and data, together, of one agent. [`State`] has a free list for each size of
/// cell, so a larger value would make every state larger.
pub const MAX_WIDTH: usize = 255;
/// The words of the largest cell. On the demand machine, an operator's cell also holds its principal port.
pub const MAX_CELL: usize = MAX_WIDTH + 1;
/// The furthest from a cell, in bytes, that generated code prefetches, in either direction. The IR's
/// builder says why it prefetches at this distance.
pub const PREFETCH_REACH: u64 = 320;
/// The number of the safepoint at which a job starts. Its first argument is the job's [start
/// word](super::manifest::Start::word).
pub const START: u64 = 0;
/// The fuel that a safepoint burns, less 1 for each interaction that it performs. So one subtraction counts
/// both:
///
/// ```text
/// fuel burnt in a batch = safepoints × BURN − interactions
/// ```
///
/// The runtime can tell the two numbers apart because a batch has fewer than `BURN` of either.
pub const BURN: u64 = 1 << 16;

/// An engine's registers while the engine is not running, and its allocator. Generated code and the runtime
/// both read and write it, though never at the same time.
#[repr(C)]
pub struct State {
    /// The bump pointer: the address of the next word of the heap that has never been used.
    pub heap: u64,
    /// The address of the top word of the engine's own stack, which grows upwards. Nothing else points into
    /// the stack, so the runtime may move it between batches.
    pub sp: u64,
    /// The address at which the next [token] goes.
    pub out: u64,
    /// The fuel that is left to [burn](BURN), as a signed number. A safepoint that takes it below 0 takes
    /// its cold path. There the engine pauses if the fuel is below `floor`, and otherwise counts the
    /// safepoint and goes on.
    pub fuel: u64,
    /// The fuel below which the engine pauses. It is 0, unless safepoints are counted for `--stats`. Then
    /// the fuel starts at 0, so that every safepoint takes its cold path, and `floor` is minus the batch's
    /// fuel. An engine may raise the floor instead of lowering the fuel, as only their difference counts.
    pub floor: u64,
    /// The address of an array with a counter for each safepoint, or 0 if safepoints are not counted.
    pub counts: u64,
    /// The number of the safepoint at which the engine resumes. That safepoint has been neither passed nor
    /// counted, though after a pause its fuel has been burnt.
    pub safepoint: u64,
    /// The address of the next byte of input.
    pub input: u64,
    /// The end of the buffered input. At the end of the file, `input` and `input_end` are both 0.
    pub input_end: u64,
    /// The arguments of the step that resumes, or the details of an [`Exit`].
    pub args: [u64; ARGS],
    /// For each size in words, the head of a list of free cells, or 0. Cells are linked through their first
    /// words.
    pub free: [u64; MAX_CELL + 1],
    /// Generated code's global variables. The module [`scratch`] names them.
    pub scratch: [u64; scratch::LENGTH],
    /// In a shared engine, the address of this thread's temporary words for building large rules.
    pub workspace: u64,
    /// In a shared engine, for each size, a list of cells that other threads have freed. The list replaces
    /// the one in `free` when that one is empty.
    pub reserves: [u64; MAX_CELL + 1],
}

/// The indices of the variables in [`State::scratch`].
pub mod scratch {
    /// The number of binders around the subterm that is being read back.
    pub const DEPTH: usize = 0;
    /// The head of the list of all [tracked wires](super::net::TRACKED_WIRE) on the heap.
    pub const ALL_WIRES: usize = 1;
    /// The head of the list of free tracked wires, which are linked through their first words.
    pub const FREE_WIRES: usize = 2;
    /// In a shared engine, the word that an [empty](super::net::is_empty) wire holds if this thread is its
    /// owner.
    pub const MINE: usize = 3;
    /// The level in the Böhm tree of the subterm that is being read back, which is the number of arguments
    /// that it lies in. It is kept as a multiple of [`ONE_LEVEL`].
    pub const LEVEL: usize = 4;
    /// The first level that `--depth` [cuts off](super::token::CUT), as a multiple of [`ONE_LEVEL`]. It is
    /// 0 if nothing is cut off.
    pub const LEVELS: usize = 5;
    /// The unit of [`LEVEL`] and [`LEVELS`]. With this unit, an argument that waits to be read back needs one
    /// word for both numbers:
    ///
    /// ```text
    ///  63            32 31             0
    /// ┌────────────────┬────────────────┐
    /// │     LEVEL      │     DEPTH      │
    /// └────────────────┴────────────────┘
    /// ```
    pub const ONE_LEVEL: u64 = 1 << 32;
    /// The words from this one on carry the arguments of a step that do not fit its registers.
    pub const SPILLS: usize = 6;
    /// The number of scratch words. It only has to leave room for the spilled arguments of any step.
    pub const LENGTH: usize = 256;
}

/// Why an engine has returned to the runtime.
#[repr(u64)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    /// The fuel is spent.
    Pause,
    /// The last token of the result is written.
    Done,
    /// The engine wants input beyond `input_end`. It resumes once the runtime has read some.
    Input,
    /// No active pair is left on the stack.
    Idle,
    /// The result is the [read-back term](readback) in `args[0]`.
    Print,
    /// The agents with the tags `args[0]` and `args[1]` met, and have no rule.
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

/// A result is a stream of tokens: one word for each node of the term, in prefix order.
///
/// ```text
///  63                        2 1    0
/// ┌───────────────────────────┬──────┐
/// │ a variable's number, or 0 │ kind │
/// └───────────────────────────┴──────┘
///
/// f, x: f x    is    LAMBDA  LAMBDA  APPLY  BOUND 0  BOUND 1
/// ```
pub mod token {
    /// The number of bits of the kind.
    pub const SHIFT: u64 = 2;
    /// An abstraction. Its body follows.
    pub const LAMBDA: u64 = 0;
    /// An application. Its function follows, then its argument.
    pub const APPLY: u64 = 1;
    /// A bound variable, by its de Bruijn level: the outermost binder is 0.
    pub const BOUND: u64 = 2;
    /// A free variable, by its index in the manifest's `names`.
    pub const FREE: u64 = 3;
    /// A flag on a [`FREE`] token: its number is the value of a Church numeral, to be printed in decimal.
    /// Only `--format named` makes such tokens.
    pub const NUMERAL: u64 = 1 << 63;
    /// A whole token, which stands for an argument that `--depth` has cut off.
    pub const CUT: u64 = u64::MAX;
}

/// The output of a program that is compiled with `--io`. The compiler wraps the program in a term whose
/// normal form is `s1 (s2 (… END))`, so that output is ordinary read-back. Each of `s1`, `s2`, … is a
/// reserved free variable, whose number is one of these constants. They have nothing to do with the
/// operating system's signals.
///
/// ```text
/// the bits 01     ZERO (ONE END)
/// the byte 0x41   ZERO (ONE (ZERO (ZERO (ZERO (ZERO (ZERO (ONE (BYTE END))))))))   or   (WHOLE + 0x41) END
/// ```
pub mod signal {
    /// The bit 0.
    pub const ZERO: u64 = 0;
    /// The bit 1.
    pub const ONE: u64 = 1;
    /// The end of a byte's list of bits.
    pub const BYTE: u64 = 2;
    /// The end of the output.
    pub const END: u64 = 3;
    /// The first of 256 variables, each of which stands for a whole byte.
    pub const WHOLE: u64 = 4;
    /// The number of reserved variables. The source's own free variables come after them.
    pub const COUNT: u64 = WHOLE + 256;
}

/// The layout of a net on the fair machine.
///
/// A word stands for an agent's principal port, or for one end of a wire. Its tag is [`WIRE`](net::WIRE),
/// or one more than the agent's number. An agent's cell holds the words on its auxiliary ports, and then
/// its data. [`DataStorage`](net::DataStorage) says which agents need no cell.
///
/// ```text
///            63                     16 15      0
///           ┌─────────────────────────┬─────────┐     ┌────────┬───┬────────┬─────────┬───┐
/// an agent  │ the address of its cell │   tag   │ ──▶ │ port 0 │ … │ port n │ datum 0 │ … │
///           └─────────────────────────┴─────────┘     └────────┴───┴────────┴─────────┴───┘
///           ┌─────────────────────────┬─────────┐     ┌─────────────────────────────────────┐
/// a wire    │ the address of one word │  WIRE   │ ──▶ │ empty, or what one end is linked to │
///           └─────────────────────────┴─────────┘     └─────────────────────────────────────┘
/// ```
///
/// To **link** two words is to connect what they stand for. Two agents then form an active pair. An end of
/// an empty wire stores the other word in the wire, where the wire's second end later finds it.
///
/// A job's start word is the address of its [`FirstNet`](net::FirstNet). The engine itself starts from two words
/// to be linked, and pauses with two such words as its arguments. Its stack holds more such pairs, above
/// one pair that marks the bottom.
///
/// A [shared](super::manifest::Schedule::Shared) engine differs in these ways:
///
/// - It starts from the pair on top of its stack, and may pause with any arguments.
/// - Each cell has an even size, and is aligned to 16 bytes.
/// - A wire is one word of a cell of two words. That word may be an agent's port.
/// - Only a wire's owner, the thread that made the wire, may fill an empty wire. For another thread's wire,
///   the engine defers the link: it writes the word and then the wire to its token buffer, for the runtime to
///   deal with.
pub mod net {
    /// The number of bits of a tag.
    pub const SHIFT: u64 = 64 - super::ADDRESS_BITS;
    /// The mask of a word's tag.
    pub const TAG: u64 = (1 << SHIFT) - 1;
    /// The tag of one end of a wire. The word at its address is [empty](is_empty) until either end is
    /// linked, and then holds what that end was linked to.
    pub const WIRE: u64 = 0;
    /// The tag of both principal ports of an `amb`, the agent that interacts on whichever of the two is
    /// reached first. Its cell is:
    ///
    /// ```text
    /// ┌───────────────────────────┬──────────────────────────────────────────┐
    /// │ the wire on its last port │ its middle port, or SPENT once it fired  │
    /// └───────────────────────────┴──────────────────────────────────────────┘
    /// ```
    ///
    /// After it has fired, the principal port that is left counts as an end of that wire.
    pub const AMB: u64 = 1;
    /// Marks a word that is out of use, in a cell that is still in use. No agent or wire has this value,
    /// which would mean a wire at the address 1.
    pub const SPENT: u64 = 1 << SHIFT;
    /// The words of a wire's cell, in an ordered engine that is to print an interface. The third word links
    /// all such cells on the heap, so that the printer can find vicious circles: cycles of agents that can
    /// never interact, and that the interface may not reach. An `amb` has the same cell.
    ///
    /// ```text
    /// ┌──────────┬───────┬───────────────────────┐
    /// │ the wire │ SPENT │ the next tracked wire │
    /// └──────────┴───────┴───────────────────────┘
    /// ```
    pub const TRACKED_WIRE: usize = 3;

    /// In a shared engine, cells of this many words are on no free list. Code frees one by marking it
    /// [`FREE`], and the runtime sweeps the heap for the marks. `State::free[SWEPT]` then points to the
    /// next entry of an array of the cells that the sweep has found.
    pub const SWEPT: usize = 2;
    /// The mark in the first word of a free [`SWEPT`] cell. The first word of such a cell is never a datum,
    /// so no cell in use has this value there.
    pub const FREE: u64 = u64::MAX;
    /// The most threads that share an engine. It is a power of two, for the mask [`OWNER`], and small
    /// enough that no thread's number looks like an address.
    pub const MAX_THREADS: u64 = 1024;
    /// The bits of an empty wire that hold the number of its owner. An ordered engine has no owners, and
    /// keeps the wire's rank there, for union by rank.
    ///
    /// ```text
    ///  63       26 25           16 15      0
    /// ┌───────────┬───────────────┬─────────┐
    /// │     0     │ owner or rank │    0    │
    /// └───────────┴───────────────┴─────────┘
    /// ```
    pub const OWNER: u64 = (MAX_THREADS - 1) << SHIFT;
    /// The flag of an unboxed [integer](DataStorage::Number). No address has this bit, as cells are aligned.
    ///
    /// ```text
    ///  63                     17  16  15      0
    /// ┌─────────────────────────┬───┬─────────┐
    /// │ the value, with a sign  │ 1 │   tag   │
    /// └─────────────────────────┴───┴─────────┘
    /// ```
    pub const SMALL: u64 = 1 << SHIFT;
    /// The index of the word of the image that counts the source's nets before the current one.
    pub const NET_INDEX: u64 = 0;
    /// The index of the word of the image in which a shared engine counts the agents that may yet draw a
    /// random number. If there are ever two such agents, the result depends on the order of reduction.
    pub const DRAWERS: u64 = 1;

    /// Whether the contents of a wire say that neither of its ends is linked.
    #[allow(dead_code, reason = "the compiler writes this test as code")]
    pub fn is_empty(held: u64) -> bool {
        held & !OWNER == 0
    }

    /// The description of a first net, in the image. Each address in it is shifted left by [`SHIFT`], like
    /// that of a word. Each `[u64; 2]` is an array, as its address and its number of elements.
    #[repr(C)]
    #[allow(dead_code, reason = "the compiler writes it word by word")]
    pub struct FirstNet {
        /// The pairs of words to be linked. There is at least one.
        pub pairs: [u64; 2],
        /// The ports of the interface, each as the index of its name and the word of its wire. The address
        /// is 0 if the result is to be a read-back term.
        pub interface: [u64; 2],
        /// The cells of the net's wires, which lie side by side. In a shared engine, these are all of the
        /// net's [`SWEPT`] cells.
        pub wires: [u64; 2],
        /// The commands of Inpla's language that follow the net, each as a [`CommandKind`] and the index of a port's
        /// name. The address is 0 if the source has no commands.
        pub commands: [u64; 2],
        /// The address of an array with, for each agent, the address of its [`AgentLayout`].
        pub shapes: u64,
        /// The number of words in the net's cells.
        pub size: u64,
        /// How many of the net's agents [may draw a random number](DRAWERS), apart from those in the pairs
        /// that are held back.
        pub drawers: u64,
        /// How many of the `pairs`, the last ones, are held back. Each has an agent that may draw a random
        /// number. Each starts only when no active pair is left, so the numbers are drawn in one order.
        pub held_back: u64,
        /// The address of the net that follows this one's commands, or 0.
        pub next: u64,
    }

    /// What a command does with one port, or with all. A command that names several ports is several of
    /// these.
    #[repr(u64)]
    #[derive(Clone, Copy)]
    pub enum CommandKind {
        /// Prints a port's tree and a space.
        Show,
        /// Prints a port's tree and a newline.
        ShowLast,
        /// Prints the names of all open ports, and then each one's tree.
        ShowAll,
        /// Prints the value of the unary number `S(S(… Z))` on a port.
        Count,
        /// Closes a port, and frees its tree.
        Free,
        /// Closes all ports, and frees their trees.
        FreeAll,
    }

    /// How an agent lies in memory. In the image, it is followed by the [`Type`] of each datum.
    #[repr(C)]
    #[allow(dead_code, reason = "the compiler writes it word by word")]
    pub struct AgentLayout {
        /// The number of auxiliary ports.
        pub arity: u64,
        /// The words of its cell.
        pub size: u64,
        pub storage: DataStorage,
        /// The number of data.
        pub data: u64,
    }

    /// Where an agent's data are.
    #[repr(u64)]
    #[derive(Clone, Copy, PartialEq, Eq)]
    pub enum DataStorage {
        /// In its cell, after the ports.
        Cell,
        /// In the word that stands for the agent. The agent has no cell, and its one datum, if any, takes the
        /// place of the address.
        Word,
        /// The agent is one integer. The integer is in the agent's word if that word has the flag [`SMALL`],
        /// and is otherwise boxed in a cell.
        Number,
    }

    /// The type of a datum.
    #[repr(u64)]
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Type {
        Integer,
        /// An index in the manifest's `names`.
        Name,
        /// A [read-back](super::readback) term.
        Term,
        /// A read-back term with one hole.
        Context,
    }
}

/// The layout of a net on the demand machine, where each port is an input or an output.
///
/// A word is an address above a tag, as in [`net`], and stands for one output of an agent. An input holds
/// the word of the output that it is joined to, and nothing points the other way. An agent is a **value**
/// if its principal port is an output, and an **operator** if that is an input. A **reader** is an operator
/// with no output, which reads a term back.
///
/// ```text
///            63                     16    15       14    13    0
///           ┌─────────────────────────┬───────┬────────┬───────┐
/// a word    │ the address of its cell │ FIRED │ ORPHAN │  tag  │
///           └─────────────────────────┴───────┴────────┴───────┘
///           ┌─────────┬───┬─────────┬─────────┬───┐
/// a cell    │ input 0 │ … │ input n │ datum 0 │ … │     an operator's input 0 is its principal port
///           └─────────┴───┴─────────┴─────────┴───┘
/// ```
///
/// The two flags occur only in the first word of a cell with two outputs. In a small system, the upper bits
/// of the tag may hold the agent's one datum.
///
/// The engine pauses with two arguments: an operator, and the word on its principal port. Its stack holds
/// the operators that wait for a value. Below those are the readers that wait, each above a word with its
/// [level and depth](scratch::ONE_LEVEL). Input 0 is stale in the current operator and in each that waits.
pub mod demand {
    /// A flag: the agent has interacted and is gone. The rest of the word is what its remaining output now
    /// stands for.
    pub const FIRED: u64 = 1 << (super::net::SHIFT - 1);
    /// A flag: the agent that held one of this agent's auxiliary outputs has been erased.
    pub const ORPHAN: u64 = 1 << (super::net::SHIFT - 2);
}

/// The terms and contexts that the rules of a fair machine build as their result. A context is a term with
/// one hole. They are shared, and never freed.
///
/// A term or a context is the address of a cell of two words, with its kind in the low two bits. The
/// exceptions are a free variable, which is its [token], and the empty context, which is 0.
///
/// Below, `□` is the hole, `C[M]` is the context `C` with `M` in its hole, and `x: M` is `λx. M`.
///
/// ```text
///           kind          word 0         word 1       meaning
/// term      VARIABLE      0                           a bound variable
///           PLUG          context C      term M       C[M]
/// context   ABSTRACTION   context C      variable x   C[x: □]
///           APPLICATION   context C      term M       C[M □]
/// ```
pub mod readback {
    /// The mask of the kind.
    #[allow(dead_code, reason = "only the runtime takes a term apart")]
    pub const KIND: u64 = 3;
    /// A bound variable, which is known by its address. Its first word is 0, and whoever prints the term
    /// may use it.
    pub const VARIABLE: u64 = 0;
    /// A context with a term in its hole.
    pub const PLUG: u64 = 1;
    /// A context with, in its hole, an abstraction of a variable over a new hole.
    pub const ABSTRACTION: u64 = 0;
    /// A context with, in its hole, an application of a term to a new hole.
    pub const APPLICATION: u64 = 1;
}

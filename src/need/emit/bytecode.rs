//! The bytecode tier, which `--tier table` selects for every rule: a site's rule as data in the image, and a
//! threaded interpreter for it. The back end compiles only the interpreter, so compile time is linear in the
//! term.
//!
//! ```text
//! site       [f] x, y: let t = thunk(f, x) in f t          slots: f = 0, x = 1, y = 2, t = 3
//!
//! bytecode   retain1   slot 0, one reference
//!            release   slot 2
//!            build3    slot 3, header, the thunk's descriptor, slot 0, slot 1
//!            enter1    slot 0, slot 3
//! ```
//!
//! The site captures `f` and has the parameters `x` and `y`. It builds a thunk that captures `f` and `x`, and
//! calls `f`. Its *slots* are its variables, by number. `retain` adds references, `release` gives one up, and
//! `enter` calls.
//!
//! An instruction is a word for its opcode, and then its own words. Each opcode has a step, which ends by
//! dispatching on the next. The slots are one fixed array in the image: a rule runs to its tail call before
//! another starts, so all rules can share it.
//!
//! An operand is the address of a word in the image. That word is a slot, or a literal that points to a
//! constant, so reading an operand takes no test.
//!
//! A *named* agent has a kind of its own, by which its bytecode is found. An *anonymous* agent finds its
//! bytecode through its first port, which points to its site's *descriptor* in the image. An agent's *entry*
//! is the step that runs when it is called; an environment's entry is the value of one variable.

use rustc_hash::FxHashMap;

use super::cells::{Cells, ONE_REFERENCE, SIZE_MASK, Tagging, kind_of, size_of};
use super::common::CommonSteps;
use super::counters::Counters;
use super::environment::{self, extend, look_up};
use super::primitives::{fill, for_words, move_ports, retain, safepoint};
use crate::ir::{Assembler, Builder, Expr, FunctionId, Image, Safepoint, TableId, Word};
use crate::need::limits::{MAX_ARITY, MAX_SLOTS};
use crate::need::sites::{Build, Operand, Site, SiteAction, SiteId};

/// The most counts that one instruction raises. A round guess: a higher bound saves dispatches in large
/// rules, and adds a step to the interpreter for each further number.
const MAX_RETAINS: usize = 4;
/// A cell with up to this many words after its header is built by an instruction for that exact size, which
/// needs no loop. A round guess: a higher bound saves loops, and adds steps to the interpreter.
const SHORT_CELL: usize = 6;

/// The most words that come before a cell's own ports: its header and its descriptor.
const WORDS_BEFORE_PORTS: usize = 2;

/// What an instruction does, and how many words it has. Each kind that is used gets an opcode and a step.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum InstructionKind {
    /// Raises this many counts. For each, its words are an operand and what to add to that cell's header.
    Retain(usize),
    /// Releases a reference. Its word is an operand.
    Release,
    /// Builds a cell. Its words are the slot to fill, the header, and this many operands.
    Build(usize),
    /// As `Build`, with as many operands as the header's size calls for.
    BuildLong,
    /// Extends an environment. Its words are the slot to fill, the header, the environment and the entry.
    Extend,
    /// Looks up a variable. Its words are the slot to fill, the environment and the number of the entry.
    Lookup,
    /// Pushes a frame of arguments. Its words are this many operands.
    Push(usize),
    /// Ends the rule with a call. Its words are the head and this many arguments.
    Enter(usize),
}

impl InstructionKind {
    /// Every kind that a profiling run may use. It pushes all arguments, so its calls have none.
    fn all_for_profiling() -> Vec<Self> {
        let mut all = vec![
            Self::Release,
            Self::BuildLong,
            Self::Extend,
            Self::Lookup,
            Self::Enter(0),
        ];
        all.extend((1..=MAX_RETAINS).map(Self::Retain));
        all.extend((1..=SHORT_CELL).map(Self::Build));
        all.extend((1..=MAX_ARITY).map(Self::Push));
        all
    }
}

/// The bytecode that has been written so far, and the parts of the interpreter that it needs.
pub struct BytecodeTier {
    common: CommonSteps,
    /// The jump table of the instructions' steps, by opcode.
    steps: TableId,
    /// The kinds of instruction in use, by opcode.
    opcodes: Vec<InstructionKind>,
    /// The offset of the first slot.
    slots: u64,
    /// The offset of an array that has, for each named kind, the address of its bytecode.
    by_kind: u64,
    /// The entries that start a rule's bytecode, by whether the agent is named and how many arguments it
    /// still lacks.
    entries: FxHashMap<(bool, usize), FunctionId>,
    /// The steps by which native code goes on in bytecode, by the number of inputs.
    loaders: FxHashMap<usize, FunctionId>,
    /// For the offset of a cell, the offset of the literal that points to it.
    literals: FxHashMap<u64, u64>,
    /// Only for a profiling run.
    counters: Option<Counters>,
}

/// Adds the array of slots to the image, and returns the offset of the first.
pub fn slots(image: &mut Image) -> u64 {
    // An entry copies a cell's ports by their indices in the cell, from an address before the first slot.
    // The padding keeps that address within the image.
    image.append([Word::Plain(0); WORDS_BEFORE_PORTS + MAX_SLOTS]) + 8 * WORDS_BEFORE_PORTS as u64
}

impl BytecodeTier {
    pub fn new(
        assembler: &mut Assembler,
        common: CommonSteps,
        cells: &Cells,
        slots: u64,
        counters: Option<Counters>,
    ) -> Self {
        let image = &mut assembler.image;
        // The zeros are placeholders, which `write` replaces.
        let by_kind = image.append((0..cells.kinds).map(|_| Word::Plain(0)));
        Self {
            common,
            steps: assembler.table(),
            // A profiling run's interpreter is built into mlcc, so its opcodes are the same for all programs.
            opcodes: counters
                .as_ref()
                .map_or(Vec::new(), |_| InstructionKind::all_for_profiling()),
            slots,
            by_kind,
            entries: FxHashMap::default(),
            loaders: FxHashMap::default(),
            literals: FxHashMap::default(),
            counters,
        }
    }

    /// Writes a site's bytecode, and stores its address where the site's agents will find it.
    pub fn write(&mut self, id: SiteId, cells: &mut Cells, image: &mut Image) {
        let site = &cells.sites.sites[id];
        let start = self.append(site, cells, image);
        for agent in site.agents(id) {
            // Offsets are in bytes, 8 to a word. A descriptor has the address in its second word.
            let place = match cells.taggings[id] {
                Tagging::Named(_) => self.by_kind + 8 * cells.kind(agent),
                Tagging::Anonymous(descriptor) => descriptor + 8,
            };
            image.set(place, Word::Pointer(start));
        }
    }

    /// Ends a native step by running the rule of `site` as bytecode, on these `inputs`.
    pub fn run(&mut self, b: &mut Builder, cells: &mut Cells, site: &Site, inputs: &[Expr]) {
        let code = Expr::Image(self.append(site, cells, &mut b.assembler.image));
        let count = inputs.len();
        if !self.loaders.contains_key(&count) {
            let step = b.assembler.step(format!("bytecode-load{count}"), count + 1);
            b.assembler.set_cold(step);
            b.assembler.define(step, |b, params| {
                for (slot, input) in params[..count].iter().enumerate() {
                    b.store(Expr::Image(self.slots).word(slot), input);
                }
                self.dispatch(b, params[count].clone());
            });
            self.loaders.insert(count, step);
        }
        b.jump(self.loaders[&count], &[inputs, &[code]].concat());
    }

    /// Adds the bytecode for a site's rule to the image, and returns its offset.
    fn append(&mut self, site: &Site, cells: &mut Cells, image: &mut Image) -> u64 {
        // A profiling run pushes all the arguments, so that it can evaluate the called function alone, and
        // count what that turns out to be.
        let passed = if self.counters.is_some() {
            0
        } else {
            MAX_ARITY
        };
        let mut encoder = RuleEncoder {
            tier: self,
            cells,
            image,
            words: Vec::new(),
            retains: Vec::new(),
        };
        for action in site.rule() {
            match action {
                SiteAction::DupOrDrop { slot, references } => {
                    encoder.dup_or_drop(Operand::Slot(slot), references)
                }
                SiteAction::Build {
                    slot,
                    build,
                    references,
                } => encoder.build(slot, build, references),
                SiteAction::Call(head, args) => {
                    encoder.call(head, args.split_at(args.len().min(passed)))
                }
            }
        }
        let words = encoder.words;
        image.append(words)
    }

    /// The entry that runs the bytecode of an agent which wants `wanted` arguments. It moves the agent's
    /// ports and the arguments into the slots, and dispatches on the first instruction.
    pub fn entry(
        &mut self,
        assembler: &mut Assembler,
        tagging: Tagging,
        wanted: usize,
    ) -> FunctionId {
        let named = matches!(tagging, Tagging::Named(_));
        if let Some(&step) = self.entries.get(&(named, wanted)) {
            return step;
        }
        let (rule, notation) = match wanted {
            0 => ("force-delay", "force ⋈ delay"),
            _ => ("@-lambda", "@ ⋈ λ"),
        };
        let step = assembler.step(format!("{rule}-bytecode{wanted}"), 1 + wanted);
        assembler.define(step, |b, params| {
            b.pass_safepoint(safepoint(rule, notation, wanted as i64));
            let (agent, header) = (&params[0], b.load(&params[0]));
            // The index of the agent's first own port, and the word that holds the address of its bytecode.
            let (first, place) = match named {
                true => (1, Expr::Image(self.by_kind).index(kind_of(&header))),
                false => (2, b.load(agent.word(1)).word(1)),
            };
            let (code, size) = (b.load(place), size_of(&header));
            if let Some(counters) = &self.counters {
                counters.ran(b, agent, &header);
            }
            // Word `first` from this address is slot 0. So a port keeps its index in the cell, and the
            // arguments follow from the index `size`.
            let by_index = Expr::Image(self.slots - 8 * first);
            for (index, arg) in params[1..].iter().enumerate() {
                b.store(by_index.index(&size).word(index), arg);
            }
            if wanted > 0 {
                move_ports(b, agent, &header, first, &by_index);
                return self.dispatch(b, code);
            }
            // A thunk's ports are moved out even if it is shared, as nothing enters it until it is updated.
            for_words(b, first, &size, |b, index| {
                let port = b.load(agent.index(index));
                b.store(by_index.index(index), port);
            });
            self.common.start_thunk(b, agent, &header, size);
            self.dispatch(b, code);
        });
        self.entries.insert((named, wanted), step);
        step
    }

    /// Writes the instructions' steps, once all the bytecode is written.
    pub fn finish(self, assembler: &mut Assembler) {
        let steps = self.opcodes.iter();
        let steps = steps.map(|&kind| self.define_instruction(assembler, kind));
        let steps = steps.collect();
        assembler.fill(self.steps, steps);
    }

    /// Ends a step by dispatching on the instruction at this address.
    fn dispatch(&self, b: &mut Builder, instruction: Expr) {
        let opcode = b.load(&instruction);
        b.dispatch(self.steps, opcode, &[instruction]);
    }

    /// Writes the step for one kind of instruction. Its parameter is the instruction's address.
    fn define_instruction(&self, assembler: &mut Assembler, kind: InstructionKind) -> FunctionId {
        // The length is the number of words after the opcode, without the operands of a `BuildLong`.
        let (name, length) = match kind {
            InstructionKind::Retain(count) => (format!("retain{count}"), 2 * count),
            InstructionKind::Release => ("release".to_owned(), 1),
            InstructionKind::Build(count) => (format!("build{count}"), 2 + count),
            InstructionKind::BuildLong => ("build".to_owned(), 2),
            InstructionKind::Extend => ("extend".to_owned(), 4),
            InstructionKind::Lookup => ("lookup".to_owned(), 3),
            InstructionKind::Push(count) => (format!("push{count}"), count),
            InstructionKind::Enter(count) => (format!("enter{count}"), 1 + count),
        };
        let step = assembler.step(format!("bytecode-{name}"), 1);
        assembler.define(step, |b, params| {
            if matches!(
                kind,
                InstructionKind::Build(_)
                    | InstructionKind::BuildLong
                    | InstructionKind::Extend
                    | InstructionKind::Push(_)
            ) {
                b.pass_safepoint(Safepoint::default());
            }
            let words: Vec<Expr> = (1..=length).map(|at| b.load(params[0].word(at))).collect();
            let read = |b: &mut Builder, operands: &[Expr]| -> Vec<Expr> {
                operands.iter().map(|operand| b.load(operand)).collect()
            };
            let mut next = params[0].word(1 + length);
            match kind {
                InstructionKind::Retain(_) => {
                    for [operand, more] in words.as_chunks().0 {
                        let cell = b.load(operand);
                        let header = b.load(&cell);
                        b.store(&cell, header + more);
                    }
                }
                InstructionKind::Release => {
                    let cell = b.load(&words[0]);
                    self.common.release(b, &cell);
                }
                InstructionKind::Build(count) => {
                    let (ports, cell) = (read(b, &words[2..]), b.allocate(1 + count as u64));
                    fill(b, &cell, &words[1], &ports);
                    b.store(&words[0], cell);
                }
                InstructionKind::BuildLong => {
                    let size = b.copy(size_of(&words[1]));
                    let (cell, before) = (
                        b.allocate_at_most(size.clone(), SIZE_MASK),
                        params[0].word(length),
                    );
                    b.store(&cell, &words[1]);
                    for_words(b, 1, &size, |b, index| {
                        let operand = b.load(before.index(index));
                        let port = b.load(operand);
                        b.store(cell.index(index), port);
                    });
                    b.store(&words[0], cell);
                    next = before.index(size);
                }
                InstructionKind::Extend => {
                    let operands = read(b, &words[2..]);
                    let cell = extend(b, &words[1], &operands[0], &operands[1]);
                    b.store(&words[0], cell);
                }
                InstructionKind::Lookup => {
                    let environment = b.load(&words[1]);
                    let entry = look_up(b, &environment, &words[2]);
                    retain(b, &entry, 1);
                    b.store(&words[0], entry);
                    self.common.release(b, &environment);
                }
                InstructionKind::Push(_) => {
                    let args = read(b, &words);
                    self.common.push_arguments(b, &args);
                }
                InstructionKind::Enter(_) => {
                    let call = read(b, &words);
                    return match &self.counters {
                        Some(counters) => b.jump(counters.observe, &call),
                        None => self.common.enter(b, &call[0], &call[1..]),
                    };
                }
            }
            self.dispatch(b, next);
        });
        step
    }
}

/// The bytecode of one rule, while it is being written.
struct RuleEncoder<'a, 'b> {
    tier: &'a mut BytecodeTier,
    cells: &'a mut Cells<'b>,
    image: &'a mut Image,
    words: Vec<Word>,
    /// The words of the [`InstructionKind::Retain`]s that have yet to be added. They are held back so that
    /// several can be one instruction.
    retains: Vec<Word>,
}

impl RuleEncoder<'_, '_> {
    /// Adds an instruction. Any retains that were held back go first, as it may consume their references.
    fn instruction(&mut self, kind: InstructionKind, words: &[Word]) {
        for retains in std::mem::take(&mut self.retains).chunks(2 * MAX_RETAINS) {
            self.instruction(InstructionKind::Retain(retains.len() / 2), retains);
        }
        let opcodes = &mut self.tier.opcodes;
        let opcode = opcodes
            .iter()
            .position(|&known| known == kind)
            .unwrap_or_else(|| {
                opcodes.push(kind);
                opcodes.len() - 1
            });
        self.words.push(Word::Plain(opcode as u64));
        self.words.extend(words);
    }

    /// The operand for the cell at this offset of the image.
    fn literal(&mut self, offset: u64) -> Word {
        let literal = self.tier.literals.entry(offset);
        Word::Pointer(*literal.or_insert_with(|| self.image.append([Word::Pointer(offset)])))
    }

    /// The word by which an instruction refers to `operand`.
    fn address(&mut self, operand: Operand) -> Word {
        if let Operand::Slot(slot) = operand {
            assert!(slot < MAX_SLOTS, "a block is bounded");
            return Word::Pointer(self.tier.slots + 8 * slot as u64);
        }
        let offset = self.cells.place(operand, self.image);
        self.literal(offset)
    }

    /// The words for operands of which an instruction consumes one reference each. A constant is retained
    /// for that; the references to a slot were counted when it was filled.
    fn operands(&mut self, operands: &[Operand]) -> Vec<Word> {
        let take = |&operand| {
            if self.cells.is_counted(operand) {
                // Turning one reference into two adds one.
                self.dup_or_drop(operand, 2);
            }
            self.address(operand)
        };
        operands.iter().map(take).collect()
    }

    /// Turns one reference to `operand` into so many `references`, which may be none.
    fn dup_or_drop(&mut self, operand: Operand, references: usize) {
        let address = self.address(operand);
        match references as u64 {
            0 => self.instruction(InstructionKind::Release, &[address]),
            1 => {}
            references => self
                .retains
                .extend([address, Word::Plain((references - 1) * ONE_REFERENCE)]),
        }
    }

    /// Adds the rule's call. The arguments `passed` go with it, and those `waiting` are pushed first.
    fn call(&mut self, head: Operand, (passed, waiting): (&[Operand], &[Operand])) {
        for frame in waiting.chunks(MAX_ARITY).rev() {
            let operands = self.operands(frame);
            self.instruction(InstructionKind::Push(frame.len()), &operands);
        }
        let operands = self.operands(&[&[head], passed].concat());
        self.instruction(InstructionKind::Enter(passed.len()), &operands);
    }

    /// Adds the instruction that fills `slot`, with so many `references` to it.
    fn build(&mut self, slot: usize, build: &Build, references: usize) {
        let target = self.address(Operand::Slot(slot));
        let mut operands = self.operands(&build.operands());
        let (kind, header) = match *build {
            Build::Lookup(_, number) => {
                self.instruction(
                    InstructionKind::Lookup,
                    &[target, operands[0], Word::Plain(number.into())],
                );
                return self.dup_or_drop(Operand::Slot(slot), references);
            }
            Build::Extend(shorter, ..) => {
                if shorter.is_none() {
                    operands.insert(0, self.literal(self.cells.empty));
                }
                (InstructionKind::Extend, environment::HEADER)
            }
            Build::Input => (InstructionKind::Build(1), self.cells.input_header()),
            Build::Closure(..) => {
                let agent = build.agent(self.cells.sites).expect("a closure's agent");
                let shape = self.cells.build(agent);
                if let Some(descriptor) = shape.descriptor {
                    operands.insert(0, self.literal(descriptor));
                }
                let short = shape.size <= 1 + SHORT_CELL;
                let kind = if short {
                    InstructionKind::Build(shape.size - 1)
                } else {
                    InstructionKind::BuildLong
                };
                (kind, shape.header)
            }
        };
        if operands.is_empty() {
            // A thunk with no ports still has one word after its header, and any value does for that.
            operands.push(target);
        }
        let header = Word::Plain(header + references.saturating_sub(1) as u64 * ONE_REFERENCE);
        self.instruction(kind, &[&[target, header], &operands[..]].concat());
        // The header has the count already. Only a cell that nothing uses needs more: it is released.
        self.dup_or_drop(Operand::Slot(slot), references.min(1));
    }
}

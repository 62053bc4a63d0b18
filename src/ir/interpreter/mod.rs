//! Runs a program's first engine without compiling it. That starts at once and is some twenty times
//! slower, which suits a short rehearsal, or the normal forms of small macros.

mod bytecode;
mod instruction;

use std::mem::offset_of;

use super::{Engine, Module, Schedule, Word};
use crate::contract::abi::{self, Exit, State};
use bytecode::{Bytecode, Layout};
use instruction::{Instruction, LEFT, Label, Slot, Store};

/// The words of the tokens, of the stack and of the heap.
const ROOM: [usize; 3] = [1 << 14, 1 << 20, 1 << 21];
const BATCH: u64 = 1024;

/// The word of the memory that holds a field of the state.
macro_rules! field {
    ($name:ident) => {
        STATE + offset_of!(State, $name) / 8
    };
}

/// The word at which the state starts. No cell has the address 0.
const STATE: usize = 1;

struct Interpreter<'a> {
    engine: &'a Engine,
    instructions: Vec<Instruction>,
    store: Store,
    entry: Label,
    /// The addresses at which the tokens, the stack and the heap start, and at which the last ends.
    bounds: [u64; 4],
    /// How many more interactions are allowed.
    left: u64,
    /// The address of the image, and the addresses of the input.
    image: u64,
    input: std::ops::Range<u64>,
}

/// Runs the jobs, which reduce on demand, for at most so many interactions or until their memory is
/// spent. Gives the program's [counters](Module::counters), unless it is too large to interpret.
pub fn interpret(program: &Module, input: &[u8], interactions: u64) -> Option<Vec<u8>> {
    let mut this = Interpreter::new(&program.engines[0], &[&program.input, input].concat())?;
    this.left = interactions;
    let mut starts = program.jobs.iter().filter_map(|job| job.starts[0]);
    _ = starts.all(|start| this.job(start, &mut |_| true));
    let counters =
        (program.counters.clone().step_by(8)).map(|offset| (this.image + offset) as usize / 8);
    Some(
        counters
            .flat_map(|word| this.store.memory[word].to_le_bytes())
            .collect(),
    )
}

/// For each start, the tokens of its result, if that takes at most so many `interactions` and tokens.
pub fn results(
    engine: &Engine,
    starts: &[Word],
    interactions: u64,
    most: usize,
) -> Vec<Option<Vec<u64>>> {
    let mut this = Interpreter::new(engine, &[]);
    let result = |&start: &Word| {
        let (this, mut tokens) = (this.as_mut()?, Vec::new());
        this.left = interactions;
        let is_whole = this.job(start, &mut |more| {
            tokens.extend(more);
            tokens.len() <= most
        });
        is_whole.then_some(tokens)
    };
    starts.iter().map(result).collect()
}

impl<'a> Interpreter<'a> {
    /// It gives none if the engine is too large.
    fn new(engine: &'a Engine, input: &[u8]) -> Option<Self> {
        assert_eq!(engine.schedule, Schedule::Demand);
        let mut end = STATE + size_of::<State>() / 8;
        let mut place = |words: usize| {
            end += words;
            8 * (end - words) as u64
        };
        let layout = Layout {
            state: 8 * STATE as u64,
            tables: engine
                .tables
                .iter()
                .map(|table| place(table.len()))
                .collect(),
            image: place(engine.image.words.len()),
        };
        let text = place(input.len().div_ceil(8));
        let bounds = [ROOM[0], ROOM[1], ROOM[2], 0].map(place);
        let mut code = Bytecode::new(engine, &layout)?;

        let mut memory = vec![0; end];
        let mut put = |address: u64, words: &mut dyn Iterator<Item = u64>| {
            let places = memory[address as usize / 8..].iter_mut();
            places.zip(words).for_each(|(place, word)| *place = word);
        };
        for (table, &address) in engine.tables.iter().zip(&layout.tables) {
            put(
                address,
                &mut table.iter().map(|step| code.starts[step.0].into()),
            );
        }
        let base = layout.image << engine.image.shift;
        let image = engine.image.words.iter().zip(&engine.image.pointers);
        put(
            layout.image,
            &mut image.map(|(&word, &pointer)| word.wrapping_add(u64::from(pointer) * base)),
        );
        let pack =
            |bytes: &[u8]| (bytes.iter().rev()).fold(0, |word, &byte| word << 8 | u64::from(byte));
        put(text, &mut input.chunks(8).map(pack));

        code.variables.resize(1 << Slot::BITS, 0);
        Some(Self {
            engine,
            entry: code.starts[engine.entry.0],
            instructions: code.instructions,
            store: Store {
                variables: code.variables.try_into().ok()?,
                memory,
            },
            bounds,
            left: 0,
            image: layout.image,
            input: text..text + input.len() as u64,
        })
    }

    /// Says whether the job came to its end. It goes on for as long as `take` wants more tokens.
    fn job(&mut self, start: Word, take: &mut dyn FnMut(&[u64]) -> bool) -> bool {
        let (input, base) = (self.input.clone(), self.image << self.engine.image.shift);
        let start = match start {
            Word::Plain(word) => word,
            Word::Pointer(word) => word + base,
        };
        let [tokens, stack, heap, end] = self.bounds;
        self.store.memory[STATE..][..size_of::<State>() / 8].fill(0);
        for (field, value) in [
            (field!(heap), heap),
            (field!(sp), stack),
            (field!(safepoint), abi::START),
            (field!(args), start),
            (field!(input), input.start),
            (field!(input_end), input.end),
        ] {
            self.store.memory[field] = value;
        }
        let appetite = self.engine.appetite;
        loop {
            let room = [
                (stack - tokens, appetite.tokens),
                (heap - self.store.memory[field!(sp)], appetite.stack),
                (end - self.store.memory[field!(heap)], appetite.heap),
            ];
            let safepoints =
                room.map(|(bytes, words)| (bytes / 8 / words.max(1)).saturating_sub(2));
            let budget = safepoints.into_iter().fold(BATCH.min(self.left), u64::min);
            if budget == 0 {
                return false;
            }
            (
                self.store.memory[field!(fuel)],
                self.store.memory[field!(out)],
            ) = (budget * abi::BURN, tokens);
            let exit = self.run();
            // Each interaction has left a unit of fuel over.
            self.left = (self.left).saturating_sub(self.store.memory[field!(fuel)] % abi::BURN);
            let written = tokens as usize / 8..self.store.memory[field!(out)] as usize / 8;
            if !take(&self.store.memory[written]) {
                return false;
            }
            if exit == Exit::Input as u64 {
                (
                    self.store.memory[field!(input)],
                    self.store.memory[field!(input_end)],
                ) = (0, 0);
            } else if exit != Exit::Pause as u64 {
                return exit == Exit::Done as u64;
            }
        }
    }

    /// Runs one batch, and gives its [`Exit`].
    fn run(&mut self) -> u64 {
        let mut next = self.entry;
        while next != LEFT {
            let code = &self.instructions[next as usize..];
            next = (code[0].run)(&mut self.store, code);
        }
        self.store.variables[0]
    }
}

//! The last pass of `need`: writes the engine as IR. Each step of the [`ResidualProgram`] becomes [`native`]
//! code, and every other rule that can be reached becomes [`bytecode`]. The two tiers have the same
//! [`cells`] and the same [calling convention](common), so they call each other freely.
//!
//! | word | meaning |
//! |---|---|
//! | kind | the number in a cell's header by which a call dispatches |
//! | named | of a site: its agents have kinds of their own, so native code can run them or test for them |
//! | anonymous | of any other site: its agents have common kinds, and point to its *descriptor* |
//! | descriptor | a cell in the image that holds the address of an anonymous site's bytecode |
//! | indirection | a thunk that has been evaluated, and now points to its value |
//! | atom | a variable of the normal form: free in the source, or made by read-back for a binder |
//! | stuck application | an atom applied to arguments, which is a neutral term |
//! | entry | the step that runs when an agent of some kind is called with some number of arguments |
//! | reader | the continuation that reads the result back: see [`readback`] |
//! | retain, release | to add a reference to a cell, and to give one up |
//!
//! A kind has an entry for each number of arguments. The specialiser makes only one of these, for a call with
//! exactly the arguments that the agent still lacks, and so speaks of *the* entry. This pass adds the rest.
//!
//! In the other files of this folder, the parameter `b` is the [`Builder`](crate::ir::Builder) of the IR
//! function that is being written. So a function that "returns" or "frees" something at run time in fact
//! writes the code that does so.

pub mod abandon;
mod bytecode;
mod cells;
mod common;
pub mod counters;
mod environment;
mod input;
mod native;
mod partial;
mod primitives;
mod readback;
mod refcounts;
mod shortcuts;

use super::limits::MAX_ARITY;
use super::sites::{SiteAgent, Sites};
use super::specialise::ResidualProgram;
use crate::ir::{Assembler, Engine, Schedule, Word};
use bytecode::BytecodeTier;
use cells::{ATOM, Cells, DATA, STUCK, Tagging};
use common::CommonSteps;
use counters::{Counters, ProfilingWords};
use partial::PartialApplications;

/// The sizes of cell, in words, whose free lists are kept in registers. Few registers are spare, and most
/// closures and thunks have one port or two, which with the header makes two words or three.
const COMMONEST_CELLS: [usize; 2] = [2, 3];

/// The words at the start of a [`profiling_engine`]'s image that are laid out alike for all programs. Its code
/// names no other address in the image. It is a round number, above what they take.
pub const FIXED_WORDS: usize = 128;

/// An engine, and what a module needs to know of its image.
pub struct Emitted {
    pub engine: Engine,
    /// For each term, the word that its job starts from.
    pub starts: Vec<Word>,
}

/// The engine with native code for `residual`, and bytecode for the rest.
pub fn engine(sites: &Sites, residual: &ResidualProgram) -> Emitted {
    write(sites, residual, false).0
}

/// The engine for a profiling run. It is all bytecode, and keeps [`counters`]. The code that this writes for
/// any sites with input can run the image that it writes for any others, so mlcc has that code built in.
pub fn profiling_engine(sites: &Sites) -> (Emitted, ProfilingWords) {
    let (emitted, words) = write(sites, &ResidualProgram::default(), true);
    (emitted, words.expect("it is for profiling"))
}

/// Writes an engine. The order matters: the input, the roots and the native code come first, as they record
/// which sites are built. Those sites then get their entries and bytecode. The interpreter's steps and the
/// jump tables come last, when all the opcodes and entries are known.
fn write(
    sites: &Sites,
    residual: &ResidualProgram,
    is_profiling: bool,
) -> (Emitted, Option<ProfilingWords>) {
    let mut assembler = Assembler::new(&COMMONEST_CELLS).with_short_safepoints();
    let image = &mut assembler.image;
    // The array in which bytecode keeps the variables of the rule that is running.
    let slots = bytecode::slots(image);
    let (empty, input_words) = (environment::empty(image), input::reserve(image));
    let profiling = is_profiling.then(|| ProfilingWords::new(image, sites, FIXED_WORDS));
    let label = is_profiling.then_some(counters::label);
    let mut cells = Cells::new(sites, &residual.named, empty, label, image);
    let common = CommonSteps::new(&mut assembler, &cells);
    let reader = readback::ReadBack::new(&mut assembler, common, &cells);
    let counters =
        (profiling.as_ref()).map(|words| Counters::new(&mut assembler, common, &cells, words));
    let mut bytecode_tier = BytecodeTier::new(&mut assembler, common, &cells, slots, counters);

    // For each kind, its entries. A kind of which no agent is ever built keeps these placeholders.
    let mut kinds = vec![[common.value; MAX_ARITY + 1]; cells.kinds as usize];
    [kinds[STUCK as usize], kinds[ATOM as usize]] = reader.neutrals(&mut assembler);
    kinds[cells.indirection as usize] = common.indirection(&mut assembler);
    if let Some(parts) = &sites.input {
        input::place(&mut assembler.image, &mut cells, parts, input_words);
        input::define(
            &mut assembler,
            common,
            &cells,
            parts.cell,
            input_words,
            &mut kinds,
        );
    }
    // A job starts from a pointer to its root thunk's two words: the header, and the descriptor. A named root
    // has no descriptor, and its second word is an unused 0.
    let start_word = |&root| {
        let shape = cells.build(SiteAgent::new(root));
        let word = shape.descriptor.map_or(Word::Plain(0), Word::Pointer);
        Word::Pointer(assembler.image.append([Word::Plain(shape.header), word]))
    };
    let starts = sites.roots.iter().map(start_word).collect();
    let steps = native::write(
        &mut assembler,
        common,
        &reader,
        &mut cells,
        &mut bytecode_tier,
        residual,
    );

    let mut partials = PartialApplications::default();
    // The entries of an agent whose rule is `step`, and which lacks `wanted` arguments (0 for a thunk).
    // `size` is the words of its cell, if all agents of its kind have the same size.
    let mut entries = |assembler: &mut Assembler, wanted, step, size| match wanted {
        0 => common.thunk(step),
        _ => common.function(wanted, step, |count| partials.step(assembler, count, size)),
    };
    if is_profiling {
        kinds[DATA as usize] = abandon::poison(&mut assembler, common, &reader, &cells);
        for wanted in 0..=MAX_ARITY {
            let step = bytecode_tier.entry(&mut assembler, Tagging::Anonymous(0), wanted);
            kinds[cells.anonymous_kind(wanted) as usize] =
                entries(&mut assembler, wanted, step, None);
        }
    }
    // Writing a site's bytecode may add to the sites that are built, so this list grows as it is read.
    let mut next = 0;
    while let Some(&id) = cells.built.get(next) {
        next += 1;
        let (site, tagging) = (&sites.sites[id], cells.taggings[id]);
        if site
            .agents(id)
            .any(|agent| !residual.entries.contains_key(&agent))
        {
            bytecode_tier.write(id, &mut cells, &mut assembler.image);
        }
        for agent in site.agents(id) {
            let wanted = agent.wanted(sites);
            let step = match residual.entries.get(&agent) {
                Some(step) => steps[*step],
                None => bytecode_tier.entry(&mut assembler, tagging, wanted),
            };
            let size = matches!(tagging, Tagging::Named(_)).then(|| cells.shape(agent).size);
            kinds[cells.kind(agent) as usize] = entries(&mut assembler, wanted, step, size);
        }
    }
    bytecode_tier.finish(&mut assembler);
    common.finish(&mut assembler, &kinds);
    let start = reader.start(&mut assembler);
    // Call-by-need reduces only what the result needs next, which is the schedule `Demand`. The empty list is
    // of the agents' names for messages.
    let engine = assembler.finish("need", Schedule::Demand, start, Vec::new());
    (Emitted { engine, starts }, profiling)
}

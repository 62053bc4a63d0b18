//! Writes the engine: [`native`] code for a plan, and a [`table`] for every other rule that an agent
//! may need. Both stand on [`cells`] and [`shared`], and call each other freely.

mod cells;
pub mod counters;
mod environment;
mod input;
mod native;
mod ownership;
mod partial;
mod readback;
mod shared;
mod table;

use std::ops::Range;

use super::limits::MAX_ARITY;
use super::plan::Plan;
use super::sites::{Agent, Sites};
use crate::ir::{Assembler, Engine, Schedule, Word};
use cells::{ATOM, Cells, Form, STUCK};
use counters::Counters;
use partial::Partials;
use shared::Shared;
use table::Tables;

/// The sizes of cell whose free lists live in registers.
const COMMONEST_CELLS: [usize; 2] = [2, 3];

pub struct Emitted {
    pub engine: Engine,
    /// For each root, its start word.
    pub starts: Vec<Word>,
    /// Where in the image a rehearsal keeps its counts.
    pub counters: Range<u64>,
}

/// With no plan, the engine is for a rehearsal: it has only tables, and keeps a [`counters`].
pub fn engine(sites: &Sites, plan: Option<&Plan>) -> Emitted {
    write(sites, plan, false)
}

/// The engine has only tables, and the steps for any, so its code is the same for every term.
pub fn general_engine(sites: &Sites) -> Emitted {
    write(sites, Some(&Plan::default()), true)
}

fn write(sites: &Sites, plan: Option<&Plan>, is_general: bool) -> Emitted {
    let (rehearses, no_code) = (plan.is_none(), Plan::default());
    let plan = plan.unwrap_or(&no_code);
    let mut assembler = Assembler::new(&COMMONEST_CELLS);
    let slots = table::slots(&mut assembler.image);
    let mut cells = {
        let (empty, label) = (
            environment::empty(&mut assembler.image),
            rehearses.then_some(counters::label),
        );
        Cells::new(sites, &plan.named, empty, label, &mut assembler.image)
    };
    let shared = Shared::new(&mut assembler, &cells);
    let reader = readback::Reader::new(&mut assembler, shared, &cells);
    let counters = rehearses.then(|| Counters::new(&mut assembler, shared, &cells));
    let mut tables = Tables::new(&mut assembler, shared, &cells, slots, counters);

    // A kind of which no agent is built keeps these entries.
    let mut kinds = vec![[shared.value; MAX_ARITY + 1]; cells.kinds as usize];
    [kinds[STUCK as usize], kinds[ATOM as usize]] = reader.neutrals(&mut assembler);
    kinds[cells.indirection as usize] = shared.indirection(&mut assembler);
    if let Some(parts) = &sites.input {
        input::define(&mut assembler, shared, &mut cells, parts, &mut kinds);
    }
    let start_word = |&root| {
        let shape = cells.build(Agent::new(root));
        let word = shape.table.map_or(Word::Plain(0), Word::Pointer);
        Word::Pointer(assembler.image.append([Word::Plain(shape.header), word]))
    };
    let starts = sites.roots.iter().map(start_word).collect();
    let steps = native::write(
        &mut assembler,
        shared,
        &reader,
        &mut cells,
        &mut tables,
        plan,
    );

    let mut partials = Partials::default();
    let mut entries = |assembler: &mut Assembler, wanted, step, size| match wanted {
        0 => shared.thunk(step),
        _ => shared.function(wanted, step, |count| partials.step(assembler, count, size)),
    };
    if is_general {
        tables.know_every_order();
        for wanted in 0..=MAX_ARITY {
            let step = tables.entry(&mut assembler, Form::Anonymous(0), wanted);
            kinds[cells.anonymous_kind(wanted) as usize] =
                entries(&mut assembler, wanted, step, None);
        }
    }
    let mut next = 0;
    while let Some(&id) = cells.built.get(next) {
        next += 1;
        let (site, form) = (&sites.sites[id], cells.forms[id]);
        if site
            .agents(id)
            .any(|agent| !plan.entries.contains_key(&agent))
        {
            tables.write(id, &mut cells, &mut assembler.image);
        }
        for agent in site.agents(id) {
            let wanted = agent.wanted(sites);
            let step = match plan.entries.get(&agent) {
                Some(step) => steps[step.0],
                None => tables.entry(&mut assembler, form, wanted),
            };
            let size = matches!(form, Form::Named(_)).then(|| cells.shape(agent).size);
            kinds[cells.kind(agent) as usize] = entries(&mut assembler, wanted, step, size);
        }
    }
    let counters = tables.finish(&mut assembler);
    shared.finish(&mut assembler, &kinds);
    let start = reader.start(&mut assembler);
    let engine = assembler.finish("need", Schedule::Demand, start, Vec::new());
    Emitted {
        engine,
        starts,
        counters,
    }
}

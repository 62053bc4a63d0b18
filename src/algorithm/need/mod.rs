//! `need`: call-by-need, by an interaction system that is generated from the term.
//!
//! Each abstraction and each delayed application becomes an agent whose ports are its free
//! variables, with a rule that builds its body in one step. In the order of the passes:
//! [`program`], [`io`], [`recursion`] and [`simplify`] work on the term; [`blocks`] and [`sites`]
//! find its agents; [`tiers`] shares them out between [`native`] code and [`table`]s, which both
//! stand on [`cells`], [`machine`], [`readback`] and [`input`].

mod blocks;
mod cells;
mod input;
mod io;
mod machine;
mod native;
mod notation;
mod partial;
mod plan;
mod program;
mod readback;
mod recursion;
mod simplify;
mod sites;
mod table;
mod tiers;

pub use tiers::Tier;

use crate::abi::{MAX_CELL, signal};
use crate::diagnostic::Diagnostic;
use crate::ir::{Appetite, Assembler, Engine, Io, Job, Program, Schedule, Word};
use crate::net::{self, System};
use crate::term::Terms;
use blocks::{Blocks, MAX_ARITY};
use cells::{ATOM, Cells, Form, SMALL_FIELD, STUCK, TABLE_FUNCTION};
use machine::Machine;
use sites::Sites;

/// The most free variables that a closure holds as ports. The rest are in an environment.
const WIDEST: usize = 24;

/// The sizes of cell whose free lists live in registers.
const COMMONEST_CELLS: [usize; 2] = [2, 3];

/// The number of the source's first free variable.
fn first_free(io: Option<Io>) -> u32 {
    io.map_or(0, |_| signal::COUNT as u32)
}

fn find_sites(terms: &Terms, level: u8, io: Option<Io>, widest: usize) -> Sites {
    let mut sites = Sites::default();
    if let Some(io) = io {
        sites.add_input(io == Io::Bytes);
    }
    for &root in &terms.roots {
        let (mut program, mut root) = program::Program::new(terms, root, first_free(io));
        if let Some(io) = io {
            root = io::wrap(&mut program, root, io);
        }
        if level > 0 {
            root = simplify::simplify(&mut program, root);
        }
        sites.add_term(&Blocks::new(program, root, widest));
    }
    sites
}

/// The program with one engine, and a job for each term.
pub fn lower(terms: &Terms, level: u8, io: Option<Io>, tier: Option<Tier>) -> Program {
    let sites = find_sites(terms, level, io, WIDEST);
    let native = tiers::choose(&sites, tier, level, terms.nodes.len());
    let (engine, starts) = engine(sites, &native, level);
    let job = |(start, &root)| Job {
        starts: vec![Some(start)],
        free: terms.free_variables(root),
    };
    let mut names = vec![String::new(); first_free(io) as usize];
    names.extend_from_slice(&terms.names);
    Program {
        engines: vec![engine],
        jobs: starts.into_iter().zip(&terms.roots).map(job).collect(),
        names,
        io,
        ..Program::default()
    }
}

/// The generated rules and the first net of the one term, in the rule language.
pub fn system(terms: &Terms, level: u8, io: Option<Io>) -> Result<System, Diagnostic> {
    let refusal =
        |cause: String| Diagnostic::error("the rule language cannot show this program").note(cause);
    if io.is_some() {
        return Err(refusal(
            "it has no agent for input; leave out `--io`".to_owned(),
        ));
    }
    let widest = MAX_CELL - MAX_ARITY;
    let sites = find_sites(terms, level, None, widest);
    let text = notation::text(&sites, &terms.names, &terms.free_variables(terms.roots[0]));
    let cause = format!(
        "a subterm has over {widest} free variables, and its agent would have too many ports; `-a paper` shows any term"
    );
    Ok(net::parse(&text.ok_or_else(|| refusal(cause))?, 0)
        .expect("the generated rules are well formed"))
}

/// The engine, and each root's start word.
fn engine(sites: Sites, native: &[bool], level: u8) -> (Engine, Vec<Word>) {
    let mut assembler = Assembler::new(&COMMONEST_CELLS);
    let mut cells = Cells::new(&sites, native, &mut assembler.image);
    let machine = Machine::new(&mut assembler, &cells);
    let reader = readback::Reader::new(&mut assembler, machine, &cells);

    // A kind of which no agent is built keeps these entries.
    let mut kinds = vec![[machine.value; MAX_ARITY + 1]; cells.kinds as usize];
    [kinds[STUCK as usize], kinds[ATOM as usize]] = reader.neutrals(&mut assembler);
    kinds[cells.indirection as usize] = machine.indirection(&mut assembler);
    if let Some(parts) = &sites.input {
        input::define(&mut assembler, machine, &mut cells, parts, &mut kinds);
    }
    let start_word = |&root| {
        let shape = cells.build(root);
        let word = shape.table.map_or(Word::Plain(0), Word::Pointer);
        Word::Pointer(assembler.image.append([Word::Plain(shape.header), word]))
    };
    let starts = sites.roots.iter().map(start_word).collect();

    let facts = plan::Facts::new(&cells, level > 0);
    let mut native = native::Native::new(machine, &facts, &mut cells);
    let mut tables = None;
    let mut next = 0;
    while let Some(&id) = native.cells.built.get(next) {
        next += 1;
        match native.cells.forms[id] {
            Form::Native(first) => {
                let entries = native.entries(&mut assembler, id);
                kinds[first as usize..][..entries.len()].copy_from_slice(&entries);
                native.write(&mut assembler);
            }
            Form::Table(offset) => {
                let tables =
                    tables.get_or_insert_with(|| table::Tables::new(&mut assembler, machine));
                tables.write(id, offset, native.cells, &mut assembler.image);
            }
        }
    }
    if let Some(tables) = tables {
        let (functions, thunk) = tables.finish(&mut assembler, &mut native.partials);
        kinds[TABLE_FUNCTION as usize..][..MAX_ARITY].copy_from_slice(&functions);
        kinds[cells.table_thunk as usize] = thunk;
    }

    machine.finish(&mut assembler, &kinds);
    // A partial application is as large as its function, which is known only at run time.
    let largest = (cells.built.iter()).map(|&id| cells.shape(id).size + sites.sites[id].arity);
    let heap = largest.max().unwrap_or(0) as u64;
    assert!(heap <= SMALL_FIELD, "a closure's size fits its header");
    assembler.reserve(Appetite {
        heap,
        ..Appetite::default()
    });
    let start = reader.start(&mut assembler);
    let mut engine = assembler.finish("need", Schedule::Demand, start, Vec::new());
    engine.appetite.stack += machine::UNTICKED_STACK;
    (engine, starts)
}

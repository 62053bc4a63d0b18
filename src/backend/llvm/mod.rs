//! The LLVM back end.

mod code;
mod cpu;
mod function;
mod generator;
mod task;
mod unit;

use std::num::NonZero;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use anyhow::{Result, anyhow};
use inkwell::context::Context;
use inkwell::memory_buffer::MemoryBuffer;
use inkwell::module::Module as LlvmModule;
use inkwell::targets::FileType;

use super::data::Data;
use super::runtime::Runtime;
use super::{Artifact, CodegenOptions};
use crate::contract::abi::REST;
use crate::ir::{Module, Stmt};
use code::Part;
use generator::Generator;
use task::Task;

/// About how many statements go into one object, unless that makes more than so many for an engine.
/// They do not depend on the number of processors, so neither does the executable.
const PART_SIZE: usize = 700;
const MAX_PARTS: usize = 64;

/// Those of the engines that `is_wanted` accepts by their numbers, and the exports.
fn parts(program: &Module, is_wanted: impl Fn(usize) -> bool) -> Vec<Part> {
    let mut parts = Vec::new();
    for (number, engine) in program
        .engines
        .iter()
        .enumerate()
        .filter(|(number, _)| is_wanted(*number))
    {
        let sizes: Vec<usize> = (engine.functions.iter())
            .map(|function| {
                let mut size = 1;
                Stmt::visit(&function.body, &mut |_| size += 1);
                size
            })
            .collect();
        let total: usize = sizes.iter().sum();
        let share = total.div_ceil(total.div_ceil(PART_SIZE).min(MAX_PARTS));
        let (mut start, mut size) = (0, 0);
        for (index, own) in sizes.iter().enumerate() {
            size += own;
            if size >= share || index + 1 == sizes.len() {
                parts.push(Part::Code(number, start..index + 1));
                (start, size) = (index + 1, 0);
            }
        }
    }
    parts.push(Part::Exports);
    parts
}

fn generator(options: &CodegenOptions, level: u8) -> Result<Generator> {
    let cpu = options.cpu.as_deref();
    cpu.map_or(Ok(()), |name| cpu::check(name, options.target))?;
    code::generator(options.target, cpu, level)
}

/// The program without the runtime, as objects that are generated on all processors.
pub fn objects(program: &Module, data: &Data, options: &CodegenOptions) -> Result<Vec<Vec<u8>>> {
    let task = Task::new(program, &data.bytes, &data.images, options.target);
    // These are for any processor, and as good as `-O2` makes them.
    let ready = |number: usize| {
        let mut all = Runtime::of(options.target).rivals.iter();
        let found = all.find(|rival| rival.is(&program.engines[number], number));
        found
            .filter(|_| options.cpu.is_none() && options.level <= 2)
            .map(|rival| rival.object)
    };
    let parts = parts(program, |number| ready(number).is_none());
    let firsts = [program.jobs.first(), program.jobs.last()]
        .map(|job| job.map_or(0, |job| job.first_engine));
    let is_rest = |number| number == firsts[usize::from(number >= firsts[1])] + REST;
    let next = AtomicUsize::new(0);
    let work = || {
        let (usual, mut objects) = (generator(options, options.level)?, Vec::new());
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(part) = parts.get(index..=index) else {
                return anyhow::Ok(objects);
            };
            // An engine that seldom matters should not be paid for at every compile.
            let is_reserve =
                matches!(*part, [Part::Code(number, _)] if is_rest(number)) && options.level <= 2;
            let hasty = is_reserve.then(|| generator(options, 0)).transpose()?;
            let (generator, context) = (hasty.as_ref().unwrap_or(&usual), Context::create());
            let module = task.module(&context, generator, part, options.level)?;
            objects.push((index, generator.emit(&module, FileType::Object)?));
        }
    };
    let processors = thread::available_parallelism().map_or(1, NonZero::get);
    let mut objects = thread::scope(|scope| {
        // A thread that cannot be had leaves its work to the others.
        let spawn = |_| (thread::Builder::new().stack_size(8 << 20)).spawn_scoped(scope, work);
        let threads: Vec<_> = (1..processors.min(parts.len())).flat_map(spawn).collect();
        let mut objects = work()?;
        for thread in threads {
            objects.extend(thread.join().expect("generating code does not panic")?);
        }
        anyhow::Ok(objects)
    })?;
    objects.sort_by_key(|&(index, _)| index);
    let objects = objects.into_iter().map(|(_, object)| object);
    Ok(objects
        .chain((0..program.engines.len()).filter_map(ready).map(Vec::from))
        .collect())
}

/// The program and the runtime as one object, one file of assembly or one of LLVM IR.
pub fn unit(
    program: &Module,
    data: &Data,
    options: &CodegenOptions,
    kind: Artifact,
) -> Result<Vec<u8>> {
    let (context, generator) = (Context::create(), generator(options, options.level)?);
    let task = Task::new(program, &data.bytes, &data.images, options.target);
    let module = task.module(
        &context,
        &generator,
        &parts(program, |_| true),
        options.level,
    )?;
    let bitcode = Runtime::of(options.target).bitcode;
    let bitcode = MemoryBuffer::create_from_memory_range(bitcode, "runtime");
    LlvmModule::parse_bitcode_from_buffer(&bitcode, &context)
        .and_then(|runtime| module.link_in_module(runtime))
        .map_err(|error| anyhow!("LLVM cannot read the runtime: {error}"))?;
    match kind {
        Artifact::LlvmIr => Ok(module.print_to_string().to_bytes().to_vec()),
        Artifact::Assembly => generator.emit(&module, FileType::Assembly),
        _ => generator.emit(&module, FileType::Object),
    }
}

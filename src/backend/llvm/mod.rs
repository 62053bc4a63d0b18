//! The LLVM back end.

mod function;
mod generator;
mod task;
mod unit;

use std::ffi::CStr;
use std::num::NonZero;
use std::ops::Range;
use std::sync::Once;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use anyhow::{Result, anyhow, bail, ensure};
use inkwell::OptimizationLevel;
use inkwell::context::Context;
use inkwell::llvm_sys::support::LLVMParseCommandLineOptions;
use inkwell::memory_buffer::MemoryBuffer;
use inkwell::module::Module as LlvmModule;
use inkwell::targets::FileType;

use super::data::Data;
use super::runtime::Runtime;
use super::{Artifact, Options};
use crate::base::target::Target;
use crate::ir::{Module, Stmt};
use generator::Generator;
use task::Task;
use unit::Unit;

/// About how many statements go into one object, unless that makes more than so many for an engine.
/// They do not depend on the number of processors, so neither does the executable.
const PART_SIZE: usize = 700;
const MAX_PARTS: usize = 64;

/// The IR is lean already, so a few passes do what `default<O2>` would, in far less time.
fn passes(level: u8) -> &'static str {
    match level {
        0 => "function(mem2reg)",
        1 | 2 => "function(mem2reg,early-cse,simplifycfg)",
        _ => "default<O3>",
    }
}

/// Sets what LLVM takes only from a command line.
fn tune() {
    static TUNE: Once = Once::new();
    let options = [
        c"mlcc",
        // Each path through a rule gets its own copy of the jump to the next, which saves a branch.
        c"-tail-dup-size=12",
        c"-tail-dup-placement-threshold=12",
        // These passes take an eighth of the time, and find nothing to do in a rule.
        c"-disable-cgp",
        c"-disable-constant-hoisting",
        c"-disable-lsr",
        c"-disable-generator-cse",
        c"-disable-generator-licm",
        c"-disable-generator-sink",
        c"-disable-postra-generator-licm",
        c"-enable-shrink-wrap=0",
    ];
    let options = options.map(CStr::as_ptr);
    // SAFETY: the array holds that many C strings, and no other thread is past this point.
    TUNE.call_once(|| unsafe {
        LLVMParseCommandLineOptions(options.len() as i32, options.as_ptr(), c"".as_ptr());
    });
}

/// What one object defines.
enum Part {
    /// Some functions of an engine. Its first part has its tables too.
    Code(usize, Range<usize>),
    /// What the runtime refers to.
    Exports,
}

fn parts(program: &Module) -> Vec<Part> {
    let mut parts = Vec::new();
    for (number, engine) in program.engines.iter().enumerate() {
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

fn generator(options: &Options) -> Result<Generator> {
    let (target, cpus) = (options.target, Runtime::of(options.target).cpus);
    match options.cpu.as_deref() {
        Some("native") => ensure!(
            Target::host().is_ok_and(|host| host.arch == target.arch),
            "`--cpu native` means this machine's processor, which cannot run {target}"
        ),
        Some(cpu) if !cpus.lines().any(|known| known == cpu) => bail!(
            "the CPU `{cpu}` is unknown for {target}; these are known: {}",
            cpus.replace('\n', ", ")
        ),
        _ => {}
    }
    tune();
    let level = match options.level {
        0 => OptimizationLevel::None,
        1 => OptimizationLevel::Less,
        2 => OptimizationLevel::Default,
        _ => OptimizationLevel::Aggressive,
    };
    Generator::new(target, options.cpu.as_deref(), level)
}

impl Task<'_> {
    fn module<'c>(
        &self,
        context: &'c Context,
        generator: &Generator,
        parts: &[Part],
    ) -> Result<LlvmModule<'c>> {
        let unit = Unit::new(context, self);
        generator.adopt(&unit.module);
        for part in parts {
            match part {
                Part::Code(engine, functions) => unit.define_code(*engine, functions.clone())?,
                Part::Exports => unit.define_exports()?,
            }
        }
        if cfg!(debug_assertions) {
            (unit.module.verify()).map_err(|error| anyhow!("{}", error.to_string()))?;
        }
        generator.optimise(&unit.module, passes(self.options.level))?;
        Ok(unit.module)
    }
}

/// The program without the runtime, as objects that are generated on all processors.
pub fn objects(program: &Module, data: &Data, options: &Options) -> Result<Vec<Vec<u8>>> {
    let (task, parts) = (Task::new(program, data, options), parts(program));
    let next = AtomicUsize::new(0);
    let work = || {
        let (generator, mut objects) = (generator(options)?, Vec::new());
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(part) = parts.get(index..=index) else {
                return anyhow::Ok(objects);
            };
            let context = Context::create();
            let module = task.module(&context, &generator, part)?;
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
    Ok(objects.into_iter().map(|(_, object)| object).collect())
}

/// The program and the runtime as one object, one file of assembly or one of LLVM IR.
pub fn unit(program: &Module, data: &Data, options: &Options, kind: Artifact) -> Result<Vec<u8>> {
    let (context, generator) = (Context::create(), generator(options)?);
    let module = Task::new(program, data, options).module(&context, &generator, &parts(program))?;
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

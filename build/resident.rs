//! Compiles the engines that run in mlcc's own process, for the system that mlcc is being built for, and has
//! Cargo link them into the library. `src/resident` runs the Krivine machine, and `src/need/profiling` the
//! engine of the profiling run.

use std::path::Path;
use std::{env, fs};

use anyhow::Result;
use inkwell::context::Context;
use inkwell::targets::FileType;

use crate::backend::llvm::input::CodegenInput;
use crate::backend::llvm::pipeline::{self, CodegenUnit};
use crate::base::target::Target;
use crate::ir;
use crate::krivine::{self, Variant};
use crate::need::{emit, sites::Sites};

/// The level of `-O`. The machine is compiled only once, so it gets the highest.
const LEVEL: u8 = 3;

/// Writes the object, and `resident.rs`, which describes its engines.
pub fn link(out: &Path) -> Result<()> {
    let target: Target = env::var("TARGET")?
        .replace("riscv64gc", "riscv64")
        .parse()?;
    let mut with_input = Sites::default();
    with_input.add_input(true);
    let [plain, fusing] = [Variant::Plain, Variant::Fusing].map(krivine::engine);
    let program = ir::Module {
        engines: vec![plain, fusing, emit::profiling_engine(&with_input).0.engine],
        ..ir::Module::default()
    };
    let code = |(number, engine): (usize, &ir::Engine)| CodegenUnit::Code {
        engine: number,
        functions: ir::FunctionId::new(0)..engine.functions.next_idx(),
    };
    let units = program.engines.iter().enumerate().map(code);
    let units = Vec::from_iter(units.chain([CodegenUnit::Exports]));
    let (generator, context) = (pipeline::library_generator(target)?, Context::create());
    // The data block is the fixed start of the profiling run's image. The other engines name no image.
    let module = CodegenInput::new(&program, &[0; 8 * emit::FIXED_WORDS], &[0; 3], target)
        .module(&context, &generator, &units, LEVEL)?;
    let object = out.join("resident.o");
    fs::write(&object, generator.emit(&module, FileType::Object)?)?;
    let descriptions = Vec::from_iter(program.engines.iter().enumerate().map(describe));
    fs::write(
        out.join("resident.rs"),
        format!("[{}]", descriptions.concat()),
    )?;
    Ok(cc::Build::new().object(object).try_compile("resident")?)
}

/// The Rust source of an engine's `LinkedEngine`.
fn describe((number, engine): (usize, &ir::Engine)) -> String {
    let bound = engine.largest_bound;
    let interacts = Vec::from_iter(engine.safepoints.iter().map(|it| it.rule.is_some()));
    format!(
        "LinkedEngine {{ number: {number}, heap: {}, stack: {}, tokens: {}, interacts: &{interacts:?} }},",
        bound.heap, bound.stack, bound.tokens
    )
}

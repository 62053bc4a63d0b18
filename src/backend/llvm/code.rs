//! From some of a program's code to an optimised LLVM module. `build.rs` includes this file too.

use std::ffi::CStr;
use std::ops::Range;
use std::sync::Once;

use anyhow::{Result, anyhow};
use inkwell::OptimizationLevel;
use inkwell::context::Context;
use inkwell::llvm_sys::support::LLVMParseCommandLineOptions;
use inkwell::module::Module;

use super::generator::Generator;
use super::task::Task;
use super::unit::Unit;
use crate::base::target::Target;
use crate::ir::Schedule;

/// The IR is lean already, so a few passes do what `default<O2>` would, in far less time. The fair
/// machine's tags leave arithmetic that is worth some more.
fn passes(level: u8, is_fair: bool) -> &'static str {
    match level {
        0 => "function(mem2reg)",
        2 if is_fair => {
            "function(mem2reg,early-cse,simplifycfg),cgscc(inline),\
             function(early-cse<memssa>,instcombine<no-verify-fixpoint>,simplifycfg,dse)"
        }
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
        // These passes take time, and find nothing to do in a rule.
        c"-disable-constant-hoisting",
        c"-disable-lsr",
        c"-enable-shrink-wrap=0",
    ];
    let options = options.map(CStr::as_ptr);
    // SAFETY: the array holds that many C strings, and no other thread is past this point.
    TUNE.call_once(|| unsafe {
        LLVMParseCommandLineOptions(options.len() as i32, options.as_ptr(), c"".as_ptr());
    });
}

/// What one object defines.
pub enum Part {
    /// Some functions of an engine. Its first part has its tables too.
    Code(usize, Range<usize>),
    /// What the runtime refers to.
    Exports,
}

/// `level` is as in `-O`.
pub fn generator(target: Target, cpu: Option<&str>, level: u8) -> Result<Generator> {
    tune();
    let level = match level {
        0 => OptimizationLevel::None,
        1 => OptimizationLevel::Less,
        2 => OptimizationLevel::Default,
        _ => OptimizationLevel::Aggressive,
    };
    Generator::new(target, cpu, level)
}

impl Task<'_> {
    pub fn module<'c>(
        &self,
        context: &'c Context,
        generator: &Generator,
        parts: &[Part],
        level: u8,
    ) -> Result<Module<'c>> {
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
        let is_fair = (self.program.engines.iter()).any(|engine| engine.schedule == Schedule::Fair);
        generator.optimise(&unit.module, passes(level, is_fair))?;
        Ok(unit.module)
    }
}

//! The runtime and the rivals of `auto`, as `build.rs` compiled them for each target.

use crate::base::target::Target;
use crate::ir::Engine;

pub struct Runtime {
    pub object: &'static [u8],
    pub bitcode: &'static [u8],
    pub rivals: &'static [Rival],
    /// The processors that LLVM knows for the target, one a line.
    pub cpus: &'static str,
}

/// An object with the code of an algorithm, as the engine of some number.
pub struct Rival {
    algorithm: &'static str,
    number: usize,
    /// The size of each tag's cell, which is all of the code that depends on the first nets.
    sizes: &'static [u64],
    pub object: &'static [u8],
}

impl Rival {
    pub fn is(&self, engine: &Engine, number: usize) -> bool {
        let sizes = engine.shapes.iter().map(|shape| &shape.size);
        (self.algorithm, self.number) == (&engine.algorithm, number) && sizes.eq(self.sizes)
    }
}

static RUNTIMES: [Runtime; Target::ALL.len()] = include!(concat!(env!("OUT_DIR"), "/runtimes.rs"));

impl Runtime {
    pub fn of(target: Target) -> &'static Self {
        let index = Target::ALL.iter().position(|&known| known == target);
        &RUNTIMES[index.expect("every target is listed")]
    }
}

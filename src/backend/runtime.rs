//! The runtime, as `build.rs` compiled it for each target.

use crate::base::target::Target;

pub struct Runtime {
    pub object: &'static [u8],
    pub bitcode: &'static [u8],
    /// The processors that LLVM knows for the target, one a line.
    pub cpus: &'static str,
}

static RUNTIMES: [Runtime; Target::ALL.len()] = include!(concat!(env!("OUT_DIR"), "/runtimes.rs"));

impl Runtime {
    pub fn of(target: Target) -> &'static Self {
        let index = Target::ALL.iter().position(|&known| known == target);
        &RUNTIMES[index.expect("every target is listed")]
    }
}

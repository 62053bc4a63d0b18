//! The runtime that is linked into every executable. It gives the engines room and time, and prints
//! what they produce. It holds no evaluator.
//!
//! `build.rs` compiles it once to bitcode, and from that to an object for each target.

#![cfg(not(test))]
#![no_std]

mod array;
mod builtins;
pub mod contract;
mod engine;
mod eta;
mod failure;
mod heap;
mod input;
mod interface;
mod memory;
mod message;
mod options;
mod os;
mod output;
mod program;
mod progress;
mod queue;
mod race;
mod readback;
mod result;
mod signals;
mod stats;

use core::ops::Deref;

use contract::status::Status;
use failure::Failure;

/// Lets a static hold cells.
struct Global<T>(T);

// SAFETY: an executable has one thread and handles no signals.
unsafe impl<T> Sync for Global<T> {}

impl<T> Deref for Global<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

/// Runs every job. The layer for each operating system comes here from its entry point.
fn main(arguments: &mut dyn Iterator<Item = &'static [u8]>) -> ! {
    let options = options::parse(arguments);
    memory::set_limit(options.max_memory);
    if options.counts() {
        stats::open(options.stats);
    }
    let mut race = race::Race::new(&options);
    for job in program::get().jobs.get() {
        race.run(job);
    }
    output::flush();
    stats::report();
    os::exit(Status::Done)
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    Failure::Internal.exit()
}

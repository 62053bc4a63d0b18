//! Runs generated code in batches, gives it room, and counts what it does.

mod collector;
mod heap;
mod image;
mod instance;
pub mod ledger;
mod meter;
mod queue;

pub use instance::Engine;
pub use meter::Metering;

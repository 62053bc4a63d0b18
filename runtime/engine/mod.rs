//! Runs generated code in batches, gives it room, and counts what it does.

mod collector;
mod fair;
mod heap;
mod image;
mod instance;
pub mod ledger;
mod meter;
mod pool;
mod queue;
mod sweeper;
mod tasks;
mod worker;

pub use instance::Engine;
pub use meter::Metering;
pub use pool::Pool;
pub use tasks::Tasks;
pub use worker::{Gift, Halt, Taken, Worker};

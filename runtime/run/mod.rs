//! A run from its entry point to its exit. Only this module decides what follows from a failure.

mod board;
mod driver;
mod ending;
mod entrant;
mod entry;
mod equals;
mod options;
mod outlet;
mod scout;
mod shares;
mod statistics;
mod team;
mod values;
mod writer;

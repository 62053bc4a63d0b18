//! A run from its entry point to its exit. Only this module decides what follows from a failure.

mod driver;
mod ending;
mod entry;
mod lineup;
mod options;
mod race;
mod statistics;
mod values;

//! Every algorithm, in real executables, against the reference normaliser and published results.

#[path = "../common/mod.rs"]
pub mod common;
#[path = "../../bench/workloads.rs"]
mod workloads;

mod certificate;
mod collector;
mod counts;
mod normal_forms;
mod race;
mod rules;
mod scale;
mod sets;

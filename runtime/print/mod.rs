//! Takes results to standard output, whether they are tokens, read-back terms or nets.

pub mod comparison;
pub mod consumer;
pub mod cut;
mod eta;
mod named;
pub mod net;
pub mod readback;
mod signals;

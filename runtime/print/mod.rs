//! Takes results to standard output, whether they are tokens, read-back terms or nets.

pub mod consumer;
mod eta;
pub mod interface;
pub mod readback;
mod signals;

//! Takes results to standard output, whether they are tokens, read-back terms or nets.

pub mod consumer;
mod eta;
pub mod net;
pub mod readback;
mod signals;

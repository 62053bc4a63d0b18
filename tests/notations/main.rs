//! Terms as people write them: each is read as it was meant, or gets a message.

#[path = "../common/mod.rs"]
pub mod common;

mod misread;
mod random;
mod reading;
mod typed;

//! Turns results into text on standard output.
//!
//! The result of a term is a stream of tokens. `pipeline` takes that through the stages that the options
//! ask for:
//!
//! ```text
//!                     ┌─▶ eta ─▶ named ─▶ the contract's printer     a term
//! an engine's tokens ─┼─▶ io_decoder                                 the output of `--io`
//!                     └─▶ comparison                                 `--equals`, which has no pipeline
//! ```
//!
//! An engine of the fair machine builds its whole result on the heap instead. `readback` turns that into
//! tokens, and `depth` applies `--depth` to them. If the result is a net, `net` prints it.
//!
//! A token's **offset** is the number of tokens before it in its result. Rivals produce the same tokens, so
//! the offset tells which tokens of a batch have been seen already.

pub mod comparison;
pub mod depth;
mod eta;
mod io_decoder;
mod named;
pub mod net;
pub mod pipeline;
pub mod readback;

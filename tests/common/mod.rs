//! What the integration tests share. It has no code in common with mlcc.
//!
//! A test file says `pub mod common;`, so that the helpers it leaves unused are not dead code.

pub mod browser;
mod case;
pub mod corpus;
pub mod folder;
pub mod generate;
pub mod nets;
pub mod notation;
pub mod process;
pub mod programs;
pub mod reference;
pub mod relay;
pub mod shapes;

pub use case::Case;

/// The algorithms that are one engine each.
pub const ALGORITHMS: [&str; 7] = [
    "need",
    "paper",
    "closed",
    "abstract",
    "optimal",
    "standard",
    "lambdascope",
];

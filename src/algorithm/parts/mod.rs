//! Optimal sharing for the certified parts of a term that has no certificate.
//!
//! A part is a closed subterm, with a variable of its own for each **hole**: a free variable, or a
//! closed subterm that can have no certificate. The part is then the abstraction of those variables,
//! applied to the holes. If that abstraction is certified, `abstract` gives its normal form, and to put
//! a term's normal form in its place changes no result.

mod find;
mod rest;

pub use find::{Finder, Part};
pub use rest::Rest;

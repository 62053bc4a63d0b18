//! The agents of a term. A site is a block with its variables numbered; blocks of one shape share
//! a site, and so share their agent and its rule.

mod blocks;
pub mod notation;
mod numbering;
mod rule;
mod site;

pub use blocks::Blocks;
pub use rule::Action;
pub use site::{Agent, Build, ConstantId, Constructor, InputParts, Operand, Site, SiteId, Sites};

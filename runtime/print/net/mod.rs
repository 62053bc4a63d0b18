//! Prints the nets of the fair machine: at their end, in answer to commands, and in a trace.

mod cells;
pub mod census;
mod equations;
mod notation;
mod picture;
mod ports;
mod terms;
pub mod transcript;

pub use cells::{Cells, Out, decimal, shape};
pub use ports::Ports;

use crate::base::memory::Refusal;
use crate::base::message::Piece;
use crate::base::program::Pair;
use crate::contract::abi::State;
use crate::contract::picture::HEADER;
use equations::Walk;
use notation::Notation;
use picture::Picture;

/// What `--trace` shows of each interaction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trace {
    Rules,
    Nets,
    Dot,
}

/// Prints a net that has no active pair left, and takes it apart. If the engine tracks its wires, the
/// `state` leads to any vicious circles. It cannot be tried again after a refusal.
pub fn print(mut cells: Cells, ports: &[Pair], state: Option<&State>) -> Result<(), Refusal> {
    transcript::write(|out| {
        let mut notation = Notation::new(out, false);
        Walk::new(&mut cells, ports).all(&mut core::iter::empty(), state, &mut notation)
    })
}

/// Writes a net to standard error, and leaves it as it is. The first of the `links` is the active pair
/// of the rule that is `next`, if one is.
pub fn trace(
    cells: Cells,
    ports: &[Pair],
    state: Option<&State>,
    links: &mut dyn Iterator<Item = Pair>,
    (style, next): (Trace, Option<&str>),
) -> Result<(), Refusal> {
    let mut cells = cells.borrowed();
    let mut walk = Walk::new(&mut cells, ports);
    let mut out = |bytes: &[u8]| bytes.say();
    if style == Trace::Dot {
        HEADER.say();
        walk.all(links, state, &mut Picture::new(&mut out, next))?;
        "}\n".say();
    } else {
        let mut notation = Notation::new(&mut out, true);
        notation.heading(next);
        walk.all(links, state, &mut notation)?;
        "\n".say();
    }
    Ok(())
}

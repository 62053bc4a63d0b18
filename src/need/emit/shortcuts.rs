//! Shortcuts that native code writes into the heap, so that later readers of a cell have less far to go. Each
//! replaces what a port holds by something with the same normal form.
//!
//! ```text
//! bypass           pair ─▶ indirection ─▶ value       becomes   pair ─▶ value
//! path halving     not ─▶ not ─▶ not ─▶ p             becomes   not ─▶ p
//! ```
//!
//! An *indirection* is an evaluated thunk. A tracing collector would take those out as it copies, but reference
//! counting never revisits a cell. `not` is a [swap](crate::need::sites::Site::is_swap), such as `[p] x, y: p y x`.
//!
//! Both apply only to the first live-in of a path, whose agent is known. `b` is the builder of the step being
//! written.

use super::cells::{Cells, kind_of};
use super::common::CommonSteps;
use super::primitives::retain;
use crate::ir::{Builder, Expr, Hint};
use crate::need::specialise::{ResidualPath, SlotOrigin};

/// If the port at the address `place` holds an indirection, replaces that by its value. `port` is the variable that
/// the port has been loaded into, and is kept up to date.
fn bypass(b: &mut Builder, common: CommonSteps, cells: &Cells, place: &Expr, port: &Expr) {
    let is_indirection = kind_of(&b.load(port)).equals(cells.indirection);
    b.when(is_indirection, Hint::Unlikely, |b| {
        b.call(common.bypass, std::slice::from_ref(place));
        let value = b.load(place);
        b.set(port, value);
    });
}

/// Bypasses any indirection in `slot`, if that is a port of the path's first live-in and the profile says that this
/// cell is mostly shared. `values` has each slot's variable.
pub fn bypass_port(
    b: &mut Builder,
    common: CommonSteps,
    cells: &Cells,
    path: &ResidualPath,
    values: &[Expr],
    slot: usize,
) {
    let slots = &path.config.slots;
    // Another opened cell of the same agent may be the same cell. Its slot would keep a freed indirection.
    let may_alias = |origin: &SlotOrigin| matches!(*origin, SlotOrigin::Port(cell @ 1.., _) if slots[cell].known == slots[0].known);
    if let (SlotOrigin::Port(0, index), None, Some(agent)) =
        (&slots[slot].origin, slots[slot].known, slots[0].known)
        && path.unique == Some(Hint::Unlikely)
        && !slots.iter().any(|other| may_alias(&other.origin))
    {
        let place = values[0].word(cells.shape(agent).first_port() + index);
        bypass(b, common, cells, &place, &values[slot]);
    }
}

/// Path halving, as in union-find, if the path runs the rule of a swap. Where the swap's port leads to two more of
/// its kind, the port is made to skip both. A truth value that has been negated n times would otherwise take n
/// steps at every test. This must come before the path loads any port.
pub fn halve_swaps(
    b: &mut Builder,
    common: CommonSteps,
    cells: &Cells,
    path: &ResidualPath,
    live_ins: &[Expr],
) {
    let slots = &path.config.slots;
    let Some(agent) = slots.first().and_then(|slot| slot.known) else {
        return;
    };
    let is_opened = slots
        .iter()
        .any(|slot| slot.origin == SlotOrigin::Port(0, 0));
    if !is_opened || agent.taken > 0 || !cells.sites.sites[agent.site].is_swap() {
        return;
    }
    let (kind, first) = (cells.kind(agent), cells.shape(agent).first_port());
    // If the port at the address `place` leads to a swap of this kind, calls `then` with the address of its port.
    let if_swap = |b: &mut Builder, place: &Expr, then: &dyn Fn(&mut Builder, &Expr)| {
        let cell = b.load(place);
        bypass(b, common, cells, place, &cell);
        let is_swap = kind_of(&b.load(&cell)).equals(kind);
        b.when(is_swap, Hint::Unlikely, |b| then(b, &cell.word(first)));
    };
    let place = live_ins[0].word(first);
    if_swap(b, &place, &|b, second| {
        if_swap(b, second, &|b, third| {
            let (skipped, target) = (b.load(&place), b.load(third));
            retain(b, &target, 1);
            b.store(&place, target);
            common.release(b, &skipped);
        });
    });
}

//! Strictness analysis, and a like analysis of which slots may be called. The first lets the specialiser
//! evaluate a thunk before a call, instead of building it. The second says where knowing an input's agent is
//! of use.
//!
//! ```text
//! site     f, x, y: let t = thunk(x y) in f t
//! strict   f           the rule is sure to force it
//! called   f, x        x is called only if t is forced
//! ```
//!
//! The site is λf.λx.λy. f (x y). Its *slots* are its variables: `f`, `x`, `y` and `t`. Its *head* is the
//! function of its call, here `f`.
//!
//! Both sets are computed from the empty set upwards, for a fixed number of rounds. A set may thus be too
//! small, which costs only speed.

use index_vec::IndexVec;

use crate::need::sites::{Build, Operand, Site, SiteId, Sites};

/// How many times each site is analysed. A site mostly comes after those that it calls, so the first round
/// finds most; the others are for recursion. A round guess.
const ROUNDS: usize = 3;

/// The results of both analyses. A set of slots is a bitmap, in which bit n stands for slot n.
pub struct SlotUsage {
    /// For each site, the slots that its rule is sure to force.
    strict: IndexVec<SiteId, u128>,
    /// For each site, the slots that its rule may call, or the rule of something that it builds may.
    called: IndexVec<SiteId, u128>,
}

impl SlotUsage {
    /// Analyses only the sites in `analysed`. The sets of all others stay empty.
    pub fn new(sites: &Sites, analysed: &[SiteId]) -> Self {
        let mut usage = Self {
            strict: sites.sites.each(0),
            called: sites.sites.each(0),
        };
        for &id in analysed.iter().cycle().take(ROUNDS * analysed.len()) {
            let site = &sites.sites[id];
            usage.strict[id] = transfer(&usage.strict, sites, site, |inner, demanded| {
                inner.arity == 0 && demanded
            });
            usage.called[id] = transfer(&usage.called, sites, site, |_, _| true);
        }
        usage
    }

    pub fn is_strict(&self, site: SiteId, slot: usize) -> bool {
        self.strict[site] >> slot & 1 == 1
    }

    pub fn is_called(&self, site: SiteId, slot: usize) -> bool {
        self.called[site] >> slot & 1 == 1
    }
}

/// One site's set, given the `sets` of the other sites so far. The set has the site's head. If the head is a
/// known function, the set has each operand that fills a slot in that function's set. Likewise, for each
/// closure or thunk that the site builds and that `counts`, the set has each capture that fills a slot in the
/// closure's set. `counts` gets the closure's site, and whether the closure's own slot is in the set.
fn transfer(
    sets: &IndexVec<SiteId, u128>,
    sites: &Sites,
    site: &Site,
    counts: impl Fn(&Site, bool) -> bool,
) -> u128 {
    let bit = |operand: Operand| operand.slot().map_or(0, |slot| 1 << slot);
    // `operands` fill the callee's slots from `first` on. Gives the set of the operands that fill a slot in
    // the callee's set.
    let used_by = |callee: SiteId, operands: &[Operand], first: usize| {
        let passed = (first..).zip(operands);
        let used = passed.filter(|(slot, _)| sets[callee] >> slot & 1 == 1);
        used.fold(0, |all, (_, &operand)| all | bit(operand))
    };
    let mut set = bit(site.head);
    // The head's site if that is known, with any captures that this site gives it.
    let known = match (
        site.head,
        site.head.slot().and_then(|slot| site.build(slot)),
    ) {
        (Operand::Constant(id), _) => Some((sites.constants[id].site, &[][..])),
        (_, Some(Build::Closure(id, captures))) => Some((*id, &captures[..])),
        _ => site.callee.map(|id| (id, &[][..])),
    };
    if let Some((id, captures)) = known
        && let Some(args) = site.args.get(..sites.sites[id].arity)
    {
        set |= used_by(id, args, sites.sites[id].captures) | used_by(id, captures, 0);
    }
    // The last build goes first, because it may add earlier builds to the set.
    for slot in (site.first_built()..site.slots()).rev() {
        if let Some(Build::Closure(id, captures)) = site.build(slot)
            && counts(&sites.sites[*id], set >> slot & 1 == 1)
        {
            set |= used_by(*id, captures, 0);
        }
    }
    set
}

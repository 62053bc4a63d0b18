//! What a site's rule does with its slots, as sets of bits.

use index_vec::IndexVec;

use crate::need::sites::{Build, Operand, Site, SiteId, Sites};

pub struct Usage {
    /// For each site, the slots that its body is sure to evaluate.
    strict: IndexVec<SiteId, u128>,
    /// For each site, the slots that its body, or that of something it builds, may call.
    called: IndexVec<SiteId, u128>,
}

impl Usage {
    /// Looks only at the sites `chosen`, and knows nothing of the others.
    pub fn new(sites: &Sites, chosen: &[SiteId]) -> Self {
        let mut usage = Self {
            strict: sites.sites.each(0),
            called: sites.sites.each(0),
        };
        // Sites mostly follow those that they call; the further rounds are for recursion.
        for &id in chosen.iter().cycle().take(3 * chosen.len()) {
            let site = &sites.sites[id];
            usage.strict[id] = follow(&usage.strict, sites, site, |inner, demanded| {
                inner.arity == 0 && demanded
            });
            usage.called[id] = follow(&usage.called, sites, site, |_, _| true);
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

/// The head of a site, and the slots that go where `sets` has a bit: to a known callee, or to a
/// closure that `counts`, given whether that is in the set itself.
fn follow(
    sets: &IndexVec<SiteId, u128>,
    sites: &Sites,
    site: &Site,
    counts: impl Fn(&Site, bool) -> bool,
) -> u128 {
    let bit = |operand: Operand| operand.slot().map_or(0, |slot| 1 << slot);
    let of = |callee: SiteId, operands: &[Operand], first: usize| {
        let chosen = (first..).zip(operands);
        let chosen = chosen.filter(|(slot, _)| sets[callee] >> slot & 1 == 1);
        chosen.fold(0, |all, (_, &operand)| all | bit(operand))
    };
    let mut set = bit(site.head);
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
        set |= of(id, args, sites.sites[id].captures) | of(id, captures, 0);
    }
    for slot in (site.first_built()..site.slots()).rev() {
        if let Some(Build::Closure(id, captures)) = site.build(slot)
            && counts(&sites.sites[*id], set >> slot & 1 == 1)
        {
            set |= of(*id, captures, 0);
        }
    }
    set
}

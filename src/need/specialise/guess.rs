//! The static heuristic that chooses sites for native code where there is no profile. It assumes that
//! constructors (such as pairs and booleans) and the sites inside recursions run often, and that top-level
//! thunks run once.

use index_vec::IndexVec;

use crate::need::sites::{Build, Site, SiteId, Sites};

/// A rough count of the IR statements for one unit of a site's size. A site is one unit, and has another for
/// each parameter and for each thing that its rule builds.
pub const UNIT_COST: usize = 60;

/// About how many IR statements the code of a site has.
fn cost(site: &Site) -> usize {
    UNIT_COST * (1 + site.arity + site.builds.len())
}

/// Whether the code of every site together fits in `budget` statements.
pub fn fits(sites: &Sites, budget: usize) -> bool {
    let costs = sites.sites.ids().map(|id| cost(&sites.sites[id]));
    costs.sum::<usize>() <= budget
}

/// Chooses as many of the `eligible` sites as fit in `budget` statements: first the constructors, then the
/// sites within recursions, and then any others. If not all sites fit, those that run only once are left out.
/// `eligible` and the result have a flag for each site.
pub fn guess(
    sites: &Sites,
    mut eligible: IndexVec<SiteId, bool>,
    mut budget: usize,
) -> IndexVec<SiteId, bool> {
    if !fits(sites, budget) {
        (run_once(sites).into_iter()).for_each(|id| eligible[id] = false);
    }
    let constructors = sites
        .sites
        .ids()
        .filter(|&id| sites.sites[id].constructor().is_some());
    let by_heat = constructors
        .chain(sites.looping.iter().copied())
        .chain(sites.sites.ids());
    let mut chosen = sites.sites.each(false);
    for id in by_heat {
        let cost = cost(&sites.sites[id]);
        if std::mem::take(&mut eligible[id]) && cost <= budget {
            chosen[id] = true;
            budget -= cost;
        }
    }
    chosen
}

/// The thunks that run at most once: each term's root thunk, and each thunk that is built only in one place,
/// by a thunk that runs at most once.
fn run_once(sites: &Sites) -> Vec<SiteId> {
    let built = |id: SiteId| {
        sites.sites[id]
            .builds
            .iter()
            .filter_map(|build| match build {
                Build::Closure(site, _) => Some(*site),
                _ => None,
            })
    };
    let mut builders = sites.sites.each(0);
    sites
        .sites
        .ids()
        .flat_map(built)
        .for_each(|id| builders[id] += 1);
    let mut once: Vec<SiteId> = sites
        .roots
        .iter()
        .copied()
        .filter(|&id| builders[id] == 0)
        .collect();
    once.sort_unstable();
    once.dedup();
    let mut next = 0;
    while let Some(&id) = once.get(next) {
        once.extend(
            built(id).filter(|&inner| builders[inner] == 1 && sites.sites[inner].arity == 0),
        );
        next += 1;
    }
    once
}

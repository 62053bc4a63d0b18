//! Which sites get code of their own. The back end's time goes with the amount of code, so a large
//! term gets a fixed amount, and tables for the rest.

use super::cells::KINDS;
use super::sites::{Build, Site, SiteId, Sites};

/// How `need` carries out rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Tier {
    /// Code for every rule, however long that takes to compile
    Native,
    /// Tables for every rule: slower to run, quick to compile
    Table,
}

/// The code that a source of so many nodes gets, in the units of [`cost`]. A program of ordinary size
/// fits whole. A large one must compile quickly, and would have most of its rules in tables anyway.
fn budget(nodes: usize) -> usize {
    (4_000_000 / nodes.max(1)).clamp(350, 1500)
}

/// About how many functions a site's rule is.
fn cost(site: &Site) -> usize {
    1 + site.arity + site.builds.len()
}

/// For each site, whether it is native.
pub fn choose(sites: &Sites, tier: Option<Tier>, level: u8, nodes: usize) -> Vec<bool> {
    let count = sites.sites.len();
    let mut budget = match (tier, level) {
        (Some(Tier::Table), _) => 0,
        // A site has fewer kinds than its cost, and a few kinds are fixed.
        (Some(Tier::Native), _) => KINDS as usize - 16,
        (None, 3..) => 20 * budget(nodes),
        (None, _) => budget(nodes),
    };
    let total: usize = (0..count).map(|id| cost(&sites.sites[id])).sum();
    let mut eligible: Vec<bool> = (0..count)
        .map(|id| !sites.sites[id].has_environment())
        .collect();
    if total > budget && tier.is_none() {
        run_once(sites)
            .into_iter()
            .for_each(|id| eligible[id] = false);
    }

    let constructors = (0..count).filter(|&id| sites.sites[id].constructor().is_some());
    let by_heat = constructors
        .chain(sites.looping.iter().copied())
        .chain(0..count);
    let mut native = vec![false; count];
    for id in by_heat {
        let cost = cost(&sites.sites[id]);
        if eligible[id] && !native[id] && cost <= budget {
            native[id] = true;
            budget -= cost;
        }
    }
    native
}

/// The delayed applications that stand under no abstraction, and nowhere else.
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
    let mut builders = vec![0; sites.sites.len()];
    (0..builders.len())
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

//! The sequence that `random` draws from, and which agents may yet draw from it.
//!
//! It is that of the GNU C library's `rand` with no seed: each number is the sum of those 3 and 31
//! before it. So a program in Inpla's language gets the numbers that it gets there.

use index_vec::{IndexVec, index_vec};

use crate::contract::abi::net::DRAWERS;
use crate::ir::{Builder, Expr, Image, Word};
use crate::net::system::{Net, Rule, System};
use crate::net::{AgentId, Operation};

/// The offset in the image of the next number's place in the sequence. The latest numbers follow.
const PLACE: u64 = 8 * (DRAWERS + 1);
const KEPT: usize = 32;
/// How many numbers come before the first that is drawn.
const SKIPPED: usize = 344;

pub fn draws(rule: &Rule) -> bool {
    let mut exprs = rule.expressions();
    exprs.any(|expr| expr.has(&|operation| operation == Operation::Random))
}

/// Adds the generator to an image that ends with [`DRAWERS`].
pub fn place(image: &mut Image) {
    let mut latest = [1_u32; KEPT];
    for place in 1..SKIPPED {
        let before = |distance: usize| latest[(place - distance) % KEPT];
        latest[place % KEPT] = match place {
            ..31 => (u64::from(before(1)) * 16807 % 0x7fff_ffff) as u32,
            31..34 => before(31),
            _ => before(31).wrapping_add(before(3)),
        };
    }
    let words = [SKIPPED as u64].into_iter().chain(latest.map(u64::from));
    let offset = image.append(words.map(Word::Plain));
    debug_assert_eq!(offset, PLACE);
}

/// The next number, which is under 2³¹.
pub fn draw(b: &mut Builder) -> Expr {
    let place = b.load(Expr::Image(PLACE));
    let slot =
        |distance: u64| Expr::Image(PLACE + 8).index((&place - distance) & (KEPT as u64 - 1));
    let sum = (b.load(slot(31)) + b.load(slot(3))) & u64::from(u32::MAX);
    let sum = b.copy(sum);
    b.store(slot(0), &sum);
    b.store(Expr::Image(PLACE), &place + 1);
    sum >> 1
}

/// Agents such that, in a net with none of them, no number will ever be drawn.
///
/// While a net has only one, each draw is caused by the one before, so the draws fall the same way in
/// every order of reduction. A shared engine gives up on a net that gets a second.
pub struct Drawers(IndexVec<AgentId, bool>);

impl Drawers {
    /// A rule that draws, or that makes a drawer, must have one for a side. Where it has none yet, it
    /// gets the side that is made less often, which is the likelier to vanish soon.
    pub fn new(system: &System) -> Self {
        let mut makers: IndexVec<AgentId, _> = index_vec![Vec::new(); system.agents.len()];
        for rule in &system.rules {
            let body = &rule.body;
            (body.node_ids()).for_each(|node| makers[body.agent(node)].push(rule));
        }
        let mut drawers: IndexVec<AgentId, _> = index_vec![false; system.agents.len()];
        let mut pending: Vec<&Rule> = system.rules.iter().filter(|rule| draws(rule)).collect();
        while let Some(rule) = pending.pop() {
            let [left, right] = rule.agents();
            if !drawers[left] && !drawers[right] {
                let is_bare = |agent: AgentId| system.agents[agent].arity == 0;
                let rank = |agent| (is_bare(agent), makers[agent].len());
                let side = std::cmp::min_by_key(left, right, |&agent| rank(agent));
                drawers[side] = true;
                pending.extend(&makers[side]);
            }
        }
        Self(drawers)
    }

    pub fn contains(&self, agent: AgentId) -> bool {
        self.0[agent]
    }

    pub fn count(&self, net: &Net) -> u64 {
        let nodes = net.node_ids().filter(|&node| self.0[net.agent(node)]);
        nodes.count() as u64
    }

    /// What a rule adds to their number, wrapping.
    pub fn change(&self, rule: &Rule) -> u64 {
        let consumed = rule.agents().map(|agent| u64::from(self.0[agent]));
        (self.count(&rule.body)).wrapping_sub(consumed.iter().sum())
    }
}

//! The rule language's `random`: its generator, and the analysis of which agents may yet draw from it.
//!
//! The generator is the GNU C library's `rand` with no seed, so a program in Inpla's language gets the
//! numbers that it gets in Inpla. It is a lagged Fibonacci generator: each number is the sum of those 3 and
//! 31 places before it. Its state lies in the engine's image.

use index_vec::{IndexVec, index_vec};

use crate::contract::abi::net::DRAWERS;
use crate::ir::{Builder, Expr, Image, Word};
use crate::net::system::{Net, Rule, System};
use crate::net::{AgentId, Operation};

/// The byte offset of the generator's state in the image, just after the word at the index [`DRAWERS`]. The
/// state is the position of the next number in the sequence, and then the ring of the latest numbers.
const STATE: u64 = 8 * (DRAWERS + 1);
/// How many places back the two numbers lie that are added. The C library fixes both.
const SHORT_LAG: usize = 3;
const LONG_LAG: usize = 31;
/// How many numbers are kept: the next power of two above the long lag, so that a mask finds each.
const RING: usize = 32;
/// The position of the first number that is drawn. The C library seeds 34 numbers and discards 310.
const SKIPPED: usize = 344;
/// The multiplier and the modulus of the Lehmer generator with which the C library seeds the sequence.
const SEED_MULTIPLIER: u64 = 16807;
const SEED_MODULUS: u64 = (1 << 31) - 1;

/// Whether a rule calls `random`.
pub fn draws(rule: &Rule) -> bool {
    let mut exprs = rule.expressions();
    exprs.any(|expr| expr.has(&|operation| operation == Operation::Random))
}

/// Adds the generator's first state to an image whose last word so far is [`DRAWERS`].
pub fn add_generator(image: &mut Image) {
    let mut latest = [1_u32; RING];
    for position in 1..SKIPPED {
        let before = |distance: usize| latest[(position - distance) % RING];
        latest[position % RING] = match position {
            ..LONG_LAG => (u64::from(before(1)) * SEED_MULTIPLIER % SEED_MODULUS) as u32,
            _ if position < LONG_LAG + SHORT_LAG => before(LONG_LAG),
            _ => before(LONG_LAG).wrapping_add(before(SHORT_LAG)),
        };
    }
    let words = [SKIPPED as u64].into_iter().chain(latest.map(u64::from));
    let offset = image.append(words.map(Word::Plain));
    debug_assert_eq!(offset, STATE);
}

/// Draws the next number, which is under 2³¹.
pub fn draw(b: &mut Builder) -> Expr {
    let position = b.load(Expr::Image(STATE));
    let slot =
        |distance: u64| Expr::Image(STATE + 8).index((&position - distance) & (RING as u64 - 1));
    let sum =
        (b.load(slot(LONG_LAG as u64)) + b.load(slot(SHORT_LAG as u64))) & u64::from(u32::MAX);
    let sum = b.copy(sum);
    b.store(slot(0), &sum);
    b.store(Expr::Image(STATE), &position + 1);
    sum >> 1
}

/// The **drawers**: a set of agents such that a net with none of them will never draw a number.
///
/// While a net has only one drawer, each draw is caused by the one before, so the draws fall the same way
/// in every order of reduction. A shared engine counts the drawers, and hands the run over to the ordered
/// engine if there are ever two.
/// The vector says for each agent whether it is a drawer.
pub struct Drawers(IndexVec<AgentId, bool>);

impl Drawers {
    /// Finds the set as a fixed point. A rule that draws, or whose body has a drawer, must consume a drawer.
    /// If neither of its two agents is one yet, an agent with ports is preferred, and then the agent that
    /// rules make less often, as that is the likelier to vanish from the net soon.
    pub fn new(system: &System) -> Self {
        // For each agent, the rules whose bodies have a node of it.
        let mut makers: IndexVec<AgentId, _> = index_vec![Vec::new(); system.agents.len()];
        for rule in &system.rules {
            let body = &rule.body;
            (body.node_ids()).for_each(|node| makers[body.agent(node)].push(rule));
        }
        let mut drawers: IndexVec<AgentId, _> = index_vec![false; system.agents.len()];
        let mut worklist: Vec<&Rule> = system.rules.iter().filter(|rule| draws(rule)).collect();
        while let Some(rule) = worklist.pop() {
            let [left, right] = rule.agents();
            if !drawers[left] && !drawers[right] {
                let is_bare = |agent: AgentId| system.agents[agent].arity == 0;
                let rank = |agent| (is_bare(agent), makers[agent].len());
                let side = std::cmp::min_by_key(left, right, |&agent| rank(agent));
                drawers[side] = true;
                worklist.extend(&makers[side]);
            }
        }
        Self(drawers)
    }

    pub fn contains(&self, agent: AgentId) -> bool {
        self.0[agent]
    }

    /// How many nodes of a net are drawers.
    pub fn count(&self, net: &Net) -> u64 {
        let nodes = net.node_ids().filter(|&node| self.0[net.agent(node)]);
        nodes.count() as u64
    }

    /// What a rule adds to the number of drawers, in two's complement.
    pub fn change(&self, rule: &Rule) -> u64 {
        let consumed = rule.agents().map(|agent| u64::from(self.0[agent]));
        (self.count(&rule.body)).wrapping_sub(consumed.iter().sum())
    }
}

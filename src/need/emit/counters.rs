//! The counts of a rehearsal: the steps that keep them, and how the compiler reads them.
//!
//! They are a hash table in the image. An entry's first word is a [`Context`], with `outer` in the
//! upper half. Its second has the count in the lower half, and above that, from the lowest bit:
//!
//! | bits | field |
//! |--:|---|
//! | 1 | whether the agent's rule ran, or else the agent was the head of a call |
//! | 1 | whether it had one owner |
//! | 4 | its kind, in an engine that has only tables |
//! | 26 | its site plus 1, or 0 if it has none |

use std::ops::Range;

use super::cells::{ATOM, Cells, TABLE_FUNCTION, has_one_owner, kind_of};
use super::shared::{Shared, follow, give};
use crate::ir::{Assembler, Builder, Expr, FunctionId, Hint, Safepoint, Word};
use crate::need::limits::MAX_ARITY;
use crate::need::plan::{Context, Head, Observation, Profile};
use crate::need::sites::{Agent, Site, SiteId, Sites};

const HALF: u64 = 32;
const LOWER: u64 = (1 << HALF) - 1;
const SITE_SHIFT: u64 = 6;
/// The most sites that a program may have to be rehearsed.
pub const MAX_SITES: usize = (1 << (HALF - SITE_SHIFT)) - 1;
const MAX_ENTRIES: usize = 1 << 19;
/// How many entries are tried for one count, before it is dropped.
const PROBES: u64 = 32;

/// The kinds that follow those of the abstractions, where no site has its own.
const INDIRECTION: u64 = TABLE_FUNCTION + MAX_ARITY as u64;
const THUNK: u64 = INDIRECTION + 2;

pub struct Counters {
    /// The offsets of the entries.
    pub place: Range<u64>,
    /// The address of the context of the call in hand.
    context: Expr,
    count: FunctionId,
    /// The step that evaluates the head of a call, whose arguments are on the stack.
    pub observe: FunctionId,
}

/// The word that follows the address of a site's table.
pub fn label(id: SiteId, site: &Site) -> Word {
    Word::Plain(u64::from(id.raw()) | u64::from(site.relays()) << HALF)
}

fn load_label(b: &mut Builder, agent: &Expr) -> Expr {
    let holder = b.load(agent.word(1));
    b.load(holder.word(2))
}

fn describe(header: &Expr, site: Expr) -> Expr {
    site << SITE_SHIFT | kind_of(header) << 2 | has_one_owner(header) << 1
}

impl Counters {
    pub fn new(assembler: &mut Assembler, shared: Shared, cells: &Cells) -> Self {
        assert_eq!((cells.indirection, cells.table_thunk), (INDIRECTION, THUNK));
        let entries = (8 * cells.sites.sites.len()).clamp(1 << 11, MAX_ENTRIES);
        let entries = entries.next_power_of_two();
        let image = &mut assembler.image;
        let context = Expr::Image(image.append([Word::Plain(0)]));
        let words = 2 * (entries + PROBES as usize);
        let start = image.append(std::iter::repeat_n(Word::Plain(0), words));
        let counters = Self {
            place: start..image.end(),
            context,
            count: assembler.helper("count", 2),
            observe: assembler.step("observe", 1),
        };
        counters.define_count(assembler, entries.ilog2().into());
        counters.define_observe(assembler, shared);
        counters
    }

    fn define_count(&self, assembler: &mut Assembler, bits: u64) {
        const SCATTER: u64 = 0x9e37_79b9_7f4a_7c15;
        assembler.define(self.count, |b, params| {
            let (context, what) = (&params[0], &params[1]);
            let hash = ((context * SCATTER + what) * SCATTER) >> (64 - bits);
            let entry = b.copy(Expr::Image(self.place.start) + (hash << 4));
            let end = b.copy(&entry + 16 * PROBES);
            b.repeat(|b| {
                let (first, second) = (b.load(&entry), b.load(entry.word(1)));
                let matches = first.equals(context) & (&second >> HALF).equals(what);
                b.when(matches | second.equals(0), Hint::Likely, |b| {
                    b.store(&entry, context);
                    b.store(entry.word(1), (second | what << HALF) + 1);
                    b.end();
                });
                b.set(&entry, entry.word(2));
                b.break_if(entry.equals(&end));
            });
            b.end();
        });
    }

    fn define_observe(&self, assembler: &mut Assembler, shared: Shared) {
        let back = assembler.step("observe-again", 1);
        assembler.define(self.observe, |b, params| {
            b.tick(Safepoint::default());
            let (head, header) = (&params[0], b.load(&params[0]));
            let (kind, site, context) = (kind_of(&header), b.copy(0), b.load(&self.context));
            let has_site = (&kind - TABLE_FUNCTION).below(MAX_ARITY as u64) | kind.equals(THUNK);
            b.when(has_site, Hint::Likely, |b| {
                let label = load_label(b, head);
                b.set(&site, (label & LOWER) + 1);
            });
            b.call(self.count, &[context.clone(), describe(&header, site)]);
            b.when(kind.below(INDIRECTION), Hint::Even, |b| give(b, head));
            b.when(kind.equals(INDIRECTION), Hint::Even, |b| {
                let value = follow(b, head, &header);
                b.jump(self.observe, &[value]);
            });
            b.push(&[context, Expr::Code(back)]);
            shared.enter(b, head, &[]);
        });
        assembler.define(back, |b, params| {
            let context = b.pop(2).remove(0);
            b.store(&self.context, context);
            b.jump(self.observe, params);
        });
    }

    /// Counts the rule of an agent with this header, and makes it the context.
    pub fn ran(&self, b: &mut Builder, agent: &Expr, header: &Expr) {
        let label = load_label(b, agent);
        let (site, old) = (&label & LOWER, b.load(&self.context));
        let outer = b.copy(&site);
        b.when(label >> HALF, Hint::Even, |b| b.set(&outer, old >> HALF));
        b.store(&self.context, outer << HALF | &site);
        b.call(self.count, &[0.into(), describe(header, site + 1) | 1]);
    }
}

/// Adds the entries of a counters to a profile.
pub fn read(bytes: &[u8], sites: &Sites, profile: &mut Profile) {
    for [context, second] in bytes.as_chunks::<8>().0.as_chunks::<2>().0 {
        let [context, second] = [context, second].map(|word| u64::from_le_bytes(*word));
        let (what, times) = (second >> HALF, second & LOWER);
        let kind = what >> 2 & 15;
        let agent = (what >> SITE_SHIFT).checked_sub(1).map(|site| {
            let wanted = INDIRECTION.saturating_sub(kind) as usize;
            let site = SiteId::new(site as usize);
            let taken = sites.sites[site].arity - wanted;
            Agent { site, taken }
        });
        let observation = match (agent, kind) {
            _ if times == 0 => continue,
            (Some(agent), _) if what & 1 == 1 => Observation::Ran(agent),
            (_, ATOM) => Observation::Value(Some(Head::Atom)),
            (_, ..INDIRECTION) => Observation::Value(agent.map(Head::Agent)),
            (_, INDIRECTION) => Observation::Indirect,
            _ => Observation::Delayed(agent.map(Head::Agent)),
        };
        let context = Context {
            site: SiteId::new((context & LOWER) as usize),
            outer: Some(SiteId::new((context >> HALF) as usize)),
        };
        profile.add(context, observation, what & 2 != 0, times);
    }
}

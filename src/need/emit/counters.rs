//! The instrumentation of a profiling run: the steps that count, and the function that reads their counts
//! into a [`Profile`]. The engine of such a run is all bytecode, so all its agents are *anonymous*: an
//! agent's kind says only how many arguments it lacks, and its first port points to its site's *descriptor*,
//! a cell in the image.
//!
//! The counters are a hash table in the image, with linear probing. An entry of the table has two words. The
//! first is a [`CallContext`], with `site` in the lower half and `outer` in the upper half. The second has
//! the count in its lower half, and a description of what is counted in its upper half. From its lowest bit,
//! that description is:
//!
//! | bits | field |
//! |--:|---|
//! | 1 | 1 if the agent's rule ran, and 0 if the agent was the head (the function) of a call |
//! | 1 | whether the agent was unique, that is, had just one reference |
//! | 4 | its kind |
//! | 26 | its site plus 1, or 0 if it has none |

use std::ops::Range;

use super::cells::{ANONYMOUS_CLOSURE, ATOM, Cells, DATA, IMMORTAL, header, is_unique, kind_of};
use super::common::CommonSteps;
use super::primitives::{follow, return_value};
use crate::ir::{Assembler, Builder, Expr, FunctionId, Hint, Image, Safepoint, Word};
use crate::need::limits::MAX_ARITY;
use crate::need::sites::{Site, SiteAgent, SiteId, Sites};
use crate::need::specialise::{CallContext, CallTarget, Observation, Profile};

/// The bits in half a word.
const HALF: u64 = 32;
/// The mask of a word's lower half.
const LOWER: u64 = (1 << HALF) - 1;
/// The bit of a description which says that the rule ran.
const RAN: u64 = 1;
/// The position of the bit which says that the agent was unique.
const UNIQUE_SHIFT: u64 = 1;
/// The lowest bit of a description's kind.
const KIND_SHIFT: u64 = 2;
/// The lowest bit of a description's site.
const SITE_SHIFT: u64 = 6;
/// The mask of a description's kind, once it is shifted down.
const KIND_MASK: u64 = (1 << (SITE_SHIFT - KIND_SHIFT)) - 1;
/// The most sites that a program may have to be profiled: as many as a description can tell apart.
pub const MAX_SITES: usize = (1 << (HALF - SITE_SHIFT)) - 1;

/// The entries that the hash table has for each site. A round guess at a few for each site that runs, with
/// the table left sparse. If it is too full, counts are dropped, which costs only speed.
const ENTRIES_PER_SITE: usize = 8;
/// The fewest entries, since a small program may still have many pairs of a context and a head. A round
/// guess.
const MIN_ENTRIES: usize = 1 << 11;
/// The most entries, which take 8 MiB. The table is read whole after each window, and most sites of a
/// huge program never run. A round guess.
const MAX_ENTRIES: usize = 1 << 19;
/// The bytes of an entry, as a power of two.
const ENTRY_BYTES_LOG2: u64 = 4;
/// How many entries are tried for one count, before it is dropped. It bounds the time that a full table
/// takes. The table has this many extra entries at its end, so that probing need not wrap around.
const PROBES: u64 = 32;

/// The kind of an indirection (an evaluated thunk), in an engine whose agents are all anonymous.
pub(super) const INDIRECTION: u64 = ANONYMOUS_CLOSURE + MAX_ARITY as u64;
/// The kind of a thunk in such an engine. The input's kind lies between [`INDIRECTION`] and this.
pub(super) const THUNK: u64 = INDIRECTION + 2;

/// Where things lie in the image of a profiling run, as offsets in bytes.
pub struct ProfilingWords {
    /// The hash table.
    pub table: Range<u64>,
    /// A word that is set to make the run [abandon](super::abandon) its job at the next call.
    pub must_abandon: u64,
    poison: u64,
    /// The context of the current call.
    context: u64,
    /// The table's address, and then how far a hash is shifted to give an index in the table.
    geometry: u64,
}

impl ProfilingWords {
    /// Adds them to the image. The table comes after the image's first `fixed` words, and all else among those.
    pub fn new(image: &mut Image, sites: &Sites, fixed: usize) -> Self {
        let entries = (ENTRIES_PER_SITE * sites.sites.len()).clamp(MIN_ENTRIES, MAX_ENTRIES);
        let (entries, start) = (entries.next_power_of_two(), 8 * fixed as u64);
        let shift = u64::BITS - entries.ilog2();
        let this = Self {
            table: start..start + ((entries as u64 + PROBES) << ENTRY_BYTES_LOG2),
            must_abandon: image.append([Word::Plain(0)]),
            poison: image.append([Word::Plain(header(DATA, 1, 0) | IMMORTAL)]),
            context: image.append([Word::Plain(0)]),
            geometry: image.append([Word::Pointer(start), Word::Plain(shift.into())]),
        };
        assert!(image.end() <= start, "the fixed words have room");
        let zeros = (this.table.end - image.end()) as usize / 8;
        image.append(std::iter::repeat_n(Word::Plain(0), zeros));
        this
    }
}

/// The code that counts in the hash table.
pub struct Counters {
    /// The address of the word that holds the context of the current call.
    context: Expr,
    /// The helper that adds 1 to the entry for a context and a description.
    count: FunctionId,
    /// The step that evaluates the head of a call, and counts each thing that the head is on the way. The
    /// call's arguments are on the stack.
    pub observe: FunctionId,
}

/// The word that follows a site's descriptor: the site in the lower half, and in the upper half 1 if it is a
/// [forwarder](Site::is_forwarder).
pub fn label(id: SiteId, site: &Site) -> Word {
    Word::Plain(u64::from(id.raw()) | u64::from(site.is_forwarder()) << HALF)
}

/// Loads the [`label`] of an agent's site.
fn load_label(b: &mut Builder, agent: &Expr) -> Expr {
    let descriptor = b.load(agent.word(1));
    b.load(descriptor.word(2))
}

/// The description of an agent with this `header`, without the bit [`RAN`]. `site` is its site plus 1, or 0.
fn describe(header: &Expr, site: Expr) -> Expr {
    site << SITE_SHIFT | kind_of(header) << KIND_SHIFT | is_unique(header) << UNIQUE_SHIFT
}

impl Counters {
    pub fn new(
        assembler: &mut Assembler,
        common: CommonSteps,
        cells: &Cells,
        words: &ProfilingWords,
    ) -> Self {
        assert_eq!(
            (cells.indirection, cells.anonymous_thunk),
            (INDIRECTION, THUNK)
        );
        let counters = Self {
            context: Expr::Image(words.context),
            count: assembler.helper("count", 2),
            observe: assembler.step("observe", 1),
        };
        counters.define_count(assembler, &Expr::Image(words.geometry));
        counters.define_observe(assembler, common, words);
        counters
    }

    /// Writes [`Self::count`].
    fn define_count(&self, assembler: &mut Assembler, geometry: &Expr) {
        /// The multiplier of Fibonacci hashing: 2⁶⁴ divided by the golden ratio.
        const SCATTER: u64 = 0x9e37_79b9_7f4a_7c15;
        assembler.define(self.count, |b, params| {
            let (context, description) = (&params[0], &params[1]);
            let (table, shift) = (b.load(geometry), b.load(geometry.word(1)));
            let hash = ((context * SCATTER + description) * SCATTER) >> shift;
            let entry = b.copy(table + (hash << ENTRY_BYTES_LOG2));
            let end = b.copy(&entry + (PROBES << ENTRY_BYTES_LOG2));
            b.repeat(|b| {
                let (first, second) = (b.load(&entry), b.load(entry.word(1)));
                // An entry whose second word is 0 is unused, and is claimed.
                let matches = first.equals(context) & (&second >> HALF).equals(description);
                b.when(matches | second.equals(0), Hint::Likely, |b| {
                    b.store(&entry, context);
                    b.store(entry.word(1), (second | description << HALF) + 1);
                    b.end();
                });
                b.set(&entry, entry.word(2));
                b.break_if(entry.equals(&end));
            });
            b.end();
        });
    }

    fn define_observe(
        &self,
        assembler: &mut Assembler,
        common: CommonSteps,
        words: &ProfilingWords,
    ) {
        let back = assembler.step("observe-again", 1);
        assembler.define(self.observe, |b, params| {
            b.pass_safepoint(Safepoint::default());
            let must_abandon = b.load(Expr::Image(words.must_abandon));
            b.when(must_abandon, Hint::Cold, |b| {
                return_value(b, &Expr::Image(words.poison))
            });
            let (head, header) = (&params[0], b.load(&params[0]));
            let (kind, site, context) = (kind_of(&header), b.copy(0), b.load(&self.context));
            let has_site = (&kind - ANONYMOUS_CLOSURE).below(MAX_ARITY as u64) | kind.equals(THUNK);
            b.when(has_site, Hint::Likely, |b| {
                let label = load_label(b, head);
                b.set(&site, (label & LOWER) + 1);
            });
            b.call(self.count, &[context.clone(), describe(&header, site)]);
            b.when(kind.below(INDIRECTION), Hint::Even, |b| {
                return_value(b, head)
            });
            b.when(kind.equals(INDIRECTION), Hint::Even, |b| {
                let value = follow(b, head, &header);
                b.jump(self.observe, &[value]);
            });
            // Forcing a thunk runs other rules, so the context is saved for when its value comes back.
            b.push(&[context, Expr::Code(back)]);
            common.enter(b, head, &[]);
        });
        assembler.define(back, |b, params| {
            let context = b.pop(2).remove(0);
            b.store(&self.context, context);
            b.jump(self.observe, params);
        });
    }

    /// Counts a run of the rule of `agent`, and makes its site the context. A forwarder keeps the old
    /// `outer`.
    pub fn ran(&self, b: &mut Builder, agent: &Expr, header: &Expr) {
        let label = load_label(b, agent);
        let (site, old) = (&label & LOWER, b.load(&self.context));
        let outer = b.copy(&site);
        b.when(label >> HALF, Hint::Even, |b| b.set(&outer, old >> HALF));
        b.store(&self.context, outer << HALF | &site);
        // The context of a run is never read, so it is 0.
        b.call(self.count, &[0.into(), describe(header, site + 1) | RAN]);
    }
}

/// Moves the counts of a hash table to a profile, and leaves the table empty. Each count is multiplied
/// by `weight`.
pub fn drain(table: &mut [u64], sites: &Sites, profile: &mut Profile, weight: u64) {
    for entry in table.as_chunks_mut::<2>().0 {
        if entry[1] == 0 {
            continue;
        }
        let [context, second] = std::mem::take(entry);
        let (description, times) = (second >> HALF, weight * (second & LOWER));
        let kind = description >> KIND_SHIFT & KIND_MASK;
        let agent = (description >> SITE_SHIFT).checked_sub(1).map(|site| {
            // The closures' kinds end just below the indirection's, with those that lack one argument. A
            // thunk's kind is higher, and gives 0.
            let wanted = INDIRECTION.saturating_sub(kind) as usize;
            let site = SiteId::new(site as usize);
            let taken = sites.sites[site].arity - wanted;
            SiteAgent { site, taken }
        });
        let observation = match (agent, kind) {
            _ if times == 0 => continue,
            (Some(agent), _) if description & RAN != 0 => Observation::Ran(agent),
            (_, ATOM) => Observation::Value(Some(CallTarget::Atom)),
            (_, ..INDIRECTION) => Observation::Value(agent.map(CallTarget::Agent)),
            (_, INDIRECTION) => Observation::Indirect,
            _ => Observation::Thunk(agent.map(CallTarget::Agent)),
        };
        let context = CallContext {
            site: SiteId::new((context & LOWER) as usize),
            outer: Some(SiteId::new((context >> HALF) as usize)),
        };
        profile.add(
            context,
            observation,
            description >> UNIQUE_SHIFT & 1 != 0,
            times,
        );
    }
}

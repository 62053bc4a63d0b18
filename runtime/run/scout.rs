//! Normalises the parts of a term, and hands their normal forms to the engine that reduces the rest.
//!
//! A part may take far too long, and may be of no use. So the parts take turns, each from its start,
//! with a budget that grows from round to round.

use core::ops::Range;

use crate::base::array::Array;
use crate::base::lock::Lock;
use crate::base::memory::Refusal;
use crate::contract::abi::{MAX_PARTS, token};
use crate::contract::manifest::{NONE, Part};
use crate::engine::Engine;

/// The safepoints that a part gets in the first round, and by how many bits they grow in each.
const FIRST_BUDGET: u64 = 32 << 10;
const ROUND: u32 = 3;
/// The most bits of one normal form, and of all those of a job. A larger one would be no gain.
const LONGEST: usize = 64 << 10;
const ROOM: usize = 4 * LONGEST;

/// The normal forms so far, as [input](crate::contract::abi::REST) with a byte for each bit.
struct Findings {
    bits: [u8; ROOM],
    /// Where each part's bits are. Those of the part in hand follow the others, up to `end`.
    forms: [Range<usize>; MAX_PARTS],
    start: usize,
    end: usize,
}

/// Those for the first or only term, and for the one that it is compared with.
static FINDINGS: [Lock<Findings>; 2] = [const {
    Lock::new(Findings {
        bits: [0; ROOM],
        forms: [const { 0..0 }; MAX_PARTS],
        start: 0,
        end: 0,
    })
}; 2];

impl Findings {
    /// Says whether there is room for the tokens.
    fn add(&mut self, tokens: &[u64]) -> bool {
        tokens.iter().all(|&word| {
            let (first, count, last) = match word {
                token::LAMBDA => (0, 1, 0),
                token::APPLY => (0, 1, 1),
                variable => (1, 1 + (variable >> token::SHIFT) as usize, 0),
            };
            let (from, end) = (self.end, self.end + count + 1);
            let fits = end <= ROOM.min(self.start + LONGEST);
            if fits {
                self.bits[from..end].fill(first);
                (self.bits[end - 1], self.end) = (last, end);
            }
            fits
        })
    }
}

/// Writes the input for the rest of a term with so many parts.
pub fn report(side: usize, parts: usize, input: &mut Array<u8>) -> Result<(), Refusal> {
    let findings = FINDINGS[side].lock();
    input.reserve(parts + findings.start)?;
    for form in &findings.forms[..parts] {
        input.push(u8::from(!form.is_empty()));
        findings.bits[form.clone()]
            .iter()
            .for_each(|&bit| input.push(bit));
    }
    Ok(())
}

pub struct Scout {
    side: usize,
    parts: &'static [Part],
    /// A bit for each part that is still worth a try.
    open: u64,
    current: usize,
    budget: u64,
}

impl Scout {
    pub fn new(side: usize, parts: &'static [Part], engine: &mut Engine) -> Self {
        let findings = &mut *FINDINGS[side].lock();
        findings.forms.fill(0..0);
        (findings.start, findings.end) = (0, 0);
        engine.assign(&parts[0].start, true);
        Self {
            side,
            parts,
            open: (1 << parts.len()) - 1,
            current: 0,
            budget: FIRST_BUDGET,
        }
    }

    pub fn is_done(&self) -> bool {
        self.open == 0
    }

    fn is_open(&self, part: usize) -> bool {
        self.open >> part & 1 != 0
    }

    /// The parts that a part lies within.
    fn around(&self, part: usize) -> impl Iterator<Item = usize> {
        let outer = |&part: &usize| {
            Some(self.parts[part].within)
                .filter(|&it| it != NONE)
                .map(|it| it as usize)
        };
        core::iter::successors(outer(&part), outer)
    }

    /// Forgets the tokens of the part in hand, as its engine has been rewound.
    pub fn rewind(&mut self) {
        let findings = &mut *FINDINGS[self.side].lock();
        findings.end = findings.start;
    }

    /// Takes the engine's last batch, and says whether that has completed a normal form.
    pub fn take(&mut self, engine: &mut Engine, is_whole: bool) -> bool {
        let mut findings = FINDINGS[self.side].lock();
        let fits = findings.add(engine.tokens().1);
        if fits && is_whole {
            findings.forms[self.current] = findings.start..findings.end;
            findings.start = findings.end;
        }
        drop(findings);
        let needless =
            |part: usize| fits && is_whole && self.around(part).any(|outer| outer == self.current);
        self.open &=
            (0..self.parts.len()).fold(0, |open, part| open | u64::from(!needless(part)) << part);
        // A part within one that may yet succeed is a round behind.
        let lag = self.around(self.current).any(|outer| self.is_open(outer));
        let has_rival =
            (0..self.parts.len()).any(|part| part != self.current && self.is_open(part));
        if is_whole || !fits {
            self.give_up(engine);
        } else if has_rival && engine.safepoints > self.budget >> (ROUND * u32::from(lag)) {
            self.go_on(engine);
        }
        fits && is_whole
    }

    /// Leaves the part in hand for good.
    pub fn give_up(&mut self, engine: &mut Engine) {
        self.open &= !(1 << self.current);
        self.go_on(engine);
    }

    fn go_on(&mut self, engine: &mut Engine) {
        engine.rewind();
        self.rewind();
        let later = (self.current + 1..self.parts.len()).find(|&part| self.is_open(part));
        if later.is_none() {
            self.budget = self.budget.saturating_mul(1 << ROUND);
        }
        if !self.is_done() {
            self.current = later.unwrap_or(self.open.trailing_zeros() as usize);
            engine.assign(&self.parts[self.current].start, true);
        }
    }
}

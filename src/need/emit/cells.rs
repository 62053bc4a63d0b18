//! The layout of agents in memory, the numbering of their kinds, and the cells that lie in the image.
//!
//! A cell is a header, its ports, and then any plain words. A port holds the address of a cell. From the
//! lowest bit, a header is:
//!
//! | bits | field |
//! |--:|---|
//! | 16 | the kind of agent |
//! | 6 | the cell's size in words |
//! | 6 | its number of ports |
//! | 36 | its reference count, less one; it stands for the tree of sharing agents in `--emit inet` |
//!
//! A site is *named* if its agents have kinds of their own, as native code needs. The agents of all other
//! sites are *anonymous*: they share a few kinds, and each points to its site's *descriptor*, a cell in the
//! image that holds the address of the site's bytecode. An *indirection* is an evaluated thunk.
//!
//! The kinds are in this order, so that one comparison tells a value from a thunk: the four fixed kinds,
//! anonymous closures, named closures, the indirection, the input, the anonymous thunk, named thunks.
//!
//! A cell in the image starts with a count too high to reach 0. A closure with no ports has size 1, and is
//! always in the image. Code that knows a cell to be such a closure does not count references to it, while
//! other code does. So such a closure's count may drift to 0, and is then set high again.

use std::collections::BTreeSet;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use crate::contract::abi::token;
use crate::ir::{Expr, Image, Word};
use crate::need::limits::{MAX_ARITY, MAX_KINDS, MAX_SIZE};
use crate::need::sites::{ConstantId, Operand, Site, SiteAgent, SiteId, Sites};

/// How many kinds the lowest field of a header can tell apart.
pub const KINDS: u64 = 1 << 16;
/// The lowest bit of a header's size.
pub const SIZE_SHIFT: u64 = 16;
/// The lowest bit of a header's number of ports.
pub const PORTS_SHIFT: u64 = 22;
/// The mask of either of those two fields, once it is shifted down.
pub const SMALL_FIELD: u64 = 63;
/// The mask by which code reads a size. It is as tight as [`MAX_SIZE`] allows, because it is also the bound
/// that a safepoint declares for a cell whose size is known only at run time.
pub const SIZE_MASK: u64 = SMALL_FIELD / 2;
const _: () = assert!(MAX_SIZE as u64 <= SIZE_MASK);
/// What one more reference adds to a header. It is the lowest bit of the count.
pub const ONE_REFERENCE: u64 = 1 << 28;
/// The count of a cell in the image, as bits of its header. It is far from both 0 and overflow.
pub const IMMORTAL: u64 = 1 << 62;

/// The kind of an *atom*, which is a variable of the normal form. Its one plain word is its token.
pub const ATOM: u64 = 0;
/// The kind of a *stuck application*, which is an atom with arguments. Its ports are the function and the
/// last argument.
pub const STUCK: u64 = 1;
/// The ports of a stuck application.
pub const STUCK_PORTS: usize = 2;
/// The words of a stuck application: its header and its ports.
pub const STUCK_SIZE: usize = 1 + STUCK_PORTS;
/// The kind of a cell that is no term: an environment, a site's descriptor, or a profiling run's
/// [poison](super::abandon).
pub const DATA: u64 = 2;
/// The kind of the built-in function [`RECOGNISE`](crate::need::term::io::RECOGNISE).
pub const RECOGNISER: u64 = 3;
/// The first of the [`MAX_ARITY`] kinds of anonymous closure, which is for those that still lack the most
/// arguments. As with a named closure, each argument that is taken adds 1 to the kind, and adds a port.
pub const ANONYMOUS_CLOSURE: u64 = 4;

/// The words of a thunk with at most one port, such as the rest of the input or a term's root. A thunk
/// needs a word after its header, in which to become an indirection.
pub const SMALLEST_THUNK: usize = 2;
/// How many kinds lie between the named closures and the named thunks: the indirection, the input and the
/// anonymous thunk.
const BUILT_IN_THUNK_KINDS: usize = 3;

// The built-in kinds must fit beside those of the named sites.
const _: () =
    assert!(ANONYMOUS_CLOSURE + (MAX_ARITY + BUILT_IN_THUNK_KINDS + MAX_KINDS) as u64 <= KINDS);

/// The header of a cell with one reference.
pub const fn header(kind: u64, size: usize, ports: usize) -> u64 {
    kind | (size as u64) << SIZE_SHIFT | (ports as u64) << PORTS_SHIFT
}

pub fn kind_of(header: &Expr) -> Expr {
    header & (KINDS - 1)
}

pub fn size_of(header: &Expr) -> Expr {
    header >> SIZE_SHIFT & SIZE_MASK
}

/// Whether a cell has just one reference.
pub fn is_unique(header: &Expr) -> Expr {
    header.below(ONE_REFERENCE)
}

/// How a site's agents are told from those of other sites.
#[derive(Clone, Copy)]
pub enum Tagging {
    /// By kinds of their own, from this one on. Only such an agent can have native code, or be tested for by
    /// it.
    Named(u64),
    /// By an extra first port, which points to the site's descriptor at this offset in the image.
    Anonymous(u64),
}

/// The layout of a new cell.
pub struct CellShape {
    pub header: u64,
    /// In words, with the header.
    pub size: usize,
    /// For an anonymous agent, the offset of the descriptor that its first port points to.
    pub descriptor: Option<u64>,
}

impl CellShape {
    /// The index of the word that holds the first of the site's own ports.
    pub fn first_port(&self) -> usize {
        1 + usize::from(self.descriptor.is_some())
    }
}

/// The kinds of agent in one executable, and the cells of its image.
pub struct Cells<'a> {
    pub sites: &'a Sites,
    pub taggings: IndexVec<SiteId, Tagging>,
    /// The kind of an evaluated thunk, whose port leads to the value. All lower kinds are values, and all
    /// higher ones are thunks.
    pub indirection: u64,
    /// The kind of the thunk that stands for the input not yet read.
    pub input: u64,
    /// The kind of all anonymous thunks.
    pub anonymous_thunk: u64,
    /// How many kinds there are.
    pub kinds: u64,
    /// The offset of the empty environment.
    pub empty: u64,
    /// The sites of which an agent may exist at run time, in the order found. Only these need *entries*, the
    /// steps that run when an agent is called.
    pub built: Vec<SiteId>,
    is_built: IndexVec<SiteId, bool>,
    /// The offset of each constant and free variable that has a cell in the image.
    placed: FxHashMap<Operand, u64>,
    /// The constants whose ports have yet to be filled in, each with the offset of its first port.
    unfilled: Vec<(ConstantId, u64)>,
}

impl<'a> Cells<'a> {
    /// Numbers the kinds of the `named` sites, and adds a descriptor for each other site to the image.
    /// `empty` is the offset of the empty environment. For a profiling run, `label` gives a word to put
    /// after each descriptor.
    pub fn new(
        sites: &'a Sites,
        named: &BTreeSet<SiteId>,
        empty: u64,
        label: Option<impl Fn(SiteId, &Site) -> Word>,
        image: &mut Image,
    ) -> Self {
        let arities = named.iter().map(|&id| sites.sites[id].arity);
        let mut next_closure_kind = ANONYMOUS_CLOSURE + MAX_ARITY as u64;
        let indirection = next_closure_kind + arities.sum::<usize>() as u64;
        let mut kinds = indirection + BUILT_IN_THUNK_KINDS as u64;
        let tagging = |id: SiteId| {
            if !named.contains(&id) {
                // The 0 is replaced by the address of the site's bytecode, once that is written.
                let offset = image.append([header(DATA, 1, 0) | IMMORTAL, 0].map(Word::Plain));
                image.append(label.as_ref().map(|label| label(id, &sites.sites[id])));
                return Tagging::Anonymous(offset);
            }
            // A thunk takes one kind, after all others so far. A closure takes one for each parameter.
            let arity = sites.sites[id].arity as u64;
            let next = if arity == 0 {
                &mut kinds
            } else {
                &mut next_closure_kind
            };
            *next += arity.max(1);
            Tagging::Named(*next - arity.max(1))
        };
        Self {
            taggings: sites.sites.ids().map(tagging).collect(),
            sites,
            indirection,
            input: indirection + 1,
            anonymous_thunk: indirection + 2,
            kinds,
            empty,
            built: Vec::new(),
            is_built: sites.sites.each(false),
            placed: FxHashMap::default(),
            unfilled: Vec::new(),
        }
    }

    pub fn kind(&self, agent: SiteAgent) -> u64 {
        match self.taggings[agent.site] {
            Tagging::Named(first) => first + agent.taken as u64,
            Tagging::Anonymous(_) => self.anonymous_kind(agent.wanted(self.sites)),
        }
    }

    /// The kind of the anonymous agents that want so many more arguments.
    pub fn anonymous_kind(&self, wanted: usize) -> u64 {
        match wanted {
            0 => self.anonymous_thunk,
            _ => ANONYMOUS_CLOSURE + (MAX_ARITY - wanted) as u64,
        }
    }

    pub fn shape(&self, agent: SiteAgent) -> CellShape {
        let (site, kind) = (&self.sites.sites[agent.site], self.kind(agent));
        let descriptor = match self.taggings[agent.site] {
            Tagging::Named(_) => None,
            Tagging::Anonymous(descriptor) => Some(descriptor),
        };
        let ports = agent.ports(self.sites) + usize::from(descriptor.is_some());
        // A thunk needs a word in which to become an indirection, even if it has no ports.
        let size = 1 + ports.max(usize::from(site.arity == 0));
        assert!(size <= MAX_SIZE, "a closure is bounded");
        let header = header(kind, size, ports);
        CellShape {
            header,
            size,
            descriptor,
        }
    }

    /// As [`shape`](Self::shape), and records that the agent is built, so that its site gets entries.
    pub fn build(&mut self, agent: SiteAgent) -> CellShape {
        if !std::mem::replace(&mut self.is_built[agent.site], true) {
            self.built.push(agent.site);
        }
        self.shape(agent)
    }

    pub fn input_header(&self) -> u64 {
        header(self.input, SMALLEST_THUNK, 0)
    }

    /// Whether `operand` is a constant whose references are counted. References to a cell of size 1 are not
    /// counted. A free variable's header claims size 1, although its token follows.
    pub fn is_counted(&self, operand: Operand) -> bool {
        let size = |id| {
            self.shape(SiteAgent::new(self.sites.constants[id].site))
                .size
        };
        matches!(operand, Operand::Constant(id) if size(id) > 1)
    }

    /// The offset of the cell of a constant or a free variable. The first call adds the cell to the image,
    /// with all the cells that it refers to.
    pub fn place(&mut self, operand: Operand, image: &mut Image) -> u64 {
        let offset = self.reserve(operand, image);
        while let Some((id, first)) = self.unfilled.pop() {
            for (port, &capture) in self.sites.constants[id].captures.iter().enumerate() {
                let cell = self.reserve(capture, image);
                image.set(first + 8 * port as u64, Word::Pointer(cell));
            }
        }
        offset
    }

    /// Makes the free variable `name` stand for the built-in function of this `kind`.
    pub fn define(&mut self, name: u32, kind: u64, image: &mut Image) {
        let offset = image.append([Word::Plain(header(kind, 1, 0) | IMMORTAL)]);
        self.placed.insert(Operand::Free(name), offset);
    }

    /// As [`place`](Self::place), but adds only the cell itself, so that the caller can lay out several side
    /// by side. The next call of `place` fills in its ports.
    pub fn reserve(&mut self, operand: Operand, image: &mut Image) -> u64 {
        if let Some(&offset) = self.placed.get(&operand) {
            return offset;
        }
        let offset = image.end();
        match operand {
            Operand::Slot(_) => unreachable!("a slot is not in the image"),
            Operand::Free(name) => {
                let token = token::FREE | u64::from(name) << token::SHIFT;
                image.append([header(ATOM, 1, 0) | IMMORTAL, token].map(Word::Plain));
            }
            Operand::Constant(id) => {
                let constant = &self.sites.constants[id];
                let shape = self.build(SiteAgent::new(constant.site));
                image.append([Word::Plain(shape.header | IMMORTAL)]);
                image.append(shape.descriptor.map(Word::Pointer));
                // The zeros are placeholders for the ports, which `place` fills in.
                let first = image.append(constant.captures.iter().map(|_| Word::Plain(0)));
                self.unfilled.push((id, first));
            }
        }
        self.placed.insert(operand, offset);
        offset
    }
}

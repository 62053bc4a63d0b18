//! How agents lie in memory.
//!
//! A cell is a header, its ports, and then any plain words. A port holds the address of a cell. From
//! the lowest bit, a header is:
//!
//! | bits | field |
//! |--:|---|
//! | 16 | the kind of agent |
//! | 6 | the cell's size in words |
//! | 6 | its number of ports |
//! | 36 | its number of owners, less one: the paper's tree of `amb`, `s` and `c`, as a count |
//!
//! A cell in the image starts with a count too high to reach 0. One of size 1 holds nothing, and
//! code that knows it for such does not count it; should its count drift to 0, it is set high again.

use std::collections::BTreeSet;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use crate::contract::abi::token;
use crate::ir::{Expr, Image, Word};
use crate::need::limits::{MAX_ARITY, MAX_KINDS, MAX_SIZE};
use crate::need::sites::{Agent, ConstantId, Operand, Site, SiteId, Sites};

pub const KINDS: u64 = 1 << 16;
pub const SIZE_SHIFT: u64 = 16;
pub const PORTS_SHIFT: u64 = 22;
/// The mask of a size or a number of ports.
pub const SMALL_FIELD: u64 = 63;
/// The bits of its field that a size may have.
pub const SIZE_MASK: u64 = SMALL_FIELD / 2;
const _: () = assert!(MAX_SIZE as u64 <= SIZE_MASK);
/// One more owner.
pub const OWNER: u64 = 1 << 28;
/// The count of a cell in the image.
pub const IMMORTAL: u64 = 1 << 62;

/// A variable of the result. Its one plain word is its token.
pub const ATOM: u64 = 0;
/// A variable with arguments: the function, then the last argument.
pub const STUCK: u64 = 1;
/// What is never evaluated: an environment, or a site's table.
pub const DATA: u64 = 2;
/// The function [`RECOGNISE`](crate::need::term::io::RECOGNISE).
pub const RECOGNISER: u64 = 3;
/// The first of the kinds for abstractions of the table tier, which go by the arguments still
/// missing. As with any abstraction, each argument that is taken adds a port and 1 to the kind.
pub const TABLE_FUNCTION: u64 = 4;

/// The kinds for tables, an indirection and the input come on top of the sites' own.
const _: () = assert!(TABLE_FUNCTION + (MAX_ARITY + 3 + MAX_KINDS) as u64 <= KINDS);

pub const fn header(kind: u64, size: usize, ports: usize) -> u64 {
    kind | (size as u64) << SIZE_SHIFT | (ports as u64) << PORTS_SHIFT
}

pub fn kind_of(header: &Expr) -> Expr {
    header & (KINDS - 1)
}

pub fn size_of(header: &Expr) -> Expr {
    header >> SIZE_SHIFT & SIZE_MASK
}

pub fn has_one_owner(header: &Expr) -> Expr {
    header.below(OWNER)
}

/// How a site's agents are told from others.
#[derive(Clone, Copy)]
pub enum Form {
    /// By kinds of their own, from this one on. Only such an agent can have code.
    Named(u64),
    /// By their first port. It leads to a cell of the image at this offset, whose plain word is the
    /// address of the site's table.
    Anonymous(u64),
}

/// The cell of a new closure.
pub struct Shape {
    pub header: u64,
    pub size: usize,
    /// The offset that its first port holds, if it is anonymous.
    pub table: Option<u64>,
}

impl Shape {
    /// The word that holds the first of the site's own ports.
    pub fn first_port(&self) -> usize {
        1 + usize::from(self.table.is_some())
    }
}

/// The kinds of agent in one executable, and the cells of its image.
pub struct Cells<'a> {
    pub sites: &'a Sites,
    pub forms: IndexVec<SiteId, Form>,
    /// A delayed application that has been evaluated; its port leads to the value. The kinds from
    /// this one on are no values.
    pub indirection: u64,
    /// The rest of the input.
    pub input: u64,
    pub table_thunk: u64,
    pub kinds: u64,
    /// The offset of the empty environment.
    pub empty: u64,
    /// The sites of which an agent may exist, in the order found.
    pub built: Vec<SiteId>,
    is_built: IndexVec<SiteId, bool>,
    placed: FxHashMap<Operand, u64>,
    /// Constants whose ports are yet to be filled in, with the offset of the first.
    unfilled: Vec<(ConstantId, u64)>,
}

impl<'a> Cells<'a> {
    /// In a rehearsal, a `label` follows the address of each table.
    pub fn new(
        sites: &'a Sites,
        named: &BTreeSet<SiteId>,
        empty: u64,
        label: Option<impl Fn(SiteId, &Site) -> Word>,
        image: &mut Image,
    ) -> Self {
        let arities = named.iter().map(|&id| sites.sites[id].arity);
        let mut function = TABLE_FUNCTION + MAX_ARITY as u64;
        let indirection = function + arities.sum::<usize>() as u64;
        let mut kinds = indirection + 3;
        let form = |id: SiteId| {
            if !named.contains(&id) {
                let offset = image.append([header(DATA, 1, 0) | IMMORTAL, 0].map(Word::Plain));
                image.append(label.as_ref().map(|label| label(id, &sites.sites[id])));
                return Form::Anonymous(offset);
            }
            let arity = sites.sites[id].arity as u64;
            let next = if arity == 0 {
                &mut kinds
            } else {
                &mut function
            };
            *next += arity.max(1);
            Form::Named(*next - arity.max(1))
        };
        Self {
            forms: sites.sites.ids().map(form).collect(),
            sites,
            indirection,
            input: indirection + 1,
            table_thunk: indirection + 2,
            kinds,
            empty,
            built: Vec::new(),
            is_built: sites.sites.each(false),
            placed: FxHashMap::default(),
            unfilled: Vec::new(),
        }
    }

    pub fn kind(&self, agent: Agent) -> u64 {
        match self.forms[agent.site] {
            Form::Named(first) => first + agent.taken as u64,
            Form::Anonymous(_) => self.anonymous_kind(agent.wanted(self.sites)),
        }
    }

    /// The kind of the anonymous agents that take so many more arguments.
    pub fn anonymous_kind(&self, wanted: usize) -> u64 {
        match wanted {
            0 => self.table_thunk,
            _ => TABLE_FUNCTION + (MAX_ARITY - wanted) as u64,
        }
    }

    pub fn shape(&self, agent: Agent) -> Shape {
        let (site, kind) = (&self.sites.sites[agent.site], self.kind(agent));
        let table = match self.forms[agent.site] {
            Form::Named(_) => None,
            Form::Anonymous(table) => Some(table),
        };
        let ports = agent.ports(self.sites) + usize::from(table.is_some());
        // A delayed application has room to become an indirection.
        let size = 1 + ports.max(usize::from(site.arity == 0));
        assert!(size <= MAX_SIZE, "a closure is bounded");
        let header = header(kind, size, ports);
        Shape {
            header,
            size,
            table,
        }
    }

    /// As [`shape`](Self::shape), for an agent that is going to exist.
    pub fn build(&mut self, agent: Agent) -> Shape {
        if !std::mem::replace(&mut self.is_built[agent.site], true) {
            self.built.push(agent.site);
        }
        self.shape(agent)
    }

    pub fn input_header(&self) -> u64 {
        header(self.input, 2, 0)
    }

    /// Whether a new reference to a constant or a free variable must be counted.
    pub fn is_counted(&self, operand: Operand) -> bool {
        matches!(operand, Operand::Constant(id) if self.shape(Agent::new(self.sites.constants[id].site)).size > 1)
    }

    /// The offset of a constant's or a free variable's cell.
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

    /// Makes a free variable stand for a built-in function of a kind.
    pub fn define(&mut self, name: u32, kind: u64, image: &mut Image) {
        let offset = image.append([Word::Plain(header(kind, 1, 0) | IMMORTAL)]);
        self.placed.insert(Operand::Free(name), offset);
    }

    /// As [`place`](Self::place), but leaves its ports for the next call of that to fill in.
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
                let shape = self.build(Agent::new(constant.site));
                image.append([Word::Plain(shape.header | IMMORTAL)]);
                image.append(shape.table.map(Word::Pointer));
                let first = image.append(constant.captures.iter().map(|_| Word::Plain(0)));
                self.unfilled.push((id, first));
            }
        }
        self.placed.insert(operand, offset);
        offset
    }
}

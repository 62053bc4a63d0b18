//! The agents of a term. A site is a block with its variables numbered; blocks of one shape share
//! a site, and so share their agent and its rule.

mod blocks;
pub mod notation;

pub use blocks::Blocks;

use rustc_hash::FxHashMap;

use crate::need::limits::MAX_ARITY;
use crate::need::term::Var;
use blocks::{Atom, Block, BlockId, Value};

pub type SiteId = usize;
pub type ConstantId = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    /// A site's slots are its captures, then its parameters, then what it builds.
    Slot(usize),
    Constant(ConstantId),
    Free(u32),
}

/// One kind of agent: a site's closure that has taken so many of its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Agent {
    pub site: SiteId,
    pub taken: usize,
}

/// What a rule builds.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Build {
    /// Its ports are the site's captures, and then any arguments that it has taken.
    Closure(SiteId, Vec<Operand>),
    Input,
    /// See [`Value::Extend`].
    Extend(Option<Operand>, Operand),
    Lookup(Operand, u32),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Site {
    pub captures: usize,
    /// 0 for a delayed application.
    pub arity: usize,
    pub builds: Vec<Build>,
    pub head: Operand,
    pub args: Vec<Operand>,
    /// The site of the head, where that is an abstraction that an outer block built.
    pub callee: Option<SiteId>,
}

/// An abstraction that gives its captures, in order, to one of its arguments. Scott numerals and
/// lists, pairs and booleans all have this shape.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Constructor {
    pub arity: usize,
    pub chosen: usize,
    pub fields: usize,
}

impl Operand {
    pub fn slot(self) -> Option<usize> {
        match self {
            Operand::Slot(slot) => Some(slot),
            _ => None,
        }
    }

    /// What it stands for where the slots hold these.
    pub fn within(self, slots: &[Operand]) -> Operand {
        self.slot().map_or(self, |slot| slots[slot])
    }
}

impl Agent {
    pub fn new(site: SiteId) -> Self {
        Self { site, taken: 0 }
    }

    pub fn ports(self, sites: &Sites) -> usize {
        sites.sites[self.site].captures + self.taken
    }

    /// How many more arguments it takes.
    pub fn wanted(self, sites: &Sites) -> usize {
        sites.sites[self.site].arity - self.taken
    }
}

impl Site {
    pub fn first_built(&self) -> usize {
        self.captures + self.arity
    }

    pub fn slots(&self) -> usize {
        self.first_built() + self.builds.len()
    }

    /// What a slot is built from, if the site builds it.
    pub fn build(&self, slot: usize) -> Option<&Build> {
        self.builds.get(slot.checked_sub(self.first_built())?)
    }

    /// The head, then the arguments.
    pub fn call(&self) -> impl Iterator<Item = Operand> {
        [self.head].into_iter().chain(self.args.iter().copied())
    }

    /// How many references to each slot the rule takes.
    pub fn uses(&self) -> Vec<usize> {
        let mut uses = vec![0; self.slots()];
        for operand in self
            .builds
            .iter()
            .flat_map(Build::operands)
            .chain(self.call())
        {
            if let Operand::Slot(slot) = operand {
                uses[slot] += 1;
            }
        }
        uses
    }

    /// Whether it is an abstraction that only hands on what it has or is given. What its call meets
    /// depends on its caller.
    pub fn relays(&self) -> bool {
        let chooses = self.args.is_empty() || self.constructor().is_some();
        self.arity > 0 && self.builds.is_empty() && chooses
    }

    /// The kinds of its agents.
    pub fn agents(&self, id: SiteId) -> impl Iterator<Item = Agent> + use<> {
        (0..self.arity.max(1)).map(move |taken| Agent { site: id, taken })
    }

    pub fn has_environment(&self) -> bool {
        let linked = |build: &Build| matches!(build, Build::Extend(..) | Build::Lookup(..));
        self.builds.iter().any(linked)
    }

    pub fn constructor(&self) -> Option<Constructor> {
        let Operand::Slot(head) = self.head else {
            return None;
        };
        let shape = Constructor {
            arity: self.arity,
            chosen: head.checked_sub(self.captures)?,
            fields: self.captures,
        };
        (*self == shape.site()).then_some(shape)
    }
}

impl Constructor {
    fn site(self) -> Site {
        Site {
            captures: self.fields,
            arity: self.arity,
            builds: Vec::new(),
            head: Operand::Slot(self.fields + self.chosen),
            args: (0..self.fields).map(Operand::Slot).collect(),
            callee: None,
        }
    }
}

impl Build {
    pub fn agent(&self, sites: &Sites) -> Option<Agent> {
        let Build::Closure(site, ports) = self else {
            return None;
        };
        let taken = ports.len() - sites.sites[*site].captures;
        Some(Agent { site: *site, taken })
    }

    pub fn map(&self, change: impl Fn(Operand) -> Operand) -> Build {
        match *self {
            Build::Closure(site, ref ports) => {
                Build::Closure(site, ports.iter().copied().map(change).collect())
            }
            Build::Input => Build::Input,
            Build::Extend(shorter, value) => Build::Extend(shorter.map(&change), change(value)),
            Build::Lookup(environment, entry) => Build::Lookup(change(environment), entry),
        }
    }

    pub fn operands(&self) -> Vec<Operand> {
        match self {
            Build::Closure(_, captures) => captures.clone(),
            Build::Input => Vec::new(),
            Build::Extend(environment, value) => {
                environment.iter().chain([value]).copied().collect()
            }
            Build::Lookup(environment, _) => vec![*environment],
        }
    }
}

/// A closure that is built before the program runs. Its captures are no slots.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Constant {
    pub site: SiteId,
    pub captures: Vec<Operand>,
}

/// What the list of input is made of.
pub struct InputParts {
    pub cell: SiteId,
    pub nil: ConstantId,
    /// For each byte, its element.
    pub elements: Vec<ConstantId>,
}

/// Values that are stored once each. A value that contains its own number reserves it first.
pub struct Pool<T> {
    values: Vec<Option<T>>,
    numbers: FxHashMap<T, usize>,
}

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Self {
            values: Vec::new(),
            numbers: FxHashMap::default(),
        }
    }
}

impl<T: Clone + Eq + std::hash::Hash> Pool<T> {
    pub fn len(&self) -> usize {
        self.values.len()
    }

    fn reserve(&mut self) -> usize {
        self.values.push(None);
        self.values.len() - 1
    }

    fn add(&mut self, value: T, reserved: Option<usize>) -> usize {
        if reserved.is_none()
            && let Some(&number) = self.numbers.get(&value)
        {
            return number;
        }
        let number = reserved.unwrap_or_else(|| self.reserve());
        self.values[number] = Some(value.clone());
        self.numbers.entry(value).or_insert(number);
        number
    }
}

impl<T> std::ops::Index<usize> for Pool<T> {
    type Output = T;

    fn index(&self, number: usize) -> &T {
        self.values[number]
            .as_ref()
            .expect("a reserved place is filled")
    }
}

#[derive(Default)]
pub struct Sites {
    pub sites: Pool<Site>,
    pub constants: Pool<Constant>,
    /// The sites that stand in a recursive block.
    pub looping: Vec<SiteId>,
    /// For each term, a delayed application with no captures.
    pub roots: Vec<SiteId>,
    pub input: Option<InputParts>,
}

impl Sites {
    pub fn add_term(&mut self, blocks: &Blocks) {
        let mut numbering = Numbering {
            blocks,
            sites: vec![None; blocks.blocks.len()],
            constants: vec![None; blocks.blocks.len()],
            target: self,
        };
        for &id in &blocks.order {
            numbering.add(id);
        }
        let root = numbering.site(0);
        self.roots.push(root);
    }

    /// Adds the constants for the elements of the input: bits, or lists of eight bits.
    pub fn add_input(&mut self, bytes: bool) {
        let mut site = |arity, chosen, fields| {
            let shape = Constructor {
                arity,
                chosen,
                fields,
            };
            self.sites.add(shape.site(), None)
        };
        let (cell, bits) = (site(1, 0, 2), [site(2, 0, 0), site(2, 1, 0)]);
        let mut constant = |site, captures: &[ConstantId]| {
            let captures = captures.iter().copied().map(Operand::Constant).collect();
            self.constants.add(Constant { site, captures }, None)
        };
        let bits = bits.map(|site| constant(site, &[]));
        let nil = bits[1];
        let element = |byte: usize| match bytes {
            true => (0..8).fold(nil, |tail, at| {
                constant(cell, &[bits[byte >> at & 1], tail])
            }),
            false => bits[byte & 1],
        };
        let elements = (0..256).map(element).collect();
        self.input = Some(InputParts {
            cell,
            nil,
            elements,
        });
    }
}

struct Numbering<'a> {
    blocks: &'a Blocks,
    sites: Vec<Option<SiteId>>,
    constants: Vec<Option<ConstantId>>,
    target: &'a mut Sites,
}

impl Numbering<'_> {
    fn site(&mut self, id: BlockId) -> SiteId {
        *self.sites[id].get_or_insert_with(|| self.target.sites.reserve())
    }

    fn is_constant(&self, var: Var) -> bool {
        self.blocks.variables[var as usize].constant
    }

    /// The shape of a block that only hands on what it captures and constants.
    fn constructor(&self, block: &Block) -> Option<Constructor> {
        let is_param = |atom: Atom| block.params.iter().position(|&var| atom == Atom::Var(var));
        let builds = block.lets.iter().any(|&(var, _)| !self.is_constant(var));
        let plain = block.args.iter().all(|&arg| is_param(arg).is_none());
        (!builds && plain && block.args.len() <= MAX_ARITY).then_some(Constructor {
            arity: block.params.len(),
            chosen: is_param(block.head)?,
            fields: block.args.len(),
        })
    }

    /// What a closure of the block holds.
    fn captures(&self, id: BlockId) -> Vec<Atom> {
        let block = &self.blocks.blocks[id];
        match self.constructor(block) {
            Some(_) => block.args.clone(),
            None => block.captures.iter().copied().map(Atom::Var).collect(),
        }
    }

    fn operand(&mut self, atom: Atom, slots: &[Var]) -> Operand {
        let var = match atom {
            Atom::Var(var) => var,
            Atom::Free(name) => return Operand::Free(name),
        };
        match self.blocks.variables[var as usize].block {
            Some(id) if self.is_constant(var) => {
                let pool = &mut self.target.constants;
                Operand::Constant(*self.constants[id].get_or_insert_with(|| pool.reserve()))
            }
            _ => Operand::Slot(
                slots
                    .iter()
                    .position(|&slot| slot == var)
                    .expect("in scope"),
            ),
        }
    }

    fn operands(&mut self, atoms: &[Atom], slots: &[Var]) -> Vec<Operand> {
        atoms
            .iter()
            .map(|&atom| self.operand(atom, slots))
            .collect()
    }

    fn add(&mut self, id: BlockId) {
        let block = &self.blocks.blocks[id];
        let site = match self.constructor(block) {
            Some(shape) => shape.site(),
            None => self.number(block),
        };
        let site = self.target.sites.add(site, self.sites[id]);
        self.sites[id] = Some(site);
        if block.loops {
            self.target.looping.push(site);
        }
        if block.closed && !block.params.is_empty() {
            let captures = self.operands(&self.captures(id), &[]);
            let constant = Constant { site, captures };
            self.constants[id] = Some(self.target.constants.add(constant, self.constants[id]));
        }
    }

    fn number(&mut self, block: &Block) -> Site {
        let mut slots = [&block.captures[..], &block.params].concat();
        let mut builds = Vec::new();
        for &(var, value) in &block.lets {
            if self.is_constant(var) {
                continue;
            }
            let mut slot = |var| self.operand(Atom::Var(var), &slots);
            builds.push(match value {
                Value::Extend(shorter, value) => Build::Extend(shorter.map(&mut slot), slot(value)),
                Value::Lookup(environment, entry) => Build::Lookup(slot(environment), entry),
                Value::Input => Build::Input,
                Value::Closure(id) => {
                    Build::Closure(self.site(id), self.operands(&self.captures(id), &slots))
                }
            });
            slots.push(var);
        }
        let callee = match block.head {
            Atom::Var(var) if block.captures.contains(&var) => {
                self.blocks.variables[var as usize].block
            }
            _ => None,
        };
        let callee = callee.filter(|&id| !self.blocks.blocks[id].params.is_empty());
        Site {
            captures: block.captures.len(),
            arity: block.params.len(),
            builds,
            head: self.operand(block.head, &slots),
            args: self.operands(&block.args, &slots),
            callee: callee.map(|id| self.site(id)),
        }
    }
}

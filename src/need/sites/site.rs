//! Sites, what they are made of, and all those of a program.

use index_vec::{Idx, IndexVec};
use rustc_hash::FxHashMap;

index_vec::define_index_type! {
    /// A place in [`Sites::sites`].
    pub struct SiteId = u32;
    DISPLAY_FORMAT = "{}";
}

index_vec::define_index_type! {
    /// A place in [`Sites::constants`].
    pub struct ConstantId = u32;
    DISPLAY_FORMAT = "{}";
}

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
    /// The environment that has one entry more than the first operand, for the second, and its length.
    Extend(Option<Operand>, Operand, u32),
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
    pub(super) fn site(self) -> Site {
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
            Build::Extend(shorter, value, length) => {
                Build::Extend(shorter.map(&change), change(value), length)
            }
            Build::Lookup(environment, entry) => Build::Lookup(change(environment), entry),
        }
    }

    pub fn operands(&self) -> Vec<Operand> {
        match self {
            Build::Closure(_, captures) => captures.clone(),
            Build::Input => Vec::new(),
            Build::Extend(environment, value, _) => {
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
pub struct Pool<I: Idx, T> {
    values: IndexVec<I, Option<T>>,
    numbers: FxHashMap<T, I>,
}

impl<I: Idx, T> Default for Pool<I, T> {
    fn default() -> Self {
        Self {
            values: IndexVec::new(),
            numbers: FxHashMap::default(),
        }
    }
}

impl<I: Idx, T: Clone + Eq + std::hash::Hash> Pool<I, T> {
    pub fn len(&self) -> usize {
        self.values.len()
    }

    pub fn ids(&self) -> impl Iterator<Item = I> + Clone + use<I, T> {
        (0..self.len()).map(I::from_usize)
    }

    /// A copy of something for each value.
    pub fn each<U: Clone>(&self, start: U) -> IndexVec<I, U> {
        IndexVec::from_vec(vec![start; self.len()])
    }

    pub(super) fn reserve(&mut self) -> I {
        self.values.push(None)
    }

    pub(super) fn add(&mut self, value: T, reserved: Option<I>) -> I {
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

impl<I: Idx, T> std::ops::Index<I> for Pool<I, T> {
    type Output = T;

    fn index(&self, number: I) -> &T {
        self.values[number]
            .as_ref()
            .expect("a reserved place is filled")
    }
}

#[derive(Default)]
pub struct Sites {
    pub sites: Pool<SiteId, Site>,
    pub constants: Pool<ConstantId, Constant>,
    /// The sites that stand in a recursive block.
    pub looping: Vec<SiteId>,
    /// For each term, a delayed application with no captures.
    pub roots: Vec<SiteId>,
    pub input: Option<InputParts>,
}

impl Sites {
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

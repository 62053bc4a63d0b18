//! The data that closure conversion produces: a [`Site`], its parts, and the [`Sites`] of a whole program. A
//! site is written `[captures] params: let builds in head args`, as in `[f] x: let t = thunk(f, x) in f t`.
//! The *captures* are its free variables, and the *builds* are what its rule makes. The *head* is the
//! function of the call that ends the rule. A *slot* is any of the site's variables, by number.

use super::pool::Pool;

index_vec::define_index_type! {
    /// An index in [`Sites::sites`].
    pub struct SiteId = u32;
    DISPLAY_FORMAT = "{}";
}

index_vec::define_index_type! {
    /// An index in [`Sites::constants`].
    pub struct ConstantId = u32;
    DISPLAY_FORMAT = "{}";
}

/// What a rule can refer to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    /// A variable of the site. The slots are its captures, then its parameters, then what it builds.
    Slot(usize),
    Constant(ConstantId),
    /// A free variable of the whole term, by its number among the module's names.
    Free(u32),
}

/// One kind of agent: a closure of `site`, partially applied to `taken` arguments. A thunk takes none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SiteAgent {
    pub site: SiteId,
    pub taken: usize,
}

/// What a rule builds.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Build {
    /// A closure or a thunk of a site, with its ports: the site's captures, and then any arguments that it
    /// has taken. Only the specialiser builds closures that have taken arguments.
    Closure(SiteId, Vec<Operand>),
    /// The lazy list of standard input.
    Input,
    /// A longer environment (a linked list of variables, for a closure with too many to capture): the
    /// environment to extend (None for the empty one), the new entry, and the new length.
    Extend(Option<Operand>, Operand, u32),
    /// An entry of an environment, by its number, counted from 1 at the oldest.
    Lookup(Operand, u32),
}

/// The code of a closure or a thunk: `[captures] params: let builds in head args`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Site {
    /// How many variables it captures.
    pub captures: usize,
    /// How many parameters it has. A thunk has none.
    pub arity: usize,
    pub builds: Vec<Build>,
    pub head: Operand,
    pub args: Vec<Operand>,
    /// The head's site, if the head is a capture that is known to be a closure of that abstraction.
    pub callee: Option<SiteId>,
}

/// An abstraction that applies one of its parameters to its captures, in order. Scott numerals and lists,
/// pairs and booleans all have this shape. The pair `[a, b] f: f a b` has arity 1 and two fields.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Constructor {
    pub arity: usize,
    /// The parameter that is called, counted from 0.
    pub chosen: usize,
    /// How many captures it has.
    pub fields: usize,
}

impl Operand {
    pub fn slot(self) -> Option<usize> {
        match self {
            Operand::Slot(slot) => Some(slot),
            _ => None,
        }
    }

    /// Substitutes for the operand: slot n becomes `slots[n]`, and any other operand stays.
    pub fn within(self, slots: &[Operand]) -> Operand {
        self.slot().map_or(self, |slot| slots[slot])
    }
}

impl SiteAgent {
    /// The agent of a site that has taken no arguments.
    pub fn new(site: SiteId) -> Self {
        Self { site, taken: 0 }
    }

    /// How many ports it has: its captures and the arguments that it has taken.
    pub fn ports(self, sites: &Sites) -> usize {
        sites.sites[self.site].captures + self.taken
    }

    /// How many more arguments it takes before its rule runs. It is 0 exactly for a thunk.
    pub fn wanted(self, sites: &Sites) -> usize {
        sites.sites[self.site].arity - self.taken
    }
}

impl Site {
    /// The slot of the first build, which is also the number of captures and parameters.
    pub fn first_built(&self) -> usize {
        self.captures + self.arity
    }

    /// How many slots it has.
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

    /// Whether it is a forwarder: an abstraction that builds nothing, and either returns one operand or is a
    /// constructor. What a forwarder calls depends on its caller, so the profile records the caller too.
    pub fn is_forwarder(&self) -> bool {
        let chooses = self.args.is_empty() || self.constructor().is_some();
        self.arity > 0 && self.builds.is_empty() && chooses
    }

    /// Whether it is a *swap*: a closure that passes its parameters on to its one capture, each in its own place
    /// or in exchange with one other. Church's negation makes `[p] x, y: p y x`. Two swaps of one site cancel.
    pub fn is_swap(&self) -> bool {
        let passed = |place: usize| self.args.get(place)?.slot()?.checked_sub(1);
        (self.captures, self.head, self.args.len()) == (1, Operand::Slot(0), self.arity)
            && (self.arity > 0 && self.builds.is_empty() && self.callee.is_none())
            && (0..self.arity).all(|place| passed(place).and_then(passed) == Some(place))
    }

    /// The site's kinds of agent, one for each number of arguments taken. `id` is the site's own.
    pub fn agents(&self, id: SiteId) -> impl Iterator<Item = SiteAgent> + use<> {
        (0..self.arity.max(1)).map(move |taken| SiteAgent { site: id, taken })
    }

    /// The site's shape, if it is a constructor.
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
    /// The site that has this shape.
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
    /// The agent that is built, if it is a closure or a thunk.
    pub fn agent(&self, sites: &Sites) -> Option<SiteAgent> {
        let Build::Closure(site, ports) = self else {
            return None;
        };
        let taken = ports.len() - sites.sites[*site].captures;
        Some(SiteAgent { site: *site, taken })
    }

    /// The same build, with `change` applied to each operand.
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

/// A closure that lies in the image. Its captures are other constants or free variables, never slots.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Constant {
    pub site: SiteId,
    pub captures: Vec<Operand>,
}

/// What the list of input is made of.
pub struct InputParts {
    /// The constructor of a list's cell, `[head, tail] f: f head tail`.
    pub cell: SiteId,
    pub nil: ConstantId,
    /// For each of the 256 values of a byte, the element of the list that stands for it.
    pub elements: Vec<ConstantId>,
}

/// A whole program after closure conversion.
#[derive(Default)]
pub struct Sites {
    pub sites: Pool<SiteId, Site>,
    pub constants: Pool<ConstantId, Constant>,
    /// The sites of blocks that are recursive or lie in a recursive one. Where there is no profile, they are
    /// assumed to run often.
    pub looping: Vec<SiteId>,
    /// For each term, the thunk that evaluates it. It has no captures.
    pub roots: Vec<SiteId>,
    /// None if the program reads no input.
    pub input: Option<InputParts>,
}

impl Sites {
    /// Adds the constants for the elements of the input. With `bytes`, an element is a list of the byte's
    /// eight bits, the highest first. Otherwise it is the byte's lowest bit.
    pub fn add_input(&mut self, bytes: bool) {
        let mut site = |arity, chosen, fields| {
            let shape = Constructor {
                arity,
                chosen,
                fields,
            };
            self.sites.add(shape.site(), None)
        };
        // The list's cell is `[h, t] f: f h t`. The bit 0 is `x, y: x`, and the bit 1 is `x, y: y`, which is
        // also nil.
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

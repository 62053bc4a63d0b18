//! Compares two results as their tokens arrive, one node of their Böhm trees at a time.
//!
//! A node is some binders, a variable and some arguments. Up to η, the node with fewer binders is
//! expanded: it gets the other's last binders, and their variables as its last arguments.

use super::net::{Out, decimal};
use crate::base::array::Array;
use crate::base::memory::{Account, Refusal};
use crate::base::program;
use crate::contract::abi::token::{APPLY, BOUND, LAMBDA, SHIFT};
use crate::contract::format::is_binder_name;
use crate::contract::manifest::Text;

/// How many of a path's last steps are kept, and the bits of each.
const STEPS: u64 = 8;
const STEP_BITS: u64 = 16;
/// A report shows this many binders or arguments of a node.
const SHOWN: u64 = 8;

pub enum Verdict {
    /// It waits for more tokens of some sides.
    Wanted([bool; 2]),
    Equal,
    Different,
}

/// A node, or as much of it as has come.
#[derive(Clone, Copy, PartialEq)]
struct Node {
    binders: u64,
    arguments: u64,
    variable: Option<u64>,
}

const UNREAD: Node = Node {
    binders: 0,
    arguments: 0,
    variable: None,
};

/// Where a node is.
#[derive(Clone, Copy)]
struct Place {
    /// The binders around it on each side, and on both once they are expanded.
    depths: [u64; 2],
    depth: u64,
    /// In how many arguments it lies, and the numbers of the innermost of those.
    level: u64,
    path: u128,
}

/// A node with arguments that are yet to be compared.
#[derive(Clone, Copy)]
struct Parent {
    /// That of its arguments, but for the last step of the path.
    place: Place,
    done: u64,
    /// How many arguments it has on each side, and once they are expanded.
    own: [u64; 2],
    all: u64,
}

struct Side {
    tokens: Array<u64>,
    /// How many of those have been read, and how many it has had in all.
    read: usize,
    taken: u64,
    node: Node,
    /// Up to η, the token for the variable of each binder in scope.
    variables: Array<u64>,
}

pub struct Comparison {
    sides: [Side; 2],
    place: Place,
    parents: Array<Parent>,
}

impl Side {
    const fn new() -> Self {
        Self {
            tokens: Array::new(Account::COMMON),
            read: 0,
            taken: 0,
            node: UNREAD,
            variables: Array::new(Account::COMMON),
        }
    }

    /// Reads what it can of a node, which has so many binders around it here and once it is expanded.
    #[inline(always)]
    fn read_node(&mut self, own: u64, depth: u64, eta: bool) -> Result<(), Refusal> {
        let (mut node, mut read) = (self.node, self.read);
        while let (None, Some(&word)) = (node.variable, self.tokens.get(read)) {
            read += 1;
            match word {
                APPLY => node.arguments += 1,
                LAMBDA => {
                    if eta {
                        self.variables.truncate((own + node.binders) as usize);
                        self.variables
                            .add((depth + node.binders) << SHIFT | BOUND)?;
                    }
                    node.binders += 1;
                }
                _ if eta && word % (1 << SHIFT) == BOUND => {
                    node.variable = Some(self.variables[(word >> SHIFT) as usize]);
                }
                _ => node.variable = Some(word),
            }
        }
        (self.node, self.read) = (node, read);
        Ok(())
    }
}

impl Place {
    fn new(depth: u64, level: u64, path: u128) -> Self {
        Self {
            depths: [depth; 2],
            depth,
            level,
            path,
        }
    }

    /// Whether both sides have the same binders around it, so that equal tokens mean the same.
    fn is_unexpanded(&self) -> bool {
        self.depths[0] == self.depth && self.depths[1] == self.depth
    }
}

/// The last step of a path, to the argument with this number.
fn step(argument: u64) -> u128 {
    argument.min((1 << STEP_BITS) - 1).into()
}

impl Node {
    /// Whether it has all its binders, and the other has more.
    fn has_fewer_binders(self, other: Node) -> bool {
        (self.variable.is_some() || self.arguments > 0) && self.binders < other.binders
    }
}

impl Comparison {
    pub const fn new() -> Self {
        Self {
            sides: [Side::new(), Side::new()],
            place: Place {
                depths: [0; 2],
                depth: 0,
                level: 0,
                path: 0,
            },
            parents: Array::new(Account::COMMON),
        }
    }

    pub fn taken(&self, side: usize) -> u64 {
        self.sides[side].taken
    }

    /// Takes the tokens that start at `place` in a side's result, but for those that it has had.
    pub fn feed(&mut self, side: usize, place: u64, tokens: &[u64]) -> Result<(), Refusal> {
        let side = &mut self.sides[side];
        if side.read == side.tokens.len() {
            side.tokens.truncate(0);
            side.read = 0;
        }
        let new = tokens
            .get((side.taken - place) as usize..)
            .unwrap_or_default();
        side.tokens.extend(new)?;
        side.taken += new.len() as u64;
        Ok(())
    }

    /// Compares as far as the tokens go.
    pub fn go_on(&mut self, eta: bool) -> Result<Verdict, Refusal> {
        loop {
            if self.place.is_unexpanded() && self.sides.iter().all(|side| side.node == UNREAD) {
                self.skim(eta)?;
            }
            for (side, own) in self.sides.iter_mut().zip(self.place.depths) {
                side.read_node(own, self.place.depth, eta)?;
            }
            let [a, b] = [self.sides[0].node, self.sides[1].node];
            if !eta && (a.has_fewer_binders(b) || b.has_fewer_binders(a)) {
                return Ok(Verdict::Different);
            }
            if a.variable.is_none() || b.variable.is_none() {
                return Ok(Verdict::Wanted([a, b].map(|node| node.variable.is_none())));
            }
            let binders = a.binders.max(b.binders);
            let [all, others] = [a, b].map(|node| node.arguments + binders - node.binders);
            if a.variable != b.variable || all != others {
                return Ok(Verdict::Different);
            }
            let Place {
                depths,
                depth,
                level,
                path,
            } = self.place;
            let place = Place {
                depths: [depths[0] + a.binders, depths[1] + b.binders],
                depth: depth + binders,
                level: level + 1,
                path: path << STEP_BITS,
            };
            let own = [a.arguments, b.arguments];
            let parent = match all {
                0 => self.parents.pop(),
                _ => Some(Parent {
                    place,
                    done: 0,
                    own,
                    all,
                }),
            };
            match parent {
                Some(parent) => self.enter(parent)?,
                None => return Ok(Verdict::Equal),
            }
        }
    }

    /// Passes quickly over whole nodes, for as long as both sides have the same tokens and neither is
    /// expanded. It leaves the result's last node.
    #[inline(never)]
    fn skim(&mut self, eta: bool) -> Result<(), Refusal> {
        let Place {
            mut depth,
            mut level,
            mut path,
            ..
        } = self.place;
        let [a, b] = &mut self.sides;
        let (mut inner, mut arguments, mut passed) = (depth, 0, 0);
        let pairs = a.tokens[a.read..].iter().zip(&b.tokens[b.read..]);
        for (index, (&word, &other)) in pairs.enumerate() {
            match word {
                _ if word != other => break,
                APPLY => {
                    arguments += 1;
                    continue;
                }
                LAMBDA => {
                    if eta {
                        for variables in [&mut a.variables, &mut b.variables] {
                            variables.truncate(inner as usize);
                            variables.add(inner << SHIFT | BOUND)?;
                        }
                    }
                    inner += 1;
                    continue;
                }
                _ if arguments > 0 => {
                    (level, path) = (level + 1, path << STEP_BITS);
                    if arguments > 1 {
                        self.parents.add(Parent {
                            place: Place::new(inner, level, path),
                            done: 1,
                            own: [arguments; 2],
                            all: arguments,
                        })?;
                    }
                    (path, arguments) = (path | step(1), 0);
                }
                _ => {
                    let parent = self.parents.last_mut();
                    let Some(parent) = parent.filter(|it| it.place.is_unexpanded()) else {
                        break;
                    };
                    parent.done += 1;
                    (inner, level) = (parent.place.depth, parent.place.level);
                    path = parent.place.path | step(parent.done);
                    if parent.done == parent.all {
                        self.parents.pop();
                    }
                }
            }
            (depth, passed) = (inner, index + 1);
        }
        (a.read, b.read) = (a.read + passed, b.read + passed);
        self.place = Place::new(depth, level, path);
        Ok(())
    }

    /// Goes to a node's next argument. After the last it is forgotten, so a list takes no memory.
    #[inline(always)]
    fn enter(&mut self, parent: Parent) -> Result<(), Refusal> {
        let done = parent.done + 1;
        if done < parent.all {
            self.parents.add(Parent { done, ..parent })?;
        }
        self.place = parent.place;
        self.place.path |= step(done);
        for (side, own) in self.sides.iter_mut().zip(parent.own) {
            let added = || (parent.place.depth - 1 - (parent.all - done)) << SHIFT | BOUND;
            side.node = Node {
                variable: (done > own).then(added),
                ..UNREAD
            };
        }
        Ok(())
    }

    /// Says where the results differ, and what each has there.
    pub fn report(&self, out: Out) {
        let Place {
            depth, level, path, ..
        } = self.place;
        match level {
            0 => out(b"different at the top"),
            1..=STEPS => out(b"different at argument "),
            _ => {
                out(b"different at depth ");
                decimal(out, level + 1);
                out(", argument ….".as_bytes());
            }
        }
        let path = path.to_le_bytes();
        for step in (0..level.min(STEPS) as usize).rev() {
            decimal(
                out,
                u16::from_le_bytes([path[2 * step], path[2 * step + 1]]).into(),
            );
            out(if step == 0 { b"" } else { b"." });
        }
        out(b":\n");
        self.sides
            .iter()
            .for_each(|side| show(out, side.node, depth));
    }
}

/// The N in the name `vN` of the binder at a level. It counts from 1, and skips free variables' names.
fn binder_number(level: u64) -> u64 {
    let names = program::get().names.get();
    let taken = (names.iter().map(Text::text))
        .filter(|name| is_binder_name(name))
        .map(|name| (name.bytes().skip(1)).fold(0, |n, digit| 10 * n + u64::from(digit - b'0')));
    // Bisect for the first number up to which more than `level` numbers are not taken.
    let (mut low, mut high) = (level + 1, level + 1 + names.len() as u64);
    while low < high {
        let middle = (low + high) / 2;
        match middle - taken.clone().filter(|&number| number <= middle).count() as u64 > level {
            true => high = middle,
            false => low = middle + 1,
        }
    }
    low
}

fn show(out: Out, node: Node, depth: u64) {
    let bound = |out: Out, level: u64| {
        out(b"v");
        decimal(out, binder_number(level));
    };
    out(b"  ");
    for index in (0..node.binders.min(SHOWN))
        .chain(node.binders.checked_sub(1).filter(|&last| last >= SHOWN))
    {
        out(if index > SHOWN { "…, " } else { "" }.as_bytes());
        bound(out, depth + index);
        out(if index + 1 == node.binders {
            b": "
        } else {
            b", "
        });
    }
    match node.variable {
        Some(word) if word % (1 << SHIFT) == BOUND => bound(out, word >> SHIFT),
        Some(word) => out(program::get().names.get()[(word >> SHIFT) as usize].get()),
        None => out("…".as_bytes()),
    }
    if node.arguments > SHOWN {
        out(b" {");
        decimal(out, node.arguments);
        out(b" arguments}");
    } else {
        (0..node.arguments).for_each(|_| out(" …".as_bytes()));
    }
    out(b"\n");
}

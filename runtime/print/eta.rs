//! η-reduces a β-normal form as its tokens arrive, in linear time.
//!
//! The tokens are kept with other numbers above their kinds. An abstraction has the number of its
//! variable's uses, an application the place of its argument, and a bound variable the place of its
//! binder. When `x: M x` ends with `x` used once, the argument is cut off the end, and the
//! abstraction and the application become gaps that give the place of `M`.

use crate::base::array::Array;
use crate::base::memory::Refusal;
use crate::contract::abi::token::{APPLY, BOUND, LAMBDA, SHIFT};

const KIND: u64 = (1 << SHIFT) - 1;
const GAP: u64 = 1 << 63;

#[derive(Default)]
pub struct Eta {
    nodes: Array<u64>,
    /// The places of the abstractions and applications that have not ended.
    open: Array<usize>,
    /// The places of the abstractions among them.
    binders: Array<usize>,
    /// How many nodes have been drained, and the number of abstractions around the next.
    drained: usize,
    depth: usize,
}

fn node(kind: u64, number: usize) -> u64 {
    (number as u64) << SHIFT | kind
}

fn number(node: u64) -> usize {
    (node >> SHIFT) as usize
}

impl Eta {
    /// Takes all the tokens, or none.
    pub fn feed(&mut self, tokens: &[u64]) -> Result<(), Refusal> {
        self.nodes.reserve(tokens.len())?;
        self.open.reserve(tokens.len())?;
        self.binders.reserve(tokens.len())?;
        for &token in tokens {
            let place = self.nodes.len();
            self.nodes.push(token);
            match token & KIND {
                LAMBDA => {
                    self.binders.push(place);
                    self.open.push(place);
                }
                APPLY => self.open.push(place),
                BOUND => {
                    let binder = self.binders[number(token)];
                    self.nodes[binder] += 1 << SHIFT;
                    self.nodes[place] = node(BOUND, binder);
                    self.close();
                }
                _ => self.close(),
            }
        }
        Ok(())
    }

    /// Ends the nodes that end with the last variable.
    fn close(&mut self) {
        while let Some(&place) = self.open.last() {
            if self.nodes[place] == APPLY {
                self.nodes[place] = node(APPLY, self.nodes.len());
                return;
            }
            self.open.pop();
            if self.nodes[place] & KIND == LAMBDA {
                self.binders.pop();
                self.contract(place);
            }
        }
    }

    /// The place of the root of the term that starts at a place.
    fn root(&self, place: usize) -> usize {
        match self.nodes[place] {
            gap @ GAP.. => (gap - GAP) as usize,
            _ => place,
        }
    }

    fn contract(&mut self, lambda: usize) {
        let body = self.root(lambda + 1);
        if number(self.nodes[lambda]) != 1 || self.nodes[body] & KIND != APPLY {
            return;
        }
        let argument = number(self.nodes[body]);
        if self.nodes[self.root(argument)] == node(BOUND, lambda) {
            let gap = GAP + self.root(body + 1) as u64;
            (self.nodes[lambda], self.nodes[body]) = (gap, gap);
            self.nodes.truncate(argument);
        }
    }

    /// Gives the next tokens of the reduced term. When it gives none, it is ready for another term.
    pub fn drain<'a>(&mut self, batch: &'a mut [u64]) -> &'a [u64] {
        // `open` now holds the depth of each argument to come, and an abstraction its level. It has
        // room, as it held all the applications around each node when that was fed.
        let (mut depth, mut length) = (self.depth, 0);
        let mut places = self.drained..self.nodes.len();
        while length < batch.len()
            && let Some(place) = places.next()
        {
            let old = self.nodes[place];
            batch[length] = match old & KIND {
                _ if old >= GAP => continue,
                LAMBDA => {
                    self.nodes[place] = node(BOUND, depth);
                    depth += 1;
                    LAMBDA
                }
                APPLY => {
                    self.open.push(depth);
                    APPLY
                }
                kind => {
                    depth = self.open.pop().unwrap_or(0);
                    match kind {
                        BOUND => self.nodes[number(old)],
                        _ => old,
                    }
                }
            };
            length += 1;
        }
        (self.drained, self.depth) = (places.start, depth);
        if length == 0 {
            self.nodes.truncate(0);
            self.drained = 0;
        }
        &batch[..length]
    }
}

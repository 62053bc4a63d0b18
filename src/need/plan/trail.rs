//! A path that is being planned, and the way that has led to it.

use super::net::Net;
use super::profile::Context;
use super::step::{Frame, Jump, Path};
use crate::ir::Hint;
use crate::need::limits::MAX_ARITY;
use crate::need::sites::{Operand, SiteId};

/// What is known of the way to a step, which is no part of its identity.
#[derive(Clone)]
pub struct Trail {
    /// How often it is taken.
    pub weight: u64,
    /// The sites whose rules have been copied on it.
    pub copied: Vec<SiteId>,
    /// For each delayed application that is being evaluated as a head, how many arguments wait for
    /// its value, and where they were given.
    pub waiting: Vec<(usize, Option<Context>)>,
}

/// A path so far.
#[derive(Clone)]
pub struct Walk {
    pub net: Net,
    /// The last site that did more than relay.
    pub site: SiteId,
    pub trail: Trail,
    /// See [`Path::sole`].
    pub sole: Option<Hint>,
    /// Whether it may end in a step that is new, however rarely it is taken.
    pub essential: bool,
    /// Whether the first slot is an atom, and the reader is on top of the stack.
    pub reads: bool,
    pub rules: usize,
    pub betas: usize,
}

impl Trail {
    pub fn new(weight: u64) -> Self {
        Self {
            weight,
            copied: Vec::new(),
            waiting: Vec::new(),
        }
    }

    pub fn has_copied(&self, site: SiteId) -> bool {
        self.copied.contains(&site)
    }
}

impl Walk {
    pub fn new(net: Net, site: SiteId, trail: Trail) -> Self {
        Self {
            net,
            site,
            trail,
            sole: Some(Hint::Even),
            essential: true,
            reads: false,
            rules: 0,
            betas: 0,
        }
    }

    pub fn end(self, frames: Vec<Frame>, jump: Jump, passed: Vec<Operand>) -> Path {
        Path {
            net: self.net,
            frames,
            jump,
            passed,
            rules: self.rules,
            betas: self.betas,
            sole: self.sole,
        }
    }

    /// Writes out the head, and goes on with the first argument.
    pub fn read(&mut self) -> Frame {
        let others = self.net.args.split_off(1);
        self.net.commit(others.clone());
        (self.net.head, self.net.context) = (self.net.args.remove(0), None);
        self.trail.waiting.clear();
        self.rules += 1;
        Frame::Read(others)
    }

    /// Ends with a call of whatever the head is.
    pub fn end_unknown(self, mut frames: Vec<Frame>) -> Path {
        let (passed, waiting) = (self.net.args).split_at(self.net.args.len().min(MAX_ARITY));
        let passed = [&[self.net.head], passed].concat();
        frames.push(Frame::Apply(waiting.to_vec()));
        self.end(frames, Jump::Enter, passed)
    }
}

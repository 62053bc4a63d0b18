//! The state of the partial evaluator along one path, and the ways to end that path.
//!
//! A *path* is straight-line code that ends in a jump. It starts where a step does, or under a *guard*, which
//! is a test of the *head*, the function that is being called. A *forwarder* is a site that builds nothing
//! and only hands on its inputs, as a pair does.

use super::configuration::Configuration;
use super::profile::CallContext;
use super::residual::{Jump, PushedFrame, ResidualPath};
use crate::ir::Hint;
use crate::need::limits::MAX_ARITY;
use crate::need::sites::{Operand, SiteId};

/// What is known of the way that led to a configuration. It guides the heuristics, but two configurations
/// with different histories still share a step.
#[derive(Clone)]
pub struct History {
    /// An estimate of how often this way was taken in the profiling run.
    pub weight: u64,
    /// The sites that have been inlined on this way. None is inlined twice, so loops are not unrolled.
    pub inlined: Vec<SiteId>,
    /// For each thunk that was inlined as the head of a call: how many arguments wait for its value, and the
    /// context of that call. The profile lists what the value turned out to be under that context.
    pub waiting: Vec<(usize, Option<CallContext>)>,
}

/// A path that is being made.
#[derive(Clone)]
pub struct OpenPath {
    pub config: Configuration,
    /// The last site on the path that is no forwarder. New steps are named after it.
    pub site: SiteId,
    pub history: History,
    /// See [`ResidualPath::unique`].
    pub unique: Option<Hint>,
    /// Whether the path may end in a new step with guards, however low its [weight](History::weight). That
    /// holds at the start of a step, until a rule is inlined that is no forwarder. It does not hold under a
    /// guard.
    pub may_add_step: bool,
    /// Whether a guard has shown that slot 0 is an atom (a variable of the normal form), and that the reader
    /// (the continuation that does read-back) is on top of the stack.
    pub reader_waits: bool,
    /// How many rules have been carried out on the path.
    pub rules: usize,
    /// How many β steps those rules make.
    pub betas: usize,
}

impl History {
    pub fn new(weight: u64) -> Self {
        Self {
            weight,
            inlined: Vec::new(),
            waiting: Vec::new(),
        }
    }

    pub fn has_inlined(&self, site: SiteId) -> bool {
        self.inlined.contains(&site)
    }
}

impl OpenPath {
    pub fn new(config: Configuration, site: SiteId, history: History) -> Self {
        Self {
            config,
            site,
            history,
            unique: Some(Hint::Even),
            may_add_step: true,
            reader_waits: false,
            rules: 0,
            betas: 0,
        }
    }

    /// Ends the path: it pushes `frames`, and makes `jump` with the operands `passed`.
    pub fn end(self, frames: Vec<PushedFrame>, jump: Jump, passed: Vec<Operand>) -> ResidualPath {
        ResidualPath {
            config: self.config,
            frames,
            jump,
            passed,
            rules: self.rules,
            betas: self.betas,
            unique: self.unique,
        }
    }

    /// Inlines the reader, for a call whose head is an atom. The head is written to the result, the first
    /// argument becomes the new head, and the other arguments wait in the frame that is returned.
    pub fn read(&mut self) -> PushedFrame {
        let others = self.config.args.split_off(1);
        self.config.materialise(others.clone());
        (self.config.head, self.config.context) = (self.config.args.remove(0), None);
        self.history.waiting.clear();
        self.rules += 1;
        PushedFrame::Read(others)
    }

    /// Ends the path with a generic call of the head. The arguments beyond the first [`MAX_ARITY`] are
    /// pushed.
    pub fn end_unknown(self, mut frames: Vec<PushedFrame>) -> ResidualPath {
        let (passed, waiting) = (self.config.args).split_at(self.config.args.len().min(MAX_ARITY));
        let passed = [&[self.config.head], passed].concat();
        frames.push(PushedFrame::Apply(waiting.to_vec()));
        self.end(frames, Jump::Enter, passed)
    }
}

//! The specialiser's output: the residual program. It is a set of steps, each of which is one path, or some
//! guards with a path under each. [`emit`](crate::need::emit) writes one IR step for each.
//!
//! A *path* is straight-line code that ends in a jump. A *guard* is a test of a call's function, its *head*,
//! or of the continuation. A step's *live-ins* are the run-time values that it receives. An *atom* is a
//! variable of the normal form, and the *reader* is the continuation that does read-back.

use std::collections::{BTreeMap, BTreeSet};

use index_vec::IndexVec;

use super::configuration::{Configuration, SlotOrigin};
use super::profile::CallTarget;
use crate::ir::Hint;
use crate::need::sites::{Build, Operand, SiteAgent, SiteId};

// The costs are rough counts of the IR statements that `emit` writes. They serve only to keep a program
// near its budget, so they need not be exact.

/// The statements of any path: its safepoint and its jump.
const PATH_COST: usize = 12;
/// The statements to adjust one reference count.
const REFERENCE_COUNT_COST: usize = 7;
/// The statements to allocate a cell and write its header.
const BUILD_COST: usize = 8;
/// The statements of a path that only jumps to bytecode.
const BYTECODE_JUMP_COST: usize = 4;

index_vec::define_index_type! {
    /// A step's index in [`ResidualProgram::steps`].
    pub struct StepId = u32;
}

/// How a step receives its live-ins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Entrance {
    /// As its parameters.
    Direct,
    /// As a continuation. The live-in with this index is the value that is returned to the step, and the
    /// others are in its frame on the stack.
    Frame(usize),
}

/// One step of native code.
pub struct ResidualStep {
    /// The site that the step is named after, in the IR and in `--stats`.
    pub site: SiteId,
    pub entrance: Entrance,
    pub live_in_count: usize,
    pub body: StepBody,
}

/// What a step does.
pub enum StepBody {
    Path(ResidualPath),
    Call(GuardedCall),
    Return(GuardedReturn),
}

/// A call of an unknown head, which is the first live-in. The tests are made in the order of these fields.
pub struct GuardedCall {
    pub guards: Vec<Guard>,
    /// The branch weight of a test for an indirection, which is followed before the step starts again. With
    /// None there is no test, and `fallback` takes indirections.
    pub indirect: Option<Hint>,
    /// For a head that is a thunk: the step to which its value is returned, which makes the same tests
    /// again, and the branch weight of this case. With None there is no test, and `fallback` takes thunks.
    pub retry: Option<(StepId, Hint)>,
    /// The path for any other head.
    pub fallback: ResidualPath,
}

/// A test of a call's head, and the path that is taken if the test holds.
pub struct Guard {
    /// What the head is tested for. The test for an atom also demands the reader on top of the stack. The
    /// test for a thunk also demands that it is unique.
    pub head: CallTarget,
    /// The branch weight of the test.
    pub hint: Hint,
    /// An estimate of how often this agent arrives as the value of a thunk, by way of
    /// [`GuardedCall::retry`].
    pub awaited: u64,
    pub path: ResidualPath,
}

/// Straight-line code. It builds what its operands need, releases everything else, pushes its frames, and
/// jumps.
pub struct ResidualPath {
    /// The slots that the operands refer to. Its call matters only to [`Jump::Bytecode`].
    pub config: Configuration,
    /// What to push, the deepest first.
    pub frames: Vec<PushedFrame>,
    pub jump: Jump,
    /// The arguments of the jump.
    pub passed: Vec<Operand>,
    /// How many rules the path stands for.
    pub rules: usize,
    /// How many β steps those rules make.
    pub betas: usize,
    /// How likely the first live-in is to be unique, that is, to have just one reference. None if a guard has
    /// already shown that it is unique.
    pub unique: Option<Hint>,
}

/// A continuation that a path pushes.
pub enum PushedFrame {
    /// Applies the next value to these arguments. With no arguments, nothing is pushed.
    Apply(Vec<Operand>),
    /// Passes the next value to a step, together with these saved live-ins.
    Resume(StepId, Vec<Operand>),
    /// Writes the atom in the first slot to the result, as the head of an application. The path goes on with
    /// the first argument. These are the further arguments, which are left for the reader.
    Read(Vec<Operand>),
}

/// How a path ends.
pub enum Jump {
    Step(StepId),
    /// Calls the first operand, whatever it is, with the other operands.
    Enter,
    /// Returns the one operand, which is a value, to the continuation on top of the stack.
    Return,
    /// Goes on in bytecode that is made from the path's configuration, for a case too rare to have code.
    Bytecode,
}

/// All the native code of a program. The default has none, so every rule is bytecode.
#[derive(Default)]
pub struct ResidualProgram {
    pub steps: IndexVec<StepId, ResidualStep>,
    /// For an agent, its *entry*: the step that calls it with exactly the arguments that it still lacks. An
    /// agent that has no entry here runs as bytecode.
    pub entries: BTreeMap<SiteAgent, StepId>,
    /// The sites whose agents need kinds (the numbers in cells' headers) of their own, because they have
    /// entries or guards test for them. This has nothing to do with the names of steps.
    pub named: BTreeSet<SiteId>,
    /// The [`ResidualStep::site`] of every step. `--check` reports these as having code.
    pub sites: BTreeSet<SiteId>,
    /// About how many IR statements the steps have.
    pub cost: usize,
    /// False at `-O0`, where the code makes every β-step of plain call-by-need.
    pub is_optimised: bool,
}

impl ResidualPath {
    /// All that escapes from the path: what its frames save, and what its jump passes.
    pub fn operands(&self) -> impl Iterator<Item = Operand> {
        let saved = self.frames.iter().flat_map(|frame| match frame {
            PushedFrame::Apply(saved)
            | PushedFrame::Resume(_, saved)
            | PushedFrame::Read(saved) => saved,
        });
        saved.chain(&self.passed).copied()
    }

    /// What the path builds, each with the number of its slot in `config`.
    pub fn builds(&self) -> impl Iterator<Item = (usize, &Build)> {
        let references_needed = self.config.references_needed(self.operands());
        let slots = self.config.slots.iter().enumerate();
        slots.filter_map(move |(index, slot)| {
            Some((
                index,
                slot.build().filter(|_| references_needed[index] > 0)?,
            ))
        })
    }

    /// About how many IR statements the path has.
    pub fn cost(&self) -> usize {
        if matches!(self.jump, Jump::Bytecode) {
            return BYTECODE_JUMP_COST + self.passed.len();
        }
        let references_needed = self.config.references_needed(self.operands());
        // A count changes for each port that is read, and for each live-in that is not handed on exactly
        // once.
        let counted = (self.config.slots.iter().zip(references_needed)).filter(
            |(slot, references_needed)| {
                matches!(
                    (&slot.origin, references_needed),
                    (SlotOrigin::Port(..), _) | (SlotOrigin::LiveIn, 0 | 2..)
                )
            },
        );
        let builds = self
            .builds()
            .map(|(_, build)| BUILD_COST + build.operands().len());
        PATH_COST
            + REFERENCE_COUNT_COST * counted.count()
            + builds.sum::<usize>()
            + self.operands().count()
    }
}

/// The return of a virtual closure (one with no cell yet), whose ports are the live-ins. It tests which
/// continuation is on top of the stack.
pub struct GuardedReturn {
    /// The continuations to test for, in order. The live-ins of each path are the closure's ports, and then
    /// the words of the frame.
    pub guards: Vec<(Continuation, ResidualPath)>,
    /// For any other continuation, the closure is built and returned.
    pub fallback: ResidualPath,
}

/// A kind of frame that a [`GuardedReturn`] tests for.
#[derive(Clone, Copy)]
pub enum Continuation {
    /// The frame that applies a value to this many arguments.
    Apply(usize),
    /// The frame of a step.
    Resume(StepId),
}

//! What a plan consists of.

use std::collections::{BTreeMap, BTreeSet};

use super::net::{Net, Origin};
use super::profile::Head;
use crate::ir::Hint;
use crate::need::sites::{Agent, Build, Operand, SiteId};

/// A step's place in [`Plan::steps`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct StepId(pub usize);

/// How a step gets the held slots of its net.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Entrance {
    /// As its parameters.
    Direct,
    /// The one at this place is the value that it is given, and the others wait on the stack.
    Frame(usize),
}

pub struct Step {
    /// The site that it is named after.
    pub site: SiteId,
    pub entrance: Entrance,
    pub held: usize,
    pub body: Body,
}

pub enum Body {
    Path(Path),
    Select(Select),
    Return(Return),
}

/// Tests the agent in the first slot.
pub struct Select {
    pub arms: Vec<Arm>,
    /// How often it is an indirection, unless `other` is to take those.
    pub indirect: Option<Hint>,
    /// Where to come back once a delayed application is evaluated, and how often it is one. If
    /// nowhere, `other` takes it.
    pub retry: Option<(StepId, Hint)>,
    pub other: Path,
}

pub struct Arm {
    /// An atom counts only while the reader is on top of the stack.
    pub head: Head,
    pub hint: Hint,
    /// How often the agent comes as the value of a delayed application.
    pub awaited: u64,
    pub path: Path,
}

/// Straight code: it builds what its operands need, lets go of all else, pushes and jumps.
pub struct Path {
    pub net: Net,
    /// The deepest first.
    pub frames: Vec<Frame>,
    pub jump: Jump,
    pub passed: Vec<Operand>,
    /// How many rules it stands for, and how many β steps.
    pub rules: usize,
    pub betas: usize,
    /// How often the first slot's cell has one owner. None if that has been tested for.
    pub sole: Option<Hint>,
}

pub enum Frame {
    /// Arguments for the next value.
    Apply(Vec<Operand>),
    Resume(StepId, Vec<Operand>),
    /// Writes out the atom in the first slot as the head of an application, and leaves the reader
    /// these arguments, which follow the first.
    Read(Vec<Operand>),
}

pub enum Jump {
    Step(StepId),
    /// To whatever the first operand turns out to be.
    Enter,
    /// To the consumer of the one operand, which is a value.
    Give,
    /// To a table that does the rest of the step's net, for a case too rare to have code.
    Table,
}

#[derive(Default)]
pub struct Plan {
    pub steps: Vec<Step>,
    /// The step that takes an agent with the arguments that it wants. Other agents have tables.
    pub entries: BTreeMap<Agent, StepId>,
    /// The sites whose agents are told apart by their kinds.
    pub named: BTreeSet<SiteId>,
    /// The sites that steps are named after.
    pub sites: BTreeSet<SiteId>,
    /// About how many statements it is.
    pub cost: usize,
}

impl Path {
    pub fn operands(&self) -> impl Iterator<Item = Operand> {
        let saved = self.frames.iter().flat_map(|frame| match frame {
            Frame::Apply(saved) | Frame::Resume(_, saved) | Frame::Read(saved) => saved,
        });
        saved.chain(&self.passed).copied()
    }

    /// What it builds, by slot.
    pub fn builds(&self) -> impl Iterator<Item = (usize, &Build)> {
        let needs = self.net.needs(self.operands());
        let slots = self.net.slots.iter().enumerate();
        slots.filter_map(move |(index, slot)| {
            Some((index, slot.build().filter(|_| needs[index] > 0)?))
        })
    }

    /// About how many statements it is.
    pub fn cost(&self) -> usize {
        if matches!(self.jump, Jump::Table) {
            return 4 + self.passed.len();
        }
        let needs = self.net.needs(self.operands());
        let counted = (self.net.slots.iter().zip(needs)).filter(|(slot, needs)| {
            matches!(
                (&slot.origin, needs),
                (Origin::Port(..), _) | (Origin::Held, 0 | 2..)
            )
        });
        let builds = self.builds().map(|(_, build)| 8 + build.operands().len());
        12 + 7 * counted.count() + builds.sum::<usize>() + self.operands().count()
    }
}

/// Gives a pending value to the consumer on top of the stack.
pub struct Return {
    pub arms: Vec<(Consumer, Path)>,
    pub other: Path,
}

/// A frame. The path that takes it holds the value's ports, and then the words of the frame.
#[derive(Clone, Copy)]
pub enum Consumer {
    /// So many arguments.
    Apply(usize),
    Resume(StepId),
}

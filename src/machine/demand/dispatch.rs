//! Double dispatch on the demand machine: a jump table finds the step for two tags. One is that of an
//! *operator*, an agent whose principal port is an input, and the other is that of the word on that port.
//!
//! A directed system has at most 32 agents, so one table can always hold every pair of tags. Testing for the
//! likeliest tags instead is no faster.

use std::collections::BTreeMap;

use crate::contract::abi::Exit;
use crate::ir::{Assembler, Builder, Expr, FunctionId, TableId};
use crate::machine::layout::KnownWord;

/// The steps for all pairs of tags, and their jump tables.
pub struct DemandDispatch {
    /// The step for an operator's tag and a word's tag. Any other two tags have no rule, and go to `stuck`.
    steps: BTreeMap<[u64; 2], FunctionId>,
    /// The jump table with a row for each operator's tag.
    by_operator: TableId,
    /// Its transpose. Whichever tag is known picks the row, and so is a constant offset.
    by_word: TableId,
    /// The length of a row. It is a power of two, so that a shift finds the row.
    stride: u64,
    /// The bits of a word that hold its tag.
    mask: u64,
    stuck: FunctionId,
}

impl DemandDispatch {
    /// `tags` is the number of tags.
    pub fn new(
        assembler: &mut Assembler,
        tags: u64,
        mask: u64,
        steps: BTreeMap<[u64; 2], FunctionId>,
    ) -> Self {
        let dispatch = Self {
            steps,
            by_operator: assembler.table(),
            by_word: assembler.table(),
            stride: tags.next_power_of_two(),
            mask,
            stuck: assembler.step("stuck", 2),
        };
        assembler.define(dispatch.stuck, |b, words| {
            b.leave(Exit::Stuck, &[&words[0] & mask, &words[1] & mask]);
        });
        let all = (0..tags).flat_map(|row| (0..dispatch.stride).map(move |column| [row, column]));
        let transposed = all
            .clone()
            .map(|[tag, operator]| dispatch.step([operator, tag]));
        assembler.fill(dispatch.by_word, transposed.collect());
        assembler.fill(
            dispatch.by_operator,
            all.map(|tags| dispatch.step(tags)).collect(),
        );
        dispatch
    }

    fn step(&self, tags: [u64; 2]) -> FunctionId {
        self.steps.get(&tags).copied().unwrap_or(self.stuck)
    }

    /// Ends a step by reporting that no rule fits two words.
    pub fn stuck(&self, b: &mut Builder, words: &[Expr]) {
        b.jump(self.stuck, words);
    }

    /// Ends a step by jumping to the step for an operator and the word on its principal port.
    pub fn meet(&self, b: &mut Builder, operator: &KnownWord, input: &KnownWord) {
        let words = [operator.word.clone(), input.word.clone()];
        let [row, column] =
            [operator, input].map(|known| known.tag.map_or(&known.word & self.mask, Expr::Const));
        match (operator.tag, input.tag) {
            (Some(operator), Some(input)) => b.jump(self.step([operator, input]), &words),
            (None, Some(tag)) => b.dispatch(self.by_word, row + tag * self.stride, &words),
            _ => b.dispatch(self.by_operator, row * self.stride + column, &words),
        }
    }
}

//! Finds the step for an operator and the word on its principal port.

use std::collections::BTreeMap;

use crate::contract::abi::Exit;
use crate::ir::{Assembler, Builder, Expr, FunctionId, TableId};

/// A word, with its tag if that is known.
pub struct Known {
    pub word: Expr,
    tag: Option<u64>,
}

impl Known {
    pub fn new(word: Expr, tag: u64) -> Self {
        let tag = Some(tag);
        Self { word, tag }
    }

    pub fn any(word: Expr) -> Self {
        Self { word, tag: None }
    }
}

pub struct Dispatch {
    steps: BTreeMap<[u64; 2], FunctionId>,
    /// The steps, by the tag of the operator and then that of the word.
    by_operator: TableId,
    /// The same the other way round, so that a known tag is always a constant offset.
    by_word: TableId,
    stride: u64,
    /// The bits of a word that hold its tag.
    mask: u64,
    stuck: FunctionId,
}

impl Dispatch {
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
        let turned = all
            .clone()
            .map(|[tag, operator]| dispatch.step([operator, tag]));
        assembler.fill(dispatch.by_word, turned.collect());
        assembler.fill(
            dispatch.by_operator,
            all.map(|tags| dispatch.step(tags)).collect(),
        );
        dispatch
    }

    fn step(&self, tags: [u64; 2]) -> FunctionId {
        self.steps.get(&tags).copied().unwrap_or(self.stuck)
    }

    pub fn stuck(&self, b: &mut Builder, words: &[Expr]) {
        b.jump(self.stuck, words);
    }

    /// Ends a step by going to the one for an operator and a word.
    pub fn meet(&self, b: &mut Builder, operator: &Known, input: &Known) {
        let words = [operator.word.clone(), input.word.clone()];
        let [row, column] =
            [operator, input].map(|it| it.tag.map_or(&it.word & self.mask, Expr::Const));
        match (operator.tag, input.tag) {
            (Some(operator), Some(input)) => b.jump(self.step([operator, input]), &words),
            (None, Some(tag)) => b.dispatch(self.by_word, row + tag * self.stride, &words),
            _ => b.dispatch(self.by_operator, row * self.stride + column, &words),
        }
    }
}

//! `--format named`: puts a token for a name or a number in the place of each subterm that has one.
//!
//! It looks no further ahead than the longest named term, and only counts along a numeral. So a result
//! streams as it does in any other format.

use crate::base::array::Array;
use crate::base::memory::Refusal;
use crate::base::program;
use crate::contract::abi::token::{APPLY, BOUND, FREE, LAMBDA, NUMERAL, SHIFT};
use crate::contract::manifest::Form;

#[derive(Default)]
pub struct Named {
    /// The tokens that have come, and how many of them are dealt with.
    window: Array<u64>,
    next: usize,
    /// The binders around the next token, and around each argument to come.
    depth: u64,
    pending: Array<u64>,
    state: State,
}

#[derive(Clone, Copy, Default)]
enum State {
    #[default]
    Plain,
    /// It has passed over `f, x: f (f (…`, with so many of `f`.
    Counting(u64),
    /// That was no numeral, and so many of its tokens have been put out after all.
    Repeating { count: u64, done: u64 },
}

/// What a subterm is, by its first tokens.
enum Finding {
    /// The token of its name, and its length.
    Name(u64, usize),
    Nameless,
    Undecided,
}

fn look_up(tokens: &[u64], depth: u64) -> Finding {
    let mut forms = program::get().forms.get();
    for (index, &word) in tokens.iter().enumerate() {
        let word = match word % (1 << SHIFT) {
            BOUND if word >> SHIFT < depth => return Finding::Nameless,
            BOUND => word - (depth << SHIFT),
            _ => word,
        };
        // No term starts with another, so those that are left all have a token here.
        let at = |form: &Form| form.tokens.get()[index];
        forms = &forms[forms.partition_point(|form| at(form) < word)..];
        forms = &forms[..forms.partition_point(|form| at(form) == word)];
        match forms {
            [] => return Finding::Nameless,
            [form] if form.tokens.get().len() == index + 1 => {
                return Finding::Name(form.name, index + 1);
            }
            _ => {}
        }
    }
    Finding::Undecided
}

impl Named {
    /// Makes room for so many tokens.
    pub fn reserve(&mut self, tokens: usize) -> Result<(), Refusal> {
        self.window.copy_within(self.next.., 0);
        self.window
            .truncate(self.window.len() - core::mem::take(&mut self.next));
        self.window.reserve(tokens)?;
        self.pending.reserve(self.window.len() + tokens + 1)
    }

    /// Takes all the tokens, or none.
    pub fn feed(&mut self, tokens: &[u64]) -> Result<(), Refusal> {
        self.reserve(tokens.len())?;
        self.window.extend(tokens)
    }

    /// Gives the next tokens that are settled. Once the term is whole, all are.
    pub fn drain<'a>(&mut self, batch: &'a mut [u64]) -> &'a [u64] {
        let mut length = 0;
        while length < batch.len()
            && let Some(word) = self.settle()
        {
            match word {
                LAMBDA => self.depth += 1,
                APPLY => self.pending.push(self.depth),
                _ => self.depth = self.pending.pop().unwrap_or(0),
            }
            batch[length] = word;
            length += 1;
        }
        &batch[..length]
    }

    fn settle(&mut self) -> Option<u64> {
        let (program, variable) = (program::get(), |level: u64| level << SHIFT | BOUND);
        let (f, x) = (variable(self.depth), variable(self.depth + 1));
        loop {
            let rest = &self.window[self.next..];
            let (state, length, word) = match (self.state, rest) {
                (State::Repeating { count, done }, _) if done == 2 + 2 * count => {
                    (State::Plain, 0, None)
                }
                (State::Repeating { count, done }, _) => {
                    let word = match done {
                        ..2 => LAMBDA,
                        _ if done % 2 == 0 => APPLY,
                        _ => variable(self.depth - 2),
                    };
                    (
                        State::Repeating {
                            count,
                            done: done + 1,
                        },
                        0,
                        Some(word),
                    )
                }
                (_, []) | (State::Counting(_), [APPLY]) => return None,
                (State::Counting(count), &[APPLY, head, ..]) if head == f => {
                    (State::Counting(count + 1), 2, None)
                }
                (State::Counting(count), &[last, ..])
                    if last == x && !program.barred.get().contains(&count) =>
                {
                    (State::Plain, 1, Some(NUMERAL | count << SHIFT | FREE))
                }
                (State::Counting(count), _) => (State::Repeating { count, done: 0 }, 0, None),
                (State::Plain, &[first, ..]) => {
                    let start = [LAMBDA, LAMBDA, APPLY, f];
                    let may_count =
                        program.has_numerals != 0 && rest.iter().zip(start).all(|(&a, b)| a == b);
                    match look_up(rest, self.depth) {
                        Finding::Name(name, length) => (State::Plain, length, Some(name)),
                        Finding::Nameless if !may_count => (State::Plain, 1, Some(first)),
                        Finding::Nameless if rest.len() >= start.len() => {
                            (State::Counting(1), start.len(), None)
                        }
                        _ => return None,
                    }
                }
            };
            (self.state, self.next) = (state, self.next + length);
            if word.is_some() {
                return word;
            }
        }
    }
}

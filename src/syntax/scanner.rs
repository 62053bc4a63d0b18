//! Cuts text into the tokens of grammar.pest.
//!
//! A call of pest costs as much as reading hundreds of bytes by table. So pest is asked once about
//! each character, and where that settles the token, as for names, blanks and most punctuation, the
//! answer is looked up from then on. pest reads every other token itself.

use pest::Parser;
use rustc_hash::FxHashMap;

#[derive(pest_derive::Parser)]
#[grammar = "../grammar.pest"]
struct Grammar;

/// The rule and the length of what `rule` matches at the start of `text`.
pub fn first_match(rule: Rule, text: &str) -> Option<(Rule, usize)> {
    let pair = Grammar::parse(rule, text).ok()?.next()?;
    Some((pair.as_rule(), pair.as_span().end()))
}

/// What a character says of the token that it starts.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Class {
    /// The token is this character and all of the same class that follow it.
    Run(Rule),
    /// The token is this character.
    Single(Rule),
    /// It depends on what follows.
    Unsettled,
}

pub struct Scanner {
    /// The rule that matches any token of this language.
    token: Rule,
    /// By byte, the classes of the ASCII characters seen so far.
    ascii: [Option<Class>; 256],
    wide: FxHashMap<char, Class>,
}

impl Scanner {
    pub fn new(token: Rule) -> Self {
        Self {
            token,
            ascii: [None; 256],
            wide: FxHashMap::default(),
        }
    }

    /// The rule and the end of the token at `start`, unless the text ends there.
    #[inline]
    pub fn token(&mut self, text: &str, start: usize) -> Option<(Rule, usize)> {
        let (class, mut end) = self.character(text, start)?;
        match class {
            Class::Single(rule) => Some((rule, end)),
            Class::Run(rule) => {
                while let Some((next, after)) = self.character(text, end)
                    && next == class
                {
                    end = after;
                }
                Some((rule, end))
            }
            Class::Unsettled => {
                first_match(self.token, &text[start..]).map(|(rule, length)| (rule, start + length))
            }
        }
    }

    /// The class and the end of the character at `start`.
    #[inline]
    fn character(&mut self, text: &str, start: usize) -> Option<(Class, usize)> {
        match self.ascii[usize::from(*text.as_bytes().get(start)?)] {
            Some(class) => Some((class, start + 1)),
            None => self.rare_character(text, start),
        }
    }

    #[inline(never)]
    fn rare_character(&mut self, text: &str, start: usize) -> Option<(Class, usize)> {
        let character = text[start..].chars().next()?;
        let ask = || classify(self.token, character);
        let class = match character.is_ascii() {
            true => *self.ascii[character as usize].insert(ask()),
            false => *self.wide.entry(character).or_insert_with(ask),
        };
        Some((class, start + character.len_utf8()))
    }
}

/// Asks the grammar what it makes of two of `character` in a row.
fn classify(token: Rule, character: char) -> Class {
    match first_match(token, &String::from_iter([character; 2])) {
        Some((rule @ (Rule::mlc_name | Rule::textbook_name | Rule::blank), _)) => Class::Run(rule),
        // A stray character is what is left when no longer token matches.
        Some((rule, length)) if length == character.len_utf8() && rule != Rule::stray => {
            Class::Single(rule)
        }
        _ => Class::Unsettled,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::select;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// Characters outside ASCII: those that the grammar names, and some beside its ranges.
    const WIDE: &str =
        "λ→é名\u{85}\u{a0}\u{a1}\u{200b}\u{200c}\u{200e}\u{2028}\u{2060}\u{feff}\u{fffd}\u{10ffff}";

    fn alphabet() -> Vec<char> {
        ('\0'..='\x7f').chain(WIDE.chars()).collect()
    }

    fn scanners() -> [Scanner; 2] {
        [Rule::mlc, Rule::textbook].map(Scanner::new)
    }

    fn assert_same_as_pest(scanner: &mut Scanner, text: &str) {
        let mut start = 0;
        while start < text.len() {
            let (rule, length) = first_match(scanner.token, &text[start..]).expect("a token");
            let found = scanner.token(text, start);
            assert_eq!(found, Some((rule, start + length)), "{text:?} at {start}");
            start += length;
        }
        assert_eq!(scanner.token(text, start), None);
    }

    #[test]
    fn every_two_characters_give_the_tokens_of_pest_alone() {
        let alphabet = alphabet();
        for mut scanner in scanners() {
            for &first in &alphabet {
                for &second in &alphabet {
                    assert_same_as_pest(&mut scanner, &String::from_iter([first, second]));
                }
            }
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 2000,
            rng_seed: RngSeed::Fixed(1304),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn any_text_gives_the_tokens_of_pest_alone(
            characters in prop::collection::vec(
                prop_oneof![
                    select(alphabet()),
                    select(Vec::from_iter("x1 \n->.\\λ(){}#".chars())),
                    any::<char>(),
                ],
                0..40,
            ),
        ) {
            for mut scanner in scanners() {
                assert_same_as_pest(&mut scanner, &String::from_iter(&characters));
            }
        }
    }
}

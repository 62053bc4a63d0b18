//! Cuts text into the tokens of grammar.pest.
//!
//! A call of pest costs as much as reading hundreds of bytes by table. So pest is asked once about
//! each two characters that start a token, and where they settle it, as for names, blanks and most
//! punctuation, the answer is looked up from then on. pest reads every other token itself.

use std::sync::OnceLock;

use pest::Parser;
use rustc_hash::FxHashMap;

#[derive(pest_derive::Parser)]
#[grammar = "../grammar.pest"]
pub struct Grammar;

/// The rule and the length of what `rule` matches at the start of `text`.
pub fn first_match(rule: Rule, text: &str) -> Option<(Rule, usize)> {
    let pair = Grammar::parse(rule, text).ok()?.next()?;
    Some((pair.as_rule(), pair.as_span().end()))
}

/// What its first two characters say of a token.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Class {
    /// The token is the first character and all of the same class that follow it.
    Run(Rule),
    /// The token is the first character.
    Single(Rule),
    /// The token is the two characters, which are ASCII.
    Double(Rule),
    /// It depends on what follows.
    Unsettled,
}

/// The classes of the pairs of ASCII characters that any scanner of a language has seen.
type Pairs = [[OnceLock<Class>; 128]; 128];

const LANGUAGES: [Rule; 3] = [Rule::mlc, Rule::textbook, Rule::scheme];
static PAIRS: [Pairs; 3] = [const { [const { [const { OnceLock::new() }; 128] }; 128] }; 3];

pub struct Scanner {
    /// The rule that matches any token of this language.
    token: Rule,
    /// By byte, the classes of the ASCII characters seen so far, each followed by itself.
    ascii: [Option<Class>; 256],
    wide: FxHashMap<char, Class>,
    pairs: &'static Pairs,
}

impl Scanner {
    pub fn new(token: Rule) -> Self {
        let language = LANGUAGES.iter().position(|&rule| rule == token);
        Self {
            token,
            ascii: [None; 256],
            wide: FxHashMap::default(),
            pairs: &PAIRS[language.expect("the rule of a language")],
        }
    }

    /// The rule and the end of the token at `start`, unless the text ends there.
    #[inline(always)]
    pub fn token(&mut self, text: &str, start: usize) -> Option<(Rule, usize)> {
        let (class, mut end) = match text.as_bytes()[start..] {
            [first @ ..128, second @ ..128, ..] => (self.pair(first, second), start + 1),
            [first @ ..128, ..] => (self.pair(first, b' '), start + 1),
            _ => self.character(text, start)?,
        };
        match class {
            Class::Single(rule) => Some((rule, end)),
            Class::Double(rule) => Some((rule, end + 1)),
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

    #[inline]
    fn pair(&self, first: u8, second: u8) -> Class {
        let known = &self.pairs[usize::from(first)][usize::from(second)];
        *known.get_or_init(|| classify(self.token, [first, second].map(char::from)))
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
        let class = if character.is_ascii() {
            let class = self.pair(character as u8, character as u8);
            *self.ascii[character as usize].insert(class)
        } else {
            let ask = || classify(self.token, [character; 2]);
            *self.wide.entry(character).or_insert_with(ask)
        };
        Some((class, start + character.len_utf8()))
    }
}

/// Asks the grammar what it makes of two characters.
#[cold]
fn classify(token: Rule, pair: [char; 2]) -> Class {
    match first_match(token, &String::from_iter(pair)) {
        Some((rule, _)) if rule.is_name() || rule == Rule::blank => Class::Run(rule),
        // A stray character is what is left when no longer token matches.
        Some((rule, _))
            if rule.is_gap()
                || rule.is_unclosed()
                || matches!(rule, Rule::stray | Rule::symbol) =>
        {
            Class::Unsettled
        }
        Some((rule, length)) if length == pair[0].len_utf8() => Class::Single(rule),
        Some((rule, _)) => Class::Double(rule),
        None => Class::Unsettled,
    }
}

impl Rule {
    #[inline]
    pub fn is_name(self) -> bool {
        matches!(
            self,
            Self::mlc_name | Self::textbook_name | Self::scheme_name
        )
    }

    /// Whether it is white space or a comment.
    #[inline]
    pub fn is_gap(self) -> bool {
        matches!(
            self,
            Self::blank | Self::mlc_comment | Self::textbook_comment | Self::scheme_comment
        )
    }

    /// Whether it is a comment that never ends.
    pub fn is_unclosed(self) -> bool {
        matches!(
            self,
            Self::open_comment | Self::open_note | Self::open_remark
        )
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::select;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// Characters outside ASCII: those that the grammar names, and some beside its ranges.
    const WIDE: &str = "λ→·≡é名\u{85}\u{a0}\u{a1}\u{200b}\u{200c}\u{200e}\u{2028}\u{2060}\u{feff}\u{fffd}\u{10ffff}";

    fn alphabet() -> Vec<char> {
        ('\0'..='\x7f').chain(WIDE.chars()).collect()
    }

    fn scanners() -> [Scanner; 3] {
        LANGUAGES.map(Scanner::new)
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
                    select(Vec::from_iter("x1 \n->.\\λ(){}#*/|:=".chars())),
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

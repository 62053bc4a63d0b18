//! Cuts text into the tokens of grammar.pest, by memoising pest's answers in a table.
//!
//! One call of pest costs as much as scanning hundreds of bytes by table. So pest is asked once about each
//! pair of characters that starts a token. Where the pair determines the token, as for names, blanks and most
//! punctuation, the answer is looked up from then on. Any other token, such as a comment, goes to pest each
//! time.

use std::sync::OnceLock;

use pest::Parser;
use rustc_hash::FxHashMap;

/// The parser that pest generates. The derive also defines [`Rule`], with a variant for each rule.
#[derive(pest_derive::Parser)]
#[grammar = "../grammar.pest"]
pub struct PestGrammar;

/// Matches `rule` at the start of `text`. Gives the rule that matched, which is one of the alternatives of
/// `rule` if the grammar marks `rule` as silent (`_`), and the length of the match in bytes.
pub fn first_match(rule: Rule, text: &str) -> Option<(Rule, usize)> {
    let pair = PestGrammar::parse(rule, text).ok()?.next()?;
    Some((pair.as_rule(), pair.as_span().end()))
}

/// What the first two characters of a token say about it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum TokenClass {
    /// The token is the first character and all of the same class that follow it.
    Run(Rule),
    /// The token is the first character.
    Single(Rule),
    /// The token is the two characters, which are ASCII.
    Double(Rule),
    /// The token depends on later characters, so pest must be asked.
    Unsettled,
}

/// The class of each pair of ASCII characters in one language, filled in when the pair is first met.
type PairTable = [[OnceLock<TokenClass>; 128]; 128];

/// For each language that is lexed, the rule that matches any one of its tokens.
const LANGUAGES: [Rule; 3] = [Rule::mlc, Rule::textbook, Rule::scheme];
/// A table for each of [`LANGUAGES`], which all scanners and threads share.
static PAIRS: [PairTable; 3] = [const { [const { [const { OnceLock::new() }; 128] }; 128] }; 3];

/// Finds the tokens of one language.
pub struct Scanner {
    /// The rule that matches any token of this language.
    token: Rule,
    /// The class of each ASCII character met so far, when it is followed by itself. That tells whether the
    /// character continues a [`TokenClass::Run`]. It has an entry for every byte, to save a bounds check.
    ascii: [Option<TokenClass>; 256],
    /// The same cache for characters outside ASCII.
    wide: FxHashMap<char, TokenClass>,
    pairs: &'static PairTable,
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
            TokenClass::Single(rule) => Some((rule, end)),
            TokenClass::Double(rule) => Some((rule, end + 1)),
            TokenClass::Run(rule) => {
                while let Some((next, after)) = self.character(text, end)
                    && next == class
                {
                    end = after;
                }
                Some((rule, end))
            }
            TokenClass::Unsettled => {
                first_match(self.token, &text[start..]).map(|(rule, length)| (rule, start + length))
            }
        }
    }

    #[inline]
    fn pair(&self, first: u8, second: u8) -> TokenClass {
        let known = &self.pairs[usize::from(first)][usize::from(second)];
        *known.get_or_init(|| classify(self.token, [first, second].map(char::from)))
    }

    /// The class and the end of the character at `start`.
    #[inline]
    fn character(&mut self, text: &str, start: usize) -> Option<(TokenClass, usize)> {
        match self.ascii[usize::from(*text.as_bytes().get(start)?)] {
            Some(class) => Some((class, start + 1)),
            None => self.rare_character(text, start),
        }
    }

    /// The slow path of [`character`](Self::character): the character is new, or is not ASCII.
    #[inline(never)]
    fn rare_character(&mut self, text: &str, start: usize) -> Option<(TokenClass, usize)> {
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
fn classify(token: Rule, pair: [char; 2]) -> TokenClass {
    match first_match(token, &String::from_iter(pair)) {
        Some((rule, _)) if rule.is_name() || rule == Rule::blank => TokenClass::Run(rule),
        // A comment has no fixed length. A `stray`, which is a character that no other rule matches, or a
        // `symbol` may turn out to start a longer token, as `|` does in `|->`.
        Some((rule, _))
            if rule.is_gap()
                || rule.is_unclosed()
                || matches!(rule, Rule::stray | Rule::symbol) =>
        {
            TokenClass::Unsettled
        }
        Some((rule, length)) if length == pair[0].len_utf8() => TokenClass::Single(rule),
        Some((rule, _)) => TokenClass::Double(rule),
        None => TokenClass::Unsettled,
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

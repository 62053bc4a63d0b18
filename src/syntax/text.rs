//! A file to read, and the other spellings of it that a reading may need.

use std::cell::OnceCell;

use super::latex;
use super::lexer::{Lexer, Rule, Token};
use super::notation::Layout;
use crate::base::source::File;
use crate::choices::Syntax;

/// How many tokens at the start of a source decide its language.
const SAMPLE: usize = 100_000;

/// The lambdas of Unicode that are letters of a name, wherever a source makes sense so.
pub const OTHER_LAMBDAS: [char; 18] = [
    '𝜆', '𝛌', '𝝀', '𝝺', '𝞴', 'ƛ', 'ᴧ', 'ⲗ', '\u{a7db}', 'Λ', '𝚲', '𝛬', '𝜦', '𝝠', '𝞚', 'Ⲗ', 'Ꟛ',
    '＼',
];

/// What is replaced before a text is cut into tokens. Nothing moves, so places are the file's.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Spelling {
    Plain,
    /// Each of [`OTHER_LAMBDAS`] is a binder.
    Lambdas,
    Latex,
    /// LaTeX in which the braces that follow no command are parentheses. Only a lint reads this.
    LatexWithGroups,
    /// In MLC, `--` and `//` start comments.
    Dashes,
}

/// What says which language a file is in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Naming {
    Flag(Syntax),
    Extension(Syntax),
    /// AIT's extension for packed bits, `.Blc`, which in any other case is that of bits as text.
    PackedExtension,
    Content,
}

pub struct Text<'a> {
    pub file: &'a File,
    /// The file before it was decoded.
    pub raw: &'a [u8],
    pub naming: Naming,
    pub layout: Layout,
    respelled: [OnceCell<String>; 4],
}

impl<'a> Text<'a> {
    pub fn new(file: &'a File, raw: &'a [u8], naming: Naming, layout: Layout) -> Self {
        Self {
            file,
            raw,
            naming,
            layout,
            respelled: Default::default(),
        }
    }

    pub fn spelled(&self, spelling: Spelling) -> &str {
        let text = &self.file.text;
        match spelling {
            Spelling::Plain => text,
            Spelling::Lambdas => self.respelled[0].get_or_init(|| one_lambda(text)),
            Spelling::Latex => self.respelled[1].get_or_init(|| latex::respell(text, false)),
            Spelling::LatexWithGroups => {
                self.respelled[3].get_or_init(|| latex::respell(text, true))
            }
            Spelling::Dashes => self.respelled[2].get_or_init(|| one_comment(text)),
        }
    }

    /// `token` is the rule that matches any token of a language.
    pub fn lexer(&self, spelling: Spelling, token: Rule) -> Lexer<'_> {
        Lexer::new(self.file, self.spelled(spelling), token)
    }

    /// The first tokens.
    pub fn sample(&self, spelling: Spelling, token: Rule) -> impl Iterator<Item = Token<'_>> {
        let mut lexer = self.lexer(spelling, token);
        std::iter::from_fn(move || lexer.take()).take(SAMPLE)
    }
}

fn one_lambda(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for character in text.chars() {
        match OTHER_LAMBDAS.contains(&character) {
            true => out.push_str(&"   \\"[4 - character.len_utf8()..]),
            false => out.push(character),
        }
    }
    out
}

fn one_comment(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for word in text.split_inclusive(|c: char| c.is_whitespace() || "();".contains(c)) {
        match word.starts_with("--") || word.starts_with("//") {
            true => out.extend(["#", &word[1..]]),
            false => out.push_str(word),
        }
    }
    out
}

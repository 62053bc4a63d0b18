//! What the parsers of text share: the state of a reading, and where a term ends.

use crate::base::diagnostic::Diagnostic;
use crate::choices::Syntax;
use crate::contract::format::is_lambda_name;
use crate::syntax::builder::{Builder, Sight};
use crate::syntax::lexer::{Lexer, Rule, Token, first_match};
use crate::syntax::notation::{Grammar, Layout, Variables};
use crate::syntax::text::{Spelling, Text};

/// The most tokens that are searched for the `=` of a definition.
const MAX_HEAD: usize = 1000;
/// The most runs of letters that are noted.
const MAX_RUNS: usize = 10_000;

/// Words that may stand before the name of a definition.
const INTRODUCERS: [&str; 9] = [
    "let", "const", "def", "define", "var", "val", "fun", "function", "letrec",
];

/// One way to read a file.
#[derive(Clone, Copy)]
pub struct Reading {
    pub syntax: Syntax,
    pub layout: Layout,
    pub spelling: Spelling,
    /// Whether a line that is not indented ends a definition, as `;` does.
    pub by_line: bool,
    /// Whether each digit is a de Bruijn index.
    pub by_digit: bool,
    /// Whether it fails at a free variable.
    pub closed: bool,
}

impl Reading {
    pub fn plain(syntax: Syntax, layout: Layout) -> Self {
        Self {
            syntax,
            layout,
            spelling: Spelling::Plain,
            by_line: false,
            by_digit: false,
            closed: false,
        }
    }

    pub fn grammar(&self) -> Grammar {
        self.syntax.notation().grammar
    }
}

/// A word that was taken apart into variables.
pub struct Run<'a> {
    pub word: Token<'a>,
    pub is_binder: bool,
    /// How many of its variables are free.
    pub free: usize,
}

/// What a reading has found besides terms.
#[derive(Default)]
pub struct Notes<'a> {
    /// The bytes that follow a binary program.
    pub data: Vec<u8>,
    /// The end of the last token that was read.
    pub reached: u32,
    /// The first line that was taken to continue a term, and could as well start another.
    pub second_term: Option<Token<'a>>,
    /// Whether the reading has failed because more than one term follow each other.
    pub has_many_terms: bool,
    pub runs: Vec<Run<'a>>,
    /// Whether there is an abstraction in MLC's notation.
    pub has_mlc_binder: bool,
    /// Whether an abstraction of MLC binds a name like `λx`, which does not count as its notation.
    pub has_lambda_in_binder: bool,
    /// Whether there is Python's `lambda x:` or `def f(x):`.
    pub is_python: bool,
    /// The first name of the first list like `x y =>`, which no binder starts.
    pub first_bare_parameter: Option<Token<'a>>,
    /// Whether a word that has no meaning is made of names that have one.
    pub has_joined_names: bool,
    /// Whether a de Bruijn index names the outermost binder around it.
    pub reaches_outermost: bool,
}

/// The part of a definition before its right side, in tokens.
pub struct Head {
    /// How many stand before the name, and how many after it before the `=`.
    introducers: usize,
    parameters: usize,
}

pub struct Parser<'a, 'b> {
    pub text: &'a Text<'a>,
    pub lexer: Lexer<'a>,
    pub builder: &'b mut Builder<'a>,
    pub reading: Reading,
    pub grammar: Grammar,
    pub notes: &'b mut Notes<'a>,
    /// The indentation of the statement in hand, and whether that is a definition.
    pub indent: u16,
    pub in_definition: bool,
    /// Whether the statements are those of a `let`, which an `in` may end.
    pub awaits_in: bool,
    /// How many lines of the term in hand have started at the margin, where it was whole.
    pub whole_lines: usize,
    /// Whether the text may have an arrow.
    pub has_arrows: bool,
    /// Whether `const` is a name like any other, once that is known.
    const_is_name: Option<bool>,
    /// How many words have been searched for the names that they are made of.
    pub words_searched: usize,
}

impl<'a, 'b> Parser<'a, 'b> {
    pub fn new(
        text: &'a Text,
        token: Rule,
        builder: &'b mut Builder<'a>,
        reading: Reading,
        notes: &'b mut Notes<'a>,
    ) -> Self {
        // Every arrow outside ASCII starts with this byte.
        let marks = [b'>', "→".as_bytes()[0]];
        let bytes = text.spelled(reading.spelling).as_bytes();
        let mut lexer = text.lexer(reading.spelling, token);
        let defines_star = || {
            ["* =", "*=", "* :="]
                .iter()
                .any(|it| text.file.text.contains(it))
        };
        lexer.star_is_name = token == Rule::textbook
            && bytes.contains(&b'*')
            && (builder.meaning("*").is_some() || defines_star());
        Self {
            text,
            lexer,
            builder,
            reading,
            grammar: reading.grammar(),
            notes,
            indent: 0,
            in_definition: false,
            awaits_in: false,
            whole_lines: 0,
            has_arrows: token == Rule::textbook && marks.iter().any(|mark| bytes.contains(mark)),
            const_is_name: None,
            words_searched: 0,
        }
    }

    /// Whether the right side of a `let` within the statement is being read.
    #[inline]
    pub fn in_let(&self) -> bool {
        self.builder.open_definitions() > usize::from(self.in_definition)
    }

    /// Takes the next token, unless the term ends before it or a definition starts there.
    #[inline]
    pub fn next_in_term(&mut self) -> Option<Token<'a>> {
        let token = self.lexer.peek(0)?;
        let may_end = token.starts_line || token.rule == Rule::semicolon || self.awaits_in;
        if may_end && self.ends_before(token) {
            return None;
        }
        self.lexer.pass(token);
        Some(token)
    }

    /// Whether the term in hand ends before `token`, which is the next.
    pub fn ends_before(&mut self, token: Token<'a>) -> bool {
        if token.rule == Rule::semicolon {
            return !self.in_let() && !self.lexer.is_at(1, Rule::close_block);
        }
        if self.awaits_in && token.text == "in" && !self.in_let() {
            return true;
        }
        if !token.starts_line {
            return false;
        }
        let is_whole = self.builder.has_term() && !self.builder.in_group() && !self.in_let();
        let is_apart = is_whole && token.indent <= self.indent;
        let is_let = token.text == "let" && self.grammar != Grammar::Mlc;
        if is_apart && self.in_definition && self.reading.by_line
            || !is_let && self.head().is_some()
        {
            return true;
        }
        if is_apart && !self.in_definition {
            self.notes.second_term.get_or_insert(token);
            self.whole_lines += usize::from(token.indent == 0);
        }
        false
    }

    #[inline]
    pub fn is_name(&self, token: &Token) -> bool {
        token.rule == Rule::mlc_name
            || token.rule == Rule::textbook_name && !matches!(token.text, "let" | "in")
    }

    /// The head of a definition, if that is what follows.
    pub fn head(&mut self) -> Option<Head> {
        let first = self
            .lexer
            .peek(0)
            .filter(|first| first.rule.is_name() || first.rule == Rule::caret)?;
        let introduces = INTRODUCERS.contains(&first.text)
            && self.lexer.peek(1).is_some_and(|next| next.rule.is_name());
        let head = introduces.then(|| self.head_after(1, first.text)).flatten();
        match head {
            // Haskell's `const x y = x` defines it.
            Some(head)
                if first.text != "const" || head.parameters == 0 && !self.const_is_name() =>
            {
                Some(head)
            }
            _ => self.head_after(0, ""),
        }
    }

    /// The head that follows so many tokens, of which the last is `introducer`.
    pub fn head_after(&mut self, mut introducers: usize, introducer: &str) -> Option<Head> {
        if matches!(introducer, "let" | "val")
            && self.lexer.peek(introducers)?.text == "rec"
            && self.lexer.peek(introducers + 1)?.rule.is_name()
        {
            introducers += 1;
        }
        let name = self.lexer.peek(introducers)?;
        let parameters = self.parameters(introducers + 1, MAX_HEAD, |token| {
            !token.starts_line && token.rule != Rule::comma
        });
        let is_head = match self.lexer.peek(introducers + 1 + parameters)?.rule {
            Rule::equals => name.text != "where" || parameters == 0,
            Rule::colon => introducer == "def" && parameters > 0 && self.grammar != Grammar::Mlc,
            Rule::open_block => introducer == "function",
            _ => false,
        };
        (is_head && (self.is_name(&name) || name.rule == Rule::caret)).then_some(Head {
            introducers,
            parameters,
        })
    }

    /// Whether the file has a `const` that is not followed by a name and `=`.
    fn const_is_name(&mut self) -> bool {
        *self.const_is_name.get_or_insert_with(|| {
            let token = if self.grammar == Grammar::Mlc {
                Rule::mlc
            } else {
                Rule::textbook
            };
            let mut lexer = self.text.lexer(self.reading.spelling, token);
            while let Some(token) = lexer.take() {
                if token.text == "const" && !lexer.is_at(1, Rule::equals) {
                    return true;
                }
            }
            false
        })
    }

    /// Reads a head, and opens its definition and an abstraction for each parameter.
    pub fn start_definition(&mut self, head: &Head) -> Result<(), Diagnostic> {
        for _ in 0..head.introducers {
            self.lexer.take();
        }
        let name = self.lexer.take().expect("a head has a name");
        if !name.text.is_ascii() {
            check_name(name)?;
        }
        let sight = match self.grammar {
            Grammar::Mlc | Grammar::Textbook(Variables::IndicesFrom(_)) => Sight::Outer,
            // In ML, whose binders have arrows, a plain `let` is not recursive.
            _ if self.reading.by_line || head.parameters > 0 || self.lexer.has_met_arrow => {
                Sight::Itself
            }
            _ => Sight::Habitual,
        };
        self.builder.start_definition(name, sight)?;
        for _ in 0..head.parameters {
            if let Some(word) = self.lexer.take().filter(|token| token.rule.is_name()) {
                self.bind_with(word, Builder::open_parameter)?;
            }
        }
        if self.lexer.take_if(Rule::equals).is_none() {
            self.notes.is_python |= self.lexer.take_if(Rule::colon).is_some();
            self.lexer.take_word("return");
        }
        Ok(())
    }

    /// How many tokens from the distance `from` on are parameters: names and commas, which may be in
    /// parentheses if the first is. Outside those, they end at a token that `goes_on` refuses.
    #[inline]
    pub fn parameters(
        &mut self,
        from: usize,
        most: usize,
        goes_on: impl Fn(&Token) -> bool,
    ) -> usize {
        let parenthesised = self.lexer.is_at(from, Rule::open);
        let (mut count, mut open) = (0, None);
        while count < most
            && let Some(token) = self.lexer.peek(from + count)
            && (open.is_some() || goes_on(&token))
        {
            match (token.rule, open) {
                (Rule::open, None) if parenthesised => open = Some(count),
                (Rule::close, Some(start)) if count > start + 1 => open = None,
                (Rule::comma, _) if count > open.map_or(0, |start| start + 1) => {}
                _ if self.is_name(&token) => {}
                _ => break,
            }
            count += 1;
        }
        open.unwrap_or(count)
    }

    /// Takes so many tokens, and opens an abstraction for each name among them.
    #[inline]
    pub fn bind_parameters(&mut self, count: usize) -> Result<(), Diagnostic> {
        for _ in 0..count {
            if let Some(name) = self.lexer.take().filter(|token| token.rule.is_name()) {
                self.bind(name)?;
            }
        }
        Ok(())
    }

    #[inline]
    pub fn bind(&mut self, word: Token<'a>) -> Result<(), Diagnostic> {
        self.bind_with(word, Builder::open_abstraction)
    }

    /// Calls `open` on the name, or in `compact` on each of its letters.
    #[inline]
    fn bind_with(
        &mut self,
        word: Token<'a>,
        open: impl Fn(&mut Builder<'a>, Token<'a>) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        check_name(word)?;
        if self.grammar != Grammar::Textbook(Variables::Letters) {
            return open(self.builder, word);
        }
        self.note_run(word, true, 0);
        letters(word).try_for_each(|letter| open(self.builder, letter))
    }

    pub fn note_run(&mut self, word: Token<'a>, is_binder: bool, free: usize) {
        if self.notes.runs.len() < MAX_RUNS && letters(word).nth(1).is_some() {
            self.notes.runs.push(Run {
                word,
                is_binder,
                free,
            });
        }
    }
}

/// In textbook notation, only the name of a definition may hold symbols.
#[inline]
pub fn check_name(token: Token) -> Result<(), Diagnostic> {
    match token.rule != Rule::textbook_name || is_lambda_name(token.text) {
        true => Ok(()),
        false => {
            Err(token
                .unexpected("a name that is not defined has only letters, digits, `_` and `'`"))
        }
    }
}

/// The variables that a word is in `compact`: each letter, with its digits, primes and subscript.
pub fn letters(mut word: Token) -> impl Iterator<Item = Token> {
    std::iter::from_fn(move || {
        let length = match word.text.as_bytes() {
            [b'A'..=b'Z' | b'a'..=b'z']
            | [b'A'..=b'Z' | b'a'..=b'z', b'A'..=b'Z' | b'a'..=b'z', ..] => 1,
            _ => first_match(Rule::letter, word.text)?.1,
        };
        let (text, rest) = word.text.split_at(length);
        let letter = Token { text, ..word };
        (word.text, word.start) = (rest, letter.end());
        Some(letter)
    })
}

/// The error for a term after the term.
pub fn goes_on(notes: &mut Notes, extra: Token, end: u32) -> Diagnostic {
    notes.has_many_terms = true;
    Diagnostic::error("the program goes on after its term")
        .at(extra.place(), "expected nothing more")
        .at(end..end, "the term ends here")
        .note("definitions come before the term, and a line that continues one is indented")
}

pub fn term_among_macros(first: Token) -> Diagnostic {
    Diagnostic::error("a file of macros holds a term").at(first.place(), "expected a definition")
}

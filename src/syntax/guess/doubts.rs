//! Warnings about a source whose language is settled.

use super::attempt::{Failure, Read, Reader, TYPED};
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::syntax::lexer::{Rule, Token};
use crate::syntax::notation::{Grammar, Layout, Syntax, Variables};
use crate::syntax::text::{Naming, Spelling};

const LINES: &str = "for a term on each line, pass `--lines`";

impl Reader<'_, '_> {
    /// The error of a failure in `syntax`, with the advice to pass `--lines` or `--prelude` if that helps.
    pub fn advise_options(&self, failure: Failure, syntax: Syntax) -> Diagnostic {
        let with_prelude = Reader {
            wants_prelude: Some(true),
            ..*self
        };
        let may_lack = syntax != Syntax::Mlc && self.wants_prelude.is_none() && !failure.is_final;
        if failure.has_many_terms {
            self.advise_lines(failure.error, syntax)
        } else if may_lack
            && self.text.file.text.len() <= TYPED
            && with_prelude.read_as(syntax, true).is_ok()
        {
            failure
                .error
                .note("for the prelude's macros and numerals, pass `--prelude`")
        } else {
            failure.error
        }
    }

    /// Adds the advice to pass `--lines`, if the source can be read so.
    fn advise_lines(&self, message: Diagnostic, syntax: Syntax) -> Diagnostic {
        let by_lines = Reader {
            layout: Layout::Lines,
            ..*self
        };
        let is_named = self.text.naming != Naming::Content;
        let helps = self.layout == Layout::Whole
            && !self.has_io
            && by_lines.read_as(syntax, is_named).is_ok();
        if helps { message.note(LINES) } else { message }
    }

    /// The free names that the prelude would define, had it been neither asked for nor refused.
    pub fn missed_in_prelude<'a>(&self, read: &Read<'a>) -> Vec<Token<'a>> {
        if read.builder.has_prelude || self.wants_prelude.is_some() || read.builder.free.is_empty()
        {
            return Vec::new();
        }
        let tokens: Vec<_> = self.prelude.sample(Spelling::Plain, Rule::mlc).collect();
        let heads = tokens
            .windows(2)
            .filter(|pair| pair[1].rule == Rule::equals);
        let names: Vec<_> = heads.map(|pair| pair[0].text).collect();
        let is_given = |free: &&Token| free.is_number() || names.contains(&free.text);
        read.builder
            .free
            .iter()
            .filter(is_given)
            .take(2)
            .copied()
            .collect()
    }

    pub fn warn_of_doubts(&self, read: &mut Read) {
        if let Some(second) = read.notes.second_term {
            let warning = Diagnostic::warning("two lines are read as one term")
                .at(second.place(), "this is an argument of the line before")
                .note("if that is meant, indent this line");
            read.warn(self.advise_lines(warning, read.reading.syntax));
        }
        if let [first, others @ ..] = &self.missed_in_prelude(read)[..] {
            let message = format!("{} is a free variable", quoted(first.text));
            let warning = Diagnostic::warning(message).at(
                first.place(),
                "the prelude defines this, but only MLC has it unasked",
            );
            let warning = others
                .iter()
                .fold(warning, |warning, it| warning.at(it.place(), "and this"));
            read.warn(warning.note("pass `--prelude` for its macros and numerals, or `--no-prelude` to leave them free"));
        }
        let is_guessed = self.text.naming == Naming::Content;
        if read.reading.syntax == Syntax::Debruijn && is_guessed && !read.notes.reaches_outermost {
            let mut tokens = self.text.sample(read.reading.spelling, Rule::textbook);
            let first = tokens.find(Token::is_number).map_or(0..0, |it| it.place());
            let warning = Diagnostic::warning("the indices are read as counting from 1")
                .at(first, "the term is also closed if they count from 0");
            read.warn(match self.layout {
                Layout::Macros => warning,
                _ => warning.note("say which with `--syntax debruijn` or `--syntax debruijn0`"),
            });
        }
        if let Grammar::Textbook(Variables::Words | Variables::Letters) = read.reading.grammar()
            && let Some(warning) = self.body_in_parentheses(read)
        {
            read.warn(warning);
        }
    }

    /// Where every abstraction is like `λx(body)`, the writer may think that it ends there.
    fn body_in_parentheses(&self, read: &Read) -> Option<Diagnostic> {
        let mut lexer = self.text.lexer(read.reading.spelling, Rule::textbook);
        // For each open parenthesis, the lambda whose body it starts.
        let (mut open, mut found) = (Vec::new(), None);
        while let Some(token) = lexer.take() {
            match token.rule {
                Rule::lambda if lexer.is_at(1, Rule::lambda) => {}
                Rule::lambda => {
                    lexer.take_if(Rule::textbook_name)?;
                    lexer.take_if(Rule::open)?;
                    open.push(Some(token));
                }
                Rule::dot | Rule::arrow => return None,
                Rule::open => open.push(None),
                Rule::close => {
                    let goes_on = |next: &Token| {
                        !next.starts_line
                            && next.text != "in"
                            && (next.rule.is_name()
                                || matches!(next.rule, Rule::open | Rule::lambda))
                    };
                    found = found.or(open.pop()?.zip(lexer.peek(0).filter(goes_on)));
                }
                _ => {}
            }
        }
        let (lambda, next) = found?;
        Some(Diagnostic::warning("an abstraction goes on after the parentheses that follow its binder")
            .at(next.place(), "this is part of the body")
            .at(lambda.place(), "of this abstraction")
            .note("to end it there, write `λx(body)` as `(λx.body)`; to keep this reading, put a dot after the binder"))
    }
}

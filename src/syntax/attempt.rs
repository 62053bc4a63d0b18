//! Tries to read a file in one language, in each way that the language allows.

use super::builder::Builder;
use super::lexer::Rule;
use super::notation::{Grammar, Layout, Variables};
use super::parse::{Notes, Reading, parse};
use super::text::{Naming, OTHER_LAMBDAS, Spelling, Text};
use crate::base::diagnostic::Diagnostic;
use crate::base::term::TermNode;
use crate::choices::Syntax;

/// The most bytes in a source that is read again only for the sake of advice.
pub const TYPED: usize = 256 << 10;

/// A file, with all that was read before it.
#[derive(Clone, Copy)]
pub struct Reader<'a, 'b> {
    pub before: &'b Builder<'a>,
    pub text: &'a Text<'a>,
    pub layout: Layout,
    pub prelude: &'a Text<'a>,
    /// Whether the prelude is asked for or refused. Otherwise only MLC has it.
    pub wants_prelude: Option<bool>,
    /// Whether the term is to be a program with input and output.
    pub has_io: bool,
}

pub struct Read<'a> {
    pub builder: Builder<'a>,
    pub reading: Reading,
    pub notes: Notes<'a>,
}

/// A reading that does not parse.
pub struct Failure<'a> {
    pub error: Diagnostic,
    /// What was read before the error.
    pub read: Box<Read<'a>>,
}

impl<'a> Failure<'a> {
    pub fn new(error: Diagnostic, read: Read<'a>) -> Self {
        let read = Box::new(read);
        Self { error, read }
    }

    /// Whether the source is past a limit, so that no other reading need be tried.
    pub fn is_final(&self) -> bool {
        self.read.builder.is_full()
    }

    pub fn has_many_terms(&self) -> bool {
        self.read.notes.has_many_terms || self.read.notes.second_term.is_some()
    }

    /// The one that got further, which is the likelier to name the fault.
    fn or(self, other: Self) -> Self {
        match other.read.notes.reached >= self.read.notes.reached {
            true => other,
            false => self,
        }
    }
}

impl Read<'_> {
    pub fn uses_a_macro(&self, text: &Text) -> bool {
        let terms = &self.builder.tree.terms;
        let mut nodes = terms.nodes.iter().zip(&terms.places);
        nodes.any(|(node, &place)| place >= text.file.base && matches!(node, TermNode::Macro(_)))
    }

    pub fn is_closed(&self) -> bool {
        self.builder.free.is_empty()
    }

    pub fn warn(&mut self, warning: Diagnostic) {
        self.builder.tree.warn(warning);
    }
}

impl<'a> Reader<'a, '_> {
    pub fn read(&self, reading: Reading) -> Result<Read<'a>, Failure<'a>> {
        let mut builder = self.before.clone();
        let has_names = !matches!(reading.grammar(), Grammar::Bits | Grammar::Bytes);
        if has_names && self.wants_prelude.unwrap_or(reading.syntax == Syntax::Mlc) {
            builder.load_prelude(|builder| {
                let reading = Reading::plain(Syntax::Mlc, Layout::Macros);
                builder.has_prelude = true;
                let read = parse(builder, self.prelude, reading, &mut Notes::default());
                read.expect("the prelude is well formed");
            });
            builder.has_prelude = true;
        }
        builder.has_bound_variable = false;
        let mut notes = Notes::default();
        let outcome = parse(&mut builder, self.text, reading, &mut notes);
        let read = Read {
            builder,
            reading,
            notes,
        };
        match outcome {
            Ok(()) => Ok(read),
            Err(error) => Err(Failure::new(error, read)),
        }
    }

    pub fn is_guessed(&self) -> bool {
        self.text.naming == Naming::Content
    }

    /// Whether the file starts as `blc` does.
    pub fn has_bits(&self) -> bool {
        let source = self.text.file.text.trim_start();
        source.starts_with(['0', '1', '#'])
    }

    /// The first way of reading `syntax` that succeeds. The plain one comes first if the language is
    /// `named`, so that whatever it accepts keeps its meaning.
    pub fn read_as(&self, syntax: Syntax, named: bool) -> Result<Read<'a>, Failure<'a>> {
        let plain = Reading::plain(syntax, self.layout);
        let first = match syntax {
            Syntax::Latex => Spelling::Latex,
            Syntax::Compact if self.is_latex() => Spelling::Latex,
            Syntax::Compact if self.has_other_lambda() => Spelling::Lambdas,
            _ => Spelling::Plain,
        };
        let first = Reading {
            spelling: first,
            ..plain
        };
        let mut outcome = self.read(first);
        let is_settled = |outcome: &Result<Read, Failure>| match outcome {
            Ok(read) => named || !self.is_misread(read),
            Err(failure) => failure.is_final(),
        };
        if is_settled(&outcome) {
            return outcome;
        }
        for reading in self.other_ways(first) {
            outcome = match (outcome, self.read(reading)) {
                (_, Ok(read)) => Ok(read),
                (Ok(read), Err(_)) => Ok(read),
                (Err(failure), Err(other)) if reading.by_digit && !other.is_final() => Err(failure),
                (Err(failure), Err(other)) => Err(failure.or(other)),
            };
            if is_settled(&outcome) {
                break;
            }
        }
        outcome
    }

    /// Whether a reading has taken a lambda for a letter, or indices for one that starts with 0.
    fn is_misread(&self, read: &Read) -> bool {
        match read.reading.grammar() {
            Grammar::Textbook(Variables::IndicesFrom(0)) if !read.reading.by_digit => {
                let mut tokens = self.text.sample(read.reading.spelling, Rule::textbook);
                tokens.any(|token| matches!(token.text.as_bytes(), [b'0', _, ..]))
            }
            Grammar::Textbook(_) => read
                .builder
                .free
                .iter()
                .any(|free| starts_as_binder(free.text)),
            _ => false,
        }
    }

    fn other_ways(&self, first: Reading) -> Vec<Reading> {
        let text = &self.text.file.text;
        let grammar = first.grammar();
        let respelling = match grammar {
            Grammar::Mlc if self.has_dashed_comment() => Some(Spelling::Dashes),
            Grammar::Textbook(_)
                if first.spelling == Spelling::Plain && self.has_other_lambda() =>
            {
                Some(Spelling::Lambdas)
            }
            Grammar::Scheme if self.has_other_lambda() => {
                return vec![Reading {
                    spelling: Spelling::Lambdas,
                    ..first
                }];
            }
            Grammar::Mlc | Grammar::Textbook(_) => None,
            _ => return Vec::new(),
        };
        let may_define = text.contains(['=', '≡', '≔', '≜', '≝'])
            || first.spelling == Spelling::Latex
            || text.contains("def")
            || text.contains("function");
        let has_indices = matches!(grammar, Grammar::Textbook(Variables::IndicesFrom(_)));
        let either = |is_allowed: bool| [false].into_iter().chain(is_allowed.then_some(true));
        // A comment is likelier than a name that starts as one does.
        let spellings = match grammar {
            Grammar::Mlc => [respelling, Some(first.spelling)],
            _ => [Some(first.spelling), respelling],
        };
        let mut ways = Vec::new();
        for spelling in spellings.into_iter().flatten() {
            for by_digit in either(has_indices) {
                let rest = either(may_define)
                    .filter(|&by_line| by_line || by_digit || spelling != first.spelling);
                ways.extend(rest.map(|by_line| Reading {
                    spelling,
                    by_line,
                    by_digit,
                    ..first
                }));
            }
        }
        ways
    }

    fn has_other_lambda(&self) -> bool {
        let text = &self.text.file.text;
        !text.is_ascii() && text.contains(OTHER_LAMBDAS)
    }

    fn is_latex(&self) -> bool {
        let text = &self.text.file.text;
        let lambda = text.contains("\\lambda") || text.contains("\\mapsto");
        lambda || text.trim().starts_with('$')
    }

    /// Whether a word starts with `--` or `//`, and no such word is a macro or a binder.
    fn has_dashed_comment(&self) -> bool {
        let is_dashed = |name: &str| name.starts_with("--") || name.starts_with("//");
        let tokens: Vec<_> = self.text.sample(Spelling::Plain, Rule::mlc).collect();
        let binds = |rule| matches!(rule, Rule::equals | Rule::colon | Rule::comma);
        tokens.iter().any(|token| is_dashed(token.text))
            && !tokens
                .windows(2)
                .any(|pair| is_dashed(pair[0].text) && binds(pair[1].rule))
            && !self.before.names().any(is_dashed)
    }
}

/// Whether a name starts with one of the other lambdas, and is no Greek word.
pub fn starts_as_binder(name: &str) -> bool {
    match name.strip_prefix(OTHER_LAMBDAS) {
        Some(rest) if name.starts_with('Λ') => {
            rest.starts_with(|c: char| c.is_ascii() || c == 'Λ')
        }
        rest => rest.is_some(),
    }
}

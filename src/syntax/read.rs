//! The entry point of the front end: parses the files of macros, the source and the term of `--equals`, in
//! that order, into one arena. Each file has its own language, and sees the definitions before it.

use super::attempt::FileReader;
use super::builder::TermBuilder;
use super::guess::{self, CandidateLanguage, ParsedCandidate, by_content};
use super::notation::Layout;
use super::parse::{ParseNotes, Reading, parse};
use super::text::{LanguageHint, Text};
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::base::source::File;
use crate::base::term::Terms;
use crate::choices::Syntax;
use crate::contract::format::{Format, is_lambda_name};
use crate::inpla;

/// The name and the text of the macros that MLC predefines.
pub const PRELUDE: (&str, &str) = ("<prelude>", include_str!("prelude.mlc"));

/// The name by which a line typed at the prompt of `--repl` refers to the term of the last line that had one.
pub const LAST_TERM: &str = "it";

/// The files to parse, and the options that affect how.
pub struct ParseRequest<'a> {
    pub prelude: Text<'a>,
    /// `Some(true)` for `--prelude`, and `Some(false)` for `--no-prelude`. With neither, only MLC has the
    /// prelude.
    pub wants_prelude: Option<bool>,
    /// The files of `--macros`, or the earlier lines at the prompt. If one has a term, [`LAST_TERM`] names
    /// it.
    pub macros: Vec<Text<'a>>,
    pub source: Text<'a>,
    /// The term of `--equals`, which sees the source's definitions.
    pub other: Option<Text<'a>>,
    /// Whether the term is to be a program with input and output.
    pub has_io: bool,
}

/// The language of a source, with the reason for choosing it.
pub struct ChosenLanguage {
    candidate: CandidateLanguage,
    /// The reason as `--check` prints it.
    pub reason: String,
}

impl ChosenLanguage {
    pub fn syntax(&self) -> Syntax {
        self.candidate.syntax
    }

    fn new(candidate: CandidateLanguage, text: &Text) -> Self {
        let reason = match (text.hint, &candidate.place, candidate.syntax) {
            (LanguageHint::Flag(_), ..) => "`--syntax` names it".to_owned(),
            (LanguageHint::Extension(_), _, Syntax::Inpla) => {
                "the extension names a net, and it has no `\\` or `$$`".to_owned()
            }
            (.., Syntax::Inpla) => "it has a rule with `><`".to_owned(),
            (LanguageHint::Extension(_) | LanguageHint::PackedExtension, ..) => {
                "the extension names it".to_owned()
            }
            (_, Some(place), syntax) => {
                let source = &text.file.text;
                let [start, end] =
                    [place.start, place.end].map(|at| (at - text.file.base) as usize);
                let start = source.floor_char_boundary(start);
                let shown = quoted(&source[start..source.ceil_char_boundary(end)]);
                let line = source[..start].matches('\n').count() + 1;
                match syntax {
                    Syntax::Compact => format!(
                        "the term is closed only if {shown} on line {line} is several variables"
                    ),
                    _ => format!("line {line} has {shown}"),
                }
            }
            (.., Syntax::Blc8) => {
                "it is not text, and starts with a term in packed bits".to_owned()
            }
            (.., Syntax::Blc) => "it starts with bits".to_owned(),
            (.., Syntax::Inet) => "it has agents and `$$`".to_owned(),
            (.., Syntax::Lambda) => "it has a comment of that language".to_owned(),
            _ => "no other language makes more sense of it".to_owned(),
        };
        Self { candidate, reason }
    }
}

/// The macros that a source defines or uses. `--format named` prints results by these names, and `--repl`
/// lists and completes them.
#[derive(Default)]
pub struct Vocabulary {
    /// The name and the index of each macro that is in scope at the end of the source, in order of
    /// definition. The prelude's are left out.
    pub defined: Vec<(String, u32)>,
    /// The prelude's macros and the numerals that the terms to normalise use directly.
    pub mentioned: Vec<String>,
    /// Whether `--no-prelude` was given.
    pub refuses_prelude: bool,
}

/// What the front end makes of a [`ParseRequest`].
pub struct ParsedTerms {
    pub vocabulary: Vocabulary,
    pub terms: Terms,
    pub language: ChosenLanguage,
    /// How results are printed.
    pub format: Format,
    /// The bytes that follow a term in binary lambda calculus, which `--io` takes as input.
    pub data: Vec<u8>,
}

/// The language that a flag or an extension names, or else the one to try first. It is found without parsing,
/// so that the caller can send a net to another parser.
pub fn first_guess(text: &Text) -> ChosenLanguage {
    let candidate = match text.hint {
        LanguageHint::Extension(Syntax::Inet) if inpla::is_inpla_file(&text.file.text) => {
            CandidateLanguage::unplaced(Syntax::Inpla)
        }
        LanguageHint::Content
            if text.layout == Layout::Whole && inpla::starts_with_rule(&text.file.text) =>
        {
            CandidateLanguage::unplaced(Syntax::Inpla)
        }
        LanguageHint::Flag(syntax) | LanguageHint::Extension(syntax) => {
            CandidateLanguage::unplaced(syntax)
        }
        LanguageHint::PackedExtension => CandidateLanguage::unplaced(Syntax::Blc),
        LanguageHint::Content => by_content(text),
    };
    ChosenLanguage::new(candidate, text)
}

/// Parses all the files of a request. `first` is the [`first_guess`] of the source. Even after an error,
/// `warnings` holds those of the files that were parsed to their end.
pub fn read(
    request: &ParseRequest,
    first: ChosenLanguage,
    warnings: &mut Vec<Diagnostic>,
) -> Result<ParsedTerms, Diagnostic> {
    let mut before = TermBuilder::new();
    for text in &request.macros {
        before = request
            .choose(&before, text, first_guess(text))?
            .attempt
            .builder;
        warnings.append(&mut before.arena.warnings);
        if let Some(root) = before.arena.terms.roots.pop() {
            let index = before.arena.define(root);
            before.name_macro((LAST_TERM, index));
        }
    }
    let ParsedCandidate {
        attempt, candidate, ..
    } = request.choose(&before, &request.source, first)?;
    let mut builder = attempt.builder;
    let vocabulary = Vocabulary {
        defined: Vec::from_iter(
            builder
                .macros()
                .into_iter()
                .map(|(name, index)| (name.to_owned(), index)),
        ),
        mentioned: builder.mentioned().into_iter().map(str::to_owned).collect(),
        refuses_prelude: request.wants_prelude == Some(false),
    };
    if let Some(other) = &request.other {
        warnings.append(&mut builder.arena.warnings);
        let roots = std::mem::take(&mut builder.arena.terms.roots);
        builder = request
            .choose(&builder, other, first_guess(other))?
            .attempt
            .builder;
        builder.arena.terms.roots.splice(..0, roots);
    }
    let mut arena = builder.arena;
    warnings.append(&mut arena.warnings);
    let is_spellable = || arena.terms.names.iter().all(|name| is_lambda_name(name));
    Ok(ParsedTerms {
        vocabulary,
        format: match candidate.syntax.notation().format {
            // `lambda` cannot write a free variable whose name has symbols, and `mlc` can.
            Format::Lambda if !is_spellable() => Format::Mlc,
            format => format,
        },
        terms: arena.terms,
        language: ChosenLanguage::new(candidate, &request.source),
        data: attempt.notes.data,
    })
}

/// Parses MLC that is part of mlcc itself, with no prelude.
pub fn built_in(text: &str, layout: Layout) -> Terms {
    read_own(text, layout, false).0
}

/// The prelude's terms, and the name and the index of each of its macros in order of definition.
pub fn prelude() -> (Terms, Vec<(String, u32)>) {
    read_own(PRELUDE.1, Layout::Macros, true)
}

/// Parses MLC that is part of mlcc itself. Gives its terms, and the name and the index of each macro.
fn read_own(text: &str, layout: Layout, has_numerals: bool) -> (Terms, Vec<(String, u32)>) {
    let file = File {
        name: String::new(),
        text: text.to_owned(),
        base: 0,
    };
    let (text, mut builder) = (
        Text::new(&file, &[], LanguageHint::Content, layout),
        TermBuilder::new(),
    );
    builder.has_prelude = has_numerals;
    let outcome = parse(
        &mut builder,
        &text,
        Reading::plain(Syntax::Mlc, layout),
        &mut ParseNotes::default(),
    );
    outcome.expect("mlcc's own terms are well formed");
    let names = builder
        .macros()
        .into_iter()
        .map(|(name, index)| (name.to_owned(), index));
    let names = names.collect();
    (builder.arena.terms, names)
}

impl ParseRequest<'_> {
    /// Parses one file, after the files that have gone into `before`.
    fn choose<'a>(
        &'a self,
        before: &TermBuilder<'a>,
        text: &'a Text,
        first: ChosenLanguage,
    ) -> Result<ParsedCandidate<'a>, Diagnostic> {
        let reader = FileReader {
            before,
            text,
            layout: text.layout,
            prelude: &self.prelude,
            wants_prelude: self.wants_prelude,
            has_io: self.has_io,
        };
        guess::choose(&reader, first.candidate)
    }
}

//! Reads the files of macros and the source, each in its own language.

use super::attempt::Reader;
use super::builder::Builder;
use super::guess::{self, Candidate, Judged, by_content};
use super::notation::Layout;
use super::parse::{Notes, Reading, parse};
use super::text::{Naming, Text};
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::base::source::File;
use crate::base::term::Terms;
use crate::choices::Syntax;
use crate::contract::format::{Format, is_lambda_name};
use crate::inpla;

/// The name and the text of the macros that MLC predefines.
pub const PRELUDE: (&str, &str) = ("<prelude>", include_str!("prelude.mlc"));

pub const LAST_TERM: &str = "it";

pub struct Request<'a> {
    pub prelude: Text<'a>,
    /// Whether the prelude is asked for or refused. Otherwise only MLC has it.
    pub wants_prelude: Option<bool>,
    /// What is read first. If one has a term, [`LAST_TERM`] names that.
    pub macros: Vec<Text<'a>>,
    pub source: Text<'a>,
    /// A second term, which sees the source's definitions.
    pub other: Option<Text<'a>>,
    /// Whether the term is to be a program with input and output.
    pub has_io: bool,
}

/// The language of a source, and what speaks for it.
pub struct Language {
    candidate: Candidate,
    pub reason: String,
}

impl Language {
    pub fn syntax(&self) -> Syntax {
        self.candidate.syntax
    }

    fn new(candidate: Candidate, text: &Text) -> Self {
        let reason = match (text.naming, &candidate.place, candidate.syntax) {
            (Naming::Flag(_), ..) => "`--syntax` names it".to_owned(),
            (Naming::Extension(_), _, Syntax::Inpla) => {
                "the extension names a net, and it has no `\\` or `$$`".to_owned()
            }
            (.., Syntax::Inpla) => "it has a rule with `><`".to_owned(),
            (Naming::Extension(_) | Naming::PackedExtension, ..) => {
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

/// The names that a source has for terms.
#[derive(Default)]
pub struct Vocabulary {
    /// Its own macros that are in scope at its end, in the order of their definitions.
    pub defined: Vec<(String, u32)>,
    /// The prelude's macros and the numerals that its terms use themselves.
    pub mentioned: Vec<String>,
    pub refuses_prelude: bool,
}

pub struct Parsed {
    pub vocabulary: Vocabulary,
    pub terms: Terms,
    pub language: Language,
    /// How results are printed.
    pub format: Format,
    /// The bytes that follow a binary program.
    pub data: Vec<u8>,
}

/// The language that is named, or else the one to try first.
pub fn first_guess(text: &Text) -> Language {
    let candidate = match text.naming {
        Naming::Extension(Syntax::Inet) if inpla::is_no_inc(&text.file.text) => {
            Candidate::unplaced(Syntax::Inpla)
        }
        Naming::Content
            if text.layout == Layout::Whole && inpla::starts_with_rule(&text.file.text) =>
        {
            Candidate::unplaced(Syntax::Inpla)
        }
        Naming::Flag(syntax) | Naming::Extension(syntax) => Candidate::unplaced(syntax),
        Naming::PackedExtension => Candidate::unplaced(Syntax::Blc),
        Naming::Content => by_content(text),
    };
    Language::new(candidate, text)
}

/// `first` is the [`first_guess`] of the source. The `warnings` are those of the files that were read whole.
pub fn read(
    request: &Request,
    first: Language,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Parsed, Diagnostic> {
    let mut before = Builder::new();
    for text in &request.macros {
        before = request
            .choose(&before, text, first_guess(text))?
            .read
            .builder;
        (before.has_prelude, before.free) = (false, Vec::new());
        warnings.clone_from(&before.tree.warnings);
        if let Some(root) = before.tree.terms.roots.pop() {
            let index = before.tree.define(root);
            before.name_macro((LAST_TERM, index));
        }
    }
    let Judged {
        read, candidate, ..
    } = request.choose(&before, &request.source, first)?;
    let mut builder = read.builder;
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
        (builder.has_prelude, builder.free) = (false, Vec::new());
        warnings.clone_from(&builder.tree.warnings);
        let roots = std::mem::take(&mut builder.tree.terms.roots);
        builder = request
            .choose(&builder, other, first_guess(other))?
            .read
            .builder;
        builder.tree.terms.roots.splice(..0, roots);
    }
    let tree = builder.tree;
    *warnings = tree.warnings;
    let is_spellable = || tree.terms.names.iter().all(|name| is_lambda_name(name));
    Ok(Parsed {
        vocabulary,
        format: match candidate.syntax.notation().format {
            Format::Lambda if !is_spellable() => Format::Mlc,
            format => format,
        },
        terms: tree.terms,
        language: Language::new(candidate, &request.source),
        data: read.notes.data,
    })
}

/// The terms of a text of MLC that is part of mlcc, with no prelude.
pub fn built_in(text: &str, layout: Layout) -> Terms {
    read_own(text, layout, false).0
}

/// The prelude's terms, and its macros in order.
pub fn prelude() -> (Terms, Vec<(String, u32)>) {
    read_own(PRELUDE.1, Layout::Macros, true)
}

fn read_own(text: &str, layout: Layout, has_numerals: bool) -> (Terms, Vec<(String, u32)>) {
    let file = File {
        name: String::new(),
        text: text.to_owned(),
        base: 0,
    };
    let (text, mut builder) = (
        Text::new(&file, &[], Naming::Content, layout),
        Builder::new(),
    );
    builder.has_prelude = has_numerals;
    let read = parse(
        &mut builder,
        &text,
        Reading::plain(Syntax::Mlc, layout),
        &mut Notes::default(),
    );
    read.expect("mlcc's own terms are well formed");
    let names = builder
        .macros()
        .into_iter()
        .map(|(name, index)| (name.to_owned(), index));
    let names = names.collect();
    (builder.tree.terms, names)
}

impl Request<'_> {
    fn choose<'a>(
        &'a self,
        before: &Builder<'a>,
        text: &'a Text,
        first: Language,
    ) -> Result<Judged<'a>, Diagnostic> {
        let reader = Reader {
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

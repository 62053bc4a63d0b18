//! Parses the prelude, which is the predefined macros.

use std::sync::LazyLock;

use super::builder::{Environment, Prelude, TermBuilder};
use super::notation::Layout;
use super::parse::{ParseNotes, Reading, parse};
use super::text::{LanguageHint, Text};
use crate::base::source::File;
use crate::choices::Syntax;

/// The name and the text of the prelude. Its positions are those of the first of the sources.
pub const PRELUDE: (&str, &str) = ("<prelude>", include_str!("prelude.mlc"));

pub fn prelude() -> &'static Prelude {
    static PARSED: LazyLock<Prelude> =
        LazyLock::new(|| read_own(PRELUDE.1, Layout::Macros, true, |it| it.into_prelude()));
    &PARSED
}

/// Parses the MLC of a unit test, with no prelude.
#[cfg(test)]
pub fn built_in(text: &str, layout: Layout) -> crate::base::term::Terms {
    read_own(text, layout, false, |builder| builder.arena.own)
}

/// Parses a text after no other, and gives what `finish` makes of the builder.
fn read_own<T>(text: &str, layout: Layout, has_numerals: bool, finish: fn(TermBuilder) -> T) -> T {
    let file = File {
        text: text.to_owned(),
        ..File::default()
    };
    let text = Text::new(&file, &[], LanguageHint::Content, layout);
    let mut nothing = Environment::default();
    nothing.keeps_binders = true;
    let mut builder = TermBuilder::after(&nothing, file.base);
    builder.has_prelude = has_numerals;
    let reading = Reading::plain(Syntax::Mlc, layout);
    let outcome = parse(&mut builder, &text, reading, &mut ParseNotes::default());
    outcome.expect("mlcc's own terms are well formed");
    finish(builder)
}

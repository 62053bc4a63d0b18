//! The fuzz target: gives each input to every parser, and to the guess of the language. `make fuzz` runs it.

#![no_main]

use clap::ValueEnum;
use mlcc::{Program, Source, Syntax, Term};

/// The longest input, in bytes, whose macros are also expanded. Expansion can be exponential in the length,
/// and this round value keeps it quick.
const MAX_EXPANDED_BYTES: usize = 80;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let source = Source::text("input", bytes);
    let named = Syntax::value_variants().iter();
    for source in named
        .map(|&syntax| source.clone().syntax(syntax))
        .chain([source.clone()])
    {
        // The length picks the options. Most inputs go without the prelude, which is longer than they are,
        // and would take most of the time.
        match bytes.len() % 16 {
            0 => parse(&source),
            1 => parse(&source.with_prelude()),
            2..6 => parse(&source.without_prelude().lines()),
            _ => parse(&source.without_prelude()),
        }
    }
    parse(
        &Source::text("main", r"\x. a x")
            .without_prelude()
            .macros(source),
    );
    if let Ok(text) = str::from_utf8(bytes)
        && text.len() <= MAX_EXPANDED_BYTES
        && let Ok(term) = text.parse::<Term>()
    {
        Term::from_nodes(term.nodes().cloned()).expect("every index has a binder");
    }
});

/// Parses a source, and renders its warnings or its error.
fn parse(source: &Source) {
    if let Err(error) = Program::parse(source) {
        assert!(error.to_string().starts_with("error: "));
    }
}

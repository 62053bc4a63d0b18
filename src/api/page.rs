//! What a page of `--emit html` says about its program: a heading, and the source.

use std::path::Path;

use super::source::Content;
use crate::backend::About;
use crate::base::source::Sources;
use crate::base::term::Terms;
use crate::choices::Syntax;
use crate::contract::format::Format;
use crate::syntax;

/// The most bytes of a text that a page shows. A round figure: some hundreds of lines.
const MAX_SHOWN: usize = 20_000;

/// `name` is that of the source itself among `sources`.
pub fn about(name: &str, sources: &Sources, content: &Content) -> About {
    let mut files = sources.files().iter();
    let own = files.clone().rfind(|file| file.name == name);
    let own = own.map_or("", |file| &file.text);
    let (kind, texts) = match content {
        Content::Net(..) => ("An interaction net", vec![("Source", excerpt(own))]),
        Content::Terms {
            terms,
            syntax,
            compares,
            ..
        } => {
            let mut texts = vec![match syntax {
                Syntax::Blc | Syntax::Blc8 => ("Term", excerpt(&decoded(terms, *compares))),
                _ => ("Source", excerpt(own)),
            }];
            let other = files.next_back().filter(|_| *compares);
            texts.extend(other.map(|file| ("Compared with", excerpt(&file.text))));
            ("A λ-term", texts)
        }
    };
    let heading = match Path::new(name).file_name() {
        Some(file) if !matches!(name, "<term>" | "<stdin>") => file.to_string_lossy().into_owned(),
        _ => kind.to_owned(),
    };
    About { heading, texts }
}

/// The start of a source of bits, in textbook notation. It is longer than [`MAX_SHOWN`] if the whole is.
fn decoded(terms: &Terms, compares: bool) -> String {
    let mut own = terms.clone();
    own.roots
        .truncate(terms.roots.len() - usize::from(compares));
    let mut text = vec![0; 2 * MAX_SHOWN];
    let mut room = &mut text[..];
    // A full buffer stops the printer with an error.
    let _ = syntax::print(&own, Format::Lambda, &mut room);
    let length = 2 * MAX_SHOWN - room.len();
    String::from_utf8_lossy(&text[..length]).into_owned()
}

/// The text, or its start and a note that it goes on.
fn excerpt(text: &str) -> String {
    let text = text.trim_end();
    match &text[..text.floor_char_boundary(MAX_SHOWN)] {
        start if start.len() < text.len() => format!("{start}\n… (the rest is not shown)"),
        whole => whole.to_owned(),
    }
}

//! The report of `--check`.

use std::io::Write;

use anyhow::Result;

use super::input::Input;
use super::output::Destination;
use crate::diagnostic::quoted;
use crate::ir::Format;
use crate::source::Sources;
use crate::term::{Id, Terms};
use crate::{algorithm, syntax};

pub fn check(input: &Input, sources: &Sources, options: &algorithm::Options) -> Result<()> {
    Destination::Stdout.write(|out| match input {
        Input::Terms { terms, format, .. } => {
            let variable = |binder: Id| variable(sources, terms.places[binder as usize], *format);
            describe(terms, options, variable, out)
        }
        Input::Net(_) => Ok(writeln!(
            out,
            "algorithm: the net's own rules, which are well formed"
        )?),
    })
}

/// The variable whose binder starts at `place`, by its name if the syntax gives it one.
fn variable(sources: &Sources, place: u32, format: Format) -> String {
    let in_name = |c: char| match format {
        Format::Mlc => !c.is_whitespace() && !"{}#=;,:()".contains(c),
        Format::Lambda => c.is_alphanumeric() || "_'".contains(c),
        _ => false,
    };
    let text = sources
        .file(place)
        .and_then(|file| file.text.get((place - file.base) as usize..));
    match text.and_then(|text| text.split(|c| !in_name(c)).next()) {
        None | Some("") => "a variable".to_owned(),
        Some(name) => quoted(name),
    }
}

fn describe(
    terms: &Terms,
    options: &algorithm::Options,
    variable: impl Fn(Id) -> String,
    out: &mut dyn Write,
) -> Result<()> {
    for (index, (&root, size)) in terms
        .roots
        .iter()
        .zip(syntax::expanded_sizes(terms))
        .enumerate()
    {
        if index > 0 {
            writeln!(out)?;
        }
        let bound = if size == u64::MAX { "at least " } else { "" };
        writeln!(out, "size: {bound}{size}")?;
        let free = terms.free_variables(root).into_iter();
        let names: Vec<_> = free
            .map(|name| terms.names[name as usize].as_str())
            .collect();
        match names.is_empty() {
            true => writeln!(out, "free variables: (none)")?,
            false => writeln!(out, "free variables: {}", names.join(", "))?,
        }
        writeln!(
            out,
            "algorithm: {}",
            algorithm::explain(terms, root, options, &variable)
        )?;
    }
    Ok(())
}

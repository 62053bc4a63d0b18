//! The report of `--check`.

use std::io::Write;

use anyhow::Result;

use super::input::Input;
use super::output::Destination;
use super::progress;
use crate::base::diagnostic::quoted;
use crate::base::source::Sources;
use crate::base::term::{Id, Terms};
use crate::need::{self, Stage};
use crate::syntax::Syntax;
use crate::{algorithm, syntax};

pub fn check(
    input: &Input,
    sources: &Sources,
    options: &algorithm::Options,
    stage: &mut dyn Stage,
) -> Result<()> {
    let rules = match input {
        Input::Terms { terms, .. } if options.algorithm.uses_need() => {
            Some(need::explain(terms, &options.need, stage))
        }
        _ => None,
    };
    progress::end();
    Destination::Stdout.write(|out| match input {
        Input::Terms { terms, syntax, .. } => {
            let variable = |binder: Id| variable(sources, terms.places[binder as usize], *syntax);
            describe(terms, options, variable, out)?;
            Ok(rules
                .iter()
                .try_for_each(|rules| writeln!(out, "rules: {rules}"))?)
        }
        Input::Net(_) => Ok(writeln!(
            out,
            "algorithm: the net's own rules, which are well formed"
        )?),
    })
}

/// The variable whose binder starts at `place`, by its name if the syntax gives it one.
fn variable(sources: &Sources, place: u32, syntax: Syntax) -> String {
    let file = sources.file(place);
    let text = file.and_then(|file| file.text.get((place - file.base) as usize..));
    let name = text.and_then(|text| syntax::leading_name(text, syntax));
    name.map_or_else(|| "a variable".to_owned(), quoted)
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

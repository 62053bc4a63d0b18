//! The report of `--check`.

use std::io::Write;

use anyhow::Result;

use super::input::Input;
use super::output::Destination;
use crate::term::Terms;
use crate::{algorithm, syntax};

pub fn check(input: &Input, options: &algorithm::Options) -> Result<()> {
    Destination::Stdout.write(|out| match input {
        Input::Terms { terms, .. } => describe(terms, options, out),
        Input::Net(_) => Ok(writeln!(
            out,
            "algorithm: the net's own rules, which are well formed"
        )?),
    })
}

fn describe(terms: &Terms, options: &algorithm::Options, out: &mut dyn Write) -> Result<()> {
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
            algorithm::explain(terms, root, options)
        )?;
    }
    Ok(())
}

//! Prints the steps of a reduction, for `--steps` and for the prompt's `:steps`.

use std::io::{self, IsTerminal};

use anyhow::Result;

use super::output::Destination;
use super::terminal;
use crate::base::diagnostic::Diagnostic;
use crate::choices::{Strategy, spelling};
use crate::contract::format::Format;
use crate::contract::status::Status;
use crate::steps::{self, Halt, StepOptions};
use crate::syntax::Environment;

/// Prints the steps of the last term of `environment`, and gives the exit status. `raiser` is what the user types
/// to allow more steps. `go_on` is asked before each line.
pub fn print(
    environment: &Environment,
    format: Format,
    options: StepOptions,
    raiser: &str,
    go_on: fn() -> Result<()>,
) -> Result<Status> {
    terminal::end_stages();
    let is_shown = io::stdout().is_terminal();
    let (open, close) = match std::env::var_os("TERM") {
        _ if !is_shown => ("", ""),
        Some(kind) if kind == "dumb" => ("«", "»"),
        // Bold and underlined.
        _ => ("\x1b[1;4m", "\x1b[0m"),
    };
    let mut halt = Halt::Done;
    Destination::Stdout.write(|out| {
        let show = |(mut line, redex): (String, std::ops::Range<usize>)| {
            if !redex.is_empty() {
                line.insert_str(redex.end, close);
                line.insert_str(redex.start, open);
            }
            go_on().and_then(|()| Ok(writeln!(out, "{line}")?))
        };
        halt = steps::reduce(environment, format, is_shown, options, show)?;
        Ok(())
    })?;
    let (cause, advice) = match halt {
        Halt::Done => return Ok(Status::Done),
        Halt::Cycle(length) => (
            match length {
                1 => "the term reduces to itself".to_owned(),
                _ => format!("the term is the same as {length} steps before"),
            },
            match options.strategy {
                Strategy::Normal | Strategy::Name => "so it has no normal form".to_owned(),
                eager => format!(
                    "so the strategy `{}` never ends; `normal` finds a normal form if there is one",
                    spelling(eager)
                ),
            },
        ),
        Halt::TooManySteps => (
            format!("the limit of {} steps was reached", options.max_steps),
            format!("`{raiser} N` raises it"),
        ),
        Halt::TooLarge => (
            format!("the limit of {} nodes was reached", options.max_size),
            "it counts a term with its macros expanded, and `--max-size N` raises it".to_owned(),
        ),
    };
    let error = Diagnostic::error(cause).note(advice);
    terminal::say(|out| _ = error.render(&Default::default(), out));
    Ok(Status::Limit)
}

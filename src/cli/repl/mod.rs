//! The prompt, `--repl`: reads definitions, terms and commands, one line at a time.
//!
//! Lines come from `editor` on a terminal, and otherwise from standard input. `commands` handles each:
//! `session` parses it after the earlier definitions, and `evaluate` reduces its term to an `answer`, under the
//! `settings`. The editor keeps a `history`, and has `paste` cut up text of several lines.

mod answer;
mod commands;
mod editor;
mod evaluate;
mod history;
mod paste;
mod session;
mod settings;

use std::io::{self, BufRead, IsTerminal};

use anyhow::{Context, Result};

use super::args::Args;
use super::output::ReaderLeft;
use super::{compile, keyboard, signals};
use crate::api::Emit;
use crate::contract::status::Status;
use commands::Repl;
use evaluate::{Evaluator, INTERRUPTED};

/// Runs the prompt to the end of its input. If that is not a terminal, the status says whether any line
/// failed.
pub fn run(args: &Args) -> Result<Status> {
    let (is_typed, options) = (io::stdin().is_terminal(), compile::options(args));
    options.check(Emit::Exe, false)?;
    signals::watch_signals(is_typed.then_some(&INTERRUPTED))?;
    let is_shown = is_typed && io::stdout().is_terminal();
    let mut repl = Repl::new(args, Evaluator::new(options, args.rest.clone(), is_shown));
    args.macros.iter().try_for_each(|path| repl.load(path))?;
    if is_typed {
        keyboard::take_over();
        editor::read_lines(&mut repl)?;
        return Ok(Status::Done);
    }
    let mut status = Status::Done;
    for (number, line) in (1..).zip(io::stdin().lock().split(b'\n')) {
        let line = line.context("cannot read standard input")?;
        match repl.take(&format!("<line {number}>"), &line) {
            Ok(true) => {}
            Ok(false) => status = Status::Failed,
            Err(ReaderLeft) => break,
        }
        if repl.is_done {
            break;
        }
    }
    Ok(status)
}

//! The command line: the only part of the compiler that prints, exits or handles signals.
//!
//! `args` parses the arguments. Then `compile` does one compile through the library, and leaves `--run`
//! to `run` and `--steps` to `steps`; or `repl` runs the interactive prompt. The process always ends in `exit`.

mod args;
mod batch;
mod compile;
mod exit;
mod first_tier;
mod keyboard;
mod output;
mod repl;
mod run;
#[expect(unsafe_code, reason = "it calls `sigaction`")]
mod signals;
mod steps;
mod terminal;

pub use exit::out_of_memory;

use std::io::Write;
use std::process::ExitCode;

use clap::CommandFactory;

use crate::api::{Error, ErrorKind};
use crate::backend;
use crate::base::target::Target;
use crate::contract::status::Status;
use args::{Args, usage_error};

/// Runs the command line on the process's arguments. Unlike the rest of the library, it prints,
/// handles signals, and ends the process.
pub fn main() -> ExitCode {
    backend::on_out_of_memory(out_of_memory);
    let outcome = dispatch(&Args::from_command_line());
    terminal::end_stages();
    exit::now(outcome.unwrap_or_else(report) as i32)
}

/// Says what has gone wrong, and gives the exit status for it.
fn report(error: anyhow::Error) -> Status {
    if error.is::<output::ReaderLeft>() {
        return Status::Done;
    }
    if let Some(usage) = error.downcast_ref::<clap::Error>() {
        _ = usage.print();
        return Status::Usage;
    }
    let error = error.downcast::<Error>().unwrap_or_else(Error::system);
    if error.kind() == ErrorKind::Options {
        _ = usage_error(error.message()).print();
        return Status::Usage;
    }
    terminal::say(|out| error.render(out));
    Status::Failed
}

/// Does what the arguments ask for, and gives the exit status.
fn dispatch(args: &Args) -> anyhow::Result<Status> {
    let mut text = Vec::new();
    if args.list_targets {
        for target in Target::ALL {
            writeln!(text, "{target}")?;
        }
    } else if let Some(shell) = args.completions {
        clap_complete::generate(shell, &mut Args::command(), "mlcc", &mut text);
    } else if args.man {
        clap_mangen::Man::new(Args::command()).render(&mut text)?;
    } else {
        args.check_combination()?;
        if args.repl {
            return repl::run(args);
        }
        signals::watch_signals(None)?;
        return compile::compile(args);
    }
    output::Destination::Stdout
        .save(&text)
        .map(|()| Status::Done)
}

//! `--run` on one term or net. A term starts in the first tier, and is [handed over](crate::api::handover) to
//! an executable if it runs long or fails there. Anything else is compiled first.

use std::ffi::OsString;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::sync::Arc;

use anyhow::Result;

use super::args::Args;
use super::exit;
use super::first_tier::FirstTier;
use super::output::{Destination, ReaderLeft};
use super::terminal::{self, Terminal};
use crate::api::handover::{self, Handover};
use crate::api::runnable::{CANNOT_RUN, Runnable};
use crate::api::{Child, Emit, Error, Options, Program};
use crate::contract::status::Status;

/// By the shell's convention, a process that a signal has ended has this status plus the signal's number.
const SIGNAL_STATUS_BASE: i32 = 128;

/// Prints the program's result, and gives the exit status. If an executable runs, this does not return.
pub fn run(program: Program, options: &Options, args: &Args) -> Result<Status> {
    program.check(options, Emit::Exe, &mut Terminal)?;
    let program = Arc::new(program);
    let mut dictionary = Arc::default();
    let first_tier = FirstTier::new(&program, &args.rest, &mut dictionary);
    let Some(mut first_tier) = first_tier.filter(|_| args.allow_first_tier(options)) else {
        return Err(execute(
            program.runnable(options, &mut Terminal)?,
            &args.rest,
        ));
    };
    let (patience, mut observer) = (handover::patience(first_tier.terms), Terminal);
    let mut handover = Handover::new(options, patience, &mut observer, || Arc::clone(&program));
    let mut text = Vec::new();
    if let Ok(Some(status)) = first_tier.race(&mut handover, &mut text, |_| Ok(true))? {
        handover.abandon();
        return print(&text, status);
    }
    let failure = match handover.finish() {
        Ok(runnable) => Error::system(execute(runnable, &args.rest)),
        Err(error) => error,
    };
    run_alone(first_tier, &failure)
}

/// Prints the last of a result, and gives the exit status. A closed pipe does not hide that.
fn print(text: &[u8], status: Status) -> Result<Status> {
    terminal::end_stages();
    match Destination::Stdout.save(text) {
        Err(error) if !error.is::<ReaderLeft>() => Err(error),
        _ => Ok(status),
    }
}

/// Runs the first tier to its end with no executable to fall back on, so it streams its text and reports its
/// own failures.
fn run_alone(mut first_tier: FirstTier, error: &Error) -> Result<Status> {
    terminal::end_stages();
    let (run, mut text, mut has_printed) = (first_tier.run, Vec::new(), false);
    let end = first_tier.run_alone(error, &mut text, |text| {
        if !text.is_empty() && !run.keep_going {
            Destination::Stdout.save(text)?;
            text.clear();
            has_printed = true;
        }
        Ok(true)
    })?;
    let failure = match end {
        Ok(status) => return print(&text, status.expect("nothing stops it")),
        Err(failure) => failure,
    };
    let status = failure.mark().status();
    let ending = match () {
        () if run.keep_going => failure.mark().line(),
        () if has_printed => "\n",
        () => "",
    };
    print(ending.as_bytes(), status)?;
    terminal::say(|out| _ = writeln!(out, "error: {}", first_tier.message(failure)));
    Ok(status)
}

/// Ends the process as the executable ends. It returns only if that cannot be started, with the cause.
fn execute(runnable: Runnable, options: &[OsString]) -> anyhow::Error {
    terminal::end_stages();
    // Where an open file can be run, the executable replaces this process. It then gets the signals directly,
    // and the compiler's memory is freed. The temporary folder is removed first, as nothing could remove it
    // later.
    let error = if let Some((_file, mut command)) = runnable.open() {
        drop(runnable);
        command.arg0("term").args(options).exec()
    } else {
        let child = Child::spawn(runnable.command().args(options));
        drop(runnable);
        match child.and_then(|mut child| child.wait()) {
            Ok(status) => {
                let by_signal = SIGNAL_STATUS_BASE + status.signal().unwrap_or(0);
                exit::now(status.code().unwrap_or(by_signal))
            }
            Err(error) => error,
        }
    };
    anyhow::Error::new(error).context(CANNOT_RUN)
}

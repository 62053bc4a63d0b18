//! The command line: the only part of the compiler that reads sources, writes outputs and exits.

mod args;
mod check;
mod compile;
mod input;
mod memory;
mod output;
mod progress;
mod rehearsal;
mod run;
mod temporary;

use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

use clap::CommandFactory;
use codespan_reporting::term::termcolor::{BufferWriter, ColorChoice};

use crate::base::diagnostic::Diagnostic;
use crate::base::source::Sources;
use crate::base::target::Target;
use args::Args;

/// Runs the compiler on the process's arguments.
pub fn main() -> ExitCode {
    memory::watch_llvm();
    let args = Args::from_command_line();
    let mut sources = Sources::default();
    let outcome = dispatch(&args, &mut sources);
    progress::end();
    let Err(error) = outcome else {
        return ExitCode::SUCCESS;
    };
    if let Some(usage) = error.downcast_ref::<clap::Error>() {
        usage.exit();
    }
    if error.is::<output::ReaderLeft>() {
        return ExitCode::SUCCESS;
    }
    match error.downcast_ref::<Diagnostic>() {
        Some(diagnostic) => report(diagnostic, &sources),
        None => report(&Diagnostic::error(format!("{error:#}")), &sources),
    }
    ExitCode::FAILURE
}

fn dispatch(args: &Args, sources: &mut Sources) -> anyhow::Result<()> {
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
        temporary::remove_on_signals()?;
        return compile::compile(args, sources);
    }
    output::Destination::Stdout.save(&text)
}

/// Writes to standard error. If that fails, there is nowhere left to say so.
fn report(diagnostic: &Diagnostic, sources: &Sources) {
    let writer = BufferWriter::stderr(match io::stderr().is_terminal() {
        true => ColorChoice::Auto,
        false => ColorChoice::Never,
    });
    let mut buffer = writer.buffer();
    _ = diagnostic.render(sources, &mut buffer);
    progress::aside(|| _ = writer.print(&buffer));
}

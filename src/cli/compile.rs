//! One compile: turns the arguments into calls of the library, and writes or runs what that makes.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use anyhow::{Context, Result};

use super::args::{Args, usage_error};
use super::output::Destination;
use super::terminal::{self, Terminal};
use super::{batch, run, steps};
use crate::api::{Error, Options, Program, Source};
use crate::base::diagnostic::Diagnostic;
use crate::choices::Syntax;
use crate::contract::status::Status;
use crate::need::TRAINING_INTERACTIONS;

/// Gives the exit status.
pub fn compile(args: &Args) -> Result<Status> {
    let mut options = options(args);
    options.check(args.emit(), args.lines)?;
    refuse_term_as_file(args)?;
    if args.steps {
        return show_steps(args, &options);
    }
    let destination = Destination::choose(args)?;
    for path in &args.train {
        let input = training(path).with_context(|| format!("cannot read {}", path.display()));
        options.training.push(input?);
    }
    let may_stream = args.run && args.lines && args.allow_first_tier(&options);
    if let Some(run) = may_stream
        .then(|| batch::streaming_options(&args.rest))
        .flatten()
    {
        return batch::run(&source(args), &options, &args.rest, &run);
    }
    let program = Program::read(&source(args), &mut Terminal)?;
    destination.refuse_overwrite(program.used())?;
    if args.check {
        let report = program.report(&options, &mut Terminal)?;
        terminal::end_stages();
        destination.save(report.as_bytes())?;
    } else if args.run {
        return run::run(program, &options, args);
    } else {
        let output = program.emit(args.emit(), &options, &mut Terminal)?;
        terminal::end_stages();
        destination.write(|out| output.write(out))?;
    }
    Ok(Status::Done)
}

/// Advises `-e` if the source is no file, and its name is more like a term than a path.
fn refuse_term_as_file(args: &Args) -> Result<(), Error> {
    let Some(path) = args.file.as_ref().filter(|path| *path != "-") else {
        return Ok(());
    };
    let name = path.to_string_lossy();
    let is_like_term = name.contains([' ', '\\', 'λ', '(', ':']) || !name.contains(['.', '/']);
    match (path.symlink_metadata(), shlex::try_quote(&name)) {
        (Err(cause), Ok(term)) if is_like_term && Syntax::by_extension(path).is_none() => {
            let task = if args.steps { "--steps" } else { "--run" };
            let error = Diagnostic::error(format!("cannot read {name}: {cause}")).note(format!(
                "if it is a term, give it with `-e`: mlcc {task} -e {term}"
            ));
            Err(Error::in_source(error, &Default::default()))
        }
        _ => Ok(()),
    }
}

fn show_steps(args: &Args, options: &Options) -> Result<Status> {
    let source = source(args);
    let mut front_end = source.front_end();
    front_end.environment.keeps_binders = true;
    let program = Program::read_after(&source, &mut front_end, &mut Terminal)?;
    let Some(format) = program.format() else {
        let message = "--steps is for λ-terms: watch a net with `--run -- --trace=nets`";
        return Err(usage_error(message).into());
    };
    program.check(options, args.emit(), &mut Terminal)?;
    let (environment, options) = (&front_end.environment, args.step_options());
    steps::print(environment, format, options, "--max-steps", || Ok(()))
}

/// The library's options for these arguments, without the inputs of `--train`, which must be read first.
pub fn options(args: &Args) -> Options {
    Options {
        algorithm: args.algorithm,
        unchecked: args.unchecked,
        io: args.io,
        tier: args.tier,
        training: Vec::new(),
        level: args.level,
        backend: args.backend,
        target: args.target().map(|target| target.to_string()),
        cpu: args.cpu.clone(),
    }
}

/// The source that the arguments name, with the flags that say how to read it.
fn source(args: &Args) -> Source {
    let named = |path: &Path| match path == "-" {
        true => Source::standard_input(),
        false => Source::file(path),
    };
    let mut source = match &args.file {
        Some(path) => named(path),
        None => Source::text(
            "<term>",
            args.term.as_deref().unwrap_or_default().as_bytes(),
        ),
    };
    if let Some(syntax) = args.syntax {
        source = source.syntax(syntax);
    }
    if args.lines {
        source = source.lines();
    }
    if args.prelude {
        source = source.with_prelude();
    }
    if args.no_prelude {
        source = source.without_prelude();
    }
    if let Some(other) = &args.equals {
        source = source.equals(Source::text("<equals>", other.as_bytes()));
    }
    source = source.for_io(args.io.is_some());
    (args.macros.iter()).fold(source, |source, path| source.macros(named(path)))
}

/// Reads the start of a file of `--train`. A profiling run takes at least one interaction for each byte that
/// it reads, so it cannot use more bytes than its limit of interactions.
fn training(path: &Path) -> io::Result<Vec<u8>> {
    let from: Box<dyn Read> = match path == "-" {
        true => Box::new(io::stdin()),
        false => Box::new(File::open(path)?),
    };
    let mut bytes = Vec::new();
    from.take(TRAINING_INTERACTIONS).read_to_end(&mut bytes)?;
    Ok(bytes)
}

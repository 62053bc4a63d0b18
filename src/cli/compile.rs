//! The pipeline from a source to what the command line asks for.

use anyhow::{Result, bail};

use super::args::{Args, Emit};
use super::input::{self, Input};
use super::output::Destination;
use super::rehearsal::Rehearsal;
use super::temporary::Temporary;
use super::{check, progress, report, run};
use crate::backend::{self, Artifact};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Sources;
use crate::base::target::Target;
use crate::contract::format::Format;
use crate::machine;
use crate::syntax::Syntax;
use crate::{algorithm, ir, need, net, syntax};

pub fn compile(args: &Args, sources: &mut Sources) -> Result<()> {
    let destination = Destination::choose(args)?;
    let training = input::training(args)?;
    let mut warnings = Vec::new();
    let input = input::read(args, sources, &mut warnings);
    let mut input = warn(input, &mut warnings, sources)?;
    let options = algorithm::Options {
        algorithm: args.algorithm,
        unchecked: args.unchecked,
        need: need::Options {
            level: args.level,
            io: args.io.map(Into::into),
            input: match &mut input {
                Input::Terms { data, .. } => std::mem::take(data),
                Input::Net(_) => Vec::new(),
            },
            tier: args.tier,
            training,
        },
    };
    progress::show("making the rules");
    if args.check {
        return check::check(&input, sources, &options, &mut Rehearsal::default());
    }
    let artifact = match args.emit() {
        Emit::Exe => Artifact::Executable,
        Emit::Obj => Artifact::Object,
        Emit::Asm => Artifact::Assembly,
        Emit::LlvmIr => Artifact::LlvmIr,
        Emit::C => Artifact::C,
        emit @ (Emit::Term | Emit::Blc) => return print_terms(&input, emit, &destination),
        emit @ (Emit::Inet | Emit::Dot) => {
            let system = match input {
                Input::Net(system) => Ok(system),
                Input::Terms { terms, .. } => algorithm::system(&terms, &options, &mut warnings),
            };
            let system = warn(system, &mut warnings, sources)?;
            let show = if emit == Emit::Dot {
                net::dot
            } else {
                net::print
            };
            let text = show(&system);
            progress::end();
            return destination.save(text.as_bytes());
        }
    };
    let program = lower(input, &options, &mut warnings);
    let program = warn(program, &mut warnings, sources)?;
    progress::show("generating code");
    let bytes = build(&program, args, artifact)?;
    progress::end();
    match args.run {
        true => run::run(&bytes, &args.rest),
        false => destination.save(&bytes),
    }
}

/// Reports a stage's warnings, whether or not it has succeeded.
fn warn<T>(outcome: T, warnings: &mut Vec<Diagnostic>, sources: &Sources) -> T {
    for warning in warnings.drain(..) {
        report(&warning, sources);
    }
    outcome
}

fn print_terms(input: &Input, emit: Emit, destination: &Destination) -> Result<()> {
    let Input::Terms { terms, syntax, .. } = input else {
        bail!("a net is no λ-term");
    };
    let format = match default_format(*syntax) {
        _ if emit == Emit::Blc => Format::Blc,
        Format::Blc | Format::Blc8 => Format::Mlc,
        text => text,
    };
    progress::end();
    destination.write(|out| syntax::print(terms, format, out))
}

fn lower(
    input: Input,
    options: &algorithm::Options,
    warnings: &mut Vec<Diagnostic>,
) -> Result<ir::Program, Diagnostic> {
    Ok(match input {
        Input::Net(system) => machine::program(&system, "inet"),
        Input::Terms { terms, syntax, .. } => ir::Program {
            format: default_format(syntax),
            ..algorithm::lower(terms, options, &mut Rehearsal::default(), warnings)?
        },
    })
}

/// An executable prints in the language of its source.
fn default_format(syntax: Syntax) -> Format {
    match syntax {
        Syntax::Mlc | Syntax::Inet => Format::Mlc,
        Syntax::Lambda => Format::Lambda,
        Syntax::Debruijn => Format::DeBruijn,
        Syntax::Debruijn0 => Format::DeBruijn0,
        Syntax::Blc => Format::Blc,
        Syntax::Blc8 => Format::Blc8,
    }
}

fn build(program: &ir::Program, args: &Args, artifact: Artifact) -> Result<Vec<u8>> {
    let options = backend::Options {
        backend: args.backend,
        target: args.target.map_or_else(Target::host, Ok)?,
        cpu: args.cpu.clone(),
        level: args.level,
    };
    let scratch = Temporary::folder()?;
    backend::build(program, &options, artifact, scratch.path())
}

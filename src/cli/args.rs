//! The options, and which of them go together.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::error::ErrorKind;
use clap::{ArgGroup, CommandFactory, Parser, ValueEnum, ValueHint};

use crate::algorithm::Algorithm;
use crate::backend::Backend;
use crate::base::target::Target;
use crate::contract::status::STATUSES;
use crate::ir;
use crate::need::Tier;
use crate::syntax::Syntax;

const EPILOGUE: &str = "\
Examples:
  mlcc term.mlc -o term && ./term
  mlcc --run -e 'Fact 5' -- --format number

Exit status:";

fn epilogue() -> String {
    let statuses = STATUSES.map(|(status, meaning)| format!("\n  {}  {meaning}", status as u8));
    EPILOGUE.to_owned() + &statuses.concat()
}

/// Compile a λ-term, through an interaction net, to an executable that prints its normal form
#[derive(Debug, Parser)]
#[command(name = "mlcc", version, after_help = epilogue(), arg_required_else_help = true)]
#[command(override_usage = "mlcc [OPTIONS] <FILE | - | -e TERM> [--run [-- OPTIONS]]")]
#[command(group(ArgGroup::new("task").required(true)))]
pub struct Args {
    /// The source, or `-` for standard input
    #[arg(group = "task", value_hint = ValueHint::FilePath)]
    pub file: Option<PathBuf>,

    /// The source itself, in place of a file
    #[arg(short = 'e', long = "eval", group = "task", allow_hyphen_values = true)]
    pub term: Option<OsString>,

    /// Where to write, or `-` [default: the source's stem, or standard output for text]
    #[arg(short, long, value_name = "PATH")]
    pub output: Option<PathBuf>,

    /// What to write [default: exe]
    #[arg(long, value_name = "KIND")]
    pub emit: Option<Emit>,

    /// Compile to a temporary place and run, with the options that follow `--`
    #[arg(long, conflicts_with_all = ["output", "emit"])]
    pub run: bool,

    /// Write nothing, and report the term's size, its free variables, its algorithm and its rules
    #[arg(long, conflicts_with_all = ["output", "emit", "run"])]
    pub check: bool,

    /// The source's language [default: by its extension, or else by its content]
    #[arg(long, help_heading = "Source")]
    pub syntax: Option<Syntax>,

    /// Take each line that is not blank or a comment as a program of its own
    #[arg(long, help_heading = "Source")]
    pub lines: bool,

    /// Read these MLC macros before the source (repeatable)
    #[arg(short, long, value_name = "FILE", help_heading = "Source")]
    pub macros: Vec<PathBuf>,

    /// Predefine no macros and no numerals
    #[arg(long, help_heading = "Source")]
    pub no_prelude: bool,

    /// Take the term as a program from standard input to standard output
    #[arg(
        long,
        value_name = "UNIT",
        conflicts_with = "lines",
        help_heading = "Source"
    )]
    pub io: Option<Io>,

    /// The interaction system that reduces the term
    #[arg(short, long, default_value = "auto", help_heading = "Reduction")]
    pub algorithm: Algorithm,

    /// Let `-a abstract` take a term that is not certified, whose result may be wrong
    #[arg(long, help_heading = "Reduction")]
    pub unchecked: bool,

    /// How `need` holds its rules [default: code for those that run most]
    #[arg(long, help_heading = "Reduction")]
    pub tier: Option<Tier>,

    /// Give code to the rules that run most on this input to an --io program (repeatable)
    #[arg(long, value_name = "FILE", help_heading = "Reduction")]
    #[arg(requires = "io", conflicts_with = "tier")]
    pub train: Vec<PathBuf>,

    /// How much to optimise, from 0 to 3
    #[arg(short = 'O', default_value_t = 2, value_parser = clap::value_parser!(u8).range(0..=3))]
    #[arg(overrides_with = "level", help_heading = "Code")]
    pub level: u8,

    /// What generates machine code
    #[arg(long, default_value = "llvm", help_heading = "Code")]
    pub backend: Backend,

    /// The system to compile for [default: this one]
    #[arg(long, value_name = "TRIPLE", help_heading = "Code")]
    pub target: Option<Target>,

    /// The processor to compile for, or `native` [default: the target's baseline]
    #[arg(long, value_name = "NAME", help_heading = "Code")]
    pub cpu: Option<String>,

    /// Print the supported targets
    #[arg(long, group = "task", help_heading = "Information")]
    pub list_targets: bool,

    /// Print completions for a shell
    #[arg(
        long,
        value_name = "SHELL",
        group = "task",
        help_heading = "Information"
    )]
    pub completions: Option<clap_complete::Shell>,

    /// Print the manual page, in roff
    #[arg(long, group = "task", help_heading = "Information")]
    pub man: bool,

    /// With --run, the executable's options; see `mlcc --run -e I -- --help`
    #[arg(last = true, value_name = "OPTIONS")]
    pub rest: Vec<OsString>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Emit {
    /// An executable
    Exe,
    /// An object file
    Obj,
    /// Assembly
    Asm,
    /// LLVM IR, as text
    LlvmIr,
    /// C
    C,
    /// The rules and the net, in the notation of `--syntax inet`
    Inet,
    /// The net, for Graphviz
    Dot,
    /// The term, with its macros expanded
    Term,
    /// The term, in binary lambda calculus
    Blc,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Io {
    /// Each character read gives its lowest bit, and each bit written is `0` or `1`
    Bits,
    /// Each byte is a list of 8 bits, the highest first
    Bytes,
}

impl From<Io> for ir::Io {
    fn from(io: Io) -> Self {
        match io {
            Io::Bits => Self::Bits,
            Io::Bytes => Self::Bytes,
        }
    }
}

impl Args {
    /// The options of a command line. Without `--run`, a lone word after `--` is the source.
    pub fn from_command_line() -> Self {
        let mut words: Vec<OsString> = std::env::args_os().collect();
        let runs = words.iter().any(|word| word == "--run");
        if let [_, .., dashes, file] = &mut words[..]
            && dashes == "--"
            && !runs
            && std::path::Path::new(file).exists()
        {
            *dashes = PathBuf::from(".").join(file).into();
            words.pop();
        }
        Self::parse_from(words)
    }

    pub fn emit(&self) -> Emit {
        self.emit.unwrap_or(Emit::Exe)
    }

    /// Refuses the options that do not go together, whatever the source.
    pub fn check_combination(&self) -> Result<(), clap::Error> {
        let by_need = self.algorithm.uses_need();
        let is_net = matches!(self.emit(), Emit::Inet | Emit::Dot);
        let foreign = self.target.is_some() && self.target != Target::host().ok();
        refuse(&[
            (
                !self.rest.is_empty() && !self.run,
                "the options after `--` are for the executable, and need --run",
            ),
            (
                self.run && foreign,
                "--run cannot run an executable for another --target",
            ),
            (
                self.io.is_some() && !by_need,
                "--io needs `-a need` or `-a auto`, which read input only on demand",
            ),
            (
                self.tier.is_some() && !by_need,
                "--tier is for `-a need` and `-a auto`",
            ),
            (
                self.train.iter().any(|path| path == "-")
                    && (self.file.iter().chain(&self.macros)).any(|path| path == "-"),
                "standard input cannot be both a source and the input of --train",
            ),
            (
                self.unchecked && self.algorithm != Algorithm::Abstract,
                "--unchecked is for `-a abstract`, the one algorithm that refuses terms",
            ),
            (
                is_net && self.lines,
                "`--emit inet` and `--emit dot` show one net, and --lines makes many",
            ),
            (
                is_net && self.io.is_some(),
                "`--emit inet` and `--emit dot` cannot show the input and output of --io",
            ),
            (
                self.emit() == Emit::LlvmIr && self.backend == Backend::C,
                "`--backend c` makes no LLVM IR",
            ),
        ])
    }

    /// Refuses the options that do not go with the source's language.
    pub fn check_syntax(&self, syntax: Syntax) -> Result<(), clap::Error> {
        let is_net = syntax == Syntax::Inet;
        refuse(&[
            (
                !self.macros.is_empty() && syntax != Syntax::Mlc,
                "--macros is for MLC, and the source is in another language",
            ),
            (
                self.lines && matches!(syntax, Syntax::Blc8 | Syntax::Inet),
                "--lines is not for `blc8` or `inet`",
            ),
            (
                is_net && (self.algorithm != Algorithm::Auto || self.tier.is_some()),
                "--algorithm and --tier are for λ-terms: a net brings its own rules",
            ),
            (
                is_net && self.io.is_some(),
                "--io is for λ-terms, and the source is a net",
            ),
            (
                is_net && matches!(self.emit(), Emit::Term | Emit::Blc),
                "`--emit term` and `--emit blc` are for λ-terms, and the source is a net",
            ),
        ])
    }
}

/// The error of the first fault that is present.
fn refuse(faults: &[(bool, &str)]) -> Result<(), clap::Error> {
    let fault = faults.iter().find(|(present, _)| *present);
    fault.map_or(Ok(()), |(_, message)| Err(usage_error(message)))
}

/// An error in the command line, which ends with status 2.
pub fn usage_error(message: &str) -> clap::Error {
    Args::command().error(ErrorKind::ArgumentConflict, message)
}

//! The command line's options, and which of them go together. clap makes the help, the manual page and the
//! completions from [`Args`], so its doc comments are text that users see.

use std::ffi::OsString;
use std::io::IsTerminal;
use std::path::PathBuf;

use clap::builder::PossibleValue;
use clap::error::ErrorKind;
use clap::parser::ValueSource;
use clap::{ArgGroup, CommandFactory, FromArgMatches, Parser, ValueEnum, ValueHint};

use crate::api::{Emit, Error, Options};
use crate::base::target::Target;
use crate::choices::{Algorithm, Backend, Strategy, Syntax, Tier};
use crate::contract::status::STATUSES;
use crate::ir::Io;
use crate::steps::StepOptions;

/// The end of `--help`, up to the list of exit statuses.
const EPILOGUE: &str = "\
Examples:
  mlcc term.mlc -o term && ./term
  mlcc --run -e 'Fact 5' -- --format number
  mlcc --run -e 'S K K' --equals I
  mlcc --steps -e 'S K K'

Exit status:";

fn epilogue() -> String {
    let statuses = STATUSES.map(|(status, meaning)| format!("\n  {}  {meaning}", status as u8));
    EPILOGUE.to_owned() + &statuses.concat()
}

/// Compile a λ-term, through an interaction net, to an executable that prints its normal form
#[derive(Debug, Parser)]
#[command(name = "mlcc", version, after_help = epilogue(), arg_required_else_help = true)]
#[command(
    override_usage = "mlcc [OPTIONS] <FILE | - | -e TERM> [--steps | --run [-- OPTIONS]]\n       mlcc [--repl]"
)]
#[command(group(ArgGroup::new("task").required(true)))]
#[command(group(ArgGroup::new("stepping").args(["steps", "repl"]).multiple(true)))]
pub struct Args {
    /// The source, or `-` for standard input
    #[arg(group = "task", value_hint = ValueHint::FilePath)]
    pub file: Option<PathBuf>,

    /// The source itself, in place of a file
    #[arg(short = 'e', long = "eval", group = "task", allow_hyphen_values = true)]
    pub term: Option<OsString>,

    /// Read definitions and terms at a prompt [default on a terminal]
    #[arg(long, group = "task")]
    #[arg(conflicts_with_all = ["output", "emit", "run", "check", "equals", "lines", "io", "target"])]
    pub repl: bool,

    /// Make an executable that compares the normal form with that of TERM, which sees the source's definitions
    #[arg(long, value_name = "TERM", allow_hyphen_values = true)]
    #[arg(conflicts_with_all = ["lines", "io"])]
    pub equals: Option<OsString>,

    /// Where to write, or `-` [default: the source's stem, or standard output for text]
    #[arg(short, long, value_name = "PATH")]
    pub output: Option<PathBuf>,

    /// What to write [default: exe]
    #[arg(long, value_name = "KIND")]
    pub emit: Option<Emit>,

    /// Print the result, as the executable would with the options that follow `--`
    #[arg(long, conflicts_with_all = ["output", "emit"])]
    pub run: bool,

    /// Write nothing, and report the term's size, its free variables, its algorithm, its language and its rules
    #[arg(long, conflicts_with_all = ["output", "emit", "run"])]
    pub check: bool,

    /// Print the term, and then the term after each β-step
    #[arg(long, help_heading = "Steps")]
    #[arg(conflicts_with_all = ["output", "emit", "run", "check", "equals", "lines", "io", "target", "algorithm"])]
    pub steps: bool,

    /// Which redex each step contracts
    #[arg(
        long,
        default_value = "normal",
        requires = "stepping",
        help_heading = "Steps"
    )]
    strategy: Strategy,

    /// Stop after N steps
    #[arg(long, value_name = "N", default_value_t = 1000)]
    #[arg(requires = "stepping", help_heading = "Steps")]
    max_steps: u64,

    /// Stop before a term of more than N nodes
    #[arg(long, value_name = "N", default_value_t = 10_000)]
    #[arg(requires = "stepping", help_heading = "Steps")]
    max_size: usize,

    /// The source's language [default: by its extension, or else by its content]
    #[arg(long, help_heading = "Source")]
    pub syntax: Option<Syntax>,

    /// Take each line that is not blank, a comment or a definition as a program of its own
    #[arg(long, help_heading = "Source")]
    pub lines: bool,

    /// Read these definitions, in any notation, before the source (repeatable)
    #[arg(short, long, value_name = "FILE", help_heading = "Source")]
    pub macros: Vec<PathBuf>,

    /// Predefine MLC's macros and numerals in any notation
    #[arg(long, overrides_with = "no_prelude", help_heading = "Source")]
    pub prelude: bool,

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

    /// How `need` executes its rules [default: native code for those that run most, bytecode for the rest]
    #[arg(long, help_heading = "Reduction")]
    pub tier: Option<Tier>,

    /// Profile an --io program on this input, to choose the rules that get native code (repeatable)
    #[arg(long, value_name = "FILE", help_heading = "Reduction")]
    #[arg(requires = "io", conflicts_with = "tier")]
    pub train: Vec<PathBuf>,

    /// How much to optimise, from 0 to 3
    #[arg(short = 'O', default_value_t = 2, value_parser = clap::value_parser!(u8).range(0..=3))]
    #[arg(overrides_with = "level", help_heading = "Code")]
    pub level: u8,

    /// Whether `-O` was given, and `level` is not just its default.
    #[arg(skip)]
    pub names_level: bool,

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

    /// With --run or --repl, the executable's options; see `mlcc --run -e I -- --help`
    #[arg(last = true, value_name = "OPTIONS")]
    pub rest: Vec<OsString>,
}

impl ValueEnum for Io {
    fn value_variants<'a>() -> &'a [Self] {
        &[Self::Bits, Self::Bytes]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(match self {
            Self::Bits => PossibleValue::new("bits").help(
                "Each character read gives its lowest bit, and each bit written is `0` or `1`",
            ),
            Self::Bytes => {
                PossibleValue::new("bytes").help("Each byte is a list of 8 bits, the highest first")
            }
        })
    }
}

impl Args {
    /// Parses the process's arguments, or exits with a usage error.
    ///
    /// With no arguments on a terminal, it starts the prompt. What follows `--` is normally for the
    /// executable, but `mlcc -- FILE` has its usual meaning, so that a file's name may start with a dash.
    pub fn from_command_line() -> Self {
        let mut words: Vec<OsString> = std::env::args_os().collect();
        if words.len() == 1 && std::io::stdin().is_terminal() {
            words.push("--repl".into());
        }
        let runs = words.iter().any(|word| word == "--run" || word == "--repl");
        if let [_, .., dashes, file] = &mut words[..]
            && dashes == "--"
            && !runs
            && std::path::Path::new(file).exists()
        {
            *dashes = PathBuf::from(".").join(file).into();
            words.pop();
        }
        let matches = Self::command().get_matches_from(words);
        Self {
            names_level: matches.value_source("level") == Some(ValueSource::CommandLine),
            ..Self::from_arg_matches(&matches).unwrap_or_else(|error| error.exit())
        }
    }

    /// Whether a term may start in the first tier, if `options` are the library's for these arguments.
    pub fn allow_first_tier(&self, options: &Options) -> bool {
        options.allow_first_tier() && !self.names_level
    }

    /// The target that is named, or else WebAssembly for `--emit html`. `None` means the host.
    pub fn target(&self) -> Option<Target> {
        (self.target).or((self.emit() == Emit::Html).then_some(Target::WASM))
    }

    pub fn step_options(&self) -> StepOptions {
        StepOptions {
            strategy: self.strategy,
            max_steps: self.max_steps,
            max_size: self.max_size,
        }
    }

    pub fn emit(&self) -> Emit {
        self.emit.unwrap_or(Emit::Exe)
    }

    /// Refuses conflicts among the options that only the command line has. The library checks its own.
    pub fn check_combination(&self) -> Result<(), Error> {
        let foreign = self.target.is_some() && self.target != Target::host().ok();
        let is_stdin = |path: &PathBuf| path == "-";
        Error::refuse(&[
            (
                !self.rest.is_empty() && !self.run && !self.repl,
                "the options after `--` are for the executable, and need --run",
            ),
            (
                self.emit() == Emit::Html && self.target() != Some(Target::WASM),
                "`--emit html` is for `--target wasm64`",
            ),
            (
                self.equals.is_some() && matches!(self.emit(), Emit::Inet | Emit::Dot),
                "`--emit inet` and `--emit dot` show one net, and --equals makes two",
            ),
            (
                self.run && foreign,
                "--run cannot run an executable for another --target",
            ),
            (
                self.train.iter().any(is_stdin)
                    && self.file.iter().chain(&self.macros).any(is_stdin),
                "standard input cannot be both a source and the input of --train",
            ),
        ])
    }
}

/// An error in the command line, which ends with status 2.
pub fn usage_error(message: &str) -> clap::Error {
    Args::command().error(ErrorKind::ArgumentConflict, message)
}

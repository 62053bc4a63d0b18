//! Parses the executable's command line. The parser is written by hand, as the runtime has no `std`.

use super::values::{Shard, Style, format, number, shard, size, style};
use crate::base::message::{Piece, say};
use crate::base::program;
use crate::contract::format::Format;
use crate::contract::manifest::Schedule;
use crate::contract::status::STATUSES;
use crate::engine::Metering;
use crate::io::output;
use crate::print::net::Trace;

const HELP: &str = "\
Reduces the term or net that mlcc compiled into this program, and prints the result.

Options:
  --format FORMAT    mlc, named (with macros and numerals), lambda, debruijn, debruijn0, blc,
                     blc8, number (of a Church numeral) or size (in nodes); by default, the
                     source's syntax
  --eta              print the beta-eta-normal form, or compare up to eta
  --depth N          print only the top N levels of the Böhm tree; 1 is the head normal form
  --stats[=json]     write counts, time and memory to standard error
  --trace[=WHAT]     write each interaction to standard error: its rule, or the whole net
                     as equations (nets) or for Graphviz (dot)
  --limit N          stop after N interactions
  --max-memory SIZE  stop at SIZE bytes, such as 512M or 4G; by default, most of the memory
  --threads N        run on at most N threads; by default, as many as there are cores to use
  --keep-going       apply the limits to each line, mark those that fail, and go on
  --shard K/N        reduce only the Kth of N equal runs of the lines
  --check-heap       fail unless every cell has been freed at the end
  -h, --help         print this text

Exit status:
";

/// The options of a run. [`HELP`] says what each means.
pub struct RunOptions {
    pub format: Format,
    pub eta: bool,
    pub depth: Option<u64>,
    pub keep_going: bool,
    pub shard: Shard,
    pub stats: Option<Style>,
    pub trace: Option<Trace>,
    pub limit: Option<u64>,
    pub max_memory: Option<u64>,
    pub threads: Option<u64>,
    pub check_heap: bool,
}

impl RunOptions {
    /// What the engines must measure for these options.
    pub fn metering(&self) -> Metering {
        Metering {
            limit: self.limit,
            is_for_each: self.keep_going,
            trace: self.trace,
            itemised: self.stats.is_some(),
        }
    }
}

type Argument = &'static [u8];

/// What a command line asks for.
pub enum Request {
    Run(RunOptions),
    Help,
}

/// What is wrong with a command line. An `Argument` is the option's name, unless its field says otherwise.
pub enum Mistake {
    Unknown(Argument),
    MissingValue(Argument),
    UnwantedValue(Argument),
    BadValue {
        name: Argument,
        wanted: &'static str,
        value: Argument,
    },
    /// The option does not apply to this kind of program, which the text describes.
    NotFor(Argument, &'static str),
    /// Two options, and why they do not go together.
    Clash(&'static str, &'static str),
    /// `--check-heap` was given for the fair machine, whose result stays on the heap.
    HeapHoldsResult,
    /// A trace of whole nets was asked for, which only the fair machine can give.
    NoWholeNet,
}

/// Parses the arguments after the program's name. A value follows its option after `=`, or as the next
/// argument.
pub fn parse(arguments: &mut dyn Iterator<Item = Argument>) -> Result<Request, Mistake> {
    let program = program::get();
    let mut options = RunOptions {
        format: format(program.format.get()).unwrap_or(Format::Mlc),
        eta: false,
        depth: None,
        keep_going: false,
        shard: Shard::ALL,
        stats: None,
        trace: None,
        limit: None,
        max_memory: None,
        threads: None,
        check_heap: false,
    };
    while let Some(argument) = arguments.next() {
        let mut halves = argument.splitn(2, |&byte| byte == b'=');
        let (name, attached) = (halves.next().unwrap_or_default(), halves.next());
        let mut value = || {
            attached
                .or_else(|| arguments.next())
                .ok_or(Mistake::MissingValue(name))
        };
        let flag = || attached.map_or(Ok(true), |_| Err(Mistake::UnwantedValue(name)));
        match name {
            _ if let Some(kind) = unfit_program(name) => return Err(Mistake::NotFor(name, kind)),
            b"--format" => {
                let wanted = "mlc, named, lambda, debruijn, debruijn0, blc, blc8, number or size";
                options.format = convert(name, value()?, format, wanted)?;
            }
            b"--limit" => options.limit = Some(convert(name, value()?, number, "a whole number")?),
            b"--max-memory" => {
                options.max_memory = Some(convert(name, value()?, size, "a size like 512M or 4G")?);
            }
            b"--threads" => options.threads = Some(convert(name, value()?, positive, POSITIVE)?),
            b"--depth" => options.depth = Some(convert(name, value()?, positive, POSITIVE)?),
            b"--shard" => {
                options.shard = convert(name, value()?, shard, "K/N, with K from 1 to N")?
            }
            b"--keep-going" => options.keep_going = flag()?,
            b"--stats" => {
                let value = attached.unwrap_or(b"text");
                options.stats = Some(convert(name, value, style, "json or text")?);
            }
            b"--eta" => options.eta = flag()?,
            b"--trace" => {
                let value = attached.unwrap_or(b"rules");
                options.trace = Some(convert(name, value, trace, "rules, nets or dot")?);
            }
            b"--check-heap" => options.check_heap = flag()?,
            b"--help" | b"-h" => return Ok(Request::Help),
            _ => return Err(Mistake::Unknown(argument)),
        }
    }
    let is_fair = program.engines.get()[0].schedule == Schedule::Fair;
    if options.check_heap && is_fair {
        return Err(Mistake::HeapHoldsResult);
    }
    if matches!(options.trace, Some(Trace::Nets | Trace::Dot)) && !is_fair {
        return Err(Mistake::NoWholeNet);
    }
    let (is_cut, format) = (options.depth.is_some(), options.format);
    let is_binary = matches!(format, Format::Blc | Format::Blc8);
    // For each pair of options that may clash: whether they do, their names, and the reason.
    let clashes = [
        (
            is_cut && options.eta,
            "--depth and --eta",
            "what is cut off may use a variable",
        ),
        (
            is_cut && options.check_heap,
            "--depth and --check-heap",
            "what is cut off is not freed",
        ),
        (
            is_cut && (is_binary || format == Format::Number),
            "--depth and this --format",
            "it has no `…`",
        ),
        (
            options.keep_going && format == Format::Blc8,
            "--keep-going and --format blc8",
            "it has no lines",
        ),
    ];
    match clashes.into_iter().find(|clash| clash.0) {
        Some((_, names, reason)) => Err(Mistake::Clash(names, reason)),
        None => Ok(Request::Run(options)),
    }
}

/// If an option does not apply to this kind of program, the kind's description.
fn unfit_program(option: Argument) -> Option<&'static str> {
    let program = program::get();
    let is_for_results = matches!(
        option,
        b"--format" | b"--depth" | b"--keep-going" | b"--shard"
    );
    if program.has_io != 0 && (is_for_results || option == b"--eta") {
        Some("a program compiled with --io")
    } else if program.compared().is_some() && is_for_results {
        Some("a program compiled with --equals")
    } else if program.is_term == 0 && is_for_results && option != b"--format" {
        Some("a net")
    } else {
        None
    }
}

/// What [`positive`] accepts, for a message.
const POSITIVE: &str = "a whole number from 1";

fn positive(text: &[u8]) -> Option<u64> {
    number(text).filter(|&count| count > 0)
}

fn trace(text: &[u8]) -> Option<Trace> {
    match text {
        b"rules" => Some(Trace::Rules),
        b"nets" => Some(Trace::Nets),
        b"dot" => Some(Trace::Dot),
        _ => None,
    }
}

/// Parses an option's value. `wanted` describes the valid values, for the message if `value` is not valid.
fn convert<T>(
    name: Argument,
    value: Argument,
    parse: fn(&[u8]) -> Option<T>,
    wanted: &'static str,
) -> Result<T, Mistake> {
    parse(value).ok_or(Mistake::BadValue {
        name,
        wanted,
        value,
    })
}

pub fn write_help() {
    output::write(HELP.as_bytes());
    for (status, meaning) in STATUSES {
        output::write(&[b' ', b' ', b'0' + status as u8, b' ', b' ']);
        output::write(meaning.as_bytes());
        output::write(b"\n");
    }
}

impl Piece for Mistake {
    fn say(&self) {
        match self {
            Self::Unknown(argument) => say(&[&"unknown argument `", argument, &"`"]),
            Self::MissingValue(name) => say(&[name, &" needs a value"]),
            Self::UnwantedValue(name) => say(&[name, &" takes no value"]),
            Self::BadValue {
                name,
                wanted,
                value,
            } => say(&[name, &" takes ", wanted, &", not `", value, &"`"]),
            Self::NotFor(name, kind) => say(&[name, &" does not apply to ", kind]),
            Self::Clash(names, reason) => say(&[names, &" do not go together: ", reason]),
            Self::NoWholeNet => {
                "whole nets are traced only for `-a paper`, `-a closed` and systems without directions"
                    .say();
            }
            Self::HeapHoldsResult => {
                "--check-heap is not for this program, which stops with its result on the heap"
                    .say();
            }
        }
    }
}

//! Parses an executable's command line, which is also what follows `--` on the compiler's. The parser is
//! written by hand, as the runtime has no `std`.

pub mod values;

use super::format::Format;
use super::status::STATUSES;
use super::text::Out;
use values::{POSITIVE, format, number, positive, shard, size, style, trace};
pub use values::{Shard, Style, Trace};

const HELP: &str = "\
Reduces the term or net that mlcc compiled into this program, and prints the result.

Options:
  --format FORMAT    mlc, named (with macros and numerals), lambda, debruijn, debruijn0, blc,
                     blc8, number (of a Church numeral), size (in nodes) or bits (its size in
                     blc); by default, the source's syntax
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
#[derive(Clone, Copy)]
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

/// What the parser must know of the program.
#[derive(Clone, Copy)]
pub struct ProgramKind {
    /// The default of `--format`.
    pub format: Format,
    /// Whether it was compiled from λ-terms, and not from a net.
    pub is_term: bool,
    pub has_io: bool,
    /// Whether it was compiled with `--equals`.
    pub compares: bool,
    /// Whether it runs on the fair machine.
    pub is_fair: bool,
    /// Whether it runs on the Krivine machine.
    pub is_krivine: bool,
}

type Argument<'a> = &'a [u8];

/// What a command line asks for.
pub enum Request {
    Run(RunOptions),
    Help,
}

/// What is wrong with a command line. An `Argument` is the option's name, unless its field says otherwise.
pub enum Mistake<'a> {
    Unknown(Argument<'a>),
    MissingValue(Argument<'a>),
    UnwantedValue(Argument<'a>),
    BadValue {
        name: Argument<'a>,
        wanted: &'static str,
        value: Argument<'a>,
    },
    /// The option does not apply to this kind of program, which the text describes.
    NotFor(Argument<'a>, &'static str),
    /// Two options, and why they do not go together.
    Clash(&'static str, &'static str),
    /// `--check-heap` was given for the fair machine, whose result stays on the heap.
    HeapHoldsResult,
    /// A trace of whole nets was asked for, which only the fair machine can give.
    NoWholeNet,
}

/// Parses the arguments after the program's name. A value follows its option after `=`, or as the next
/// argument.
pub fn parse<'a>(
    arguments: &mut dyn Iterator<Item = Argument<'a>>,
    program: ProgramKind,
) -> Result<Request, Mistake<'a>> {
    let mut options = RunOptions {
        format: program.format,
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
            _ if let Some(kind) = unfit_program(name, program) => {
                return Err(Mistake::NotFor(name, kind));
            }
            b"--format" => {
                let wanted =
                    "mlc, named, lambda, debruijn, debruijn0, blc, blc8, number, size or bits";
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
    if options.check_heap && program.is_fair {
        return Err(Mistake::HeapHoldsResult);
    }
    if options.check_heap && program.is_krivine {
        let kind = "`-a fuse`, which leaves its garbage to a collector";
        return Err(Mistake::NotFor(b"--check-heap", kind));
    }
    if matches!(options.trace, Some(Trace::Nets | Trace::Dot)) && !program.is_fair {
        return Err(Mistake::NoWholeNet);
    }
    let (is_cut, format) = (options.depth.is_some(), options.format);
    let is_binary = matches!(format, Format::Blc | Format::Blc8 | Format::Bits);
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
fn unfit_program(option: Argument, program: ProgramKind) -> Option<&'static str> {
    let is_for_results = matches!(
        option,
        b"--format" | b"--depth" | b"--keep-going" | b"--shard"
    );
    if program.has_io && (is_for_results || option == b"--eta") {
        Some("a program compiled with --io")
    } else if program.compares && is_for_results {
        Some("a program compiled with --equals")
    } else if !program.is_term && is_for_results && option != b"--format" {
        Some("a net")
    } else {
        None
    }
}

/// Parses an option's value. `wanted` describes the valid values, for the message if `value` is not valid.
fn convert<'a, T>(
    name: Argument<'a>,
    value: Argument<'a>,
    parse: fn(&[u8]) -> Option<T>,
    wanted: &'static str,
) -> Result<T, Mistake<'a>> {
    parse(value).ok_or(Mistake::BadValue {
        name,
        wanted,
        value,
    })
}

#[allow(dead_code, reason = "the compiler leaves `--help` to the executable")]
pub fn write_help(out: Out) {
    out(HELP.as_bytes());
    for (status, meaning) in STATUSES {
        out(&[b' ', b' ', b'0' + status as u8, b' ', b' ']);
        out(meaning.as_bytes());
        out(b"\n");
    }
}

impl Mistake<'_> {
    /// Writes the whole message.
    pub fn write(&self, out: Out) {
        let mut say = |pieces: &[&[u8]]| pieces.iter().for_each(|piece| out(piece));
        say(&[b"error: "]);
        match *self {
            Self::Unknown(argument) => say(&[b"unknown argument `", argument, b"`"]),
            Self::MissingValue(name) => say(&[name, b" needs a value"]),
            Self::UnwantedValue(name) => say(&[name, b" takes no value"]),
            Self::BadValue {
                name,
                wanted,
                value,
            } => say(&[name, b" takes ", wanted.as_bytes(), b", not `", value, b"`"]),
            Self::NotFor(name, kind) => say(&[name, b" does not apply to ", kind.as_bytes()]),
            Self::Clash(names, reason) => {
                say(&[names.as_bytes(), b" do not go together: ", reason.as_bytes()]);
            }
            Self::NoWholeNet => say(&[
                b"whole nets are traced only for `-a paper`, `-a closed` and systems without directions",
            ]),
            Self::HeapHoldsResult => say(&[
                b"--check-heap is not for this program, which stops with its result on the heap",
            ]),
        }
        say(&[b"\nTry --help.\n"]);
    }
}

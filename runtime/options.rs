//! The executable's command line.

use crate::contract::format::{FORMATS, Format};
use crate::contract::manifest::Io;
use crate::contract::status::{STATUSES, Status};
use crate::failure::Failure;
use crate::{os, output, program};

const HELP: &str = "\
Reduces the term or net that mlcc compiled into this program, and prints the result.

Options:
  --format FORMAT    mlc, lambda, debruijn, debruijn0, blc, blc8, number (of a Church
                     numeral) or size (in nodes); by default, the source's syntax
  --eta              print the beta-eta-normal form
  --stats[=json]     write counts, time and memory to standard error
  --trace            write each interaction to standard error
  --limit N          stop after N interactions
  --max-memory SIZE  stop at SIZE bytes, such as 512M or 4G; by default, most of the memory
  --check-heap       fail unless every cell has been freed at the end
  -h, --help         print this text

Exit status:
";

/// How statistics are written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    Text,
    Json,
}

pub struct Options {
    pub format: Format,
    pub eta: bool,
    pub stats: Option<Style>,
    pub trace: bool,
    pub limit: Option<u64>,
    pub max_memory: Option<u64>,
    pub check_heap: bool,
}

impl Options {
    /// Whether interactions are counted.
    pub fn counts(&self) -> bool {
        self.stats.is_some() || self.trace || self.limit.is_some()
    }
}

/// Gives the options, or ends the run.
pub fn parse(arguments: &mut dyn Iterator<Item = &'static [u8]>) -> Options {
    let program = program::get();
    let mut options = Options {
        format: format(program.format.get()).unwrap_or(Format::Mlc),
        eta: false,
        stats: None,
        trace: false,
        limit: None,
        max_memory: None,
        check_heap: false,
    };
    while let Some(argument) = arguments.next() {
        let mut halves = argument.splitn(2, |&byte| byte == b'=');
        let (name, attached) = (halves.next().unwrap_or_default(), halves.next());
        let mut value = || match attached.or_else(|| arguments.next()) {
            Some(value) => value,
            None => Failure::Usage(&[&name, &" needs a value"]).exit(),
        };
        let flag = || match attached {
            Some(_) => Failure::Usage(&[&name, &" takes no value"]).exit(),
            None => true,
        };
        match name {
            b"--format" | b"--eta" if program.io != Io::None => {
                Failure::Usage(&[&name, &" does not apply to a program compiled with --io"]).exit()
            }
            b"--format" => {
                let wanted = "mlc, lambda, debruijn, debruijn0, blc, blc8, number or size";
                options.format = convert(name, value(), format, wanted);
            }
            b"--limit" => options.limit = Some(convert(name, value(), number, "a whole number")),
            b"--max-memory" => {
                options.max_memory = Some(convert(name, value(), size, "a size like 512M or 4G"));
            }
            b"--stats" => {
                let value = attached.unwrap_or(b"text");
                options.stats = Some(convert(name, value, style, "json or text"));
            }
            b"--eta" => options.eta = flag(),
            b"--trace" => options.trace = flag(),
            b"--check-heap" => options.check_heap = flag(),
            b"--help" | b"-h" => {
                output::write(HELP.as_bytes());
                for (status, meaning) in STATUSES {
                    output::write(&[b' ', b' ', b'0' + status as u8, b' ', b' ']);
                    output::write(meaning.as_bytes());
                    output::put(b'\n');
                }
                output::flush();
                os::exit(Status::Done)
            }
            _ => Failure::Usage(&[&"unknown argument `", &argument, &"`"]).exit(),
        }
    }
    options
}

fn convert<T>(name: &[u8], value: &[u8], parse: fn(&[u8]) -> Option<T>, wanted: &str) -> T {
    parse(value).unwrap_or_else(|| {
        Failure::Usage(&[&name, &" takes ", &wanted, &", not `", &value, &"`"]).exit()
    })
}

fn format(text: &[u8]) -> Option<Format> {
    Some(FORMATS.iter().find(|(name, _)| name.as_bytes() == text)?.1)
}

fn style(text: &[u8]) -> Option<Style> {
    match text {
        b"text" => Some(Style::Text),
        b"json" => Some(Style::Json),
        _ => None,
    }
}

/// The value of decimal digits.
pub fn number(text: &[u8]) -> Option<u64> {
    text.first()?;
    text.iter().try_fold(0u64, |number, &byte| {
        let digit = char::from(byte).to_digit(10)?;
        number.checked_mul(10)?.checked_add(digit.into())
    })
}

/// Bytes, or a power of 1024 of them: `4096`, `4K`, `4kB`, `4KiB`.
fn size(text: &[u8]) -> Option<u64> {
    let (digits, unit) = text.split_at(text.iter().take_while(|b| b.is_ascii_digit()).count());
    let power = match unit {
        [] | [b'B' | b'b'] => 0,
        [prefix] | [prefix, b'B' | b'b'] | [prefix, b'i', b'B'] => {
            let is_prefix = |known: &u8| known.eq_ignore_ascii_case(prefix);
            1 + b"KMGT".iter().position(is_prefix)?
        }
        _ => return None,
    };
    number(digits)?.checked_mul(1 << (10 * power))
}

//! Normalisation for the library's users: compiles the terms, runs the executable as a child process, and
//! parses its output back into terms.

use std::io::{self, Read};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use super::error::{Error, ErrorKind};
use super::options::{Emit, Options};
use super::program::Program;
use super::runnable::{CANNOT_RUN, Runnable};
use super::source::{Content, MAX_BYTES, Source};
use super::term::Term;
use crate::base::target::Target;
use crate::choices::Syntax;
use crate::contract::status::Status;

/// Bounds on one call of [`normalise`](Program::normalise), for all its terms together. By default
/// there are none but the machine's memory.
///
/// ```
/// use mlcc::{ErrorKind, Limits, Options, Term};
///
/// let mut limits = Limits::default();
/// limits.interactions = Some(1_000_000);
/// let omega: Term = "(x: x x) (x: x x)".parse()?;
/// let error = omega.normalise(&Options::default(), &limits).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Interactions);
/// # Ok::<(), mlcc::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Limits {
    /// The most interactions.
    pub interactions: Option<u64>,
    /// The most bytes that the executable may hold, and that the text of its result may take. Whatever this
    /// limit is, the text may not exceed 128 MiB.
    pub memory: Option<u64>,
    /// How long the executable may run. Compiling it is not counted.
    pub time: Option<Duration>,
}

impl Term {
    /// The β-normal form.
    ///
    /// # Errors
    /// As for [`Program::normalise`].
    pub fn normalise(&self, options: &Options, limits: &Limits) -> Result<Term, Error> {
        Ok(Program::new([self])
            .normalise(options, limits)?
            .swap_remove(0))
    }
}

impl Program {
    /// The β-normal form of each term. It compiles an executable into a temporary folder, and runs that.
    ///
    /// # Errors
    /// As for [`compile`](Self::compile); or a limit is reached; or the program is a net, has input and
    /// output, or is for another machine.
    pub fn normalise(&self, options: &Options, limits: &Limits) -> Result<Vec<Term>, Error> {
        let for_backend = options.for_backend()?;
        Error::refuse(&[
            (
                matches!(self.content, Content::Net(..)),
                "a net has no λ-term for its result",
            ),
            (
                options.io.is_some(),
                "a program with --io has no λ-term for its result",
            ),
            (
                Target::host().ok() != Some(for_backend.target),
                "an executable for another --target cannot be run",
            ),
        ])?;
        self.check(options, Emit::Exe, &mut Vec::new())?;
        let mut module = self.lower(options, &mut Vec::new())?;
        // A free variable's name may be any text, which MLC could not parse back. So the executable prints
        // each as `n` and its index.
        let numbers = (0..module.names.len())
            .map(|number| format!("n{number}"))
            .collect();
        let names = std::mem::replace(&mut module.names, numbers);

        let runnable = Runnable::build(&module, &for_backend).map_err(Error::system)?;
        let text = run(runnable.command(), limits)?;
        read(text, &names)
    }
}

/// Runs an executable within the limits, and gives its standard output if it succeeds.
fn run(mut command: Command, limits: &Limits) -> Result<Vec<u8>, Error> {
    command.arg("--format=mlc").stdin(Stdio::null());
    command.args(limits.interactions.map(|count| format!("--limit={count}")));
    command.args(limits.memory.map(|bytes| format!("--max-memory={bytes}")));
    let child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn();
    let cannot = |error: io::Error| Error::new(ErrorKind::System, format!("{CANNOT_RUN}: {error}"));
    let mut child = child.map_err(cannot)?;
    let most = limits.memory.unwrap_or(MAX_BYTES).min(MAX_BYTES);
    // One byte more than `most` is read, to tell a text that just fits from one that is too long.
    let text = collect(&mut child, most + 1, limits.time);
    if !matches!(&text, Some(Ok(text)) if text.len() as u64 <= most) {
        _ = child.kill();
    }
    let output = child.wait_with_output().map_err(cannot)?;
    let text = text.ok_or_else(|| Error::new(ErrorKind::Time, "reached the limit of time"))?;
    let text = text.map_err(cannot)?;
    let ended = |status: Status| output.status.code() == Some(status as i32);
    let kind = match () {
        () if text.len() as u64 > most => {
            let cause = format!("the normal form takes over {most} bytes to write");
            return Err(Error::new(ErrorKind::Memory, cause));
        }
        () if ended(Status::Done) => return Ok(text),
        () if ended(Status::Limit) => ErrorKind::Interactions,
        () if ended(Status::OutOfMemory) => ErrorKind::Memory,
        () if ended(Status::Stuck) => ErrorKind::Stuck,
        () => ErrorKind::System,
    };
    let said = String::from_utf8_lossy(&output.stderr);
    Err(Error::new(
        kind,
        match said.trim().strip_prefix("error: ") {
            Some(cause) => cause.to_owned(),
            None => format!("the executable has failed ({})", output.status),
        },
    ))
}

/// Reads a child's output up to its end or up to `bytes`. Gives `None` if that takes longer than `time`. The
/// thread that reads is left behind then, and ends when the child does.
fn collect(child: &mut Child, bytes: u64, time: Option<Duration>) -> Option<io::Result<Vec<u8>>> {
    let (stdout, (sender, receiver)) = (child.stdout.take()?, mpsc::channel());
    let reader = thread::Builder::new().spawn(move || {
        let mut text = Vec::new();
        _ = sender.send(stdout.take(bytes).read_to_end(&mut text).map(|_| text));
    });
    match reader {
        Ok(_) => receiver.recv_timeout(time.unwrap_or(Duration::MAX)).ok(),
        Err(error) => Some(Err(error)),
    }
}

/// Parses the terms on the lines of an executable's output. `names` are the free variables' real names.
fn read(text: Vec<u8>, names: &[String]) -> Result<Vec<Term>, Error> {
    let source = Source::text("<result>", text).syntax(Syntax::Mlc);
    let too_large = |cause: &str| {
        Error::new(
            ErrorKind::Memory,
            format!("the normal form is too large: {cause}"),
        )
    };
    let parsed = Program::parse(&source.lines().without_prelude());
    let Content::Terms { terms, .. } = parsed.map_err(|error| too_large(error.message()))?.content
    else {
        unreachable!("MLC is terms");
    };
    let original = |name: &String| -> Arc<str> {
        let number: usize = name[1..].parse().expect("a free variable's number");
        names[number].as_str().into()
    };
    let names: Vec<_> = terms.names.iter().map(original).collect();
    Term::from_arena(&terms, &names).map_err(|error| too_large(&error.to_string()))
}

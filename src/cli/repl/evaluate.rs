//! Reduces a line's term. It starts from tables in an executable that is ready, and if that runs long it
//! is compiled meanwhile. The compiled one prints the same bytes, so it takes over where the other stops.

use std::ffi::OsString;
use std::io::{self, ErrorKind, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};

use super::INTERRUPTED;
use crate::api::runnable::{CANNOT_RUN, Runnable};
use crate::api::{Error, Observer, Options, Program, Ready};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Sources;
use crate::cli::output::Destination;
use crate::cli::terminal::Terminal;

/// How long tables run before the term is compiled, and how often Ctrl-C is looked for.
const PATIENCE: Duration = Duration::from_millis(15);
/// The most bytes of a result that a terminal shows.
const SHOWN: usize = 2000;
/// Elsewhere a result is held until it is whole, up to so many bytes. So one that fails prints nothing.
const HELD: usize = 1 << 20;

/// A line has failed, and the executable has said why.
#[derive(Debug)]
pub struct Reported;

impl std::fmt::Display for Reported {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("the term has no result")
    }
}

impl std::error::Error for Reported {}

pub struct Evaluator {
    pub options: Options,
    pub format: Option<String>,
    pub stats: bool,
    /// Whether results go to a terminal.
    pub is_shown: bool,
    /// The executables' other options.
    arguments: Vec<OsString>,
    /// The ready executable is made while the first line is typed.
    making: Option<JoinHandle<Result<Ready, Error>>>,
    ready: Option<Ready>,
}

/// Which of a line's two executables is meant.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Tables,
    Compiled,
}

enum Event {
    Compiled(Result<Vec<u8>, Error>),
    /// The next bytes from a run, or none at their end.
    Output(Kind, Vec<u8>),
}

/// An executable that is running.
struct Run {
    child: Child,
    kind: Kind,
    /// How many bytes it has printed.
    printed: usize,
    _executable: Runnable,
}

impl Drop for Run {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

/// A result, as far as any run has got.
#[derive(Default)]
struct Answer {
    /// Its start, its length, and how much of that start has been passed on.
    text: Vec<u8>,
    length: usize,
    written: usize,
}

impl Answer {
    /// Takes more, and says whether the rest is wanted.
    fn add(&mut self, bytes: &[u8], is_shown: bool) -> Result<bool> {
        self.length += bytes.len();
        if self.text.len() > HELD {
            return Destination::Stdout.save(bytes).map(|()| true);
        }
        self.text.extend(bytes);
        let is_cut = is_shown && self.length > SHOWN;
        if is_cut {
            let starts_character = |&at: &usize| self.text[at] & 0xc0 != 0x80;
            self.text.truncate(
                (self.written..=SHOWN)
                    .rfind(starts_character)
                    .unwrap_or(SHOWN),
            );
        }
        if is_shown || self.length > HELD {
            self.flush()?;
        }
        Ok(!is_cut)
    }

    fn flush(&mut self) -> Result<()> {
        let start = std::mem::replace(&mut self.written, self.text.len());
        Destination::Stdout.save(&self.text[start..])
    }
}

impl Evaluator {
    pub fn new(options: Options, arguments: Vec<OsString>, is_shown: bool) -> Self {
        let names_format = arguments
            .iter()
            .any(|word| word.as_encoded_bytes().starts_with(b"--format"));
        Self {
            options,
            format: (is_shown && !names_format).then(|| "named".to_owned()),
            stats: false,
            is_shown,
            arguments,
            making: thread::Builder::new().spawn(Ready::new).ok(),
            ready: None,
        }
    }

    /// Prints a term's result, and gives it too if it is sure to read back as that. A free variable is not,
    /// as its name may have been defined since.
    pub fn evaluate(&mut self, program: Program) -> Result<Option<String>> {
        let is_mlc = match self.format.as_deref() {
            Some(format) => matches!(format, "mlc" | "named"),
            None => program.prints_mlc(),
        };
        let reads_back = is_mlc && program.is_closed() && self.arguments.is_empty();
        let mut answer = Answer::default();
        let outcome = self.reduce(program, &mut answer);
        match outcome {
            Ok(true) => answer.flush()?,
            Ok(false) => Destination::Stdout.save(" … {cut short}\n".as_bytes())?,
            // A terminal has shown `^C`.
            Err(_) if answer.written > 0 || self.is_shown && interrupted(Duration::ZERO) => {
                _ = io::stdout().write_all(b"\n");
            }
            Err(_) => {}
        }
        let is_whole = outcome? && answer.length == answer.text.len();
        Ok(String::from_utf8(answer.text)
            .ok()
            .filter(|_| is_whole && reads_back))
    }

    /// Says whether it has gone to the end of the result.
    fn reduce(&mut self, program: Program, answer: &mut Answer) -> Result<bool> {
        if let Some(making) = self.making.take() {
            // If the tools fail, so does compiling, which says why.
            self.ready = making.join().expect("it does not panic").ok();
        }
        let (sender, events) = mpsc::sync_channel(4);
        // Counts and limits are those of the compiled program.
        let may_start =
            self.options.algorithm.uses_need() && self.arguments.is_empty() && !self.stats;
        let tables = self
            .ready
            .as_ref()
            .filter(|_| may_start)
            .and_then(|ready| ready.load(&program));
        let mut run = tables
            .map(|tables| self.start(&tables, Kind::Tables, &sender))
            .transpose()?;
        let (began, mut program) = (Instant::now(), Some(program));
        loop {
            if let Some(program) = program.take_if(|_| run.is_none() || began.elapsed() >= PATIENCE)
            {
                self.compile(program, &sender)?;
            }
            match (next(&events)?, &mut run) {
                (Some(Event::Compiled(executable)), _) => {
                    drop(run.take());
                    run = Some(self.start(&executable?, Kind::Compiled, &sender)?);
                }
                (Some(Event::Output(kind, bytes)), Some(current)) if kind == current.kind => {
                    if bytes.is_empty() {
                        let status = current.child.wait()?;
                        match status.code() {
                            Some(0) => return Ok(true),
                            // A rival may yet finish what tables cannot.
                            Some(_) if kind == Kind::Tables => run = None,
                            Some(_) => return Err(Reported.into()),
                            None if interrupted(PATIENCE) => bail!("interrupted"),
                            None => bail!("the executable has failed ({status})"),
                        }
                        continue;
                    }
                    let known = answer.length - current.printed.min(answer.length);
                    current.printed += bytes.len();
                    if !answer.add(bytes.get(known..).unwrap_or_default(), self.is_shown)? {
                        return Ok(false);
                    }
                }
                _ => {}
            }
        }
    }

    fn compile(&self, program: Program, events: &SyncSender<Event>) -> Result<()> {
        let (options, events) = (self.options.clone(), events.clone());
        let compile =
            move || _ = events.send(Event::Compiled(program.executable(&options, &mut Warnings)));
        thread::Builder::new()
            .stack_size(8 << 20)
            .spawn(compile)
            .context("cannot start a thread")?;
        Ok(())
    }

    /// The first run, from tables, says nothing on standard error.
    fn start(&self, executable: &[u8], kind: Kind, events: &SyncSender<Event>) -> Result<Run> {
        let runnable = Runnable::save(executable)?;
        let mut command = runnable.command();
        command
            .args(&self.arguments)
            .args(self.stats.then_some("--stats"));
        command.args(
            self.format
                .iter()
                .map(|format| format!("--format={format}")),
        );
        command.stdin(Stdio::null()).stdout(Stdio::piped());
        command.stderr(if kind == Kind::Tables {
            Stdio::null()
        } else {
            Stdio::inherit()
        });
        let mut child = spawn(&mut command).context(CANNOT_RUN)?;
        let (mut output, events) = (
            child.stdout.take().context("it has no output")?,
            events.clone(),
        );
        let run = Run {
            child,
            kind,
            printed: 0,
            _executable: runnable,
        };
        thread::Builder::new().spawn(move || {
            let mut buffer = vec![0; 64 << 10];
            loop {
                let length = output.read(&mut buffer).unwrap_or(0);
                if events
                    .send(Event::Output(kind, buffer[..length].to_vec()))
                    .is_err()
                    || length == 0
                {
                    return;
                }
            }
        })?;
        Ok(run)
    }
}

/// A linker that another thread is starting may hold the executable open for a moment.
fn spawn(command: &mut Command) -> io::Result<Child> {
    for _ in 1..100 {
        match command.spawn() {
            Err(error) if error.kind() == ErrorKind::ExecutableFileBusy => {
                thread::sleep(Duration::from_millis(1));
            }
            started => return started,
        }
    }
    command.spawn()
}

/// Waits a moment for an event, and fails after Ctrl-C.
fn next(events: &Receiver<Event>) -> Result<Option<Event>> {
    let event = events.recv_timeout(PATIENCE).ok();
    // Ctrl-C also reaches the linker, whose failure may come first.
    let delay = if let Some(Event::Compiled(Err(_))) = event {
        PATIENCE
    } else {
        Duration::ZERO
    };
    if interrupted(delay) {
        bail!("interrupted");
    }
    Ok(event)
}

fn interrupted(after: Duration) -> bool {
    thread::sleep(after);
    INTERRUPTED.load(Ordering::Relaxed)
}

/// A compile in the background shows its warnings, and not its stages.
struct Warnings;

impl Observer for Warnings {
    fn stage(&mut self, _: &'static str) {}

    fn warn(&mut self, warning: &Diagnostic, sources: &Sources) {
        // Ctrl-C also reaches a profiling run, whose failure is then no news.
        if !interrupted(PATIENCE) {
            Terminal.warn(warning, sources);
        }
    }
}

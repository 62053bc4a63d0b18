//! Reduces the term of a line typed at the prompt of `--repl`, by tiered execution.
//!
//! Compiling and linking would delay even the smallest term. So a term starts at once as bytecode, in a copy
//! of a [`BytecodeTemplate`]: an executable that interprets bytecode, and was linked while the first line was
//! typed. If the term runs long, another thread compiles it meanwhile. The compiled executable then replaces
//! the first, and starts again from the beginning. Both print the same bytes, so the bytes that have been
//! passed on already are skipped, and the user sees one result.

use std::ffi::OsString;
use std::io::{self, ErrorKind, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};

use crate::api::runnable::{CANNOT_RUN, Runnable};
use crate::api::{BytecodeTemplate, Error, Observer, Options, Program};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Sources;
use crate::cli::output::Destination;
use crate::cli::terminal::Terminal;

/// How long bytecode runs before a compile is started. A guess: long enough for a small term to finish with
/// no compile, and short beside the compile itself.
const COMPILE_AFTER: Duration = Duration::from_millis(15);
/// How often Ctrl-C and [`COMPILE_AFTER`] are checked while nothing else happens: too short to notice.
const POLL_EVERY: Duration = Duration::from_millis(15);
/// How long to wait for [`INTERRUPTED`] after a child process has failed. Ctrl-C reaches the children too,
/// and may end one before the flag is set. A guess: if it is too short, Ctrl-C shows as a failure.
const SIGNAL_DELAY: Duration = Duration::from_millis(15);
/// The most bytes of a result that a terminal shows: about a screen of 80 by 25.
const MAX_SHOWN_BYTES: usize = 2000;
/// Off a terminal, a result is held back until it is whole, so that a line which fails prints nothing. One
/// of more than this many bytes is streamed instead. A round value that bounds the memory.
const MAX_HELD_BYTES: usize = 1 << 20;
/// The most bytes that are read from an executable at a time: the default capacity of a pipe on Linux.
const CHUNK_BYTES: usize = 64 << 10;
/// How many messages may wait. It is small so that an executable blocks when its output is not taken.
const QUEUED_MESSAGES: usize = 4;
/// The bytes of stack for the thread that compiles. LLVM recurses, so it gets what a main thread usually has.
const COMPILER_STACK_BYTES: usize = 8 << 20;
/// How many times, a millisecond apart, starting a busy executable is tried. It only has to outlast a `fork`
/// and an `exec`.
const SPAWN_ATTEMPTS: usize = 100;

/// Whether Ctrl-C has been pressed since the line began.
pub static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// The error of a line whose executable has failed, and has said why on standard error itself.
#[derive(Debug)]
pub struct Reported;

impl std::fmt::Display for Reported {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("the term has no result")
    }
}

impl std::error::Error for Reported {}

/// Reduces terms, with the settings that the prompt's commands change.
pub struct Evaluator {
    pub options: Options,
    /// The executables' `--format`, unless they are to use their own default.
    pub format: Option<String>,
    /// Whether the executables get `--stats`.
    pub stats: bool,
    /// Whether results go to a terminal.
    pub is_shown: bool,
    /// The executables' other options, which followed `--` on the command line.
    arguments: Vec<OsString>,
    /// The thread that builds the template while the first line is typed.
    template_thread: Option<JoinHandle<Result<BytecodeTemplate, Error>>>,
    /// The template, once that thread has been joined, unless it failed.
    template: Option<BytecodeTemplate>,
}

/// Which of a line's two executables is meant.
#[derive(Clone, Copy, PartialEq)]
enum ExecutableKind {
    Bytecode,
    Compiled,
}

/// What the threads that work on a line send to the main thread.
enum LineMessage {
    /// The compile has ended, with the bytes of an executable.
    Compiled(Result<Vec<u8>, Error>),
    /// The next bytes of an executable's output. They are empty at its end.
    Output(ExecutableKind, Vec<u8>),
}

/// An executable that is running. Dropping this kills it.
struct RunningExecutable {
    child: Child,
    kind: ExecutableKind,
    /// How many bytes it has printed.
    printed: usize,
    /// Keeps the executable's file in existence.
    _executable: Runnable,
}

impl Drop for RunningExecutable {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

/// The text of a result, as far as either executable has got.
#[derive(Default)]
struct Answer {
    /// The start of the text: all of it, unless it was cut short or is being streamed.
    text: Vec<u8>,
    /// How many bytes have been added.
    length: usize,
    /// How many bytes of `text` have gone to standard output.
    written: usize,
}

impl Answer {
    /// Adds the next bytes, and says whether more are wanted. `is_shown` says that they go to a terminal.
    fn add(&mut self, bytes: &[u8], is_shown: bool) -> Result<bool> {
        self.length += bytes.len();
        if self.text.len() > MAX_HELD_BYTES {
            return Destination::Stdout.save(bytes).map(|()| true);
        }
        self.text.extend(bytes);
        let is_cut = is_shown && self.length > MAX_SHOWN_BYTES;
        if is_cut {
            // A continuation byte of UTF-8 starts with the bits `10`.
            let starts_character = |&at: &usize| self.text[at] & 0xc0 != 0x80;
            self.text.truncate(
                (self.written..=MAX_SHOWN_BYTES)
                    .rfind(starts_character)
                    .unwrap_or(MAX_SHOWN_BYTES),
            );
        }
        if is_shown || self.length > MAX_HELD_BYTES {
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
            template_thread: thread::Builder::new().spawn(BytecodeTemplate::new).ok(),
            template: None,
        }
    }

    /// Reduces a program's term, and prints the result. It also gives the result's text, if the text is sure
    /// to parse back as the same term. Text with a free variable may not, as the name may have been defined
    /// since.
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
            // Ends the line that has part of a result, or the terminal's `^C`.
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

    /// Runs the term and feeds `answer`. Gives `true` at the end of the result, and `false` if that was cut
    /// short.
    fn reduce(&mut self, program: Program, answer: &mut Answer) -> Result<bool> {
        if let Some(template_thread) = self.template_thread.take() {
            // An error is dropped: if the tools fail, so does the compile of the term, which says why.
            self.template = template_thread.join().expect("it does not panic").ok();
        }
        let (sender, messages) = mpsc::sync_channel(QUEUED_MESSAGES);
        // Statistics and limits must be those of the compiled program, so bytecode is not used if the
        // executable has `--stats` or any option from after `--`.
        let may_use_bytecode =
            self.options.algorithm.uses_need() && self.arguments.is_empty() && !self.stats;
        let bytecode = self
            .template
            .as_ref()
            .filter(|_| may_use_bytecode)
            .and_then(|template| template.load(&program));
        let mut run = bytecode
            .map(|bytecode| self.start(&bytecode, ExecutableKind::Bytecode, &sender))
            .transpose()?;
        let (began, mut program) = (Instant::now(), Some(program));
        loop {
            if let Some(program) =
                program.take_if(|_| run.is_none() || began.elapsed() >= COMPILE_AFTER)
            {
                self.compile(program, &sender)?;
            }
            match (next(&messages)?, &mut run) {
                (Some(LineMessage::Compiled(executable)), _) => {
                    drop(run.take());
                    run = Some(self.start(&executable?, ExecutableKind::Compiled, &sender)?);
                }
                (Some(LineMessage::Output(kind, bytes)), Some(current)) if kind == current.kind => {
                    if bytes.is_empty() {
                        let status = current.child.wait()?;
                        match status.code() {
                            Some(0) => return Ok(true),
                            // The compiled program may yet succeed where bytecode has failed: under `auto` it
                            // also has the rivals.
                            Some(_) if kind == ExecutableKind::Bytecode => run = None,
                            Some(_) => return Err(Reported.into()),
                            None if interrupted(SIGNAL_DELAY) => bail!("interrupted"),
                            None => bail!("the executable has failed ({status})"),
                        }
                        continue;
                    }
                    // How many of this executable's next bytes the other has printed already.
                    let repeated = answer.length - current.printed.min(answer.length);
                    current.printed += bytes.len();
                    if !answer.add(bytes.get(repeated..).unwrap_or_default(), self.is_shown)? {
                        return Ok(false);
                    }
                }
                _ => {}
            }
        }
    }

    /// Compiles the program on another thread, which sends the executable.
    fn compile(&self, program: Program, messages: &SyncSender<LineMessage>) -> Result<()> {
        let (options, messages) = (self.options.clone(), messages.clone());
        let compile = move || {
            _ = messages.send(LineMessage::Compiled(
                program.executable(&options, &mut WarningsOnly),
            ))
        };
        thread::Builder::new()
            .stack_size(COMPILER_STACK_BYTES)
            .spawn(compile)
            .context("cannot start a thread")?;
        Ok(())
    }

    /// Starts an executable, and a thread that sends its output. The bytecode's standard error is discarded,
    /// because the compiled program is run after any failure, and reports it.
    fn start(
        &self,
        executable: &[u8],
        kind: ExecutableKind,
        messages: &SyncSender<LineMessage>,
    ) -> Result<RunningExecutable> {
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
        command.stderr(if kind == ExecutableKind::Bytecode {
            Stdio::null()
        } else {
            Stdio::inherit()
        });
        let mut child = spawn(&mut command).context(CANNOT_RUN)?;
        let (mut output, messages) = (
            child.stdout.take().context("it has no output")?,
            messages.clone(),
        );
        let run = RunningExecutable {
            child,
            kind,
            printed: 0,
            _executable: runnable,
        };
        thread::Builder::new().spawn(move || {
            let mut buffer = vec![0; CHUNK_BYTES];
            loop {
                let length = output.read(&mut buffer).unwrap_or(0);
                if messages
                    .send(LineMessage::Output(kind, buffer[..length].to_vec()))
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

/// Starts a command, and retries while its file is busy. A child that another thread has just forked, such as
/// the linker, holds the new executable open for writing until its own `exec`.
fn spawn(command: &mut Command) -> io::Result<Child> {
    for _ in 1..SPAWN_ATTEMPTS {
        match command.spawn() {
            Err(error) if error.kind() == ErrorKind::ExecutableFileBusy => {
                thread::sleep(Duration::from_millis(1));
            }
            started => return started,
        }
    }
    command.spawn()
}

/// Waits up to [`POLL_EVERY`] for a message. Fails if Ctrl-C has been pressed.
fn next(messages: &Receiver<LineMessage>) -> Result<Option<LineMessage>> {
    let message = messages.recv_timeout(POLL_EVERY).ok();
    // Ctrl-C also reaches the linker, whose failure may come first.
    let delay = if let Some(LineMessage::Compiled(Err(_))) = message {
        SIGNAL_DELAY
    } else {
        Duration::ZERO
    };
    if interrupted(delay) {
        bail!("interrupted");
    }
    Ok(message)
}

/// Sleeps for `after`, and then says whether Ctrl-C has been pressed.
fn interrupted(after: Duration) -> bool {
    thread::sleep(after);
    INTERRUPTED.load(Ordering::Relaxed)
}

/// The observer of a compile in the background, which shows warnings and no stages.
struct WarningsOnly;

impl Observer for WarningsOnly {
    fn warn(&mut self, warning: &Diagnostic, sources: &Sources) {
        // Ctrl-C also ends a profiling run, whose failure then needs no warning.
        if !interrupted(SIGNAL_DELAY) {
            Terminal.warn(warning, sources);
        }
    }
}

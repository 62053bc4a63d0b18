//! Reduces the term of a line typed at the prompt of `--repl`.
//!
//! A term starts in the first tier, in this process, and is [handed over](crate::api::handover) to an
//! executable if it runs long or reaches a limit. Only one of the two prints.

use std::ffi::OsString;
use std::io::Read;
use std::process::{ChildStdout, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};

use super::answer::Answer;
use super::settings::Settings;
use crate::api::dictionary::Dictionary;
use crate::api::handover::{self, Handover};
use crate::api::pipe::{PIPE_BYTES, is_ready};
use crate::api::runnable::{CANNOT_RUN, Runnable};
use crate::api::stand_in::NoAnswer;
use crate::api::{Child, Emit, Error, Options, Program};
use crate::cli::first_tier::FirstTier;
use crate::cli::terminal::WarningsOnly;
use crate::contract::format::Format;
use crate::contract::status::Status;

/// How often Ctrl-C is looked for while the prompt waits for a compile or an executable: too short to notice.
const POLL_EVERY: Duration = Duration::from_millis(15);
/// How many times Ctrl-C is looked for after a signal has ended an executable. Ctrl-C reaches the executable
/// too, and may end it before [`INTERRUPTED`] is set. A guess: if it is too few, Ctrl-C shows as a failure.
const POLLS_AFTER_SIGNAL: usize = 20;

/// Whether Ctrl-C has been pressed since the line began.
pub static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Fails if Ctrl-C has been pressed.
pub fn check_interrupt() -> Result<()> {
    ensure!(!INTERRUPTED.load(Ordering::Relaxed), "interrupted");
    Ok(())
}

/// The error of a line whose executable or whose steps have failed, and have said why on standard error.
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
    pub settings: Settings,
    /// Whether results go to a terminal.
    pub is_shown: bool,
    /// The dictionary of the last line that was printed by name. It is shared only while a line runs.
    dictionary: Arc<Dictionary>,
}

impl Evaluator {
    pub fn new(options: Options, arguments: Vec<OsString>, is_shown: bool) -> Self {
        Self {
            options,
            settings: Settings::new(arguments, is_shown),
            is_shown,
            dictionary: Arc::default(),
        }
    }

    /// Reduces a program's term, and prints the result. It also gives the result's text, if the text is sure
    /// to parse back as the same term. Text with a free variable may not, as the name may have been defined
    /// since.
    pub fn evaluate(&mut self, program: Program) -> Result<Option<String>> {
        let format = program.format().and_then(|own| self.settings.format(own));
        let reads_back = matches!(format, Some(Format::Mlc | Format::Named))
            && program.is_closed()
            && self.settings.gives_normal_form();
        let mut answer = Answer::new(self.is_shown);
        if let Err(error) = self.reduce(&Arc::new(program), &mut answer) {
            answer.abandon(INTERRUPTED.load(Ordering::Relaxed));
            return Err(error);
        }
        Ok(answer.finish()?.filter(|_| reads_back))
    }

    /// Feeds `answer` until the result is whole or has been cut short.
    fn reduce(&mut self, program: &Arc<Program>, answer: &mut Answer) -> Result<()> {
        let mut observer = WarningsOnly;
        program.check(&self.options, Emit::Exe, &mut observer)?;
        let arguments = self.settings.arguments(program.compares());
        let terms = program.terms().context("it is a net")?;
        let mut first_tier = FirstTier::new(program, &arguments, &mut self.dictionary)
            .filter(|_| self.options.allow_first_tier());
        let patience = handover::patience(terms);
        let mut handover = Handover::new(&self.options, patience, &mut observer, || {
            Arc::clone(program)
        });
        let is_answered = race(first_tier.as_mut(), &mut handover, answer);
        if !matches!(is_answered, Ok(false)) {
            handover.abandon();
            return is_answered.map(drop);
        }
        match (handover.finish(), first_tier) {
            (Ok(runnable), _) => execute(&runnable, &arguments, answer),
            (Err(error), Some(first_tier)) => run_alone(first_tier, &error, answer),
            (Err(error), None) => Err(error.into()),
        }
    }
}

/// Runs the first tier, if there is one, and after a while a compile beside it. Gives `true` if the first
/// tier has answered, and `false` once the compile has ended instead.
fn race(
    first_tier: Option<&mut FirstTier>,
    handover: &mut Handover<impl FnOnce() -> Arc<Program>>,
    answer: &mut Answer,
) -> Result<bool> {
    if let Some(first_tier) = first_tier {
        let mut text = Vec::new();
        let goes_on = |text: &[u8]| check_interrupt().map(|()| !answer.would_cut(text.len()));
        match first_tier.race(handover, &mut text, goes_on)? {
            Ok(end) if end.is_some() || answer.would_cut(text.len()) => {
                return answer.add(&text).map(|()| true);
            }
            // An executable would have the same tokens, which fit its format no better.
            Err(failure @ NoAnswer::Unfit(_)) if !first_tier.run.keep_going => {
                bail!(first_tier.message(failure))
            }
            _ => {}
        }
    }
    while !handover.wait(POLL_EVERY) {
        check_interrupt()?;
    }
    check_interrupt().map(|()| false)
}

/// Feeds `answer` from the first tier, after the compile has failed with `error`.
fn run_alone(mut first_tier: FirstTier, error: &Error, answer: &mut Answer) -> Result<()> {
    let mut text = Vec::new();
    let end = first_tier.run_alone(error, &mut text, |text| {
        check_interrupt()?;
        if !text.is_empty() {
            answer.add(&std::mem::take(text))?;
        }
        Ok(!answer.is_cut())
    })?;
    match end {
        Ok(None) => Ok(()),
        Ok(Some(_)) => answer.add(&text),
        Err(failure) => bail!(first_tier.message(failure)),
    }
}

/// Runs an executable, and feeds `answer`. It is killed if no more of its output is wanted.
fn execute(runnable: &Runnable, arguments: &[OsString], answer: &mut Answer) -> Result<()> {
    let mut command = runnable.command();
    command.args(arguments);
    command.stdin(Stdio::null()).stdout(Stdio::piped());
    let mut child = Child::spawn(&mut command).context(CANNOT_RUN)?;
    let mut output = child.stdout().context("it has no output")?;
    let mut chunk = vec![0; PIPE_BYTES];
    loop {
        wait_for(&output)?;
        match output.read(&mut chunk)? {
            0 => break,
            length => answer.add(&chunk[..length])?,
        }
        if answer.is_cut() {
            return Ok(());
        }
    }
    let status = child.wait()?;
    match status.code() {
        Some(code) if code == 0 || code == Status::Different as i32 => Ok(()),
        Some(_) => Err(Reported.into()),
        None => {
            for _ in 0..POLLS_AFTER_SIGNAL {
                check_interrupt()?;
                thread::sleep(POLL_EVERY);
            }
            bail!("the executable has failed ({status})")
        }
    }
}

/// Waits until a pipe can be read, or has been closed.
fn wait_for(pipe: &ChildStdout) -> Result<()> {
    loop {
        check_interrupt()?;
        if is_ready(pipe, Some(POLL_EVERY))? {
            return Ok(());
        }
    }
}

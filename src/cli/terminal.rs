//! Standard error: messages, and on a terminal the stage that a long compile has reached.

use std::io::{self, IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use codespan_reporting::term::termcolor::{BufferWriter, ColorChoice, WriteColor};

use crate::api::Observer;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Sources;

/// How long a compile runs before its stage is shown. A guess at when a user starts to wonder, so that an
/// ordinary compile shows nothing.
const SILENT_FOR: Duration = Duration::from_secs(2);
/// How often the status line is redrawn: several times for each second that it counts.
const SHOW_EVERY: Duration = Duration::from_millis(200);

/// The line of standard error that shows the stage, and is overwritten in place.
struct StatusLine {
    /// The current stage, or `None` before the first and after the last.
    stage: Option<&'static str>,
    /// How many characters of the line are on the terminal.
    width: usize,
}

static STATUS_LINE: Mutex<StatusLine> = Mutex::new(StatusLine {
    stage: None,
    width: 0,
});

fn line() -> MutexGuard<'static, StatusLine> {
    STATUS_LINE.lock().unwrap_or_else(PoisonError::into_inner)
}

impl StatusLine {
    /// Puts text in place of what is showing. If that fails, there is nowhere to say so.
    fn replace(&mut self, text: &str) {
        if self.width > 0 || !text.is_empty() {
            let update = format!("\r{:1$}\r{text}", "", self.width);
            _ = io::stderr().write_all(update.as_bytes());
            self.width = text.len();
        }
    }
}

/// The [`Observer`] that writes to standard error.
pub struct Terminal;

impl Observer for Terminal {
    fn stage(&mut self, name: &'static str) {
        if io::stderr().is_terminal() && line().stage.replace(name).is_none() {
            show_stages();
        }
    }

    fn warn(&mut self, warning: &Diagnostic, sources: &Sources) {
        say(|out| _ = warning.render(sources, out));
    }
}

/// The [`Observer`] of the prompt, which shows warnings and no stages.
pub struct WarningsOnly;

impl Observer for WarningsOnly {
    fn warn(&mut self, warning: &Diagnostic, sources: &Sources) {
        Terminal.warn(warning, sources);
    }
}

/// Starts the thread that redraws the status line, with the time since this call, until the stages end.
fn show_stages() {
    let began = Instant::now();
    // Without a thread, the compile is only silent.
    _ = thread::Builder::new().spawn(move || {
        thread::sleep(SILENT_FOR);
        loop {
            let mut line = line();
            let Some(stage) = line.stage else { return };
            line.replace(&format!("{stage}: {} s", began.elapsed().as_secs()));
            drop(line);
            thread::sleep(SHOW_EVERY);
        }
    });
}

/// Erases the status line, and writes a message. If that fails, there is nowhere left to say so.
pub fn say(render: impl FnOnce(&mut dyn WriteColor)) {
    let writer = BufferWriter::stderr(match io::stderr().is_terminal() {
        true => ColorChoice::Auto,
        false => ColorChoice::Never,
    });
    let mut buffer = writer.buffer();
    render(&mut buffer);
    let mut line = line();
    line.replace("");
    _ = writer.print(&buffer);
}

/// Erases the status line, and stops its thread.
pub fn end_stages() {
    let mut line = line();
    line.replace("");
    line.stage = None;
}

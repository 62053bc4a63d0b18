//! Tells a terminal which stage a long compile has reached.

use std::io::{self, IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

/// How long a compile is silent.
const PATIENCE: Duration = Duration::from_secs(2);
const SHOW_EVERY: Duration = Duration::from_millis(200);

struct Line {
    /// None once there is nothing more to show.
    stage: Option<&'static str>,
    /// How many characters are on the terminal.
    width: usize,
}

static LINE: Mutex<Line> = Mutex::new(Line {
    stage: None,
    width: 0,
});

fn line() -> MutexGuard<'static, Line> {
    LINE.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Line {
    /// Puts text in place of what is showing. If that fails, there is nowhere to say so.
    fn replace(&mut self, text: &str) {
        if self.width > 0 || !text.is_empty() {
            let update = format!("\r{:1$}\r{text}", "", self.width);
            _ = io::stderr().write_all(update.as_bytes());
            self.width = text.len();
        }
    }
}

/// Starts the clock, at the first stage.
pub fn begin(stage: &'static str) {
    if !io::stderr().is_terminal() {
        return;
    }
    line().stage = Some(stage);
    let began = Instant::now();
    // Without a thread, the compile is only silent.
    _ = thread::Builder::new().spawn(move || {
        thread::sleep(PATIENCE);
        loop {
            let mut line = line();
            let Some(stage) = line.stage else { return };
            line.replace(&format!("{stage}: {} s", began.elapsed().as_secs()));
            drop(line);
            thread::sleep(SHOW_EVERY);
        }
    });
}

pub fn show(stage: &'static str) {
    if let Some(shown) = &mut line().stage {
        *shown = stage;
    }
}

/// Has `write` write to a terminal that shows no stage meanwhile.
pub fn aside(write: impl FnOnce()) {
    let mut line = line();
    line.replace("");
    write();
}

/// Takes the stage away for good.
pub fn end() {
    let mut line = line();
    line.replace("");
    line.stage = None;
}

//! The prompt of `--repl` on a terminal: line editing, history and completion, with `rustyline`.

use std::io::ErrorKind;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::Result;
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::config::Behavior;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{
    Cmd, CompletionType, ConditionalEventHandler, Config, Context, Editor, Event, EventContext,
    EventHandler, Helper, Highlighter, Hinter, KeyEvent, RepeatCount, Validator,
};

use super::commands::{COMMANDS, Repl, choices};
use super::evaluate::INTERRUPTED;
use super::history::HistoryFile;
use super::paste;
use super::session::is_open;
use crate::cli::keyboard;

/// How many lines the history keeps. A round value.
const HISTORY_LINES: usize = 1000;

/// Completes commands, their operands, and the names of the macros in scope.
#[derive(Helper, Highlighter, Hinter, Validator)]
struct Completions<'a>(&'a mut Repl);

impl Completer for Completions<'_> {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        at: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let before = &line[..at];
        let ends_word = |c: char| c.is_whitespace() || "(),:;=.".contains(c);
        let last_word = before.rsplit(ends_word).next().unwrap_or(before);
        let (word, words) = match before.split_once(' ').filter(|_| line.starts_with(':')) {
            Some((first, rest)) => match COMMANDS.iter().find(|(name, ..)| name.starts_with(first))
            {
                Some((_, "FILE", _)) => return FilenameCompleter::new().complete_path(line, at),
                Some((":steps" | ":equals" | ":forget", ..)) => (last_word, self.0.session.names()),
                found => (rest.trim_start(), choices(found.map_or("", |it| it.0))),
            },
            None if line.starts_with(':') => (before, COMMANDS.map(|it| it.0.to_owned()).into()),
            None => (last_word, self.0.session.names()),
        };
        let fitting = words.into_iter().filter(|name| name.starts_with(word));
        let pairs = std::collections::BTreeSet::from_iter(fitting)
            .into_iter()
            .map(|name| Pair {
                display: name.clone(),
                replacement: name,
            });
        Ok((at - word.len(), pairs.collect()))
    }
}

/// Whether Ctrl-C has ended the line that is being typed.
static DISCARDED: AtomicBool = AtomicBool::new(false);

/// Makes Ctrl-C end a line as Enter does, but for [`DISCARDED`]. If it were an error, as by default, the editor
/// would drop the keys that it has read beyond it.
struct Discard;

impl ConditionalEventHandler for Discard {
    fn handle(&self, _: &Event, _: RepeatCount, _: bool, _: &EventContext) -> Option<Cmd> {
        DISCARDED.store(true, Ordering::Relaxed);
        Some(Cmd::AcceptLine)
    }
}

/// Reads and handles lines until the user quits.
pub fn read_lines(repl: &mut Repl) -> Result<()> {
    let config = Config::builder().max_history_size(HISTORY_LINES)?;
    let config = config
        .completion_type(CompletionType::List)
        .behavior(Behavior::PreferTerm);
    let mut editor: Editor<Completions, FileHistory> = Editor::with_config(config.build())?;
    let discard = EventHandler::Conditional(Box::new(Discard));
    editor.bind_sequence(KeyEvent::ctrl('C'), discard);
    let history = HistoryFile::find();
    history.iter().for_each(|it| it.load(editor.history_mut()));
    repl.tell(&format!(
        "mlcc {}. Type a term or a definition, or :help.\n",
        env!("CARGO_PKG_VERSION")
    ));
    editor.set_helper(Some(Completions(repl)));
    while !repl_of(&mut editor).is_done {
        match read_entry(&mut editor) {
            Ok(text) => keyboard::while_typing_ahead(|| {
                INTERRUPTED.store(false, Ordering::Relaxed);
                editor.add_history_entry(&text)?;
                (history.iter()).for_each(|it| it.append(editor.history_mut()));
                take(repl_of(&mut editor), &text)
            })?,
            Err(ReadlineError::Interrupted) => {}
            Err(ReadlineError::Eof) => break,
            Err(ReadlineError::Io(error)) if error.kind() == ErrorKind::InvalidData => {
                repl_of(&mut editor).tell("error: the line is not UTF-8\n");
            }
            Err(error) => return Err(error.into()),
        }
    }
    Ok(())
}

/// Reads a line, and more lines for as long as a parenthesis is open. An empty line or Ctrl-D ends those.
fn read_entry(editor: &mut Editor<Completions, FileHistory>) -> rustyline::Result<String> {
    let mut text = String::new();
    loop {
        let line = match editor.readline(if text.is_empty() { "λ> " } else { " | " }) {
            Ok(_) if DISCARDED.swap(false, Ordering::Relaxed) => Err(ReadlineError::Interrupted),
            Err(ReadlineError::Eof) if !text.is_empty() => Ok(String::new()),
            other => other,
        }?;
        if line.trim().is_empty() {
            return Ok(text.trim_end().to_owned());
        }
        text += &line;
        let session = &repl_of(editor).session;
        let is_well_formed = |entry: &str| session.is_well_formed(entry);
        // Of a paste, only the last entry can go on. The lines that have been added to it are indented.
        let last = paste::entries(&text, is_well_formed).pop();
        match last.filter(|entry| is_open(entry) && !is_well_formed(entry)) {
            Some(entry) if paste::is_command(entry.as_bytes()) => text += " ",
            Some(entry) => text += &format!("\n{:1$}", "", paste::indentation(entry) + 2),
            None => return Ok(text),
        }
    }
}

/// The prompt's state, which the editor holds so that it can complete names.
fn repl_of<'a>(editor: &'a mut Editor<Completions, FileHistory>) -> &'a mut Repl {
    editor.helper_mut().expect("it has been set").0
}

/// Handles a typed line, or each entry of a paste.
fn take(repl: &mut Repl, text: &str) -> Result<()> {
    let entries = match text.contains('\n') {
        true => paste::entries(text, |entry| repl.session.is_well_formed(entry)),
        false => vec![text],
    };
    for entry in entries {
        repl.take("<line>", entry.as_bytes())?;
        INTERRUPTED.store(false, Ordering::Relaxed);
        if repl.is_done {
            break;
        }
    }
    Ok(())
}

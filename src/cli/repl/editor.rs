//! The prompt of `--repl` on a terminal: line editing, history and completion, with `rustyline`.

use std::env;
use std::fs::DirBuilder;
use std::os::unix::fs::DirBuilderExt;
use std::path::PathBuf;
use std::sync::atomic::Ordering;

use anyhow::Result;
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::config::Behavior;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Context, Editor, Helper, Highlighter, Hinter, Validator};

use super::commands::{COMMANDS, Repl, choices};
use super::evaluate::INTERRUPTED;
use crate::api::temporary::PRIVATE;

/// How many lines the history keeps. A round value.
const HISTORY_LINES: usize = 1000;

/// Completes commands, their operands, and the names of the macros in scope, which it holds.
#[derive(Helper, Highlighter, Hinter, Validator)]
struct Completions(Vec<String>);

impl Completer for Completions {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        at: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let before = &line[..at];
        let (word, words) = match before.split_once(' ').filter(|_| line.starts_with(':')) {
            Some((first, rest)) => match COMMANDS.iter().find(|(name, ..)| name.starts_with(first))
            {
                Some((":load", ..)) => return FilenameCompleter::new().complete_path(line, at),
                found => (rest.trim_start(), choices(found.map_or("", |it| it.0))),
            },
            None if line.starts_with(':') => (before, COMMANDS.map(|it| it.0.to_owned()).into()),
            None => {
                let ends_word = |c: char| c.is_whitespace() || "(),:;=.".contains(c);
                (
                    before.rsplit(ends_word).next().unwrap_or(before),
                    self.0.clone(),
                )
            }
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

/// The path of the history's file. It creates the folder, and gives `None` if it cannot.
fn history() -> Option<PathBuf> {
    let state = env::var_os("XDG_STATE_HOME").filter(|path| !path.is_empty());
    let state = state
        .map(PathBuf::from)
        .or_else(|| Some(env::home_dir()?.join(".local/state")));
    let folder = state?.join("mlcc");
    let mut builder = DirBuilder::new();
    builder.recursive(true).mode(PRIVATE).create(&folder).ok()?;
    Some(folder.join("history"))
}

/// Reads and handles lines until the user quits.
pub fn read_lines(repl: &mut Repl) -> Result<()> {
    let config = Config::builder()
        .auto_add_history(true)
        .max_history_size(HISTORY_LINES)?;
    let config = config
        .completion_type(CompletionType::List)
        .behavior(Behavior::PreferTerm);
    let mut editor: Editor<Completions, FileHistory> = Editor::with_config(config.build())?;
    // The prompt works as well without a history.
    let history = history();
    history
        .iter()
        .for_each(|path| _ = editor.load_history(path));
    repl.tell(&format!(
        "mlcc {}. Type a term or a definition, or :help.\n",
        env!("CARGO_PKG_VERSION")
    ));
    while !repl.is_done {
        editor.set_helper(Some(Completions(repl.session.names())));
        match editor.readline("λ> ") {
            Ok(line) => {
                history
                    .iter()
                    .for_each(|path| _ = editor.append_history(path));
                INTERRUPTED.store(false, Ordering::Relaxed);
                repl.take("<line>", line.as_bytes())?;
            }
            Err(ReadlineError::Interrupted) => {}
            Err(ReadlineError::Eof) => break,
            Err(ReadlineError::Io(error)) if error.kind() == std::io::ErrorKind::InvalidData => {
                repl.tell("error: the line is not UTF-8\n");
            }
            Err(error) => return Err(error.into()),
        }
    }
    Ok(())
}

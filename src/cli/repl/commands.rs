//! Handles one line typed at the prompt of `--repl`: a command such as `:load`, or else definitions and a
//! term.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::ValueEnum;

use super::evaluate::{Evaluator, Reported, check_interrupt};
use super::paste;
use super::session::{SAVED, Session};
use crate::api::{Error, file};
use crate::choices::{Algorithm, Strategy, spelling};
use crate::cli::args::Args;
use crate::cli::output::{Destination, ReaderLeft};
use crate::cli::{steps, terminal};
use crate::contract::format::{FORMATS, Format};
use crate::contract::status::Status;
use crate::steps::StepOptions;

/// Each command's name, its operand and its help. The user may type a prefix of a name, which means the first
/// command here that starts with it.
#[rustfmt::skip]
pub const COMMANDS: [(&str, &str, &str); 15] = [
    (":load",      "FILE",        "read a file's definitions, and reduce its term if it has one"),
    (":list",      "",            "show the definitions"),
    (":algorithm", "NAME",        "reduce with this algorithm"),
    (":format",    "NAME",        "print results in this format"),
    (":stats",     "on|off",      "report interactions, time and memory"),
    (":steps",     "TERM|on|off", "show the β-steps of a term, or of every term"),
    (":strategy",  "NAME",        "take those steps in this order"),
    (":equals",    "TERM = TERM", "say whether two terms are β-equal"),
    (":eta",       "on|off",      "print βη-normal forms, and compare up to η"),
    (":depth",     "N|off",       "print only the top N levels of a result"),
    (":limit",     "N|off",       "stop after N interactions, or N of the steps"),
    (":save",      "FILE",        "write the definitions to a file"),
    (":forget",    "NAME…",       "remove definitions"),
    (":help",      "",            "show this text"),
    (":quit",      "",            "leave, as Ctrl-D does"),
];
/// What `:help` says before the list of commands.
const HELP: &str = "A line is a definition or a term, in any notation. `it` is the last result, Tab completes\n\
    a name, and Ctrl-C stops a line. Try `Twice = f, x: f (f x)`, and then `Twice Twice`.\n";

/// The state of the prompt.
pub struct Repl {
    pub session: Session,
    pub evaluator: Evaluator,
    /// Whether `:quit` has been given.
    pub is_done: bool,
    /// Whether `:steps on` holds.
    shows_steps: bool,
    step_options: StepOptions,
    /// The number of `:limit`, which takes the place of `--max-steps`.
    limit: Option<u64>,
    /// The files that have been loaded and that `:save` did not write, with no links in their paths.
    sources: Vec<PathBuf>,
}

impl Repl {
    pub fn new(args: &Args, evaluator: Evaluator) -> Self {
        Self {
            session: Session::new(args.syntax, !args.no_prelude),
            evaluator,
            is_done: false,
            shows_steps: args.steps,
            step_options: args.step_options(),
            limit: None,
            sources: Vec::new(),
        }
    }

    /// Does what a line asks, shows any error, and says whether the line succeeded. `name` is what messages
    /// call the line.
    pub fn take(&mut self, name: &str, line: &[u8]) -> Result<bool, ReaderLeft> {
        let outcome = match paste::is_command(line) {
            true => self.command(name, &String::from_utf8_lossy(line)),
            false if self.hint(line) && self.evaluator.is_shown => Ok(()),
            false => self.enter(name, line, None, self.shows_steps),
        };
        let Err(error) = outcome else {
            return Ok(true);
        };
        if error.is::<ReaderLeft>() {
            return Err(ReaderLeft);
        } else if !error.is::<Reported>() {
            let error = error.downcast::<Error>().unwrap_or_else(Error::system);
            terminal::say(|out| error.render(out));
        }
        Ok(false)
    }

    /// Names the command that a line such as `help` or `exit()` probably means, and says whether it did.
    fn hint(&self, line: &[u8]) -> bool {
        let word = line.trim_ascii();
        let word = word.strip_suffix(b"()").unwrap_or(word);
        let hint = match word {
            b"help" => "Type `:help` for the commands.\n",
            b"quit" | b"exit" => "Type `:quit` or Ctrl-D to leave.\n",
            _ => return false,
        };
        let is_free = !self.session.names().iter().any(|it| it.as_bytes() == word);
        if is_free {
            self.tell(hint);
        }
        is_free
    }

    /// Takes the definitions of a line, or of the file at `path`, and reduces its term if it has one.
    fn enter(
        &mut self,
        name: &str,
        text: &[u8],
        path: Option<&Path>,
        by_steps: bool,
    ) -> Result<()> {
        let Some((entry, program)) = self.session.read(name, text, path)? else {
            return Ok(());
        };
        let result = match program.format().filter(|_| by_steps) {
            Some(own) => self.print_steps(own).map(|()| None)?,
            None => self.evaluator.evaluate(program)?,
        };
        self.session.answer(entry, result);
        Ok(())
    }

    /// Prints the steps of the term that has just been read: in its `own` notation, unless `:format` names another.
    fn print_steps(&self, own: Format) -> Result<()> {
        let format = match self.evaluator.settings.format(own) {
            Some(it @ (Format::Mlc | Format::Lambda | Format::DeBruijn | Format::DeBruijn0)) => it,
            _ => own,
        };
        let options = StepOptions {
            max_steps: self.limit.unwrap_or(self.step_options.max_steps),
            ..self.step_options
        };
        let environment = self.session.environment();
        let status = steps::print(environment, format, options, ":limit", check_interrupt)?;
        ensure!(status == Status::Done, Reported);
        Ok(())
    }

    pub fn load(&mut self, path: &Path) -> Result<()> {
        let text = crate::api::Source::file(path).bytes()?;
        if !text.starts_with(SAVED.as_bytes()) {
            self.sources.extend(fs::canonicalize(path));
        }
        self.enter(
            &path.display().to_string(),
            &text,
            Some(path),
            self.shows_steps,
        )
    }

    fn save(&mut self, path: PathBuf) -> Result<()> {
        let cannot = || file::cannot_write(&path);
        let is_source = fs::canonicalize(&path).is_ok_and(|it| self.sources.contains(&it));
        ensure!(
            !is_source,
            "{}: it is a source that you have loaded",
            cannot()
        );
        let text = self.session.saved(&path).with_context(cannot)?;
        Destination::File(path, file::PLAIN).save(text.as_bytes())
    }

    /// Compares the terms on the two sides of a `=` or a `==`. A term may have that sign too, as a `let` does, so this
    /// takes the first that has a whole term on each side.
    fn compare(&mut self, name: &str, equation: &str) -> Result<()> {
        let sides = |(at, _)| [&equation[..at], equation[at..].trim_start_matches('=')];
        let mut splits = equation.match_indices('=').map(sides);
        let is_term = |side: &&str| self.session.has_term(side);
        let sides = (splits.clone().find(|sides| sides.iter().all(is_term))).or(splits.next());
        let sides = sides.context("`:equals` takes two terms, as in `:equals S K K = I`")?;
        let program = self.session.comparison(name, sides.map(str::trim))?;
        let outcome = self.evaluator.evaluate(program);
        self.session.restore_last_term()?;
        outcome.map(drop)
    }

    /// `line_name` is what messages call the line.
    fn command(&mut self, line_name: &str, line: &str) -> Result<()> {
        let (word, rest) = line
            .trim()
            .split_once(char::is_whitespace)
            .unwrap_or((line.trim(), ""));
        let word = match word {
            ":?" => ":help",
            ":exit" => ":quit",
            _ => word,
        };
        let found = COMMANDS
            .iter()
            .find(|(name, ..)| word.len() > 1 && name.starts_with(word));
        let &(name, operand, _) =
            found.with_context(|| format!("there is no command `{word}`: try `:help`"))?;
        let (settings, argument) = (&mut self.evaluator.settings, rest.trim());
        let among = || anyhow!("`{name}` takes {}", choices(name).join(", "));
        match (name, argument) {
            (":algorithm", _) => {
                let algorithm = Algorithm::from_str(argument, true).map_err(|_| among())?;
                self.evaluator.options.algorithm = algorithm;
            }
            (":strategy", _) => {
                let strategy = Strategy::from_str(argument, true).map_err(|_| among())?;
                self.step_options.strategy = strategy;
            }
            (":format" | ":stats" | ":eta", _)
                if !choices(name).iter().any(|it| it == argument) =>
            {
                return Err(among());
            }
            _ if operand.is_empty() && !argument.is_empty() => bail!("`{name}` takes nothing"),
            (_, "") if !operand.is_empty() => bail!("`{name}` takes {operand}"),
            (":format" | ":stats" | ":eta" | ":depth" | ":limit", _) => {
                settings.set(&name.replace(':', "--"), argument)?;
                if name == ":limit" {
                    self.limit = argument.parse().ok();
                }
            }
            (":steps", "on" | "off") => self.shows_steps = argument == "on",
            (":steps", term) => self.enter(line_name, term.as_bytes(), None, true)?,
            (":equals", equation) => self.compare(line_name, equation)?,
            (":load", path) => self.load(&typed_path(path))?,
            (":save", path) => self.save(typed_path(path))?,
            (":forget", names) => self
                .session
                .forget(&Vec::from_iter(names.split_whitespace()))?,
            (":list", _) => self.tell(&self.session.listing()),
            (":help", _) => {
                let rows = COMMANDS.map(|(name, operand, what)| {
                    format!("  {:21}{what}\n", format!("{name} {operand}"))
                });
                self.tell(&format!("{HELP}\n{}", rows.concat()));
            }
            _ => self.is_done = true,
        }
        Ok(())
    }

    /// Shows text that is not a result. Off a terminal it goes to standard error, so that a pipe gets only
    /// results.
    pub fn tell(&self, text: &str) {
        _ = match self.evaluator.is_shown {
            true => io::stdout().write_all(text.as_bytes()),
            false => io::stderr().write_all(text.as_bytes()),
        };
    }
}

/// Completion puts a backslash before a space, so a path that does not exist as typed is unquoted.
fn typed_path(path: &str) -> PathBuf {
    let unquoted = shlex::split(path).filter(|words| words.len() == 1 && !Path::new(path).exists());
    unquoted.as_ref().map_or(path, |words| &words[0]).into()
}

/// The operands that a command accepts, if it has a fixed set.
pub fn choices(command: &str) -> Vec<String> {
    fn spellings<T: ValueEnum>() -> Vec<String> {
        T::value_variants().iter().cloned().map(spelling).collect()
    }
    match command {
        ":algorithm" => spellings::<Algorithm>(),
        ":strategy" => spellings::<Strategy>(),
        ":format" => FORMATS
            .iter()
            .map(|(name, _)| name.to_string())
            .filter(|name| name != "blc8")
            .collect(),
        ":stats" | ":eta" => vec!["on".to_owned(), "off".to_owned()],
        _ => Vec::new(),
    }
}

//! The executables' options at the prompt: those that followed `--` on the command line, as the commands have
//! changed them.

use std::ffi::OsString;

use anyhow::{Result, anyhow};

use crate::api::printer::parse_options;
use crate::contract::format::Format;
use crate::contract::options::Request;

/// The options that `--equals` refuses.
const NOT_FOR_EQUALS: [&str; 4] = ["--format", "--depth", "--keep-going", "--shard"];

#[derive(Clone)]
pub struct Settings(Vec<OsString>);

impl Settings {
    /// If results go to a terminal, they are printed by name unless `arguments` have a format.
    pub fn new(mut arguments: Vec<OsString>, is_shown: bool) -> Self {
        if is_shown && !arguments.iter().any(|word| is_option(word, "--format")) {
            arguments.insert(0, "--format=named".into());
        }
        Self(arguments)
    }

    /// The format of a result whose own is `default`, unless an executable would not run.
    pub fn format(&self, default: Format) -> Option<Format> {
        match parse_options(&self.0, default, false) {
            Ok(Request::Run(run)) => Some(run.format),
            _ => None,
        }
    }

    /// Whether a result is the whole β-normal form.
    pub fn gives_normal_form(&self) -> bool {
        let alters = |word| {
            ["--eta", "--depth", "--shard"]
                .iter()
                .any(|it| is_option(word, it))
        };
        !self.0.iter().any(alters)
    }

    fn remove(&mut self, option: &str) {
        // The executable takes nothing but options, so a word with no dash is the value of the one before.
        let mut is_removed = false;
        self.0.retain(|word| {
            if word.as_encoded_bytes().starts_with(b"-") {
                is_removed = is_option(word, option);
            }
            !is_removed
        });
    }

    /// Gives an option a value, which may be `on` or `off`. Nothing changes if an executable would refuse that.
    pub fn set(&mut self, option: &str, value: &str) -> Result<()> {
        let mut changed = self.clone();
        changed.remove(option);
        match value {
            "off" => {}
            "on" => changed.0.push(option.into()),
            _ => changed.0.push(format!("{option}={value}").into()),
        }
        parse_options(&changed.0, Format::Mlc, false).map_err(|message| {
            let cause = message.lines().next().unwrap_or_default();
            anyhow!(cause.trim_start_matches("error: ").replace("--", ":"))
        })?;
        *self = changed;
        Ok(())
    }

    /// The arguments of an executable, which may be one that `compares` two terms.
    pub fn arguments(&self, compares: bool) -> Vec<OsString> {
        let mut chosen = self.clone();
        if compares {
            NOT_FOR_EQUALS.iter().for_each(|it| chosen.remove(it));
        }
        chosen.0
    }
}

fn is_option(word: &OsString, option: &str) -> bool {
    word.as_encoded_bytes().split(|&byte| byte == b'=').next() == Some(option.as_bytes())
}

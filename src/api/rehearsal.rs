//! Builds a rehearsal for this machine, whatever the target and the back end, and runs it.

use std::fs::{self, File};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use super::observer::Observer;
use super::temporary::Temporary;
use crate::backend::{self, Artifact, Backend};
use crate::base::target::Target;
use crate::ir::Module;
use crate::need::Stage;

const MAX_MEMORY: &str = "256M";

pub struct Rehearsal<'a> {
    observer: &'a mut dyn Observer,
    /// The folder of the executable, and the length of its tally.
    built: Option<(Temporary, usize)>,
}

impl<'a> Rehearsal<'a> {
    pub fn new(observer: &'a mut dyn Observer) -> Self {
        let built = None;
        Self { observer, built }
    }

    fn build(&mut self, program: &Module) -> Result<()> {
        let options = backend::Options {
            backend: Backend::Llvm,
            target: Target::host()?,
            cpu: None,
            level: 1,
        };
        let folder = Temporary::folder()?;
        backend::build(program, &options, Artifact::Executable, folder.path())?;
        self.built = Some((folder, program.tally.clone().count()));
        Ok(())
    }

    fn execute(&self, input: &[u8], interactions: u64) -> Result<Vec<u8>> {
        let (folder, length) = self.built.as_ref().context("it has not been built")?;
        let path = folder.path().join("input");
        fs::write(&path, input)?;
        let mut output = Command::new(folder.path().join(backend::LINKED))
            .args(["--max-memory", MAX_MEMORY, "--limit"])
            .arg(interactions.to_string())
            .stdin(File::open(path)?)
            .stdout(Stdio::null())
            .output()?;
        // However the program fares, the counts so far are good.
        let whole = output.status.code().is_some() && output.stderr.len() >= *length;
        ensure!(whole, "{}", output.status);
        Ok(output.stderr.split_off(output.stderr.len() - length))
    }
}

fn reason(error: anyhow::Error) -> String {
    let cause = error.to_string();
    let first_line = cause.lines().next().unwrap_or_default();
    format!("the rehearsal cannot run: {first_line}")
}

impl Stage for Rehearsal<'_> {
    fn load(&mut self, program: Module) -> Result<(), String> {
        self.observer.stage("rehearsing");
        self.build(&program).map_err(reason)
    }

    fn run(&mut self, input: &[u8], interactions: u64) -> Result<Vec<u8>, String> {
        self.execute(input, interactions).map_err(reason)
    }
}

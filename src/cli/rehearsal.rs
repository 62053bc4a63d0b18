//! Builds a rehearsal for this machine, whatever the target and the back end, and runs it.

use std::fs::{self, File};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use super::progress;
use super::temporary::Temporary;
use crate::backend::{self, Artifact, Backend};
use crate::base::target::Target;
use crate::ir::Program;
use crate::need::Stage;

const MAX_MEMORY: &str = "256M";

/// The folder of the executable, and the length of its tally.
#[derive(Default)]
pub struct Rehearsal(Option<(Temporary, usize)>);

impl Rehearsal {
    fn build(&mut self, program: &Program) -> Result<()> {
        let options = backend::Options {
            backend: Backend::Llvm,
            target: Target::host()?,
            cpu: None,
            level: 1,
        };
        let folder = Temporary::folder()?;
        backend::build(program, &options, Artifact::Executable, folder.path())?;
        self.0 = Some((folder, program.tally.clone().count()));
        Ok(())
    }

    fn execute(&self, input: &[u8], interactions: u64) -> Result<Vec<u8>> {
        let (folder, length) = self.0.as_ref().context("it has not been built")?;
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

impl Stage for Rehearsal {
    fn load(&mut self, program: Program) -> Result<(), String> {
        progress::show("rehearsing");
        self.build(&program).map_err(reason)
    }

    fn run(&mut self, input: &[u8], interactions: u64) -> Result<Vec<u8>, String> {
        self.execute(input, interactions).map_err(reason)
    }
}

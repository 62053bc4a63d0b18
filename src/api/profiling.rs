//! Builds a rehearsal for this machine, whatever the target and the back end, and runs it.

use std::fs::{self, File};
use std::process::Stdio;

use anyhow::{Context, Result, bail, ensure};

use super::observer::Observer;
use super::runnable::{CANNOT_RUN, Runnable};
use crate::backend;
use crate::base::diagnostic::Diagnostic;
use crate::base::target::Target;
use crate::choices::Backend;
use crate::ir::Module;
use crate::need::Profiler;

const MAX_MEMORY: &str = "256M";

pub struct CompiledProfiler<'a> {
    observer: &'a mut dyn Observer,
    /// The executable, and the length of its counters.
    built: Option<(Runnable, usize)>,
    /// Why it has failed. The executable then depends on the machine, which the user must be told.
    pub warning: Option<Diagnostic>,
}

impl<'a> CompiledProfiler<'a> {
    pub fn new(observer: &'a mut dyn Observer) -> Self {
        Self {
            observer,
            built: None,
            warning: None,
        }
    }

    fn build(&mut self, program: &Module) -> Result<()> {
        let options = backend::CodegenOptions {
            backend: Backend::Llvm,
            target: Target::host()?,
            cpu: None,
            level: 1,
        };
        let length = program.counters.clone().count();
        self.built = Some((Runnable::build(program, &options)?, length));
        Ok(())
    }

    fn execute(&self, input: &[u8], interactions: u64) -> Result<Vec<u8>> {
        let (runnable, length) = self.built.as_ref().context("it has not been built")?;
        let path = runnable.folder().join("input");
        fs::write(&path, input).context("cannot write to the temporary folder (see TMPDIR)")?;
        let output = (runnable.command())
            .args(["--max-memory", MAX_MEMORY, "--limit"])
            .arg(interactions.to_string())
            .stdin(File::open(path)?)
            .stdout(Stdio::null())
            .output()
            .context(CANNOT_RUN)?;
        let status = output.status;
        ensure!(status.code().is_some(), "it was ended by {status}");
        // A run that fails says why in one line. The counts so far follow, unless the machine is to blame.
        let (cause, counters) = match output.stderr.strip_prefix(b"error: ") {
            Some(rest) if !status.success() => {
                let mut parts = rest.splitn(2, |&byte| byte == b'\n');
                (parts.next(), parts.next().unwrap_or_default())
            }
            _ => (None, &output.stderr[..]),
        };
        match cause {
            _ if counters.len() == *length => Ok(counters.to_vec()),
            Some(cause) => bail!("{}", String::from_utf8_lossy(cause)),
            None => bail!("it gave no counts ({status})"),
        }
    }

    /// Notes a failure, and gives it as the reason that `--check` reports.
    fn fail(&mut self, error: &anyhow::Error) -> String {
        let cause = format!("{error:#}");
        let cause = cause.lines().next().unwrap_or_default();
        let warning = Diagnostic::warning(format!("the profiling run has failed: {cause}"));
        let effect =
            "the results are the same, but the code is chosen by a guess, and may be slower";
        self.warning = Some(warning.note(effect));
        format!("the rehearsal cannot run: {cause}")
    }
}

impl Profiler for CompiledProfiler<'_> {
    fn load(&mut self, program: Module) -> Result<(), String> {
        self.observer.stage("profiling");
        self.build(&program).map_err(|error| self.fail(&error))
    }

    fn run(&mut self, input: &[u8], interactions: u64) -> Result<Vec<u8>, String> {
        (self.execute(input, interactions)).map_err(|error| self.fail(&error))
    }
}

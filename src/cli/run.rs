//! Runs an executable that has just been compiled.

use std::ffi::OsString;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process;

use anyhow::{Context, Result};

use crate::api::runnable::{CANNOT_RUN, Runnable};

/// Ends as the executable does, and returns only if it cannot be started.
pub fn run(executable: &[u8], options: &[OsString]) -> Result<()> {
    let runnable = Runnable::save(executable)?;

    // Where an open file can be run, the executable takes this process's place, and so gets its
    // signals and its memory.
    if let Some((_file, mut command)) = runnable.open() {
        drop(runnable);
        return Err(command.arg0("term").args(options).exec()).context(CANNOT_RUN);
    }
    let mut child = (runnable.command().args(options).spawn()).context(CANNOT_RUN)?;
    drop(runnable);
    let status = child.wait()?;
    process::exit(status.code().unwrap_or(128 + status.signal().unwrap_or(0)))
}

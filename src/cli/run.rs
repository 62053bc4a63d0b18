//! Runs an executable that has just been compiled.

use std::ffi::OsString;
use std::fs::{self, File, Permissions};
use std::os::fd::AsRawFd;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{self, Command};

use anyhow::{Context, Result};

use crate::api::temporary::Temporary;

pub const CANNOT_RUN: &str = "cannot run the executable from the temporary folder (see TMPDIR)";

/// Writes an executable into a temporary folder, and gives that and its path.
pub fn save(executable: &[u8]) -> Result<(Temporary, PathBuf)> {
    let folder = Temporary::folder()?;
    let path = folder.path().join("term");
    fs::write(&path, executable).with_context(|| format!("cannot write {}", path.display()))?;
    fs::set_permissions(&path, Permissions::from_mode(0o700))?;
    Ok((folder, path))
}

/// Ends as the executable does, and returns only if it cannot be started.
pub fn run(executable: &[u8], options: &[OsString]) -> Result<()> {
    let (folder, path) = save(executable)?;

    // Where an open file can be run, the executable takes this process's place, and so gets its
    // signals and its memory.
    let file = File::open(&path)?;
    let by_descriptor = format!("/proc/self/fd/{}", file.as_raw_fd());
    if Path::new(&by_descriptor).exists() {
        drop(folder);
        return Err(Command::new(by_descriptor)
            .arg0("term")
            .args(options)
            .exec())
        .context(CANNOT_RUN);
    }
    let mut child = Command::new(&path)
        .args(options)
        .spawn()
        .context(CANNOT_RUN)?;
    drop(folder);
    let status = child.wait()?;
    process::exit(status.code().unwrap_or(128 + status.signal().unwrap_or(0)))
}

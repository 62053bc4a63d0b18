//! Temporary files and folders, and a list of them for whoever must end the process in haste.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result};

/// The permissions of a folder that only its owner may enter.
pub const PRIVATE: u32 = 0o700;

/// Those that exist. They are made and removed under this lock.
static EXISTING: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn existing() -> MutexGuard<'static, Vec<PathBuf>> {
    EXISTING.lock().unwrap_or_else(PoisonError::into_inner)
}

pub struct Temporary(PathBuf);

impl Temporary {
    /// An empty folder in the system's place for them, which no other user can read.
    pub fn folder() -> Result<Self> {
        let mut existing = existing();
        let folder = tempfile::Builder::new()
            .prefix("mlcc-")
            .permissions(Permissions::from_mode(PRIVATE))
            .tempdir();
        let path = folder
            .context("cannot make a temporary folder (see TMPDIR)")?
            .keep();
        existing.push(path.clone());
        Ok(Self(path))
    }

    /// An empty file that can be renamed to `path`.
    pub fn file_beside(path: &Path, mode: u32) -> io::Result<(Self, File)> {
        let mut existing = existing();
        let mut builder = tempfile::Builder::new();
        builder
            .prefix(".mlcc-")
            .permissions(Permissions::from_mode(mode));
        let (file, path) = builder.tempfile_in(path.with_file_name("."))?.keep()?;
        existing.push(path.clone());
        Ok((Self(path), file))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let mut existing = existing();
        remove(&self.0);
        existing.retain(|path| *path != self.0);
    }
}

fn remove(path: &Path) {
    // A tool that is still running may add a file to a folder while it is being emptied.
    for _ in 0..3 {
        if fs::remove_file(path).is_ok() || fs::remove_dir_all(path).is_ok() {
            return;
        }
    }
}

/// Removes them all, unless one is just being made or removed. The process must end next.
pub fn remove_all() {
    if let Ok(existing) = EXISTING.try_lock() {
        existing.iter().for_each(|path| remove(path));
    }
}

/// Removes them all, and lets no more be made while `end` ends the process.
pub fn remove_all_and(end: impl FnOnce()) {
    let existing = existing();
    existing.iter().for_each(|path| remove(path));
    end();
}

//! Temporary files and folders, which are removed however the compiler ends.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

/// Those that exist. They are made and removed under this lock.
static EXISTING: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn existing() -> MutexGuard<'static, Vec<PathBuf>> {
    EXISTING.lock().unwrap_or_else(PoisonError::into_inner)
}

pub struct Temporary(PathBuf);

impl Temporary {
    /// An empty folder in the system's place for them.
    pub fn folder() -> Result<Self> {
        let mut existing = existing();
        let folder = tempfile::Builder::new().prefix("mlcc-").tempdir();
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

/// From now on, a signal that ends the process removes them all first.
pub fn remove_on_signals() -> Result<()> {
    let fatal = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ];
    let mut signals = Signals::new(fatal.into_iter().filter(|&signal| !is_ignored(signal)))?;
    let watch = move || {
        // Once SIGXFSZ is caught, a file that grows too large is an error of the write.
        if let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) {
            let existing = existing();
            existing.iter().for_each(|path| remove(path));
            _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    };
    std::thread::Builder::new()
        .spawn(watch)
        .context("cannot watch for signals")?;
    Ok(())
}

/// Whether the parent process has asked for `signal` to be ignored, as `nohup` does.
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action);
        action.sa_sigaction == libc::SIG_IGN
    }
}

//! Writes a file whole or not at all.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::temporary::Temporary;

/// The permissions of an executable and of any other file, less the umask.
pub const EXECUTABLE: u32 = 0o777;
pub const PLAIN: u32 = 0o666;

/// How many symbolic links in a row are followed.
const MAX_LINKS: usize = 40;

pub fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

pub fn fill(file: File, produce: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, file);
    produce(&mut out)?;
    Ok(out.flush()?)
}

/// Writes what `produce` does. If that fails, a file keeps its old contents. A device or a pipe is
/// written in place.
pub fn save(
    path: &Path,
    mode: u32,
    produce: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    if fs::metadata(path).is_ok_and(|existing| !existing.is_file()) {
        return fill(File::options().write(true).open(path)?, produce);
    }
    let path = follow_links(path)?;
    let (temporary, file) = Temporary::file_beside(&path, mode)?;
    fill(file, produce)?;
    Ok(fs::rename(temporary.path(), path)?)
}

/// The path that is at the end of any symbolic links. It need not exist, but its folder must.
pub fn follow_links(path: &Path) -> Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        match fs::read_link(&path) {
            Ok(target) => path = path.with_file_name("").join(target),
            Err(_) => {
                fs::metadata(path.with_file_name("."))?;
                return Ok(path);
            }
        }
    }
    bail!("it is a loop of symbolic links")
}

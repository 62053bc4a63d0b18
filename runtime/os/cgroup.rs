//! Finds the memory limit of a Linux process in the files of its control groups.

/// Linux opens no longer path, with its closing zero.
pub const LONGEST_PATH: usize = 4096;
/// A line has a group's path, after the number and the controllers of its hierarchy.
const LONGEST_LINE: usize = LONGEST_PATH + 512;

const MOUNTS: &[u8] = b"/sys/fs/cgroup/";

pub trait Files {
    /// Passes on, piece by piece, the file whose path is the given parts. One that cannot be read is
    /// empty.
    fn read_file(&self, path: &[&[u8]], take: &mut dyn FnMut(&[u8]));
}

/// The tightest limit on the process's groups and their ancestors, or else `u64::MAX`.
pub fn memory_limit(files: &impl Files) -> u64 {
    let mut least = u64::MAX;
    for_lines(files, &[b"/proc/self/cgroup"], &mut |line| {
        let mut fields = line.splitn(3, |&byte| byte == b':').skip(1);
        let (Some(controllers), Some(group)) = (fields.next(), fields.next()) else {
            return;
        };
        let mut visit = |mount, file| least = least.min(group_limit(files, mount, group, file));
        if controllers.is_empty() {
            visit(b"", b"/memory.max");
        } else if controllers
            .split(|&byte| byte == b',')
            .any(|name| name == b"memory")
        {
            // A hierarchy's folder is named after all its controllers. If they are in another order
            // there, it is still found by the link that is named after each.
            visit(controllers, b"/memory.limit_in_bytes");
            if controllers != b"memory" {
                visit(b"memory", b"/memory.limit_in_bytes");
            }
        }
    });
    least
}

/// The least number that a file holds in a group and its ancestors.
fn group_limit(files: &impl Files, mount: &[u8], group: &[u8], file: &[u8]) -> u64 {
    let mut least = u64::MAX;
    for end in (0..=group.len()).filter(|&end| matches!(group.get(end), None | Some(b'/'))) {
        for_lines(files, &[MOUNTS, mount, &group[..end], file], &mut |line| {
            let limit = str::from_utf8(line).ok().and_then(|text| text.parse().ok());
            least = least.min(limit.unwrap_or(u64::MAX));
        });
    }
    least
}

/// Passes on the lines of a file of any length. A line that is too long loses its end.
fn for_lines(files: &impl Files, path: &[&[u8]], take: &mut dyn FnMut(&[u8])) {
    let (mut line, mut length) = ([0; LONGEST_LINE], 0);
    files.read_file(path, &mut |piece| {
        for &byte in piece {
            if byte == b'\n' {
                take(&line[..length]);
                length = 0;
            } else if length < LONGEST_LINE {
                line[length] = byte;
                length += 1;
            }
        }
    });
    if length != 0 {
        take(&line[..length]);
    }
}

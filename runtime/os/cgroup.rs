//! Finds the limits on the memory and the processors of a Linux process in the files of its control groups.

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

/// The tightest limit on memory in the process's groups and their ancestors, or else `u64::MAX`.
pub fn memory_limit(files: &impl Files) -> u64 {
    least_of_groups(files, b"memory", &|folder, is_unified| {
        let file: &[u8] = if is_unified {
            b"/memory.max"
        } else {
            b"/memory.limit_in_bytes"
        };
        numbers(files, folder, file)[0]
    })
}

/// The same for their quotas of time, in whole processors.
pub fn core_limit(files: &impl Files) -> u64 {
    least_of_groups(files, b"cpu", &|folder, is_unified| {
        let [quota, period] = match is_unified {
            true => numbers(files, folder, b"/cpu.max"),
            false => [&b"/cpu.cfs_quota_us"[..], b"/cpu.cfs_period_us"]
                .map(|file| numbers(files, folder, file)[0]),
        };
        quota?.checked_div(period?)
    })
}

/// The name of a hierarchy's folder, and the path of a group in it.
type Folder<'a> = [&'a [u8]; 2];

/// The least of the limits that `read` finds in the folder of each group and ancestor. It is told
/// whether that is of version 2.
fn least_of_groups(
    files: &impl Files,
    controller: &[u8],
    read: &dyn Fn(Folder, bool) -> Option<u64>,
) -> u64 {
    let mut least = u64::MAX;
    for_lines(files, &[b"/proc/self/cgroup"], &mut |line| {
        let mut fields = line.splitn(3, |&byte| byte == b':').skip(1);
        let (Some(controllers), Some(group)) = (fields.next(), fields.next()) else {
            return;
        };
        let mut visit = |mount: &[u8]| {
            for end in (0..=group.len()).filter(|&end| matches!(group.get(end), None | Some(b'/')))
            {
                least =
                    least.min(read([mount, &group[..end]], mount.is_empty()).unwrap_or(u64::MAX));
            }
        };
        if controllers.is_empty() {
            visit(b"");
        } else if controllers
            .split(|&byte| byte == b',')
            .any(|name| name == controller)
        {
            // A hierarchy's folder is named after all its controllers. If they are in another order
            // there, it is still found by the link that is named after each.
            visit(controllers);
            if controllers != controller {
                visit(controller);
            }
        }
    });
    least
}

/// The first two words of a group's file, where they are numbers.
fn numbers(files: &impl Files, [mount, group]: Folder, file: &[u8]) -> [Option<u64>; 2] {
    let mut numbers = [None; 2];
    for_lines(files, &[MOUNTS, mount, group, file], &mut |line| {
        for (number, word) in numbers.iter_mut().zip(line.split(|&byte| byte == b' ')) {
            *number = str::from_utf8(word).ok().and_then(|text| text.parse().ok());
        }
    });
    numbers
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

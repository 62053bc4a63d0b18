//! The exit statuses of the compiler and of its executables.

/// An exit status. [`STATUSES`] gives the meaning of each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Done = 0,
    Failed = 1,
    Usage = 2,
    Limit = 3,
    OutOfMemory = 4,
    Stuck = 5,
    Different = 6,
}

/// Each status, with what `--help` says of it.
pub const STATUSES: [(Status, &str); 7] = [
    (Status::Done, "done"),
    (
        Status::Failed,
        "a bad source, a failure of I/O or of a tool, or a result that does not fit",
    ),
    (Status::Usage, "a bad command line"),
    (
        Status::Limit,
        "--limit was reached, or `mlcc --steps` stopped early",
    ),
    (Status::OutOfMemory, "out of memory"),
    (
        Status::Stuck,
        "the net is stuck: an active pair has no rule",
    ),
    (Status::Different, "the two terms of --equals differ"),
];

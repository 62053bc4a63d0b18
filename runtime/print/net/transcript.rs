//! Keeps a net's output from being written twice. A run on a shared engine may give up and start again, and
//! then prints the same bytes. So this counts the bytes that have been written, and a later attempt skips
//! that many.

use crate::base::lock::Lock;
use crate::contract::text::Out;
use crate::io::output;

struct Transcript {
    /// How many bytes have been written to standard output.
    written: usize,
    /// How many of those the current attempt has yet to skip.
    behind: usize,
}

static TRANSCRIPT: Lock<Transcript> = Lock::new(Transcript {
    written: 0,
    behind: 0,
});

/// Records that the run starts again.
pub fn rewind() {
    let mut transcript = TRANSCRIPT.lock();
    transcript.behind = transcript.written;
}

/// Calls `print` with a function that writes to standard output, less the bytes that are to be skipped.
pub(super) fn write<T>(print: impl FnOnce(Out) -> T) -> T {
    let (mut transcript, mut output) = (TRANSCRIPT.lock(), output::lock());
    print(&mut |bytes: &[u8]| {
        let repeated = transcript.behind.min(bytes.len());
        transcript.behind -= repeated;
        transcript.written += bytes.len() - repeated;
        output.write(&bytes[repeated..]);
    })
}

//! What a net has written to standard output. A run that starts again prints the same bytes, so those
//! that an earlier attempt has written are left out.

use super::cells::Out;
use crate::base::lock::Lock;
use crate::io::output;

struct Transcript {
    /// The bytes that have been written.
    written: usize,
    /// How many of those this attempt has yet to repeat.
    behind: usize,
}

static TRANSCRIPT: Lock<Transcript> = Lock::new(Transcript {
    written: 0,
    behind: 0,
});

/// Says that the run starts again.
pub fn rewind() {
    let mut transcript = TRANSCRIPT.lock();
    transcript.behind = transcript.written;
}

/// Gives `print` the way to standard output.
pub(super) fn write<T>(print: impl FnOnce(Out) -> T) -> T {
    let (mut transcript, mut output) = (TRANSCRIPT.lock(), output::lock());
    print(&mut |bytes: &[u8]| {
        let repeated = transcript.behind.min(bytes.len());
        transcript.behind -= repeated;
        transcript.written += bytes.len() - repeated;
        output.write(&bytes[repeated..]);
    })
}

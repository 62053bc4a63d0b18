//! The C strings in which a system gives the command line.

/// The bytes before a zero.
///
/// # Safety
/// There is a zero, and the bytes last and do not change.
pub unsafe fn terminated(start: *const u8) -> &'static [u8] {
    let mut length = 0;
    // SAFETY: as the caller promises. The read is volatile, or LLVM would call `strlen`.
    unsafe {
        while start.add(length).read_volatile() != 0 {
            length += 1;
        }
        core::slice::from_raw_parts(start, length)
    }
}

/// The arguments of a Unix process, without the program's name.
///
/// # Safety
/// `vector` holds `count` C strings that last.
pub unsafe fn arguments(
    count: usize,
    vector: *const *const u8,
) -> impl Iterator<Item = &'static [u8]> {
    // SAFETY: as the caller promises.
    (1..count).map(move |index| unsafe { terminated(*vector.add(index)) })
}

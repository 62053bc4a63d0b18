//! `memcpy` and the other functions of the C library that LLVM may call from any code. Executables are
//! linked without a C library on most targets, so the runtime defines them.
//!
//! One access in each loop is volatile: the store, or in `memcmp` a load. Otherwise LLVM would recognise the
//! loop, and turn it into a call of the very function that it defines.

/// Eight bytes at an address that need not be aligned.
#[repr(C, packed)]
#[derive(Clone, Copy)]
struct Unaligned(u64);

/// Copies eight bytes at a time for as long as it can (`whole` bytes), and then the rest one by one.
#[unsafe(no_mangle)]
unsafe extern "C" fn memcpy(to: *mut u8, from: *const u8, length: usize) -> *mut u8 {
    let whole = length & !7;
    // SAFETY: the caller gives two ranges of `length` bytes.
    unsafe {
        for at in (0..whole).step_by(8) {
            let word = from.add(at).cast::<Unaligned>().read();
            to.add(at).cast::<Unaligned>().write_volatile(word);
        }
        for at in whole..length {
            to.add(at).write_volatile(from.add(at).read());
        }
    }
    to
}

/// The ranges may overlap, so this copies in the direction that reads each byte before overwriting it. It
/// moves one byte at a time, which is simple, and right for any overlap.
#[unsafe(no_mangle)]
unsafe extern "C" fn memmove(to: *mut u8, from: *const u8, length: usize) -> *mut u8 {
    for step in 0..length {
        let forwards = to.cast_const() < from;
        let at = if forwards { step } else { length - 1 - step };
        // SAFETY: the caller gives two ranges of `length` bytes.
        unsafe { to.add(at).write_volatile(from.add(at).read()) };
    }
    to
}

#[unsafe(no_mangle)]
unsafe extern "C" fn memset(to: *mut u8, byte: i32, length: usize) -> *mut u8 {
    let whole = length & !7;
    let word = Unaligned(u64::from_ne_bytes([byte as u8; 8]));
    // SAFETY: the caller gives a range of `length` bytes.
    unsafe {
        for at in (0..whole).step_by(8) {
            to.add(at).cast::<Unaligned>().write_volatile(word);
        }
        for at in whole..length {
            to.add(at).write_volatile(byte as u8);
        }
    }
    to
}

#[unsafe(no_mangle)]
unsafe extern "C" fn memcmp(left: *const u8, right: *const u8, length: usize) -> i32 {
    for at in 0..length {
        // SAFETY: the caller gives two ranges of `length` bytes.
        let (a, b) = unsafe { (left.add(at).read_volatile(), right.add(at).read()) };
        if a != b {
            return i32::from(a) - i32::from(b);
        }
    }
    0
}

#[unsafe(no_mangle)]
unsafe extern "C" fn bcmp(left: *const u8, right: *const u8, length: usize) -> i32 {
    // SAFETY: the caller of `bcmp` promises what `memcmp` demands.
    unsafe { memcmp(left, right, length) }
}

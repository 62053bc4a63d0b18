//! The runtime's interface to macOS, which calls libSystem. `libSystem.tbd` lists the symbols that it uses,
//! so that linking needs no SDK.

use core::sync::atomic::{AtomicU32, AtomicU64, Ordering};

use super::strings;
use super::system::{Error, GUARD, Stream, System, Work, copy_to_new_mapping};
use crate::contract::abi::STACK;

unsafe extern "C" {
    fn read(file: i32, buffer: *mut u8, length: usize) -> isize;
    fn write(file: i32, bytes: *const u8, length: usize) -> isize;
    fn poll(files: *mut [u32; 2], count: u32, timeout: i32) -> i32;
    fn mmap(at: usize, size: usize, protection: i32, flags: i32, file: i32, offset: i64) -> usize;
    fn munmap(start: usize, size: usize) -> i32;
    fn signal(signal: i32, handler: usize) -> usize;
    fn sysctlbyname(name: *const u8, old: *mut u64, size: *mut usize, new: usize, _: usize) -> i32;
    fn pthread_attr_init(attributes: &Opaque) -> i32;
    fn pthread_attr_setguardsize(attributes: &Opaque, size: usize) -> i32;
    fn pthread_attr_setstacksize(attributes: &Opaque, size: usize) -> i32;
    fn pthread_create(thread: &mut usize, attributes: &Opaque, work: Work, _: usize) -> i32;
    fn pthread_mutex_init(lock: &Opaque, attributes: usize) -> i32;
    fn pthread_mutex_lock(lock: &Opaque) -> i32;
    fn pthread_mutex_unlock(lock: &Opaque) -> i32;
    fn pthread_cond_init(condition: &Opaque, attributes: usize) -> i32;
    fn pthread_cond_wait(condition: &Opaque, lock: &Opaque) -> i32;
    fn pthread_cond_broadcast(condition: &Opaque) -> i32;
    safe fn isatty(file: i32) -> i32;
    safe fn clock_gettime_nsec_np(clock: u32) -> u64;
    safe fn __error() -> *const i32;
    safe fn _exit(status: i32) -> !;
}

// The ABI of macOS fixes these numbers.
const EINTR: i32 = 4;
const ENOSPC: i32 = 28;
const EPIPE: i32 = 32;
const EAGAIN: i32 = 35;
const SIGPIPE: i32 = 13;
const SIGXFSZ: i32 = 25;
const SIG_IGN: usize = 1;
const POLLIN: u32 = 1;
const POLLOUT: u32 = 4;
const POLLERR: u32 = 8;
const POLLHUP: u32 = 16;
const PROT_READ_WRITE: i32 = 3;
const MAP_PRIVATE_ANON: i32 = 0x1002;
const CLOCK_UPTIME_RAW: u32 = 8;

/// Room for a `pthread_attr_t`, a `pthread_mutex_t` or a `pthread_cond_t`.
type Opaque = [AtomicU64; 8];

/// Older versions of macOS cannot wait on an address. So all waits share this lock and one condition
/// variable.
static LOCK: Opaque = [const { AtomicU64::new(0) }; 8];
/// The condition variable that goes with [`LOCK`].
static CONDITION: Opaque = [const { AtomicU64::new(0) }; 8];

/// Readies the process, and gives its arguments.
///
/// # Safety
/// The arguments are those of C's `main`.
pub unsafe fn start(count: i32, vector: *const *const u8) -> impl Iterator<Item = &'static [u8]> {
    // SAFETY: ignoring a signal runs no code, no thread uses the lock yet, and the caller vouches
    // for the arguments.
    unsafe {
        pthread_mutex_init(&LOCK, 0);
        pthread_cond_init(&CONDITION, 0);
        signal(SIGPIPE, SIG_IGN);
        signal(SIGXFSZ, SIG_IGN);
        strings::arguments(count as usize, vector)
    }
}

/// Repeats a read or a write until it is not interrupted and would not block. If it would block, this waits
/// for the `poll` events in `ready`.
fn transfer(stream: Stream, ready: u32, attempt: impl Fn() -> isize) -> Result<usize, Error> {
    loop {
        if let Ok(length) = usize::try_from(attempt()) {
            return Ok(length);
        }
        // SAFETY: `__error` gives the address of `errno`.
        match unsafe { *__error() } {
            EINTR => {}
            // SAFETY: the array is one `pollfd`.
            EAGAIN => _ = unsafe { poll(&mut [stream as u32, ready], 1, -1) },
            EPIPE => return Err(Error::Closed),
            ENOSPC => return Err(Error::Full),
            number => return Err(Error::Other(number as u64)),
        }
    }
}

pub struct MacOs;

impl System for MacOs {
    fn read(buffer: &mut [u8]) -> Result<usize, Error> {
        let (start, length) = (buffer.as_mut_ptr(), buffer.len());
        // SAFETY: the buffer has the length given.
        transfer(Stream::Input, POLLIN, || unsafe { read(0, start, length) })
    }

    fn write(stream: Stream, bytes: &[u8]) -> Result<usize, Error> {
        // SAFETY: the bytes have the length given.
        let attempt = || unsafe { write(stream as i32, bytes.as_ptr(), bytes.len()) };
        transfer(stream, POLLOUT, attempt)
    }

    fn is_terminal(stream: Stream) -> bool {
        isatty(stream as i32) == 1
    }

    fn output_is_closed() -> bool {
        let mut file = [Stream::Output as u32, POLLOUT];
        // SAFETY: the array is one `pollfd`, whose top 16 bits are the answer.
        unsafe { poll(&mut file, 1, 0) };
        (file[1] >> 16) & (POLLERR | POLLHUP) != 0
    }

    fn map(size: usize) -> Option<usize> {
        // SAFETY: a new mapping disturbs nothing.
        let start = unsafe { mmap(0, size, PROT_READ_WRITE, MAP_PRIVATE_ANON, -1, 0) };
        (start != usize::MAX).then_some(start)
    }

    unsafe fn unmap(start: usize, size: usize) {
        // SAFETY: as the caller promises.
        unsafe { munmap(start, size) };
    }

    unsafe fn remap(start: usize, size: usize, new_size: usize) -> Option<usize> {
        // SAFETY: the piece has been copied, and is not read again.
        let discard = |piece, length| _ = unsafe { munmap(piece, length) };
        // SAFETY: as the caller promises. Each piece is unmapped only once, since another thread may
        // map its addresses at once.
        unsafe { copy_to_new_mapping::<Self>(start, size, new_size, discard) }
    }

    fn memory() -> u64 {
        let mut bytes = u64::MAX;
        // SAFETY: the name ends in a zero, and the value has the size given.
        unsafe { sysctlbyname(c"hw.memsize".as_ptr().cast(), &mut bytes, &mut 8, 0, 0) };
        bytes
    }

    fn cores() -> u64 {
        let mut count = 0;
        // SAFETY: the name ends in a zero, and the value has room for the 4 bytes of an `int`.
        unsafe { sysctlbyname(c"hw.activecpu".as_ptr().cast(), &mut count, &mut 4, 0, 0) };
        count
    }

    fn spawn(work: Work) -> bool {
        let attributes = Opaque::default();
        // SAFETY: the attributes have room, and are set up before they are used. They own no memory.
        unsafe {
            pthread_attr_init(&attributes) == 0
                && pthread_attr_setstacksize(&attributes, STACK) == 0
                && pthread_attr_setguardsize(&attributes, GUARD) == 0
                && pthread_create(&mut 0, &attributes, work, 0) == 0
        }
    }

    fn wait(word: &AtomicU32, expected: u32) {
        // SAFETY: `start` has set up the lock and the condition variable, and the lock is held.
        unsafe {
            pthread_mutex_lock(&LOCK);
            if word.load(Ordering::SeqCst) == expected {
                pthread_cond_wait(&CONDITION, &LOCK);
            }
            pthread_mutex_unlock(&LOCK);
        }
    }

    fn wake(_: &AtomicU32) {
        // SAFETY: `start` has set up the lock and the condition variable, and only a held lock is unlocked.
        unsafe {
            pthread_mutex_lock(&LOCK);
            pthread_cond_broadcast(&CONDITION);
            pthread_mutex_unlock(&LOCK);
        }
    }

    fn now() -> u64 {
        clock_gettime_nsec_np(CLOCK_UPTIME_RAW)
    }

    fn exit(status: u8) -> ! {
        _exit(status.into())
    }
}

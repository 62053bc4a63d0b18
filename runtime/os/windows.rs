//! The runtime's interface to Windows, which calls kernel32. `kernel32.def` lists the symbols that it uses,
//! so that linking needs no SDK.

use core::slice;
use core::sync::atomic::{AtomicU32, AtomicUsize, Ordering};

use super::command_line::Arguments;
use super::strings;
use super::system::{Error, Stream, System, Work, copy_to_new_mapping};
use crate::contract::abi::STACK;

unsafe extern "C" {
    fn ReadFile(file: usize, buffer: *mut u8, length: u32, done: &mut u32, _: usize) -> i32;
    fn WriteFile(file: usize, bytes: *const u8, length: u32, done: &mut u32, _: usize) -> i32;
    fn VirtualAlloc(start: usize, size: usize, kind: u32, protection: u32) -> usize;
    fn VirtualFree(start: usize, size: usize, kind: u32) -> i32;
    fn CreateThread(_: usize, stack: usize, work: Work, _: usize, flags: u32, id: usize) -> usize;
    fn AcquireSRWLockExclusive(lock: &AtomicUsize);
    fn ReleaseSRWLockExclusive(lock: &AtomicUsize);
    fn SleepConditionVariableSRW(
        condition: &AtomicUsize,
        lock: &AtomicUsize,
        time: u32,
        _: u32,
    ) -> i32;
    fn WakeAllConditionVariable(condition: &AtomicUsize);
    safe fn GetCurrentProcess() -> usize;
    safe fn GetProcessAffinityMask(process: usize, own: &mut usize, all: &mut usize) -> i32;
    safe fn GetCommandLineA() -> *const u8;
    safe fn GetStdHandle(which: i32) -> usize;
    safe fn GetLastError() -> u32;
    safe fn GetConsoleMode(file: usize, mode: &mut u32) -> i32;
    safe fn GetConsoleOutputCP() -> u32;
    safe fn SetConsoleCtrlHandler(handler: extern "C" fn(u32) -> i32, add: i32) -> i32;
    safe fn SetConsoleOutputCP(page: u32) -> i32;
    safe fn GlobalMemoryStatusEx(status: &mut [u64; 8]) -> i32;
    safe fn QueryPerformanceCounter(ticks: &mut u64) -> i32;
    safe fn QueryPerformanceFrequency(ticks: &mut u64) -> i32;
    safe fn ExitProcess(status: u32) -> !;
}

// The Windows API fixes these numbers.
const STD_INPUT_HANDLE: i32 = -10;
const CP_UTF8: u32 = 65001;
const ERROR_BROKEN_PIPE: u32 = 109;
const ERROR_DISK_FULL: u32 = 112;
const ERROR_NO_DATA: u32 = 232;
const ERROR_PIPE_NOT_CONNECTED: u32 = 233;
const MEM_COMMIT: u32 = 0x1000;
const MEM_RESERVE: u32 = 0x2000;
const MEM_DECOMMIT: u32 = 0x4000;
const MEM_RELEASE: u32 = 0x8000;
const INFINITE: u32 = u32::MAX;
const PAGE_READWRITE: u32 = 4;

/// The bytes of the longest command line. It has fewer than 2¹⁵ units of UTF-16, and none becomes more than
/// four bytes.
const LONGEST_LINE: usize = 4 << 15;

/// The most bytes in one call of `WriteFile`. It only has to fit that function's 32-bit length.
const LONGEST_WRITE: usize = 1 << 30;

/// The console's code page before the runtime changed it to UTF-8, or 0 if it has not.
static FORMER_CODE_PAGE: AtomicU32 = AtomicU32::new(0);

/// kernel32 cannot wait on an address. So all waits share this lock and one condition variable.
static LOCK: AtomicUsize = AtomicUsize::new(0);
/// The condition variable that goes with [`LOCK`].
static CONDITION: AtomicUsize = AtomicUsize::new(0);

/// Readies the process, and gives its arguments.
///
/// # Safety
/// It is called once.
pub unsafe fn start() -> impl Iterator<Item = &'static [u8]> {
    static mut ROOM: [u8; LONGEST_LINE] = [0; LONGEST_LINE];
    let page = GetConsoleOutputCP();
    if page != 0 && page != CP_UTF8 {
        FORMER_CODE_PAGE.store(page, Ordering::SeqCst);
        SetConsoleCtrlHandler(on_interrupt, 1);
        SetConsoleOutputCP(CP_UTF8);
    }
    // SAFETY: the command line is a C string that lasts, and only this one call borrows the room.
    unsafe {
        let room = slice::from_raw_parts_mut((&raw mut ROOM).cast(), LONGEST_LINE);
        Arguments::new(strings::terminated(GetCommandLineA()), room)
    }
}

/// The console outlives the process, and keeps the code page that it was last given.
fn restore_code_page() {
    if let page @ 1.. = FORMER_CODE_PAGE.load(Ordering::SeqCst) {
        SetConsoleOutputCP(page);
    }
}

/// Windows calls this on a thread of its own at Ctrl-C and the like, and then ends the process.
extern "C" fn on_interrupt(_: u32) -> i32 {
    restore_code_page();
    0
}

/// The handle of a standard stream. Their numbers count down from that of standard input.
fn handle(stream: Stream) -> usize {
    GetStdHandle(STD_INPUT_HANDLE - stream as i32)
}

/// The result of a `ReadFile` or `WriteFile`, from what it returned and the length that it reported.
fn outcome(succeeded: i32, length: u32) -> Result<usize, Error> {
    if succeeded != 0 {
        return Ok(length as usize);
    }
    Err(match GetLastError() {
        ERROR_BROKEN_PIPE | ERROR_NO_DATA | ERROR_PIPE_NOT_CONNECTED => Error::Closed,
        ERROR_DISK_FULL => Error::Full,
        number => Error::Other(number.into()),
    })
}

pub struct Windows;

impl System for Windows {
    fn read(buffer: &mut [u8]) -> Result<usize, Error> {
        let (file, length, mut done) = (handle(Stream::Input), buffer.len() as u32, 0);
        // SAFETY: the buffer has at least the length given.
        let succeeded = unsafe { ReadFile(file, buffer.as_mut_ptr(), length, &mut done, 0) };
        match outcome(succeeded, done) {
            Err(Error::Closed) => Ok(0),
            other => other,
        }
    }

    fn write(stream: Stream, bytes: &[u8]) -> Result<usize, Error> {
        let (length, mut done) = (bytes.len().min(LONGEST_WRITE) as u32, 0);
        // SAFETY: the bytes have at least the length given.
        let succeeded = unsafe { WriteFile(handle(stream), bytes.as_ptr(), length, &mut done, 0) };
        outcome(succeeded, done)
    }

    fn is_terminal(stream: Stream) -> bool {
        GetConsoleMode(handle(stream), &mut 0) != 0
    }

    fn output_is_closed() -> bool {
        matches!(Self::write(Stream::Output, b""), Err(Error::Closed))
    }

    fn map(size: usize) -> Option<usize> {
        // SAFETY: a new mapping disturbs nothing.
        let start = unsafe { VirtualAlloc(0, size, MEM_RESERVE | MEM_COMMIT, PAGE_READWRITE) };
        (start != 0).then_some(start)
    }

    unsafe fn unmap(start: usize, _: usize) {
        // SAFETY: as the caller promises.
        unsafe { VirtualFree(start, 0, MEM_RELEASE) };
    }

    unsafe fn remap(start: usize, size: usize, new_size: usize) -> Option<usize> {
        // SAFETY: the piece has been copied, and is not read again.
        let discard = |piece, length| _ = unsafe { VirtualFree(piece, length, MEM_DECOMMIT) };
        // SAFETY: as the caller promises. The addresses stay reserved until `unmap` releases them, so
        // no other thread can have been given any.
        unsafe {
            let new = copy_to_new_mapping::<Self>(start, size, new_size, discard)?;
            Self::unmap(start, size);
            Some(new)
        }
    }

    fn memory() -> u64 {
        // A `MEMORYSTATUSEX` starts with its own size. Its second 64-bit word is the bytes of physical
        // memory.
        let mut status = [64, u64::MAX, 0, 0, 0, 0, 0, 0];
        GlobalMemoryStatusEx(&mut status);
        status[1]
    }

    fn cores() -> u64 {
        let mut mask = 0;
        GetProcessAffinityMask(GetCurrentProcess(), &mut mask, &mut 0);
        mask.count_ones().into()
    }

    fn spawn(work: Work) -> bool {
        // This commits the whole stack. The executable's header reserves more, which is the guard.
        // SAFETY: the call takes no address but that of a function.
        unsafe { CreateThread(0, STACK, work, 0, 0, 0) != 0 }
    }

    fn wait(word: &AtomicU32, expected: u32) {
        // SAFETY: zero is the first value of a lock and of a condition variable, and the lock is held.
        unsafe {
            AcquireSRWLockExclusive(&LOCK);
            if word.load(Ordering::SeqCst) == expected {
                SleepConditionVariableSRW(&CONDITION, &LOCK, INFINITE, 0);
            }
            ReleaseSRWLockExclusive(&LOCK);
        }
    }

    fn wake(_: &AtomicU32) {
        // SAFETY: zero is the first value of a lock and of a condition variable, and only a held lock is
        // released.
        unsafe {
            AcquireSRWLockExclusive(&LOCK);
            WakeAllConditionVariable(&CONDITION);
            ReleaseSRWLockExclusive(&LOCK);
        }
    }

    fn now() -> u64 {
        let (mut ticks, mut rate) = (0, 1);
        QueryPerformanceCounter(&mut ticks);
        QueryPerformanceFrequency(&mut rate);
        ticks / rate * 1_000_000_000 + ticks % rate * 1_000_000_000 / rate
    }

    fn exit(status: u8) -> ! {
        restore_code_page();
        ExitProcess(status.into())
    }
}

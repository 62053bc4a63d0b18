//! The `mlcc` command, with an allocator that reports running out of memory where it would abort.

use std::alloc::{GlobalAlloc, Layout, System};

fn main() -> std::process::ExitCode {
    mlcc::main()
}

/// The system's allocator, except that a failed allocation ends the process with a message.
struct ReportingAllocator;

#[global_allocator]
static ALLOCATOR: ReportingAllocator = ReportingAllocator;

// SAFETY: every call goes to the system's allocator as it came, and its result comes back unchanged.
unsafe impl GlobalAlloc for ReportingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        or_exit(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        or_exit(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        or_exit(unsafe { System.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(block, layout) }
    }
}

/// Passes on the result of an allocation, unless it is null.
fn or_exit(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        mlcc::out_of_memory();
    }
    block
}

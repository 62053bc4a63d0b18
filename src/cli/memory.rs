//! Makes running out of memory a message and status 4, where it would abort.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ffi::{c_char, c_void};
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};

use super::temporary;
use crate::contract::status::Status;

struct Watched;

#[global_allocator]
static ALLOCATOR: Watched = Watched;

// SAFETY: every call goes to the system's allocator as it came, and its result comes back unchanged.
unsafe impl GlobalAlloc for Watched {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        granted(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        granted(unsafe { System.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(block, layout) }
    }
}

fn granted(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        give_up();
    }
    block
}

fn give_up() -> ! {
    // Removing a folder takes memory too, and so may come back here.
    static GIVEN_UP: AtomicBool = AtomicBool::new(false);
    if !GIVEN_UP.swap(true, Ordering::Relaxed) {
        _ = std::io::stderr().write_all(b"error: the compiler ran out of memory\n");
        temporary::remove_all();
    }
    signal_hook::low_level::exit(Status::OutOfMemory as i32)
}

/// Does the same for LLVM, which allocates with `new` and `malloc`. Its C interface has no such hook.
pub fn watch_llvm() {
    type Handler = extern "C" fn(*mut c_void, *const c_char, bool);
    unsafe extern "C" {
        #[link_name = "_ZN4llvm31install_bad_alloc_error_handlerEPFvPvPKcbES0_"]
        fn install_bad_alloc_error_handler(handler: Handler, data: *mut c_void);
        #[link_name = "_ZN4llvm33install_out_of_memory_new_handlerEv"]
        fn install_out_of_memory_new_handler();
    }
    extern "C" fn handler(_: *mut c_void, _: *const c_char, _: bool) {
        give_up()
    }
    // SAFETY: these are the signatures in llvm/Support/ErrorHandling.h, and each is called once.
    unsafe {
        install_bad_alloc_error_handler(handler, std::ptr::null_mut());
        install_out_of_memory_new_handler();
    }
}

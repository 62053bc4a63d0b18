//! Turns running out of memory into a message and an exit status, where Rust and LLVM would abort.

use std::ffi::{c_char, c_void};
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::api::temporary;
use crate::contract::status::Status;

/// Reports that memory has run out, removes the temporary files, and ends the process. It is public only for
/// the allocator of the `mlcc` command.
pub fn out_of_memory() -> ! {
    // Removing a folder allocates too, and so may call this function again.
    static GIVEN_UP: AtomicBool = AtomicBool::new(false);
    if !GIVEN_UP.swap(true, Ordering::Relaxed) {
        _ = std::io::stderr().write_all(b"error: the compiler ran out of memory\n");
        temporary::remove_all();
    }
    signal_hook::low_level::exit(Status::OutOfMemory as i32)
}

/// Makes LLVM call [`out_of_memory`] too. LLVM allocates with `new` and `malloc`, which bypass Rust's
/// allocator. Its C interface has no hook for that, so this calls two C++ functions by their mangled names.
pub fn watch_llvm() {
    type Handler = extern "C" fn(*mut c_void, *const c_char, bool);
    unsafe extern "C" {
        #[link_name = "_ZN4llvm31install_bad_alloc_error_handlerEPFvPvPKcbES0_"]
        fn install_bad_alloc_error_handler(handler: Handler, data: *mut c_void);
        #[link_name = "_ZN4llvm33install_out_of_memory_new_handlerEv"]
        fn install_out_of_memory_new_handler();
    }
    extern "C" fn handler(_: *mut c_void, _: *const c_char, _: bool) {
        out_of_memory()
    }
    // SAFETY: these are the signatures in llvm/Support/ErrorHandling.h, and each is called once.
    unsafe {
        install_bad_alloc_error_handler(handler, std::ptr::null_mut());
        install_out_of_memory_new_handler();
    }
}

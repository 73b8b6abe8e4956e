//! The programs' allocator: the system's, except that running out of memory is an error message
//! and status 2, not an abort. Stable Rust has no other hook for that.
#![allow(unsafe_code, reason = "an allocator cannot be written without it")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::Mutex;

struct Reporting;

#[global_allocator]
static ALLOCATOR: Reporting = Reporting;

/// Passes on a block of `bytes`. If there is none, the program ends, unless the caller will report that itself.
fn checked(block: *mut u8, bytes: usize) -> *mut u8 {
    if block.is_null() && !rankpath_io::memory::is_handled() {
        exit_out_of_memory(bytes);
    }
    block
}

/// Says that a block of `bytes` cannot be had, and exits with status 2. It allocates nothing.
#[cold]
fn exit_out_of_memory(bytes: usize) -> ! {
    static FIRST: Mutex<()> = Mutex::new(());
    let _only_one_reports = FIRST.lock();
    let (size, unit) = match bytes as f64 {
        bytes @ 1e8.. => (bytes / 1e9, "GB"),
        bytes @ 1e5.. => (bytes / 1e6, "MB"),
        bytes => (bytes / 1e3, "kB"),
    };
    let _ = writeln!(
        std::io::stderr(),
        "error: out of memory: this needs another {size:.2} {unit}, more than is available"
    );
    std::process::exit(2)
}

// SAFETY: every call goes to `System` with its arguments unchanged, and nothing here unwinds.
unsafe impl GlobalAlloc for Reporting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        checked(unsafe { System.realloc(block, layout, bytes) }, bytes)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}

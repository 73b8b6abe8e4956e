//! Running out of memory, as an error that gives the size.

use std::cell::Cell;
use std::io::Write;
use std::sync::Mutex;

use crate::app::error::Cause;
use crate::app::text::significant;

thread_local! {
    /// This thread's caller reports a failed allocation itself.
    static IS_HANDLED: Cell<bool> = const { Cell::new(false) };
}

pub fn lacking(numbers: usize) -> String {
    format!("needs {} GB of memory, more than is available", significant(numbers as f64 * 8e-9, 3))
}

/// Makes room for exactly `more` further numbers.
pub fn reserve(values: &mut Vec<f64>, more: usize) -> Cause<()> {
    IS_HANDLED.set(true);
    let reserved = values.try_reserve_exact(more);
    IS_HANDLED.set(false);
    reserved.map_err(|_| lacking(values.len().saturating_add(more)))
}

/// For the programs' allocator, when a block of `bytes` cannot be had. Unless the caller will
/// report that, this says so and exits with status 2. It allocates nothing.
pub fn on_allocation_failure(bytes: usize) {
    static FIRST: Mutex<()> = Mutex::new(());
    if IS_HANDLED.get() {
        return;
    }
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
    std::process::exit(2);
}

//! Running out of memory, as an error that gives the size.

use std::cell::Cell;

use crate::error::Cause;
use crate::text::significant;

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

/// Whether this thread is in [`reserve`], and so will report a failed allocation itself.
pub fn is_handled() -> bool {
    IS_HANDLED.get()
}

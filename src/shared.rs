//! A caller's function or loss, held so that its owner keeps the traits of plain data.

use std::fmt;
use std::ops::Deref;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

/// A shared pointer that is `Clone`, `PartialEq` and `Debug` whatever it holds. Only its clones are equal to it.
pub(crate) struct Shared<T: ?Sized>(AssertUnwindSafe<Arc<T>>);

impl<T: ?Sized> Shared<T> {
    pub fn new(value: Arc<T>) -> Self {
        Self(AssertUnwindSafe(value))
    }
}

impl<T: ?Sized> Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T: ?Sized> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self::new(Arc::clone(&self.0))
    }
}

impl<T: ?Sized> PartialEq for Shared<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T: ?Sized> fmt::Debug for Shared<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

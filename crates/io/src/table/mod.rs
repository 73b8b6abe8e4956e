//! Tables, as NumPy, pandas, R and spreadsheets write them, in three steps.
//!
//! 1. `cells` turns text or a workbook into rows of cells.
//! 2. `layout` gives each line and each column its role, or returns a question. Only it decides.
//! 3. `read` and `write` follow that layout.

mod cells;
mod layout;
mod read;
mod write;

pub(super) use self::cells::{Source, TextFile};
pub use self::layout::{Arrangement, Layout};
pub(super) use self::layout::{Form, Wanted};
pub(super) use self::read::Rows;
pub use self::write::Filling;
pub(super) use self::write::Style;
use crate::error::Cause;

use crate::ReadOptions;

/// A table whose layout is settled.
pub(super) struct Table {
    source: Source,
    pub layout: Layout,
}

impl Table {
    pub fn new(source: Source, wanted: &Wanted, options: &ReadOptions) -> Cause<Self> {
        let layout = Layout::find(&source, wanted, options)?;
        Ok(Self { source, layout })
    }
}

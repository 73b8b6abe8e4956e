//! What a reader finds in the data file itself.

use super::array::Array;
use super::side::Values;

pub(super) struct Contents {
    pub x: Array,
    /// One for each request.
    pub sides: Vec<Values>,
    /// In the order of the columns of `x`.
    pub entry_names: Option<Vec<String>>,
    /// The columns were picked by name, in row-major order.
    pub is_by_name: bool,
    /// Empty unless a table has an index.
    pub row_names: Vec<String>,
    pub notes: Vec<String>,
}

//! What a reader finds in the data file itself.

use crate::data::array::Array;
use crate::data::values::request::Column;

pub(in crate::data) struct Contents {
    pub x: Array,
    /// The columns of each request.
    pub sides: Vec<Vec<Column>>,
    /// In the order of the columns of `x`.
    pub entry_names: Option<Vec<String>>,
    /// The columns were picked by name, in row-major order.
    pub is_by_name: bool,
    /// Empty unless a table has an index.
    pub row_names: Vec<String>,
    pub notes: Vec<String>,
}

//! What a command wants of a table.

use crate::Shape;

use super::Gaps;
use crate::values::keys::Key;
use crate::values::request::{Request, Role};

/// How to tell whether a table is long or wide.
#[derive(Clone, Copy)]
pub enum Arrangement<'a> {
    /// The table itself shows which it is, unless it leaves doubt.
    Unknown,
    Wide,
    /// The table is long. These columns hold the row, the column and perhaps the value of each cell.
    Long(&'a [String]),
    /// The table is long, and may lack values. It may have these columns, which training used.
    List(&'a [String]),
    /// The table is long if it has these columns, which training used. Otherwise its arrangement is unknown.
    LikeTraining(&'a [String]),
}

/// What kind of data a table is to hold.
#[derive(Clone, Copy)]
pub(crate) enum Form<'a> {
    /// A flattened matrix in each row. The column `response` is no entry, even if nothing asks for it.
    Samples { shape: Shape, response: &'a str },
    /// The X of several responses.
    Predictors,
    /// A matrix with gaps, or a list of its cells.
    Cells(Arrangement<'a>),
    /// A file that holds a side input, in the column `usual` if that settles it. X may have any of these `counts` of
    /// samples; with none, the file is a list of any length.
    Side { role: &'static Role, usual: &'a str, counts: &'a [usize] },
}

/// What a command wants of a table.
pub(crate) struct Wanted<'a> {
    pub form: Form<'a>,
    /// The columns that are asked for by name, such as the response.
    pub named: &'a [&'a Request],
    /// Whether the `named` columns are all that is read.
    pub has_no_values: bool,
    /// The names of a model's rows and of its columns, if it has any.
    pub model: [&'a [String]; 2],
    /// The columns of the data that this table may be joined to.
    pub keys: &'a [Key],
}

impl<'a> Wanted<'a> {
    pub fn new(form: Form<'a>, named: &'a [&'a Request]) -> Self {
        Self { form, named, has_no_values: false, model: [&[], &[]], keys: &[] }
    }

    pub(super) fn gaps(&self) -> Gaps {
        match self.form {
            Form::Cells(_) => Gaps::Allowed,
            Form::Predictors => Gaps::NotInPredictors,
            Form::Samples { .. } | Form::Side { .. } => Gaps::Refused,
        }
    }
}

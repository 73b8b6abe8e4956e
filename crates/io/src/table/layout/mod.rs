//! The role of each line and each column of a table. Where two readings are plausible, the result is an error that names
//! the option that settles it.
//!
//! `survey` looks at the first rows; `top` and `numbering` find the header there; `lines` passes over the whole table,
//! and makes a `profile` of each column; and `wide`, `samples`, `long` or `side` gives those their roles.

mod columns;
mod describe;
mod header;
mod lines;
mod long;
mod numbering;
mod profile;
mod samples;
mod side;
mod survey;
mod top;
mod wanted;
mod wide;

use crate::error::Cause;

use self::columns::{Columns, Role};
use self::header::Header;
use self::lines::Lines;
use self::profile::Profile;
use self::survey::Survey;
use super::cells::Source;
use super::cells::numbers::Marks;
use super::cells::row::Row;
use crate::values::request::Holds;
use crate::{Decimal, Delimiter, Missing, ReadOptions, TableOptions};

pub use self::wanted::Arrangement;
pub(crate) use self::wanted::{Form, Wanted};

/// How a table is to be read: its dialect, and the role of each line and each column.
#[derive(Clone)]
pub struct Layout {
    pub(super) dialect: Dialect,
    pub(super) lines: Lines,
    pub(super) header: Header,
    pub(super) columns: Columns,
    /// Whether the columns of values may have gaps.
    pub(super) gaps: Gaps,
    /// The options that the layout was found with.
    given: TableOptions,
    /// What was inferred, for the user to confirm.
    pub notes: Vec<String>,
}

/// Whether values may be missing.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Gaps {
    Allowed,
    NotInPredictors,
    Refused,
}

/// How a file spells its rows and cells.
#[derive(Clone)]
pub(super) struct Dialect {
    pub delimiter: Delimiter,
    /// Whether the file is a list whose values are all on one line.
    pub is_one_line: bool,
    /// The decimal mark, or `None` if no number has one.
    pub decimal: Option<Decimal>,
    pub skip: u64,
    pub missing: Missing,
    pub has_byte_order_mark: bool,
    /// The name of the encoding, if the source is text.
    encoding: Option<&'static str>,
    /// The name of the sheet, if the source is a workbook.
    sheet: Option<String>,
}

impl Dialect {
    fn new(source: &Source, delimiter: Delimiter, options: &TableOptions) -> Self {
        let text = if let Source::Text(text) = source { Some(text) } else { None };
        Self {
            delimiter,
            is_one_line: false,
            decimal: options.decimal,
            skip: options.skip,
            missing: options.missing.clone(),
            has_byte_order_mark: text.is_some_and(|text| text.has_byte_order_mark),
            encoding: text.map(|text| text.encoding.name()),
            sheet: if let Source::Workbook(workbook) = source { Some(workbook.sheet.clone()) } else { None },
        }
    }

    pub fn rows<'a>(&'a self, source: &'a Source) -> Cause<Box<dyn Iterator<Item = Cause<Row>> + 'a>> {
        let rows = source.rows(self.delimiter, self.skip, &self.missing)?;
        let spread = |row: Cause<Row>| match row {
            Ok(row) if !row.is_marked() => row.transposed().map(Ok).collect(),
            other => vec![other],
        };
        Ok(if self.is_one_line { Box::new(rows.flat_map(spread)) } else { rows })
    }
}

impl Layout {
    /// Finds the layout of a table. New data for a model is read as its training data was: at once if it starts alike,
    /// and otherwise only where it leaves doubt.
    pub(super) fn find(source: &Source, wanted: &Wanted, options: &ReadOptions) -> Cause<Self> {
        let attempt =
            |table: TableOptions| Self::find_with(source, wanted, &ReadOptions { table, ..options.clone() });
        let Some(stored) = &options.table.training else { return attempt(options.table.clone()) };
        // Each attempt takes more from training than the one before.
        let mut attempts =
            [options.table.clone(), stored.answers(&options.table), stored.pinned(&options.table)];
        let starts_alike = stored.first_line == survey::opening_checksum(source, stored.skip)?;
        if starts_alike {
            attempts.reverse();
        }
        let [first, second, third] = attempts;
        let mut layout = match attempt(first) {
            Ok(layout) => layout,
            Err(first_cause) => attempt(second).or_else(|_| attempt(third)).map_err(|_| first_cause)?,
        };
        if layout.dialect.skip > options.table.skip {
            layout.notes.push(format!("skipped the first {} lines, as in training", layout.dialect.skip));
        }
        Ok(layout)
    }

    /// Makes one attempt to find the layout, with exactly these options.
    fn find_with(source: &Source, wanted: &Wanted, options: &ReadOptions) -> Cause<Self> {
        let table = &options.table;
        let mut notes = Vec::new();
        let survey = match wanted.form {
            Form::Side { role, counts, .. } => side::survey(source, role, counts, table)?,
            _ => Survey::new(source, table)?,
        };
        let long_columns = long::columns_if_long(&survey, wanted, table)?;
        let is_long = long_columns.is_some();
        if !is_long {
            refuse_side_columns_in_matrix(wanted)?;
        }

        let top = top::find(&survey, wanted, long_columns.as_deref(), table, &mut notes)?;
        let header = Header::new(&top.headings, survey.width);
        let (mut lines, profiles) = lines::scan(source, &survey, &top, &header, wanted, is_long, options)?;

        let mut chooser = columns::Chooser::new(&header, &profiles, wanted, table, &mut notes)?;
        match (&long_columns, &wanted.form) {
            (Some(names), _) => chooser.long(names)?,
            (_, &Form::Side { role, usual, .. }) => chooser.side(role, usual)?,
            (_, &Form::Samples { shape, response }) => chooser.samples(shape, response)?,
            _ => chooser.wide()?,
        }
        let columns = chooser.finish();
        lines.finish(&columns, &profiles, wanted.gaps() == Gaps::Allowed)?;
        notes.extend(lines.notes());

        let mut dialect = survey.dialect;
        if let Source::Text(text) = source
            && lines.has_legacy_text
        {
            dialect.encoding = Some(text.legacy.name());
        }
        if dialect.decimal.is_none() {
            dialect.decimal = infer_decimal(&columns, &profiles, dialect.delimiter, table)?;
        }
        Ok(Self { dialect, lines, header, columns, gaps: wanted.gaps(), given: table.clone(), notes })
    }

    /// Whether the table has a line for each cell of a matrix.
    pub fn is_long(&self) -> bool {
        self.columns.ids.len() == 2
    }

    /// The labels of the columns that hold the row, the column and any value of each cell. A wide table has none.
    pub fn cell_columns(&self) -> Vec<String> {
        if !self.is_long() {
            return Vec::new();
        }
        let columns = self.columns.ids.iter().chain(&self.columns.values);
        columns.map(|&column| self.header.label(column)).collect()
    }

    /// The names of the columns of values, if each has one of its own.
    pub fn value_names(&self) -> Option<Vec<String>> {
        self.header.names_of(&self.columns.values)
    }

    /// Whether the columns of values were found by the model's names, and so are in its order.
    pub fn is_by_name(&self) -> bool {
        self.columns.is_by_name
    }

    pub fn delimiter(&self) -> Delimiter {
        self.dialect.delimiter
    }

    fn with_role(&self, is_meant: impl Fn(Role) -> bool) -> Vec<usize> {
        (0..self.header.width()).filter(|&column| is_meant(self.columns.roles[column])).collect()
    }
}

/// A wide table with gaps is the matrix itself, so none of its columns can hold a side input for the cells.
fn refuse_side_columns_in_matrix(wanted: &Wanted) -> Cause<()> {
    let reads_matrix = matches!(wanted.form, Form::Cells(_)) && !wanted.has_no_values;
    if reads_matrix && let Some(request) = wanted.named.first() {
        let noun = request.role.noun;
        let flag = request.role.flag;
        return Err(format!(
            "is a wide table, so its {noun} must be a matrix of the same shape: give {flag} FILE"
        ));
    }
    Ok(())
}

/// Finds the decimal mark from the columns that are read as numbers.
fn infer_decimal(
    columns: &Columns,
    profiles: &[Profile],
    delimiter: Delimiter,
    options: &TableOptions,
) -> Cause<Option<Decimal>> {
    let mut marks = Marks::default();
    for &column in &columns.values {
        if !columns.levels.contains(&column) {
            marks.merge(&profiles[column].marks);
        }
    }
    for &(column, holds) in &columns.named {
        if holds != Holds::Labels {
            marks.merge(&profiles[column].marks);
        }
    }
    let usual = if delimiter == Delimiter::Semicolon { Decimal::Comma } else { Decimal::Point };
    let similar_training = options.training.as_ref().filter(|stored| stored.delimiter == delimiter);
    marks.settle(usual, similar_training.and_then(|stored| stored.decimal))
}

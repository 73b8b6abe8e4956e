//! Finds a side input in an array file or a small table.

use std::path::Path;

use crate::Shape;
use crate::error::{Cause, FileError, FileResult, InFile};
use crate::text::{quoted, short_list};

use crate::array::variables::Variables;
use crate::array::{Array, Stored, describe_shape};
use crate::file::format;
use crate::table::{Form, Rows, Source, Table, Wanted};
use crate::values::keys::{Key, join};
use crate::values::request::{Column, Found, Holds, Request, Role, Values};
use crate::{ReadOptions, TableOptions};

impl Request {
    /// Reads the side input from a file of its own, joined to the data by any `keys` that both have. `counts` are the numbers of
    /// samples that X may have, or none for a list of any length. Rows of the data that are not `needed` may lack a value.
    pub(crate) fn read_file(
        &self,
        path: &Path,
        (counts, keys, needed): (&[usize], &[Key], &dyn Fn(usize) -> bool),
        options: &ReadOptions,
    ) -> Cause<Found> {
        let (file, format) = format::open(path)?;
        if !format.is_table() {
            let columns = self.read_variable(&mut Variables::new(file, format)?, counts, options)?;
            return Ok(Found { columns, is_table: false, notes: Vec::new() });
        }
        let table = TableOptions { sheet: self.sheet.clone(), ..options.table.for_side_file() };
        let options = &ReadOptions { table, ..options.clone() };
        let named: Vec<&Self> = if self.named.is_some() { vec![self] } else { Vec::new() };
        let wanted = Wanted {
            keys,
            ..Wanted::new(Form::Side { role: self.role, usual: self.name(), counts }, &named)
        };
        let mut table = Table::new(Source::open(file, format, options)?, &wanted, options)?;
        let Rows { named: mut columns, keys: side_keys, .. } = table.read_rows(true, options.limit)?;
        let mut notes = table.layout.notes;
        if let Some(order) = join([keys, &side_keys], options.table.join, needed, &mut notes)? {
            for column in &mut columns {
                column.pick(&order);
            }
        }
        Ok(Found { columns, is_table: true, notes })
    }

    /// The name of the variable that holds the side input: the one asked for, the usual one, or the only one besides X.
    fn variable_name(&self, variables: &Variables, options: &ReadOptions) -> Cause<String> {
        let Role { flag, noun, .. } = *self.role;
        let mut candidates = variables.names();
        let has_usual =
            candidates.is_empty() || candidates.iter().any(|name| name.eq_ignore_ascii_case(self.name()));
        if self.named.is_some() || has_usual {
            return Ok(self.name().to_owned());
        }
        if candidates.len() > 1 {
            candidates.retain(|name| !name.eq_ignore_ascii_case(&options.x_name));
        }
        if candidates.len() == 1 {
            return Ok(candidates.remove(0));
        }
        let names: Vec<String> = candidates.iter().map(|name| quoted(name)).collect();
        Err(format!(
            "has several variables that could hold the {noun} ({}); say which with {flag} FILE:NAME",
            short_list(&names)
        ))
    }

    /// Reads the side input from an array file. `counts` are the numbers of samples that X may have.
    pub(crate) fn read_variable(
        &self,
        variables: &mut Variables,
        counts: &[usize],
        options: &ReadOptions,
    ) -> Cause<Vec<Column>> {
        let Role { holds, advice, .. } = *self.role;
        let variable = self.variable_name(variables, options)?;
        let name = variable.as_str();
        let column_name = if variables.names().is_empty() { String::new() } else { name.to_owned() };
        let values = match holds {
            Holds::Numbers | Holds::Gapped => {
                Values::Numbers(variables.vector(name, advice, options.limit)?)
            }
            Holds::Labels => Values::Labels(variables.labels(name, advice, options)?),
            Holds::Matrix => {
                return columns_of(&variables.array(name, advice, options.limit)?, name, counts, false);
            }
            Holds::Columns => match variables.read(name, advice, options.limit)? {
                Stored::Numbers(array) => {
                    let mut columns = columns_of(&array, name, counts, true)?;
                    if let [only] = &mut columns[..] {
                        only.name = column_name;
                    }
                    return Ok(columns);
                }
                texts => Values::Labels(variables.as_labels(name, texts, options)?),
            },
        };
        Ok(vec![Column { name: column_name, values }])
    }

    /// The error for a side input that has `length` values for `n` samples. `data` is the data file.
    pub(super) fn wrong_length(&self, data: &Path, length: usize, n: usize) -> FileError {
        let file = self.file.as_deref().unwrap_or(data);
        FileError::new(file, format!("has {length} {} for {n} samples", self.role.noun))
    }

    /// Reads a list of numbers of any length from a file of its own, with notes on how it was read.
    pub fn read_list(&self, path: &Path, options: &ReadOptions) -> FileResult<(Vec<f64>, Vec<String>)> {
        let Found { mut columns, notes, .. } =
            self.read_file(path, (&[], &[], &|_| true), options).in_file(path)?;
        Ok((columns.remove(0).into_numbers(), notes))
    }

    /// Reads the ids in the column `name` of a table, each once.
    pub fn read_ids(path: &Path, name: &str, options: &ReadOptions) -> Cause<Vec<String>> {
        let mut found = Self::inside(&Role::FOLDS, name).read_file(path, (&[], &[], &|_| true), options)?;
        let Values::Labels(mut ids) = found.columns.remove(0).values else { return Err("has no ids".into()) };
        let mut seen = std::collections::HashSet::new();
        ids.retain(|id| seen.insert(id.clone()));
        Ok(ids)
    }

    /// Reads B for matrices of `shape`, row-major, with notes on how it was read.
    pub fn read_matrix(
        &self,
        data: &Path,
        shape: Shape,
        options: &ReadOptions,
    ) -> FileResult<(Vec<f64>, Vec<String>)> {
        let path = match &self.file {
            Some(file) => file,
            // A name without a file is more likely a mistyped file than a variable of the data.
            None if self.name().contains('.') => Path::new(self.name()),
            None => data,
        };
        let Found { columns, notes, .. } =
            self.read_file(path, (&[shape.rows], &[], &|_| true), options).in_file(path)?;
        let found = Shape { rows: columns[0].len(), cols: columns.len() };
        if found != shape {
            return Err(FileError::new(path, format!("B is {found}, but the data is {shape}")));
        }
        let columns: Vec<Vec<f64>> = columns.into_iter().map(Column::into_numbers).collect();
        let by_row = (0..shape.len()).map(|k| columns[k % shape.cols][k / shape.cols]).collect();
        Ok((by_row, notes))
    }
}

/// Refuses a side input that has not one value for each of `n` samples. `data` is the data file.
pub(super) fn require_lengths(sides: &[(&Request, Vec<Column>)], n: usize, data: &Path) -> FileResult<()> {
    for (request, columns) in sides {
        if columns[0].len() != n {
            return Err(request.wrong_length(data, columns[0].len(), n));
        }
    }
    Ok(())
}

/// Starts each note with the name of the file that it is about.
pub(super) fn notes_of(file: &Path, notes: &[String]) -> Vec<String> {
    notes.iter().map(|note| format!("{}: {note}", file.display())).collect()
}

/// The columns of a matrix that should have one of `counts` rows. A vector, or any matrix that
/// `may_lie` on its side, is turned if only its width fits.
fn columns_of(array: &Array, name: &str, counts: &[usize], may_lie: bool) -> Cause<Vec<Column>> {
    // Each axis has a size and a stride.
    let mut axes: Vec<(usize, usize)> = array.shape.iter().copied().zip(array.strides()).collect();
    if axes.len() > 2 {
        axes.retain(|&(size, _)| size > 1);
    }
    if axes.len() > 2 {
        return Err(format!("{name} is {}, but must be a matrix", describe_shape(&array.shape)));
    }
    let may_turn = may_lie || axes.len() < 2;
    axes.resize(2, (1, 0));
    if may_turn && !counts.contains(&axes[0].0) && counts.contains(&axes[1].0) {
        axes.reverse();
    }
    let (rows, down) = axes[0];
    let (cols, across) = axes[1];
    let column = |j: usize| (0..rows).map(|i| array.values[i * down + j * across]).collect();
    Ok((0..cols).map(|j| Column { name: String::new(), values: Values::Numbers(column(j)) }).collect())
}

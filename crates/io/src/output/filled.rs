//! Writes observations again with their gaps filled.

use std::cell::Cell;
use std::collections::{HashMap, HashSet};
use std::io;
use std::path::{Path, PathBuf};

use crate::error::{Cause, FileError, FileResult, InFile};
use crate::file::{atomic, extension};
use crate::memory;

use crate::input::observations::{Observations, Origin};
use crate::table::{Style, Table};
use crate::values::sheet::Sheet;
use crate::{Delimiter, Filling, SizeLimit};

pub const FILLED_EXTENSIONS: &[&str] = &["csv", "tsv", "txt", "dat", "npz", "npy", "mat"];
const ENDS: [&str; 2] = ["lower", "upper"];

/// Gives what goes in a gap, from its row and column, and from its place in the list if it is listed.
type Fill<'a> = &'a dyn Fn([usize; 2], Option<usize>) -> Option<Filling>;

impl Observations {
    /// The table that the data came from, if the output at `path` is a table too.
    fn table_for(&self, path: &Path) -> Option<&Table> {
        match &self.origin {
            Origin::Table(table) if !["npz", "npy", "mat"].contains(&&*extension(path)) => Some(table),
            _ => None,
        }
    }

    /// Refuses an output that cannot hold the filled data.
    pub fn check_output(&self, path: &Path, limit: SizeLimit) -> FileResult<()> {
        let shape = self.list.shape;
        if !self.labels.is_empty() && self.table_for(path).is_none() {
            return Err(FileError::new(
                path,
                "cannot hold the levels of a column; write a table, such as a .csv",
            ));
        }
        limit
            .check(shape.rows as f64 * shape.cols as f64)
            .map_err(|cause| {
                format!("the whole {shape} matrix {cause}. `rankpath predict` takes a list of cells")
            })
            .in_file(path)
    }

    /// The files that hold the lower and the upper ends of intervals. A long table gains two columns, and a .npz or a .mat two
    /// arrays. Any other gets two files beside it.
    pub fn files_of_ends(&self, path: &Path) -> [PathBuf; 2] {
        let gains_columns = self.is_long() && self.table_for(path).is_some();
        let gains_arrays = ["npz", "mat"].contains(&&*extension(path));
        if gains_columns || gains_arrays {
            return [path.into(), path.into()];
        }
        let typed_extension = path.extension().unwrap_or_default().to_string_lossy();
        ENDS.map(|end| path.with_extension(format!("{end}.{typed_extension}")))
    }

    /// Writes the filled data to `path`, and returns the number of gaps filled. A table stays the table that it was at
    /// `data`, and a long one gains a line for each cell that it lacked.
    pub fn write_filled(&self, [data, path]: [&Path; 2], has_ends: bool, fill: Fill) -> FileResult<usize> {
        let count = Cell::new(0);
        let counted =
            |cell: [usize; 2], k: Option<usize>| fill(cell, k).inspect(|_| count.set(count.get() + 1));
        let files = self.files_of_ends(path);
        if has_ends && files[0] != path {
            for (end, file) in files.iter().enumerate() {
                let fill_with_end = |cell, k| Some(Filling { value: fill(cell, k)?.ends?[end], ends: None });
                self.write_filled([data, file], false, &fill_with_end)?;
            }
        }
        let has_ends = has_ends && files[0] == path;
        match self.table_for(path) {
            Some(table) => {
                let style =
                    Style { delimiter: delimiter_for(table, [data, path]), labels: &self.labels, has_ends };
                self.write_table(path, table, style, &counted)
            }
            None => self.write_matrix(path, has_ends, &counted),
        }?;
        Ok(count.get())
    }

    /// The places in the list of the cells that are listed without a value.
    fn listed_gaps(&self) -> HashMap<[usize; 2], usize> {
        let mut gaps = HashMap::new();
        for (k, &[row, col]) in self.list.cells.iter().enumerate() {
            if self.list.values[k].is_nan() {
                gaps.insert([row as usize, col as usize], k);
            }
        }
        gaps
    }

    fn every_cell(&self) -> impl Iterator<Item = [usize; 2]> {
        let shape = self.list.shape;
        (0..shape.len()).map(move |k| [k / shape.cols, k % shape.cols])
    }

    fn write_table(&self, path: &Path, table: &Table, style: Style, fill: Fill) -> FileResult<()> {
        let list = &self.list;
        let listed_gaps = self.listed_gaps();
        let observed: HashSet<[usize; 2]> = list.observed().map(|(_, cell, _)| cell).collect();
        let fill_if_gap = |cell: [usize; 2]| {
            if observed.contains(&cell) { None } else { fill(cell, listed_gaps.get(&cell).copied()) }
        };
        let fill_in_table = |row: usize, column: usize| {
            if !self.is_long() {
                return fill_if_gap([row, column]);
            }
            // Each row of a long table is one cell of the list.
            if !list.values[row].is_nan() {
                return None;
            }
            fill(list.cells[row].map(|index| index as usize), Some(row))
        };
        let mut further = self
            .every_cell()
            .filter(|cell| self.is_long() && !listed_gaps.contains_key(cell))
            .filter_map(|cell| {
                let [rows, columns] = list.names.each_ref().map(Option::as_ref);
                Some(([&*rows?[cell[0]], &*columns?[cell[1]]], fill_if_gap(cell)?))
            });
        atomic::write_with(path, |out| {
            table.write_filled(out, style, &fill_in_table, &mut further).map_err(io::Error::other)
        })
    }

    /// The whole matrix in row-major order, with NaN in the gaps. A repeated cell gets the mean of its values.
    fn dense_values(&self) -> Cause<Vec<f64>> {
        let list = &self.list;
        let mut values = Vec::new();
        memory::reserve(&mut values, list.shape.len())?;
        values.resize(list.shape.len(), f64::NAN);
        let mut cells: Vec<(usize, f64)> =
            list.observed().map(|(_, [row, col], value)| (row * list.shape.cols + col, value)).collect();
        cells.sort_by_key(|&(position, _)| position);
        for repeats in cells.chunk_by(|a, b| a.0 == b.0) {
            let (position, _) = repeats[0];
            let sum: f64 = repeats.iter().map(|&(_, value)| value).sum();
            values[position] = sum / repeats.len() as f64;
        }
        Ok(values)
    }

    fn write_matrix(&self, path: &Path, has_ends: bool, fill: Fill) -> FileResult<()> {
        let listed_gaps = self.listed_gaps();
        let mut values = self.dense_values().in_file(path)?;
        // An observed cell has its value for both ends.
        let mut end_matrices: Vec<(&str, Vec<f64>)> = Vec::new();
        if has_ends {
            for name in ENDS {
                end_matrices.push((name, values.clone()));
            }
        }
        for (k, cell) in self.every_cell().enumerate() {
            if !values[k].is_nan() {
                continue;
            }
            let Some(filling) = fill(cell, listed_gaps.get(&cell).copied()) else { continue };
            values[k] = filling.value;
            if let Some(ends) = filling.ends {
                for ((_, matrix), end) in end_matrices.iter_mut().zip(ends) {
                    matrix[k] = end;
                }
            }
        }
        let sheet = Sheet { shape: self.list.shape, values, names: self.list.names.clone() };
        sheet.write(path, "X", end_matrices)
    }
}

/// Chooses the delimiter for writing to `path` a table that was read from `data`.
fn delimiter_for(table: &Table, [data, path]: [&Path; 2]) -> Delimiter {
    let was_csv = data.to_string_lossy().to_lowercase().trim_end_matches(".gz").ends_with(".csv");
    match (table.layout.delimiter(), &*extension(path)) {
        (_, "tsv") => Delimiter::Tab,
        (Delimiter::Semicolon, _) => Delimiter::Semicolon,
        (Delimiter::None, _) => Delimiter::Comma,
        (_, "csv") if !was_csv => Delimiter::Comma,
        (original, _) => original,
    }
}

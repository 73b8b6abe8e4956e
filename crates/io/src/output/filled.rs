//! Writes observations again with their gaps filled.

use std::cell::Cell;
use std::collections::{HashMap, HashSet};
use std::io;
use std::path::{Path, PathBuf};

use crate::error::{FileError, FileResult, InFile};
use crate::file::{atomic, extension};
use crate::memory;

use crate::input::observations::{Observations, Origin};
use crate::table::{Style, Table};
use crate::values::sheet::Sheet;
use crate::{Delimiter, Filling, SizeLimit};

pub const FILLED_EXTENSIONS: &[&str] = &["csv", "tsv", "txt", "dat", "npz", "npy", "mat"];
const ENDS: [&str; 2] = ["lower", "upper"];

/// For the gap in a cell, and its place in the list if it is listed.
type Fill<'a> = &'a dyn Fn([usize; 2], Option<usize>) -> Option<Filling>;

impl Observations {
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
        let has_room =
            self.is_long() && self.table_for(path).is_some() || ["npz", "mat"].contains(&&*extension(path));
        let own = path.extension().unwrap_or_default().to_string_lossy();
        ENDS.map(|end| if has_room { path.into() } else { path.with_extension(format!("{end}.{own}")) })
    }

    /// A table stays the table that it was at `data`, and a long one gains a line for each cell that it lacked. Returns the
    /// number of gaps filled.
    pub fn write_filled(&self, [data, path]: [&Path; 2], has_ends: bool, fill: Fill) -> FileResult<usize> {
        let count = Cell::new(0);
        let counted =
            |cell: [usize; 2], k: Option<usize>| fill(cell, k).inspect(|_| count.set(count.get() + 1));
        let files = self.files_of_ends(path);
        if has_ends && files[0] != path {
            for (end, file) in files.iter().enumerate() {
                let own = |cell, k| Some(Filling { value: fill(cell, k)?.ends?[end], ends: None });
                self.write_filled([data, file], false, &own)?;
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
        let list = &self.list;
        (0..list.cells.len())
            .filter(|&k| list.values[k].is_nan())
            .map(|k| (list.cells[k].map(|index| index as usize), k))
            .collect()
    }

    fn every_cell(&self) -> impl Iterator<Item = [usize; 2]> {
        let shape = self.list.shape;
        (0..shape.len()).map(move |k| [k / shape.cols, k % shape.cols])
    }

    fn write_table(&self, path: &Path, table: &Table, style: Style, fill: Fill) -> FileResult<()> {
        let (list, listed_gaps) = (&self.list, self.listed_gaps());
        let observed: HashSet<[usize; 2]> = list.observed().map(|(_, cell, _)| cell).collect();
        let gap = |cell: [usize; 2]| {
            if observed.contains(&cell) { None } else { fill(cell, listed_gaps.get(&cell).copied()) }
        };
        let own = |row: usize, column: usize| match self.is_long() {
            true => list.values[row]
                .is_nan()
                .then(|| fill(list.cells[row].map(|index| index as usize), Some(row)))
                .flatten(),
            false => gap([row, column]),
        };
        let mut further = self
            .every_cell()
            .filter(|cell| self.is_long() && !listed_gaps.contains_key(cell))
            .filter_map(|cell| {
                let [rows, columns] = list.names.each_ref().map(Option::as_ref);
                Some(([&*rows?[cell[0]], &*columns?[cell[1]]], gap(cell)?))
            });
        atomic::write_with(path, |out| {
            table.write_filled(out, style, &own, &mut further).map_err(io::Error::other)
        })
    }

    fn write_matrix(&self, path: &Path, has_ends: bool, fill: Fill) -> FileResult<()> {
        let (list, listed_gaps, mut values) = (&self.list, self.listed_gaps(), Vec::new());
        memory::reserve(&mut values, list.shape.len()).in_file(path)?;
        values.resize(list.shape.len(), f64::NAN);
        // A repeated cell gets the mean of its values.
        let mut cells: Vec<(usize, f64)> =
            list.observed().map(|(_, [row, col], value)| (row * list.shape.cols + col, value)).collect();
        cells.sort_by_key(|&(position, _)| position);
        for same in cells.chunk_by(|a, b| a.0 == b.0) {
            values[same[0].0] = same.iter().map(|&(_, value)| value).sum::<f64>() / same.len() as f64;
        }
        let mut all_ends: Vec<_> =
            ENDS.iter().filter(|_| has_ends).map(|&name| (name, values.clone())).collect();
        for (k, cell) in self.every_cell().enumerate() {
            let Some(filling) =
                values[k].is_nan().then(|| fill(cell, listed_gaps.get(&cell).copied())).flatten()
            else {
                continue;
            };
            values[k] = filling.value;
            all_ends
                .iter_mut()
                .zip(filling.ends.into_iter().flatten())
                .for_each(|((_, all), end)| all[k] = end);
        }
        Sheet { shape: list.shape, values, names: list.names.clone() }.write(path, "X", all_ends)
    }
}

fn delimiter_for(table: &Table, [data, path]: [&Path; 2]) -> Delimiter {
    let was_csv = data.to_string_lossy().to_lowercase().trim_end_matches(".gz").ends_with(".csv");
    match (table.layout.delimiter(), &*extension(path)) {
        (_, "tsv") => Delimiter::Tab,
        (Delimiter::Semicolon, _) => Delimiter::Semicolon,
        (Delimiter::None, _) => Delimiter::Comma,
        (_, "csv") if !was_csv => Delimiter::Comma,
        (own, _) => own,
    }
}

//! Writes observations again with their gaps filled.

use std::collections::{HashMap, HashSet};
use std::io;
use std::path::Path;

use crate::app_error::{AppResult, InFile};
use crate::data::file::atomic;
use crate::data::input::observations::{Observations, Origin};
use crate::data::values::sheet::Sheet;
use crate::data::{Delimiter, SizeLimit, extension};
use crate::memory;

pub(crate) const FILLED_EXTENSIONS: &[&str] = &["csv", "tsv", "txt", "dat", "npz", "npy", "mat"];

impl Observations {
    /// `fill(cell, k)` gives the value of a gap, if it has one; k is its place in the list, if it is listed.
    /// A table stays the table that it
    /// was at `data`, and a long one gains a line for each cell that it lacked. Returns the number filled.
    pub fn write_filled(
        &self,
        [data, path]: [&Path; 2],
        limit: SizeLimit,
        fill: impl Fn([usize; 2], Option<usize>) -> Option<f64>,
    ) -> AppResult<usize> {
        let (list, extension) = (&self.list, extension(path));
        let size = list.shape.rows as f64 * list.shape.cols as f64;
        limit
            .check(size)
            .map_err(|cause| {
                format!("the whole {} matrix {cause}. `rankpath predict` takes a list of cells", list.shape)
            })
            .in_file(path)?;
        let observed: HashSet<[usize; 2]> = list.observed().map(|(_, cell, _)| cell).collect();
        let count = std::cell::Cell::new(0);
        let cell = |k: usize| list.cells[k].map(|index| index as usize);
        let listed_gaps: HashMap<[usize; 2], usize> =
            (0..list.cells.len()).filter(|&k| list.values[k].is_nan()).map(|k| (cell(k), k)).collect();
        let counted =
            |cell: [usize; 2], k: Option<usize>| fill(cell, k).inspect(|_| count.set(count.get() + 1));
        let gap = |cell: [usize; 2]| {
            if observed.contains(&cell) { None } else { counted(cell, listed_gaps.get(&cell).copied()) }
        };
        let all = (0..list.shape.len()).map(|k| [k / list.shape.cols, k % list.shape.cols]);
        match &self.origin {
            Origin::Table(table) if !["npz", "npy", "mat"].contains(&&*extension) => {
                let delimiter = match (table.layout.delimiter(), &*extension) {
                    (_, "tsv") => Delimiter::Tab,
                    (Delimiter::Semicolon, _) => Delimiter::Semicolon,
                    (Delimiter::None, _) => Delimiter::Comma,
                    (_, "csv")
                        if !data
                            .to_string_lossy()
                            .to_lowercase()
                            .trim_end_matches(".gz")
                            .ends_with(".csv") =>
                    {
                        Delimiter::Comma
                    }
                    (own, _) => own,
                };
                let own = |row: usize, column: usize| match self.is_long() {
                    true => list.values[row].is_nan().then(|| counted(cell(row), Some(row))).flatten(),
                    false => gap([row, column]),
                };
                let mut further =
                    all.filter(|cell| self.is_long() && !listed_gaps.contains_key(cell)).filter_map(|cell| {
                        let [rows, columns] = list.names.each_ref().map(Option::as_ref);
                        Some(([&*rows?[cell[0]], &*columns?[cell[1]]], gap(cell)?))
                    });
                atomic::write_with(path, |out| {
                    table.write_filled(out, delimiter, &own, &mut further).map_err(io::Error::other)
                })?;
            }
            _ => {
                let mut values = Vec::new();
                memory::reserve(&mut values, list.shape.len()).in_file(path)?;
                values.extend(all.map(|cell| gap(cell).unwrap_or(f64::NAN)));
                // A repeated cell gets the mean of its values.
                let mut cells: Vec<(usize, f64)> = list
                    .observed()
                    .map(|(_, [row, col], value)| (row * list.shape.cols + col, value))
                    .collect();
                cells.sort_by_key(|&(position, _)| position);
                for same in cells.chunk_by(|a, b| a.0 == b.0) {
                    values[same[0].0] = same.iter().map(|&(_, value)| value).sum::<f64>() / same.len() as f64;
                }
                Sheet { shape: list.shape, values, names: list.names.clone() }.write(path, "X")?;
            }
        }
        Ok(count.get())
    }
}

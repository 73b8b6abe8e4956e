//! The Matrix Market exchange format.

use crate::error::Cause;
use crate::text::quoted;

use crate::table::TextFile;
use crate::values::cell_list::{CellList, index_below, shape_from};
use crate::{ReadOptions, Shape};

/// The first word of the file, after its two percent signs, or one.
const BANNER: &str = "matrixmarket";

/// How a file stores its matrix, as its first line says.
#[derive(Clone, Copy)]
struct Storage {
    /// Whether the values come column by column, without their coordinates.
    is_array: bool,
    /// If only one triangle is stored, the sign that its mirror image has.
    mirror: Option<f64>,
}

impl Storage {
    /// Parses the first line, in lower case. Gives `None` if the file is of another format.
    fn parse(line: &str) -> Cause<Option<Self>> {
        let Some(banner) = line.trim_start().strip_prefix('%') else { return Ok(None) };
        let banner = banner.trim_start_matches('%');
        let words: Vec<&str> = banner.split_whitespace().collect();
        match words[..] {
            [BANNER, "matrix", _, "pattern", _] => {
                Err("is a Matrix Market pattern, which has no values".into())
            }
            [
                BANNER,
                "matrix",
                layout @ ("coordinate" | "array"),
                "real" | "double" | "integer" | "unsigned-integer",
                symmetry @ ("general" | "symmetric" | "skew-symmetric"),
            ] => {
                let mirror = match symmetry {
                    "general" => None,
                    "symmetric" => Some(1.0),
                    _ => Some(-1.0),
                };
                Ok(Some(Self { is_array: layout == "array", mirror }))
            }
            [BANNER, ..] => Err(format!(
                "line 1: only a matrix of real numbers is read, not {}",
                quoted(banner.trim()[BANNER.len()..].trim())
            )),
            _ => Ok(None),
        }
    }

    /// The row at which an array's column starts: on the diagonal or just below it, if the rest is a mirror image.
    fn first_row(self, col: usize) -> usize {
        self.mirror.map_or(0, |sign| col + usize::from(sign < 0.0))
    }

    /// The number of entries that the file declares, where `sizes` are the numbers on its line of sizes.
    fn entry_count(self, sizes: &[f64], shape: Shape) -> f64 {
        if !self.is_array {
            return sizes[2];
        }
        let mean_first_row = (self.first_row(0) + self.first_row(shape.cols - 1)) as f64 / 2.0;
        sizes[1] * (sizes[0] - mean_first_row)
    }
}

/// Reads a Matrix Market file, or gives `None` if the file is of another format.
pub(crate) fn read(text: &TextFile, options: &ReadOptions) -> Cause<Option<CellList>> {
    let mut lines = text.lines()?.filter(|line| !line.as_ref().is_ok_and(|line| line.text.trim().is_empty()));
    let banner = lines.next().transpose()?.map(|line| line.text.to_lowercase()).unwrap_or_default();
    let Some(storage) = Storage::parse(&banner)? else { return Ok(None) };
    let mut data_lines =
        lines.filter(|line| !line.as_ref().is_ok_and(|line| line.text.trim_start().starts_with('%')));

    let size_line = data_lines.next().transpose()?.ok_or("has no line with the size of the matrix")?;
    let line = size_line.number;
    let sizes = parse_numbers(&size_line.text, line, if storage.is_array { 2 } else { 3 })?;
    let shape = shape_from(&sizes[..2]).map_err(|cause| format!("line {line}: {cause}"))?;
    if storage.mirror.is_some() && shape.rows != shape.cols {
        return Err(format!("line {line}: a symmetric matrix must be square, not {shape}"));
    }
    let count = storage.entry_count(&sizes, shape);
    options.limit.check(2.0 * count)?;

    let entries = data_lines.map(|entry| entry.map(|line| (line.number, line.text)));
    read_entries(entries, storage, shape, count, options).map(Some)
}

/// Reads the `count` entries of a matrix, from the number and the text of each line.
fn read_entries(
    entries: impl Iterator<Item = Cause<(u64, String)>>,
    storage: Storage,
    shape: Shape,
    count: f64,
    options: &ReadOptions,
) -> Cause<CellList> {
    let mut array_cells = (0..shape.cols)
        .flat_map(|col| (storage.first_row(col)..shape.rows).map(move |row| [row as u32, col as u32]));
    let mut list = CellList { shape, cells: Vec::new(), values: Vec::new(), names: [None, None] };
    let mut found = 0.0;
    for entry in entries {
        let (line, text) = entry?;
        let numbers = parse_numbers(&text, line, if storage.is_array { 1 } else { 3 })?;
        found += 1.0;
        if found > count {
            return Err(format!(
                "line {line}: there are more than the {count} entries that the file declares"
            ));
        }
        let cell = if storage.is_array { array_cells.next() } else { cell_at(numbers[0], numbers[1], shape) };
        let [row, col] = cell
            .ok_or_else(|| format!("line {line}: the cell is not in the {shape} matrix, counting from 1"))?;
        let value = options.table.missing.to_gap(numbers[numbers.len() - 1]);
        list.cells.push([row, col]);
        list.values.push(value);
        if let Some(sign) = storage.mirror
            && row != col
        {
            list.cells.push([col, row]);
            list.values.push(sign * value);
        }
    }
    if found < count {
        return Err(format!("is truncated: it declares {count} entries, but has {found}"));
    }
    // A skew-symmetric array leaves out its diagonal, which is zero.
    if storage.is_array && storage.mirror == Some(-1.0) {
        list.cells.extend((0..shape.rows as u32).map(|i| [i, i]));
        list.values.resize(list.cells.len(), 0.0);
    }
    Ok(list)
}

/// Parses a line that must hold `count` numbers, none of them infinite.
fn parse_numbers(text: &str, line: u64, count: usize) -> Cause<Vec<f64>> {
    let number = |word: &str| word.parse::<f64>().ok().filter(|x| !x.is_infinite());
    let numbers: Option<Vec<f64>> = text.split_whitespace().map(number).collect();
    match numbers {
        Some(numbers) if numbers.len() == count => Ok(numbers),
        _ => Err(format!("line {line}: expected {count} finite numbers, not {}", quoted(text))),
    }
}

/// The cell, counting from 0, at coordinates that count from 1. Gives `None` if it is not in the matrix.
fn cell_at(row: f64, col: f64, shape: Shape) -> Option<[u32; 2]> {
    Some([index_below(row - 1.0, shape.rows)?, index_below(col - 1.0, shape.cols)?])
}

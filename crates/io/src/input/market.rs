//! The Matrix Market exchange format.

use crate::error::Cause;
use crate::text::quoted;

use crate::ReadOptions;
use crate::table::TextFile;
use crate::values::cell_list::{CellList, index_below, shape_from};

/// After its two percent signs, or one.
const BANNER: &str = "matrixmarket";

/// `None` if the file is of another format.
pub(crate) fn read(text: &TextFile, options: &ReadOptions) -> Cause<Option<CellList>> {
    let mut lines = text.lines()?.filter(|line| !line.as_ref().is_ok_and(|line| line.text.trim().is_empty()));
    let banner = lines.next().transpose()?.map(|line| line.text.to_lowercase()).unwrap_or_default();
    let Some(banner) = banner.trim_start().strip_prefix('%').map(|rest| rest.trim_start_matches('%')) else {
        return Ok(None);
    };
    let (is_array, mirror) = match banner.split_whitespace().collect::<Vec<_>>()[..] {
        [BANNER, "matrix", _, "pattern", _] => {
            return Err("is a Matrix Market pattern, which has no values".into());
        }
        [
            BANNER,
            "matrix",
            layout @ ("coordinate" | "array"),
            "real" | "double" | "integer" | "unsigned-integer",
            symmetry @ ("general" | "symmetric" | "skew-symmetric"),
        ] => (
            layout == "array",
            (symmetry != "general").then_some(if symmetry == "symmetric" { 1.0 } else { -1.0 }),
        ),
        [BANNER, ..] => {
            return Err(format!(
                "line 1: only a matrix of real numbers is read, not {}",
                quoted(banner.trim()[BANNER.len()..].trim())
            ));
        }
        _ => return Ok(None),
    };
    let mut rows =
        lines.filter(|line| !line.as_ref().is_ok_and(|line| line.text.trim_start().starts_with('%')));
    let mut next = |count: usize| -> Cause<Option<(u64, Vec<f64>)>> {
        let Some(line) = rows.next().transpose()? else { return Ok(None) };
        let numbers: Option<Vec<f64>> = line
            .text
            .split_whitespace()
            .map(|word| word.parse().ok().filter(|x: &f64| !x.is_infinite()))
            .collect();
        let numbers = numbers.filter(|numbers| numbers.len() == count);
        numbers.map(|numbers| Some((line.number, numbers))).ok_or_else(|| {
            format!("line {}: expected {count} finite numbers, not {}", line.number, quoted(&line.text))
        })
    };
    let (line, sizes) =
        next(if is_array { 2 } else { 3 })?.ok_or("has no line with the size of the matrix")?;
    let shape = shape_from(&sizes[..2]).map_err(|cause| format!("line {line}: {cause}"))?;
    if mirror.is_some() && shape.rows != shape.cols {
        return Err(format!("line {line}: a symmetric matrix must be square, not {shape}"));
    }
    // An array goes column by column, from the diagonal or just below it if the rest is a mirror image.
    let first_row = |col: usize| mirror.map_or(0, |sign| col + usize::from(sign < 0.0));
    let count = if is_array {
        sizes[1] * (sizes[0] - (first_row(0) + first_row(shape.cols - 1)) as f64 / 2.0)
    } else {
        sizes[2]
    };
    options.limit.check(2.0 * count)?;
    let mut in_order =
        (0..shape.cols).flat_map(|col| (first_row(col)..shape.rows).map(move |row| [row as u32, col as u32]));
    let (mut list, mut found) =
        (CellList { shape, cells: Vec::new(), values: Vec::new(), names: [None, None] }, 0.0);
    while let Some((line, numbers)) = next(if is_array { 1 } else { 3 })? {
        found += 1.0;
        let cell = match numbers[..] {
            _ if found > count => {
                return Err(format!(
                    "line {line}: there are more than the {count} entries that the file declares"
                ));
            }
            [row, col, _] => index_below(row - 1.0, shape.rows)
                .zip(index_below(col - 1.0, shape.cols))
                .map(<[u32; 2]>::from),
            _ => in_order.next(),
        };
        let [row, col] = cell
            .ok_or_else(|| format!("line {line}: the cell is not in the {shape} matrix, counting from 1"))?;
        let value = options.table.missing.to_gap(numbers[numbers.len() - 1]);
        for (cell, value) in [([row, col], value)]
            .into_iter()
            .chain(mirror.filter(|_| row != col).map(|sign| ([col, row], sign * value)))
        {
            list.cells.push(cell);
            list.values.push(value);
        }
    }
    if found < count {
        return Err(format!("is truncated: it declares {count} entries, but has {found}"));
    }
    if is_array && mirror == Some(-1.0) {
        list.cells.extend((0..shape.rows as u32).map(|i| [i, i]));
        list.values.resize(list.cells.len(), 0.0);
    }
    Ok(Some(list))
}

//! The offset of some samples, from the columns that were read for it.

use crate::error::Cause;
use crate::names::all_differ;
use crate::text::quoted;
use crate::{Column, Role, Sides, Values};

/// An offset for each value of y, row by row, or none. There are `count` responses; a column for each goes by their `names` if
/// it has them, and otherwise by position.
pub fn offsets_of(sides: &mut Sides, (count, names): (usize, Option<&[String]>)) -> Cause<Vec<f64>> {
    let mut columns = sides.take(&Role::OFFSET);
    columns.extend(sides.take(&Role::OFFSETS));
    if let Some(text) = columns.iter().find(|column| matches!(column.values, Values::Labels(_))) {
        return Err(format!("the offset {} holds text", quoted(&text.name)));
    }
    if ![0, 1, count].contains(&columns.len()) {
        let each =
            if count > 1 { format!(", or one for each of the {count} responses") } else { String::new() };
        return Err(format!("the offset has {} columns, but needs one{each}", columns.len()));
    }
    let place = |column: &Column| names?.iter().position(|name| *name == column.name);
    if columns.iter().all(|column| place(column).is_some()) && all_differ(columns.iter().map(place)) {
        columns.sort_by_key(place);
    }
    let columns: Vec<Vec<f64>> = columns.into_iter().map(Column::into_numbers).collect();
    let samples = columns.first().map_or(0, Vec::len);
    let mut offsets = Vec::with_capacity(samples * count);
    for sample in 0..samples {
        // A single column serves every response.
        offsets.extend(columns.iter().cycle().take(count).map(|column| column[sample]));
    }
    Ok(offsets)
}

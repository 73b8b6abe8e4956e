//! The offset and the covariates of some samples, as a model takes them.

use rankpath::app::error::Cause;
use rankpath::app::maths::dot;
use rankpath::app::text::quoted;

use crate::data::values::names::all_differ;
use crate::data::{Column, Covariates, Role, Sides, Values};

#[derive(Default)]
pub(crate) struct Known {
    /// One for each sample, or for each of its responses; or none.
    pub offset: Vec<f64>,
    /// A column for each coefficient.
    pub covariates: Vec<Vec<f64>>,
}

impl Known {
    /// Those among `sides`, for a model with these `covariates`. `responses` is as for [`offsets_of`].
    pub fn take(
        sides: &mut Sides,
        covariates: &Covariates,
        responses: (usize, Option<&[String]>),
    ) -> Cause<Self> {
        let columns = covariates.arrange(sides.take(&Role::COVARIATES))?;
        Ok(Self { offset: offsets_of(sides, responses)?, covariates: covariates.encode(columns)? })
    }

    /// zᵀγ for one sample.
    pub fn in_covariates(&self, sample: usize, slopes: &[f64]) -> f64 {
        dot(&self.covariates.iter().map(|column| column[sample]).collect::<Vec<_>>(), slopes)
    }

    pub fn offset(&self, value: usize) -> f64 {
        self.offset.get(value).copied().unwrap_or(0.0)
    }
}

/// An offset for each value of y, row by row, or none. There are `count` responses; a column for each goes by their `names` if
/// it has them, and otherwise by position.
pub(crate) fn offsets_of(sides: &mut Sides, (count, names): (usize, Option<&[String]>)) -> Cause<Vec<f64>> {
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
    let values = columns.first().map_or(0, Vec::len) * count;
    Ok((0..values).map(|k| columns[k % columns.len()][k / count]).collect())
}

//! The model of a completion.

use std::path::Path;

use super::{
    ADVICE, Fits, ModelSettings, SPELLED_FORMAT, STRUCTURED_FORMAT, WEIGHTED_FORMAT, read_slopes, write_model,
};
use crate::app_error::{AppResult, Cause};
use crate::data::array::npy::Value;
use crate::data::array::variables::Variables;
use crate::data::file::format::{self, Format};
use crate::data::values::names::as_whole;
use crate::data::values::sheet::{NAME_VARIABLES, named_axes};
use crate::data::{Array, SizeLimit};
use crate::{Baseline, Completion, LowRank};

/// For each row, a checksum of its observed cells in any order, which tells whether a row of new
/// data is one that the model was fitted on. An empty row has 0.
#[derive(Clone)]
pub(crate) struct RowPrints(pub Vec<f64>);

impl RowPrints {
    /// `cells` are each a row, a column and a value.
    pub fn new(rows: usize, cells: impl Iterator<Item = (usize, usize, f64)>) -> Self {
        let mut sums = vec![0_u32; rows];
        for (row, column, value) in cells {
            let mut crc = flate2::Crc::new();
            crc.update([column as u64, (value + 0.0).to_bits()].map(u64::to_le_bytes).as_flattened());
            sums[row] = sums[row].wrapping_add(crc.sum());
        }
        Self(sums.into_iter().map(f64::from).collect())
    }
}

pub(crate) struct CompletionModel {
    pub settings: ModelSettings,
    pub names: [Option<Vec<String>>; 2],
    pub prints: RowPrints,
    pub matrix: LowRank,
    pub baseline: Baseline,
    pub slopes: Vec<f64>,
    pub lambda: f64,
}

impl CompletionModel {
    pub fn write(
        path: &Path,
        fits: &Fits<Completion>,
        settings: &ModelSettings,
        names: &[Option<Vec<String>>; 2],
        prints: &RowPrints,
    ) -> AppResult<()> {
        let arrays = [
            ("U", &fits.array(|fit| Array::of_matrix(&fit.coefficients.u))),
            ("singular_values", &fits.array(|fit| Array::vector(&fit.coefficients.singular_values))),
            ("V", &fits.array(|fit| Array::of_matrix(&fit.coefficients.v))),
            ("intercept", &fits.array(|fit| Array::scalar(fit.intercept.constant))),
            ("row_effects", &fits.array(|fit| Array::vector(&fit.intercept.rows))),
            ("col_effects", &fits.array(|fit| Array::vector(&fit.intercept.columns))),
        ];
        let Baseline { rows, columns, column_scales, .. } = &fits.first().intercept;
        let (slopes, scales) =
            (fits.array(|fit| Array::vector(&fit.covariate_coefficients)), Array::vector(column_scales));
        let optional = [("covariate_coefficients", &slopes), ("col_scales", &scales)];
        let arrays: Vec<_> = arrays
            .into_iter()
            .chain(optional.into_iter().filter(|(_, own)| !own.values.is_empty()))
            .collect();
        let (sizes, prints) = ([rows.len(), columns.len()], Array::vector(&prints.0));
        let mut others = named_axes(NAME_VARIABLES, &sizes, names);
        others.push(("row_checksums", Value::Numbers(&prints)));
        let format = match settings.typical_weight {
            _ if names.iter().flatten().flatten().any(|name| as_whole(name).is_some()) => SPELLED_FORMAT,
            Some(_) => WEIGHTED_FORMAT,
            None => STRUCTURED_FORMAT,
        };
        write_model(path, (format, settings), fits, &arrays, others)
    }

    pub(super) fn read(mut variables: Variables, settings: ModelSettings, limit: SizeLimit) -> Cause<Self> {
        if let Some(weight) = settings.typical_weight.filter(|&weight| weight <= 0.0) {
            return Err(format!("settings: typical_weight is {weight}, but must be positive"));
        }
        settings.row_penalty().check().map_err(|error| format!("settings: {error}"))?;
        let (matrix, slopes) = (
            factors(&mut variables, "singular_values", limit)?,
            read_slopes(&mut variables, &settings, 1, limit)?,
        );
        let mut vector = |name: &str, count: usize| match variables.vector(name, ADVICE, limit)? {
            values if values.len() == count => Ok(values),
            values => Err(format!("{name} has {} values, not {count}", values.len())),
        };
        let (p, q) = (matrix.u.nrows(), matrix.v.nrows());
        let baseline = Baseline {
            constant: vector("intercept", 1)?[0],
            rows: vector("row_effects", p)?,
            columns: vector("col_effects", q)?,
            column_scales: if settings.standardize { vector("col_scales", q)? } else { Vec::new() },
        };
        let (lambda, prints) = (vector("lambda", 1)?[0], RowPrints(vector("row_checksums", p)?));
        let names = [
            variables.axis_names(NAME_VARIABLES[0], Some(p), limit)?,
            variables.axis_names(NAME_VARIABLES[1], Some(q), limit)?,
        ];
        Ok(Self { settings, names, prints, matrix, baseline, slopes, lambda })
    }
}

/// `U`, `V` and the vector `middle`, which may all be of rank 0.
fn factors(variables: &mut Variables, middle: &str, limit: SizeLimit) -> Cause<LowRank> {
    let mut read = |name: &str| {
        let stored = variables.read_unchecked(name, ADVICE, limit)?;
        let array = variables.as_array(name, stored)?;
        if array.values.iter().all(|value| value.is_finite()) {
            Ok(array)
        } else {
            Err(format!("{name} holds NaN or an infinity"))
        }
    };
    let (u, v) = (read("U")?.into_matrix("U")?, read("V")?.into_matrix("V")?);
    let singular_values = if middle.is_empty() { vec![1.0; u.ncols()] } else { read(middle)?.values };
    if [u.ncols(), v.ncols()] != [singular_values.len(); 2] {
        return Err(format!(
            "U and V have {} and {} columns, for {} singular values",
            u.ncols(),
            v.ncols(),
            singular_values.len()
        ));
    }
    Ok(LowRank { u, singular_values, v })
}

/// A B that a file holds as U·diag(d)·Vᵀ or as UVᵀ, if it does. They need not be orthonormal. The
/// file may name the rows and columns only as the data does.
pub(crate) fn read_factors(
    path: &Path,
    names: &[Option<Vec<String>>; 2],
    limit: SizeLimit,
) -> Cause<Option<LowRank>> {
    let (file, format @ (Format::Npz | Format::Mat { .. })) = format::open(path)? else { return Ok(None) };
    let mut variables = Variables::new(file, format)?;
    if variables.spelling("U").and(variables.spelling("V")).is_none() {
        return Ok(None);
    }
    for (variable, names) in NAME_VARIABLES.into_iter().zip(names) {
        if variables
            .axis_names(variable, None, limit)?
            .zip(names.as_ref())
            .is_some_and(|(own, names)| own != *names)
        {
            return Err(format!("its {variable} are not those of the data, or are in another order"));
        }
    }
    let middle = ["singular_values", "d", "s"].into_iter().find(|name| variables.spelling(name).is_some());
    factors(&mut variables, middle.unwrap_or_default(), limit).map(Some)
}

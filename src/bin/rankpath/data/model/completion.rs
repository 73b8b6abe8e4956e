//! The model of a completion.

use std::path::Path;

use rankpath::app::error::{AppResult, Cause};
use rankpath::app::maths;
use rankpath::{Baseline, Completion, ErrorModel, LowRank, Predictor, Problem, RowPenalty, TableColumn};

use super::{
    ADVICE, Fits, ModelSettings, SPELLED_FORMAT, STRUCTURED_FORMAT, WEIGHTED_FORMAT, read_slopes, write_model,
};
use crate::data::array::npy::Value;
use crate::data::array::variables::Variables;
use crate::data::file::format::{self, Format};
use crate::data::values::cell_list::index_below;
use crate::data::values::names::as_whole;
use crate::data::values::sheet::{NAME_VARIABLES, named_axes};
use crate::data::{Array, SizeLimit};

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
    /// These five are those that it predicts from, which differ from the fit's if its rows were fitted again.
    pub matrix: LowRank,
    pub baseline: Baseline,
    pub slopes: Vec<f64>,
    pub lambda: f64,
    pub penalty: RowPenalty,
    /// One for each column of the data. The matrix may have further indicators.
    pub columns: Vec<TableColumn>,
    pub errors: Option<ErrorModel>,
    /// The columns of each row's cells in training, if the model has kept them.
    pub observed: Option<Vec<Vec<usize>>>,
}

impl CompletionModel {
    pub fn write(
        path: &Path,
        fits: &Fits<Completion>,
        settings: &ModelSettings,
        names: &[Option<Vec<String>>; 2],
        problem: &Problem<Completion>,
    ) -> AppResult<()> {
        let fit = fits.first();
        let prints = RowPrints::new(fit.intercept.rows.len(), maths::all_cells(problem));
        let refitted = match settings.row_ridge {
            Some(ridge) => refitted_arrays(maths::refitted(problem, fit, ridge)?, problem),
            None => Vec::new(),
        };
        let observed = settings.errors.as_ref().map(|_| {
            let cells: Vec<f64> = maths::active_cells(problem).flatten().map(f64::from).collect();
            Array::new(&[cells.len() / 2, 2], cells)
        });
        let arrays = [
            ("U", &fits.array(|fit| Array::of_matrix(&fit.coefficients.u))),
            ("singular_values", &fits.array(|fit| Array::vector(&fit.coefficients.singular_values))),
            ("V", &fits.array(|fit| Array::of_matrix(&fit.coefficients.v))),
            ("intercept", &fits.array(|fit| Array::scalar(fit.intercept.constant))),
            ("row_effects", &fits.array(|fit| Array::vector(&fit.intercept.rows))),
            ("col_effects", &fits.array(|fit| Array::vector(&fit.intercept.columns))),
        ];
        let Baseline { rows, columns, column_scales, .. } = &fit.intercept;
        let (slopes, scales) =
            (fits.array(|fit| Array::vector(&fit.covariate_coefficients)), Array::vector(column_scales));
        let optional = [("covariate_coefficients", &slopes), ("col_scales", &scales)];
        let arrays: Vec<_> = arrays
            .into_iter()
            .chain(optional.into_iter().filter(|(_, own)| !own.values.is_empty()))
            .chain(refitted.iter().map(|(name, array)| (*name, array)))
            .collect();
        let (sizes, prints) = ([rows.len(), columns.len()], Array::vector(&prints.0));
        let mut others = named_axes(NAME_VARIABLES, &sizes, names);
        others.push(("row_checksums", Value::Numbers(&prints)));
        others.extend(observed.iter().map(|cells| ("observed_cells", Value::Integers(cells))));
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
        maths::check_penalty(settings.row_penalty()).map_err(|error| format!("settings: {error}"))?;
        let (matrix, slopes) = (
            factors(&mut variables, "singular_values", limit)?,
            read_slopes(&mut variables, &settings, 1, limit)?,
        );
        let mut vector = |name: &str, count: usize| match variables.vector(name, ADVICE, limit)? {
            values if values.len() == count => Ok(values),
            values => Err(format!("{name} has {} values, not {count}", values.len())),
        };
        let (p, q) = (matrix.u.nrows(), matrix.v.nrows());
        let baseline = maths::baseline(
            vector("intercept", 1)?[0],
            [vector("row_effects", p)?, vector("col_effects", q)?],
            if settings.standardize { vector("col_scales", q)? } else { Vec::new() },
        );
        let (lambda, prints) = (vector("lambda", 1)?[0], RowPrints(vector("row_checksums", p)?));
        let mut names = [
            variables.axis_names(NAME_VARIABLES[0], Some(p), limit)?,
            variables.axis_names(NAME_VARIABLES[1], Some(q), limit)?,
        ];
        let columns: Vec<TableColumn> = match settings.table_columns.len() {
            0 => (0..q).map(maths::column_of_numbers).collect(),
            count if count > q => {
                return Err(format!("settings: there are {count} columns, but V has only {q} rows"));
            }
            _ => settings.table_columns.iter().map(|own| own.checked(q)).collect::<Cause<_>>()?,
        };
        names[1].iter_mut().for_each(|names| names.truncate(columns.len()));
        let (penalty, errors) = (settings.row_penalty(), settings.errors.clone().map(ErrorModel::from));
        let observed = errors.as_ref().map(|_| observed_cells(&mut variables, [p, q], limit)).transpose()?;
        let model = Self {
            settings,
            names,
            prints,
            matrix,
            baseline,
            slopes,
            lambda,
            penalty,
            columns,
            errors,
            observed,
        };
        match model.settings.row_ridge {
            Some(ridge) => model.refitted(&mut variables, ridge, limit),
            None => Ok(model),
        }
    }

    fn refitted(mut self, variables: &mut Variables, ridge: f64, limit: SizeLimit) -> Cause<Self> {
        let shape = self.baseline.rows.len();
        let mut read = |name: &str| {
            variables.read_unchecked(name, ADVICE, limit).and_then(|own| variables.as_array(name, own))
        };
        let [u, variances, effects, effect_ridge] = REFITTED.map(&mut read);
        (self.matrix.u, self.matrix.singular_values) = (u?.into_matrix(REFITTED[0])?, variances?.values);
        (self.baseline.rows, self.lambda) = (effects?.values, ridge);
        self.penalty = RowPenalty::default();
        self.penalty.effect_ridge = *effect_ridge?.values.first().unwrap_or(&f64::NAN);
        let is_whole = maths::checked_shape(&self.matrix, &self.baseline).is_ok_and(|own| own.rows == shape);
        match is_whole && ridge > 0.0 && maths::check_penalty(self.penalty).is_ok() {
            true => Ok(self),
            false => Err("the arrays of its refitted rows do not fit the rest of the model".into()),
        }
    }
}

const REFITTED: [&str; 4] =
    ["refitted_U", "refitted_variances", "refitted_row_effects", "refitted_effect_ridge"];

fn refitted_arrays(own: Predictor, problem: &Problem<Completion>) -> Vec<(&'static str, Array)> {
    let arrays = [
        Array::of_matrix(&own.coefficients.u),
        Array::vector(&own.coefficients.singular_values),
        Array::vector(&own.baseline.rows),
        Array::scalar(own.row_penalty.effect_ridge * problem.typical_weight()),
    ];
    REFITTED.into_iter().zip(arrays).collect()
}

/// The columns of each row's cells.
fn observed_cells(variables: &mut Variables, [p, q]: [usize; 2], limit: SizeLimit) -> Cause<Vec<Vec<usize>>> {
    let mut rows = vec![Vec::new(); p];
    for cell in variables.array("observed_cells", ADVICE, limit)?.into_row_major().chunks_exact(2) {
        let (row, column) = index_below(cell[0], p)
            .zip(index_below(cell[1], q))
            .ok_or("observed_cells has a cell outside the matrix")?;
        rows[row as usize].push(column as usize);
    }
    Ok(rows)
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
    Ok(maths::low_rank(u, singular_values, v))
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

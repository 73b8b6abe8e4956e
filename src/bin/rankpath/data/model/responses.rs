//! The model of a multi-response regression.

use std::path::Path;

use rankpath::MultiResponse;
use rankpath::app::error::{AppResult, Cause};
use rankpath::app::maths::{Shape, add_combination, add_scaled};

use super::{ADVICE, Fits, ModelSettings, STRUCTURED_FORMAT, read_slopes, write_model};
use crate::data::array::variables::Variables;
use crate::data::values::sheet::{Sheet, named_axes};
use crate::data::{Array, Known, SizeLimit};

const NAME_VARIABLES: [&str; 2] = ["columns", "responses"];

pub(crate) struct ResponseModel {
    pub settings: ModelSettings,
    /// Of the predictors, and of the responses.
    pub names: [Option<Vec<String>>; 2],
    pub shape: Shape,
    coefficients: Vec<f64>,
    intercepts: Vec<f64>,
    /// Row-major, with a row for each covariate.
    slopes: Vec<f64>,
}

impl ResponseModel {
    pub fn write(
        path: &Path,
        fits: &Fits<MultiResponse>,
        settings: &ModelSettings,
        names: &[Option<Vec<String>>; 2],
    ) -> AppResult<()> {
        let (b, intercept) = (
            fits.array(|fit| Array::of_matrix(&fit.coefficients)),
            fits.array(|fit| Array::vector(&fit.intercept)),
        );
        let names = named_axes(NAME_VARIABLES, &b.shape[b.shape.len() - 2..], names);
        let slopes = fits.array(|fit| {
            let (slopes, q) = (fit.covariate_coefficients.clone(), fit.intercept.len());
            Array::new(&[slopes.len() / q, q], slopes)
        });
        let mut arrays = vec![("B", &b), ("intercept", &intercept)];
        arrays.extend((!slopes.values.is_empty()).then_some(("covariate_coefficients", &slopes)));
        write_model(path, (STRUCTURED_FORMAT, settings), fits, &arrays, names)
    }

    pub(super) fn read(mut variables: Variables, settings: ModelSettings, limit: SizeLimit) -> Cause<Self> {
        let (b, intercepts) =
            (variables.array("B", ADVICE, limit)?, variables.vector("intercept", ADVICE, limit)?);
        let shape = match b.shape[..] {
            [rows, cols] if cols == intercepts.len() => Shape { rows, cols },
            _ => return Err("B is not a matrix with a column for each intercept".into()),
        };
        let predictors = variables.axis_names(NAME_VARIABLES[0], Some(shape.rows), limit)?;
        let names = [predictors, variables.axis_names(NAME_VARIABLES[1], Some(shape.cols), limit)?];
        let slopes = read_slopes(&mut variables, &settings, shape.cols, limit)?;
        Ok(Self { settings, names, shape, coefficients: b.into_row_major(), intercepts, slopes })
    }

    /// The mean of each response for each row of `x`.
    pub fn predict(&self, x: Sheet, known: &Known) -> Cause<Sheet> {
        let (Shape { rows: p, cols: q }, loss) = (self.shape, self.settings.loss_function());
        if x.shape.cols != p {
            return Err(format!(
                "has {} predictors, but the model has {p}; --ignore leaves columns of a table out",
                x.shape.cols
            ));
        }
        let mut values = self.intercepts.repeat(x.shape.rows);
        for (i, (etas, row)) in values.chunks_mut(q).zip(x.values.chunks(p)).enumerate() {
            add_combination(etas, row, |j| &self.coefficients[j * q..][..q], None);
            for (column, slopes) in known.covariates.iter().zip(self.slopes.chunks(q)) {
                add_scaled(etas, column[i], slopes);
            }
            etas.iter_mut()
                .zip(i * q..)
                .for_each(|(eta, value)| *eta = loss.mean(*eta + known.offset(value)));
        }
        let [rows, _] = x.names;
        Ok(Sheet {
            shape: Shape { rows: x.shape.rows, cols: q },
            values,
            names: [rows, self.names[1].clone()],
        })
    }
}

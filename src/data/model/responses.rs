//! The model of a multi-response regression.

use std::path::Path;

use super::{ADVICE, Fits, ModelSettings, STRUCTURED_FORMAT, write_model};
use crate::MultiResponse;
use crate::app_error::{AppResult, Cause};
use crate::data::array::variables::Variables;
use crate::data::values::sheet::{Sheet, named_axes};
use crate::data::{Array, SizeLimit};
use crate::linalg::{Shape, add_combination};

const NAME_VARIABLES: [&str; 2] = ["columns", "responses"];

pub(crate) struct ResponseModel {
    pub settings: ModelSettings,
    /// Of the predictors, and of the responses.
    pub names: [Option<Vec<String>>; 2],
    shape: Shape,
    coefficients: Vec<f64>,
    intercepts: Vec<f64>,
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
        write_model(path, (STRUCTURED_FORMAT, settings), fits, &[("B", &b), ("intercept", &intercept)], names)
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
        Ok(Self { settings, names, shape, coefficients: b.into_row_major(), intercepts })
    }

    /// The mean of each response for each row of `x`.
    pub fn predict(&self, x: Sheet) -> Cause<Sheet> {
        let (Shape { rows: p, cols: q }, loss) = (self.shape, self.settings.loss().function());
        if x.shape.cols != p {
            return Err(format!(
                "has {} predictors, but the model has {p}; --ignore leaves columns of a table out",
                x.shape.cols
            ));
        }
        let mut values = self.intercepts.repeat(x.shape.rows);
        for (etas, row) in values.chunks_mut(q).zip(x.values.chunks(p)) {
            add_combination(etas, row, |j| &self.coefficients[j * q..][..q], None);
            etas.iter_mut().for_each(|eta| *eta = loss.mean(*eta));
        }
        let [rows, _] = x.names;
        Ok(Sheet {
            shape: Shape { rows: x.shape.rows, cols: q },
            values,
            names: [rows, self.names[1].clone()],
        })
    }
}

//! For each kind of problem: the method that solves it, and its fits in the caller's terms.

use std::fmt::Debug;

use faer::Mat;
use nalgebra::DMatrix;

use super::dense::Dense;
use super::factored::Factored;
use super::held_out_rows::predict_as_new;
use super::low_rank::{LowRank, decompose, require_finite, to_matrix, view};
use super::method::Method;
use crate::error::{Error, Result};
use crate::linalg::{self, Shape, ThinSvd, product, scaled_columns};
use crate::problem::{Design, Factors, Form, HeldOut, Primal};
use crate::{Baseline, Completion, MultiResponse, Problem, Regression};

/// A kind of [`Problem`]: [`Regression`], [`Completion`] or [`MultiResponse`]. The trait is sealed.
pub trait Kind: Solvable<Self::Coefficients, Self::Intercept> {
    /// The type of B, as a [`Fit`](crate::Fit) holds it.
    type Coefficients: Debug + Clone + PartialEq + Send + Sync;
    /// The type of the unpenalised constants of η.
    type Intercept: Debug + Clone + PartialEq + Send + Sync;
}

/// The private side of a [`Kind`]: its method, and the conversions between the solver's terms and the caller's.
pub(crate) trait Solvable<Coefficients, Intercept>: Form {
    type Method: Method<Self>;

    /// The B of a primal point, in the caller's form and units.
    fn coefficients(problem: &Problem<Self>, primal: &Primal<Self::Matrix>) -> Coefficients;

    /// The intercept, and the coefficients of any covariates.
    fn unpenalised(problem: &Problem<Self>, primal: &Primal<Self::Matrix>) -> (Intercept, Vec<f64>);

    /// A caller's B as the design holds it, and its non-zero singular values.
    fn take(problem: &Problem<Self>, coefficients: &Coefficients) -> Result<(Self::Matrix, Vec<f64>)>;

    /// Improves on a fold's predictions where it holds out a whole row or column.
    fn predict_as_new(
        _: &HeldOut<Self>,
        _: &Primal<Self::Matrix>,
        _lambda: f64,
        _etas: &mut [f64],
    ) -> Result<()> {
        Ok(())
    }
}

impl Kind for Regression {
    type Coefficients = DMatrix<f64>;
    type Intercept = f64;
}

impl Solvable<DMatrix<f64>, f64> for Regression {
    type Method = Dense;

    fn coefficients(problem: &Problem, primal: &Primal) -> DMatrix<f64> {
        let shape = problem.design.shape();
        let matrix = DMatrix::from_row_slice(shape.rows, shape.cols, &primal.coefficients);
        problem.definition.in_given_units(matrix)
    }

    fn unpenalised(problem: &Problem, primal: &Primal) -> (f64, Vec<f64>) {
        problem.intercept_and_slopes(primal)
    }

    fn take(problem: &Problem, coefficients: &DMatrix<f64>) -> Result<(Vec<f64>, Vec<f64>)> {
        let shape = problem.design.shape();
        require_shape(shape, coefficients.shape())?;
        require_finite(coefficients)?;
        let matrix = problem.definition.in_standardized_units(coefficients).transpose().as_slice().to_vec();
        let mut singular_values = linalg::singular_values(shape, &matrix)?;
        singular_values.truncate(linalg::rank(shape, &matrix)?);
        Ok((matrix, singular_values))
    }
}

impl Kind for Completion {
    type Coefficients = LowRank;
    type Intercept = Baseline;
}

impl Solvable<LowRank, Baseline> for Completion {
    type Method = Factored;

    fn coefficients(problem: &Problem<Self>, primal: &Primal<Factors>) -> LowRank {
        let places = &problem.design.map.places;
        let sizes = primal.coefficients.sizes();
        let mut order: Vec<usize> = (0..sizes.len()).collect();
        order.sort_by(|&j, &k| sizes[k].total_cmp(&sizes[j]));
        let sides = places.turned(primal.coefficients.both());
        let scaling = &problem.definition.data.scaling;
        // A row or a column with no cells has no place in the factors, and gets zeros.
        let [u, v] = [0, 1].map(|axis| {
            let norms: Vec<f64> = sides[axis].col_iter().map(|column| column.norm_l2()).collect();
            DMatrix::from_fn(places.of[axis].len(), order.len(), |i, k| {
                places.of[axis][i].map_or(0.0, |place| {
                    sides[axis][(place as usize, order[k])] / norms[order[k]] * scaling.unit(axis, i)
                })
            })
        });
        LowRank { u, singular_values: primal.singular_values.clone(), v }
    }

    fn unpenalised(problem: &Problem<Self>, primal: &Primal<Factors>) -> (Baseline, Vec<f64>) {
        problem.baseline(primal)
    }

    fn predict_as_new(
        held_out: &HeldOut<Self>,
        primal: &Primal<Factors>,
        lambda: f64,
        etas: &mut [f64],
    ) -> Result<()> {
        let matrix = || Self::coefficients(held_out.problem, primal);
        predict_as_new(held_out, primal, matrix, lambda, etas)
    }

    fn take(
        problem: &Problem<Self>,
        LowRank { u, singular_values, v }: &LowRank,
    ) -> Result<(Factors, Vec<f64>)> {
        require_shape(problem.design.shape(), (u.nrows(), v.nrows()))?;
        let scaling = &problem.definition.data.scaling;
        // A column that never varies has no part in B.
        let penalised = |axis: usize, side: &DMatrix<f64>| {
            side.map_with_location(|i, _, x| {
                let unit = scaling.unit(axis, i);
                if unit > 0.0 { x / unit } else { 0.0 }
            })
        };
        let ThinSvd { u, values, v } = decompose(&penalised(0, u), singular_values, &penalised(1, v))?;
        let places = &problem.design.map.places;
        // A factor is U√s or V√s, with only the rows that have cells.
        let occupied = |side: Mat<f64>, places: &[Option<u32>]| {
            let rows: Vec<usize> = (0..places.len()).filter(|&i| places[i].is_some()).collect();
            Mat::from_fn(rows.len(), values.len(), |i, k| side[(rows[i], k)] * values[k].sqrt())
        };
        let [long, short] = places.turned([occupied(u, &places.of[0]), occupied(v, &places.of[1])]);
        Ok((Factors::new(long.as_ref(), short.as_ref()), values))
    }
}

impl Kind for MultiResponse {
    type Coefficients = DMatrix<f64>;
    /// There is one intercept for each response.
    type Intercept = Vec<f64>;
}

impl Solvable<DMatrix<f64>, Vec<f64>> for MultiResponse {
    type Method = Factored;

    fn coefficients(problem: &Problem<Self>, primal: &Primal<Factors>) -> DMatrix<f64> {
        let [left, right] = problem.coefficient_factors(&primal.coefficients);
        problem.definition.in_given_units(to_matrix(product(left.as_ref(), right.transpose()).as_ref()))
    }

    fn unpenalised(problem: &Problem<Self>, primal: &Primal<Factors>) -> (Vec<f64>, Vec<f64>) {
        problem.intercepts_and_slopes(primal)
    }

    fn take(problem: &Problem<Self>, coefficients: &DMatrix<f64>) -> Result<(Factors, Vec<f64>)> {
        let shape = problem.design.shape();
        require_shape(shape, coefficients.shape())?;
        require_finite(coefficients)?;
        let ThinSvd { u, mut values, v } =
            ThinSvd::new(view(&problem.definition.in_standardized_units(coefficients)))?;
        let threshold = values[0] * shape.long() as f64 * f64::EPSILON;
        values.retain(|&value| value > threshold);
        let [u, v] = [u, v].map(|side| scaled_columns(side.subcols(0, values.len()), |k| values[k].sqrt()));
        let in_frame = product(problem.design.map.frame.directions.transpose(), u.as_ref());
        let [long, short] = problem.design.map.turned([in_frame, v]);
        Ok((Factors::new(long.as_ref(), short.as_ref()), values))
    }
}

fn require_shape(shape: Shape, (rows, cols): (usize, usize)) -> Result<()> {
    if (rows, cols) != (shape.rows, shape.cols) {
        return Err(Error::Shape(format!("B is {rows} × {cols}, but the data is {shape}")));
    }
    Ok(())
}

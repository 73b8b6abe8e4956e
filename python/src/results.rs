//! The library's results as dictionaries of numbers and arrays.

use numpy::ndarray::Array2;
use numpy::{IntoPyArray, PyArray2, ToPyArray};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use rankpath::{
    Baseline, Completion, CvPoint, DMatrix, Error, Fit, Interval, Kind, LowRank, MultiResponse, Regression,
};

use crate::export::{Dict, array, dict};
use crate::warnings;

/// How a kind of problem's B and intercept look in Python.
pub trait Exported: Kind + 'static {
    /// B, and the intercept.
    fn export<'py>(py: Python<'py>, fit: &Fit<Self>) -> PyResult<[Bound<'py, PyAny>; 2]>;

    fn export_slopes<'py>(py: Python<'py>, fit: &Fit<Self>) -> Bound<'py, PyAny> {
        fit.covariate_coefficients.to_pyarray(py).into_any()
    }

    fn column_scales(_: &Fit<Self>) -> &[f64] {
        &[]
    }

    /// The B that Python's arrays stand for. `right` is a second factor, which only a completion has.
    fn import(left: DMatrix<f64>, right: DMatrix<f64>) -> Result<Self::Coefficients, Error>;
}

impl Exported for Regression {
    fn export<'py>(py: Python<'py>, fit: &Fit) -> PyResult<[Bound<'py, PyAny>; 2]> {
        Ok([array(py, &fit.coefficients).into_any(), fit.intercept.into_bound_py_any(py)?])
    }

    fn import(matrix: DMatrix<f64>, _: DMatrix<f64>) -> Result<DMatrix<f64>, Error> {
        Ok(matrix)
    }
}

/// B is transposed, since scikit-learn has a row for each response.
impl Exported for MultiResponse {
    fn export<'py>(py: Python<'py>, fit: &Fit<Self>) -> PyResult<[Bound<'py, PyAny>; 2]> {
        Ok([array(py, &fit.coefficients.transpose()).into_any(), fit.intercept.to_pyarray(py).into_any()])
    }

    fn export_slopes<'py>(py: Python<'py>, fit: &Fit<Self>) -> Bound<'py, PyAny> {
        let slopes = &fit.covariate_coefficients;
        let q = fit.intercept.len();
        array(py, &DMatrix::from_column_slice(q, slopes.len() / q, slopes)).into_any()
    }

    fn import(matrix: DMatrix<f64>, _: DMatrix<f64>) -> Result<DMatrix<f64>, Error> {
        Ok(matrix.transpose())
    }
}

/// B goes out as (U, s, V), and comes in as two factors. The intercept has the effects with it.
impl Exported for Completion {
    fn export<'py>(py: Python<'py>, fit: &Fit<Self>) -> PyResult<[Bound<'py, PyAny>; 2]> {
        let LowRank { u, singular_values, v, .. } = &fit.coefficients;
        let Baseline { constant, rows, columns, .. } = &fit.intercept;
        Ok([
            (array(py, u), singular_values.to_pyarray(py), array(py, v)).into_bound_py_any(py)?,
            (constant, rows.to_pyarray(py), columns.to_pyarray(py)).into_bound_py_any(py)?,
        ])
    }

    fn column_scales(fit: &Fit<Self>) -> &[f64] {
        &fit.intercept.column_scales
    }

    fn import(left: DMatrix<f64>, right: DMatrix<f64>) -> Result<LowRank, Error> {
        LowRank::from_factors(&left, &right)
    }
}

pub fn fit<'py, K: Exported>(py: Python<'py>, fit: &Fit<K>) -> PyResult<Dict<'py>> {
    let [coefficients, intercept] = K::export(py, fit)?;
    Ok(dict!(py;
        "lambda" => fit.lambda,
        "relaxed_from" => fit.relaxed_from,
        "coef" => coefficients,
        "intercept" => intercept,
        "covariate_coef" => K::export_slopes(py, fit),
        "column_scales" => K::column_scales(fit).to_pyarray(py),
        "singular_values" => fit.singular_values.to_pyarray(py),
        "rank" => fit.rank,
        "rank_bound" => fit.rank_bound,
        "objective" => fit.objective,
        "gap" => fit.gap,
        "failure_probability" => fit.failure_probability,
        "iterations" => fit.iterations,
        "converged" => fit.converged(),
        "warnings" => warnings::export(py, &fit.warnings)?,
    ))
}

pub fn point<'py>(py: Python<'py>, point: &CvPoint) -> PyResult<Dict<'py>> {
    Ok(dict!(py;
        "lambda" => point.lambda,
        "relaxed" => point.relaxed_from.is_some(),
        "rank" => point.rank.map_or(-1, |rank| rank as i64),
        "score" => point.score,
        "standard_error" => point.standard_error,
        "converged" => point.converged,
    ))
}

/// A row for each rank, with NaN where the rule gives no λ.
pub fn rule<'py>(py: Python<'py>, intervals: &[Option<Interval>]) -> Bound<'py, PyArray2<f64>> {
    let end = |(rank, end): (usize, usize)| {
        intervals[rank].map_or(f64::NAN, |interval| [interval.low, interval.high][end])
    };
    Array2::from_shape_fn((intervals.len(), 2), end).into_pyarray(py)
}

//! For each kind of problem: the method that solves it, and its fits in the caller's terms.

use std::fmt::Debug;

use nalgebra::DMatrix;

use super::dense::Dense;
use super::method::Method;
use crate::error::{Error, Result};
use crate::linalg::{self, Shape};
use crate::problem::{Design, Form, Primal};
use crate::{Problem, Regression};

/// A kind of [`Problem`]. The trait is sealed.
pub trait Kind: Solvable<Self::Coefficients, Self::Intercept> {
    /// B, as a [`Fit`](crate::Fit) holds it.
    type Coefficients: Debug + Clone + PartialEq + Send + Sync;
    /// The unpenalised constants of η.
    type Intercept: Debug + Clone + PartialEq + Send + Sync;
}

pub(crate) trait Solvable<Coefficients, Intercept>: Form {
    type Method: Method<Self>;

    fn coefficients(problem: &Problem<Self>, primal: &Primal<Self::Matrix>) -> Coefficients;

    /// The intercept, and the coefficients of any covariates.
    fn unpenalised(problem: &Problem<Self>, primal: &Primal<Self::Matrix>) -> (Intercept, Vec<f64>);

    /// A caller's B as the design holds it, and its non-zero singular values.
    fn take(problem: &Problem<Self>, coefficients: &Coefficients) -> Result<(Self::Matrix, Vec<f64>)>;
}

impl Kind for Regression {
    type Coefficients = DMatrix<f64>;
    type Intercept = f64;
}

impl Solvable<DMatrix<f64>, f64> for Regression {
    type Method = Dense;

    fn coefficients(problem: &Problem, primal: &Primal) -> DMatrix<f64> {
        let shape = problem.design.shape();
        DMatrix::from_row_slice(shape.rows, shape.cols, &primal.coefficients)
    }

    fn unpenalised(problem: &Problem, primal: &Primal) -> (f64, Vec<f64>) {
        problem.unpenalised_coefficients(primal)
    }

    fn take(problem: &Problem, coefficients: &DMatrix<f64>) -> Result<(Vec<f64>, Vec<f64>)> {
        let shape = problem.design.shape();
        check_given(shape, coefficients.shape(), coefficients)?;
        let matrix = coefficients.transpose().as_slice().to_vec();
        let mut singular_values = linalg::singular_values(shape, &matrix)?;
        singular_values.truncate(linalg::rank(shape, &matrix)?);
        Ok((matrix, singular_values))
    }
}

fn check_given<'a>(
    shape: Shape,
    (rows, cols): (usize, usize),
    entries: impl IntoIterator<Item = &'a f64>,
) -> Result<()> {
    if (rows, cols) != (shape.rows, shape.cols) {
        return Err(Error::Shape(format!("B is {rows} × {cols}, but the data is {shape}")));
    }
    match entries.into_iter().find(|value| !value.is_finite()) {
        Some(&value) => Err(Error::Parameter { name: "every entry of B", value, expected: "finite" }),
        None => Ok(()),
    }
}

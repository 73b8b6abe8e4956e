//! The intercept and the covariates, as an orthonormal basis.
//!
//! Covariates are centred if there is an intercept, so neither their size nor their offset matters.
//! A column that is left after much cancellation is worked out again in twice the precision, so that Q spans
//! what the covariates do however nearly collinear they are.

use super::basis::{Basis, Coefficients, Minimum, Stated, Term, exact_length};
use crate::linalg::{Gram, add_scaled, dot, median, norm_squared, precise_dot, rescale};

/// A column is collinear with those before it if what they leave is within this many roundings.
const COLLINEAR: f64 = 16.0;
/// A column is worked out again if it is this many times smaller than the terms that make it.
const CANCELLATION: f64 = 32.0;
/// This share of its trace is added to the Hessian's diagonal, for where terms are linear.
const RIDGE: f64 = 1e-14;

/// An orthonormal basis of the intercept and the covariates.
#[derive(Clone)]
pub(crate) struct Columns {
    /// The number of terms.
    n: usize,
    columns: Vec<Vec<f64>>,
    /// Each column as a combination of the intercept, at index 0, and the centred covariates.
    recipes: Vec<Vec<f64>>,
    /// What centring took from each covariate.
    centres: Vec<f64>,
    redundant: Vec<usize>,
    span_error: f64,
}

/// The intercept and the covariates as they were given.
struct Given<'a> {
    /// Each √wᵢ.
    roots: Vec<f64>,
    covariates: &'a [Vec<f64>],
    centres: Vec<f64>,
    /// The norm of each weighted column before centring, with the intercept's at index 0.
    sizes: Vec<f64>,
    /// The norm of each weighted column after centring, with the intercept's at index 0.
    centred_sizes: Vec<f64>,
    /// What rounding took from each value of the covariates; none if they are exact.
    rests: &'a [Vec<f64>],
}

impl<'a> Given<'a> {
    fn new(weights: &[f64], has_intercept: bool, covariates: &'a [Vec<f64>]) -> Self {
        let centre = |column: &Vec<f64>| if has_intercept { median(column.iter().copied()) } else { 0.0 };
        let roots: Vec<f64> = weights.iter().map(|weight| weight.sqrt()).collect();
        let centres: Vec<f64> = covariates.iter().map(centre).collect();
        let intercept_size = norm_squared(&roots).sqrt();
        let mut sizes = vec![intercept_size];
        let mut centred_sizes = vec![intercept_size];
        for (column, &centre) in covariates.iter().zip(&centres) {
            sizes.push(norm_squared(&weighted(column, 0.0, &roots)).sqrt());
            centred_sizes.push(norm_squared(&weighted(column, centre, &roots)).sqrt());
        }
        Self { roots, covariates, centres, sizes, centred_sizes, rests: &[] }
    }

    /// The column that a recipe stands for, to ε times its size and ε² times that of its terms.
    fn precise_column(&self, recipe: &[f64]) -> Vec<f64> {
        let entry = |(i, root): (usize, &f64)| {
            let parts = recipe[1..].iter().zip(self.covariates).zip(&self.centres);
            let terms = parts.flat_map(|((&share, column), &centre)| [(share, column[i]), (-share, centre)]);
            let rests = recipe[1..].iter().zip(self.rests).map(|(&share, rest)| (share, rest[i]));
            root * precise_dot(terms.chain(rests).chain([(recipe[0], 1.0)]))
        };
        self.roots.iter().enumerate().map(entry).collect()
    }
}

/// Σ |directionᵢ|·sizesᵢ
fn size_along(direction: &[f64], sizes: &[f64]) -> f64 {
    direction.iter().zip(sizes).map(|(d, size)| d.abs() * size).sum()
}

/// A column less its centre, with each entry multiplied by its √wᵢ.
fn weighted(column: &[f64], centre: f64, roots: &[f64]) -> Vec<f64> {
    column.iter().zip(roots).map(|(z, root)| (z - centre) * root).collect()
}

/// The vector of this length with 1 at `index`, and 0 elsewhere.
fn unit_vector(length: usize, index: usize) -> Vec<f64> {
    (0..length).map(|i| if i == index { 1.0 } else { 0.0 }).collect()
}

impl Columns {
    /// The basis of what the effects leave of some covariates. Each remainder comes with what rounding took from it, in
    /// `rests`, and the norm of the terms that made it, in `sizes`.
    pub(super) fn of_remainders(
        weights: &[f64],
        remainders: &[Vec<f64>],
        rests: &[Vec<f64>],
        sizes: &[f64],
    ) -> Self {
        let mut given = Given { rests, ..Given::new(weights, false, remainders) };
        given.sizes[1..].copy_from_slice(sizes);
        Self::of_given(&given, false)
    }

    fn of_given(given: &Given, has_intercept: bool) -> Self {
        let mut basis = Self {
            n: given.roots.len(),
            columns: Vec::new(),
            recipes: Vec::new(),
            centres: given.centres.clone(),
            redundant: Vec::new(),
            span_error: 0.0,
        };
        if has_intercept {
            basis.extend(given.roots.clone(), 0, given);
        }
        for (j, column) in given.covariates.iter().enumerate() {
            if !basis.extend(weighted(column, given.centres[j], &given.roots), j + 1, given) {
                basis.redundant.push(j);
            }
        }
        basis
    }

    /// Adds what is new in column `index` of those given, unless that is no more than its rounding error. Returns whether
    /// it was added.
    fn extend(&mut self, mut column: Vec<f64>, index: usize, given: &Given) -> bool {
        let mut recipe = unit_vector(1 + self.centres.len(), index);
        let mut norm = self.orthogonalise(&mut column, &mut recipe);
        let terms = size_along(&recipe, &given.sizes);
        let centred_terms = size_along(&recipe, &given.centred_sizes);
        if norm <= COLLINEAR * f64::EPSILON * terms {
            return false;
        }
        let mut error = f64::EPSILON * centred_terms;
        if centred_terms > CANCELLATION * norm {
            column = given.precise_column(&recipe);
            // The bound of Ogita, Rump and Oishi for a sum of this many products.
            let in_sum = (2.0 * recipe.len() as f64 * f64::EPSILON).powi(2) * 2.0 * terms;
            error = 2.0 * f64::EPSILON * norm_squared(&column).sqrt() + in_sum;
            norm = self.orthogonalise(&mut column, &mut recipe);
        }
        // The intercept's column is exact by definition.
        if index > 0 {
            self.span_error += error / norm;
        }
        rescale(&mut column, norm.recip());
        rescale(&mut recipe, norm.recip());
        self.columns.push(column);
        self.recipes.push(recipe);
        true
    }

    /// Takes the known columns out of `column` by Gram and Schmidt's method, twice. Returns the norm of what is left.
    fn orthogonalise(&self, column: &mut [f64], recipe: &mut [f64]) -> f64 {
        for _ in 0..2 {
            for (known, known_recipe) in self.columns.iter().zip(&self.recipes) {
                let part = dot(known, column);
                add_scaled(column, -part, known);
                add_scaled(recipe, -part, known_recipe);
            }
        }
        norm_squared(column).sqrt()
    }

    /// This basis for `n` rotated samples, of which the first few are the columns themselves. Coordinates keep their meaning.
    pub fn rotated(&self, n: usize) -> Self {
        let columns = (0..self.len()).map(|j| unit_vector(n, j)).collect();
        Self { n, columns, ..self.clone() }
    }

    pub fn columns(&self) -> &[Vec<f64>] {
        &self.columns
    }

    /// Σ weightsᵢ·qᵢqᵢᵀ over the rows of Q, and its trace.
    fn weighted_gram(&self, weights: &[f64]) -> (Gram, f64) {
        let m = self.len();
        let mut lower = vec![0.0; m * m];
        for (j, column) in self.columns.iter().enumerate() {
            let weighted: Vec<f64> = column.iter().zip(weights).map(|(q, weight)| q * weight).collect();
            for (k, other) in self.columns.iter().enumerate().skip(j) {
                lower[j * m + k] = dot(&weighted, other);
            }
        }
        let trace = lower.iter().step_by(m + 1).sum();
        (Gram::from_lower(m, lower), trace)
    }

    /// Solves Newton's system for these `slopes`, or gives `None` if the Hessian cannot be factored.
    fn newton_direction(&self, curvatures: &[f64], slopes: Vec<f64>) -> Option<Vec<f64>> {
        let (hessian, trace) = self.weighted_gram(curvatures);
        let shift = if trace > 0.0 { RIDGE * trace } else { 1.0 };
        let mut direction = slopes;
        hessian.factor_shifted(shift)?.solve(&mut direction);
        Some(direction)
    }
}

impl Basis for Columns {
    fn new(Stated { weights, has_intercept, covariates, .. }: Stated) -> Self {
        Self::of_given(&Given::new(weights, has_intercept, &covariates), has_intercept)
    }

    fn coefficients(&self, coordinates: &[f64], unit: f64) -> Coefficients {
        let mut all = vec![0.0; 1 + self.centres.len()];
        for (recipe, &a) in self.recipes.iter().zip(coordinates) {
            add_scaled(&mut all, unit * a, recipe);
        }
        Coefficients { constant: all[0], slopes: all.split_off(1), ..Coefficients::default() }
    }

    fn centres(&self) -> &[f64] {
        &self.centres
    }

    fn redundant(&self) -> &[usize] {
        &self.redundant
    }

    fn len(&self) -> usize {
        self.columns.len()
    }

    fn apply(&self, coordinates: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; self.n];
        for (column, &a) in self.columns.iter().zip(coordinates) {
            add_scaled(&mut values, a, column);
        }
        values
    }

    fn diagonal(&self, curvatures: &[f64]) -> Vec<f64> {
        self.columns
            .iter()
            .map(|column| column.iter().zip(curvatures).map(|(q, c)| q * q * c).sum())
            .collect()
    }

    fn adjoint(&self, theta: &[f64]) -> Vec<f64> {
        self.columns.iter().map(|column| dot(column, theta)).collect()
    }

    fn absolute_adjoint(&self, sizes: &[f64]) -> Vec<f64> {
        self.columns.iter().map(|column| size_along(column, sizes)).collect()
    }

    fn span_error(&self) -> f64 {
        self.span_error
    }

    fn columns_per_row(&self) -> usize {
        self.len()
    }

    /// Uses Newton's method with an exact line search. Its test is over all the terms at once, so the rounding of a single
    /// term does not matter.
    fn minimise(&self, start: Vec<f64>, _: f64, term: impl Term) -> Minimum {
        let mut fitted = start;
        let mut coordinates = vec![0.0; self.len()];
        let mut steps_left = 150 + 50 * self.len();
        let mut slack: f64 = 2.0 * f64::EPSILON;
        loop {
            let (pulls, curvatures): (Vec<f64>, Vec<f64>) =
                fitted.iter().enumerate().map(|(i, &x)| term(i, x)).unzip();
            let noise: Vec<f64> =
                (0..fitted.len()).map(|i| pulls[i].abs() + curvatures[i] * fitted[i].abs()).collect();
            let slopes = self.adjoint(&pulls);
            let is_found = slopes
                .iter()
                .zip(self.absolute_adjoint(&noise))
                .all(|(slope, size)| slope.is_finite() && slope.abs() <= slack * size);
            if is_found || steps_left == 0 {
                return Minimum { coordinates, pulls, is_found };
            }
            let Some(direction) = self.newton_direction(&curvatures, slopes) else {
                return Minimum { coordinates, pulls, is_found: false };
            };
            let change = self.apply(&direction);
            let first_rate = dot(&change, &pulls);
            let rounding = f64::EPSILON * size_along(&change, &noise);
            let length = exact_length(&fitted, &change, first_rate, rounding, &term);
            add_scaled(&mut fitted, length, &change);
            add_scaled(&mut coordinates, length, &direction);
            steps_left -= 1;
            // Steps that are all rounding error cannot meet the strictest test.
            if first_rate <= 8.0 * rounding {
                slack = (4.0 * slack).min(1e-12);
            }
        }
    }

    fn is_held_by(&self, holds: &[f64]) -> bool {
        let (gram, _) = self.weighted_gram(holds);
        gram.factor_shifted(-1e-13).is_some()
    }
}

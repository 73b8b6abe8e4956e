//! The intercept and the covariates, as an orthonormal basis.
//!
//! Covariates are centred if there is an intercept, so neither their size nor their offset matters.

use super::{Basis, Minimum, Term, exact_length};
use crate::linalg::{Gram, add_scaled, dot, norm_squared, rescale};

/// A column is collinear with those before it if what they leave is within this many roundings.
const COLLINEAR: f64 = 16.0;
/// Added to the Hessian, relative to its trace, where terms are linear.
const RIDGE: f64 = 1e-14;

#[derive(Clone)]
pub(crate) struct Columns {
    n: usize,
    columns: Vec<Vec<f64>>,
    /// Each column as a combination of the intercept, at index 0, and the centred covariates.
    recipes: Vec<Vec<f64>>,
    /// What centring took from each covariate.
    centres: Vec<f64>,
    /// The covariates that add nothing to those before them, and whose coefficients are 0.
    pub redundant: Vec<usize>,
}

impl Columns {
    pub fn new(weights: &[f64], has_intercept: bool, covariates: &[Vec<f64>]) -> Self {
        let roots: Vec<f64> = weights.iter().map(|weight| weight.sqrt()).collect();
        let centre = |column: &Vec<f64>| {
            if has_intercept { crate::linalg::median(column.iter().copied()) } else { 0.0 }
        };
        let centres: Vec<f64> = covariates.iter().map(centre).collect();
        let mut basis =
            Self { n: roots.len(), columns: Vec::new(), recipes: Vec::new(), centres, redundant: Vec::new() };
        let weighted = |column: &[f64], centre: f64| -> Vec<f64> {
            column.iter().zip(&roots).map(|(z, root)| (z - centre) * root).collect()
        };
        let sizes = covariates.iter().map(|column| norm_squared(&weighted(column, 0.0)).sqrt());
        let sizes: Vec<f64> = std::iter::once(norm_squared(&roots).sqrt()).chain(sizes).collect();
        if has_intercept {
            basis.extend(roots.clone(), 0, &sizes);
        }
        for (j, column) in covariates.iter().enumerate() {
            if !basis.extend(weighted(column, basis.centres[j]), j + 1, &sizes) {
                basis.redundant.push(j);
            }
        }
        basis
    }

    /// Gram and Schmidt's method, twice. `sizes` are the norms of the columns as given, which set
    /// their rounding errors.
    fn extend(&mut self, mut column: Vec<f64>, index: usize, sizes: &[f64]) -> bool {
        let mut recipe: Vec<f64> = (0..sizes.len()).map(|j| f64::from(j == index)).collect();
        for _ in 0..2 {
            for (known, known_recipe) in self.columns.iter().zip(&self.recipes) {
                let part = dot(known, &column);
                add_scaled(&mut column, -part, known);
                add_scaled(&mut recipe, -part, known_recipe);
            }
        }
        let norm = norm_squared(&column).sqrt();
        let rounding =
            f64::EPSILON * recipe.iter().zip(sizes).map(|(share, size)| share.abs() * size).sum::<f64>();
        let is_new = norm > COLLINEAR * rounding;
        if is_new {
            rescale(&mut column, norm.recip());
            rescale(&mut recipe, norm.recip());
            self.columns.push(column);
            self.recipes.push(recipe);
        }
        is_new
    }

    /// The same coordinates in `n` rotated samples, of which the first few are the columns themselves.
    pub fn rotated(&self, n: usize) -> Self {
        let columns = (0..self.len()).map(|j| (0..n).map(|i| f64::from(i == j)).collect()).collect();
        let Self { recipes, centres, redundant, .. } = self;
        Self { n, columns, recipes: recipes.clone(), centres: centres.clone(), redundant: redundant.clone() }
    }

    pub fn columns(&self) -> &[Vec<f64>] {
        &self.columns
    }

    /// The intercept and the coefficients of the covariates that give Q·a, the latter centred.
    pub fn coefficients(&self, coordinates: &[f64]) -> (f64, Vec<f64>) {
        let mut all = vec![0.0; 1 + self.centres.len()];
        self.recipes.iter().zip(coordinates).for_each(|(recipe, &a)| add_scaled(&mut all, a, recipe));
        (all[0], all.split_off(1))
    }

    pub fn centres(&self) -> &[f64] {
        &self.centres
    }

    /// Σ weightsᵢ·qᵢqᵢᵀ over the rows of Q, and its trace.
    fn weighted_gram(&self, weights: &[f64]) -> (Gram, f64) {
        let m = self.len();
        let mut lower = vec![0.0; m * m];
        for (j, column) in self.columns.iter().enumerate() {
            let weighted: Vec<f64> = column.iter().zip(weights).map(|(q, weight)| q * weight).collect();
            (j..m).for_each(|k| lower[j * m + k] = dot(&weighted, &self.columns[k]));
        }
        let trace = lower.iter().step_by(m + 1).sum();
        (Gram::from_lower(m, lower), trace)
    }
}

impl Basis for Columns {
    fn len(&self) -> usize {
        self.columns.len()
    }

    fn apply(&self, coordinates: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; self.n];
        self.columns.iter().zip(coordinates).for_each(|(column, &a)| add_scaled(&mut values, a, column));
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

    fn columns_per_row(&self) -> usize {
        self.len()
    }

    /// Newton's method with an exact line search.
    fn minimise(&self, mut start: Vec<f64>, term: impl Term) -> Minimum {
        let (mut coordinates, mut steps_left, mut slack) =
            (vec![0.0; self.len()], 150 + 50 * self.len(), 2.0 * f64::EPSILON);
        loop {
            let (pulls, curvatures): (Vec<f64>, Vec<f64>) =
                start.iter().enumerate().map(|(i, &x)| term(i, x)).unzip();
            let noise: Vec<f64> =
                (0..start.len()).map(|i| pulls[i].abs() + curvatures[i] * start[i].abs()).collect();
            let size_along = |direction: &[f64]| {
                direction.iter().zip(&noise).map(|(d, noise)| d.abs() * noise).sum::<f64>()
            };
            let mut direction = self.adjoint(&pulls);
            let is_found = direction
                .iter()
                .zip(self.columns())
                .all(|(slope, column)| slope.is_finite() && slope.abs() <= slack * size_along(column));
            let (hessian, trace) = self.weighted_gram(&curvatures);
            let factor = (!is_found && steps_left > 0)
                .then(|| hessian.factor_shifted(if trace > 0.0 { RIDGE * trace } else { 1.0 }));
            let Some(Some(factor)) = factor else { return Minimum { coordinates, pulls, is_found } };
            factor.solve(&mut direction);
            let change = self.apply(&direction);
            let (first_rate, rounding) = (dot(&change, &pulls), f64::EPSILON * size_along(&change));
            let length = exact_length(&start, &change, first_rate, rounding, &term);
            add_scaled(&mut start, length, &change);
            add_scaled(&mut coordinates, length, &direction);
            steps_left -= 1;
            // Steps that are all rounding error cannot meet the strictest test.
            if first_rate <= 8.0 * rounding {
                slack = (4.0 * slack).min(1e-12);
            }
        }
    }

    fn is_held_by(&self, holds: &[f64]) -> bool {
        self.weighted_gram(holds).0.factor_shifted(-1e-13).is_some()
    }
}

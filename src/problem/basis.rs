//! The unpenalised columns, the intercept and the covariates, as an orthonormal basis Q.
//!
//! Row i of the columns is multiplied by √wᵢ first. Covariates are centred if there is an
//! intercept, so neither their size nor their offset matters.

use crate::linalg::{add_scaled, dot, norm_squared, rescale};

/// A column is collinear with those before it if what they leave is within this many roundings.
const COLLINEAR: f64 = 16.0;

#[derive(Clone)]
pub(crate) struct Basis {
    n: usize,
    columns: Vec<Vec<f64>>,
    /// Each column as a combination of the intercept, at index 0, and the centred covariates.
    recipes: Vec<Vec<f64>>,
    /// What centring took from each covariate.
    centres: Vec<f64>,
    /// The covariates that add nothing to those before them, and whose coefficients are 0.
    pub redundant: Vec<usize>,
}

impl Basis {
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

    pub fn columns(&self) -> &[Vec<f64>] {
        &self.columns
    }

    pub fn len(&self) -> usize {
        self.columns.len()
    }

    /// Q·a
    pub fn apply(&self, coordinates: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; self.n];
        self.columns.iter().zip(coordinates).for_each(|(column, &a)| add_scaled(&mut values, a, column));
        values
    }

    /// Qᵀθ
    pub fn adjoint(&self, theta: &[f64]) -> Vec<f64> {
        self.columns.iter().map(|column| dot(column, theta)).collect()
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
}

//! Estimates of the leading eigenpairs of G = SᵀS outside a known subspace, by subspace iteration
//! with Chebyshev polynomials. They come from below, and prove nothing.

use faer::{Mat, MatRef};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::tall::Deflation;
use super::{Tall, add_large_product, eigenpairs, product, scaled_columns, side_by_side, thin_qr};
use crate::error::Result;

/// Up to this many columns, G is decomposed whole.
const SMALL: usize = 96;
/// Vectors beyond those wanted, which speed these up.
const GUARDS: usize = 7;
/// The highest degree of a polynomial, which is applied once in each round.
const MAX_DEGREE: f64 = 8.0;
/// The most that one polynomial may favour the first vector by, so that the last survives rounding.
const MAX_GAIN: f64 = 1e8;

/// Estimates of the leading eigenpairs of G outside a known subspace. The vectors are kept from one S to the next,
/// as a start.
pub(crate) struct Tail {
    /// The estimated eigenvalues, largest first.
    pub values: Vec<f64>,
    /// A column with the estimated eigenvector of each value.
    pub vectors: Mat<f64>,
    /// ‖PGx − value·x‖ for each vector x, where P removes the known subspace.
    residuals: Vec<f64>,
    /// PG·vectors
    images: Mat<f64>,
    rng: ChaCha8Rng,
}

impl Default for Tail {
    fn default() -> Self {
        Self {
            values: Vec::new(),
            vectors: Mat::new(),
            residuals: Vec::new(),
            images: Mat::new(),
            rng: ChaCha8Rng::seed_from_u64(0),
        }
    }
}

/// Whether a decomposition of all of G is about as cheap as following `count` of its vectors.
pub(super) fn is_small(dim: usize, known: usize, count: usize) -> bool {
    dim <= SMALL || 3 * (count + GUARDS + 4) + known > dim
}

impl Tail {
    /// Follows `wanted(values)` vectors, for at least `least_rounds` and until `is_enough`.
    /// `known` has orthonormal columns.
    pub fn refine(
        &mut self,
        matrix: &impl Tall,
        known: MatRef<f64>,
        (least_rounds, most_rounds): (usize, usize),
        wanted: impl Fn(&[f64]) -> usize,
        is_enough: impl Fn(&Self) -> bool,
    ) -> Result<()> {
        let dim = matrix.short();
        // A random start needs a round more before its values mean anything.
        let mut rounds_due = least_rounds + usize::from(self.values.is_empty());
        for round in 0..most_rounds.max(rounds_due) {
            let count = wanted(&self.values);
            if is_small(dim, known.ncols(), count) {
                return self.decompose(matrix, known);
            }
            let size = (count + GUARDS).next_multiple_of(4);
            if round == 0 || size > self.values.len() {
                let start = self.start_vectors(dim, size);
                self.rotate(matrix, known, start)?;
                rounds_due = rounds_due.max(1);
            }
            self.rotate(matrix, known, self.filtered(matrix, known))?;
            rounds_due = rounds_due.saturating_sub(1);
            if rounds_due == 0 && wanted(&self.values) + 2 < self.values.len() && is_enough(self) {
                break;
            }
        }
        Ok(())
    }

    /// Whether value `index` is known to a small share of its distance from `level`, if the
    /// eigenvalues that its vector is still mixed with lie `spread` below it.
    pub fn has_converged(&self, index: usize, level: f64, spread: f64) -> bool {
        let distance = (level - self.values[index]).abs().max(1e-14 * level);
        self.residuals[index].powi(2) <= 0.05 * distance * spread.max(distance)
    }

    /// Whether value `index` has converged beside `level`, with its distance from the last of the guards as the spread.
    pub fn is_located(&self, index: usize, level: f64) -> bool {
        self.has_converged(index, level, self.values[index] - self.values[self.values.len() - 1])
    }

    /// Whether the first `count` vectors leave out nothing much above the next value, beside that
    /// value's distance from `level`.
    pub fn are_apart(&self, count: usize, level: f64) -> bool {
        let margin = (level - self.values[count]).abs().max(1e-14 * level);
        let spread = |j: usize| (self.values[j] - self.values[self.values.len() - 1]).max(margin);
        (0..=count).all(|j| self.residuals[j].powi(2) <= 0.01 * margin * spread(j))
    }

    pub(super) fn residual(&self, index: usize) -> f64 {
        self.residuals[index]
    }

    /// Takes out the first `count` vectors.
    pub fn take(&mut self, count: usize) -> Mat<f64> {
        let (taken, rest) = self.vectors.split_at_col(count);
        let taken = taken.to_owned();
        self.vectors = rest.to_owned();
        self.values.drain(..count);
        taken
    }

    /// `size` columns to iterate from: the leading vectors so far, and then random ones.
    fn start_vectors(&mut self, dim: usize, size: usize) -> Mat<f64> {
        // A fresh vector each time finds what the others have no part in.
        let kept = self.vectors.ncols().min(size - 1);
        let fresh = Mat::from_fn(dim, size - kept, |_, _| self.rng.random_range(-1.0..1.0));
        if kept == 0 { fresh } else { side_by_side(self.vectors.subcols(0, kept), fresh.as_ref()) }
    }

    /// Finds the eigenpairs outside `known` by decomposing the whole of PGP.
    fn decompose(&mut self, matrix: &impl Tall, known: MatRef<f64>) -> Result<()> {
        let dim = matrix.short();
        let count = dim - known.ncols();
        (self.values, self.vectors) = if count == 0 {
            (Vec::new(), Mat::zeros(dim, 0))
        } else {
            let outside = Deflation::new(known, matrix.normal(known));
            eigenpairs(outside.columns(matrix, 0, dim).as_ref())?
        };
        self.values.truncate(count);
        self.vectors.truncate(dim, count);
        self.residuals = vec![0.0; count];
        Ok(())
    }

    /// Sets the eigenpairs by Rayleigh and Ritz's method on the columns of `span`.
    fn rotate(&mut self, matrix: &impl Tall, known: MatRef<f64>, span: Mat<f64>) -> Result<()> {
        let orthonormal = |span: Mat<f64>| thin_qr(without(known, span).as_ref()).0;
        let basis = orthonormal(orthonormal(span));
        let images = without(known, matrix.normal(basis.as_ref()));
        let (values, turn) = eigenpairs(product(basis.transpose(), images.as_ref()).as_ref())?;
        self.vectors = product(basis.as_ref(), turn.as_ref());
        self.images = product(images.as_ref(), turn.as_ref());
        let errors = &self.images - scaled_columns(self.vectors.as_ref(), |j| values[j]);
        self.residuals = errors.col_iter().map(|error| error.norm_l2()).collect();
        self.values = values;
        Ok(())
    }

    /// The vectors under a polynomial that stays within ±1 from 0 to the last value.
    fn filtered(&self, matrix: &impl Tall, known: MatRef<f64>) -> Mat<f64> {
        let top = (self.values[0] + self.residuals[0]).max(f64::MIN_POSITIVE * MAX_GAIN);
        let half = self.values[self.values.len() - 1].max(top / MAX_GAIN) / 2.0;
        let degree = (MAX_GAIN.ln() / (top / half - 1.0).max(1.0).acosh()).clamp(1.0, MAX_DEGREE) as usize;
        // Chebyshev's recurrence in x = PG/half − I: T₁ = x, and T_{k+1} = 2x·T_k − T_{k−1}.
        let mut before = self.vectors.clone();
        let mut current = &self.images * faer::Scale(half.recip()) - &before;
        for _ in 1..degree {
            let mut next = without(known, matrix.normal(current.as_ref()));
            faer::zip!(&mut next, &current, &before).for_each(|faer::unzip!(next, current, before)| {
                *next = 2.0 * (*next / half - current) - before
            });
            before = std::mem::replace(&mut current, next);
        }
        current
    }
}

/// The columns less their parts along `known`.
fn without(known: MatRef<f64>, mut columns: Mat<f64>) -> Mat<f64> {
    let parts = product(known.transpose(), columns.as_ref());
    add_large_product(columns.as_mut(), -1.0, known, parts.as_ref());
    columns
}

//! Least squares with many samples needs X only once.
//!
//! With M = [Q, A] and MᵀM = LLᵀ, ‖y − M·x‖² = ‖L⁻¹Mᵀy − Lᵀx‖² + a constant, so the rows of Lᵀ serve as
//! samples. Their rounding errors are in the allowance of the gap. Work that this keeps from its tolerance
//! is done again on the original.

use super::form::Parts;
use super::terms::TermValues;
use super::unpenalised::null_terms;
use super::{Arranged, Basis, Design, Form, Loss, NullFit, Problem, Regression, Widened};
use crate::error::Result;
use crate::linalg::{
    Cholesky, Gram, Rows, Side, add_scaled, distance_squared, norm_squared, once, rescale, scaled,
};

/// A reduction is worth doing only with at least this many samples for each unknown.
pub(crate) const TALL: usize = 4;
/// A reduction is worth doing only if M has at least this many entries.
const LEAST_ENTRIES: usize = 200_000;
/// The bounds that are tried for the least singular value of M, with its columns scaled to norm 1.
const LEAST_VALUES: [f64; 3] = [0.5, 0.1, 0.01];

/// The parts of the reduced problem, if this is least squares that is tall, large and well enough conditioned.
pub(super) fn reduce(problem: &Problem) -> Option<Parts<Regression>> {
    let Problem { design, basis, terms, definition, .. } = problem;
    let whole = Widened { design, basis, weight: 1.0 };
    let n = design.n();
    let unknowns = whole.size().cols;
    let is_worthwhile = n >= TALL * unknowns && n * unknowns >= LEAST_ENTRIES;
    if definition.named_loss != Some(Loss::LeastSquares) || !is_worthwhile {
        return None;
    }
    let mut gram = Gram::new::<f64>(&whole, Side::Columns);
    let is_empty = fill_empty_diagonal(&mut gram);
    let least_value = least_value_bound(&gram)?;
    let factor = gram.factor_shifted(0.0)?;

    let y: Vec<f64> = terms.y.iter().zip(terms.scales.iter()).map(|(y, scale)| y * scale).collect();
    // This is Mᵀy, and then L⁻¹Mᵀy.
    let mut rotated = basis.adjoint(&y);
    rotated.extend(scaled(design.unit().recip(), &design.adjoint(&y)));
    let best_fitted = least_squares_fit(problem, &factor, rotated.clone());
    factor.solve_lower(&mut rotated);

    let rows = reduced_samples(problem, &factor, unknowns, &is_empty);
    drop(factor);
    // An entry of MᵀM errs by ε times the norms of its columns, and more in a long sum. Where the objective
    // is below that of B = 0, ‖M·x‖ ≤ 2‖y‖.
    let growth = 4.0 * ((unknowns as f64).sqrt() + (n as f64).sqrt() / 16.0) / least_value;
    let rounding = f64::EPSILON * growth * norm_squared(&rows).sqrt() * norm_squared(&y).sqrt();

    let basis = basis.rotated(unknowns);
    let values = TermValues::new(rotated, vec![1.0; unknowns]);
    let (mut terms, null_unpenalised) = null_terms(&definition.loss, values, &basis).ok()?;
    // The constant is the least loss. As a difference of squares it would lose its precision.
    terms.constant_loss = distance_squared(&y, &best_fitted) / 2.0;
    let arranged = Arranged { terms, basis, location: problem.location.clone(), null_unpenalised };
    Some(Parts { design: design.replaced_by(rows, rounding).ok()?, arranged })
}

/// Puts 1 on the diagonal of MᵀM for each column of M that is 0, and returns which those are. An entry that is 0 in
/// every sample thus stays out of the factor.
fn fill_empty_diagonal(gram: &mut Gram) -> Vec<bool> {
    let is_empty: Vec<bool> = gram.diagonal_mut().map(|square| *square == 0.0).collect();
    for square in gram.diagonal_mut().filter(|square| **square == 0.0) {
        *square = 1.0;
    }
    is_empty
}

/// The first of `LEAST_VALUES` that a factorisation shows to be below the least singular value of the scaled M.
fn least_value_bound(gram: &Gram) -> Option<f64> {
    LEAST_VALUES.into_iter().find(|value| {
        let mut shifted = gram.clone();
        for square in shifted.diagonal_mut() {
            *square *= 1.0 - value * value;
        }
        shifted.factor_shifted(0.0).is_some()
    })
}

/// The fitted values M·x for the x that solves LLᵀx = `right_side`. With Mᵀy there, that is the fit with no penalty.
fn least_squares_fit(problem: &Problem, factor: &Cholesky, right_side: Vec<f64>) -> Vec<f64> {
    let Problem { design, basis, .. } = problem;
    let first_entry = basis.len();
    let mut best = right_side;
    factor.solve(&mut best);
    rescale(&mut best[first_entry..], design.unit().recip());
    let mut fitted = design.apply(&best[first_entry..].to_vec());
    add_scaled(&mut fitted, 1.0, &basis.apply(&best[..first_entry]));
    fitted
}

/// The Xᵢ of the reduced problem, one after another: the part of each row of Lᵀ that multiplies B, in the units of X.
fn reduced_samples(problem: &Problem, factor: &Cholesky, unknowns: usize, is_empty: &[bool]) -> Vec<f64> {
    let first_entry = problem.basis.len();
    let entries = unknowns - first_entry;
    let mut rows = vec![0.0; unknowns * entries];
    for (i, row) in rows.chunks_mut(entries).enumerate().filter(|&(i, _)| !is_empty[i]) {
        // Row i of Lᵀ starts at its diagonal, which may lie before the entries of B or among them.
        let in_entries = &factor.column(i)[first_entry.saturating_sub(i)..];
        add_scaled(&mut row[i.saturating_sub(first_entry)..], problem.design.unit(), in_entries);
    }
    rows
}

impl<K: Form> Problem<K> {
    /// The equivalent problem with far fewer terms, if there is one. It is found on first use.
    #[inline(never)]
    pub(crate) fn reduced(&self) -> Option<&Self> {
        once(&self.reduced, || self.reduce().map(Box::new)).as_deref()
    }

    /// The reduced problem if there is one, and otherwise this one.
    pub(crate) fn into_reduced(self) -> Self {
        self.reduce().unwrap_or(self)
    }

    /// Does `work` on the reduced problem, and on this one if there is none or that result fails `is_enough`.
    pub(crate) fn reduced_first<T>(
        &self,
        work: impl Fn(&Self) -> Result<T>,
        is_enough: impl Fn(&T) -> bool,
    ) -> Result<T> {
        if let Some(reduced) = self.reduced() {
            let result = work(reduced)?;
            if is_enough(&result) {
                return Ok(result);
            }
        }
        work(self)
    }

    /// Builds the reduced problem, with the λ_max and the scales of this one.
    fn reduce(&self) -> Option<Self> {
        let parts = if self.lambda_max() > 0.0 { K::reduce(self)? } else { return None };
        let mut reduced = Self::of_parts(self.definition.clone(), parts).ok()?;
        // These are equal but for rounding, and λ_max must be the same to the bit.
        reduced.null_dual.spectrum = self.null_dual.spectrum.clone();
        reduced.null_dual.matrix = self.null_dual.matrix.clone();
        reduced.null_dual.rounding += self.null_dual.rounding;
        let lambda_ceiling = self.null_fit.lambda_ceiling;
        Some(Self {
            null_fit: NullFit { lambda_max: self.lambda_max(), lambda_ceiling, ..reduced.null_fit },
            scale: self.scale,
            typical_objective: self.typical_objective,
            is_reduced: true,
            ..reduced
        })
    }
}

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
use crate::linalg::{Gram, Rows, Side, add_scaled, distance_squared, norm_squared, once, rescale, scaled};

/// Samples for each unknown, and entries of X, from which on it is worth doing.
pub(crate) const TALL: usize = 4;
const LEAST_ENTRIES: usize = 200_000;
/// The bounds that are tried for the least singular value of M, with its columns scaled to norm 1.
const LEAST_VALUES: [f64; 3] = [0.5, 0.1, 0.01];

pub(super) fn reduce(problem: &Problem) -> Option<Parts<Regression>> {
    let Problem { design, basis, terms, definition, .. } = problem;
    let whole = Widened { design, basis, weight: 1.0 };
    let (n, size, first) = (design.n(), whole.size().cols, basis.len());
    if definition.named_loss != Some(Loss::LeastSquares) || n < TALL * size || n * size < LEAST_ENTRIES {
        return None;
    }
    // An entry that is 0 in every sample stays out of the factor.
    let mut gram = Gram::new::<f64>(&whole, Side::Columns);
    let is_empty: Vec<bool> = gram.diagonal_mut().map(|square| *square == 0.0).collect();
    gram.diagonal_mut().filter(|square| **square == 0.0).for_each(|square| *square = 1.0);
    let least_value = LEAST_VALUES.into_iter().find(|value| {
        let mut shifted = gram.clone();
        shifted.diagonal_mut().for_each(|square| *square *= 1.0 - value * value);
        shifted.factor_shifted(0.0).is_some()
    })?;
    let factor = gram.factor_shifted(0.0)?;

    let y: Vec<f64> = terms.y.iter().zip(terms.scales.iter()).map(|(y, scale)| y * scale).collect();
    let mut rotated = basis.adjoint(&y);
    rotated.extend(scaled(design.unit().recip(), &design.adjoint(&y)));
    let mut best = rotated.clone();
    factor.solve_lower(&mut rotated);
    // The constant is the least loss. As a difference of squares it would lose its precision.
    factor.solve(&mut best);
    rescale(&mut best[first..], design.unit().recip());
    let mut fitted = design.apply(&best[first..].to_vec());
    add_scaled(&mut fitted, 1.0, &basis.apply(&best[..first]));

    let entries = size - first;
    let mut rows = vec![0.0; size * entries];
    for (i, row) in rows.chunks_mut(entries).enumerate().filter(|&(i, _)| !is_empty[i]) {
        add_scaled(
            &mut row[i.saturating_sub(first)..],
            design.unit(),
            &factor.column(i)[first.saturating_sub(i)..],
        );
    }
    drop(factor);
    // An entry of MᵀM errs by ε times the norms of its columns, and more in a long sum. Where the objective
    // is below that of B = 0, ‖M·x‖ ≤ 2‖y‖.
    let growth = 4.0 * ((size as f64).sqrt() + (n as f64).sqrt() / 16.0) / least_value;
    let rounding = f64::EPSILON * growth * norm_squared(&rows).sqrt() * norm_squared(&y).sqrt();
    let basis = basis.rotated(size);
    let (mut terms, null_unpenalised) =
        null_terms(&definition.loss, TermValues::new(rotated, vec![1.0; size]), &basis).ok()?;
    terms.constant_loss = distance_squared(&y, &fitted) / 2.0;
    let arranged = Arranged { terms, basis, location: problem.location.clone(), null_unpenalised };
    Some(Parts { design: design.replaced_by(rows, rounding).ok()?, arranged })
}

impl<K: Form> Problem<K> {
    #[inline(never)]
    pub(crate) fn reduced(&self) -> Option<&Self> {
        once(&self.reduced, || self.reduce().map(Box::new)).as_deref()
    }

    /// The reduced problem if there is one, and otherwise this.
    pub(crate) fn into_reduced(self) -> Self {
        self.reduce().unwrap_or(self)
    }

    /// The result on the reduced problem if that `is_enough`, and otherwise on this one.
    pub(crate) fn reduced_first<T>(
        &self,
        work: impl Fn(&Self) -> Result<T>,
        is_enough: impl Fn(&T) -> bool,
    ) -> Result<T> {
        self.reduced().map(&work).transpose()?.filter(is_enough).map_or_else(|| work(self), Ok)
    }

    fn reduce(&self) -> Option<Self> {
        let parts = (self.lambda_max() > 0.0).then(|| K::reduce(self))??;
        let mut reduced = Self::of_parts(self.definition.clone(), parts).ok()?;
        // These are equal but for rounding, and λ_max must be the same to the bit.
        (reduced.null_dual.spectrum, reduced.null_dual.matrix) =
            (self.null_dual.spectrum.clone(), self.null_dual.matrix.clone());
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

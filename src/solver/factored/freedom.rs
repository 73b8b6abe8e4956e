//! Degrees of freedom from Newton's system in the factors: tr(H⁻¹·JᵀCJ), where J is the Jacobian of the
//! fitted values, C has the samples' curvatures, and H is the Hessian.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::iterate::Iterate;
use crate::error::{Error, Result};
use crate::linalg::{Gram, Preconditioner, conjugate_gradients, dot, mean, parallel, standard_deviation};
use crate::problem::{Basis, Bilinear, Design, Form, Primal};
use crate::solver::method::Freedom;
use crate::solver::outcome::Goal;
use crate::{Obstacle, Problem, Settings};

/// With more unknowns than this, the trace is estimated from random signs.
const MAX_UNKNOWNS: usize = 1000;
/// The number of vectors of random signs in an estimate.
const PROBES: u64 = 16;
const MAX_ITERATIONS: usize = 20_000;
/// Keeps H regular along the rotations of the factors, and in the effects.
const RIDGE: f64 = 1e-9;

/// The degrees of freedom of `primal`, the solution at λ.
pub(super) fn freedom<K: Form>(
    problem: &Problem<K>,
    primal: &Primal<K::Matrix>,
    lambda: f64,
    settings: &Settings,
) -> Result<Freedom> {
    let factors = problem.design.to_factors(&primal.coefficients, primal.rank())?;
    let goal = Goal::local(lambda, f64::INFINITY, factors.rank);
    let iterate = Iterate::new(problem, goal, &factors, primal.unpenalised.clone(), 0.0, None)?;
    // What the solve left of the gradient may bend H down along the rotations of the factors.
    let shift = lambda * (1.0 + RIDGE) + iterate.excess + iterate.error();
    let in_factors = iterate.primal.coefficients.values.len();
    let width = iterate.primal.coefficients.width();
    let preconditioner = iterate.preconditioner(shift, false);
    let inverse = &preconditioner.inverse_diagonal;
    // The padding of the factors is no unknown.
    let is_unknown =
        |&k: &usize| if k < in_factors { k % width < iterate.primal.rank() } else { inverse[k] > 0.0 };
    let unknowns: Vec<usize> = (0..inverse.len()).filter(is_unknown).collect();
    let freedom = match unknowns.len() {
        0 => Freedom { value: 0.0, standard_error: None },
        1..=MAX_UNKNOWNS => Freedom { value: iterate.trace(&unknowns, shift)?, standard_error: None },
        _ => iterate.estimated_trace(&preconditioner, shift, settings)?,
    };
    settings.stop_if_cancelled()?;
    Ok(freedom)
}

impl<K: Form> Iterate<'_, K> {
    /// The curvatures in C, with 0 for the terms of a ridge. Those hold no y, so they count in H alone.
    fn curvatures_of_samples(&self) -> Vec<f64> {
        let mut curvatures = self.curvatures.clone();
        curvatures[self.problem.terms.samples..].fill(0.0);
        curvatures
    }

    /// The block of the `unknowns` in the matrix that [`Self::hessian`] multiplies by, column after column.
    fn written_out_hessian(
        &self,
        unknowns: &[usize],
        in_terms: [&[f64]; 2],
        shift: f64,
        ridge: f64,
    ) -> Vec<f64> {
        let mut hessian = self.hessian(in_terms, shift, ridge);
        let mut unit = vec![0.0; self.descent.len()];
        let mut image = vec![0.0; self.descent.len()];
        let mut columns = Vec::with_capacity(unknowns.len().pow(2));
        for &k in unknowns {
            unit[k] = 1.0;
            hessian(&unit, &mut image);
            unit[k] = 0.0;
            columns.extend(unknowns.iter().map(|&j| image[j]));
        }
        columns
    }

    /// The exact trace, from H and JᵀCJ written out.
    fn trace(&self, unknowns: &[usize], shift: f64) -> Result<f64> {
        let (hessian, mut in_loss) = parallel::join(
            || self.written_out_hessian(unknowns, [&self.theta, &self.curvatures], shift, RIDGE),
            || {
                let no_pulls = vec![0.0; self.theta.len()];
                self.written_out_hessian(unknowns, [&no_pulls, &self.curvatures_of_samples()], 0.0, 0.0)
            },
        );
        // The least further damping that leaves H positive: none, unless the fit is loose.
        let factor = [0.0, 1e-8, 1e-6, 1e-4].into_iter().find_map(|damping| {
            let mut hessian = hessian.clone();
            for diagonal in hessian.iter_mut().step_by(unknowns.len() + 1) {
                *diagonal *= 1.0 + damping;
            }
            Gram::from_lower(unknowns.len(), hessian).factor_shifted(0.0)
        });
        let factor = factor.ok_or(Error::Decomposition)?;
        parallel::each_task(in_loss.chunks_mut(unknowns.len()), |_, column| factor.solve(column));
        Ok(in_loss.iter().step_by(unknowns.len() + 1).sum())
    }

    /// Hutchinson's estimate of the trace. Every λ gets the same signs, which keeps the curve smooth.
    fn estimated_trace(
        &self,
        preconditioner: &Preconditioner,
        shift: f64,
        settings: &Settings,
    ) -> Result<Freedom> {
        let mut hessian = self.hessian([&self.theta, &self.curvatures], shift, RIDGE);
        let curvatures = self.curvatures_of_samples();
        let probe = |seed: u64| {
            let mut rng = ChaCha8Rng::seed_from_u64(seed);
            let signed = |curvature: &f64| if rng.random() { curvature.sqrt() } else { -curvature.sqrt() };
            let signs: Vec<f64> = curvatures.iter().map(signed).collect();
            let mut pushed =
                self.problem.design.map().pull_back(&self.jacobian, &signs, &self.primal.coefficients);
            pushed.extend(self.problem.basis.adjoint(&signs));
            let apply = |direction: &[f64], out: &mut [f64]| {
                hessian(direction, out);
                settings.stop_if_cancelled().is_ok()
            };
            let solved = conjugate_gradients(apply, preconditioner, pushed.clone(), 1e-3, MAX_ITERATIONS);
            settings.stop_if_cancelled()?;
            if solved.has_converged {
                Ok(dot(&pushed, &solved.x))
            } else {
                Err(Error::Unsolved { what: "the estimate of df", obstacle: Obstacle::Unknown })
            }
        };
        let traces: Vec<f64> = (0..PROBES).map(probe).collect::<Result<_>>()?;
        Ok(Freedom {
            value: mean(&traces),
            standard_error: Some(standard_deviation(&traces) / (PROBES as f64).sqrt()),
        })
    }
}

//! A sharper bound on ‖θ − θ*‖, for margins too thin for the computed gap.
//!
//! Rounding leaves S(θ) off by some ε along B's singular vectors. That puts ε‖B‖_* into the gap,
//! and so √ε into the safe rule. But a correction ξ of size about ε removes that part exactly, and
//! the gap at θ + ξ is of order ε². docs/theory.md has the proof.

use faer::Mat;

use crate::Problem;
use crate::error::Result;
use crate::linalg::{
    self, Rows, Shape, Svd, add_product, distance, multiply, norm_squared, parallel, tall_view,
};
use crate::problem::{Basis, Certificate, Design, Form, Primal, dual_radius};

/// ξ moves only the θᵢ that are inside their range by at least this share of the largest θᵢ.
const CLEARANCE: f64 = 1e-6;

/// Some θ′ within `distance` of θ is exactly feasible, and has Gap(B, θ′) ≤ `gap`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Witness {
    pub distance: f64,
    pub gap: f64,
    /// A bound on the curvature of the terms between θ′ and θ*.
    pub curvature: f64,
}

impl Witness {
    /// The witness that a certificate gives as it stands.
    pub fn of<K: Form>(problem: &Problem<K>, Certificate { dual, gap, retreat }: &Certificate) -> Self {
        Self::near(problem, &dual.theta, retreat.share(dual.rounding) * retreat.distance, gap.bound())
    }

    /// A witness within `distance` of `theta`, with the bound on the curvature that holds there.
    fn near<K: Form>(problem: &Problem<K>, theta: &[f64], distance: f64, gap: f64) -> Self {
        Self { distance, gap, curvature: problem.terms.curvature_near(theta, gap) }
    }

    /// A bound on ‖θ − θ*‖.
    pub fn radius(self) -> f64 {
        self.distance + dual_radius(self.curvature, self.gap)
    }
}

/// The witness for the corrected point θ + ξ, or `None` where that is not known to exist. The numbered steps are those
/// of "Thin margins" in docs/theory.md.
pub(crate) fn corrected_witness(
    problem: &Problem,
    primal: &Primal,
    Certificate { dual, retreat, .. }: &Certificate,
    lambda: f64,
) -> Result<Option<Witness>> {
    let design = &problem.design;
    let terms = &problem.terms;
    let rank = primal.rank();
    let shape = design.shape();
    let pulls = terms.pulls(&primal.fitted);
    let clearance = CLEARANCE * pulls.iter().fold(0.0_f64, |largest, pull| largest.max(pull.abs()));
    let is_free = |i: usize| {
        let (low, high) = terms.range(i);
        low + clearance <= pulls[i] && pulls[i] <= high - clearance
    };
    // A θᵢ at an end of its range must equal its pull exactly.
    let theta: Vec<f64> =
        (0..pulls.len()).map(|i| if is_free(i) { dual.theta[i] } else { pulls[i] }).collect();
    let free: Vec<usize> = (0..theta.len()).filter(|&i| is_free(i)).collect();
    let conditions = rank * (rank + 1) / 2 + problem.basis.len();
    if rank == 0 || rank == shape.short() || conditions > free.len() {
        return Ok(None);
    }
    let snapped = distance(&theta, &dual.theta);
    let svd = Svd::new(shape, &primal.coefficients)?;

    // 1. Align: bound the size of the correction ξ.
    let rounding =
        dual.rounding.max(design.adjoint_rounding(&theta)) + shape.long() as f64 * f64::EPSILON * lambda;
    let misalignment = misalignment(&svd, rank, &design.adjoint(&theta), lambda) + rounding;
    let leak = norm_squared(&problem.basis.adjoint(&theta)).sqrt()
        + (problem.basis.len() as f64).sqrt() * f64::EPSILON * norm_squared(&theta).sqrt();
    let violation = misalignment / design.unit() + (theta.len() as f64).sqrt() * leak;
    let correction = violation / least_singular_value(problem, &svd, rank, &free, conditions)?;

    // 2. Bound how far θ + ξ is from feasible.
    let error = misalignment + design.norm_bound() * (correction + snapped);
    let separation = lambda - dual.spectrum[rank] - rounding - error;

    // 3. Retreat: ‖S(θ + ξ)‖₂ ≤ λ + 2·error²/separation, which this share of the retreat takes off.
    let share = retreat.share(2.0 * error * error / separation);
    let moved = correction + share * (retreat.distance + snapped + correction);
    let misfit = distance(&pulls, &theta) + problem.residual_rounding(primal) + moved;
    let stays_in_range = |&i: &usize| {
        let (low, high) = terms.range(i);
        low <= pulls[i] - misfit && pulls[i] + misfit <= high
    };
    if !(separation > 0.0 && misfit.is_finite() && free.iter().all(stays_in_range)) {
        return Ok(None);
    }

    // 4. Bound the gap at the point that results.
    let rests = convex_rests(problem, primal, &pulls, &free, misfit);
    let gap = misfit * misfit / 2.0 + rests + share * retreat.whole_cost;
    Ok(Some(Witness::near(problem, &theta, snapped + moved, gap)))
}

/// A term's Fenchel gap at a distance d from its pull is strong_convexity·d²/2 and a convex rest. This is the norm of
/// the free terms' largest rests, for d up to `misfit`.
fn convex_rests(problem: &Problem, primal: &Primal, pulls: &[f64], free: &[usize], misfit: f64) -> f64 {
    let terms = &problem.terms;
    let largest_rest = |&i: &usize| {
        let rest_at = |theta: f64| {
            terms.fenchel_gap(i, primal.fitted[i], theta)
                - terms.strong_convexity * (theta - pulls[i]).powi(2) / 2.0
        };
        rest_at(pulls[i] - misfit).max(rest_at(pulls[i] + misfit)).max(0.0)
    };
    let rests: Vec<f64> = free.iter().map(largest_rest).collect();
    norm_squared(&rests).sqrt()
}

/// √(‖MV − λU‖² + ‖MᵀU − λV‖²), for the singular vectors U and V of B.
fn misalignment(svd: &Svd, rank: usize, matrix: &[f64], lambda: f64) -> f64 {
    let matrix = tall_view(svd.shape, matrix);
    let u = svd.u.subcols(0, rank);
    let v = svd.v.subcols(0, rank);
    let mut left = u * faer::Scale(-lambda);
    let mut right = v * faer::Scale(-lambda);
    add_product(left.as_mut(), 1.0, matrix, v);
    add_product(right.as_mut(), 1.0, matrix.transpose(), u);
    left.norm_l2().hypot(right.norm_l2())
}

/// A lower bound on the least singular value of ξ ↦ (sym(UᵀS(ξ)V)/unit, √n·Qᵀξ) on the free samples.
fn least_singular_value(
    problem: &Problem,
    svd: &Svd,
    rank: usize,
    free: &[usize],
    conditions: usize,
) -> Result<f64> {
    let size = Shape { rows: free.len(), cols: conditions };
    // The matrix of the map has a row for each free sample.
    let mut map_rows = vec![0.0; size.len()];
    let root_n = (problem.design.n() as f64).sqrt();
    parallel::each_row(
        &mut map_rows,
        conditions,
        16,
        || (vec![0.0; svd.shape.len()], Mat::zeros(svd.shape.long(), rank), Mat::zeros(rank, rank)),
        |(sample, half, block), place, row| {
            let i = free[place];
            problem.design.read(i, 0, sample);
            multiply(half.as_mut(), tall_view(svd.shape, sample), svd.v.subcols(0, rank));
            multiply(block.as_mut(), svd.u.subcols(0, rank).transpose(), half.as_ref());
            // The row ends with the unpenalised columns, and starts with a triangle of sym(UᵀXᵢV).
            for (entry, column) in row.iter_mut().rev().zip(problem.basis.columns()) {
                *entry = root_n * column[i];
            }
            let pairs = (0..rank).flat_map(|j| (0..=j).map(move |k| (j, k)));
            for (entry, (j, k)) in row.iter_mut().zip(pairs) {
                *entry =
                    (block[(j, k)] + block[(k, j)]) / if j == k { 2.0 } else { std::f64::consts::SQRT_2 };
            }
        },
    );
    let values = linalg::singular_values(size, &map_rows)?;
    let rounding =
        problem.design.apply_rounding(conditions as f64) / problem.design.unit() + 1e-12 * values[0];
    Ok((values[conditions - 1] - rounding).max(0.0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::{Solution, Tracker};
    use crate::{Loss, Settings};

    fn solve(problem: &Problem, lambda: f64, tol: f64) -> Solution {
        Tracker::new(problem, &Settings::default().with_tol(tol)).unwrap().solve(lambda).unwrap()
    }

    /// Compares the radius with the distance to θ*, as located by the plain gap of a far tighter solve.
    #[test]
    fn the_radius_holds_the_solution_and_beats_the_gap() {
        let x: Vec<f64> = (0..60 * 30).map(|i| f64::from(i * i).sin()).collect();
        let y: Vec<f64> =
            x.chunks(30).zip(0..).map(|(x, i)| 2.0 * x[0] - x[7] + 3.0 + f64::from(i).tan() / 4.0).collect();
        let mut found = 0;
        let mut sharper = 0;
        for (loss, intercept) in
            [(Loss::LeastSquares, false), (Loss::LeastSquares, true), (Loss::Huber { kappa: 1.0 }, true)]
        {
            let problem = Problem::from_row_major(x.clone(), (5, 6), &y).unwrap();
            let problem = problem.with_loss(loss).unwrap().with_intercept(intercept).unwrap();
            for lambda in [0.9, 0.7, 0.5, 0.3].map(|share| share * problem.lambda_max()) {
                let exact = solve(&problem, lambda, 1e-18);
                for tol in [1e-2, 1e-3, 1e-4, 1e-6, 1e-8, 1e-12] {
                    let rough = solve(&problem, lambda, tol);
                    let witness = corrected_witness(&problem, &rough.primal, &rough.certificate, lambda);
                    let Some(radius) = witness.unwrap().map(Witness::radius) else {
                        continue;
                    };
                    assert!(
                        distance(&rough.dual().theta, &exact.dual().theta)
                            <= radius + (2.0 * exact.gap()).sqrt()
                    );
                    found += 1;
                    sharper += usize::from(radius < 0.1 * (2.0 * rough.gap()).sqrt());
                }
            }
        }
        assert!(found >= 30 && sharper >= 5, "{found} radii, {sharper} of them sharper");
    }
}

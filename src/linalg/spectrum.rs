//! Proven upper bounds on the singular values of a large tall matrix S.
//!
//! Let Z have orthonormal columns, with H = ZᵀGZ and E = GZ − ZH for G = SᵀS. One Cholesky factor, or one
//! randomized test, proves that G < c outside Z. Then for every t > 0,
//!
//! G ⪯ Z·(H + EᵀE/t)·Zᵀ + (c + t)·(I − ZZᵀ).
//!
//! Estimates only choose Z and c. A poor choice makes the bounds loose or the factor fail.

use faer::{Mat, MatRef};

use super::tail::is_small;
use super::tall::Deflation;
use super::{Tail, Tall, add_large_product, chebyshev, eigenvalues, product, side_by_side, thin_qr};
use crate::error::Result;

/// The most attempts at a proof. Each failed factorisation is followed by more rounds, and a higher c.
const MAX_ATTEMPTS: usize = 12;
/// The most rounds of subspace iteration in one attempt.
const MAX_ROUNDS: usize = 40;
/// The most values that are bounded one by one only for being near λ, unless more are known already.
const MAX_CROWD: usize = 48;
/// Eigenvalues within this share of λ² are tied with it. Subspace iteration cannot part them, so its vectors converge only
/// if they are followed all together.
const TIED: f64 = 1e-3;
/// Where more values than this are tied, none is followed, and they all share a bound of about λ.
const MAX_TIED: usize = 128;
/// A randomized test is slow unless the level exceeds the estimate by this share.
const RANDOMIZED_MARGIN: f64 = 1e-6;
/// Up to this many columns, a Cholesky factor stands in for a slow randomized test; that takes 100 MB.
const LARGEST_STAND_IN: usize = 5000;

/// How G < c is shown.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Rigour {
    /// A Cholesky factor proves it.
    Exact,
    /// A randomized test proves it, or a Cholesky factor where that test would be slow.
    Randomized,
    /// G < c is taken on trust. That is only for fits that are scored and never returned.
    Estimated,
}

/// The claim that G < `level` outside a subspace, where its largest eigenvalue seems to be `estimate`.
struct Premise {
    outside: Deflation,
    estimate: f64,
    level: f64,
    /// About the largest eigenvalue of all G.
    ceiling: f64,
}

/// Upper bounds on the singular values of S.
pub(crate) struct Spectrum {
    /// A bound for each column of S, largest first.
    pub bounds: Vec<f64>,
    /// How far rounding may have moved the first bound.
    pub rounding: f64,
    /// The Z and c that the bounds rest on, until that is proven.
    premise: Option<Premise>,
}

impl Spectrum {
    pub fn is_proven(&self) -> bool {
        self.premise.is_none()
    }
}

/// What is asked about S.
pub(crate) struct SpectrumQuery<'a, S> {
    pub matrix: &'a S,
    /// Orthonormal columns, near singular vectors whose values are about `lambda`.
    pub known: MatRef<'a, f64>,
    /// λ, or 0 if there is none.
    pub lambda: f64,
    /// This many values are bounded one by one, and so is any within `clearance` of λ. The rest
    /// share the bound of the next.
    pub count: usize,
    pub clearance: f64,
    pub rigour: Rigour,
}

impl<S: Tall> SpectrumQuery<'_, S> {
    /// Bounds on the singular values that are likely to hold, but may not be proven yet.
    pub fn estimate(&self, tail: &mut Tail) -> Result<Spectrum> {
        self.attempt(tail, 0)
    }

    /// Proven bounds: those of the estimate `spectrum` if its premise holds, and otherwise those of a later attempt.
    /// If every attempt fails, each value is bounded by ‖S‖_F.
    pub fn prove(&self, mut spectrum: Spectrum, tail: &mut Tail) -> Result<Spectrum> {
        for attempt in 1..MAX_ATTEMPTS {
            if spectrum.premise.take().is_none_or(|premise| self.holds(&premise)) {
                return Ok(spectrum);
            }
            spectrum = self.attempt(tail, attempt)?;
        }
        Ok(self.spectrum(vec![self.matrix.squared_norm(); self.matrix.short()], None))
    }

    /// A proven bound on ‖S·P‖₂, where P removes the known columns. It is sharp beside its distance from λ.
    pub fn norm_outside(&self) -> Result<f64> {
        let Self { matrix, known, lambda, .. } = *self;
        let dim = matrix.short();
        let trace = matrix.squared_norm();
        let ceiling = lambda * lambda;
        let outside = Deflation::new(known, matrix.normal(known));
        let mut tail = Tail::default();
        let norm_bound = |level: f64| {
            (level.max(0.0) + f64::EPSILON * trace + self.factor_rounding() * ceiling.max(level)).sqrt()
        };
        if is_small(dim, known.ncols(), 1) {
            return Ok(norm_bound(eigenvalues(outside.columns(matrix, 0, dim).as_ref())?[0]));
        }
        let mut premise = Premise { outside, estimate: 0.0, level: 0.0, ceiling };
        for attempt in 0..MAX_ATTEMPTS {
            tail.refine(
                matrix,
                known,
                (2 + 2 * attempt, MAX_ROUNDS),
                |_| 1,
                |tail| tail.is_located(0, ceiling),
            )?;
            premise.estimate = tail.values[0];
            premise.level = self.level_above(&tail, 0, ceiling, attempt);
            if self.holds(&premise) {
                return Ok(norm_bound(premise.level));
            }
        }
        Ok(norm_bound(trace))
    }

    /// Whether the premise can be shown, with the rigour that is asked for.
    fn holds(&self, &Premise { ref outside, estimate, level, ceiling }: &Premise) -> bool {
        let matrix = self.matrix;
        let order = matrix.short();
        let is_thin = level < estimate * (1.0 + RANDOMIZED_MARGIN);
        match self.rigour {
            Rigour::Exact => outside.is_below(matrix, level),
            Rigour::Randomized if is_thin && order <= LARGEST_STAND_IN => outside.is_below(matrix, level),
            Rigour::Randomized => {
                let guess = estimate.max(0.0) + 0.2 * (level - estimate.max(0.0));
                let rounding = self.product_rounding() * ceiling.max(level);
                chebyshev::is_below(|x| outside.normal(matrix, x), order, [guess, level], rounding)
            }
            Rigour::Estimated => true,
        }
    }

    /// Refines the tail, chooses Z and c, and gives the bounds that rest on them. A later attempt takes more rounds
    /// and a higher c.
    fn attempt(&self, tail: &mut Tail, attempt: usize) -> Result<Spectrum> {
        let Self { matrix, known, .. } = *self;
        let dim = matrix.short();
        if !self.is_decomposed_whole(&[]) {
            tail.refine(
                matrix,
                known,
                (1 + 2 * attempt, MAX_ROUNDS),
                |values| self.singled(values) + 1,
                |tail| self.is_refined_enough(tail),
            )?;
        }
        if self.is_decomposed_whole(&[]) || self.is_decomposed_whole(&tail.values) {
            return Ok(self.spectrum(eigenvalues(matrix.gram_columns(0, dim).as_ref())?, None));
        }
        // Z spans the known columns and the tail's vectors before `next`.
        let next = self.singled(&tail.values).min(tail.values.len() - 1);
        let ceiling = self.ceiling(&tail.values);
        let basis = thin_qr(side_by_side(known, tail.vectors.subcols(0, next)).as_ref()).0;
        let image = matrix.normal(basis.as_ref());
        let level = self.level_above(tail, next, ceiling, attempt);
        let in_factor = self.factor_rounding() * ceiling.max(level);
        let squares = squared_bounds(basis.as_ref(), image.clone(), level + in_factor, ceiling)?;
        let outside = Deflation::new(basis.as_ref(), image);
        Ok(self.spectrum(squares, Some(Premise { outside, estimate: tail.values[next], level, ceiling })))
    }

    /// Whether all of G is to be decomposed, in place of following a tail with these values.
    fn is_decomposed_whole(&self, values: &[f64]) -> bool {
        let dim = self.matrix.short();
        let known = self.known.ncols();
        2 * known > dim || is_small(dim, known, self.singled(values) + 1)
    }

    /// Whether the values that are bounded one by one have converged and the next is located, or too many are tied to follow.
    fn is_refined_enough(&self, tail: &Tail) -> bool {
        if self.has_too_many_ties(&tail.values) {
            return true;
        }
        let next = self.singled(&tail.values);
        let ceiling = self.ceiling(&tail.values);
        let spread = ceiling - tail.values[next];
        tail.is_located(next, ceiling) && (0..next).all(|j| tail.has_converged(j, ceiling, spread))
    }

    /// The relative error of the sums along the long side that make G. Equal terms, as Huber's loss and classes give, are
    /// all rounded the same way. This is the worst case for equal terms, and is assumed to cover others: ε/2 of each partial sum, which is half the whole on average.
    fn long_sum_rounding(&self) -> f64 {
        f64::EPSILON * self.matrix.longest_sum() as f64 / 4.0
    }

    /// The error of an eigenvalue of G, or of its product with a unit vector, relative to ‖G‖₂.
    fn product_rounding(&self) -> f64 {
        self.long_sum_rounding() + 8.0 * f64::EPSILON * (self.matrix.short() as f64).sqrt()
    }

    /// The error of a Cholesky proof that G is below a level, relative to ‖G‖₂.
    fn factor_rounding(&self) -> f64 {
        self.long_sum_rounding() + 4.0 * f64::EPSILON * self.matrix.short() as f64
    }

    /// λ², or the largest value of the tail if that is more.
    fn ceiling(&self, values: &[f64]) -> f64 {
        values.first().unwrap_or(&0.0).max(self.lambda * self.lambda)
    }

    /// How many values of the tail are tied with the ceiling.
    fn tied(&self, values: &[f64]) -> usize {
        let least = (1.0 - TIED) * self.ceiling(values);
        values.partition_point(|&value| value > least)
    }

    /// Whether too many values are tied with the ceiling for them to be followed.
    fn has_too_many_ties(&self, values: &[f64]) -> bool {
        self.tied(values) > MAX_TIED
    }

    /// How many values of the tail are bounded one by one.
    fn singled(&self, values: &[f64]) -> usize {
        if self.has_too_many_ties(values) {
            return 0;
        }
        let top = self.ceiling(values).sqrt();
        let near = (top - self.clearance.min(top / 4.0)).powi(2);
        let crowd = values.partition_point(|&value| value > near).min(MAX_CROWD.max(self.known.ncols()));
        let tied = self.tied(values);
        // If all that are followed are tied, there may be many more.
        let tied = if tied == values.len() { 2 * tied } else { tied };
        crowd.max(tied.min(MAX_TIED)).max(self.count.saturating_sub(self.known.ncols()))
    }

    /// The level c: a little above value `index` of the tail, and further at each attempt.
    fn level_above(&self, tail: &Tail, index: usize, ceiling: f64, attempt: usize) -> f64 {
        let value = tail.values[index];
        let least = 4.0 * self.factor_rounding() * ceiling;
        let margin = (ceiling - value).max(least).max(f64::MIN_POSITIVE);
        let growth = 2_f64.powi((attempt * attempt / 2) as i32);
        let is_randomized = self.rigour == Rigour::Randomized;
        if self.has_too_many_ties(&tail.values) {
            // The largest of the tied values may be anywhere up to the ceiling.
            let needs_margin = is_randomized && self.matrix.short() > LARGEST_STAND_IN;
            let lowest = if needs_margin { ceiling.max(value * (1.0 + RANDOMIZED_MARGIN)) } else { ceiling };
            return lowest + least + (growth - 1.0) * tail.residual(index).max(least);
        }
        // The cost of a randomized test falls as c rises.
        let share = if is_randomized { 0.25 } else { 0.1 };
        value + growth * (share * margin + tail.residual(index).min(0.3 * margin))
    }

    /// Turns bounds on the eigenvalues of G into bounds on the singular values, with an allowance for rounding.
    fn spectrum(&self, squares: Vec<f64>, premise: Option<Premise>) -> Spectrum {
        let error = f64::EPSILON * self.matrix.squared_norm() + self.product_rounding() * squares[0];
        let bounds: Vec<f64> = squares.iter().map(|square| (square.max(0.0) + error).sqrt()).collect();
        Spectrum { rounding: error / bounds[0].max(f64::MIN_POSITIVE), bounds, premise }
    }
}

/// The least bound on each eigenvalue of G that a few t give, if G < `level` outside `basis`.
fn squared_bounds(basis: MatRef<f64>, mut image: Mat<f64>, level: f64, ceiling: f64) -> Result<Vec<f64>> {
    // `inner` is H, `image` turns from GZ into E, and `coupling` is EᵀE.
    let inner = product(basis.transpose(), image.as_ref());
    add_large_product(image.as_mut(), -1.0, basis, inner.as_ref());
    let coupling = product(image.transpose(), image.as_ref());
    let margin = ceiling - level;
    let mut bounds = vec![f64::INFINITY; basis.nrows()];
    for t in [0.1 * margin, 0.9 * margin, image.norm_l2()] {
        let t = t.max(f64::EPSILON * level).max(f64::MIN_POSITIVE);
        let values = eigenvalues((&inner + &coupling * faer::Scale(t.recip())).as_ref())?;
        for (j, bound) in bounds.iter_mut().enumerate() {
            *bound = bound.min(values.get(j).unwrap_or(&0.0).max(level + t));
        }
    }
    Ok(bounds)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::scaled_columns;

    /// Returns a 450 × 400 matrix whose singular value j is `value(j)`, and its right singular vectors.
    fn planted(value: impl Fn(usize) -> f64) -> (Mat<f64>, Mat<f64>) {
        let orthonormal = |rows: usize| {
            thin_qr(Mat::from_fn(rows, 400, |i, j| ((rows + 400 * i + j).pow(2) as f64).sin()).as_ref()).0
        };
        let v = orthonormal(400);
        (product(scaled_columns(orthonormal(450).as_ref(), value).as_ref(), v.transpose()), v)
    }

    #[test]
    fn the_bounds_hold_however_poor_the_known_vectors_and_are_sharp_with_good_ones() {
        let value = |j: usize| if j < 5 { 1.0 } else { 0.9999 - 0.002 * (j - 5) as f64 };
        let (matrix, v) = planted(value);
        for (noise, rigour) in [0.0, 1e-3, 10.0]
            .into_iter()
            .flat_map(|noise| [(noise, Rigour::Exact), (noise, Rigour::Randomized)])
        {
            let known = thin_qr((v.subcols(0, 5) + v.subcols(90, 5) * faer::Scale(noise)).as_ref()).0;
            let query = SpectrumQuery {
                matrix: &matrix,
                known: known.as_ref(),
                lambda: 1.0,
                count: 7,
                rigour,
                clearance: 0.0,
            };
            let mut tail = Tail::default();
            let bounds = query.prove(query.estimate(&mut tail).unwrap(), &mut tail).unwrap().bounds;
            assert!((0..400).all(|j| bounds[j] >= value(j)), "{noise}");
            let outside = query.norm_outside().unwrap();
            assert!(outside >= value(5));
            // Of the room from 0.9999 to λ, the level takes at most 0.1 + 0.3, and for a randomized test 0.25 + 0.3.
            let sharp = if rigour == Rigour::Exact { 0.99995 } else { 0.99996 };
            assert!(noise > 0.0 || bounds[0] < 1.0 + 1e-12 && bounds[7] < 0.998 && outside < sharp);
        }
    }

    /// Vectors that follow only some of the tied singular values do not converge, and would leave the bound
    /// on the largest value loose by about 1e-5.
    #[test]
    fn tied_values_leave_the_largest_bound_sharp() {
        let order = 700;
        for (tied, rigour) in [(60, Rigour::Exact), (60, Rigour::Randomized), (300, Rigour::Exact)] {
            let value = |j: usize| match j {
                0 => 1.0,
                _ if j <= tied => 1.0 - 1e-8 - 1e-8 * j as f64 / tied as f64,
                _ => 0.9 * (1.0 - j as f64 / order as f64),
            };
            let matrix = Mat::from_fn(order, order, |i, j| if i == j { value(j) } else { 0.0 });
            let known = Mat::from_fn(order, 1, |i, _| f64::from(i == 0));
            let query = SpectrumQuery {
                matrix: &matrix,
                known: known.as_ref(),
                lambda: 1.0,
                count: 0,
                rigour,
                clearance: 0.0,
            };
            let mut tail = Tail::default();
            let bounds = query.prove(query.estimate(&mut tail).unwrap(), &mut tail).unwrap().bounds;
            assert!((0..order).all(|j| bounds[j] >= value(j)), "{tied}");
            assert!(bounds[0] < 1.0 + 1e-10, "{tied}: {}", bounds[0]);
        }
    }

    /// A level below the largest value outside the known vectors is a false premise, and must be rejected.
    #[test]
    fn the_factor_exists_only_above_the_largest_value_outside() {
        let (matrix, v) = planted(|j| 2.0 - 0.004 * j as f64);
        let outside = Deflation::new(v.subcols(0, 3), matrix.normal(v.subcols(0, 3)));
        assert!(outside.is_below(&matrix, 1.988_f64.powi(2) + 1e-10));
        assert!(!outside.is_below(&matrix, 1.988_f64.powi(2) - 1e-10));

        for (rigour, level) in
            [(Rigour::Exact, 1.0), (Rigour::Randomized, 1.0), (Rigour::Randomized, 1.987_999_f64.powi(2))]
        {
            let known = v.subcols(0, 3);
            let lambda = 2.0;
            let query = SpectrumQuery { matrix: &matrix, known, lambda, count: 0, clearance: 0.0, rigour };
            let premise = Premise {
                outside: Deflation::new(known, matrix.normal(known)),
                estimate: 0.99 * level,
                level,
                ceiling: 4.0,
            };
            let hopeful = query.spectrum(vec![level; 400], Some(premise));
            assert!(query.prove(hopeful, &mut Tail::default()).unwrap().bounds[3] >= 1.988);
        }
    }
}

//! What the designs with a factored B share. Neither B nor a dense S(θ) need ever be formed.

use faer::Mat;

use super::{Bilinear, Design, Factors};
use crate::error::Result;
use crate::linalg::{
    Rigour, Shape, Spectrum, SpectrumQuery, Tail, Tall, add_scaled, norm_squared, sum_over_samples,
};
use crate::problem::{Additive, Basis, CheckedTheta, Dual, Primal, Terms};

/// Up to this many columns, a θ that no solve found gets all its singular values; beyond, a few.
const ALL_VALUES: usize = 1000;
/// How many singular values beyond the known ones are bounded, where there are more than `ALL_VALUES` columns.
const FEW_VALUES: usize = 16;

/// The sizes that bounds and allowances are made of.
#[derive(Clone, Copy)]
pub(crate) struct Sizes {
    /// The number of terms.
    pub terms: usize,
    /// The shape of B as the caller knows it.
    pub shape: Shape,
    /// The numbers of rows of the two factors, the longer first.
    pub sides: [usize; 2],
    /// An upper bound on ‖A‖₂.
    pub norm: f64,
    /// ε times this is the error of S(θ) for a unit θ, and of A·B for a unit B.
    pub spread: f64,
    /// The norm of a y that was rotated along with A, and so has errors of its own; or 0.
    pub rotated: f64,
    /// The largest norm of an Xᵢ, over the root of its weight.
    pub largest_sample: f64,
    pub rigour: Rigour,
}

impl Sizes {
    /// About the most bytes that a solve at this rank holds at once, its problem included.
    pub fn memory(terms: usize, [long, short]: [usize; 2], rank: usize, rigour: Rigour) -> f64 {
        let [terms, long, short, rank] = [terms, long, short, rank].map(|count| count as f64);
        let gram_copies = if 3.0 * rank > short {
            4.0
        } else if rigour == Rigour::Exact {
            0.55
        } else {
            0.0
        };
        8.0 * (27.0 * terms + (long + short) * (14.0 * rank + 100.0) + gram_copies * short * short)
    }
}

/// A design whose Xᵢ are known only through their products with factors.
#[derive(Clone)]
pub(crate) struct Structured<M> {
    pub map: M,
    pub sizes: Sizes,
}

impl<M: Bilinear> Structured<M> {
    /// The dual point of a θ whose S(θ) has this spectrum.
    pub fn dual_with(&self, theta: CheckedTheta, spectrum: &Spectrum, basis: &Additive) -> Dual {
        let sizes = self.sizes;
        let mut bounds = spectrum.bounds.clone();
        bounds.resize(sizes.shape.short(), 0.0);
        let in_basis = basis.leak(&theta, sizes.norm, sizes.largest_sample);
        let rounding = spectrum.rounding + self.adjoint_rounding(&theta) + in_basis;
        Dual { theta, matrix: Vec::new(), spectrum: bounds, rounding, is_proven: spectrum.is_proven() }
    }
}

impl<M: Bilinear> Design for Structured<M> {
    type Matrix = Factors;
    type Basis = Additive;
    type Map = M;

    fn map(&self) -> &M {
        &self.map
    }

    fn n(&self) -> usize {
        self.sizes.terms
    }

    fn shape(&self) -> Shape {
        self.sizes.shape
    }

    fn zero(&self) -> Factors {
        Factors::zeros(self.sizes.sides, 0)
    }

    fn to_factors(&self, factors: &Factors, rank: usize) -> Result<Factors> {
        Ok(factors.balanced()?.columns(|k| k < rank))
    }

    fn to_matrix(&self, factors: Factors) -> Factors {
        factors
    }

    fn apply(&self, factors: &Factors) -> Vec<f64> {
        self.map.fitted(factors, &factors.values)
    }

    fn apply_rounding(&self, nuclear_norm: f64) -> f64 {
        4.0 * f64::EPSILON * self.sizes.spread * nuclear_norm
    }

    fn adjoint_rounding(&self, theta: &[f64]) -> f64 {
        4.0 * f64::EPSILON * self.sizes.spread * (norm_squared(theta).sqrt() + self.sizes.rotated)
    }

    fn norm_bound(&self) -> f64 {
        self.sizes.norm
    }

    fn rigour(&self) -> Rigour {
        self.sizes.rigour
    }

    fn formed_entries(&self) -> usize {
        0
    }

    fn memory(&self, rank: usize) -> f64 {
        let Sizes { terms, sides, rigour, .. } = self.sizes;
        Sizes::memory(terms, sides, rank.min(sides[1]), rigour)
    }

    fn dual(
        &self,
        theta: CheckedTheta,
        _: &Terms,
        basis: &Additive,
        near: Option<(&Factors, f64)>,
    ) -> Result<Dual> {
        let matrix = self.map.adjoint_matrix(&theta);
        let mut tail = Tail::default();
        let (known, lambda) = match near {
            Some((factors, lambda)) => (factors.short_basis(), lambda),
            None => (Mat::zeros(matrix.short(), 0), 0.0),
        };
        let count = match self.sizes.rigour {
            Rigour::Estimated => known.ncols() + 1,
            _ if matrix.short() <= ALL_VALUES => matrix.short(),
            _ => known.ncols() + FEW_VALUES,
        };
        let query = SpectrumQuery {
            matrix: &matrix,
            known: known.as_ref(),
            lambda,
            count,
            clearance: 0.0,
            rigour: self.sizes.rigour,
        };
        let estimate = query.estimate(&mut tail)?;
        let spectrum = query.prove(estimate, &mut tail)?;
        Ok(self.dual_with(theta.clone(), &spectrum, basis))
    }

    /// θᵀ(A·B), from the fitted values.
    fn coupling(&self, basis: &Additive, primal: &Primal<Factors>, dual: &Dual) -> f64 {
        let unpenalised = basis.apply(&primal.unpenalised);
        sum_over_samples(self.n(), |i| [dual.theta[i] * (primal.fitted[i] - unpenalised[i])])[0]
    }

    fn along(&self, _: &Dual, _: f64) -> Factors {
        self.zero()
    }

    fn tail_norms(&self, ends: [(&Dual, f64); 2], rank: usize) -> Result<[f64; 2]> {
        let [(first, upper), (second, lower)] = ends;
        let short = self.sizes.sides[1];
        if rank >= short {
            return Ok([0.0; 2]);
        }
        // The sum of the two θ gives the directions of their middle.
        let mut middle = first.theta.to_vec();
        add_scaled(&mut middle, 1.0, &second.theta);
        let mut tail = Tail::default();
        let is_enough = |tail: &Tail| tail.are_apart(rank, (upper + lower).powi(2));
        tail.refine(
            &self.map.adjoint_matrix(&middle),
            Mat::zeros(short, 0).as_ref(),
            (1, 40),
            |_| rank + 1,
            is_enough,
        )?;
        let known = tail.vectors.subcols(0, rank);
        let norm = |dual: &Dual, lambda: f64| {
            SpectrumQuery {
                matrix: &self.map.adjoint_matrix(&dual.theta),
                known,
                lambda,
                count: 0,
                clearance: 0.0,
                rigour: self.sizes.rigour,
            }
            .norm_outside()
        };
        Ok([norm(first, upper)?, norm(second, lower)?])
    }
}

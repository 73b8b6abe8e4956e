//! A checked problem: design, loss, unpenalised columns, dual and λ_max.

mod definition;
mod design;
mod diagnosis;
mod duality;
mod envelope;
mod feasibility;
mod form;
mod gap;
mod held_out;
mod loss;
mod naming;
mod null_fit;
mod precision;
mod reduction;
mod scaling;
mod terms;
mod unpenalised;

use std::any::Any;
use std::ops::RangeInclusive;
use std::sync::OnceLock;

pub(crate) use definition::{Definition, check_loss_on};
pub(crate) use design::{
    Bilinear, Cells, Curvature, Design, Explained, Factors, Frame, Observation, Places, Predictors,
    Responses, Samples, Sizes, Structured, Widened,
};
pub(crate) use duality::{Dual, Primal};
pub(crate) use envelope::{Smoothed, Spring};
pub(crate) use feasibility::CheckedTheta;
pub use form::{Baseline, Completion, MultiResponse, ProofMethod, Regression, RowPenalty, TableColumn};
pub(crate) use form::{Form, NewtonSystem, SampleLayout, checked_cells, within};
pub(crate) use gap::{Certificate, Gap, Retreat, dual_radius};
pub(crate) use held_out::HeldOut;
pub use loss::{Loss, LossFunction};
pub(crate) use naming::{CovariateCoding, Naming};
pub(crate) use reduction::TALL;
pub(crate) use terms::Terms;
pub(crate) use unpenalised::{Additive, Arranged, Basis, Columns, Unpenalised};

use self::form::Parts;
use self::null_fit::NullFit;
use self::scaling::Scales;
use self::unpenalised::{Axis, Coefficients, Location, Stated};
use crate::error::{Error, Result, require};
use crate::linalg::{FAILURE_PROBABILITY, Rigour, once, spread};
use crate::warning::Warning;

/// Sizes of data whose fourth powers, which the rules form, stay inside f64.
const MAGNITUDES: RangeInclusive<f64> = 1e-30..=1e30;

/// Weights further apart make Newton's systems too stiff for the quick methods, such as f32 or a diagonal preconditioner.
const EVEN_WEIGHTS: f64 = 1e4;

/// Minimise Σ wᵢ·loss(yᵢ, ηᵢ) + λ‖B‖_*, with ηᵢ = oᵢ + b + zᵢᵀγ + ⟨Xᵢ, B⟩.
///
/// Build one with [`Spec::build`](crate::Spec::build). The constructors and the `with_…` methods here give the same
/// problems, but each of them passes over the data again.
///
/// Clones share the Xᵢ. Besides [`Regression`], `K` may be [`Completion`] or [`MultiResponse`], whose
/// Xᵢ are never written out.
///
/// ```
/// use rankpath::{Data, Loss, Settings, Spec};
///
/// // Two samples, each 1 × 2.
/// let data = Data::samples(vec![1.0, 0.0, 0.0, 1.0], (1, 2), vec![3.0, 40.0])?;
/// let problem = Spec::default().with_loss(Loss::Huber { kappa: 4.0 }).build(data, &Settings::default())?;
/// assert!((problem.lambda_max() - 5.0).abs() < 1e-12);
/// # Ok::<(), rankpath::Error>(())
/// ```
#[derive(Clone)]
pub struct Problem<K: Form = Regression> {
    pub(crate) definition: Definition<K>,
    /// The design. It and all the later fields cover only the samples of positive weight, in the units of `terms`.
    pub(crate) design: K::Design,
    pub(crate) terms: Terms,
    pub(crate) basis: K::Basis,
    pub(crate) location: Location,
    /// The best coordinates in `basis` at B = 0.
    null_unpenalised: Vec<f64>,
    /// τ, the dual solution at B = 0.
    pub(crate) null_dual: Dual,
    pub(crate) null_fit: NullFit,
    /// A·S(τ), computed on first use.
    null_image: OnceLock<Vec<f64>>,
    /// The largest weight over the least above 0.
    pub(crate) weight_ratio: f64,
    scale: f64,
    typical_objective: f64,
    /// An equivalent problem with far fewer terms, if there is one. It is found on first use.
    reduced: OnceLock<Option<Box<Self>>>,
    /// Whether this problem is the reduced form of another.
    pub(crate) is_reduced: bool,
    warnings: OnceLock<Vec<Warning>>,
}

impl<K: Form> Problem<K> {
    /// ‖Σ τᵢXᵢ‖₂, with τ the loss's derivative at B = 0: B = 0 is a solution exactly when λ ≥ λ_max.
    pub fn lambda_max(&self) -> f64 {
        self.null_fit.lambda_max
    }

    /// A bound on the probability that any gap or rank bound of one call is false: 0, or 1e-12 if the proofs of this problem are
    /// [randomized](ProofMethod).
    pub fn failure_probability(&self) -> f64 {
        if self.design.rigour() == Rigour::Randomized { FAILURE_PROBABILITY } else { 0.0 }
    }

    /// The loss, with any κ that was estimated, or `None` if it is a custom one.
    pub fn loss(&self) -> Option<Loss> {
        self.definition.named_loss
    }

    /// A name for each coefficient of the covariates, such as "age", "sex=M" for a level, or "#3" where there is none.
    pub fn covariate_names(&self) -> Vec<String> {
        naming::coefficient_names(&self.covariate_codings())
    }

    /// How each covariate enters η. Those that were given as a matrix are numbers without names.
    pub(crate) fn covariate_codings(&self) -> Vec<CovariateCoding> {
        let Definition { naming, unpenalised, .. } = &self.definition;
        if naming.covariates.is_empty() {
            return vec![CovariateCoding::default(); unpenalised.covariates.len()];
        }
        naming.covariates.clone()
    }

    /// This problem, if it is a completion.
    pub(crate) fn as_completion(&self) -> Option<&Problem<Completion>> {
        (self as &dyn Any).downcast_ref()
    }

    pub(crate) fn has_intercept(&self) -> bool {
        self.definition.unpenalised.has_intercept
    }

    /// The sum of the weights of the values that are fitted.
    pub(crate) fn total_weight(&self) -> f64 {
        let definition = &self.definition;
        (0..definition.y.len()).filter(|&i| definition.is_active(i)).map(|i| definition.weights[i]).sum()
    }

    /// What tolerances are relative to: ½‖τ‖² in the units of `terms`, which no outlier can inflate,
    /// or the loss that B = 0 leaves to remove if the curvature has no bound.
    pub(crate) fn scale(&self) -> f64 {
        self.scale
    }

    /// The scale, less what inflates it at B = 0 and is gone once B fits the data.
    ///
    /// Heavy samples inflate it by up to the ratio of the weights. A Poisson mean that is far from its count inflates it without
    /// limit, while a good fit has a loss of about ½ in each sample.
    pub(crate) fn deflated_scale(&self) -> f64 {
        let evenly_weighted = self.scale / self.weight_ratio;
        if self.terms.strong_convexity > 0.0 {
            return evenly_weighted;
        }
        let weights = &self.terms.weights[..self.terms.samples];
        let least_weight = weights.iter().copied().fold(f64::INFINITY, f64::min);
        evenly_weighted.min(least_weight * weights.len() as f64 / 2.0)
    }

    /// The objective at B = 0 if every term had the median size, or `scale` if that is more. It is
    /// far more only where most samples lie far along a linear part of the loss.
    pub(crate) fn typical_objective(&self) -> f64 {
        self.typical_objective
    }

    /// Whether nothing makes the problem stiff, so that a small gradient means a small gap.
    pub(crate) fn is_mild(&self) -> bool {
        self.weight_ratio <= EVEN_WEIGHTS && !self.terms.has_linear_parts
    }

    /// Whether a penalty or a gap is so large that only an outlier can have made it so.
    pub(crate) fn is_outlier_sized(&self, size: f64) -> bool {
        self.terms.has_linear_parts && size > 10.0 * self.typical_objective
    }

    /// Checks and builds the whole model at once, where each `with_…` would pass over X again.
    #[inline(never)]
    pub(crate) fn assemble(definition: Definition<K>) -> Result<Self> {
        Self::of_settled(definition.settled()?)
    }

    /// Builds the problem of a settled definition that has since lost some of its values, and keeps its scales.
    #[inline(never)]
    pub(crate) fn of_part(definition: Definition<K>) -> Result<Self> {
        Self::of_settled(K::as_part(definition))
    }

    fn of_settled(definition: Definition<K>) -> Result<Self> {
        if !(0..definition.y.len()).any(|i| definition.is_active(i)) {
            return Err(Error::Shape("there is no data: every weight is 0".into()));
        }
        let parts = K::arrange(&definition)?;
        Self::of_parts(definition, parts)
    }

    fn of_parts(definition: Definition<K>, parts: Parts<K>) -> Result<Self> {
        let Parts { design, arranged: Arranged { terms, basis, location, null_unpenalised } } = parts;
        let unsolved = Self {
            null_dual: Dual::origin(&design),
            weight_ratio: spread(&definition.weights),
            definition,
            design,
            terms,
            basis,
            location,
            null_unpenalised,
            null_fit: NullFit::default(),
            null_image: OnceLock::new(),
            scale: 0.0,
            typical_objective: 0.0,
            reduced: OnceLock::new(),
            is_reduced: false,
            warnings: OnceLock::new(),
        };
        unsolved.with_null_fit()
    }

    /// A·S(τ), computed on first use.
    pub(crate) fn null_image(&self) -> &[f64] {
        once(&self.null_image, || self.design.map().image(&self.null_dual)).as_slice()
    }

    /// √(Σ wᵢ·(yᵢ − ŷᵢ)²), where ŷ is the mean that η predicts.
    pub(crate) fn residual_norm(&self, primal: &Primal<K::Matrix>) -> f64 {
        let terms = &self.terms;
        let weighted_square = |i: usize| terms.weights[i] * terms.residual(i, primal.fitted[i]).powi(2);
        let squares: f64 = (0..terms.samples).map(weighted_square).sum();
        (squares + 2.0 * terms.constant_loss).sqrt()
    }
}

impl<K: Form> std::fmt::Debug for Problem<K> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Problem")
            .field("n", &self.design.n())
            .field("shape", &self.design.shape())
            .field("loss", &self.terms.loss())
            .field("intercept", &self.has_intercept())
            .field("unpenalised", &self.basis.len())
            .finish_non_exhaustive()
    }
}

/// Refuses anything but `n` finite values of a usable size. Messages call them `variable`, and their largest `largest`.
fn check_values(variable: &'static str, largest: &'static str, values: &[f64], n: usize) -> Result<()> {
    if values.len() != n {
        return Err(Error::Shape(format!("{variable} are for {} samples, not {n}", values.len())));
    }
    if let Some(sample) = values.iter().position(|value| !value.is_finite()) {
        return Err(Error::NotFinite { variable, sample });
    }
    check_magnitude(largest, values)
}

/// Refuses values whose largest size is neither 0 nor within `MAGNITUDES`.
fn check_magnitude(name: &'static str, values: &[f64]) -> Result<()> {
    let largest = values.iter().fold(0.0_f64, |largest, x| largest.max(x.abs()));
    let valid = largest == 0.0 || MAGNITUDES.contains(&largest);
    require(valid, name, largest, "between 1e-30 and 1e30 in size (rescale the data)")
}

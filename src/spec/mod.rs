//! The one way to state a problem: [`Data`] and a [`Spec`], which are checked once and built in one pass.

mod covariate;
mod data;

use std::any::Any;
use std::sync::Arc;

pub use self::covariate::Covariate;
pub(crate) use self::covariate::CovariateValues;
pub use self::data::Data;
use crate::error::{Error, Result};
use crate::problem::{Definition, check_loss_on};
use crate::shared::Shared;
use crate::text::rounded;
use crate::{Completed, Completion, Folds, Kind, Loss, LossFunction, Problem, ProofMethod, Settings};

/// An estimated κ keeps this many digits, so that the κ which is reported gives the same fit again.
const KAPPA_DIGITS: usize = 6;

/// The options of a problem, which may be given in any order. [`build`](Self::build) applies them to [`Data`].
///
/// The default is least squares with no intercept.
///
/// ```
/// use rankpath::{Data, Settings, Spec, Tuning};
///
/// // Ratings of rank 1 around the level 3. User 2 has not rated film 3, and would give it 3 + 2·3/10.
/// let all = (0..48).map(|k| (k / 6, k % 6, 3.0 + (k / 6 * (k % 6)) as f64 / 10.0));
/// let data = Data::cells((8, 6), all.filter(|&(user, film, _)| (user, film) != (2, 3)))?;
///
/// let settings = Settings::default();
/// let problem = Spec::default().with_balance(0.5).with_effects(true, true).build(data, &settings)?;
/// let estimate = problem.estimate(&Tuning::Rank(1), &settings)?;
/// assert!((estimate.fit.predict_cell(2, 3)? - 3.6).abs() < 0.01);
/// # Ok::<(), rankpath::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct Spec {
    loss: Loss,
    custom_loss: Option<Shared<dyn LossFunction>>,
    estimates_kappa: bool,
    has_intercept: bool,
    is_standardized: bool,
    has_effects: [bool; 2],
    effect_ridge: f64,
    estimates_effect_ridge: bool,
    balance: f64,
    proof: Option<ProofMethod>,
}

impl Spec {
    /// Sets the loss of each sample.
    pub fn with_loss(self, loss: Loss) -> Self {
        Self { loss, custom_loss: None, ..self }
    }

    /// Sets a loss of your own. [`build`](Self::build) first tries its methods against each other.
    pub fn with_custom_loss(self, loss: impl LossFunction + 'static) -> Self {
        let custom_loss = Some(Shared::<dyn LossFunction>::new(Arc::new(loss)));
        Self { loss: Loss::default(), custom_loss, ..self }
    }

    /// Whether Huber's loss takes its κ from [`Problem::robust_kappa`], in place of the one that it was given.
    /// [`Problem::loss`] then tells it.
    pub fn with_estimated_kappa(self, estimates_kappa: bool) -> Self {
        Self { estimates_kappa, ..self }
    }

    /// Whether there is an unpenalised intercept. Each of several responses has a separate one.
    pub fn with_intercept(self, has_intercept: bool) -> Self {
        Self { has_intercept, ..self }
    }

    /// Whether to scale to unit variance: the rows and the columns of the Xᵢ, the predictors of several responses, or the
    /// columns of a completion. λ and the singular values are then those of the scaled problem, and B is in the data's units.
    pub fn with_standardizing(self, is_standardized: bool) -> Self {
        Self { is_standardized, ..self }
    }

    /// For a completion: whether each row has an effect, and whether each column has. Either brings an intercept with it.
    pub fn with_effects(self, rows: bool, columns: bool) -> Self {
        Self { has_effects: [rows, columns], ..self }
    }

    /// For a completion: adds μ(‖a‖² + ‖c‖²)/2 to the objective, which shrinks the effects of rows and columns with few cells.
    pub fn with_effect_ridge(self, effect_ridge: f64) -> Self {
        Self { effect_ridge, ..self }
    }

    /// For a completion: whether μ is taken from [`Problem::estimate_effect_ridge`], in place of any that was given.
    /// [`Problem::effect_ridge`] then tells it.
    pub fn with_estimated_effect_ridge(self, estimates_effect_ridge: bool) -> Self {
        Self { estimates_effect_ridge, ..self }
    }

    /// For a completion: penalises each row and column of B by its total weight to this power, from 0 to 1.
    pub fn with_balance(self, balance: f64) -> Self {
        Self { balance, ..self }
    }

    /// For a completion: sets how gaps and ranks are proven.
    pub fn with_proof(self, proof: ProofMethod) -> Self {
        Self { proof: Some(proof), ..self }
    }

    /// Checks the data and the options, and builds the problem. That takes one pass over the data, and then whatever it
    /// takes to estimate κ and μ.
    #[inline(never)]
    pub fn build<K: Kind>(&self, data: Data<K>, settings: &Settings) -> Result<Problem<K>> {
        settings.check()?;
        let mut definition = self.applied_to(data)?;
        if self.is_standardized {
            definition = definition.standardized()?;
        }
        let mut problem = Problem::assemble(definition)?;
        if self.estimates_kappa && matches!(self.loss, Loss::Huber { .. }) {
            let kappa = rounded(problem.robust_kappa(settings)?, KAPPA_DIGITS);
            problem = problem.with_loss(Loss::Huber { kappa })?;
        }
        if let Some(completion) = problem.as_completion().filter(|_| self.estimates_effect_ridge) {
            let ridge = completion.estimate_effect_ridge(settings)?;
            problem.definition.unpenalised.effect_ridge = ridge;
            problem = Problem::assemble(problem.definition)?;
        }
        Ok(problem)
    }

    /// Completes the data with every setting chosen by cross-validation, as [`Problem::complete`] describes. Of the options,
    /// only the loss and the proof play a part.
    #[inline(never)]
    pub fn complete(&self, data: Data<Completion>, folds: &Folds, settings: &Settings) -> Result<Completed> {
        // Effects are always chosen, and their intercept stands for the first level of a covariate.
        let stated = Self {
            loss: self.loss,
            custom_loss: self.custom_loss.clone(),
            proof: self.proof,
            has_intercept: true,
            ..Self::default()
        };
        Completed::new(&stated.applied_to(data)?, folds, settings)
    }

    /// The data with all the options that need no arithmetic.
    fn applied_to<K: Kind>(&self, data: Data<K>) -> Result<Definition<K>> {
        let has_constant = self.has_intercept || self.has_effects.contains(&true);
        let mut definition = data.into_definition(has_constant)?.with_loss(self.loss);
        if let Some(loss) = &self.custom_loss {
            check_loss_on(&**loss, &definition.y)?;
            definition.loss = loss.clone();
            definition.named_loss = None;
        }
        definition.unpenalised.has_intercept = self.has_intercept;
        match (&mut definition as &mut dyn Any).downcast_mut::<Definition<Completion>>() {
            Some(completion) => self.apply_to_completion(completion)?,
            None => self.refuse_options_of_completion()?,
        }
        Ok(definition)
    }

    fn apply_to_completion(&self, definition: &mut Definition<Completion>) -> Result<()> {
        if self.has_ridge() && !self.has_effects.contains(&true) {
            return Err(Error::Options("the ridge shrinks the effects, so it needs effects".into()));
        }
        // Until μ is known, any keeps the effects of classes and counts finite.
        let first_ridge = if definition.loss.is_of_residual() { 0.0 } else { 1.0 };
        definition.unpenalised.has_effects = self.has_effects;
        definition.unpenalised.effect_ridge =
            if self.estimates_effect_ridge { first_ridge } else { self.effect_ridge };
        definition.data.balance = self.balance;
        definition.data.proof = Some(self.proof.unwrap_or(ProofMethod::Auto));
        Ok(())
    }

    fn refuse_options_of_completion(&self) -> Result<()> {
        if self.has_effects.contains(&true) || self.has_ridge() || self.balance != 0.0 {
            return Err(Error::Options(
                "effects, their ridge and a balance are only for a completion".into(),
            ));
        }
        Ok(())
    }

    fn has_ridge(&self) -> bool {
        self.estimates_effect_ridge || self.effect_ridge != 0.0
    }
}

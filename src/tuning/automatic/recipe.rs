//! The settings of an automatic completion, and the choice of those that need no B: the effects and their ridge.

use super::judge::{Judge, Scores};
use crate::error::Result;
use crate::problem::Definition;
use crate::text::rounded;
use crate::tuning::splits::Training;
use crate::{Completion, Loss, Problem, Settings};

/// The ridge moves from its estimate by this factor at a time, this many times at most.
const RIDGE_STEP: f64 = 2.0;
const RIDGE_STEPS: usize = 3;

/// What [`Problem::complete`] chose. There are always effects of columns.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Recipe {
    /// Whether the columns are [standardized](Problem::standardized).
    pub standardize: bool,
    /// Whether the rows have effects too.
    pub row_effects: bool,
    /// For [`Problem::with_effect_ridge`].
    pub effect_ridge: f64,
    /// For [`Problem::with_balance`].
    pub balance: f64,
    /// That of Huber's loss.
    pub kappa: Option<f64>,
    /// For [`Problem::fit`], unless the fit is relaxed.
    pub lambda: f64,
    /// If it is: the rank to [select](Problem::select), and the share to [relax](Problem::relax) by.
    pub relaxing: Option<(usize, f64)>,
    /// τ, if each row is then fitted again, with the variances that the fit shows as its prior.
    pub row_ridge: Option<f64>,
}

impl Recipe {
    pub(super) fn applied_to(&self, definition: &Definition<Completion>) -> Definition<Completion> {
        let mut own = definition.clone();
        (own.data.is_standardized, own.data.balance) = (self.standardize, self.balance);
        own.unpenalised.has_intercept = true;
        own.unpenalised.has_effects = [self.row_effects, true];
        own.unpenalised.effect_ridge = self.effect_ridge;
        self.kappa.into_iter().fold(own, |own, kappa| own.with_loss(Loss::Huber { kappa }))
    }

    /// The problem for fits that are only scored.
    pub(super) fn unproven(&self, definition: &Definition<Completion>) -> Result<Problem<Completion>> {
        Problem::of_part(self.applied_to(definition).settled()?)
    }
}

/// A recipe, and what its effects predict alone.
#[derive(Clone)]
pub(super) struct EffectsAlone {
    pub recipe: Recipe,
    pub scores: Scores,
}

impl EffectsAlone {
    fn new(judge: &Judge, recipe: Recipe, settings: &Settings) -> Result<Self> {
        settings.stop_if_cancelled()?;
        let problem = recipe.unproven(judge.definition)?;
        let splits = judge.splits(&problem, settings);
        let predict = |fold: &Training<Completion>, (): &mut ()| {
            fold.predict_as_given(&fold.problem.zero(), fold.problem.lambda_max())
        };
        Ok(Self { recipe, scores: judge.score(splits.each(&mut vec![(); splits.len()], predict)?.concat()) })
    }

    /// The best for this scaling.
    pub fn choose(judge: &Judge, standardize: bool, settings: &Settings) -> Result<Self> {
        // Until μ is known, any keeps the effects of classes and counts finite.
        let effect_ridge = f64::from(!judge.definition.loss.is_of_residual());
        let mut start = Recipe { standardize, effect_ridge, ..Recipe::default() };
        if let Some(Loss::Huber { .. }) = judge.definition.named_loss {
            start.kappa = Some(rounded(start.unproven(judge.definition)?.robust_kappa(settings)?, 3));
        }
        let estimated = |row_effects: bool| {
            let mut recipe = Recipe { row_effects, ..start };
            // Standardizing has centred the columns, so their effects have nothing to lose.
            if row_effects || !standardize {
                recipe.effect_ridge = recipe.unproven(judge.definition)?.estimate_effect_ridge(settings)?;
            }
            Self::new(judge, recipe, settings)
        };
        let (columns, both) = (estimated(false)?, estimated(true)?);
        let mut best = if both.scores.beats(&columns.scores, 1.0) { both } else { columns };
        for factor in [RIDGE_STEP, RIDGE_STEP.recip()] {
            let before = best.recipe.effect_ridge;
            for _ in (0..RIDGE_STEPS).filter(|_| before > 0.0) {
                let effect_ridge = rounded(factor * best.recipe.effect_ridge, 3);
                let next = Self::new(judge, Recipe { effect_ridge, ..best.recipe }, settings)?;
                if !next.scores.beats(&best.scores, 1.0) {
                    break;
                }
                best = next;
            }
            if best.recipe.effect_ridge != before {
                break;
            }
        }
        Ok(best)
    }
}

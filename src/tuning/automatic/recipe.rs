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
    /// The ridge μ of the effects, for [`Problem::with_effect_ridge`].
    pub effect_ridge: f64,
    /// The balance, for [`Problem::with_balance`].
    pub balance: f64,
    /// κ, if the loss is Huber's.
    pub kappa: Option<f64>,
    /// λ. It is the one to give [`Problem::fit`], unless the fit is relaxed.
    pub lambda: f64,
    /// For a relaxed fit: the rank to [select](Problem::select), and the share to [relax](Problem::relax) by.
    pub relaxing: Option<(usize, f64)>,
    /// τ, if each row is then fitted again, with the variances that the fit shows as its prior.
    pub row_ridge: Option<f64>,
}

impl Recipe {
    /// A copy of `definition` with this recipe's scaling, effects and κ.
    pub(super) fn applied_to(&self, definition: &Definition<Completion>) -> Definition<Completion> {
        let mut applied = definition.clone();
        applied.data.is_standardized = self.standardize;
        applied.data.balance = self.balance;
        applied.unpenalised.has_intercept = true;
        applied.unpenalised.has_effects = [self.row_effects, true];
        applied.unpenalised.effect_ridge = self.effect_ridge;
        match self.kappa {
            Some(kappa) => applied.with_loss(Loss::Huber { kappa }),
            None => applied,
        }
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
    /// Scores the recipe at B = 0.
    fn new(judge: &Judge, recipe: Recipe, settings: &Settings) -> Result<Self> {
        settings.stop_if_cancelled()?;
        let problem = recipe.unproven(judge.definition)?;
        let splits = judge.splits(&problem, settings);
        let predict = |fold: &Training<Completion>, (): &mut ()| {
            fold.predict_as_given(&fold.problem.zero(), fold.problem.lambda_max())
        };
        let etas = splits.each(&mut vec![(); splits.len()], predict)?.concat();
        Ok(Self { recipe, scores: judge.score(etas) })
    }

    /// The effects and the ridge that score best under this scaling.
    pub fn choose(judge: &Judge, standardize: bool, settings: &Settings) -> Result<Self> {
        // Until μ is known, any keeps the effects of classes and counts finite.
        let effect_ridge = if judge.definition.loss.is_of_residual() { 0.0 } else { 1.0 };
        let mut start = Recipe { standardize, effect_ridge, ..Recipe::default() };
        if let Some(Loss::Huber { .. }) = judge.definition.named_loss {
            start.kappa = Some(rounded(start.unproven(judge.definition)?.robust_kappa(settings)?, 3));
        }
        let with_estimated_ridge = |row_effects: bool| {
            let mut recipe = Recipe { row_effects, ..start };
            // Standardizing has centred the columns, so their effects have nothing to lose.
            if row_effects || !standardize {
                recipe.effect_ridge = recipe.unproven(judge.definition)?.estimate_effect_ridge(settings)?;
            }
            Self::new(judge, recipe, settings)
        };
        let columns = with_estimated_ridge(false)?;
        let both = with_estimated_ridge(true)?;
        let best = if both.scores.beats(&columns.scores, 1.0) { both } else { columns };
        if best.recipe.effect_ridge > 0.0 { best.with_tuned_ridge(judge, settings) } else { Ok(best) }
    }

    /// Raises the ridge while that clearly gains. If it does not gain at all, lowers the ridge in the same way.
    fn with_tuned_ridge(self, judge: &Judge, settings: &Settings) -> Result<Self> {
        let estimate = self.recipe.effect_ridge;
        let mut best = self;
        for factor in [RIDGE_STEP, RIDGE_STEP.recip()] {
            for _ in 0..RIDGE_STEPS {
                let effect_ridge = rounded(factor * best.recipe.effect_ridge, 3);
                let next = Self::new(judge, Recipe { effect_ridge, ..best.recipe }, settings)?;
                if !next.scores.beats(&best.scores, 1.0) {
                    break;
                }
                best = next;
            }
            if best.recipe.effect_ridge != estimate {
                break;
            }
        }
        Ok(best)
    }
}

//! The order in which the settings are tried.
//!
//! The likeliest scaling and balance are followed down λ. Each other one is then scored at the best λ alone, from the fits that are
//! there already, and is followed down too only if it wins. Relaxing comes last.

use super::judge::{Judge, Scores};
use super::recipe::EffectsAlone;
use super::relaxing::{Attempts, try_relaxing};
use super::survey::Survey;
use super::walk::{Trial, Walk};
use crate::error::Result;
use crate::{Settings, Warning};

/// For uneven counts, this balance is tried against none.
const BALANCE: f64 = 0.5;

/// What following one scaling and balance down λ has found.
pub(super) struct Choice {
    /// The scores of the effects alone.
    pub baseline: Scores,
    /// The best trial that is not relaxed. It has B = 0 if no B adds anything.
    pub plain: Trial,
    /// A relaxed trial, if one clearly beats the plain one.
    pub relaxed: Option<Trial>,
    pub attempts: Attempts,
    pub warnings: Vec<Warning>,
}

/// The best choice over the `scalings`, of which the likeliest is first, and over the balances.
pub(super) fn search(
    judge: &Judge,
    survey: &Survey,
    scalings: &[bool],
    settings: &Settings,
) -> Result<Choice> {
    let balance = if survey.has_uneven_counts() { BALANCE } else { 0.0 };
    let effects_for = |standardize: bool| -> Result<EffectsAlone> {
        let mut effects = EffectsAlone::choose(judge, standardize, settings)?;
        effects.recipe.balance = balance;
        Ok(effects)
    };
    let mut effects = effects_for(scalings[0])?;
    let mut choice = follow(judge, &effects, settings)?;
    let mut challenge = |effects: &mut EffectsAlone, other: EffectsAlone| -> Result<()> {
        if wins_at_best_lambda(judge, &other, &choice.plain, settings)? {
            let challenger = follow(judge, &other, settings)?;
            if challenger.best().mean < choice.best().mean {
                *effects = other;
                choice = challenger;
            }
        }
        Ok(())
    };
    for &standardize in &scalings[1..] {
        challenge(&mut effects, effects_for(standardize)?)?;
    }
    if balance > 0.0 {
        let mut unbalanced = effects.clone();
        unbalanced.recipe.balance = 0.0;
        challenge(&mut effects, unbalanced)?;
    }
    Ok(choice)
}

impl Choice {
    /// The scores of the relaxed trial if there is one, or else of the plain one.
    fn best(&self) -> &Scores {
        &self.relaxed.as_ref().unwrap_or(&self.plain).scores
    }
}

/// Follows the recipe of these effects down λ, and then tries relaxing.
fn follow(judge: &Judge, effects: &EffectsAlone, settings: &Settings) -> Result<Choice> {
    let problem = effects.recipe.unproven(judge.definition)?;
    let mut walk = Walk::new(judge, effects.recipe, &problem, settings);
    let best = walk.descend(effects.clone().into())?;
    let plain = if best.adds_to(&effects.scores) { best } else { effects.clone().into() };
    let mut attempts = Attempts::default();
    let relaxed = try_relaxing(judge, &walk.splits, &plain, &mut attempts)?;
    Ok(Choice {
        baseline: effects.scores.clone(),
        plain,
        relaxed,
        attempts,
        warnings: walk.warnings().collect(),
    })
}

/// Whether the `other` recipe is clearly better than `best` at the λ of `best`.
fn wins_at_best_lambda(
    judge: &Judge,
    other: &EffectsAlone,
    best: &Trial,
    settings: &Settings,
) -> Result<bool> {
    let is_other_scaling = other.recipe.standardize != best.recipe.standardize;
    // With B = 0 there is no such λ, and only another scaling may find what was missed.
    if best.fits.is_empty() {
        return Ok(is_other_scaling);
    }
    let problem = other.recipe.unproven(judge.definition)?;
    let mut lambda = best.recipe.lambda;
    if is_other_scaling {
        lambda *= problem.lambda_max() / best.recipe.unproven(judge.definition)?.lambda_max();
    }
    let (_, trial) =
        Walk::new(judge, other.recipe, &problem, settings).score_at(lambda, &best.scores, &best.fits)?;
    Ok(trial.scores.beats(&best.scores, 1.0))
}

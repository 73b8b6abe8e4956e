//! Tries relaxed fits, at the one rank where the best plain fit shows a clear gap in the spectrum.

use super::judge::Judge;
use super::recipe::Recipe;
use super::walk::Trial;
use crate::error::Result;
use crate::solver::{LocalMinimum, Relaxer, SHARES};
use crate::text::rounded;
use crate::tuning::relax::scoring_tolerance;
use crate::tuning::splits::{Splits, Training};
use crate::{Completion, Fit, Predictor, Problem, Settings, Warning};

/// A gap in the spectrum is clear if one singular value is at least this many times the next.
const CLEAR_GAP: f64 = 1.5;

/// How many relaxed fits were tried, and how many of them did not converge.
#[derive(Default)]
pub(super) struct Attempts {
    all: usize,
    failed: usize,
}

impl Attempts {
    fn count(&mut self, has_converged: bool) {
        self.all += 1;
        self.failed += usize::from(!has_converged);
    }

    /// A warning, if any relaxed fit did not converge.
    pub fn warning(&self) -> Option<Warning> {
        (self.failed > 0).then_some(Warning::RelaxedFitsPassedOver { count: self.failed, of: self.all })
    }
}

/// A relaxed trial that clearly beats the plain one. Its recipe has the penalty as λ, and no share yet.
pub(super) fn try_relaxing(
    judge: &Judge,
    splits: &Splits<Completion>,
    plain: &Trial,
    attempts: &mut Attempts,
) -> Result<Option<Trial>> {
    let Some(rank) = rank_at_gap(splits.whole, plain) else { return Ok(None) };
    let start = |fold: &Training<Completion>, fit: &mut &Predictor| {
        Relaxer::new(fold.problem, &fit.start_in(fold.problem)?, rank)
    };
    let mut relaxers = splits.each(&mut plain.fits.iter().collect::<Vec<_>>(), start)?;
    let mut best: Option<Trial> = None;
    for lambda in std::iter::once(1.0).chain(SHARES).map(|share| share * plain.recipe.lambda) {
        let etas = predict_relaxed(splits, &mut relaxers, lambda)?;
        attempts.count(etas.is_some());
        let Some(scores) = etas.map(|etas| judge.score(etas.concat())) else { break };
        // A lower penalty risks wild predictions, so it must clearly gain.
        if best.as_ref().is_some_and(|best| !scores.beats(&best.scores, 1.0)) {
            break;
        }
        // Each step gains less than the last, so one that is still far behind will not catch up.
        let gain = best.as_ref().map_or(f64::INFINITY, |best| best.scores.mean - scores.mean);
        let is_far_behind = scores.mean - plain.scores.mean > (2.0 * gain).min(plain.scores.mean);
        let recipe = Recipe { lambda, relaxing: Some((rank, 1.0)), row_ridge: None, ..plain.recipe };
        best = Some(Trial { recipe, scores, fits: Vec::new() });
        if is_far_behind {
            break;
        }
    }
    Ok(best.filter(|best| best.scores.beats(&plain.scores, 1.0)))
}

/// Lowers each fold's penalty to its share of λ, and gives η of its held-out values. `None` if a fold does not converge.
fn predict_relaxed(
    splits: &Splits<Completion>,
    relaxers: &mut [Relaxer],
    lambda: f64,
) -> Result<Option<Vec<Vec<f64>>>> {
    let settings = &splits.settings;
    let predict = |fold: &Training<Completion>, relaxer: &mut Relaxer| {
        let penalty = fold.share * lambda;
        let LocalMinimum { primal, warning, .. } =
            relaxer.lower(fold.problem, penalty, scoring_tolerance(settings), settings)?;
        warning.is_none().then(|| fold.predict_as_given(&primal, penalty)).transpose()
    };
    Ok(splits.each(relaxers, predict)?.into_iter().collect())
}

/// The rank at the widest gap in the first fold's spectrum, if that gap is clear. The penalty takes about λ, over the mean
/// curvature of all cells, from each singular value. That is put back to compare them.
fn rank_at_gap(problem: &Problem<Completion>, plain: &Trial) -> Option<usize> {
    let values = &plain.fits.first()?.coefficients.singular_values;
    let shape = problem.definition.data.shape;
    let curvature =
        problem.total_weight() * problem.terms.curvature_unit / (shape.rows as f64 * shape.cols as f64);
    let unshrunk = |k: usize| values.get(k).unwrap_or(&0.0) + plain.recipe.lambda / curvature;
    let gaps =
        (1..=values.len().min(shape.short() - 1)).map(|rank| (rank, unshrunk(rank - 1) / unshrunk(rank)));
    gaps.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|&(_, gap)| gap >= CLEAR_GAP).map(|(rank, _)| rank)
}

/// The relaxed fit to all the data, and the recipe with its share. `None` if the path skips the recipe's rank, or a solve
/// does not converge.
pub(super) fn relaxed_fit(
    problem: &Problem<Completion>,
    recipe: Recipe,
    settings: &Settings,
    attempts: &mut Attempts,
) -> Result<Option<(Recipe, Fit<Completion>)>> {
    let Some((rank, _)) = recipe.relaxing else { return Ok(None) };
    let selected = problem.select(rank, settings)?.fit;
    if !selected.converged() {
        // The relaxed fit has nowhere to start.
        attempts.count(false);
        return Ok(None);
    }
    if selected.rank != rank {
        return Ok(None);
    }
    let share = rounded(recipe.lambda / selected.lambda, 2).min(0.99);
    let fit = problem.relax(&selected, share, settings)?;
    attempts.count(fit.converged());
    let recipe = Recipe { lambda: fit.lambda, relaxing: Some((rank, share)), ..recipe };
    Ok(fit.converged().then_some((recipe, fit)))
}

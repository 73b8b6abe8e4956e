//! Lowers λ in all the folds together until the scores stop falling. Each fit is scored as it is, and with its rows fitted again.

use super::judge::{Judge, Scores};
use super::recipe::{EffectsAlone, Recipe};
use crate::error::Result;
use crate::problem::Form;
use crate::solver::{Paused, Rough, Tracker};
use crate::text::rounded;
use crate::tuning::adaptive::{LONG_STEP, SHORT_STEP, STEEP};
use crate::tuning::select::DEFAULT_FLOOR;
use crate::tuning::splits::{Splits, Training};
use crate::{Completion, Loss, Predictor, Problem, Settings, Warning};

/// The ratio of one λ to the last where the rank has little room to grow, so that a step too far costs little: if the shorter
/// side is at most `NARROW`, or three times the rank.
const STRIDE: f64 = 0.6;
const NARROW: usize = 50;
/// The scores have levelled off if they fall more slowly than λ to this power, and than in the step before.
const FLAT: f64 = 0.02;
/// Below this power, they do not fall at all.
const ROUNDING: f64 = 1e-4;
/// The ridges τ that are tried, as shares of the least mean squared error so far. That is an upper bound on the noise's variance.
const ROW_RIDGES: [f64; 4] = [1.0, 0.25, 0.06, 0.015];

/// A recipe that has been scored.
#[derive(Clone)]
pub(super) struct Trial {
    pub recipe: Recipe,
    pub scores: Scores,
    /// The plain fit in each fold, or none for B = 0.
    pub fits: Vec<Predictor>,
}

impl From<EffectsAlone> for Trial {
    fn from(EffectsAlone { recipe, scores }: EffectsAlone) -> Self {
        Self { recipe, scores, fits: Vec::new() }
    }
}

impl Trial {
    /// Whether it is clearly better than `baseline`, though it is the best of many. With very few cells no gain is significant, but
    /// a tenth is large.
    pub fn adds_to(&self, baseline: &Scores) -> bool {
        self.scores.beats(baseline, 2.0)
            || self.scores.beats(baseline, 1.0) && self.scores.mean < 0.9 * baseline.mean
    }
}

/// What one fold gives at one λ.
struct FoldFit {
    fit: Predictor,
    /// η of the held-out values: from that fit, and then with each ridge.
    etas: Vec<Vec<f64>>,
    not_converged: Option<Warning>,
}

pub(super) struct Walk<'a> {
    judge: &'a Judge<'a>,
    recipe: Recipe,
    pub splits: Splits<'a, Completion>,
    paused: Vec<Option<Paused<Completion>>>,
    /// For each λ so far, why a fold did not converge.
    failures: Vec<Option<Warning>>,
}

impl<'a> Walk<'a> {
    /// `problem` is that of the recipe.
    pub fn new(
        judge: &'a Judge,
        recipe: Recipe,
        problem: &'a Problem<Completion>,
        settings: &Settings,
    ) -> Self {
        let splits = judge.splits(problem, settings);
        Self {
            judge,
            recipe,
            paused: (0..splits.len()).map(|_| None).collect(),
            splits,
            failures: Vec::new(),
        }
    }

    /// The best trial from λ_max down, where `start` is.
    pub fn descend(&mut self, start: Trial) -> Result<Trial> {
        let problem = self.splits.whole;
        let (lambda_max, short) = (problem.lambda_max(), problem.definition.data.shape.short());
        let (baseline, mut best) = (start.scores.clone(), start);
        let (mut lambda, mut end) = (lambda_max, problem.default_grid().min_ratio() * lambda_max);
        let (mut step, mut last_plain, mut last_slope) =
            (if short <= NARROW { STRIDE } else { SHORT_STEP }, baseline.mean, 0.0_f64);
        while lambda > end && self.failures.iter().all(Option::is_none) {
            lambda = rounded(step * lambda, 3);
            let (plain, own) = self.score_at(lambda, &best.scores, &[])?;
            let rank = own.fits[0].coefficients.singular_values.len();
            // While the plain score falls, a further direction may yet appear, if the rank has room for one.
            let plain_gain = if rank < short { last_plain - plain } else { 0.0 };
            let gain = plain_gain.max(best.scores.mean - own.scores.mean);
            let slope = gain / best.scores.typical().max(f64::MIN_POSITIVE) / step.recip().ln();
            if own.scores.mean < best.scores.mean {
                best = own;
            }
            // Until some fit beats B = 0, the first directions of B may just be noise.
            let (has_gained, is_high) = (best.adds_to(&baseline), 3 * rank >= short);
            // Where the rank has little room, the scores may level off for good. Elsewhere they turn.
            let is_striding = is_high || short <= NARROW;
            let least_slope = if is_striding { last_slope.clamp(ROUNDING, FLAT) } else { ROUNDING };
            if (has_gained || is_high) && slope < least_slope || !plain.is_finite() {
                break;
            }
            end = if has_gained { DEFAULT_FLOOR * lambda_max } else { end };
            step = match () {
                () if is_striding => STRIDE,
                () if slope > STEEP || !has_gained => LONG_STEP,
                () => SHORT_STEP,
            };
            (last_plain, last_slope) = (plain, slope);
        }
        Ok(best)
    }

    /// The plain score at λ, and the best trial there. `known` are the best scores so far, and `starts` any fits to go on from.
    pub fn score_at(&mut self, lambda: f64, known: &Scores, starts: &[Predictor]) -> Result<(f64, Trial)> {
        let ridges = self.row_ridges(known);
        let mut states: Vec<_> =
            self.paused.iter_mut().enumerate().map(|(fold, own)| (own, starts.get(fold))).collect();
        let mut folds = self
            .splits
            .each(&mut states, |fold, (paused, start)| FoldFit::new(fold, paused, *start, lambda, &ridges))?;
        self.failures.push(folds.iter_mut().find_map(|fold| fold.not_converged.take()));

        let scores_of = |which: usize| {
            self.judge.score(folds.iter().flat_map(|fold| &fold.etas[which]).copied().collect())
        };
        let (mut scores, mut row_ridge) = (scores_of(0), None);
        let plain = scores.mean;
        for (k, &ridge) in ridges.iter().enumerate() {
            let own = scores_of(k + 1);
            if own.mean < scores.mean {
                (scores, row_ridge) = (own, Some(ridge));
            }
        }
        let fits = folds.into_iter().map(|fold| fold.fit).collect();
        Ok((plain, Trial { recipe: Recipe { lambda, row_ridge, ..self.recipe }, scores, fits }))
    }

    /// None unless the loss is least squares.
    fn row_ridges(&self, known: &Scores) -> Vec<f64> {
        let problem = self.splits.whole;
        let variance = problem.typical_weight() * self.judge.rmse(known, problem).powi(2);
        let applies = problem.definition.named_loss == Some(Loss::LeastSquares) && variance > 0.0;
        ROW_RIDGES.iter().filter(|_| applies).map(|share| rounded(share * variance, 2)).collect()
    }

    pub fn warnings(&self) -> impl Iterator<Item = Warning> + use<> {
        let (count, of) = (self.failures.iter().flatten().count(), self.failures.len());
        let first = self.failures.iter().flatten().next().cloned();
        let unreliable = first.map(|first| Warning::UnreliableScores { count, of, first: Box::new(first) });
        unreliable.into_iter().chain(self.splits.warning())
    }
}

impl FoldFit {
    fn new(
        fold: &Training<Completion>,
        paused: &mut Option<Paused<Completion>>,
        start: Option<&Predictor>,
        lambda: f64,
        ridges: &[f64],
    ) -> Result<Self> {
        let (problem, settings, lambda) = (fold.problem, &fold.splits.settings, lambda * fold.share);
        let mut tracker = Tracker::new(problem, settings)?;
        match (paused.take(), start) {
            (_, Some(start)) => tracker.start_from(start.start_in(problem)?, lambda)?,
            (Some(paused), None) => tracker.resume(paused),
            (None, None) => {}
        }
        let accuracy = fold.splits.whole.scoring_accuracy(settings).unwrap_or(0.0);
        let Rough { primal, warning, .. } = tracker.solve_roughly(lambda, accuracy)?;
        *paused = Some(tracker.pause(lambda));

        let fit = Predictor::of_primal(problem, &primal, lambda);
        let mut etas = vec![fold.predict_as_given(&primal, lambda)?];
        for refitted in fit.refitted(problem, ridges)? {
            let eta = |&i: &usize| {
                refitted.eta(Completion::cell(&problem.definition.data, i))
                    + refitted.known_part(&problem.definition, i)
            };
            etas.push(fold.held_out.values.iter().map(eta).collect());
        }
        Ok(Self { fit, etas, not_converged: warning })
    }
}

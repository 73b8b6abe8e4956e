//! Lowers λ in all the folds together until the scores stop falling. Each fit is scored as it is, and with its rows fitted again.

use super::judge::{Judge, Scores};
use super::recipe::{EffectsAlone, Recipe};
use crate::error::Result;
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
/// The scores do not fall at all if they fall more slowly than λ to this power.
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

/// What is known after a step down λ. It decides whether the walk stops, and how long the next step is.
#[derive(Clone, Copy)]
struct Trend {
    /// The power of λ at which the scores fell in this step.
    slope: f64,
    /// The slope of the step before, or 0 if there was none.
    last_slope: f64,
    /// Whether some fit so far clearly beats B = 0.
    has_gained: bool,
    /// Whether the score of the plain fit is finite.
    is_finite: bool,
    rank: usize,
    /// The shorter side of the matrix, which bounds the rank.
    short_side: usize,
}

impl Trend {
    fn has_high_rank(self) -> bool {
        3 * self.rank >= self.short_side
    }

    /// Whether the rank has little room to grow.
    fn has_little_room(self) -> bool {
        self.has_high_rank() || self.short_side <= NARROW
    }

    /// Whether a lower λ is no longer worth trying.
    fn should_stop(self) -> bool {
        // Where the rank has little room, the scores may level off for good. Elsewhere they turn.
        let least_slope =
            if self.has_little_room() { self.last_slope.clamp(ROUNDING, FLAT) } else { ROUNDING };
        let has_stopped_falling = self.slope < least_slope;
        // Until some fit beats B = 0, the first directions of B may just be noise.
        let is_past_noise = self.has_gained || self.has_high_rank();
        (is_past_noise && has_stopped_falling) || !self.is_finite
    }

    /// The ratio of the next λ to this one.
    fn next_step(self) -> f64 {
        if self.has_little_room() {
            STRIDE
        } else if self.slope > STEEP || !self.has_gained {
            LONG_STEP
        } else {
            SHORT_STEP
        }
    }
}

/// The power of λ at which the score falls, if it gains this much on the `best` scores while λ is multiplied by `step`.
fn slope_of(gain: f64, best: &Scores, step: f64) -> f64 {
    gain / best.typical().max(f64::MIN_POSITIVE) / step.recip().ln()
}

/// What one fold gives at one λ.
struct FoldFit {
    /// The plain fit.
    fit: Predictor,
    /// η of the held-out values: from the plain fit, and then with each row ridge.
    etas: Vec<Vec<f64>>,
    not_converged: Option<Warning>,
}

/// One recipe's way down λ, with where each fold has got to.
pub(super) struct Walk<'a> {
    judge: &'a Judge<'a>,
    recipe: Recipe,
    pub splits: Splits<'a, Completion>,
    /// For each fold, its solver as it was left at the last λ.
    paused: Vec<Option<Paused<Completion>>>,
    /// For each λ so far, why a fold did not converge.
    failures: Vec<Option<Warning>>,
}

impl<'a> Walk<'a> {
    /// Starts a walk. `problem` must have the settings of `recipe`.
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

    /// The best trial from λ_max down. `start` is the trial at λ_max, where B = 0.
    pub fn descend(&mut self, start: Trial) -> Result<Trial> {
        let problem = self.splits.whole;
        let lambda_max = problem.lambda_max();
        let short_side = problem.definition.data.shape.short();
        let baseline = start.scores.clone();

        let mut best = start;
        let mut lambda = lambda_max;
        let mut end = problem.default_grid().min_ratio() * lambda_max;
        let mut step = if short_side <= NARROW { STRIDE } else { SHORT_STEP };
        let mut last_plain_score = baseline.mean;
        let mut last_slope = 0.0;
        while lambda > end && self.has_always_converged() {
            lambda = rounded(step * lambda, 3);
            let (plain_score, trial) = self.score_at(lambda, &best.scores, &[])?;
            let rank = trial.fits[0].coefficients.singular_values.len();

            // While the plain score falls, a further direction may yet appear, if the rank has room for one.
            let plain_gain = if rank < short_side { last_plain_score - plain_score } else { 0.0 };
            let gain = plain_gain.max(best.scores.mean - trial.scores.mean);
            let slope = slope_of(gain, &best.scores, step);
            if trial.scores.mean < best.scores.mean {
                best = trial;
            }

            let has_gained = best.adds_to(&baseline);
            let trend =
                Trend { slope, last_slope, has_gained, is_finite: plain_score.is_finite(), rank, short_side };
            if trend.should_stop() {
                break;
            }
            if has_gained {
                end = DEFAULT_FLOOR * lambda_max;
            }
            step = trend.next_step();
            last_plain_score = plain_score;
            last_slope = slope;
        }
        Ok(best)
    }

    /// Whether every fold has converged at every λ so far.
    fn has_always_converged(&self) -> bool {
        self.failures.iter().all(Option::is_none)
    }

    /// The plain score at λ, and the best trial there. `known` are the best scores so far, and `starts` any fits to go on from.
    pub fn score_at(&mut self, lambda: f64, known: &Scores, starts: &[Predictor]) -> Result<(f64, Trial)> {
        let ridges = self.row_ridges(known);
        let folds = self.fit_folds(lambda, &ridges, starts)?;

        let scores_of = |which: usize| {
            self.judge.score(folds.iter().flat_map(|fold| &fold.etas[which]).copied().collect())
        };
        let mut scores = scores_of(0);
        let mut row_ridge = None;
        let plain_score = scores.mean;
        for (k, &ridge) in ridges.iter().enumerate() {
            let refitted = scores_of(k + 1);
            if refitted.mean < scores.mean {
                scores = refitted;
                row_ridge = Some(ridge);
            }
        }
        let fits = folds.into_iter().map(|fold| fold.fit).collect();
        Ok((plain_score, Trial { recipe: Recipe { lambda, row_ridge, ..self.recipe }, scores, fits }))
    }

    /// Fits every fold at λ, and records whether they all converged.
    fn fit_folds(&mut self, lambda: f64, ridges: &[f64], starts: &[Predictor]) -> Result<Vec<FoldFit>> {
        let mut states: Vec<_> =
            self.paused.iter_mut().enumerate().map(|(fold, paused)| (paused, starts.get(fold))).collect();
        let mut folds = self
            .splits
            .each(&mut states, |fold, (paused, start)| FoldFit::new(fold, paused, *start, lambda, ridges))?;
        self.failures.push(folds.iter_mut().find_map(|fold| fold.not_converged.take()));
        Ok(folds)
    }

    /// The ridges τ with which to fit the rows again. There are none unless the loss is least squares.
    fn row_ridges(&self, known: &Scores) -> Vec<f64> {
        let problem = self.splits.whole;
        let variance = problem.typical_weight() * self.judge.rmse(known, problem).powi(2);
        let applies = problem.definition.named_loss == Some(Loss::LeastSquares) && variance > 0.0;
        if !applies {
            return Vec::new();
        }
        ROW_RIDGES.iter().map(|share| rounded(share * variance, 2)).collect()
    }

    /// The warnings on folds that did not converge, or had no finite fit.
    pub fn warnings(&self) -> impl Iterator<Item = Warning> + use<> {
        let count = self.failures.iter().flatten().count();
        let of = self.failures.len();
        let first = self.failures.iter().flatten().next().cloned();
        let unreliable = first.map(|first| Warning::UnreliableScores { count, of, first: Box::new(first) });
        unreliable.into_iter().chain(self.splits.warning())
    }
}

impl FoldFit {
    /// Fits one fold, from `start` if there is one and otherwise from where it `paused`. λ is on the scale of the full data.
    fn new(
        fold: &Training<Completion>,
        paused: &mut Option<Paused<Completion>>,
        start: Option<&Predictor>,
        lambda: f64,
        ridges: &[f64],
    ) -> Result<Self> {
        let problem = fold.problem;
        let settings = &fold.splits.settings;
        let lambda = lambda * fold.share;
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
                refitted.eta(problem.definition.layout().cell(i))
                    + refitted.known_part(&problem.definition, i)
            };
            etas.push(fold.held_out.values.iter().map(eta).collect());
        }
        Ok(Self { fit, etas, not_converged: warning })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_walk_stops_where_the_scores_turn_or_level_off() {
        let slow = Trend {
            slope: 0.01,
            last_slope: 0.5,
            has_gained: true,
            is_finite: true,
            rank: 5,
            short_side: 300,
        };
        // While the rank has room, the scores must turn.
        assert!(!slow.should_stop());
        assert!(Trend { slope: -0.1, ..slow }.should_stop());

        // With little room it is enough that they level off, unless they fall faster than before.
        assert!(Trend { rank: 100, ..slow }.should_stop());
        assert!(Trend { short_side: NARROW, ..slow }.should_stop());
        assert!(!Trend { rank: 100, last_slope: 0.005, ..slow }.should_stop());

        // Before any gain, only a high rank or a score that is not finite stops the walk.
        let noise = Trend { slope: -0.1, has_gained: false, ..slow };
        assert!(!noise.should_stop());
        assert!(Trend { rank: 100, ..noise }.should_stop());
        assert!(Trend { is_finite: false, ..noise }.should_stop());
    }
}

//! The folds as problems of their own, and the held-out loss of a fit in each.

use std::sync::OnceLock;

use rayon::prelude::*;

use super::classes::{Guess, auc, error_rate};
use super::folds::Fold;
use super::{CvPoint, Folds};
use crate::error::{Error, Result};
use crate::linalg::{dot, median};
use crate::problem::{Design, Primal, varying_loss};
use crate::solver::Trouble;
use crate::{Kind, Problem, Settings};

/// A y this many times further out than the median one is called an outlier.
const OUTLYING: f64 = 10.0;
/// Folds take turns if together, at this rank, they would need more memory than this.
const USUAL_RANK: usize = 100;
const PARALLEL_BYTES: f64 = 2e9;
/// With more folds than this, a fold's problem is built anew for each use.
const MAX_KEPT: usize = 20;

pub(super) struct Splits<'a, K: Kind> {
    pub whole: &'a Problem<K>,
    members: Vec<Fold>,
    /// Each fold's share of the weight that is scored.
    shares: Vec<f64>,
    /// The furthest first.
    pub outliers: Vec<usize>,
    is_outlier: Vec<bool>,
    is_parallel: bool,
    /// For the solves in a fold.
    pub settings: Settings,
    keeps_predictions: bool,
    /// Empty unless the folds' problems are kept.
    kept: Vec<OnceLock<Problem<K>>>,
}

/// The data without one fold.
pub(super) struct Training<'a, K: Kind> {
    splits: &'a Splits<'a, K>,
    pub problem: &'a Problem<K>,
    /// Of the weight, and so of λ.
    pub share: f64,
    held_out: &'a [usize],
    /// What B = 0 predicts for them.
    references: Vec<f64>,
}

/// The mean held-out losses of one fit in one fold.
#[derive(Default)]
pub(super) struct FoldScore {
    whole: f64,
    /// Less a part that does not depend on the fit, which is all that an outlier's size adds.
    varying: f64,
    without_outliers: f64,
    pub trouble: Option<Trouble>,
    pub is_abandoned: bool,
    /// Empty unless the loss is for classes.
    guesses: Vec<Guess>,
    /// Empty unless they are kept.
    etas: Vec<f64>,
}

/// The scores of one fit in all the folds.
pub(super) struct Candidate {
    /// Its `above_minimum` is not yet set.
    pub point: CvPoint,
    pub varying: f64,
    /// The standard error if the outliers are not scored.
    pub plain_error: f64,
    pub trouble: Option<Trouble>,
    /// A solve was given up, so the score says nothing.
    pub is_abandoned: bool,
    etas: Vec<Vec<f64>>,
}

impl<'a, K: Kind> Splits<'a, K> {
    pub fn new(whole: &'a Problem<K>, folds: &Folds, settings: &Settings) -> Result<Self> {
        let (members, outliers) = (folds.members(whole)?, outliers(whole));
        let weights: Vec<f64> = members.iter().map(|fold| weight_of(whole, &fold.held_out)).collect();
        let total: f64 = weights.iter().sum();
        let shares = weights.iter().map(|weight| weight / total).collect();
        let mut is_outlier = vec![false; whole.definition.y.len()];
        outliers.iter().for_each(|&i| is_outlier[i] = true);
        let (copies, bytes) = (members.len() as f64, whole.design.memory(USUAL_RANK));
        let together = settings.clone().with_memory_copies(copies);
        let is_parallel =
            copies * bytes <= PARALLEL_BYTES && together.check_memory(USUAL_RANK, 2.0 * bytes).is_ok();
        // The whole problem stays beside each fold.
        let settings = if is_parallel { together } else { settings.clone().with_memory_copies(1.3) };
        let (keeps_predictions, kept) = (false, Vec::new());
        Ok(Self {
            whole,
            members,
            shares,
            outliers,
            is_outlier,
            is_parallel,
            settings,
            keeps_predictions,
            kept,
        })
    }

    /// Whether to keep the held-out predictions, and the folds' problems if there is room.
    pub fn keeping(self, predictions: bool, problems: bool) -> Self {
        let has_room = self.is_parallel && self.len() <= MAX_KEPT;
        let kept = (0..if problems && has_room { self.len() } else { 0 }).map(|_| OnceLock::new()).collect();
        Self { keeps_predictions: predictions, kept, ..self }
    }

    pub fn len(&self) -> usize {
        self.members.len()
    }

    /// Does `work` in each fold, with that fold's own state.
    pub fn each<S: Send, T: Send>(
        &self,
        states: &mut [S],
        work: impl Fn(&Training<K>, &mut S) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let own = |(fold, state): (usize, &mut S)| {
            let (held_out, fresh) = (&self.members[fold].held_out, OnceLock::new());
            let place = self.kept.get(fold).unwrap_or(&fresh);
            let problem = match place.get() {
                Some(problem) => problem,
                None => {
                    let problem = self.whole.without(self.members[fold].excluded());
                    let problem = problem.map_err(|cause| Error::Fold { fold, cause: Box::new(cause) })?;
                    let problem = if self.whole.is_reduced { problem.into_reduced() } else { problem };
                    place.get_or_init(|| problem)
                }
            };
            let share = problem.total_weight() / self.whole.total_weight();
            let references = K::predict_within(problem, &problem.zero(), held_out);
            work(&Training { splits: self, problem, share, held_out, references }, state)
        };
        match self.is_parallel {
            true => states.par_iter_mut().enumerate().map(own).collect(),
            false => states.iter_mut().enumerate().map(own).collect(),
        }
    }

    /// `scores` has one for each fold, at this λ on the scale of the full data.
    pub fn pool(&self, lambda: f64, scores: Vec<FoldScore>) -> Candidate {
        let pooled =
            |part: fn(&FoldScore) -> f64| mean_and_error(&self.shares, scores.iter().map(part).collect());
        let (score, standard_error) = pooled(|score| score.whole);
        let guesses: Vec<&[Guess]> = scores.iter().map(|score| &score.guesses[..]).collect();
        let trouble =
            scores.iter().find_map(|score| score.trouble).map(|trouble| Trouble { lambda, ..trouble });
        let point = CvPoint {
            lambda,
            relaxed_from: None,
            rank: None,
            score,
            above_minimum: 0.0,
            standard_error,
            converged: trouble.is_none(),
            error_rate: self.whole.terms.loss().is_for_classes().then(|| error_rate(&guesses)),
            auc: auc(&guesses),
        };
        Candidate {
            point,
            varying: pooled(|score| score.varying).0,
            plain_error: pooled(|score| score.without_outliers).1,
            trouble,
            is_abandoned: scores.iter().any(|score| score.is_abandoned),
            etas: scores.into_iter().map(|score| score.etas).collect(),
        }
    }

    /// η for each value of y from the fold that held it out, or NaN if none did; empty if they were not kept.
    pub fn predictions(&self, candidate: &Candidate) -> Vec<f64> {
        let mut all = vec![f64::NAN; if self.keeps_predictions { self.is_outlier.len() } else { 0 }];
        for (fold, etas) in self.members.iter().zip(&candidate.etas) {
            fold.held_out.iter().zip(etas).for_each(|(&i, &eta)| all[i] = eta);
        }
        all
    }
}

impl<K: Kind> Training<'_, K> {
    pub fn score(&self, primal: &Primal<K::Matrix>, trouble: Option<Trouble>) -> FoldScore {
        let Splits { whole, is_outlier, keeps_predictions, .. } = self.splits;
        let (loss, held_weight) = (whole.terms.loss(), weight_of(whole, self.held_out));
        let mut score = FoldScore { trouble, ..FoldScore::default() };
        let predictions = K::predict_within(self.problem, primal, self.held_out);
        for ((&i, eta), &reference) in self.held_out.iter().zip(predictions).zip(&self.references) {
            let (y, weight) = (whole.definition.y[i] - self.problem.location, whole.definition.weights[i]);
            let own = loss.value(y, eta) * weight / held_weight;
            score.whole += own;
            score.varying += varying_loss(loss, y, reference, eta) * weight / held_weight;
            score.without_outliers += if is_outlier[i] { 0.0 } else { own };
            let guess = Guess { eta, positive: weight * y, negative: weight * (1.0 - y) };
            score.guesses.extend(loss.is_for_classes().then_some(guess));
            score.etas.extend(keeps_predictions.then_some(self.problem.location + eta));
        }
        score
    }
}

fn weight_of<K: Kind>(problem: &Problem<K>, samples: &[usize]) -> f64 {
    samples.iter().map(|&i| problem.definition.weights[i]).sum()
}

/// The samples whose y lies far from the rest, the furthest first.
fn outliers<K: Kind>(problem: &Problem<K>) -> Vec<usize> {
    let (y, active) = (&problem.definition.y, problem.definition.active());
    let centre = median(active.iter().map(|&i| y[i]));
    let distance = |i: usize| (y[i] - centre).abs();
    let usual = median(active.iter().map(|&i| distance(i)).filter(|&distance| distance > 0.0));
    let is_outlier = |&i: &usize| problem.terms.loss().is_of_residual() && distance(i) > OUTLYING * usual;
    let mut outliers: Vec<usize> = active.iter().copied().filter(is_outlier).collect();
    outliers.sort_by(|&i, &j| distance(j).total_cmp(&distance(i)));
    outliers
}

/// The mean of the folds' scores, each with its share of the samples, and its standard error.
fn mean_and_error(shares: &[f64], scores: Vec<f64>) -> (f64, f64) {
    let mean = dot(shares, &scores);
    let deviations: Vec<f64> = scores.iter().map(|score| (score - mean).powi(2)).collect();
    (mean, (dot(shares, &deviations) / (shares.len().max(2) - 1) as f64).sqrt())
}

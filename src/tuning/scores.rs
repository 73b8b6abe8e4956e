//! The held-out loss of a fit in each fold, and over all of them.

use super::CvPoint;
use super::classes::{Guess, auc, error_rate};
use super::splits::{Splits, Training};
use crate::error::Result;
use crate::linalg::median;
use crate::problem::Primal;
use crate::{Kind, Warning};

/// A held-out residual this many times the median one is an outlier's.
const OUTLYING: f32 = 10.0;
/// Outliers rule the score if they multiply both it and its standard error by more than this.
const INFLATION: f64 = 3.0;

/// The mean held-out losses of one fit in one fold.
#[derive(Default)]
pub(super) struct FoldScore {
    /// The mean held-out loss.
    whole: f64,
    /// The mean loss less a part that does not depend on the fit, which is all that an outlier's size adds.
    varying: f64,
    pub not_converged: Option<Warning>,
    pub has_failed: bool,
    /// The held-out residuals; empty unless the loss is one of the residual.
    residuals: Vec<f32>,
    /// The held-out samples with their η; empty unless the loss is for classes.
    guesses: Vec<Guess>,
    /// η of the held-out values; empty unless predictions are kept.
    etas: Vec<f64>,
}

/// The scores of one fit in all the folds.
pub(super) struct Candidate {
    /// The point of the curve, whose `above_minimum` is not yet set.
    pub point: CvPoint,
    /// The score less a part that does not depend on the fit. Candidates are compared by this.
    pub varying: f64,
    /// A warning on outliers, if they rule the score.
    pub outliers: Option<Warning>,
    pub not_converged: Option<Warning>,
    /// A solve was given up, so the score says nothing.
    pub has_failed: bool,
    /// η of the held-out values in each fold; empty unless predictions are kept.
    pub etas: Vec<Vec<f64>>,
}

/// The weighted mean of the folds' scores, and its standard error.
struct Pooled {
    mean: f64,
    error: f64,
}

/// The index of the first candidate with the lowest score that means anything.
pub(super) fn lowest<'a>(candidates: impl IntoIterator<Item = &'a Candidate>) -> Option<usize> {
    let usable = candidates.into_iter().enumerate().filter(|(_, candidate)| !candidate.has_failed);
    usable.min_by(|(_, a), (_, b)| a.varying.total_cmp(&b.varying)).map(|(i, _)| i)
}

impl Candidate {
    /// This candidate's point, with `above_minimum` measured from `best`.
    pub fn point_above(&self, best: &Self) -> CvPoint {
        CvPoint { above_minimum: self.varying - best.varying, ..self.point }
    }
}

impl<K: Kind> Training<'_, K> {
    /// Scores this fold's fit on its held-out values. λ is on the scale of the fold.
    pub fn score(
        &self,
        primal: &Primal<K::Matrix>,
        lambda: f64,
        not_converged: Option<Warning>,
    ) -> Result<FoldScore> {
        let loss = self.splits.whole.terms.loss();
        let mut score = FoldScore { not_converged, ..FoldScore::default() };
        for (k, eta) in self.predict(primal, lambda)?.into_iter().enumerate() {
            let y = self.held_out.y(k);
            let weight = self.held_out.weight(k);
            score.whole += self.held_out.loss(k, eta) * weight / self.held_weight;
            score.varying += self.held_out.varying_loss(k, eta) * weight / self.held_weight;
            if loss.is_of_residual() {
                score.residuals.push((y - eta) as f32);
            }
            if loss.is_for_classes() {
                let guess =
                    Guess { eta, level: self.null_level, positive: weight * y, negative: weight * (1.0 - y) };
                score.guesses.push(guess);
            }
            if self.splits.keeps_predictions {
                score.etas.push(self.held_out.as_given(k, eta));
            }
        }
        Ok(score)
    }
}

impl<K: Kind> Splits<'_, K> {
    /// Pools the `scores`, one for each fold, at this λ on the scale of the full data.
    pub fn pool(&self, lambda: f64, scores: Vec<FoldScore>) -> Candidate {
        let pooled = |part: fn(&FoldScore) -> f64| {
            mean_and_error(
                &self.held_weights.iter().copied().zip(scores.iter().map(part)).collect::<Vec<_>>(),
            )
        };
        let plain = pooled(|score| score.whole);
        let without_outliers = self.without_outliers(&scores);
        let standard_error = match &without_outliers {
            Some((rest, _)) if self.whole.terms.has_linear_parts => rest.error,
            _ => plain.error,
        };
        let guesses: Vec<&[Guess]> = scores.iter().map(|score| &score.guesses[..]).collect();
        let not_converged = scores.iter().find_map(|score| match score.not_converged {
            Some(Warning::NotConverged { reached, obstacle, .. }) => {
                Some(Warning::NotConverged { lambda, reached, obstacle })
            }
            _ => None,
        });
        let point = CvPoint {
            lambda,
            relaxed_from: None,
            rank: None,
            score: plain.mean,
            above_minimum: 0.0,
            standard_error,
            converged: not_converged.is_none(),
            error_rate: self.whole.terms.loss().is_for_classes().then(|| error_rate(&guesses)),
            auc: auc(&guesses),
        };
        Candidate {
            point,
            varying: pooled(|score| score.varying).mean,
            outliers: without_outliers
                .filter(|(rest, _)| {
                    plain.mean > INFLATION * rest.mean && plain.error > INFLATION * rest.error
                })
                .map(|(_, warning)| warning),
            not_converged,
            has_failed: scores.iter().any(|score| score.has_failed),
            etas: scores.into_iter().map(|score| score.etas).collect(),
        }
    }

    /// If there are outliers: the other samples' score with its standard error, and what to say of them.
    fn without_outliers(&self, scores: &[FoldScore]) -> Option<(Pooled, Warning)> {
        let residuals = |fold: usize| {
            self.members[fold].held_out.iter().copied().zip(scores[fold].residuals.iter().copied())
        };
        let all = || (0..scores.len()).flat_map(residuals);
        let sizes = all().map(|(_, residual)| f64::from(residual.abs()));
        let limit = OUTLYING * median(sizes.filter(|&size| size > 0.0)) as f32;
        let outliers = || all().filter(|(_, residual)| residual.abs() > limit);
        let (worst, _) = outliers().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;

        let definition = &self.whole.definition;
        let loss = self.whole.terms.loss();
        let weight_and_score = |fold: usize| {
            let mut weight = 0.0;
            let mut total = 0.0;
            for (i, residual) in residuals(fold).filter(|(_, residual)| residual.abs() <= limit) {
                weight += definition.weights[i];
                total += definition.weights[i] * loss.value(residual.into(), 0.0);
            }
            (weight > 0.0).then(|| (weight, total / weight))
        };
        let rest = mean_and_error(&(0..scores.len()).filter_map(weight_and_score).collect::<Vec<_>>());
        Some((rest, Warning::Outliers { count: outliers().count(), worst, y: definition.y[worst] }))
    }
}

/// Pools the folds' scores, which are given as pairs of a weight and a score.
fn mean_and_error(scores: &[(f64, f64)]) -> Pooled {
    let total: f64 = scores.iter().map(|(weight, _)| weight).sum();
    let mean: f64 = scores.iter().map(|(weight, score)| weight / total * score).sum();
    let variance: f64 = scores.iter().map(|(weight, score)| weight / total * (score - mean).powi(2)).sum();
    Pooled { mean, error: (variance / (scores.len().max(2) - 1) as f64).sqrt() }
}

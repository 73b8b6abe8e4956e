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
    whole: f64,
    /// Less a part that does not depend on the fit, which is all that an outlier's size adds.
    varying: f64,
    pub not_converged: Option<Warning>,
    pub has_failed: bool,
    /// Empty unless the loss is one of the residual.
    residuals: Vec<f32>,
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
    /// If they rule the score.
    pub outliers: Option<Warning>,
    pub not_converged: Option<Warning>,
    /// A solve was given up, so the score says nothing.
    pub has_failed: bool,
    /// For each fold; empty unless they are kept.
    pub etas: Vec<Vec<f64>>,
}

/// The first candidate with the lowest score that means anything.
pub(super) fn lowest<'a>(candidates: impl IntoIterator<Item = &'a Candidate>) -> Option<usize> {
    let usable = candidates.into_iter().enumerate().filter(|(_, own)| !own.has_failed);
    usable.min_by(|(_, a), (_, b)| a.varying.total_cmp(&b.varying)).map(|(i, _)| i)
}

impl Candidate {
    pub fn point_above(&self, best: &Self) -> CvPoint {
        CvPoint { above_minimum: self.varying - best.varying, ..self.point }
    }
}

impl<K: Kind> Training<'_, K> {
    /// Of this fold's fit at its own λ.
    pub fn score(
        &self,
        primal: &Primal<K::Matrix>,
        lambda: f64,
        not_converged: Option<Warning>,
    ) -> Result<FoldScore> {
        let Splits { whole, keeps_predictions, .. } = self.splits;
        let (loss, held_weight) = (whole.terms.loss(), self.held_weight);
        let mut score = FoldScore { not_converged, ..FoldScore::default() };
        for (k, eta) in self.predict(primal, lambda)?.into_iter().enumerate() {
            let (y, weight) = (self.held_out.y(k), self.held_out.weight(k));
            score.whole += self.held_out.loss(k, eta) * weight / held_weight;
            score.varying += self.held_out.varying_loss(k, eta) * weight / held_weight;
            score.residuals.extend(loss.is_of_residual().then_some((y - eta) as f32));
            let guess =
                Guess { eta, level: self.null_level, positive: weight * y, negative: weight * (1.0 - y) };
            score.guesses.extend(loss.is_for_classes().then_some(guess));
            score.etas.extend(keeps_predictions.then_some(self.held_out.as_given(k, eta)));
        }
        Ok(score)
    }
}

impl<K: Kind> Splits<'_, K> {
    /// `scores` has one for each fold, at this λ on the scale of the full data.
    pub fn pool(&self, lambda: f64, scores: Vec<FoldScore>) -> Candidate {
        let pooled = |part: fn(&FoldScore) -> f64| {
            mean_and_error(
                &self.held_weights.iter().copied().zip(scores.iter().map(part)).collect::<Vec<_>>(),
            )
        };
        let ((score, plain_error), without_outliers) =
            (pooled(|score| score.whole), self.without_outliers(&scores));
        let standard_error = match without_outliers {
            Some(((_, error), _)) if self.whole.terms.has_linear_parts => error,
            _ => plain_error,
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
            score,
            above_minimum: 0.0,
            standard_error,
            converged: not_converged.is_none(),
            error_rate: self.whole.terms.loss().is_for_classes().then(|| error_rate(&guesses)),
            auc: auc(&guesses),
        };
        Candidate {
            point,
            varying: pooled(|score| score.varying).0,
            outliers: without_outliers
                .filter(|((rest, error), _)| score > INFLATION * rest && plain_error > INFLATION * error)
                .map(|(_, warning)| warning),
            not_converged,
            has_failed: scores.iter().any(|score| score.has_failed),
            etas: scores.into_iter().map(|score| score.etas).collect(),
        }
    }

    /// If there are outliers: the other samples' score with its standard error, and what to say of them.
    fn without_outliers(&self, scores: &[FoldScore]) -> Option<((f64, f64), Warning)> {
        let residuals = |fold: usize| {
            self.members[fold].held_out.iter().copied().zip(scores[fold].residuals.iter().copied())
        };
        let all = || (0..scores.len()).flat_map(residuals);
        let sizes = all().map(|(_, residual)| f64::from(residual.abs()));
        let limit = OUTLYING * median(sizes.filter(|&size| size > 0.0)) as f32;
        let outliers = || all().filter(|(_, residual)| residual.abs() > limit);
        let (worst, _) = outliers().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;

        let (definition, loss) = (&self.whole.definition, self.whole.terms.loss());
        let weight_and_score = |fold: usize| {
            let (mut weight, mut total) = (0.0, 0.0);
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

/// The mean of the folds' scores, each with its weight, and its standard error.
fn mean_and_error(scores: &[(f64, f64)]) -> (f64, f64) {
    let total: f64 = scores.iter().map(|(weight, _)| weight).sum();
    let mean: f64 = scores.iter().map(|(weight, score)| weight / total * score).sum();
    let variance: f64 = scores.iter().map(|(weight, score)| weight / total * (score - mean).powi(2)).sum();
    (mean, (variance / (scores.len().max(2) - 1) as f64).sqrt())
}

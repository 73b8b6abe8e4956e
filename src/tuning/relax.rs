//! Cross-validates relaxed fits: over the share of λ that is left, and over the rank.

use super::scores::{Candidate, lowest};
use super::splits::{Splits, Training};
use super::{CvPoint, Folds};
use crate::error::{Result, require_positive};
use crate::problem::{Form, Primal};
use crate::solver::{LocalMinimum, Relaxer, SHARES, Tracker};
use crate::{Fit, Kind, Problem, Regression, Settings, Warning};

/// Up to here every rank is tried, and beyond only those that the path has.
const EVERY_RANK: usize = 12;
/// Ranks in a row that may fail to lower the score.
const PATIENCE: usize = 2;
/// A fit that is only scored needs this many times less precision.
const SCORING_SLACK: f64 = 1e3;

/// The tolerance of a relaxed fit that is only scored.
pub(super) fn scoring_tolerance(settings: &Settings) -> f64 {
    (SCORING_SLACK * settings.tol).min(settings.tol.sqrt())
}

/// The result of [`Problem::cross_validate_relaxing`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Relaxation<K: Kind = Regression> {
    /// The score at each penalty that was tried, the largest first.
    pub points: Vec<CvPoint>,
    /// The fit to all the data at the best. It is the plain fit if no lower penalty does better.
    pub fit: Fit<K>,
}

/// Follows a path down, and keeps the last fit before each rise of its rank.
pub(super) struct Starts<K: Form> {
    /// Each with its λ.
    kept: Vec<(f64, Relaxer)>,
    last: (f64, Primal<K::Matrix>),
    highest_rank: usize,
}

impl<K: Form> Starts<K> {
    pub fn new(problem: &Problem<K>) -> Self {
        Self { kept: Vec::new(), last: (problem.lambda_max(), problem.zero()), highest_rank: 0 }
    }

    pub fn pass(&mut self, problem: &Problem<K>, lambda: f64, primal: Primal<K::Matrix>) -> Result<()> {
        if primal.rank() > self.highest_rank {
            self.keep_last(problem)?;
            self.highest_rank = primal.rank();
        }
        self.last = (lambda.min(problem.lambda_max()), primal);
        Ok(())
    }

    fn keep_last(&mut self, problem: &Problem<K>) -> Result<()> {
        let (lambda, primal) = &self.last;
        self.kept.push((*lambda, Relaxer::new(problem, primal, self.highest_rank)?));
        Ok(())
    }

    pub fn finish(mut self, problem: &Problem<K>) -> Result<Ladder> {
        self.keep_last(problem).map(|()| Ladder(self.kept))
    }
}

/// Fits of rising rank, each with its λ. The first has rank 0.
pub(super) struct Ladder(Vec<(f64, Relaxer)>);

impl Ladder {
    /// The last fit before the rank first exceeds this, with room for it.
    pub fn start(&self, rank: usize) -> (f64, Relaxer) {
        let (lambda, start) =
            &self.0[self.0.iter().take_while(|(_, start)| start.max_rank <= rank).count() - 1];
        (*lambda, start.widened(rank))
    }

    fn ranks(&self, limit: usize) -> impl Iterator<Item = usize> {
        let seen = || self.0.iter().map(|(_, start)| start.max_rank);
        let highest = seen().max().unwrap_or(0).min(limit);
        (1..=highest).filter(move |&rank| rank <= EVERY_RANK || seen().any(|own| own == rank))
    }
}

impl<K: Kind> Splits<'_, K> {
    /// The candidates of each rank, from the ladders of the full data and of the folds.
    pub fn relax_ranks(&self, whole: &Ladder, folds: &[Ladder], max_rank: usize) -> Result<Vec<Candidate>> {
        let (mut all, mut best, mut failures) = (Vec::new(), f64::INFINITY, 0);
        for rank in whole.ranks(max_rank) {
            let mut relaxers: Vec<Relaxer> = folds.iter().map(|ladder| ladder.start(rank).1).collect();
            let own = self.relax_shares(&mut relaxers, rank, whole.start(rank).0, &SHARES)?;
            let least = lowest(&own).map_or(f64::INFINITY, |i| own[i].varying);
            (best, failures) = if least < best { (least, 0) } else { (best, failures + 1) };
            all.extend(own);
            if failures == PATIENCE {
                break;
            }
        }
        Ok(all)
    }

    /// Lowers the penalty in all the folds together, until the score no longer falls.
    fn relax_shares(
        &self,
        relaxers: &mut [Relaxer],
        rank: usize,
        lambda: f64,
        shares: &[f64],
    ) -> Result<Vec<Candidate>> {
        let mut tried: Vec<Candidate> = Vec::new();
        for penalty in shares.iter().map(|share| share * lambda) {
            let score = |training: &Training<K>, relaxer: &mut Relaxer| {
                let tol = scoring_tolerance(&self.settings);
                let LocalMinimum { primal, warning, .. } =
                    relaxer.lower(training.problem, training.share * penalty, tol, &self.settings)?;
                training.score(&primal, training.share * penalty, warning)
            };
            let mut own = self.pool(penalty, self.each(relaxers, score)?);
            (own.point.relaxed_from, own.point.rank) = (Some(lambda), Some(rank));
            own.has_failed = !own.point.converged;
            let goes_on = !own.has_failed && tried.last().is_none_or(|last| own.varying < last.varying);
            tried.push(own);
            if !goes_on {
                break;
            }
        }
        Ok(tried)
    }
}

pub(super) fn warning_on_relaxed(points: &[CvPoint]) -> Option<Warning> {
    let count = points.iter().filter(|point| !point.converged).count();
    (count > 0).then_some(Warning::RelaxedFitsPassedOver { count, of: points.len() })
}

impl<K: Kind> Problem<K> {
    /// [Relaxes](Self::relax) `fit` by the share that cross-validation finds best for its rank.
    #[inline(never)]
    pub fn cross_validate_relaxing(
        &self,
        fit: &Fit<K>,
        folds: &Folds,
        settings: &Settings,
    ) -> Result<Relaxation<K>> {
        let mut splits = Splits::new(self.reduced().unwrap_or(self), folds, settings)?;
        splits.keep_problems();
        let rank = self.matrix_of(fit)?.rank();
        if rank == 0 {
            return Ok(Relaxation { points: Vec::new(), fit: fit.clone() });
        }
        require_positive("lambda", fit.lambda)?;
        let mut relaxers =
            splits.each(&mut vec![(); splits.len()], |Training { problem, share, .. }, ()| {
                Relaxer::new(
                    problem,
                    &Tracker::new(problem, &splits.settings)?.solve(share * fit.lambda)?.primal,
                    rank,
                )
            })?;
        let tried = splits.relax_shares(&mut relaxers, rank, fit.lambda, &[&[1.0], &SHARES[..]].concat())?;
        let best = lowest(&tried).unwrap_or(0);
        let point = |own: &Candidate| own.point_above(&tried[best]);
        let mut fit = if best == 0 { fit.clone() } else { self.relax(fit, SHARES[best - 1], settings)? };
        let points: Vec<CvPoint> = tried.iter().map(point).collect();
        fit.warnings.extend(warning_on_relaxed(&points).into_iter().chain(splits.warning()));
        Ok(Relaxation { points, fit })
    }
}

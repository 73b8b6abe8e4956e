//! Cross-validates relaxed fits: over the share of λ that is left, and over the rank.

use super::scores::{Candidate, lowest};
use super::splits::{Splits, Training};
use super::{CvPoint, Folds};
use crate::error::{Result, require_positive};
use crate::problem::{Form, Primal};
use crate::solver::{LocalMinimum, Relaxer, SHARES, Tracker};
use crate::{Fit, Kind, Problem, Regression, Settings, Warning};

/// Every rank up to this one is tried, and beyond it only those that the path has.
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
    /// The fit to all the data at the best penalty. It is the plain fit if no lower penalty does better.
    pub fit: Fit<K>,
}

/// Follows a path down, and keeps the last fit before each rise of its rank.
pub(super) struct Starts<K: Form> {
    /// The fits that have been kept, each with its λ.
    kept: Vec<(f64, Relaxer)>,
    /// The latest λ on the path, and the fit there.
    last: (f64, Primal<K::Matrix>),
    highest_rank: usize,
}

impl<K: Form> Starts<K> {
    pub fn new(problem: &Problem<K>) -> Self {
        Self { kept: Vec::new(), last: (problem.lambda_max(), problem.zero()), highest_rank: 0 }
    }

    /// Takes in the next fit down the path.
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

    /// Keeps the last fit too, and gives all that were kept.
    pub fn finish(mut self, problem: &Problem<K>) -> Result<Ladder> {
        self.keep_last(problem)?;
        Ok(Ladder(self.kept))
    }
}

/// Fits of rising rank, each with its λ. The first has rank 0.
pub(super) struct Ladder(Vec<(f64, Relaxer)>);

impl Ladder {
    /// The last fit before the rank first exceeds `rank`, widened to have room for that rank, and its λ.
    pub fn start(&self, rank: usize) -> (f64, Relaxer) {
        let within_rank = self.0.iter().take_while(|(_, start)| start.max_rank <= rank).count();
        let (lambda, start) = &self.0[within_rank - 1];
        (*lambda, start.widened(rank))
    }

    /// The ranks to try, in rising order, up to `limit`.
    fn ranks(&self, limit: usize) -> impl Iterator<Item = usize> {
        let seen = || self.0.iter().map(|(_, start)| start.max_rank);
        let highest = seen().max().unwrap_or(0).min(limit);
        (1..=highest).filter(move |&rank| rank <= EVERY_RANK || seen().any(|seen_rank| seen_rank == rank))
    }
}

impl<K: Kind> Splits<'_, K> {
    /// The candidates of each rank, from the ladders of the full data and of the folds.
    pub fn relax_ranks(&self, whole: &Ladder, folds: &[Ladder], max_rank: usize) -> Result<Vec<Candidate>> {
        let mut all = Vec::new();
        let mut best = f64::INFINITY;
        let mut failures = 0;
        for rank in whole.ranks(max_rank) {
            let mut relaxers: Vec<Relaxer> = folds.iter().map(|ladder| ladder.start(rank).1).collect();
            let of_rank = self.relax_shares(&mut relaxers, rank, whole.start(rank).0, &SHARES)?;
            let least = lowest(&of_rank).map_or(f64::INFINITY, |i| of_rank[i].varying);
            if least < best {
                best = least;
                failures = 0;
            } else {
                failures += 1;
            }
            all.extend(of_rank);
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
            let mut candidate = self.pool(penalty, self.each(relaxers, score)?);
            candidate.point.relaxed_from = Some(lambda);
            candidate.point.rank = Some(rank);
            candidate.has_failed = !candidate.point.converged;
            let goes_on =
                !candidate.has_failed && tried.last().is_none_or(|last| candidate.varying < last.varying);
            tried.push(candidate);
            if !goes_on {
                break;
            }
        }
        Ok(tried)
    }
}

/// A warning if any of these relaxed fits did not converge.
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
                let solution = Tracker::new(problem, &splits.settings)?.solve(share * fit.lambda)?;
                Relaxer::new(problem, &solution.primal, rank)
            })?;
        let tried = splits.relax_shares(&mut relaxers, rank, fit.lambda, &[&[1.0], &SHARES[..]].concat())?;
        let best = lowest(&tried).unwrap_or(0);
        let point = |candidate: &Candidate| candidate.point_above(&tried[best]);
        let mut fit = if best == 0 { fit.clone() } else { self.relax(fit, SHARES[best - 1], settings)? };
        let points: Vec<CvPoint> = tried.iter().map(point).collect();
        fit.warnings.extend(warning_on_relaxed(&points).into_iter().chain(splits.warning()));
        Ok(Relaxation { points, fit })
    }
}

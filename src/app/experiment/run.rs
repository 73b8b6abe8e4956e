//! Runs one seed of an experiment.

use super::record::{FitSummary, Held, Record, Recovery, RelaxedRecovery, RuleTable, RunWarning, rule_table};
use super::{Breach, Experiment};
use crate::app::text::rounded;
use crate::error::Result;
use crate::linalg::{distance_squared, norm_squared, scaled};
use crate::problem::{Definition, Samples};
use crate::solver::Tracker;
use crate::{Boundary, CvPlan, Fit, Folds, Grid, Loss, Problem, Selection, Settings};

/// The grid that the relaxed fit is chosen on, and the tolerance until it is chosen.
const RELAXING_POINTS: usize = 8;
const RELAXING_TOLERANCE: f64 = 1e-5;

/// One seed's problem, and the truth that its fits are held against.
pub struct Trial<'a> {
    experiment: &'a Experiment,
    pub problem: Problem,
    to_mask_scale: f64,
    /// The one that "auto" came to.
    pub kappa: Option<f64>,
}

impl Trial<'_> {
    /// B on the scale of the mask, row-major.
    pub fn picture(&self, fit: &Fit) -> Vec<f64> {
        scaled(self.to_mask_scale, fit.coefficients.transpose().as_slice())
    }

    pub fn error(&self, fit: &Fit) -> f64 {
        let mask = &self.experiment.mask.values;
        (distance_squared(&self.picture(fit), mask) / norm_squared(mask)).sqrt()
    }

    /// The best of the plain and relaxed fits down to the `selected` λ, by cross-validation.
    pub fn relaxed(&self, selected: &Fit, settings: &Settings) -> Result<Fit> {
        let (problem, folds) = (&self.problem, Folds::random(self.experiment.spec.n.min(5), 0));
        if selected.rank == 0 {
            return Ok(selected.clone());
        }
        let grid = Grid::new(RELAXING_POINTS, selected.lambda / problem.lambda_max())?;
        let plan = CvPlan::new(folds).with_grid(grid).with_relaxing(true);
        let fit = problem.cross_validate_with(&plan, &settings.clone().with_tol(RELAXING_TOLERANCE))?.fit;
        match fit.relaxed_from {
            None => problem.fit_from(&fit, fit.lambda, settings),
            relaxed_from => Ok(Fit { relaxed_from, ..problem.relax(&fit, 1.0, settings)? }),
        }
    }
}

/// A record, and the matrices that its figure shows, on the scale of the mask.
pub struct Outcome {
    pub record: Record,
    pub mask: Vec<f64>,
    pub selected: Vec<f64>,
    pub at_paper_lambda: Option<Vec<f64>>,
    pub relaxed: Option<Vec<f64>>,
}

impl Experiment {
    /// The rules alone.
    pub fn evaluate(&self, seed: u64) -> Result<Record> {
        self.record(&self.trial(seed)?, seed)
    }

    /// The rules, and the solutions to hold them against.
    pub fn solve(&self, seed: u64) -> Result<Outcome> {
        let trial = self.trial(seed)?;
        let (problem, settings, mut record) =
            (&trial.problem, Settings::default(), self.record(&trial, seed)?);
        let picture = |fit: &Fit| trial.picture(fit);
        let recovery = |fit: &Fit| Recovery { fit: FitSummary::from(fit), relative_error: trial.error(fit) };

        let Selection { fit: selected, boundary } = problem.select(self.spec.target_rank, &settings)?;
        if let Boundary::Exceeded { lambda, .. } = boundary {
            record.exceeded_at = Some(lambda);
        }
        let mut tracker = Tracker::new(problem, &settings)?;
        // With its rank certified, a fit's integers are the same on every processor.
        let mut certified_fit = |lambda: f64| -> Result<Fit> {
            let solution = tracker.solve(lambda)?;
            let rank = solution.primal.rank();
            Ok(tracker.tighten(solution, rank)?.to_fit(problem))
        };
        let papers_interval = record.reported().map(|paper| paper.interval).or(record.target_interval);
        let at_paper_lambda =
            papers_interval.map(|[low, high]| certified_fit(low.midpoint(high))).transpose()?;
        for lambda in path_past(problem.lambda_max(), selected.lambda) {
            record.path.push(recovery(&certified_fit(lambda)?));
        }
        let breach = find_breach(&record.published, &record.path, &mut certified_fit)?;
        let safe_breach = find_breach(&record.safe, &record.path, &mut certified_fit)?;
        record.held = Some(Held { published: breach.is_none(), safe: safe_breach.is_none() });
        if let Some(breach) = breach {
            let clearer = clearer_breach(breach, problem, &mut certified_fit)?;
            record.warnings.push(RunWarning::of_breach(clearer));
        }
        record.warnings.extend(safe_breach.map(RunWarning::of_safe_breach));
        record.selected = Some(recovery(&selected));
        if at_paper_lambda.is_some() || self.spec.paper.is_some() {
            record.at_paper_lambda = Some(at_paper_lambda.as_ref().map(recovery));
        }
        let relaxed = self.spec.relax.then(|| trial.relaxed(&selected, &settings)).transpose()?;
        record.relaxed =
            relaxed.as_ref().map(|fit @ &Fit { lambda, relaxed_from, rank, .. }| RelaxedRecovery {
                lambda,
                relaxed_from,
                rank,
                converged: fit.converged(),
                relative_error: trial.error(fit),
            });
        if !record.converged() {
            record.warnings.push(RunWarning::not_converged());
        }
        Ok(Outcome {
            record,
            mask: self.mask.values.clone(),
            selected: picture(&selected),
            at_paper_lambda: at_paper_lambda.as_ref().map(picture),
            relaxed: relaxed.as_ref().map(picture),
        })
    }

    pub fn trial(&self, seed: u64) -> Result<Trial<'_>> {
        let data = self.simulate(seed)?;
        let design = Samples::with_norms(data.x, self.mask.shape, data.norms)?;
        let loss = self.spec.loss.with_kappa(self.spec.kappa.value());
        let (mut problem, mut kappa) = (Problem::assemble(Definition::new(design, data.y, loss))?, None);
        if self.spec.chooses_kappa() {
            // Rounded, so that other processors solve the same problem.
            let own = rounded(problem.robust_kappa(&Settings::default())?, 2);
            (problem, kappa) = (problem.with_loss(Loss::Huber { kappa: own })?, Some(own));
        }
        Ok(Trial { experiment: self, problem, to_mask_scale: data.to_mask_scale, kappa })
    }

    fn record(&self, Trial { problem, kappa, .. }: &Trial, seed: u64) -> Result<Record> {
        let published = rule_table(&problem.published_rule()?);
        let rank = self.spec.target_rank;
        let next_lower_bound = rank.checked_sub(1).and_then(|lower| published[lower]);
        Ok(Record {
            format: self.spec.format,
            version: env!("CARGO_PKG_VERSION").into(),
            spec: self.spec.clone(),
            changes: self.changes(),
            seed,
            mask_rank: self.mask.rank,
            mask_crc32: self.mask.crc32(),
            kappa: *kappa,
            lambda_max: problem.lambda_max(),
            objective_at_zero: problem.fit(problem.lambda_max().max(1.0), &Settings::default())?.objective,
            target_interval: published[rank]
                .map(|[low, high]| [low, next_lower_bound.map_or(high, |[next, _]| next)]),
            published,
            safe: rule_table(&problem.safe_rule()),
            path: Vec::new(),
            selected: None,
            exceeded_at: None,
            at_paper_lambda: None,
            held: None,
            relaxed: None,
            warnings: Vec::new(),
        })
    }
}

/// The default grid, continued at the same spacing until it is clearly below `lambda`.
fn path_past(lambda_max: f64, lambda: f64) -> Vec<f64> {
    let mut lambdas = Grid::default().lambdas(lambda_max);
    while let [.., before, last] = lambdas[..]
        && last > 0.99 * lambda
    {
        lambdas.push(last * last / before);
    }
    lambdas
}

/// Tests each interval at the path's points inside it. Its lower end, where a rule fails first, is
/// solved too unless the next point down is within the bound.
fn find_breach(
    rule: &RuleTable,
    path: &[Recovery],
    fit_at: &mut impl FnMut(f64) -> Result<Fit>,
) -> Result<Option<Breach>> {
    let mut solutions: Vec<(f64, usize)> =
        path.iter().map(|point| (point.fit.lambda, point.fit.rank)).collect();
    for (bound, interval) in rule.iter().enumerate() {
        let Some([low, high]) = *interval else { continue };
        let is_broken = |solutions: &[(f64, usize)]| {
            Breach::among(rule, solutions).filter(|breach| breach.promised_rank <= bound)
        };
        let next_down = path.iter().find(|point| point.fit.lambda <= low);
        let is_clear = next_down.is_some_and(|point| point.fit.rank <= bound);
        if !is_clear && is_broken(&solutions).is_none() {
            let fit = fit_at(low + 1e-6 * (high - low))?;
            solutions.push((fit.lambda, fit.rank));
        }
        if let Some(breach) = is_broken(&solutions) {
            return Ok(Some(breach));
        }
    }
    Ok(None)
}

/// Moves a breach to the middle of the range in which the rule is wrong, so that a reader can repeat it from a rounded λ.
fn clearer_breach(
    breach: Breach,
    problem: &Problem,
    fit_at: &mut impl FnMut(f64) -> Result<Fit>,
) -> Result<Breach> {
    let thresholds = problem.thresholds_of(&[breach.promised_rank + 1], &Settings::default())?;
    let Some(threshold) = thresholds.by_rank[0] else { return Ok(breach) };
    let [low, high] = breach.promised_on;
    let fit = fit_at(low.midpoint(threshold.reached_at.min(high)))?;
    let is_breach = fit.converged() && fit.lambda > low && fit.rank > breach.promised_rank;
    Ok(if is_breach { Breach { lambda: fit.lambda, rank: fit.rank, ..breach } } else { breach })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rule_that_fails_between_the_points_of_the_path_is_caught() {
        // The solution is diag(2 − λ, 1 − λ)₊.
        let problem =
            Problem::from_row_major(vec![1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0], (2, 2), &[2.0, 1.0])
                .unwrap();
        let mut fit_at = |lambda| problem.fit(lambda, &Settings::default());
        let path =
            [1.5, 0.5].map(|lambda| Recovery { fit: (&fit_at(lambda).unwrap()).into(), relative_error: 0.0 });
        for (low, held) in [(1.01, true), (0.99, false), (0.3, false)] {
            let breach = find_breach(&vec![None, Some([low, 2.0])], &path, &mut fit_at).unwrap();
            assert_eq!(breach.is_none(), held);
            if let Some(breach) = breach {
                let clearer = clearer_breach(breach, &problem, &mut fit_at).unwrap();
                assert_eq!((clearer.rank, clearer.promised_rank), (2, 1));
                assert!((clearer.lambda - low.midpoint(1.0)).abs() < 1e-3, "{clearer}");
            }
        }
    }
}

//! Runs one seed of an experiment.

use rankpath_io::text::rounded;
use serde::{Serialize, Serializer};

use super::breach::{Breach, RuleTable, rule_table};
use super::load::Experiment;
use super::record::{FitSummary, Held, Record, Recovery, RelaxedRecovery};
use super::warning::RunWarning;
use crate::error::Result;
use crate::linalg::{distance_squared, norm_squared, scaled};
use crate::problem::{Definition, Samples};
use crate::solver::Tracker;
use crate::{Boundary, CvPlan, Fit, Folds, Grid, Loss, Problem, Settings};

/// The number of points of the grid that the relaxed fit is chosen on.
const RELAXING_POINTS: usize = 8;
/// The tolerance of the solves that choose the relaxed fit.
const RELAXING_TOLERANCE: f64 = 1e-5;

/// One seed's problem, and the truth that its fits are held against.
pub(crate) struct Trial<'a> {
    experiment: &'a Experiment,
    pub problem: Problem,
    to_mask_scale: f64,
    /// The κ that "auto" came to.
    pub kappa: Option<f64>,
}

impl Trial<'_> {
    /// The B of a fit on the scale of the mask, row by row.
    pub fn picture(&self, fit: &Fit) -> Vec<f64> {
        scaled(self.to_mask_scale, fit.coefficients.transpose().as_slice())
    }

    /// ‖B − mask‖_F/‖mask‖_F, with the fit's B on the scale of the mask.
    pub fn error(&self, fit: &Fit) -> f64 {
        let mask = &self.experiment.mask.values;
        (distance_squared(&self.picture(fit), mask) / norm_squared(mask)).sqrt()
    }

    /// The best of the plain and relaxed fits down to the `selected` λ, by cross-validation.
    pub fn relaxed(&self, selected: &Fit, settings: &Settings) -> Result<Fit> {
        if selected.rank == 0 {
            return Ok(selected.clone());
        }
        let problem = &self.problem;
        let folds = Folds::random(self.experiment.spec.n.min(5), 0);
        let grid = Grid::new(RELAXING_POINTS, selected.lambda / problem.lambda_max())?;
        let plan = CvPlan::new(folds).with_grid(grid).with_relaxing(true);
        let fit = problem.cross_validate_with(&plan, &settings.clone().with_tol(RELAXING_TOLERANCE))?.fit;
        // The chosen fit is solved again, to the full tolerance.
        match fit.relaxed_from {
            None => problem.fit_from(&fit, fit.lambda, settings),
            relaxed_from => Ok(Fit { relaxed_from, ..problem.relax(&fit, 1.0, settings)? }),
        }
    }

    fn recovery(&self, fit: &Fit) -> Recovery {
        Recovery { fit: FitSummary::from(fit), relative_error: self.error(fit) }
    }

    fn relaxed_recovery(&self, fit: &Fit) -> RelaxedRecovery {
        RelaxedRecovery {
            lambda: fit.lambda,
            relaxed_from: fit.relaxed_from,
            rank: fit.rank,
            converged: fit.converged(),
            relative_error: self.error(fit),
        }
    }
}

/// One solved seed of an experiment: both rules, and the solutions that they are held against.
///
/// It is a [`Report`](crate::paper::Report). Its JSON is the record that docs/formats.md describes, with every number of the run.
#[derive(Debug, Clone)]
pub struct Outcome {
    pub(crate) record: Record,
    pub(crate) pictures: Pictures,
    selected: Fit,
    relative_error: f64,
}

/// The matrices that the figure of a run shows, on the scale of the mask and row by row.
#[derive(Debug, Clone)]
pub(crate) struct Pictures {
    pub mask: Vec<f64>,
    pub selected: Vec<f64>,
    pub in_interval: Option<Vec<f64>>,
    pub relaxed: Option<Vec<f64>>,
}

impl Outcome {
    /// The fit that [`Problem::select`] gives for the experiment's target rank.
    pub fn selected(&self) -> &Fit {
        &self.selected
    }

    /// ‖B − mask‖_F/‖mask‖_F for the selected fit, with its B on the scale of the mask.
    pub fn relative_error(&self) -> f64 {
        self.relative_error
    }

    /// Sentences for the user, if a rule was broken or a solve did not converge.
    pub fn warnings(&self) -> Vec<String> {
        self.record.warnings.iter().map(|warning| warning.message.clone()).collect()
    }
}

impl Serialize for Outcome {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        self.record.serialize(serializer)
    }
}

impl Experiment {
    /// Simulates one seed, computes both rules, and solves along the path of λ to see whether they hold.
    pub fn solve(&self, seed: u64) -> Result<Outcome> {
        let trial = self.trial(seed)?;
        let settings = Settings::default();
        let mut record = self.record_of_rules(&trial, seed)?;

        let selection = trial.problem.select(self.spec.target_rank, &settings)?;
        if let Boundary::Exceeded { lambda, .. } = selection.boundary {
            record.exceeded_at = Some(lambda);
        }
        let selected = selection.fit;
        let recovery = trial.recovery(&selected);
        record.selected = Some(recovery);

        let in_interval = add_certified_fits(&mut record, &trial, selected.lambda, &settings)?;
        if in_interval.is_some() || self.spec.paper.is_some() {
            record.at_paper_lambda = Some(in_interval.as_ref().map(|fit| trial.recovery(fit)));
        }

        let relaxed = if self.spec.relax { Some(trial.relaxed(&selected, &settings)?) } else { None };
        record.relaxed = relaxed.as_ref().map(|fit| trial.relaxed_recovery(fit));
        if !record.converged() {
            record.warnings.push(RunWarning::not_converged());
        }

        let pictures = Pictures {
            mask: self.mask.values.clone(),
            selected: trial.picture(&selected),
            in_interval: in_interval.map(|fit| trial.picture(&fit)),
            relaxed: relaxed.map(|fit| trial.picture(&fit)),
        };
        Ok(Outcome { record, pictures, selected, relative_error: recovery.relative_error })
    }

    /// The record of one seed with both rules, and no solutions.
    pub(crate) fn evaluate(&self, seed: u64) -> Result<Record> {
        self.record_of_rules(&self.trial(seed)?, seed)
    }

    /// Simulates one seed, and states its problem.
    pub(crate) fn trial(&self, seed: u64) -> Result<Trial<'_>> {
        let data = self.simulate(seed)?;
        let design = Samples::with_norms(data.x, self.mask.shape, data.norms)?;
        let loss = self.spec.loss.with_kappa(self.spec.kappa.value());
        let mut problem: Problem = Problem::assemble(Definition::new(design, data.y, loss))?;
        let mut chosen_kappa = None;
        if self.spec.chooses_kappa() {
            // It is rounded, so that other processors solve the same problem.
            let kappa = rounded(problem.robust_kappa(&Settings::default())?, 2);
            problem = problem.with_loss(Loss::Huber { kappa })?;
            chosen_kappa = Some(kappa);
        }
        Ok(Trial { experiment: self, problem, to_mask_scale: data.to_mask_scale, kappa: chosen_kappa })
    }

    fn record_of_rules(&self, trial: &Trial, seed: u64) -> Result<Record> {
        let problem = &trial.problem;
        let published = rule_table(&problem.published_rule()?);
        let zero_fit = problem.fit(problem.lambda_max().max(1.0), &Settings::default())?;
        Ok(Record {
            format: self.spec.format,
            version: env!("CARGO_PKG_VERSION").into(),
            spec: self.spec.clone(),
            changes: self.changes(),
            seed,
            mask_rank: self.mask.rank,
            mask_crc32: self.mask.crc32(),
            kappa: trial.kappa,
            lambda_max: problem.lambda_max(),
            objective_at_zero: zero_fit.objective,
            target_interval: interval_of_rank(&published, self.spec.target_rank),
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

/// The paper's [λ_{r+1}, λ_r): where the rule's bound is this rank r, and no lower.
fn interval_of_rank(rule: &RuleTable, rank: usize) -> Option<[f64; 2]> {
    let [low, high] = rule[rank]?;
    let of_lower_rank = rank.checked_sub(1).and_then(|lower| rule[lower]);
    Some([low, of_lower_rank.map_or(high, |[next, _]| next)])
}

/// Adds to the record the path down past the selected λ, and whether each rule held. Returns the fit in the middle of the
/// paper's interval, or else of the run's own, if there is such an interval.
fn add_certified_fits(
    record: &mut Record,
    trial: &Trial,
    selected_lambda: f64,
    settings: &Settings,
) -> Result<Option<Fit>> {
    let problem = &trial.problem;
    let mut tracker = Tracker::new(problem, settings)?;
    // With its rank certified, a fit's integers are the same on every processor.
    let mut certified_fit = |lambda: f64| -> Result<Fit> {
        let solution = tracker.solve(lambda)?;
        let rank = solution.primal.rank();
        Ok(tracker.tighten(solution, rank)?.to_fit(problem))
    };
    let interval = record.reported().map(|paper| paper.interval).or(record.target_interval);
    let in_interval = interval.map(|[low, high]| certified_fit(low.midpoint(high))).transpose()?;
    for lambda in path_past(problem.lambda_max(), selected_lambda) {
        record.path.push(trial.recovery(&certified_fit(lambda)?));
    }
    test_rules(record, problem, &mut certified_fit)?;
    Ok(in_interval)
}

/// Records whether each rule held along the record's path, with a warning for each that did not.
fn test_rules(
    record: &mut Record,
    problem: &Problem,
    fit_at: &mut impl FnMut(f64) -> Result<Fit>,
) -> Result<()> {
    let published_breach = find_breach(&record.published, &record.path, fit_at)?;
    let safe_breach = find_breach(&record.safe, &record.path, fit_at)?;
    record.held = Some(Held { published: published_breach.is_none(), safe: safe_breach.is_none() });
    if let Some(breach) = published_breach {
        record.warnings.push(RunWarning::of_breach(clearer_breach(breach, problem, fit_at)?));
    }
    if let Some(breach) = safe_breach {
        record.warnings.push(RunWarning::of_safe_breach(breach));
    }
    Ok(())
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

/// Tests each interval of a rule at the path's points inside it. Its lower end, where a rule fails first, is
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
    let excess_rank = breach.promised_rank + 1;
    let thresholds = problem.thresholds_of(&[excess_rank], &Settings::default())?;
    let Some(threshold) = thresholds.of_rank(excess_rank) else { return Ok(breach) };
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

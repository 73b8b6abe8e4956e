//! Completes a matrix in one step, with every setting chosen by cross-validation. docs/theory.md describes the search.

mod intervals;
mod judge;
mod recipe;
mod relaxing;
mod search;
mod survey;
mod walk;

pub use self::intervals::ErrorModel;
use self::judge::{Judge, Scores};
pub use self::recipe::Recipe;
use self::relaxing::{Attempts, relaxed_fit};
use self::search::{Choice, search};
use self::survey::Survey;
use self::walk::Trial;
use crate::error::{Error, Result};
use crate::problem::Definition;
use crate::solver::Tracker;
use crate::text::rounded;
use crate::{Completion, Fit, Folds, Predictor, Problem, Settings, TableColumn, Warning};

/// The result of [`Problem::complete`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Completed {
    /// The settings that were chosen.
    pub recipe: Recipe,
    /// The data with the chosen settings.
    pub problem: Problem<Completion>,
    /// The fit to all the data, with a certified rank unless it is relaxed. It has the warnings of the whole search.
    pub fit: Fit<Completion>,
    /// The root mean squared error on held-out cells; in standard deviations if the columns are standardized.
    pub held_out_rmse: f64,
    /// The held-out error of the effects and any covariates alone, in the units of `held_out_rmse`.
    pub baseline_rmse: f64,
    /// What gaps are filled from: the fit, perhaps with its rows fitted again.
    pub predictor: Predictor,
    /// What each column of the data is filled with.
    pub columns: Vec<TableColumn>,
    /// The model of the errors, which gives the intervals.
    pub errors: ErrorModel,
    /// The observed cells in each row of the data.
    pub row_cells: Vec<usize>,
    /// What the offset and the covariates add to η in each column, on average. It stands in for them when columns are ranked.
    pub usual_known: Vec<f64>,
}

impl Problem<Completion> {
    /// Chooses the scaling, the effects, their ridge, the balance, λ and any relaxing by cross-validation, and fits. Under Huber's
    /// loss it also takes κ from the residuals. Any such settings that the problem already has play no part.
    ///
    /// ```
    /// use rankpath::{Folds, Problem, Settings};
    ///
    /// // Heights in centimetres, the same in metres, and whether each is tall. Row 7 has only the first.
    /// let height = |row: usize| 150.0 + (row * 17 % 41) as f64;
    /// let value = |row, column: usize| [height(row), height(row) / 100.0, f64::from(height(row) > 170.0)][column];
    /// let all = (0..120).map(|k| (k / 3, k % 3, value(k / 3, k % 3)));
    /// let cells: Vec<_> = all.filter(|&(row, column, _)| row != 7 || column == 0).collect();
    ///
    /// let completed = Problem::table((40, 3), &cells, &[])?.complete(&Folds::random(5, 0), &Settings::default())?;
    /// assert!(completed.recipe.standardize && completed.held_out_rmse < completed.baseline_rmse);
    /// assert!(completed.fill(7, 1)?.is_some_and(|metres| (metres - 1.87).abs() < 0.04));
    /// assert_eq!(completed.fill(7, 2)?, Some(1.0));
    /// # Ok::<(), rankpath::Error>(())
    /// ```
    pub fn complete(&self, folds: &Folds, settings: &Settings) -> Result<Completed> {
        Completed::new(&self.definition, folds, settings)
    }
}

impl Completed {
    #[inline(never)]
    pub(crate) fn new(
        definition: &Definition<Completion>,
        folds: &Folds,
        settings: &Settings,
    ) -> Result<Self> {
        settings.check()?;
        let mut unscaled = definition.clone();
        unscaled.data.is_standardized = false;
        unscaled.data.balance = 0.0;
        let definition = &unscaled.settled()?;
        let survey = Survey::new(definition);
        let has_units = definition.named_loss.is_some() && definition.loss.is_of_residual();
        let scalings = if has_units { survey.scalings() } else { vec![false] };
        let judge = Judge::new(definition, &survey, &scalings, folds)?;
        let Choice { baseline, plain, relaxed, mut attempts, mut warnings } =
            search(&judge, &survey, &scalings, settings)?;

        let problem = Problem::assemble(plain.recipe.applied_to(definition))?;
        let (recipe, mut fit, scores) =
            final_fit(&problem, &plain, relaxed.as_ref(), settings, &mut attempts)?;
        let mut predictor = Predictor::of_fit(&problem, &fit);
        if let Some(ridge) = recipe.row_ridge {
            predictor = predictor.refitted(&problem, &[ridge])?.swap_remove(0);
        }

        let columns = survey.columns(definition, !recipe.standardize);
        warnings.extend(attempts.warning());
        if plain.fits.is_empty() {
            warnings.push(Warning::LowRankAddsNothing);
        }
        if has_one_value(definition) {
            warnings.push(Warning::AllValuesEqual);
        }
        warnings.extend(survey.warning_on_extremes(definition));
        fit.warnings = reworded(std::mem::take(&mut fit.warnings), &columns).chain(warnings).collect();
        Ok(Self {
            recipe,
            held_out_rmse: judge.rmse(scores, &problem),
            baseline_rmse: judge.rmse(&baseline, &problem),
            errors: ErrorModel::new(&judge, scores, &survey, &predictor, &columns),
            usual_known: usual_known(definition, &predictor, &survey.counts[1]),
            row_cells: survey.counts[0].clone(),
            problem,
            fit,
            predictor,
            columns,
        })
    }

    /// Lets filled values and intervals leave the observed range.
    #[must_use]
    pub fn unclipped(mut self) -> Self {
        for column in &mut self.columns {
            column.range = None;
        }
        self.errors.range = None;
        self
    }

    /// The value for a cell of the data, counting from 0: a predicted mean, or a level. `None` in a column that is not filled.
    pub fn fill(&self, row: usize, column: usize) -> Result<Option<f64>> {
        self.fill_with(row, column, &[], None)
    }

    /// The value for a cell, as from [`fill`](Self::fill), in a problem with covariates or an offset.
    pub fn fill_with(
        &self,
        row: usize,
        column: usize,
        covariates: &[f64],
        offset: Option<f64>,
    ) -> Result<Option<f64>> {
        let table_column = self.column(row, column)?;
        let known = self.fit.known_part(column, covariates, offset)?;
        Ok(table_column
            .decode(|place| self.problem.definition.loss.mean(self.predictor.eta([row, place]) + known)))
    }

    /// The ends of an interval that holds a cell's value with the probability `level`, if cells are missing at random. `None` in a
    /// column of levels, or one that is not filled.
    pub fn interval(&self, row: usize, column: usize, level: f64) -> Result<Option<[f64; 2]>> {
        self.interval_with(row, column, level, &[], None)
    }

    /// The interval for a cell, as from [`interval`](Self::interval), in a problem with covariates or an offset.
    pub fn interval_with(
        &self,
        row: usize,
        column: usize,
        level: f64,
        covariates: &[f64],
        offset: Option<f64>,
    ) -> Result<Option<[f64; 2]>> {
        let table_column = self.column(row, column)?;
        let known = self.fit.known_part(column, covariates, offset)?;
        let loss = &*self.problem.definition.loss;
        let eta = self.predictor.eta([row, column]) + known;
        if !table_column.holds_numbers() {
            return Ok(None);
        }
        let [lower, upper] = self.errors.interval_under(loss, eta, (self.row_cells[row], column), level)?;
        // The residuals may be skewed, and a filled value may be clipped. Its interval holds it all the same.
        let filled = self.fill_with(row, column, covariates, offset)?.unwrap_or(lower);
        Ok(Some([lower.min(filled), upper.max(filled)]))
    }

    /// The column of a cell, or an error if the cell is outside the table. The fields can be edited, so they may disagree.
    fn column(&self, row: usize, column: usize) -> Result<&TableColumn> {
        let shape = self.predictor.coefficients.shape_beside(&self.predictor.baseline)?;
        let is_inside = |table_column: &&TableColumn| {
            row < shape.rows.min(self.row_cells.len())
                && table_column.places.iter().chain([&column]).all(|&place| place < shape.cols)
        };
        self.columns.get(column).filter(is_inside).ok_or_else(|| {
            Error::Shape(format!(
                "({row}, {column}), counting from 0, is outside the {} × {} table",
                shape.rows,
                self.columns.len()
            ))
        })
    }
}

/// The fit to all the data, with its recipe and its held-out scores: the relaxed one if that succeeds, or else the plain one.
fn final_fit<'t>(
    problem: &Problem<Completion>,
    plain: &'t Trial,
    relaxed: Option<&'t Trial>,
    settings: &Settings,
    attempts: &mut Attempts,
) -> Result<(Recipe, Fit<Completion>, &'t Scores)> {
    if let Some(trial) = relaxed
        && let Some((recipe, fit)) = relaxed_fit(problem, trial.recipe, settings, attempts)?
    {
        return Ok((recipe, fit, &trial.scores));
    }
    let (recipe, fit) = plain_fit(problem, plain, settings)?;
    Ok((recipe, fit, &plain.scores))
}

/// The plain fit to all the data, started from the first fold's fit, and its recipe. A trial without fits gets B = 0.
fn plain_fit(
    problem: &Problem<Completion>,
    trial: &Trial,
    settings: &Settings,
) -> Result<(Recipe, Fit<Completion>)> {
    let mut tracker = Tracker::new(problem, settings)?;
    let mut recipe = trial.recipe;
    match trial.fits.first() {
        Some(start) => tracker.start_from(start.start_in(problem)?, recipe.lambda)?,
        None if problem.lambda_max() > 0.0 => recipe.lambda = rounded(1.01 * problem.lambda_max(), 3),
        None => recipe.lambda = 1.0,
    }
    Ok((recipe, tracker.fit(recipe.lambda)?))
}

/// A fit's warnings, made to speak of the data's columns and not the matrix's, and without those on what has just been chosen.
fn reworded(warnings: Vec<Warning>, columns: &[TableColumn]) -> impl Iterator<Item = Warning> {
    let columns_where = |is_meant: fn(&TableColumn) -> bool| {
        let indices: Vec<usize> = (0..columns.len()).filter(|&j| is_meant(&columns[j])).collect();
        (!indices.is_empty()).then_some(indices)
    };
    let constant =
        columns_where(|column| column.levels.len() == 1).map(|indices| Warning::ConstantColumns { indices });
    let unfilled =
        columns_where(|column| column.places.is_empty()).map(|indices| Warning::UnfilledColumns { indices });
    let kept = warnings.into_iter().filter_map(|warning| match warning {
        Warning::Unobserved { of: of @ "column", mut indices } => {
            indices.retain(|&j| columns.get(j).is_some_and(|column| !column.places.is_empty()));
            (!indices.is_empty()).then_some(Warning::Unobserved { of, indices })
        }
        Warning::ConstantColumns { .. } | Warning::KappaOutOfScale { .. } | Warning::NothingExplained => None,
        other => Some(other),
    });
    kept.chain(constant).chain(unfilled)
}

/// The mean of the known part in each column, of `counts` cells; in an empty one, that over all the cells.
fn usual_known(definition: &Definition<Completion>, predictor: &Predictor, counts: &[usize]) -> Vec<f64> {
    let mut sums = vec![0.0; counts.len()];
    let active = definition.active();
    for &i in &active {
        let [_, column] = definition.layout().cell(i);
        sums[column] += predictor.known_part(definition, i);
    }
    let overall = sums.iter().sum::<f64>() / active.len() as f64;
    sums.iter()
        .zip(counts)
        .map(|(sum, &count)| if count > 0 { sum / count as f64 } else { overall })
        .collect()
}

/// Whether every value that is fitted is the same, with no offset to tell the cells apart.
fn has_one_value(definition: &Definition<Completion>) -> bool {
    let values = definition.active();
    !definition.has_offset() && values.windows(2).all(|pair| definition.y[pair[0]] == definition.y[pair[1]])
}

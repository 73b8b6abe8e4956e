//! Scores all candidates on the same held-out cells, in the same units, and says which differences count.

use super::survey::{Survey, between_quartiles};
use crate::error::{Error, Result};
use crate::linalg::{dot, mean, standard_deviation};
use crate::problem::Definition;
use crate::tuning::folds::Fold;
use crate::tuning::splits::Splits;
use crate::{Completion, Folds, Loss, Problem, Settings};

/// Of random folds, only as many are used as hold out this many cells, and at least two. That gives an error to about 0.5%.
const ENOUGH_CELLS: usize = 20_000;
/// A mean loss of over this many times the distance between the quartiles is due to outliers.
const OUTLYING: f64 = 5.0;
/// A gain of less than this share of a score is none, however sure it is.
const NEGLIGIBLE: f64 = 1e-3;

/// The folds, weights and units with which every candidate is scored.
pub(super) struct Judge<'a> {
    pub definition: &'a Definition<Completion>,
    members: Vec<Fold>,
    are_random: bool,
    /// The values of y that are held out, fold after fold.
    pub values: Vec<usize>,
    /// The weights of the held-out values, with a mean of 1. The indicators of one cell share its weight.
    weights: Vec<f64>,
    /// What the errors in each column are divided by.
    units: Vec<f64>,
}

/// What a candidate predicts for the held-out values.
#[derive(Clone)]
pub(super) struct Scores {
    pub etas: Vec<f64>,
    /// The loss of each held-out value, times its weight.
    losses: Vec<f64>,
    /// The mean of the losses, which is the score.
    pub mean: f64,
}

impl<'a> Judge<'a> {
    /// Settles which values are held out. `scalings` are those to be tried, and the first gives the units.
    pub fn new(
        definition: &'a Definition<Completion>,
        survey: &Survey,
        scalings: &[bool],
        folds: &Folds,
    ) -> Result<Self> {
        let members = folds_to_score(definition, survey, scalings, folds)?;
        let values: Vec<usize> = members.iter().flat_map(|fold| fold.held_out.iter().copied()).collect();
        let width = survey.spreads.len();
        let weights = relative_weights(definition, &values, width);
        let units = if scalings[0] { survey.spreads.clone() } else { vec![1.0; width] };
        Ok(Self { definition, members, are_random: folds.are_random(), values, weights, units })
    }

    /// The judge's folds of `problem`, whose problems are kept if there is room.
    pub fn splits<'p>(
        &self,
        problem: &'p Problem<Completion>,
        settings: &Settings,
    ) -> Splits<'p, Completion> {
        let mut splits = Splits::of(problem, self.members.clone(), self.are_random, settings);
        splits.keep_problems();
        splits
    }

    /// The row and the column of each held-out value.
    pub fn cells(&self) -> impl Iterator<Item = [usize; 2]> {
        self.values.iter().map(|&i| self.definition.layout().cell(i))
    }

    /// For each held-out value, the cells of its row and of its column that its fold trains on.
    pub fn training_counts(&self, survey: &Survey) -> Vec<[usize; 2]> {
        let cell = |&i: &usize| self.definition.layout().cell(i);
        let mut all = Vec::new();
        for fold in &self.members {
            let mut counts = survey.counts.clone();
            for value in fold.excluded() {
                let [row, column] = cell(value);
                counts[0][row] -= usize::from(!self.definition.layout().goes_with_last(*value));
                counts[1][column] -= 1;
            }
            all.extend(
                fold.held_out.iter().map(cell).map(|[row, column]| [counts[0][row], counts[1][column]]),
            );
        }
        all
    }

    /// Scores η of the held-out values. Huber's κ differs between candidates, so under his loss the absolute errors count.
    pub fn score(&self, etas: Vec<f64>) -> Scores {
        let Definition { y, loss, named_loss, .. } = self.definition;
        let weighted_loss = |(k, [_, column]): (usize, [usize; 2])| {
            let y = y[self.values[k]] / self.units[column];
            let eta = etas[k] / self.units[column];
            let is_huber = matches!(named_loss, Some(Loss::Huber { .. }));
            self.weights[k] * if is_huber { (y - eta).abs() } else { loss.value(y, eta) }
        };
        let losses: Vec<f64> = self.cells().enumerate().map(weighted_loss).collect();
        Scores { mean: mean(&losses), losses, etas }
    }

    /// Each held-out y less its predicted mean.
    fn residuals(&self, scores: &Scores) -> Vec<f64> {
        let Definition { y, loss, .. } = self.definition;
        self.values.iter().zip(&scores.etas).map(|(&i, &eta)| y[i] - loss.mean(eta)).collect()
    }

    /// The root mean squared error, in the units of the data, or in standard deviations if `problem` is standardized.
    pub fn rmse(&self, scores: &Scores, problem: &Problem<Completion>) -> f64 {
        let scaling = &problem.definition.data.scaling;
        let square = |(residual, [_, column]): (f64, [usize; 2])| (residual / scaling.scale(column)).powi(2);
        let squares: Vec<f64> = self.residuals(scores).into_iter().zip(self.cells()).map(square).collect();
        (dot(&squares, &self.weights) / squares.len() as f64).sqrt()
    }
}

/// The folds that candidates are scored on. Of random folds, only as many are kept as hold out enough cells.
fn folds_to_score(
    definition: &Definition<Completion>,
    survey: &Survey,
    scalings: &[bool],
    folds: &Folds,
) -> Result<Vec<Fold>> {
    let column = |i: usize| definition.layout().cell(i)[1];
    // Standardizing would give away the value of a column that has only one.
    let is_given_away = |&i: &usize| scalings.contains(&true) && survey.spreads[column(i)] == 0.0;
    let scored =
        definition.without(&definition.active().into_iter().filter(is_given_away).collect::<Vec<_>>());
    let copies = if folds.are_random() { copies_of(&scored) } else { Vec::new() };
    let scored = scored.without(&copies.iter().map(|&[copy, _]| copy).collect::<Vec<_>>());
    let samples = scored.active().into_iter().filter(|&i| !scored.layout().goes_with_last(i)).count();
    if samples < 2 {
        return Err(Error::Shape("there is too little data: holding out a cell needs at least two".into()));
    }
    let mut members = folds.at_most(samples).members(&scored)?;
    if folds.are_random() {
        members.truncate((ENOUGH_CELLS * members.len()).div_ceil(samples).max(2));
    }
    for fold in &mut members {
        hold_out_copies(fold, &copies);
    }
    Ok(members)
}

/// Makes the fold hold out the copies of the values that it holds out.
fn hold_out_copies(fold: &mut Fold, copies: &[[usize; 2]]) {
    let held_copies: Vec<usize> = copies
        .iter()
        .filter(|[_, first]| fold.held_out.binary_search(first).is_ok())
        .map(|&[copy, _]| copy)
        .collect();
    fold.held_out.extend(held_copies);
    fold.held_out.sort_unstable();
}

/// The weights of these values in a matrix of `width` columns, with a mean of 1. The indicators of one cell share its weight.
fn relative_weights(definition: &Definition<Completion>, values: &[usize], width: usize) -> Vec<f64> {
    let mut shares = vec![1.0_f64; width];
    for table_column in definition.data.table.iter() {
        for &place in &table_column.places {
            shares[place] /= table_column.places.len() as f64;
        }
    }
    let column = |i: usize| definition.layout().cell(i)[1];
    let weights: Vec<f64> = values.iter().map(|&i| definition.weights[i] * shares[column(i)]).collect();
    let mean_weight = mean(&weights);
    weights.iter().map(|weight| weight / mean_weight).collect()
}

/// Each value of y whose cell came before, and the first of that cell. They are held out together, since each gives the other away.
fn copies_of(definition: &Definition<Completion>) -> Vec<[usize; 2]> {
    let cells = &definition.data.cells;
    let mut values = definition.active();
    values.sort_by_key(|&i| cells[i]);
    let same_cells = values.chunk_by(|&i, &j| cells[i] == cells[j]);
    same_cells.flat_map(|same| same[1..].iter().map(|&copy| [copy, same[0]])).collect()
}

impl Scores {
    /// Whether the mean is below the `other`'s by this many standard errors of the difference, cell by cell, and is not all but the same.
    pub fn beats(&self, other: &Self, errors: f64) -> bool {
        let gains: Vec<f64> =
            other.losses.iter().zip(&self.losses).map(|(theirs, ours)| theirs - ours).collect();
        let margin = errors * standard_deviation(&gains) / (gains.len() as f64).sqrt();
        mean(&gains) > margin.max(NEGLIGIBLE * other.typical())
    }

    /// The mean, unless outliers inflate it. Squared normal errors have quartiles that are about their mean apart.
    pub fn typical(&self) -> f64 {
        self.mean.min(OUTLYING * between_quartiles(&self.losses))
    }
}

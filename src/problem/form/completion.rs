//! Matrix completion: some cells of a matrix, with an effect for each row and column.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Form, Parts};
use crate::Warning;
use crate::error::{Error, Result};
use crate::linalg::{Pattern, Shape, dot, median};
use crate::problem::diagnosis::{mixed_columns, unobserved};
use crate::problem::{
    Cells, Definition, Effects, Factors, Loss, Places, Primal, Problem, Sizes, Structured, Terms,
};

/// The kind of [`Problem`] that observes cells of a matrix: η = b + a_row + c_column + B\[row, column\].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Completion;

/// What a fit of [`Completion`] adds to B.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Baseline {
    /// The intercept b.
    pub constant: f64,
    /// The effect of each row; all 0 without them. Their median is 0, and so is that of an empty row.
    pub rows: Vec<f64>,
    /// The same for the columns.
    pub columns: Vec<f64>,
}

impl Baseline {
    /// The row and the column must be within the matrix.
    pub(crate) fn at(&self, row: usize, column: usize) -> f64 {
        self.constant + self.rows[row] + self.columns[column]
    }
}

#[derive(Clone)]
pub(crate) struct CellData {
    pub shape: Shape,
    /// The row and the column of each value of y.
    pub cells: Arc<Vec<[u32; 2]>>,
    /// Of rows, and of columns.
    pub has_effects: [bool; 2],
}

impl CellData {
    /// The axes that have effects.
    fn axes(&self) -> impl Iterator<Item = usize> {
        (0..2).filter(|&axis| self.has_effects[axis])
    }
}

impl Form for Completion {
    type Data = CellData;
    type Matrix = Factors;
    type Basis = Effects;
    type Design = Structured<Cells>;

    fn arrange(definition: &Definition<Self>) -> Result<Parts<Self>> {
        let (data, active) = (&definition.data, definition.active());
        let (places, counts) = places_of(data, &active);
        let place = |i: usize| {
            places.turned([0, 1].map(|axis| places.of[axis][data.cells[i][axis] as usize].unwrap_or(0)))
        };
        let mut order: Vec<([u32; 2], usize)> = active.into_iter().map(|i| (place(i), i)).collect();
        order.par_sort_unstable();
        let [mut y, weights] = [&definition.y, &definition.weights]
            .map(|values| order.iter().map(|&(_, i)| values[i]).collect::<Vec<f64>>());
        let (long, short): (Vec<u32>, Vec<u32>) =
            order.into_iter().map(|([long, short], _)| (long, short)).unzip();
        let pattern = Pattern::new(&long, short, places.turned(counts)[1]);

        let groups = places.turned([Arc::new(long), Arc::clone(&pattern.columns)]);
        let mut groupings: Vec<_> =
            data.axes().map(|axis| (Arc::clone(&groups[axis]), counts[axis])).collect();
        if groupings.is_empty() && definition.has_intercept {
            groupings.push((Arc::new(vec![0; y.len()]), 1));
        }
        let has_constant = !groupings.is_empty();
        let basis = Effects::new(&weights, groupings);
        if let Some((grouping, group)) = basis.first_unbounded(&*definition.loss, &y) {
            return Err(data.axes().nth(grouping).map_or(Error::NoFiniteFit, |axis| Error::NoFiniteEffect {
                of: ["row", "column"][axis],
                index: places.of[axis].iter().position(|&place| place == Some(group as u32)).unwrap_or(0),
            }));
        }
        let location = if has_constant { definition.take_location(&mut y) } else { 0.0 };
        let (terms, null_unpenalised) = Terms::with_null_fit(&definition.loss, y, weights, &basis)?;
        Ok(Parts { design: Cells::new(pattern, places, &terms), terms, basis, location, null_unpenalised })
    }

    fn warnings(problem: &Problem<Self>) -> Vec<Warning> {
        let Problem { definition, design, .. } = problem;
        let empty = |axis: usize| {
            unobserved(["row", "column"][axis], design.map.places.of[axis].iter().map(Option::is_some))
        };
        let parts = design.map.connected_parts();
        let disconnected = (parts > 1).then_some(Warning::Disconnected { parts });
        [empty(1), empty(0), disconnected, warning_on_columns(definition)].into_iter().flatten().collect()
    }

    fn is_dear_at_high_rank(problem: &Problem<Self>) -> bool {
        problem.terms.y.len() > 20_000
    }

    fn predict_within(problem: &Problem<Self>, primal: &Primal<Factors>, values: &[usize]) -> Vec<f64> {
        let (baseline, factors) = (problem.centred_baseline(primal), &primal.coefficients);
        let (places, width) = (&problem.design.map.places, factors.width());
        let sides = places.turned(factors.split(&factors.values));
        let predict = |&i: &usize| {
            let cell = problem.definition.data.cells[i].map(|index| index as usize);
            let own = |axis: usize| {
                places.of[axis][cell[axis]].map(|place| &sides[axis][place as usize * width..][..width])
            };
            baseline.at(cell[0], cell[1]) + own(0).zip(own(1)).map_or(0.0, |(a, b)| dot(a, b))
        };
        values.iter().map(predict).collect()
    }
}

/// Only a loss of the residual has units.
fn warning_on_columns(definition: &Definition<Completion>) -> Option<Warning> {
    if !definition.loss.is_of_residual() {
        return None;
    }
    let mut columns = vec![Vec::new(); definition.data.shape.cols];
    for i in definition.active() {
        columns[definition.data.cells[i][1] as usize].push(definition.y[i]);
    }
    mixed_columns(columns, definition.data.has_effects[1])
}

/// Numbers the rows and the columns that have a cell, and counts them.
fn places_of(data: &CellData, active: &[usize]) -> (Places, [usize; 2]) {
    let mut of = [data.shape.rows, data.shape.cols].map(|count| vec![None; count]);
    let counts = [0, 1].map(|axis| {
        active.iter().for_each(|&i| of[axis][data.cells[i][axis] as usize] = Some(0));
        of[axis].iter_mut().flatten().zip(0..).map(|(place, next)| *place = next).count()
    });
    (Places { of, is_transposed: counts[1] > counts[0] }, counts)
}

impl Problem<Completion> {
    /// A problem with these cells, each a row and a column from 0 and a value, of a matrix of this
    /// shape. A cell that is repeated counts each time, and rows and columns may be empty.
    ///
    /// Each cell is a sample: weights and fold labels go with `cells`.
    ///
    /// ```
    /// use rankpath::{Problem, Settings};
    ///
    /// // The table i·j for i and j from 1 to 6, without 3·4.
    /// let all = (0..36).map(|k| (k / 6, k % 6, ((k / 6 + 1) * (k % 6 + 1)) as f64));
    /// let cells: Vec<_> = all.filter(|&(row, column, _)| (row, column) != (2, 3)).collect();
    /// let fit = Problem::completion((6, 6), &cells)?.fit(0.01, &Settings::default())?;
    /// assert_eq!(fit.rank_bound, 1);
    /// assert!((fit.predict_cell(2, 3)? - 12.0).abs() < 0.01);
    /// # Ok::<(), rankpath::Error>(())
    /// ```
    pub fn completion((rows, cols): (usize, usize), cells: &[(usize, usize, f64)]) -> Result<Self> {
        let shape = Shape { rows, cols };
        if cells.is_empty() {
            return Err(Error::Shape("there is no data: no cell is observed".into()));
        }
        if u32::try_from(shape.long()).is_err() {
            return Err(Error::Shape(format!(
                "the matrix is {shape}, and a side may be at most {}",
                u32::MAX
            )));
        }
        if let Some(i) = cells.iter().position(|&(row, col, _)| row >= rows || col >= cols) {
            let (row, col, _) = cells[i];
            return Err(Error::Shape(format!(
                "cell {i} is at ({row}, {col}), counting from 0, outside the {shape} matrix"
            )));
        }
        let (cells, y): (Vec<_>, _) =
            cells.iter().map(|&(row, col, value)| ([row as u32, col as u32], value)).unzip();
        let data = CellData { shape, cells: cells.into(), has_effects: [false; 2] };
        Self::assemble(Definition::new(data, y, Loss::LeastSquares))
    }

    /// About how many bytes [`completion`](Self::completion) and its first fits need, to check before calling it.
    pub fn completion_memory((rows, cols): (usize, usize), cells: usize) -> f64 {
        Sizes::memory(cells, [rows.max(cols), rows.min(cols).min(cells)], 0)
    }

    /// The same data with or without an unpenalised effect for each row, and for each column. Either
    /// brings an intercept with it.
    pub fn with_effects(self, rows: bool, columns: bool) -> Result<Self> {
        let data = CellData { has_effects: [rows, columns], ..self.definition.data };
        Self::assemble(Definition { data, ..self.definition })
    }

    /// Without `location`.
    pub(crate) fn centred_baseline(&self, primal: &Primal<Factors>) -> Baseline {
        let (data, unit) = (&self.definition.data, self.terms.curvature_unit.sqrt().recip());
        let (found, mut constant) = (self.basis.effects(&primal.unpenalised), 0.0);
        let mut all = [data.shape.rows, data.shape.cols].map(|count| vec![0.0; count]);
        // An intercept alone is a grouping with no axis.
        for (effects, axis) in found.iter().zip(data.axes().map(Some).chain([None])) {
            let centre = median(effects.iter().copied());
            constant += unit * centre;
            if let Some(axis) = axis {
                let own = |place: &Option<u32>| {
                    place.map_or(0.0, |place| unit * (effects[place as usize] - centre))
                };
                all[axis] = self.design.map.places.of[axis].iter().map(own).collect();
            }
        }
        let [rows, columns] = all;
        Baseline { constant, rows, columns }
    }
}

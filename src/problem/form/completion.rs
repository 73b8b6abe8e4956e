//! Matrix completion: some cells of a matrix, with an effect for each row and column.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Form, Parts};
use crate::Warning;
use crate::error::{Error, Result};
use crate::linalg::{Pattern, Shape, dot};
use crate::problem::diagnosis::{mixed_columns, unobserved};
use crate::problem::{
    Axis, Cells, Coefficients, Definition, Effects, Factors, Loss, Places, Primal, Problem, Sizes,
    Structured, Unpenalised,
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
}

impl Form for Completion {
    const HAS_HEAVY_TAILS: bool = true;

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
        let (cells, values): (Vec<[u32; 2]>, Vec<usize>) = order.into_iter().unzip();
        let (long, short): (Vec<u32>, Vec<u32>) =
            cells.into_iter().map(|[long, short]| (long, short)).unzip();
        let pattern = Pattern::new(&long, short, places.turned(counts)[1]);

        let groups = places.turned([Arc::new(long), Arc::clone(&pattern.columns)]);
        let axis = |index: usize| Axis {
            name: ["row", "column"][index],
            index,
            groups: places.of[index].clone(),
            groups_of_terms: Arc::clone(&groups[index]),
            is_centred: true,
        };
        let axes = (0..2).filter(|&index| definition.unpenalised.has_effects[index]).map(axis).collect();
        let arranged = definition.arrange_terms(&values, axes)?;
        Ok(Parts { design: Cells::new(pattern, places, &arranged.terms), arranged })
    }

    fn cell(data: &CellData, value: usize) -> [usize; 2] {
        data.cells[value].map(|index| index as usize)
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

    fn low_rank_part(problem: &Problem<Self>, factors: &Factors, values: &[usize]) -> Vec<f64> {
        let (places, width) = (&problem.design.map.places, factors.width());
        let sides = places.turned(factors.split(&factors.values));
        let predict = |&i: &usize| {
            let cell = Self::cell(&problem.definition.data, i);
            let own = |axis: usize| {
                places.of[axis][cell[axis]].map(|place| &sides[axis][place as usize * width..][..width])
            };
            own(0).zip(own(1)).map_or(0.0, |(a, b)| dot(a, b))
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
    mixed_columns(columns, definition.unpenalised.has_effects[1])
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
        let data = CellData { shape, cells: cells.into() };
        Self::assemble(Definition::new(data, y, Loss::LeastSquares))
    }

    /// About how many bytes [`completion`](Self::completion) and its first fits need, to check before calling it.
    pub fn completion_memory((rows, cols): (usize, usize), cells: usize) -> f64 {
        Sizes::memory(cells, [rows.max(cols), rows.min(cols).min(cells)], 0)
    }

    /// The same data with or without an unpenalised effect for each row, and for each column. Either
    /// brings an intercept with it.
    pub fn with_effects(self, rows: bool, columns: bool) -> Result<Self> {
        let unpenalised = Unpenalised { has_effects: [rows, columns], ..self.definition.unpenalised };
        Self::assemble(Definition { unpenalised, ..self.definition })
    }

    pub(crate) fn baseline(&self, primal: &Primal<Factors>) -> Baseline {
        let Coefficients { constant, effects: [mut rows, mut columns], .. } =
            self.unpenalised_coefficients(primal);
        rows.resize(self.definition.data.shape.rows, 0.0);
        columns.resize(self.definition.data.shape.cols, 0.0);
        Baseline { constant: self.location.shared + constant, rows, columns }
    }
}

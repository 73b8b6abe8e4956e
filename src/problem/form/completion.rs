//! Matrix completion: some cells of a matrix, with an effect for each row and column.

use std::sync::Arc;

use rayon::prelude::*;

use super::cell_scaling::CellScaling;
use super::{Form, NewtonSystem, Parts, ProofMethod, SampleLayout, TableColumn, TuningHabits, cell_newton};
use crate::Warning;
use crate::error::{Error, Result};
use crate::linalg::{Pattern, Rigour, Shape, dot};
use crate::problem::diagnosis::{mixed_columns, redundant, unobserved};
use crate::problem::{
    Additive, Axis, Basis, Cells, Coefficients, Definition, Factors, Loss, Places, Primal, Problem, Scales,
    Sizes, Structured, Unpenalised,
};

/// What messages call one member of axis 0, and of axis 1.
const AXIS_NAMES: [&str; 2] = ["row", "column"];

/// The kind of [`Problem`] that observes cells of a matrix: η = o + b + zᵀγ + a_row + c_column + B\[row, column\].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Completion;

/// What a fit of [`Completion`] adds to B.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Baseline {
    /// The intercept b; 0 if the columns are standardized.
    pub constant: f64,
    /// The effect of each row; all 0 without them. That of an empty row is 0. Without a ridge, so is their median.
    pub rows: Vec<f64>,
    /// The effect of each column; all 0 without them. That of an empty column is 0. Without a ridge, so is their median.
    /// If the columns are standardized, each has the whole level of its column instead.
    pub columns: Vec<f64>,
    /// The standard deviation of each column, or empty unless the columns are standardized. A row's effect and zᵀγ are then
    /// in standard deviations, and count this many times in each column.
    pub column_scales: Vec<f64>,
}

impl Baseline {
    /// The standard deviation of a column, or 1 if the columns are not standardized.
    pub(crate) fn scale(&self, column: usize) -> f64 {
        self.column_scales.get(column).copied().unwrap_or(1.0)
    }

    /// The baseline of one cell, whose row and column must be within the matrix.
    pub(crate) fn at(&self, row: usize, column: usize) -> f64 {
        self.constant + self.scale(column) * self.rows[row] + self.columns[column]
    }
}

/// What the definition of a completion holds besides y, the weights and the loss.
#[derive(Clone)]
pub(crate) struct CellData {
    pub shape: Shape,
    /// The row and the column of each value of y.
    pub cells: Arc<Vec<[u32; 2]>>,
    /// The power P of the balance, or 0 without one.
    pub balance: f64,
    pub is_standardized: bool,
    /// What the balance and standardizing come to, once the definition is settled.
    pub scaling: Arc<CellScaling>,
    /// How spectra are proven, or `None` for a fold, whose spectra are only estimated.
    pub proof: Option<ProofMethod>,
    /// The columns of the table, or empty if the data is not one. They are the first columns of the matrix, and the rest
    /// are further indicators.
    pub table: Arc<Vec<TableColumn>>,
}

impl CellData {
    pub fn new(shape: Shape, cells: Arc<Vec<[u32; 2]>>) -> Self {
        Self {
            shape,
            cells,
            balance: 0.0,
            is_standardized: false,
            scaling: Arc::default(),
            proof: Some(ProofMethod::Auto),
            table: Arc::default(),
        }
    }

    /// What the entry of C in the cell of this value is divided by.
    fn penalty(&self, value: usize) -> f64 {
        let [row, column] = self.cells[value].map(|index| index as usize);
        self.scaling.penalty(0, row) * self.scaling.penalty(1, column)
    }
}

impl Form for Completion {
    const TUNING: TuningHabits =
        TuningHabits { has_heavy_tails: true, is_rough: true, short_path_above: 20_000 };

    type Data = CellData;
    type Matrix = Factors;
    type Basis = Additive;
    type Design = Structured<Cells>;

    #[inline]
    fn layout(data: &CellData) -> SampleLayout<'_> {
        SampleLayout {
            cells: &data.cells,
            table_width: Some(data.table.len()).filter(|&width| width > 0),
            units: &data.scaling.columns,
            ..SampleLayout::default()
        }
    }

    fn with_scaling(mut definition: Definition<Self>) -> Result<Definition<Self>> {
        definition.data.scaling = CellScaling::new(&definition)?.into();
        Ok(definition)
    }

    fn as_part(mut definition: Definition<Self>) -> Definition<Self> {
        definition.data.proof = None;
        if definition.data.scaling.is_standardized() {
            definition.data.scaling = definition.data.scaling.recentred(&definition).into();
        }
        definition
    }

    fn standardize(data: CellData, _: &[f64]) -> Result<(CellData, Option<Scales>)> {
        Ok((CellData { is_standardized: true, ..data }, None))
    }

    fn arrange(definition: &Definition<Self>) -> Result<Parts<Self>> {
        let data = &definition.data;
        let active = definition.active();
        let (places, counts) = places_of(data, &active);
        let ([long, short], values) = sorted_cells(data, &places, active);
        let pattern = Pattern::new(&long, short, places.turned(counts)[1]);

        let groups = places.turned([Arc::new(long), Arc::clone(&pattern.columns)]);
        let axis = |index: usize| Axis {
            name: AXIS_NAMES[index],
            index,
            groups: places.of[index].clone(),
            groups_of_terms: Arc::clone(&groups[index]),
            is_centred: true,
        };
        let axes = (0..2).filter(|&index| definition.unpenalised.has_effects[index]).map(axis).collect();
        let arranged = definition.arrange_terms(&values, axes)?;
        let penalties = data.scaling.is_balanced().then(|| values.iter().map(|&i| data.penalty(i)).collect());
        let rigour =
            data.proof.map_or(Rigour::Estimated, |proof| proof.rigour(values.len(), pattern.sides()));
        Ok(Parts { design: Cells::new(pattern, places, &arranged.terms, penalties, rigour), arranged })
    }

    fn quick_direction(problem: &Problem<Self>, system: &NewtonSystem) -> Option<Vec<f64>> {
        cell_newton::direction(problem, system)
    }

    fn warnings(problem: &Problem<Self>) -> Vec<Warning> {
        let parts = problem.design.map.connected_parts();
        let warnings = [
            warning_on_unobserved(problem, 1),
            warning_on_unobserved(problem, 0),
            (parts > 1).then_some(Warning::Disconnected { parts }),
            warning_on_scaling(&problem.definition.data),
            warning_on_mixed_columns(&problem.definition),
            redundant(problem.basis.redundant()),
        ];
        warnings.into_iter().flatten().collect()
    }

    fn low_rank_part(problem: &Problem<Self>, factors: &Factors, values: &[usize]) -> Vec<f64> {
        let places = &problem.design.map.places;
        let width = factors.width();
        let sides = places.turned(factors.split(&factors.values));
        let predict = |&i: &usize| {
            let cell = problem.definition.layout().cell(i);
            let factor_row = |axis: usize| {
                places.of[axis][cell[axis]].map(|place| &sides[axis][place as usize * width..][..width])
            };
            // An empty row or column has no row in the factors, and B is 0 there.
            let entry = factor_row(0).zip(factor_row(1)).map_or(0.0, |(left, right)| dot(left, right));
            entry / problem.definition.data.penalty(i)
        };
        values.iter().map(predict).collect()
    }
}

/// Warns of the rows (`axis` 0) or the columns (`axis` 1) that have no cell. Constant columns get another warning.
fn warning_on_unobserved(problem: &Problem<Completion>, axis: usize) -> Option<Warning> {
    let is_constant_column = |index: usize| axis == 1 && problem.definition.data.scaling.scale(index) == 0.0;
    let places = &problem.design.map.places.of[axis];
    let is_known =
        places.iter().enumerate().map(|(index, place)| place.is_some() || is_constant_column(index));
    unobserved(AXIS_NAMES[axis], is_known)
}

/// Warns if standardizing was asked for and not done, or else if it found constant columns.
fn warning_on_scaling(data: &CellData) -> Option<Warning> {
    if data.is_standardized && !data.scaling.is_standardized() {
        return Some(Warning::NotStandardized);
    }
    let indices: Vec<usize> =
        (0..data.shape.cols).filter(|&column| data.scaling.scale(column) == 0.0).collect();
    (!indices.is_empty()).then_some(Warning::ConstantColumns { indices })
}

/// Warns of unstandardized columns that differ in level or in units. Only a loss of the residual has units.
fn warning_on_mixed_columns(definition: &Definition<Completion>) -> Option<Warning> {
    if !definition.loss.is_of_residual() || definition.data.is_standardized {
        return None;
    }
    let mut columns = vec![Vec::new(); definition.data.shape.cols];
    for i in definition.active() {
        columns[definition.data.cells[i][1] as usize].push(definition.working_y(i));
    }
    mixed_columns(columns, definition.unpenalised.has_effects[1])
}

/// Numbers the rows and the columns that have a cell, and counts them.
fn places_of(data: &CellData, active: &[usize]) -> (Places, [usize; 2]) {
    let mut of: [Vec<Option<u32>>; 2] = [data.shape.rows, data.shape.cols].map(|count| vec![None; count]);
    let mut counts = [0_usize; 2];
    for (axis, (places, count)) in of.iter_mut().zip(&mut counts).enumerate() {
        // Those that have a cell are marked first, and then numbered in order.
        for &i in active {
            places[data.cells[i][axis] as usize] = Some(0);
        }
        for place in places.iter_mut().flatten() {
            *place = *count as u32;
            *count += 1;
        }
    }
    (Places { of, is_transposed: counts[1] > counts[0] }, counts)
}

/// Sorts the `active` values of y by their places on the long side and then on the short one.
/// Gives the places on each side, and the values, in that order.
fn sorted_cells(data: &CellData, places: &Places, active: Vec<usize>) -> ([Vec<u32>; 2], Vec<usize>) {
    let place = |i: usize| {
        places.turned([0, 1].map(|axis| places.of[axis][data.cells[i][axis] as usize].unwrap_or(0)))
    };
    let mut order: Vec<([u32; 2], usize)> = active.into_iter().map(|i| (place(i), i)).collect();
    order.par_sort_unstable();
    let (cells, values): (Vec<[u32; 2]>, Vec<usize>) = order.into_iter().unzip();
    let (long, short): (Vec<u32>, Vec<u32>) = cells.into_iter().map(|[long, short]| (long, short)).unzip();
    ([long, short], values)
}

impl Definition<Completion> {
    /// A least-squares definition with these cells, which must lie within a matrix of this shape.
    pub(crate) fn of_cells(
        shape: (usize, usize),
        cells: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self> {
        let (places, y) = checked_cells(shape.into(), cells)?;
        if places.is_empty() {
            return Err(Error::Shape("there is no data: no cell is observed".into()));
        }
        Ok(Self::new(CellData::new(shape.into(), places.into()), y, Loss::LeastSquares))
    }
}

/// The row and the column of each cell, and its value. Refuses a cell outside a matrix of this shape.
pub(crate) fn checked_cells(
    shape: Shape,
    cells: impl IntoIterator<Item = (usize, usize, f64)>,
) -> Result<(Vec<[u32; 2]>, Vec<f64>)> {
    if u32::try_from(shape.long()).is_err() {
        return Err(Error::Shape(format!("the matrix is {shape}, and a side may be at most {}", u32::MAX)));
    }
    let cells = cells.into_iter();
    let mut places = Vec::with_capacity(cells.size_hint().0);
    let mut values = Vec::with_capacity(cells.size_hint().0);
    for (i, (row, column, value)) in cells.enumerate() {
        if row >= shape.rows || column >= shape.cols {
            return Err(Error::Shape(format!(
                "cell {i} is at ({row}, {column}), counting from 0, outside the {shape} matrix"
            )));
        }
        places.push([row as u32, column as u32]);
        values.push(value);
    }
    Ok((places, values))
}

impl Problem<Completion> {
    /// A problem with these cells, each a row and a column from 0 and a value, of a matrix of this
    /// shape. A cell that is repeated counts each time, and rows and columns may be empty.
    ///
    /// Each cell is a sample: weights, offsets, covariates and fold labels go with `cells`.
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
    ///
    /// Superseded by [`Data::cells`](crate::Data::cells).
    pub fn completion(shape: (usize, usize), cells: &[(usize, usize, f64)]) -> Result<Self> {
        Self::assemble(Definition::of_cells(shape, cells.iter().copied())?)
    }

    /// About how many bytes [`completion`](Self::completion) and its first fits need, to check before calling it.
    pub fn completion_memory(shape: (usize, usize), cells: usize) -> f64 {
        Self::completion_memory_with(shape, cells, ProofMethod::Auto)
    }

    /// About how many bytes a completion and its first fits need with this `proof`, to check before
    /// [`with_proof`](Self::with_proof).
    pub fn completion_memory_with((rows, cols): (usize, usize), cells: usize, proof: ProofMethod) -> f64 {
        let sides = [rows.max(cols), rows.min(cols).min(cells)];
        Sizes::memory(cells, sides, 0, proof.rigour(cells, sides))
    }

    /// Adds or removes an effect for each row, and one for each column. Either brings an intercept with it.
    ///
    /// Superseded by [`Spec::with_effects`](crate::Spec::with_effects).
    pub fn with_effects(self, rows: bool, columns: bool) -> Result<Self> {
        let unpenalised = Unpenalised { has_effects: [rows, columns], ..self.definition.unpenalised };
        Self::assemble(Definition { unpenalised, ..self.definition })
    }

    /// Adds μ(‖a‖² + ‖c‖²)/2 to the objective, which shrinks the effects of rows and columns with few
    /// cells. [`estimate_effect_ridge`](Self::estimate_effect_ridge) finds a μ. Without effects, it changes nothing.
    ///
    /// Give it before a loss under which some effect would otherwise be infinite.
    ///
    /// Superseded by [`Spec::with_effect_ridge`](crate::Spec::with_effect_ridge).
    pub fn with_effect_ridge(mut self, ridge: f64) -> Result<Self> {
        self.definition.unpenalised.effect_ridge = ridge;
        Self::assemble(self.definition)
    }

    /// Makes λ‖diag(d)·B·diag(e)‖_* the penalty, where d² grows as the total weight of a row to this `power`,
    /// from 0 to 1, and e² as that of a column. That keeps the rank, and shrinks the rows with few cells less than otherwise.
    ///
    /// Superseded by [`Spec::with_balance`](crate::Spec::with_balance).
    pub fn with_balance(mut self, power: f64) -> Result<Self> {
        self.definition.data.balance = power;
        Self::assemble(self.definition)
    }

    /// Centres each column, less any offset, and divides it by its standard deviation under the weights.
    ///
    /// λ, κ, the objective, the singular values and held-out scores are then those of the scaled problem. B and predictions
    /// are in the caller's units. Classes and counts have no units, and stay as they are, with a warning.
    ///
    /// Superseded by [`Spec::with_standardizing`](crate::Spec::with_standardizing).
    pub fn standardized(self) -> Result<Self> {
        Self::assemble(self.definition.standardized()?)
    }

    /// Sets the method by which the problem's proofs are made.
    ///
    /// Superseded by [`Spec::with_proof`](crate::Spec::with_proof).
    pub fn with_proof(mut self, proof: ProofMethod) -> Result<Self> {
        if self.definition.data.proof == Some(proof) {
            return Ok(self);
        }
        self.definition.data.proof = Some(proof);
        Self::assemble(self.definition)
    }

    /// The ridge μ of the effects, which is 0 without one.
    pub fn effect_ridge(&self) -> f64 {
        self.definition.unpenalised.effect_ridge
    }

    /// The baseline of a fit, and the covariates' coefficients.
    pub(crate) fn baseline(&self, primal: &Primal<Factors>) -> (Baseline, Vec<f64>) {
        let Coefficients { constant, effects: [mut rows, mut columns], slopes } =
            self.unpenalised_coefficients(primal);
        let CellData { shape, scaling, .. } = &self.definition.data;
        let mut constant = self.location.shared + (constant - dot(self.basis.centres(), &slopes));
        rows.resize(shape.rows, 0.0);
        columns.resize(shape.cols, 0.0);
        if scaling.is_standardized() {
            for (effect, units) in columns.iter_mut().zip(&scaling.columns) {
                *effect = units.unstandardized(constant + *effect);
            }
            constant = 0.0;
        }
        let column_scales = scaling.columns.iter().map(|units| units.scale).collect();
        (Baseline { constant, rows, columns, column_scales }, slopes)
    }
}

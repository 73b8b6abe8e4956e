//! The data of a problem, with its weights, offset, covariates and names.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use super::Covariate;
use crate::error::{Error, Result};
use crate::label::Label;
use crate::linalg::Shape;
use crate::problem::{Definition, Naming};
use crate::text::quoted;
use crate::{Completion, DMatrix, Kind, MultiResponse, Regression};

/// The data of a problem. Its parts may be given in any order, and nothing is computed until a [`Spec`](crate::Spec) builds it.
///
/// A sample is one matrix Xᵢ, one cell of a completion, or one row of several responses. Names change no fit, but a
/// [`Model`](crate::Model) keeps them, and matches new data by them.
#[derive(Clone)]
#[must_use]
pub struct Data<K: Kind = Regression> {
    /// X and y alone.
    definition: Definition<K>,
    /// The shape of B.
    shape: Shape,
    weights: Option<Vec<f64>>,
    offset: Option<Vec<f64>>,
    covariates: Vec<Covariate>,
    naming: Naming,
}

impl Data<Regression> {
    /// A p × q matrix for each value of `y`. `x` is an n × p × q array in NumPy's default order, and is not copied.
    pub fn samples(x: Vec<f64>, (p, q): (usize, usize), y: Vec<f64>) -> Result<Self> {
        Ok(Self::new(Definition::of_samples(x, (p, q), y)?, (p, q).into()))
    }

    /// One matrix of `x`, all of one shape, for each value of `y`.
    pub fn matrices(x: &[DMatrix<f64>], y: Vec<f64>) -> Result<Self> {
        let shape = x.first().map_or((0, 0), DMatrix::shape);
        Ok(Self::new(Definition::of_matrices(x, y)?, shape.into()))
    }

    /// Names each of the p·q entries of a sample, row by row, as the columns of a table do.
    pub fn with_entry_names(mut self, names: Vec<String>) -> Self {
        self.naming.entries = Some(names);
        self
    }
}

impl Data<MultiResponse> {
    /// An n × p array of predictors and an n × q array of responses, both in NumPy's default order. NaN in `y` is a gap.
    pub fn responses(x: Vec<f64>, y: Vec<f64>, (p, q): (usize, usize)) -> Result<Self> {
        Ok(Self::new(Definition::of_responses(x, y, (p, q).into())?, (p, q).into()))
    }

    /// Names the predictors, which are the rows of B.
    pub fn with_predictor_names(self, names: impl IntoIterator<Item = impl Into<Label>>) -> Self {
        self.with_axis(0, names)
    }

    /// Names the responses, which are the columns of B.
    pub fn with_response_names(self, names: impl IntoIterator<Item = impl Into<Label>>) -> Self {
        self.with_axis(1, names)
    }
}

impl Data<Completion> {
    /// Some cells of a matrix of this shape, each a row and a column from 0 and a value. A cell that is repeated counts each
    /// time, and rows and columns may be empty.
    pub fn cells(
        shape: (usize, usize),
        cells: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self> {
        Ok(Self::new(Definition::of_cells(shape, cells)?, shape.into()))
    }

    /// The cells of a table, whose columns may differ in units and types.
    ///
    /// `levels` has the labels of each column that holds levels, such as colours. A value in such a column is the place of
    /// its label in that list. Beyond two levels, the matrix gains an indicator for each of the 20 commonest, and each
    /// indicator is then a sample. A column of over 20 levels, with fewer than two values for each, is left out.
    pub fn table(
        shape: (usize, usize),
        cells: impl IntoIterator<Item = (usize, usize, f64)>,
        levels: BTreeMap<usize, Vec<Label>>,
    ) -> Result<Self> {
        let definition = Definition::of_cells(shape, cells)?;
        definition.check()?;
        check_codes(&definition, &levels)?;
        let table = definition.as_table(&levels.keys().copied().collect::<Vec<_>>())?;
        let shape = table.data.shape;
        let mut data = Self::new(table, shape);
        data.naming.levels = levels;
        Ok(data)
    }

    /// Gives each row an id.
    pub fn with_row_names(self, names: impl IntoIterator<Item = impl Into<Label>>) -> Self {
        self.with_axis(0, names)
    }

    /// Gives each column an id. The further indicators of a table are named after their columns, as in colour=red.
    pub fn with_column_names(self, names: impl IntoIterator<Item = impl Into<Label>>) -> Self {
        let mut names: Vec<Label> = names.into_iter().map(Into::into).collect();
        let table = &self.definition.data.table;
        if names.len() == table.len() {
            for (&column, labels) in &self.naming.levels {
                // The first indicator has the column's own place and name.
                for &level in table[column].levels.iter().take(table[column].places.len()).skip(1) {
                    let mut name = format!("{}={}", names[column], labels[level as usize]);
                    while names.iter().any(|taken| taken.text() == name) {
                        name.push('_');
                    }
                    names.push(name.into());
                }
            }
        }
        self.with_axis(1, names)
    }

    /// Sets the id of the first row and of the first column, where they have no names. It is 0 by default, and 1 in MATLAB.
    pub fn with_first_index(mut self, first_index: usize) -> Self {
        self.naming.first_index = first_index;
        self
    }

    /// The names of the columns of the matrix, with those of any further indicators.
    pub fn column_names(&self) -> Option<&[Label]> {
        self.naming.axes[1].as_deref()
    }

    /// The row and the column of each sample in turn, with those of any further indicators.
    pub fn places(&self) -> impl ExactSizeIterator<Item = (usize, usize)> {
        self.definition.data.cells.iter().map(|&[row, column]| (row as usize, column as usize))
    }
}

impl<K: Kind> Data<K> {
    fn new(definition: Definition<K>, shape: Shape) -> Self {
        Self {
            definition,
            shape,
            weights: None,
            offset: None,
            covariates: Vec::new(),
            naming: Naming::default(),
        }
    }

    fn with_axis(mut self, axis: usize, names: impl IntoIterator<Item = impl Into<Label>>) -> Self {
        self.naming.axes[axis] = Some(names.into_iter().map(Into::into).collect());
        self
    }

    /// Multiplies each sample's loss by its weight. A weight of 0 leaves the sample out, and a whole one repeats it.
    pub fn with_weights(self, weights: Vec<f64>) -> Self {
        Self { weights: Some(weights), ..self }
    }

    /// Adds a known part to η, such as the logarithm of an exposure. There is one for each sample, or one for each of its
    /// responses.
    pub fn with_offset(self, offset: Vec<f64>) -> Self {
        Self { offset: Some(offset), ..self }
    }

    /// Sets the covariates. One that is collinear with the intercept, the effects and those before it gets the coefficient 0.
    pub fn with_covariates(self, covariates: Vec<Covariate>) -> Self {
        Self { covariates, ..self }
    }

    /// For the logistic loss, names the classes that y = 0 and y = 1 stand for.
    pub fn with_classes(mut self, zero: impl Into<Label>, one: impl Into<Label>) -> Self {
        self.naming.classes = Some([zero.into(), one.into()]);
        self
    }

    /// The rows and the columns of B.
    pub fn shape(&self) -> (usize, usize) {
        self.shape.into()
    }

    /// How many values y has, those in gaps included.
    pub fn value_count(&self) -> usize {
        self.definition.y.len()
    }

    /// All the data as a least-squares definition. An intercept takes the place of each covariate's first level.
    pub(super) fn into_definition(self, has_intercept: bool) -> Result<Definition<K>> {
        let Self { mut definition, shape, weights, offset, covariates, mut naming } = self;
        check_names(&naming, shape)?;
        let mut columns = Vec::new();
        for covariate in covariates {
            let (coding, coded) = covariate.coded(has_intercept, weights.as_deref());
            naming.covariates.push(coding);
            columns.extend(coded);
        }
        definition.unpenalised.covariates = Arc::new(columns);
        definition.naming = Arc::new(naming);
        if let Some(offset) = offset {
            definition = definition.with_offset(&offset)?;
        }
        match weights {
            Some(weights) => definition.with_weights(&weights),
            None => Ok(definition),
        }
    }
}

impl<K: Kind> std::fmt::Debug for Data<K> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Data")
            .field("values", &self.value_count())
            .field("shape", &self.shape)
            .finish_non_exhaustive()
    }
}

/// Refuses a value in a column of levels that is not the place of one of its labels.
fn check_codes(definition: &Definition<Completion>, levels: &BTreeMap<usize, Vec<Label>>) -> Result<()> {
    for (sample, (&[_, column], &value)) in definition.data.cells.iter().zip(&definition.y).enumerate() {
        let Some(labels) = levels.get(&(column as usize)) else { continue };
        if value.fract() != 0.0 || !(0.0..labels.len() as f64).contains(&value) {
            let expected = "the place of one of its column's labels";
            return Err(Error::OutOfRange { variable: "y", sample, value, expected });
        }
    }
    Ok(())
}

/// Refuses too many or too few names, and a name that is repeated.
fn check_names(naming: &Naming, shape: Shape) -> Result<()> {
    let axes = [("rows", shape.rows), ("columns", shape.cols)];
    for (names, (axis, count)) in naming.axes.iter().zip(axes) {
        let Some(names) = names else { continue };
        if names.len() != count {
            return Err(Error::Shape(format!("there are {} names for the {count} {axis} of B", names.len())));
        }
        let mut seen = HashSet::new();
        if let Some(twice) = names.iter().find(|&name| !seen.insert(name)) {
            return Err(Error::Options(format!("two {axis} have the name {}", quoted(twice.text()))));
        }
    }
    match &naming.entries {
        Some(names) if names.len() != shape.len() => {
            Err(Error::Shape(format!("there are {} names for the {shape} entries of B", names.len())))
        }
        _ => Ok(()),
    }
}

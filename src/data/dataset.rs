//! X, y and fold labels from any supported file, as samples in row-major order.

use std::collections::HashMap;
use std::hash::Hash;
use std::path::Path;

use rayon::prelude::*;

use super::array::{Array, describe_shape};
use super::format::{self, Format};
use super::variables::Variables;
use super::{Order, ReadOptions, SampleAxis, table};
use crate::app_error::{AppError, AppResult, Cause, InFile};
use crate::linalg::Shape;

pub(crate) struct Dataset {
    pub x: Vec<f64>,
    pub shape: Shape,
    /// Empty unless the options need it.
    pub y: Vec<f64>,
    pub folds: Option<Vec<usize>>,
    /// What was inferred, for the user to confirm.
    pub notes: Vec<String>,
}

/// What a reader finds in the data file itself.
pub(super) struct Contents {
    pub x: Array,
    pub y: Option<Vec<f64>>,
    pub folds: Option<Vec<usize>>,
    pub notes: Vec<String>,
}

const NAME_Y: &str = "name the response with --response, or its file with --y";
const NAME_FOLDS: &str = "--fold-ids takes a file, or a variable of the data";

impl Dataset {
    pub fn read(path: &Path, options: &ReadOptions) -> AppResult<Self> {
        let fold_file = options.fold_ids.as_deref().map(Path::new).filter(|path| path.is_file());
        let mut inside = options.clone();
        inside.needs_y &= options.y_file.is_none();
        inside.fold_ids.take_if(|_| fold_file.is_some());

        let (file, format) = format::open(path).in_file(path)?;
        let contents = match format {
            Format::Text => table::read(&file, &inside),
            _ => Variables::new(file, format).and_then(|variables| read_variables(variables, &inside)),
        };
        let Contents { x, mut y, mut folds, mut notes } = contents.in_file(path)?;
        if let Some(y_file) = &options.y_file {
            let read = |(file, format)| {
                Variables::new(file, format)?.vector(&options.response, NAME_Y, options.limit)
            };
            y = Some(format::open(y_file).and_then(read).in_file(y_file)?);
        }
        let usual = if matches!(format, Format::Mat { .. }) && x.shape.len() == 3 {
            SampleAxis::Last
        } else {
            SampleAxis::First
        };
        let stated = if format == Format::Text { Some(SampleAxis::First) } else { options.sample_axis };
        let layout =
            Layout::choose(&x, y.as_ref().map(Vec::len), usual, stated, options, &mut notes).in_file(path)?;
        if let Some(fold_file) = fold_file {
            folds = Some(read_fold_file(fold_file, layout.n, options).in_file(fold_file)?);
        }
        if let Some(count) = folds.as_ref().map(Vec::len).filter(|&count| count != layout.n) {
            return Err(AppError::file(
                fold_file.unwrap_or(path),
                format!("has {count} fold labels for {} samples", layout.n),
            ));
        }
        Ok(Self { x: layout.gather(x.values), shape: layout.shape, y: y.unwrap_or_default(), folds, notes })
    }
}

fn read_variables(mut variables: Variables, options: &ReadOptions) -> Cause<Contents> {
    if matches!(variables, Variables::Npy(_)) && (options.needs_y || options.fold_ids.is_some()) {
        let wanted = if options.needs_y { "y with --y FILE" } else { "the folds with --fold-ids FILE" };
        return Err(format!("a .npy file holds only X; give {wanted}"));
    }
    let x = variables.array(&options.x_name, "name the matrices with --x-name", options.limit)?;
    let y =
        options.needs_y.then(|| variables.vector(&options.response, NAME_Y, options.limit)).transpose()?;
    let folds = options
        .fold_ids
        .as_ref()
        .map(|name| variables.vector(name, NAME_FOLDS, options.limit))
        .transpose()?;
    Ok(Contents { x, y, folds: folds.as_deref().map(numeric_labels), notes: Vec::new() })
}

fn read_fold_file(path: &Path, n: usize, options: &ReadOptions) -> Cause<Vec<usize>> {
    match format::open(path)? {
        (file, Format::Text) => table::read_labels(&file, n, options),
        (file, format) => {
            let values =
                Variables::new(file, format)?.vector("folds", "call the labels 'folds'", options.limit)?;
            Ok(numeric_labels(&values))
        }
    }
}

fn numeric_labels(values: &[f64]) -> Vec<usize> {
    number_labels(values.iter().map(|value| (value + 0.0).to_bits()))
}

/// Numbers the distinct labels in order of appearance.
pub(super) fn number_labels<T: Hash + Eq>(labels: impl IntoIterator<Item = T>) -> Vec<usize> {
    let mut seen = HashMap::new();
    let number = |label| {
        let next = seen.len();
        *seen.entry(label).or_insert(next)
    };
    labels.into_iter().map(number).collect()
}

/// One way to read an array as n samples.
#[derive(Clone, Copy, PartialEq)]
struct Layout {
    n: usize,
    shape: Shape,
    /// Between samples, rows and columns.
    strides: [usize; 3],
}

impl Layout {
    fn along(axis: SampleAxis, x: &Array, options: &ReadOptions) -> Option<Self> {
        let mut axes: Vec<(usize, usize)> = x.shape.iter().copied().zip(x.strides()).collect();
        if axis == SampleAxis::Last && !axes.is_empty() {
            axes.rotate_right(1);
        }
        match (&axes[..], options.shape) {
            (&[(n, between), (rows, down), (cols, across)], wanted) => {
                let shape = Shape { rows, cols };
                wanted.is_none_or(|wanted| wanted == shape).then_some(Self {
                    n,
                    shape,
                    strides: [between, down, across],
                })
            }
            (&[(n, between), (entries, next)], Some(shape)) if entries == shape.len() => {
                let (down, across) =
                    if options.order == Order::Row { (shape.cols, 1) } else { (1, shape.rows) };
                Some(Self { n, shape, strides: [between, down * next, across * next] })
            }
            _ => None,
        }
    }

    /// MATLAB drops the last dimension of p × q × 1.
    fn single_sample(x: &Array, n: Option<usize>, options: &ReadOptions) -> Option<Self> {
        let (&[rows, cols], strides) = (&x.shape[..], x.strides()) else { return None };
        let shape = Shape { rows, cols };
        let fits = options.shape.map_or(n == Some(1), |wanted| wanted == shape && n.is_none_or(|n| n == 1));
        fits.then(|| Self { n: 1, shape, strides: [shape.len(), strides[0], strides[1]] })
    }

    fn choose(
        x: &Array,
        n: Option<usize>,
        usual: SampleAxis,
        stated: Option<SampleAxis>,
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Cause<Self> {
        let (name, size) = (&options.x_name, describe_shape(&x.shape));
        let fitting = |axis| Self::along(axis, x, options).filter(|layout| n.is_none_or(|n| n == layout.n));
        let (other, word, other_word) = match usual {
            SampleAxis::First => (SampleAxis::Last, "first", "last"),
            SampleAxis::Last => (SampleAxis::First, "last", "first"),
        };
        let expected = stated.unwrap_or(usual);
        match (fitting(expected), fitting(other).filter(|_| stated.is_none())) {
            (Some(layout), None) => return Ok(layout),
            (Some(layout), Some(_)) => {
                notes.push(format!(
                    "the sample axis of {name} ({size}) is ambiguous; taking the {word}, as is usual for this \
                     format. Settle it with --sample-axis first or --sample-axis last"
                ));
                return Ok(layout);
            }
            (None, Some(layout)) => {
                notes.push(format!(
                    "{name} is {size}, so its {other_word} axis is taken for the samples; \
                     --sample-axis {other_word} confirms it"
                ));
                return Ok(layout);
            }
            (None, None) => {}
        }
        Self::single_sample(x, n, options).ok_or_else(|| {
            match (Self::along(expected, x, options), n, options.shape) {
                (Some(layout), Some(n), _) => {
                    format!(
                        "{name} is {size}, which is {} samples, but {} has {n} values",
                        layout.n, options.response
                    )
                }
                (_, _, Some(shape)) => format!("{name} is {size}, which does not hold samples of {shape}"),
                _ => format!(
                    "{name} is {size}, not n × p × q; if each row is a flattened matrix, give --shape PxQ"
                ),
            }
        })
    }

    fn gather(self, values: Vec<f64>) -> Vec<f64> {
        let [between, down, across] = self.strides;
        if self.strides == [self.shape.len(), self.shape.cols, 1] {
            return values;
        }
        let mut samples = vec![0.0; values.len()];
        samples.par_chunks_mut(self.shape.len()).enumerate().for_each(|(i, sample)| {
            for (j, row) in sample.chunks_mut(self.shape.cols).enumerate() {
                row.iter_mut()
                    .enumerate()
                    .for_each(|(k, x)| *x = values[i * between + j * down + k * across]);
            }
        });
        samples
    }
}

//! How an array holds its samples.

use crate::error::Cause;
use rayon::prelude::*;

use crate::Shape;
use crate::memory;

use crate::array::{Array, describe_shape};
use crate::{Order, ReadOptions, SampleAxis};

/// Drops axes of length one, as for a single channel, until the rest can hold samples. Inner ones go
/// first, since one at an end may count a single sample.
pub(crate) fn squeeze(x: &mut Array, usual: SampleAxis, shape: Option<Shape>) {
    let is_flattened = |sizes: &[usize]| {
        shape.is_some_and(|Shape { rows, cols }| !sizes.windows(2).any(|pair| pair == [rows, cols]))
    };
    while x.shape.len() > 3 || (x.shape.len() == 3 && is_flattened(&x.shape)) {
        let last = x.shape.len() - 1;
        let ends = if usual == SampleAxis::First { [last, 0] } else { [0, last] };
        let inner = (1..last).map(|axis| if usual == SampleAxis::First { axis } else { last - axis });
        let Some(axis) = inner.chain(ends).find(|&axis| x.shape[axis] == 1) else { return };
        // A transposed shape is a mistake, not a flattened matrix.
        if x.shape.len() == 3 && shape.is_some_and(|shape| shape.short() == 1) {
            return;
        }
        x.shape.remove(axis);
    }
}

/// One way to read an array as n samples.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct SampleOrder {
    pub n: usize,
    pub shape: Shape,
    /// The distances in the array between neighbouring samples, rows and columns.
    strides: [usize; 3],
}

impl SampleOrder {
    /// The reading of `x` in which `axis` counts the samples, if its shape allows one.
    fn along(axis: SampleAxis, x: &Array, options: &ReadOptions) -> Option<Self> {
        // Each axis has a size and a stride.
        let mut axes: Vec<(usize, usize)> = x.shape.iter().copied().zip(x.strides()).collect();
        if axis == SampleAxis::Last && !axes.is_empty() {
            axes.rotate_right(1);
        }
        match (&axes[..], options.shape) {
            (&[(n, between), (rows, down), (cols, across)], wanted) => {
                let shape = Shape { rows, cols };
                let fits = wanted.is_none_or(|wanted| wanted == shape);
                fits.then_some(Self { n, shape, strides: [between, down, across] })
            }
            (&[(n, between), (entries, next)], Some(shape)) if entries == shape.len() => {
                let is_by_column = options.order == Some(Order::Column);
                let down = if is_by_column { 1 } else { shape.cols };
                let across = if is_by_column { shape.rows } else { 1 };
                Some(Self { n, shape, strides: [between, down * next, across * next] })
            }
            _ => None,
        }
    }

    /// The reading of a matrix as a single sample, since MATLAB drops the last dimension of p × q × 1.
    fn single_sample(x: &Array, n: Option<usize>, options: &ReadOptions) -> Option<Self> {
        let [rows, cols] = x.shape[..] else { return None };
        let strides = x.strides();
        let shape = Shape { rows, cols };
        let fits = match options.shape {
            Some(wanted) => wanted == shape && n.is_none_or(|n| n == 1),
            None => n == Some(1),
        };
        fits.then(|| Self { n: 1, shape, strides: [shape.len(), strides[0], strides[1]] })
    }

    /// The numbers of samples that `x` could hold, the likeliest first.
    pub fn counts(
        x: &Array,
        usual: SampleAxis,
        stated: Option<SampleAxis>,
        options: &ReadOptions,
    ) -> Vec<usize> {
        let axes = stated.map_or(vec![usual, SampleAxis::First, SampleAxis::Last], |axis| vec![axis]);
        let layouts = axes.into_iter().filter_map(|axis| Self::along(axis, x, options));
        let mut counts: Vec<usize> =
            layouts.chain(Self::single_sample(x, Some(1), options)).map(|layout| layout.n).collect();
        counts.dedup();
        counts
    }

    /// Chooses how to read `x`, as `n` samples if their number is known. A guess gets a note.
    pub fn choose(
        x: &Array,
        n: Option<usize>,
        usual: SampleAxis,
        stated: Option<SampleAxis>,
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Cause<Self> {
        let name = &options.x_name;
        let size = describe_shape(&x.shape);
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
        Self::single_sample(x, n, options).ok_or_else(|| Self::why_none_fits(x, n, expected, options))
    }

    /// The message for an array that cannot be read as `n` samples.
    fn why_none_fits(x: &Array, n: Option<usize>, expected: SampleAxis, options: &ReadOptions) -> String {
        let name = &options.x_name;
        let size = describe_shape(&x.shape);
        if let Some(layout) = Self::along(expected, x, options)
            && let Some(n) = n
        {
            return format!(
                "{name} is {size}, which is {} samples, but {} has {n} values",
                layout.n, options.response
            );
        }
        match options.shape {
            Some(shape) => format!("{name} is {size}, which does not hold samples of {shape}"),
            None => format!(
                "{name} is {size}, not n × p × q; if each row is a flattened matrix, give --shape PxQ"
            ),
        }
    }

    /// Puts the samples one after another, each row-major.
    pub fn gather(self, values: Vec<f64>) -> Cause<Vec<f64>> {
        let [between, down, across] = self.strides;
        if self.strides == [self.shape.len(), self.shape.cols, 1] {
            return Ok(values);
        }
        let mut samples = Vec::new();
        memory::reserve(&mut samples, values.len()).map_err(|_| {
            format!("must be reordered in a copy, and so {}", memory::lacking(2 * values.len()))
        })?;
        samples.resize(values.len(), 0.0);
        samples.par_chunks_mut(self.shape.len()).enumerate().for_each(|(i, sample)| {
            for (j, row) in sample.chunks_mut(self.shape.cols).enumerate() {
                for (k, entry) in row.iter_mut().enumerate() {
                    *entry = values[i * between + j * down + k * across];
                }
            }
        });
        Ok(samples)
    }
}

//! A model that holds every point of a path. Each array of a fit gains a first axis, for the points.

use rankpath::app::error::Cause;
use rankpath::app::text::significant;

use crate::data::Array;

/// The arrays that a model is read from, and that differ from point to point.
pub(super) const OF_EACH_POINT: &[&str] = &[
    "B",
    "intercept",
    "covariate_coefficients",
    "U",
    "singular_values",
    "V",
    "row_effects",
    "col_effects",
    "lambda",
];
/// A λ that is typed may be off by this share, as three digits are.
const TYPING_ERROR: f64 = 5e-3;

/// Arrays that differ only along their last axis, as factors do, are padded with zeros there.
pub(super) fn stacked(arrays: Vec<Array>) -> Array {
    let last = |array: &Array| array.shape.last().copied().unwrap_or(1);
    let widest = arrays.iter().max_by_key(|array| last(array));
    let (shape, width) = widest.map_or((Vec::new(), 0), |array| (array.shape.clone(), last(array)));
    let (count, size) = (arrays.len(), shape.iter().product::<usize>());
    let mut values = vec![0.0; count * size];
    for (block, array) in values.chunks_mut(size.max(1)).zip(arrays) {
        for (row, own) in block.chunks_mut(width).zip(array.values.chunks(last(&array).max(1))) {
            row[..own.len()].copy_from_slice(own);
        }
    }
    Array::new(&[&[count], &shape[..]].concat(), values)
}

/// Which point of a model to use.
#[derive(Clone, Copy)]
pub(crate) enum Pick {
    /// The only one.
    Unsaid,
    Lambda(f64),
    /// The last before the rank first exceeds this.
    Rank(usize),
}

impl Pick {
    /// `lambdas` fall, and are not empty.
    pub(super) fn among(self, lambdas: &[f64], ranks: &[f64]) -> Cause<usize> {
        let show = |point: usize| significant(lambdas[point], 7);
        match self {
            Self::Unsaid if lambdas.len() == 1 => Ok(0),
            Self::Unsaid => Err(format!(
                "holds {} fits, from λ = {} down to {}; pick one with --lambda or --rank",
                lambdas.len(),
                show(0),
                show(lambdas.len() - 1)
            )),
            Self::Lambda(lambda) => {
                let error = |point: usize| (lambdas[point] / lambda).ln().abs();
                let nearest = (0..lambdas.len()).min_by(|&i, &j| error(i).total_cmp(&error(j))).unwrap_or(0);
                match error(nearest) <= TYPING_ERROR {
                    true => Ok(nearest),
                    false => Err(format!("has no fit at λ = {lambda}; the nearest is at {}", show(nearest))),
                }
            }
            Self::Rank(rank) => {
                let within = ranks.iter().take(lambdas.len()).take_while(|&&own| own <= rank as f64).count();
                within
                    .checked_sub(1)
                    .ok_or_else(|| format!("starts at rank {}, above --rank {rank}", ranks[0]))
            }
        }
    }
}

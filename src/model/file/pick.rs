//! Which fit of a path to load.

use std::path::Path;

use crate::error::{Error, Result};
use crate::text::significant;

/// A λ that is typed may be off by this share, as three digits are.
const TYPING_ERROR: f64 = 5e-3;

/// Which of the fits in a file [`Model::load_with`](crate::Model::load_with) reads.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Pick {
    /// The only one. It is an error if there are several.
    Only,
    /// The one at this λ, to three digits.
    Lambda(f64),
    /// The last before the rank first exceeds this.
    Rank(usize),
}

impl Pick {
    /// The place of the fit in the file at `path`. `lambdas` fall and are not empty, and each has its rank.
    pub(super) fn among(self, lambdas: &[f64], ranks: &[f64], path: &Path) -> Result<usize> {
        let count = lambdas.len();
        match self {
            Self::Only if count == 1 => Ok(0),
            Self::Only => Err(Error::SeveralFits {
                path: path.into(),
                count,
                largest: lambdas[0],
                smallest: lambdas[count - 1],
            }),
            Self::Lambda(lambda) => {
                let distance = |point: usize| (lambdas[point] / lambda).ln().abs();
                let nearest = (0..count).min_by(|&i, &j| distance(i).total_cmp(&distance(j))).unwrap_or(0);
                if distance(nearest) <= TYPING_ERROR {
                    return Ok(nearest);
                }
                let nearest = significant(lambdas[nearest], 7);
                Err(Error::file(path, format!("has no fit at λ = {lambda}; the nearest is at {nearest}")))
            }
            Self::Rank(rank) => {
                let within = ranks.iter().take_while(|&&found| found <= rank as f64).count();
                let too_high =
                    || Error::file(path, format!("starts at rank {}, above the rank {rank}", ranks[0]));
                within.checked_sub(1).ok_or_else(too_high)
            }
        }
    }
}

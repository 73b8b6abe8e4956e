//! The folds of cross-validation.

use std::collections::BTreeMap;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use crate::error::{Error, Result, require};

/// How samples are held out.
#[derive(Debug, Clone, PartialEq)]
pub struct Folds(Assignment);

#[derive(Debug, Clone, PartialEq)]
enum Assignment {
    Random { count: usize, seed: u64 },
    Labels(Vec<usize>),
}

impl Folds {
    /// `count` folds of nearly equal size, shuffled by `seed`.
    pub fn random(count: usize, seed: u64) -> Self {
        Self(Assignment::Random { count, seed })
    }

    /// One label per sample; samples with the same label are held out together.
    pub fn from_labels(labels: Vec<usize>) -> Self {
        Self(Assignment::Labels(labels))
    }

    /// The samples of each fold, in increasing order.
    pub(crate) fn members(&self, n: usize) -> Result<Vec<Vec<usize>>> {
        let expected = "from 2 to the number of samples";
        let labels = match self.0 {
            Assignment::Labels(ref labels) => labels.clone(),
            Assignment::Random { count, seed } => {
                require((2..=n).contains(&count), "the number of folds", count as f64, expected)?;
                let mut labels: Vec<usize> = (0..n).map(|i| i % count).collect();
                labels.shuffle(&mut ChaCha8Rng::seed_from_u64(seed));
                labels
            }
        };
        if labels.len() != n {
            return Err(Error::Shape(format!("there are {} fold labels for {n} samples", labels.len())));
        }
        let mut folds = BTreeMap::<usize, Vec<usize>>::new();
        labels.iter().enumerate().for_each(|(i, &label)| folds.entry(label).or_default().push(i));
        require(folds.len() >= 2, "the number of folds", folds.len() as f64, expected)?;
        Ok(folds.into_values().collect())
    }
}

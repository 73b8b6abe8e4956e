//! The folds of cross-validation.

use std::collections::BTreeMap;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use crate::Problem;
use crate::error::{Error, Result, require};
use crate::problem::Form;

/// How samples are held out.
#[derive(Debug, Clone, PartialEq)]
pub struct Folds(Assignment);

#[derive(Debug, Clone, PartialEq)]
enum Assignment {
    Random { count: usize, seed: u64 },
    Labels(Vec<usize>),
}

impl Folds {
    /// `count` folds of nearly equal size, shuffled by `seed`. With two classes, each is shared evenly.
    pub fn random(count: usize, seed: u64) -> Self {
        Self(Assignment::Random { count, seed })
    }

    /// One label per sample; samples with the same label are held out together.
    pub fn from_labels(labels: Vec<usize>) -> Self {
        Self(Assignment::Labels(labels))
    }

    /// The values of y in each fold, in increasing order. Those of weight 0 are in none.
    pub(crate) fn members<K: Form>(&self, problem: &Problem<K>) -> Result<Vec<Vec<usize>>> {
        let (y, active) = (&problem.definition.y, problem.definition.active());
        let size = K::values_per_sample(&problem.definition.data);
        let samples = || active.chunk_by(|i, j| i / size == j / size);
        let (n, expected) = (y.len() / size, "from 2 to the number of samples");
        let labels: Vec<usize> = match self.0 {
            Assignment::Labels(ref labels) if labels.len() != n => {
                return Err(Error::Shape(format!("there are {} fold labels for {n} samples", labels.len())));
            }
            Assignment::Labels(ref labels) => samples().map(|values| labels[values[0] / size]).collect(),
            Assignment::Random { count, seed } => {
                let has_classes = problem.terms.loss().is_for_classes() && size == 1;
                let classes: Vec<bool> = samples().map(|values| has_classes && y[values[0]] > 0.5).collect();
                require((2..=classes.len()).contains(&count), "the number of folds", count as f64, expected)?;
                deal(&classes, count, seed)
            }
        };
        let mut folds = BTreeMap::<usize, Vec<usize>>::new();
        for (label, values) in labels.into_iter().zip(samples()) {
            folds.entry(label).or_default().extend(values);
        }
        require(folds.len() >= 2, "the number of folds", folds.len() as f64, expected)?;
        Ok(folds.into_values().collect())
    }
}

/// Random labels that share each class, and the whole, as evenly as can be.
fn deal(classes: &[bool], count: usize, seed: u64) -> Vec<usize> {
    let (mut rng, mut labels, mut dealt) = (ChaCha8Rng::seed_from_u64(seed), vec![0; classes.len()], 0);
    for class in [false, true] {
        let members: Vec<usize> = (0..classes.len()).filter(|&i| classes[i] == class).collect();
        let mut own: Vec<usize> = (dealt..dealt + members.len()).map(|k| k % count).collect();
        own.shuffle(&mut rng);
        dealt += members.len();
        members.into_iter().zip(own).for_each(|(i, label)| labels[i] = label);
    }
    labels
}

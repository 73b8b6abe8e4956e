//! The folds of cross-validation.

use std::collections::BTreeMap;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use crate::Problem;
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
    /// `count` folds of nearly equal size, shuffled by `seed`. With two classes, each is shared evenly.
    pub fn random(count: usize, seed: u64) -> Self {
        Self(Assignment::Random { count, seed })
    }

    /// One label per sample; samples with the same label are held out together.
    pub fn from_labels(labels: Vec<usize>) -> Self {
        Self(Assignment::Labels(labels))
    }

    /// The samples of each fold, in increasing order. Those of weight 0 are in none.
    pub(crate) fn members(&self, problem: &Problem) -> Result<Vec<Vec<usize>>> {
        let (y, active) = (&problem.definition.y, &problem.active);
        let expected = "from 2 to the number of samples";
        let labels: Vec<usize> = match self.0 {
            Assignment::Labels(ref labels) if labels.len() != y.len() => {
                return Err(Error::Shape(format!(
                    "there are {} fold labels for {} samples",
                    labels.len(),
                    y.len()
                )));
            }
            Assignment::Labels(ref labels) => active.iter().map(|&i| labels[i]).collect(),
            Assignment::Random { count, seed } => {
                require((2..=active.len()).contains(&count), "the number of folds", count as f64, expected)?;
                let has_classes = problem.terms.loss().is_for_classes();
                deal(&active.iter().map(|&i| has_classes && y[i] > 0.5).collect::<Vec<_>>(), count, seed)
            }
        };
        let mut folds = BTreeMap::<usize, Vec<usize>>::new();
        labels.into_iter().zip(active).for_each(|(label, &i)| folds.entry(label).or_default().push(i));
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

//! The folds of cross-validation.

use std::collections::BTreeMap;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use crate::error::{Error, Result, require};
use crate::problem::{Definition, Form};

/// How samples are held out.
#[derive(Debug, Clone, PartialEq)]
pub struct Folds(Assignment);

#[derive(Debug, Clone, PartialEq)]
enum Assignment {
    Random { count: usize, seed: u64 },
    Labels(Vec<usize>),
    Splits(Vec<(Vec<usize>, Vec<usize>)>),
}

/// One fold, as indices of y in increasing order. Values of weight 0 are in neither of its lists.
#[derive(Clone)]
pub(crate) struct Fold {
    pub held_out: Vec<usize>,
    /// The values that are not trained on, if they are not just those held out.
    excluded: Option<Vec<usize>>,
}

impl Fold {
    /// The values that are not trained on.
    pub fn excluded(&self) -> &[usize] {
        self.excluded.as_ref().unwrap_or(&self.held_out)
    }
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

    /// For each fold, the samples to train on and those to score, counting from 0. They need not be a
    /// partition, as for a time series. With a single fold, standard errors are 0.
    pub fn from_splits(splits: Vec<(Vec<usize>, Vec<usize>)>) -> Self {
        Self(Assignment::Splits(splits))
    }

    /// These folds, with no more random ones than there are samples.
    pub(super) fn at_most(&self, samples: usize) -> Self {
        match self.0 {
            Assignment::Random { count, seed } => Self::random(count.min(samples), seed),
            _ => self.clone(),
        }
    }

    /// Whether the folds are random. Those hold out a whole row of a completion only by chance, and only a short one.
    pub(super) fn are_random(&self) -> bool {
        matches!(self.0, Assignment::Random { .. })
    }

    /// The values of y that each fold holds out.
    pub(crate) fn members<K: Form>(&self, definition: &Definition<K>) -> Result<Vec<Fold>> {
        let y = &definition.y;
        let active = definition.active();
        let size = definition.layout().values_per_sample();
        let samples =
            || active.chunk_by(|i, &j| i / size == j / size || definition.layout().goes_with_last(j));
        let n = y.len() / size;
        let expected = "from 2 to the number of samples";
        let labels: Vec<usize> = match self.0 {
            Assignment::Splits(ref splits) => return folds_of_splits(splits, &active, (n, size)),
            Assignment::Labels(ref labels) if labels.len() != n => {
                return Err(Error::Shape(format!("there are {} fold labels for {n} samples", labels.len())));
            }
            Assignment::Labels(ref labels) => samples().map(|values| labels[values[0] / size]).collect(),
            Assignment::Random { count, seed } => {
                let has_classes = definition.loss.is_for_classes() && size == 1;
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
        Ok(folds.into_values().map(|held_out| Fold { held_out, excluded: None }).collect())
    }
}

/// The folds of a caller's splits of `n` samples, of `size` values each. A fold that scores no weight is left out.
fn folds_of_splits(
    splits: &[(Vec<usize>, Vec<usize>)],
    active: &[usize],
    (n, size): (usize, usize),
) -> Result<Vec<Fold>> {
    let mut folds = Vec::new();
    for (training, scored) in splits {
        let is_scored = listed_among(n, scored)?;
        let is_trained = listed_among(n, training)?;
        let held_out: Vec<usize> = active.iter().copied().filter(|&i| is_scored[i / size]).collect();
        let excluded: Vec<usize> = active.iter().copied().filter(|&i| !is_trained[i / size]).collect();
        if !held_out.is_empty() {
            let excluded = (excluded != held_out).then_some(excluded);
            folds.push(Fold { held_out, excluded });
        }
    }
    if folds.is_empty() { Err(Error::Shape("no fold has a sample to score".into())) } else { Ok(folds) }
}

/// For each of `n` samples, whether it is one of `samples`. None may be listed twice.
fn listed_among(n: usize, samples: &[usize]) -> Result<Vec<bool>> {
    let mut is_listed = vec![false; n];
    for &sample in samples {
        if sample >= n || is_listed[sample] {
            return Err(Error::Shape(format!(
                "a fold lists sample {sample} twice, or it is not among the {n}"
            )));
        }
        is_listed[sample] = true;
    }
    Ok(is_listed)
}

/// Random labels that share each class, and the whole, as evenly as can be.
fn deal(classes: &[bool], count: usize, seed: u64) -> Vec<usize> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut labels = vec![0; classes.len()];
    let mut dealt = 0;
    for class in [false, true] {
        let members: Vec<usize> = (0..classes.len()).filter(|&i| classes[i] == class).collect();
        let mut class_labels: Vec<usize> = (dealt..dealt + members.len()).map(|k| k % count).collect();
        class_labels.shuffle(&mut rng);
        dealt += members.len();
        for (i, label) in members.into_iter().zip(class_labels) {
            labels[i] = label;
        }
    }
    labels
}

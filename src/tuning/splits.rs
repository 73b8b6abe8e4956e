//! The folds as problems of their own.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use super::Folds;
use super::folds::Fold;
use crate::error::{Error, Result};
use crate::linalg::{mean, parallel};
use crate::problem::{Definition, Design, HeldOut, Primal};
use crate::{Kind, Problem, Settings, Warning};

/// The rank at which the memory of a fold is estimated.
const USUAL_RANK: usize = 100;
/// Folds take turns if together they would need more memory than this.
const PARALLEL_BYTES: f64 = 2e9;
/// With more folds than this, a fold's problem is built anew for each use.
const MAX_KEPT: usize = 20;
/// What a problem itself takes of the memory of its solves.
const KEPT_SHARE: f64 = 0.5;
/// A fold with no finite fit trains on y moved this share of the way to its mean.
const SHRINKAGE: f64 = 0.01;

/// A problem and its folds, which can be worked on in parallel or in turn.
pub(super) struct Splits<'a, K: Kind> {
    pub whole: &'a Problem<K>,
    pub members: Vec<Fold>,
    /// The weight that each fold scores.
    pub held_weights: Vec<f64>,
    /// The settings for the solves in a fold.
    pub settings: Settings,
    pub keeps_predictions: bool,
    is_parallel: bool,
    are_random: bool,
    /// Each fold's problem, once it is built; empty unless the problems are kept.
    kept: Vec<OnceLock<Problem<K>>>,
    /// For each fold, whether it had no finite fit.
    was_shrunk: Vec<AtomicBool>,
}

/// The data without one fold.
pub(super) struct Training<'a, K: Kind> {
    pub splits: &'a Splits<'a, K>,
    pub problem: &'a Problem<K>,
    /// The share of the whole weight that is trained on, and so the share of λ to use.
    pub share: f64,
    pub held_out: HeldOut<'a, K>,
    pub held_weight: f64,
    /// For a loss of classes, the mean η that B = 0 predicts for all the data.
    pub null_level: f64,
}

impl<'a, K: Kind> Splits<'a, K> {
    pub fn new(whole: &'a Problem<K>, folds: &Folds, settings: &Settings) -> Result<Self> {
        Ok(Self::of(whole, folds.members(&whole.definition)?, folds.are_random(), settings))
    }

    /// The splits for folds whose members are already known.
    pub fn of(whole: &'a Problem<K>, members: Vec<Fold>, are_random: bool, settings: &Settings) -> Self {
        let copies = members.len() as f64;
        let bytes = whole.design.memory(USUAL_RANK);
        let together = settings.clone().with_memory_copies(copies);
        let is_parallel =
            copies * bytes <= PARALLEL_BYTES && together.check_memory(USUAL_RANK, 2.0 * bytes).is_ok();
        let weight = |fold: &Fold| fold.held_out.iter().map(|&i| whole.definition.weights[i]).sum();
        Self {
            whole,
            held_weights: members.iter().map(weight).collect(),
            // The whole problem stays beside each fold.
            settings: if is_parallel { together } else { settings.clone().with_memory_copies(1.3) },
            keeps_predictions: false,
            is_parallel,
            are_random,
            kept: Vec::new(),
            was_shrunk: members.iter().map(|_| AtomicBool::new(false)).collect(),
            members,
        }
    }

    /// Keeps the folds' problems from now on, if there is room.
    pub fn keep_problems(&mut self) {
        let bytes = self.whole.design.memory(0);
        let together = self.settings.clone().with_memory_copies(1.3 + KEPT_SHARE * self.len() as f64);
        let has_room = self.is_parallel
            || together.check_memory(0, bytes).is_ok()
                && self.len() as f64 * KEPT_SHARE * bytes <= 2.0 * PARALLEL_BYTES;
        if has_room && self.len() <= MAX_KEPT {
            self.kept.resize_with(self.len(), OnceLock::new);
        }
    }

    pub fn len(&self) -> usize {
        self.members.len()
    }

    /// Does `work` in each fold, with that fold's state.
    pub fn each<S: Send, T: Send>(
        &self,
        states: &mut [S],
        work: impl Fn(&Training<K>, &mut S) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let work_in = |fold: usize, state: &mut S| {
            let fresh = OnceLock::new();
            work(&self.training(fold, self.kept.get(fold).unwrap_or(&fresh))?, state)
        };
        if self.is_parallel {
            parallel::each_task(states, work_in).into_iter().collect()
        } else {
            states.iter_mut().enumerate().map(|(fold, state)| work_in(fold, state)).collect()
        }
    }

    /// The data without this fold. `place` holds the fold's problem, or receives it.
    fn training<'s>(&'s self, fold: usize, place: &'s OnceLock<Problem<K>>) -> Result<Training<'s, K>> {
        let problem = match place.get() {
            Some(problem) => problem,
            None => {
                let problem = self
                    .problem_without(fold)
                    .map_err(|cause| Error::Fold { fold, cause: Box::new(cause) })?;
                place.get_or_init(|| problem)
            }
        };
        let all =
            if problem.terms.loss().is_for_classes() { self.whole.definition.active() } else { Vec::new() };
        Ok(Training {
            null_level: mean(&problem.unpenalised_part(&problem.zero(), &all)),
            splits: self,
            problem,
            share: problem.total_weight() / self.whole.total_weight(),
            held_out: HeldOut::new(problem, &self.whole.definition, &self.members[fold].held_out),
            held_weight: self.held_weights[fold],
        })
    }

    /// Builds the problem that a fold trains on, with y shrunk if it would have no finite fit.
    fn problem_without(&self, fold: usize) -> Result<Problem<K>> {
        let rest = || self.whole.definition.without(self.members[fold].excluded());
        let problem = match Problem::of_part(rest()) {
            Err(Error::NoFiniteFit | Error::NoFiniteEffect { .. }) => {
                self.was_shrunk[fold].store(true, Ordering::Relaxed);
                Problem::of_part(self.shrunk(rest()))
            }
            other => other,
        }?;
        Ok(if self.whole.is_reduced { problem.into_reduced() } else { problem })
    }

    /// Moves y toward the mean that all the data gives it at B = 0. No y is then at an end of its range, so a
    /// finite fit exists; and what this tells of the held-out samples is small, and the same at every λ.
    fn shrunk(&self, mut definition: Definition<K>) -> Definition<K> {
        let active = definition.active();
        let trained = HeldOut::new(self.whole, &self.whole.definition, &active);
        for (k, &i) in active.iter().enumerate() {
            definition.y[i] += SHRINKAGE * (trained.null_mean(k) - definition.y[i]);
        }
        definition
    }

    /// A warning if any fold that has been worked on had no finite fit.
    pub fn warning(&self) -> Option<Warning> {
        let folds: Vec<usize> =
            (0..self.len()).filter(|&fold| self.was_shrunk[fold].load(Ordering::Relaxed)).collect();
        (!folds.is_empty()).then_some(Warning::FoldsWithoutFiniteFit { folds })
    }

    /// η for each value of y from the fold that held it out, or NaN if none did; empty if they were not kept.
    pub fn predictions(&self, etas_by_fold: &[Vec<f64>]) -> Vec<f64> {
        let mut all = vec![f64::NAN; if self.keeps_predictions { self.whole.definition.y.len() } else { 0 }];
        for (fold, etas) in self.members.iter().zip(etas_by_fold) {
            for (&i, &eta) in fold.held_out.iter().zip(etas) {
                all[i] = eta;
            }
        }
        all
    }
}

impl<K: Kind> Training<'_, K> {
    /// η for the held-out values, from a fit at the fold's λ.
    pub fn predict(&self, primal: &Primal<K::Matrix>, lambda: f64) -> Result<Vec<f64>> {
        let mut etas = self.held_out.etas(primal);
        if !self.splits.are_random {
            K::predict_as_new(&self.held_out, primal, lambda, &mut etas)?;
        }
        Ok(etas)
    }

    /// η for the held-out values, on the scale of y as it was given, from a fit at the fold's λ.
    pub fn predict_as_given(&self, primal: &Primal<K::Matrix>, lambda: f64) -> Result<Vec<f64>> {
        let etas = self.predict(primal, lambda)?;
        Ok(etas.into_iter().enumerate().map(|(k, eta)| self.held_out.as_given(k, eta)).collect())
    }
}

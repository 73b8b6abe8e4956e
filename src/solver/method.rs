//! What the tracker asks of a method that solves at one λ.

use super::history::History;
use super::{Obstacle, Pair, Settings, Solution};
use crate::error::Result;
use crate::problem::{Form, Gap};
use crate::{Problem, Regression};

#[derive(Clone, Copy)]
pub(crate) struct Goal {
    pub lambda: f64,
    /// For the gap with every outlier capped.
    pub gap: f64,
    /// The size above which a term is an outlier's, whose size the search ignores.
    pub cap: f64,
    /// The search gives up if B grows to a larger penalty than this.
    pub max_penalty: f64,
    pub max_iterations: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum End {
    Reached,
    Rounding,
    Iterations,
    /// The data's scales are too far apart for any more progress.
    Stuck,
    /// B grew too large to be solved for in f64.
    Overgrown,
}

impl End {
    pub fn is_hopeless(self) -> bool {
        matches!(self, Self::Stuck | Self::Overgrown)
    }
}

/// What a search found, not yet certified.
pub(crate) struct Found<K: Form = Regression> {
    pub pair: Pair<K>,
    pub capped_gap: Gap,
    pub iterations: usize,
    pub end: End,
}

pub(crate) trait Method<K: Form>: Default + Send {
    /// How many solutions it can make use of.
    const MEMORY: usize;

    /// Works from the known solutions toward the goal.
    fn search(
        &mut self,
        problem: &Problem<K>,
        settings: &Settings,
        history: &History<K>,
        goal: Goal,
    ) -> Result<Found<K>>;

    /// A pair closer to the solution than its gap can show, if the method has a way to one.
    fn polish(&mut self, _: &Problem<K>, _: &Solution<K>, _cap: f64) -> Result<Option<Pair<K>>> {
        Ok(None)
    }

    /// Gives a polished solution a sharper witness, if there is one.
    fn sharpen(_: &Problem<K>, _: &mut Solution<K>) -> Result<()> {
        Ok(())
    }

    /// What in the Xᵢ keeps solves from converging, if anything does.
    fn obstacle(problem: &Problem<K>) -> Option<Obstacle>;
}

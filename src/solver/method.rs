//! What the tracker asks of a method that solves at one λ.

use super::history::History;
use super::{Obstacle, Pair, Settings, Solution};
use crate::error::Result;
use crate::problem::{Certificate, Dual, Form, Gap, Primal};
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
    /// For Newton's method in the factors. With a cap, the problem is no longer convex.
    pub max_rank: usize,
    /// The caller wants to know whether the rank is at most this.
    pub watched_rank: usize,
    /// The result is only a start for another search, and its spectrum need not be proven.
    pub is_waypoint: bool,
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

/// What a search found.
pub(crate) struct Found<K: Form = Regression> {
    pub pair: Pair<K>,
    pub capped_gap: Gap,
    /// The pair's own, by way of θ = 0, if the search has worked it out.
    pub certificate: Option<Certificate>,
    pub iterations: usize,
    pub end: End,
}

/// The trace of the derivative of the fitted means in y.
pub(crate) struct Freedom {
    pub value: f64,
    /// If it is estimated.
    pub standard_error: Option<f64>,
}

impl Goal {
    /// For work in the factors that has no gap to meet.
    pub fn local(lambda: f64, cap: f64, max_rank: usize) -> Self {
        let (max_penalty, max_iterations) = (f64::INFINITY, usize::MAX);
        Self {
            lambda,
            gap: 0.0,
            cap,
            max_penalty,
            max_iterations,
            max_rank,
            watched_rank: 0,
            is_waypoint: false,
        }
    }

    /// Just below λ_max the gap of B = 0 is tiny, though the solution is known not to be zero.
    pub fn is_wrongly_zero<K: Form>(self, problem: &Problem<K>, rank: usize) -> bool {
        rank == 0 && self.lambda < problem.lambda_max() * (1.0 - 1e-12)
    }

    /// How a search with this gap ends, if it has met the goal or rounding error.
    pub fn end_at(self, gap: Gap, has_stalled: bool) -> Option<End> {
        // A target just above the allowance for rounding may still be met.
        let is_out_of_reach = gap.computed <= gap.rounding && self.gap < 1.1 * gap.rounding;
        if gap.bound() <= self.gap {
            Some(End::Reached)
        } else {
            (is_out_of_reach || has_stalled && gap.computed <= 100.0 * gap.rounding).then_some(End::Rounding)
        }
    }
}

pub(crate) trait Method<K: Form>: Default + Send {
    /// How many solutions it can make use of.
    const MEMORY: usize;

    /// Works from the known solutions, whose spectra may be unproven, toward the goal.
    fn search(
        &mut self,
        problem: &Problem<K>,
        settings: &Settings,
        history: &History<K>,
        goal: Goal,
    ) -> Result<Found<K>>;

    /// The degrees of freedom of the solution at λ.
    fn freedom(
        problem: &Problem<K>,
        primal: &Primal<K::Matrix>,
        lambda: f64,
        settings: &Settings,
    ) -> Result<Freedom>;

    /// A dual point with a proven spectrum, for a λ that is not worth a search.
    fn known_dual(problem: &Problem<K>, _: &History<K>, _lambda: f64) -> Dual {
        problem.null_dual.clone()
    }

    /// A pair closer to the solution than its gap can show, if the method has a way to one.
    fn polish(&mut self, _: &Problem<K>, _: &Solution<K>, _cap: f64) -> Result<Option<Pair<K>>> {
        Ok(None)
    }

    /// Gives a polished solution a sharper witness, if there is one.
    fn sharpen(_: &Problem<K>, _: &mut Solution<K>) -> Result<()> {
        Ok(())
    }

    /// What in the Xᵢ keeps solves from converging, if anything does.
    fn obstacle(_: &Problem<K>) -> Option<Obstacle> {
        None
    }
}

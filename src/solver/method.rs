//! What the tracker asks of a method that solves at one λ.

use super::history::History;
use super::outcome::{Goal, Outcome};
use super::{Obstacle, Pair, Settings, Solution};
use crate::error::Result;
use crate::problem::{Certificate, Dual, Form, Gap, Primal};
use crate::{Problem, Regression};

/// What a search found.
pub(crate) struct Found<K: Form = Regression> {
    pub pair: Pair<K>,
    /// The pair's gap with every outlier capped.
    pub capped_gap: Gap,
    /// The pair's certificate by way of θ = 0, if the search has worked it out.
    pub certificate: Option<Certificate>,
    pub iterations: usize,
    pub outcome: Outcome,
}

/// The degrees of freedom: the trace of the derivative of the fitted means in y.
pub(crate) struct Freedom {
    pub value: f64,
    /// The standard error of `value`, or `None` if that is exact.
    pub standard_error: Option<f64>,
}

/// A way to search for the solution at one λ, which may keep what it learns for the next search.
pub(crate) trait Method<K: Form>: Default + Send {
    /// How many earlier solutions the method can make use of.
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

    /// Estimates singular value `index` of S(θ), counting from 0, if that is beyond the rank and cheap to find. One that is
    /// far beyond may be overstated.
    fn estimate_value(
        &mut self,
        _: &Problem<K>,
        _: &Primal<K::Matrix>,
        _lambda: f64,
        _index: usize,
    ) -> Result<Option<f64>> {
        Ok(None)
    }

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

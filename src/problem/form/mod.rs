//! The kinds of problem: what the caller states, and how it becomes a design, terms and a basis.

mod cell_newton;
mod cell_scaling;
mod completion;
mod layout;
mod multi_response;
mod proof_method;
mod regression;
mod table;

use std::fmt::Debug;

pub(crate) use cell_scaling::ColumnUnits;
pub use cell_scaling::RowPenalty;
pub(crate) use completion::checked_cells;
pub use completion::{Baseline, Completion};
pub(crate) use layout::SampleLayout;
pub use multi_response::MultiResponse;
pub use proof_method::ProofMethod;
pub use regression::Regression;
pub use table::TableColumn;
pub(crate) use table::within;

use super::precision::Ratio;
use super::{Arranged, Basis, Curvature, Definition, Design, Problem, Scales};
use crate::Warning;
use crate::error::Result;

/// The samples of positive weight, in the units of their terms.
pub(crate) struct Parts<K: Form> {
    pub design: K::Design,
    pub arranged: Arranged<K::Basis>,
}

/// Newton's system in the factors and the unpenalised coordinates, with `shift` for λ, and how far it is to be solved.
#[derive(Clone, Copy)]
pub(crate) struct NewtonSystem<'a> {
    pub at: Curvature<'a>,
    pub shift: f64,
    /// The right side of the system.
    pub descent: &'a [f64],
    /// The diagonal preconditioner.
    pub inverse_diagonal: &'a [f64],
    /// The share of the preconditioned residual's first norm at which conjugate gradients stop.
    pub reduction: f64,
    pub max_iterations: usize,
    /// Gives false once the solve is cancelled.
    pub goes_on: &'a dyn Fn() -> bool,
}

/// What searches for λ should know of a kind of problem.
pub(crate) struct TuningHabits {
    /// Whether held-out errors have heavy tails even for clean data, as those of rows with few cells do.
    pub has_heavy_tails: bool,
    /// Whether searches go by rough solves, and certify only their result.
    pub is_rough: bool,
    /// Beyond this many samples, high ranks take so long that a path stops early unless the caller says otherwise.
    pub short_path_above: usize,
}

impl TuningHabits {
    const USUAL: Self = Self { has_heavy_tails: false, is_rough: false, short_path_above: usize::MAX };
}

/// How one kind of problem turns what the caller states into a design, terms and a basis.
pub(crate) trait Form: Copy + Debug + PartialEq + Send + Sync + 'static {
    /// How λ is best searched for.
    const TUNING: TuningHabits = TuningHabits::USUAL;

    /// What a definition holds besides y, the weights and the loss.
    type Data: Clone + Send + Sync;
    /// How B is held.
    type Matrix: Clone + Send + Sync;
    /// The unpenalised columns.
    type Basis: Basis;
    /// The map from B to each ⟨Xᵢ, B⟩.
    type Design: Design<Matrix = Self::Matrix, Basis = Self::Basis>;

    /// Where each value of y stands.
    fn layout(_: &Self::Data) -> SampleLayout<'_> {
        SampleLayout::default()
    }

    /// Gives the definition any scaling of y or of the design that depends on all the data, and that folds share.
    fn with_scaling(definition: Definition<Self>) -> Result<Definition<Self>> {
        Ok(definition)
    }

    /// Adapts a definition that has lost some values since it was settled, and whose fits are only scored. Nothing in its
    /// scaling may give their level away, and nothing need be proven of it.
    fn as_part(definition: Definition<Self>) -> Definition<Self> {
        definition
    }

    /// Makes the design, the terms and the basis of a definition that has been checked, and has some weight.
    fn arrange(definition: &Definition<Self>) -> Result<Parts<Self>>;

    /// ⟨Xᵢ, B⟩ with the Xᵢ centred as the design is, for values of y that are counted as in the definition, those of
    /// weight 0 included.
    fn low_rank_part(problem: &Problem<Self>, matrix: &Self::Matrix, values: &[usize]) -> Vec<f64>;

    /// An approximate solution of Newton's system, if this kind has a quicker way to it than the general one.
    fn quick_direction(_: &Problem<Self>, _: &NewtonSystem) -> Option<Vec<f64>> {
        None
    }

    /// The warnings that are particular to this kind.
    fn warnings(problem: &Problem<Self>) -> Vec<Warning>;

    /// Ratios of sizes in the data that the terms no longer show, each with the obstacle that it is if it is too large.
    fn hidden_ratios(_: &Problem<Self>) -> Vec<Ratio> {
        Vec::new()
    }

    /// An equivalent problem with far fewer terms, if there is one and `arrange` did not give it.
    fn reduce(_: &Problem<Self>) -> Option<Parts<Self>> {
        None
    }

    /// The data with X standardized under these weights of the values of y, and what it was divided by.
    fn standardize(data: Self::Data, _weights: &[f64]) -> Result<(Self::Data, Option<Scales>)> {
        Ok((data, None))
    }

    /// The number of unpenalised parameters that `arrange` fitted once and for all by centring, and that the basis lacks.
    fn centred_parameters(_: &Problem<Self>) -> usize {
        0
    }
}

//! The kinds of problem: what the caller states, and how it becomes a design, terms and a basis.

mod cell_newton;
mod cell_scaling;
mod completion;
mod multi_response;
mod proof_method;
mod regression;
mod table;

use std::fmt::Debug;

pub(crate) use cell_scaling::ColumnUnits;
pub use cell_scaling::RowPenalty;
#[cfg(feature = "cli")]
pub(crate) use completion::CellData;
pub use completion::{Baseline, Completion};
pub use multi_response::MultiResponse;
pub use proof_method::ProofMethod;
pub use regression::Regression;
pub use table::{TableColumn, within};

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

/// How one kind of problem turns what the caller states into a design, terms and a basis.
pub(crate) trait Form: Copy + Debug + PartialEq + Send + Sync + 'static {
    /// Whether held-out errors have heavy tails even for clean data, as those of rows with few cells do.
    const HAS_HEAVY_TAILS: bool = false;

    /// Whether searches for λ go by rough solves, and certify only their result.
    const IS_TUNED_ROUGHLY: bool = false;

    /// What a definition holds besides y, the weights and the loss.
    type Data: Clone + Send + Sync;
    /// How B is held.
    type Matrix: Clone + Send + Sync;
    /// The unpenalised columns.
    type Basis: Basis;
    /// The map from B to each ⟨Xᵢ, B⟩.
    type Design: Design<Matrix = Self::Matrix, Basis = Self::Basis>;

    /// Gives the definition any scaling of y or of the design that depends on all the data, and that folds share.
    fn with_scaling(definition: Definition<Self>) -> Result<Definition<Self>> {
        Ok(definition)
    }

    /// Adapts a definition that has lost some values since it was settled, and whose fits are only scored. Nothing in its
    /// scaling may give their level away, and nothing need be proven of it.
    fn as_part(definition: Definition<Self>) -> Definition<Self> {
        definition
    }

    /// What standardizing takes from a value of y and then divides it by, if y is standardized.
    fn column_units(_: &Self::Data, _value: usize) -> Option<ColumnUnits> {
        None
    }

    /// Makes the design, the terms and the basis of a definition that has been checked, and has some weight.
    fn arrange(definition: &Definition<Self>) -> Result<Parts<Self>>;

    /// ⟨Xᵢ, B⟩ with the Xᵢ centred as the design is, for values of y that are counted as in the definition, those of
    /// weight 0 included.
    fn low_rank_part(problem: &Problem<Self>, matrix: &Self::Matrix, values: &[usize]) -> Vec<f64>;

    /// The row and the column whose effects a value of y has.
    fn cell(_: &Self::Data, _value: usize) -> [usize; 2] {
        [0, 0]
    }

    /// The number of columns, if an intercept means one for each.
    fn response_count(_: &Self::Data) -> Option<usize> {
        None
    }

    /// An approximate solution of Newton's system, if this kind has a quicker way to it than the general one.
    fn quick_direction(_: &Problem<Self>, _: &NewtonSystem) -> Option<Vec<f64>> {
        None
    }

    /// The warnings that are particular to this kind.
    fn warnings(problem: &Problem<Self>) -> Vec<Warning>;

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

    /// Whether a path should stop early unless the caller says otherwise.
    fn is_dear_at_high_rank(_: &Problem<Self>) -> bool {
        false
    }

    /// How many values of y in a row belong to one sample, and so share a weight and a fold.
    fn values_per_sample(_: &Self::Data) -> usize {
        1
    }

    /// Whether a value of y gives the one before it away, so that a fold must hold out both or neither.
    fn goes_with_last(_: &Self::Data, _value: usize) -> bool {
        false
    }

    /// Whether a value of y only holds the place of a missing one.
    fn is_gap(_: &Self::Data, _value: usize) -> bool {
        false
    }
}

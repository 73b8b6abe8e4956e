//! Solves one λ to a certified duality gap. docs/theory.md describes the method.

mod appraisal;
mod cause;
mod column_model;
mod criteria;
mod dense;
mod factored;
mod fit;
mod held_out_rows;
mod history;
mod kind;
mod low_rank;
mod method;
mod new_row;
mod outcome;
mod predict;
mod predictor;
mod settings;
mod tracker;

pub use appraisal::Appraisal;
pub use column_model::ColumnModel;
pub use criteria::Criteria;
pub(crate) use factored::{LocalMinimum, Relaxer, SHARES};
pub use fit::{Fit, Status};
pub use kind::Kind;
pub use low_rank::LowRank;
pub(crate) use low_rank::view;
pub(crate) use new_row::{NewRow, RowCell, RowFitter};
pub(crate) use outcome::Outcome;
pub use predictor::Predictor;
pub use settings::Settings;
pub(crate) use tracker::{Paused, Rough, Tracker};

use crate::obstacle::Obstacle;
use crate::problem::{Certificate, Dual, Form, Primal, Retreat, dual_radius};
use crate::rule::{Endpoint, Witness, certified_rank};
use crate::{Problem, Regression};

/// A primal point and a dual point at one λ. The second may be a little infeasible.
#[derive(Clone)]
pub(crate) struct Pair<K: Form = Regression> {
    lambda: f64,
    primal: Primal<K::Matrix>,
    dual: Dual,
}

/// A primal point and its certificate at one λ.
#[derive(Clone)]
pub(crate) struct Solution<K: Form = Regression> {
    pub lambda: f64,
    pub primal: Primal<K::Matrix>,
    pub certificate: Certificate,
    /// The witness that the certificate gives, or a sharper one.
    pub witness: Witness,
    pub iterations: usize,
    pub outcome: Outcome,
}

impl<K: Form> Solution<K> {
    /// Certifies any pair; the tracker sets the outcome.
    fn new(problem: &Problem<K>, pair: &Pair<K>, interior: &Dual) -> Self {
        let certificate = problem.certificate(&pair.primal, &pair.dual, pair.lambda, interior);
        Self::with_certificate(problem, pair, certificate)
    }

    fn with_certificate(problem: &Problem<K>, pair: &Pair<K>, certificate: Certificate) -> Self {
        Self {
            lambda: pair.lambda,
            primal: pair.primal.clone(),
            witness: Witness::of(problem, &certificate),
            certificate,
            iterations: 0,
            outcome: Outcome::IterationLimit,
        }
    }

    /// The solution for λ ≥ λ_max, which is B = 0 and τ. A λ_max of 0 may hide rounding error, so λ = 0 gives way to the
    /// least λ at which B = 0 is proven.
    pub fn zero(problem: &Problem<K>, lambda: f64) -> Self {
        let lambda = if lambda == 0.0 { problem.null_fit.proven_from() } else { lambda };
        let pair = Pair { lambda, primal: problem.zero(), dual: problem.null_dual.clone() };
        if !problem.is_proven_zero(lambda) {
            return Self::new(problem, &pair, &problem.origin());
        }
        // τ is feasible as it stands.
        let retreat = Retreat { slack: lambda, distance: 0.0, cost: 0.0, whole_cost: 0.0 };
        let certificate = Certificate { dual: problem.null_dual.clone(), gap: problem.null_fit.gap, retreat };
        Self { outcome: Outcome::Converged, ..Self::with_certificate(problem, &pair, certificate) }
    }

    pub fn dual(&self) -> &Dual {
        &self.certificate.dual
    }

    /// A proven bound on how far the objective is above its minimum.
    pub fn gap(&self) -> f64 {
        self.certificate.gap.bound()
    }

    pub fn converged(&self) -> bool {
        self.outcome == Outcome::Converged
    }

    /// This solution as one end of a chord.
    pub fn as_endpoint(&self) -> Endpoint<'_, K> {
        Endpoint { lambda: self.lambda, primal: &self.primal, dual: self.dual(), witness: self.witness }
    }

    fn pair(&self) -> Pair<K> {
        Pair { lambda: self.lambda, primal: self.primal.clone(), dual: self.dual().clone() }
    }

    /// A proven upper bound on the rank of the exact solution, which is never below the rank of B.
    pub fn rank_bound(&self, problem: &Problem<K>) -> usize {
        if problem.is_proven_zero(self.lambda) {
            return 0;
        }
        certified_rank(problem, self.dual(), self.witness.radius(), self.lambda).max(self.primal.rank())
    }

    /// Whether a gap as small as rounding allows might lower the rank bound.
    fn can_be_tightened(&self, problem: &Problem<K>) -> bool {
        let radius = dual_radius(self.witness.curvature, self.certificate.gap.rounding);
        let best_bound = certified_rank(problem, self.dual(), radius, self.lambda).max(self.primal.rank());
        best_bound < self.rank_bound(problem)
    }
}

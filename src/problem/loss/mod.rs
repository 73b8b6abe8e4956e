//! The losses: one file each, behind [`LossFunction`].

mod consistency;
mod function;
mod huber;
mod least_squares;
mod logistic;
mod poisson;
mod ridge;

use std::sync::Arc;

pub(super) use consistency::check_consistency;
pub use function::LossFunction;
pub(super) use ridge::Ridge;

use crate::error::{Result, require_positive};

/// The losses that are built in, of a response y and the linear predictor η.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub enum Loss {
    /// r²/2 of the residual r = y − η, which gives LS-NRM.
    #[default]
    LeastSquares,
    /// r²/2 for |r| ≤ κ and κ|r| − κ²/2 beyond, which gives H-NRM.
    Huber {
        /// κ > 0, in the units of y.
        kappa: f64,
    },
    /// ln(1 + e^η) − yη, for y from 0 to 1.
    Logistic,
    /// e^η − yη + y ln y − y, for y ≥ 0.
    Poisson,
}

impl Loss {
    /// Every built-in loss. Huber's has the paper's κ, which is the default.
    pub const ALL: &[Self] = &[Self::LeastSquares, Self::Huber { kappa: 2.5 }, Self::Logistic, Self::Poisson];

    /// The loss as the command line, Python and a model's file spell it, such as "ls".
    pub fn name(self) -> &'static str {
        match self {
            Self::LeastSquares => "ls",
            Self::Huber { .. } => "huber",
            Self::Logistic => "logistic",
            Self::Poisson => "poisson",
        }
    }

    /// The loss among [`ALL`](Self::ALL) that has this [`name`](Self::name).
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|loss| loss.name() == name)
    }

    /// κ, if the loss is Huber's.
    pub fn kappa(self) -> Option<f64> {
        if let Self::Huber { kappa } = self { Some(kappa) } else { None }
    }

    /// Huber's loss with this κ, or any other loss as it is.
    #[must_use]
    pub fn with_kappa(self, kappa: f64) -> Self {
        if let Self::Huber { .. } = self { Self::Huber { kappa } } else { self }
    }

    /// Whether the loss depends on y − η alone, so that y has units. Classes and counts have none.
    pub fn is_of_residual(self) -> bool {
        self.function().is_of_residual()
    }

    /// Whether y is the probability of a class, so that it may be given as two labels.
    pub fn is_for_classes(self) -> bool {
        self.function().is_for_classes()
    }

    /// The y that a linear predictor stands for: η itself, a probability, or a Poisson mean.
    pub fn mean(self, eta: f64) -> f64 {
        self.function().mean(eta)
    }

    /// Refuses Huber's loss with a κ that is not positive.
    pub(crate) fn check(self) -> Result<()> {
        if let Self::Huber { kappa } = self { require_positive("kappa", kappa) } else { Ok(()) }
    }

    /// Whether Section 4 of the paper has a rule for this loss.
    pub(crate) fn has_published_rule(self) -> bool {
        matches!(self, Self::LeastSquares | Self::Huber { .. })
    }

    pub(crate) fn function(self) -> Arc<dyn LossFunction> {
        match self {
            Self::LeastSquares => Arc::new(least_squares::LeastSquares),
            Self::Huber { kappa } => Arc::new(huber::Huber { kappa }),
            Self::Logistic => Arc::new(logistic::Logistic),
            Self::Poisson => Arc::new(poisson::Poisson),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_loss_is_consistent_and_has_the_curvature_of_its_pull() {
        assert_consistent(&*Loss::LeastSquares.function(), &[-3.0, 1e9]);
        assert_consistent(&*Loss::Huber { kappa: 0.5 }.function(), &[-3.0, 1e9]);
        assert_consistent(&*Loss::Logistic.function(), &[0.0, 0.3, 1.0]);
        assert_consistent(&*Loss::Poisson.function(), &[0.0, 0.3, 40.0]);
        assert_consistent(&Ridge { curvature: 0.25 }, &[0.0]);
    }

    fn assert_consistent(loss: &dyn LossFunction, responses: &[f64]) {
        assert_eq!(check_consistency(loss, responses), Ok(()), "{loss:?}");
        let y = responses[0];
        for eta in [-2.9, 0.1, 4.0] {
            let slope = (loss.pull(y, eta - 1e-6) - loss.pull(y, eta + 1e-6)) / 2e-6;
            assert!((slope - loss.curvature(y, eta)).abs() < 1e-6, "{loss:?}");
        }
    }
}

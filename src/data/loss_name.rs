//! A loss as specs, models and the command line spell it.

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use crate::Loss;

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum LossName {
    /// Least squares
    Ls,
    /// Huber's loss: squares up to κ, then linear
    Huber,
    /// For two classes: 0/1, ±1, true/false or any two labels
    Logistic,
    /// For counts, with the log link
    Poisson,
}

impl LossName {
    /// The paper's.
    pub const DEFAULT_KAPPA: f64 = 2.5;

    pub fn describe(self, kappa: f64) -> String {
        match self {
            Self::Ls => "least squares".into(),
            Self::Huber => format!("Huber loss (κ = {kappa})"),
            Self::Logistic => "logistic loss".into(),
            Self::Poisson => "Poisson loss".into(),
        }
    }

    pub fn with_kappa(self, kappa: f64) -> Loss {
        match self {
            Self::Ls => Loss::LeastSquares,
            Self::Huber => Loss::Huber { kappa },
            Self::Logistic => Loss::Logistic,
            Self::Poisson => Loss::Poisson,
        }
    }
}

//! A loss as specs, models and the command line spell it.

use std::str::FromStr;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use crate::Loss;

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LossName {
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

    pub fn describe(self, kappa: impl std::fmt::Display) -> String {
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

/// Huber's κ as it is asked for: a number, or "auto".
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "kappa must be a number or \"auto\"")]
pub enum Kappa {
    Fixed(f64),
    Chosen(Auto),
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Auto {
    Auto,
}

impl Kappa {
    pub const AUTO: Self = Self::Chosen(Auto::Auto);

    /// For "auto", one that stands in until the data is known.
    pub fn value(self) -> f64 {
        if let Self::Fixed(kappa) = self { kappa } else { LossName::DEFAULT_KAPPA }
    }
}

impl Default for Kappa {
    fn default() -> Self {
        Self::Fixed(LossName::DEFAULT_KAPPA)
    }
}

impl FromStr for Kappa {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.parse::<f64>() {
            Ok(kappa) if kappa > 0.0 && kappa.is_finite() => Ok(Self::Fixed(kappa)),
            _ if text.eq_ignore_ascii_case("auto") => Ok(Self::AUTO),
            _ => Err("it must be a positive, finite number, or auto"),
        }
    }
}

impl std::fmt::Display for Kappa {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if let Self::Fixed(kappa) = self { write!(f, "{kappa}") } else { f.write_str("auto") }
    }
}

//! A loss and Huber's κ, as the TOML spec of an experiment spells them.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Loss;

/// The κ of Huber's loss in the paper.
pub(crate) const PAPERS_KAPPA: f64 = 2.5;

/// A loss without its κ. An experiment takes only the first two; the others are read so that their refusal can name them.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum LossName {
    Ls,
    Huber,
    Logistic,
    Poisson,
}

impl LossName {
    /// Reads a name in upper or lower case.
    pub fn parse(text: &str) -> Option<Self> {
        match text.to_ascii_lowercase().as_str() {
            "ls" => Some(Self::Ls),
            "huber" => Some(Self::Huber),
            "logistic" => Some(Self::Logistic),
            "poisson" => Some(Self::Poisson),
            _ => None,
        }
    }

    /// The loss in words, with its κ if it has one.
    pub fn describe(self, kappa: Kappa) -> String {
        match self {
            Self::Ls => "least squares".into(),
            Self::Huber => format!("Huber loss (κ = {kappa})"),
            Self::Logistic => "logistic loss".into(),
            Self::Poisson => "Poisson loss".into(),
        }
    }

    /// The loss of this name. Only Huber's makes use of `kappa`.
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
pub(crate) enum Kappa {
    Fixed(f64),
    Chosen(Auto),
}

/// The word "auto", as a type that serde can read and write.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Auto {
    Auto,
}

impl Kappa {
    pub const AUTO: Self = Self::Chosen(Auto::Auto);
    pub const PAPERS: Self = Self::Fixed(PAPERS_KAPPA);

    /// Reads a positive, finite number, or "auto" in upper or lower case.
    pub fn parse(text: &str) -> Option<Self> {
        if text.eq_ignore_ascii_case("auto") {
            return Some(Self::AUTO);
        }
        let kappa: f64 = text.parse().ok()?;
        (kappa > 0.0 && kappa.is_finite()).then_some(Self::Fixed(kappa))
    }

    /// The value of κ. For "auto", the paper's stands in until the data is known.
    pub fn value(self) -> f64 {
        match self {
            Self::Fixed(kappa) => kappa,
            Self::Chosen(_) => PAPERS_KAPPA,
        }
    }
}

impl Default for Kappa {
    fn default() -> Self {
        Self::PAPERS
    }
}

impl fmt::Display for Kappa {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fixed(kappa) => write!(f, "{kappa}"),
            Self::Chosen(_) => f.write_str("auto"),
        }
    }
}

//! What keeps a solve from its tolerance.

use std::fmt;

use crate::text::significant;

/// Why a solve did not converge. Each cause is measured in the data or in the solve, and never guessed.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Obstacle {
    /// The iterations ran out.
    Iterations,
    /// The gap is down to its rounding error.
    Rounding,
    /// λ is too small to keep B from fitting an outlier.
    #[non_exhaustive]
    FittedOutlier {
        /// The outlier's value of y.
        y: f64,
    },
    /// The entries or the samples of X differ too much in size.
    #[non_exhaustive]
    Scales {
        /// The largest root mean square of an entry, or of a sample, over the least that is above 0.
        ratio: f64,
    },
    /// The Xᵢ are far larger than their differences, and there is no intercept.
    #[non_exhaustive]
    SharedOffset {
        /// The size of the Xᵢ over their size after centring.
        ratio: f64,
    },
    /// The weights differ too much in size.
    #[non_exhaustive]
    Weights {
        /// The largest weight over the least that is above 0.
        ratio: f64,
    },
    /// The ridge on the effects is too heavy beside the samples.
    #[non_exhaustive]
    Ridge {
        /// μ over the largest weight of a sample, and over the curvature of the loss.
        ratio: f64,
    },
    /// What the intercepts, effects and covariates fit, of y or of X, is far larger than what they leave.
    #[non_exhaustive]
    Levels {
        /// The size of what they fit over that of what they leave.
        ratio: f64,
    },
    /// The fitted values are far larger than Huber's κ.
    #[non_exhaustive]
    SmallKappa {
        /// The size of the fitted values over κ.
        ratio: f64,
    },
    /// B grew so large that its rounding error is above the tolerance.
    LargeCoefficients,
    /// The search for a relaxed fit ended short of a local minimum.
    NoLocalMinimum,
    /// Progress stopped, and none of the other causes was found.
    Unknown,
}

/// Describes the cause, and any cure that lies in the data.
impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const BEYOND: &str = "more than f64 can resolve here";
        let rough = |value: f64| significant(value, 2);
        match *self {
            Self::Iterations => write!(f, "the iterations ran out"),
            Self::Rounding => write!(f, "the tolerance is below rounding error at this λ"),
            Self::FittedOutlier { y } => write!(
                f,
                "this λ is too small to keep B from fitting the outlier y = {}, and with a B of that \
                 size the solve cannot reach its tolerance; remove that sample, or use a larger λ",
                significant(y, 4)
            ),
            Self::Scales { ratio } => {
                write!(
                    f,
                    "the entries of X are on scales {} apart, {BEYOND}; put them in comparable units",
                    rough(ratio)
                )
            }
            Self::SharedOffset { ratio } => {
                write!(
                    f,
                    "the Xᵢ share an offset {} times their spread, {BEYOND} without an intercept",
                    rough(ratio)
                )
            }
            Self::Weights { ratio } => {
                write!(
                    f,
                    "the weights are {} apart, {BEYOND}; bring them closer, or set the least to 0",
                    rough(ratio)
                )
            }
            Self::Ridge { ratio } => write!(
                f,
                "the effects' ridge weighs {} times what a sample does, {BEYOND}; use a smaller ridge, or no effects",
                rough(ratio)
            ),
            Self::Levels { ratio } => write!(
                f,
                "what the intercepts, effects or covariates fit is {} times what they leave, {BEYOND}; subtract the level of \
                 each row, column or group from y, X and any offset first",
                rough(ratio)
            ),
            Self::SmallKappa { ratio } => {
                write!(f, "the fitted values are {} times κ, {BEYOND}; use a larger κ", rough(ratio))
            }
            Self::LargeCoefficients => {
                write!(f, "B grew too large for f64 to hold precisely enough; use a larger λ")
            }
            Self::NoLocalMinimum => write!(f, "it found no local minimum; relax less"),
            Self::Unknown => write!(f, "it stopped making progress, for no cause that could be established"),
        }
    }
}

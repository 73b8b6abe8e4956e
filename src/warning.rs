//! What a user should know of a result.

use std::fmt;

use crate::obstacle::Obstacle;
use crate::text::{short_list, significant};

/// Something that makes a result less useful than it looks. [`Fit::warnings`](crate::Fit::warnings) has all that
/// concern a fit. Indices count from 0.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// Rows, columns or responses have no observation, so the data does not determine their values.
    #[non_exhaustive]
    Unobserved {
        /// What has no observation: a `"row"`, a `"column"` or a `"response"`.
        of: &'static str,
        /// The rows, columns or responses that have no observation.
        indices: Vec<usize>,
    },
    /// The cells fall into parts that share no row or column, so the data does not determine the cells between them.
    #[non_exhaustive]
    Disconnected {
        /// The number of separate parts.
        parts: usize,
    },
    /// The columns of a completion differ grossly in level without effects, or in units.
    #[non_exhaustive]
    MixedColumns {
        /// How many times a typical column's spread their levels are apart, if that is gross.
        levels: Option<f64>,
        /// The largest spread of a column over the least, if that is gross.
        units: Option<f64>,
    },
    /// Covariates are collinear with the intercept, the effects and those before them, and have the coefficient 0; with
    /// several responses, in at least one.
    #[non_exhaustive]
    RedundantCovariates {
        /// The covariates that are redundant.
        indices: Vec<usize>,
    },
    /// y is far from 0, and there is no intercept.
    #[non_exhaustive]
    OffCentre {
        /// The mean of y.
        mean: f64,
        /// The standard deviation of y.
        deviation: f64,
    },
    /// λ_max is 0, to within rounding error.
    NothingExplained,
    /// A solve stopped short of its tolerance.
    #[non_exhaustive]
    NotConverged {
        /// The λ of the solve.
        lambda: f64,
        /// The relative gap at which the solve stopped, which is the least tolerance that it meets.
        reached: f64,
        /// What kept the solve from converging.
        obstacle: Obstacle,
    },
    /// Huber's κ clips no residual, or more than two thirds of them.
    #[non_exhaustive]
    KappaOutOfScale {
        /// The λ of the fit.
        lambda: f64,
        /// Huber's κ, the size at which a residual is clipped.
        kappa: f64,
        /// The share of the residuals that are beyond κ.
        clipped: f64,
    },
    /// No best intercept, effects or covariates' coefficients were found for a given B.
    InterceptNotFitted,
    /// No λ within 0.1% of the change of rank could be certified.
    ImpreciseCrossing,
    /// No λ leaves residuals as small as was asked.
    #[non_exhaustive]
    ResidualNotReached {
        /// The norm of the residuals that was asked for.
        delta: f64,
        /// The least norm of the residuals that was found.
        residual: f64,
    },
    /// A proof used all its solves before it reached its λ.
    ProofOutOfBudget,
    /// A proof could not go on.
    #[non_exhaustive]
    ProofStopped {
        /// What kept its solves from converging; `None` if they did, and the margin ran out.
        obstacle: Option<Obstacle>,
    },
    /// No fit predicts better than B = 0.
    MinimumAtLambdaMax,
    /// The best score is at the largest of the caller's λ.
    MinimumAtLargestLambda,
    /// The best score is at the smallest λ that was tried.
    MinimumAtSmallestLambda,
    /// The best score is at the smallest λ that the highest rank allows.
    #[non_exhaustive]
    MinimumAtMaxRank {
        /// The highest rank that was allowed.
        rank: usize,
    },
    /// Solves behind some scores of a cross-validation did not converge.
    #[non_exhaustive]
    UnreliableScores {
        /// The number of values of λ whose scores are unreliable.
        count: usize,
        /// The total number of values of λ.
        of: usize,
        /// The [`NotConverged`](Self::NotConverged) warning of the first solve that did not converge.
        first: Box<Warning>,
    },
    /// Relaxed fits did not converge, and were not chosen from.
    #[non_exhaustive]
    RelaxedFitsPassedOver {
        /// The number of relaxed fits that did not converge.
        count: usize,
        /// The total number of relaxed fits.
        of: usize,
    },
    /// Outliers make up most of the standard error of a least-squares score.
    #[non_exhaustive]
    Outliers {
        /// The number of outliers.
        count: usize,
        /// The index in y of the value with the largest residual. Several responses go row by row.
        worst: usize,
        /// The value of y with the largest residual.
        y: f64,
    },
    /// The training samples of some folds had no finite fit, so their y was moved 1% of the way to its mean.
    #[non_exhaustive]
    FoldsWithoutFiniteFit {
        /// The folds whose training samples had no finite fit.
        folds: Vec<usize>,
    },
    /// AIC or BIC is least where df is above half the samples.
    CriteriaUnreliable,
    /// Columns that were to be standardized, or are those of a table, never vary. They are predicted by their one value.
    #[non_exhaustive]
    ConstantColumns {
        /// The columns that never vary.
        indices: Vec<usize>,
    },
    /// A completion was to be standardized, but its loss is not one of the residual, so its values have no units.
    NotStandardized,
    /// In an automatic completion, no B predicts held-out cells clearly better than the effects alone, so B = 0.
    LowRankAddsNothing,
    /// A few extreme values make up most of the spread of these columns, in an automatic completion by least squares.
    #[non_exhaustive]
    ExtremeValues {
        /// The columns that hold the extreme values.
        indices: Vec<usize>,
    },
    /// Columns of a table are not filled, since they are empty, or hold text that seldom recurs.
    #[non_exhaustive]
    UnfilledColumns {
        /// The columns that are not filled.
        indices: Vec<usize>,
    },
    /// Several responses differ grossly in their units, so that the largest rule the fit.
    #[non_exhaustive]
    MixedResponses {
        /// The largest spread of a response over the least.
        ratio: f64,
    },
    /// Every observed value of an automatic completion is the same, as in a list of purchases.
    AllValuesEqual,
}

impl Warning {
    /// A name for the variant that never changes, such as `"not-converged"`.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Unobserved { .. } => "unobserved",
            Self::Disconnected { .. } => "disconnected",
            Self::MixedColumns { .. } => "mixed-columns",
            Self::RedundantCovariates { .. } => "redundant-covariates",
            Self::OffCentre { .. } => "off-centre",
            Self::NothingExplained => "nothing-explained",
            Self::NotConverged { .. } => "not-converged",
            Self::KappaOutOfScale { .. } => "kappa-out-of-scale",
            Self::InterceptNotFitted => "intercept-not-fitted",
            Self::ImpreciseCrossing => "imprecise-crossing",
            Self::ResidualNotReached { .. } => "residual-not-reached",
            Self::ProofOutOfBudget => "proof-out-of-budget",
            Self::ProofStopped { .. } => "proof-stopped",
            Self::MinimumAtLambdaMax => "minimum-at-lambda-max",
            Self::MinimumAtLargestLambda => "minimum-at-largest-lambda",
            Self::MinimumAtSmallestLambda => "minimum-at-smallest-lambda",
            Self::MinimumAtMaxRank { .. } => "minimum-at-max-rank",
            Self::UnreliableScores { .. } => "unreliable-scores",
            Self::RelaxedFitsPassedOver { .. } => "relaxed-fits-passed-over",
            Self::Outliers { .. } => "outliers",
            Self::FoldsWithoutFiniteFit { .. } => "folds-without-finite-fit",
            Self::CriteriaUnreliable => "criteria-unreliable",
            Self::ConstantColumns { .. } => "constant-columns",
            Self::NotStandardized => "not-standardized",
            Self::LowRankAddsNothing => "low-rank-adds-nothing",
            Self::ExtremeValues { .. } => "extreme-values",
            Self::UnfilledColumns { .. } => "unfilled-columns",
            Self::MixedResponses { .. } => "mixed-responses",
            Self::AllValuesEqual => "all-values-equal",
        }
    }

    /// Whether the warning is about how λ was chosen, and so holds for any fit that is made from this one.
    pub(crate) fn is_about_search(&self) -> bool {
        matches!(
            self,
            Self::ImpreciseCrossing
                | Self::MinimumAtLambdaMax
                | Self::MinimumAtLargestLambda
                | Self::MinimumAtSmallestLambda
                | Self::MinimumAtMaxRank { .. }
                | Self::UnreliableScores { .. }
                | Self::Outliers { .. }
                | Self::FoldsWithoutFiniteFit { .. }
        )
    }
}

/// Describes what happened, in words that name no option of any front end.
impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const EDGE: &str = "the minimum is at the edge of the grid, at";
        const PROOF: &str = "the proof stops above the λ that was asked for, because";
        let text = match *self {
            Self::Unobserved { of, ref indices } => format!(
                "the data does not determine the values of a {of} with no observation: {} (counting from 0)",
                short_list(indices)
            ),
            Self::Disconnected { parts } => format!(
                "the cells fall into {parts} parts that share no row or column, so the data does not determine \
                 the cells between them"
            ),
            Self::MixedColumns { levels, units } => mixed_columns(levels, units),
            Self::RedundantCovariates { ref indices } => format!(
                "covariates that are collinear with the intercept, the effects or earlier ones get the coefficient 0, in \
                 each response for which that is so: {} (counting from 0)",
                short_list(indices)
            ),
            Self::OffCentre { mean, deviation } => format!(
                "y has mean {} and standard deviation {}, but there is no intercept",
                significant(mean, 3),
                significant(deviation, 3)
            ),
            Self::NothingExplained => "λ_max is 0, to within rounding error: either X explains nothing of y, or rounding hides it because \
                X, y or the offset is about 10¹⁴ times its spread within groups. B = 0 at every λ above that error"
                .into(),
            Self::NotConverged { lambda, reached, obstacle } => format!(
                "the solve at λ = {} did not converge, and stopped at a relative gap of {}: {obstacle}",
                significant(lambda, 7),
                significant(reached, 2)
            ),
            Self::KappaOutOfScale { lambda, kappa, clipped } => {
                let effect = if clipped == 0.0 {
                    "no residual, so this is the least-squares fit".to_string()
                } else {
                    format!("{:.0}% of the residuals", 100.0 * clipped)
                };
                format!("at λ = {}, κ = {} clips {effect}", significant(lambda, 4), significant(kappa, 6))
            }
            Self::InterceptNotFitted => "no best intercept, effects or covariates' coefficients were found for \
                this B, so its objective and gap are for those of B = 0"
                .into(),
            Self::ImpreciseCrossing => {
                "the margin near the crossing is below rounding error; this is the nearest λ that could be certified".into()
            }
            Self::ResidualNotReached { delta, residual } => format!(
                "no λ reaches a residual of {}: the least down to the end of the search is {}",
                significant(delta, 7),
                significant(residual, 7)
            ),
            Self::ProofOutOfBudget => format!("{PROOF} its budget ran out"),
            Self::ProofStopped { obstacle: None } => format!("{PROOF} the margin is too thin to go on"),
            Self::ProofStopped { obstacle: Some(obstacle) } => format!("{PROOF} the solves there do not converge: {obstacle}"),
            Self::MinimumAtLambdaMax => format!("{EDGE} λ_max: no fit predicts better than B = 0"),
            Self::MinimumAtLargestLambda => format!("{EDGE} its largest λ"),
            Self::MinimumAtSmallestLambda => format!("{EDGE} its smallest λ"),
            Self::MinimumAtMaxRank { rank } => {
                format!("{EDGE} the smallest λ that rank {rank} allows: a higher rank may predict better")
            }
            Self::UnreliableScores { count, of, ref first } => {
                format!("the scores at {count} of {of} values of λ are unreliable. First, {first}")
            }
            Self::RelaxedFitsPassedOver { count, of } => {
                format!("{count} of {of} relaxed fits did not converge, and were passed over")
            }
            Self::Outliers { count, worst, y } => format!(
                "outliers inflate the folds' standard error, and least squares fits them too: there are {count}, \
                 and the worst is y = {} in value {worst} (counting from 0)",
                significant(y, 4)
            ),
            Self::FoldsWithoutFiniteFit { ref folds } => format!(
                "a class or a count is so rare that some folds have no finite fit without it, so they train on y \
                 moved 1% of the way to its mean: {} (counting from 0)",
                short_list(folds)
            ),
            Self::CriteriaUnreliable => {
                "AIC or BIC is least where df is above half the samples, and they mean little there; cross-validate".into()
            }
            Self::ConstantColumns { ref indices } => format!(
                "columns with one value only, to within rounding, are filled with that value: {} (counting from 0)",
                short_list(indices)
            ),
            Self::NotStandardized => "classes and counts have no units, so the columns are not standardized".into(),
            Self::LowRankAddsNothing => "the low-rank part adds nothing: it predicts held-out cells no better than the \
                effects alone, so those fill the gaps"
                .into(),
            Self::ExtremeValues { ref indices } => format!(
                "a few extreme values rule these columns, so their gaps may be filled poorly: {} (counting from 0)",
                short_list(indices)
            ),
            Self::UnfilledColumns { ref indices } => format!(
                "columns that are empty, or whose text seldom recurs, are not filled: {} (counting from 0)",
                short_list(indices)
            ),
            Self::MixedResponses { ratio } => format!(
                "the responses differ in spread by a factor of {}, so the largest rule the fit and the rest are predicted \
                 poorly; rescale each response to the same standard deviation",
                significant(ratio, 2)
            ),
            Self::AllValuesEqual => "every observed value is the same, so all predictions are equal and recommendations \
                are arbitrary; for purchases or clicks, also list cells that were not chosen, with the value 0"
                .into(),
        };
        f.write_str(&text)
    }
}

/// The message of [`Warning::MixedColumns`].
fn mixed_columns(levels: Option<f64>, units: Option<f64>) -> String {
    let cure = match units {
        Some(_) => "scale each column to the same standard deviation, and fit column effects",
        None => "fit column effects",
    };
    let levels = levels.map(|ratio| format!("in level by {} times their spread", significant(ratio, 2)));
    let units = units.map(|ratio| format!("in spread by a factor of {}", significant(ratio, 2)));
    let differences: Vec<String> = levels.into_iter().chain(units).collect();
    format!(
        "the columns differ {}, so the largest rule the fit and the rest are filled poorly; {cure}",
        differences.join(" and ")
    )
}

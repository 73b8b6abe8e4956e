//! Choosing λ: the path, the λ for a rank with its proof, cross-validation and relaxing; and choosing κ and μ.

mod adaptive;
mod automatic;
mod classes;
mod crossing;
mod curve;
mod cv;
mod estimate;
mod folds;
mod kappa;
mod path;
mod plan;
mod proof;
mod relax;
mod residual;
mod ridge;
mod scores;
mod select;
mod selector;
mod splits;
mod thresholds;

pub use automatic::{Completed, ErrorModel, Recipe};
pub use cv::{CrossValidation, CvPoint};
pub use estimate::{Estimate, Tuning};
pub use folds::Folds;
pub use path::{Grid, Lambdas};
pub use plan::CvPlan;
pub use proof::Proof;
pub use relax::Relaxation;
pub use residual::ResidualSelection;
#[cfg(feature = "cli")]
pub(crate) use select::is_imprecise;
pub use select::{Boundary, Selection};
pub use thresholds::{Threshold, Thresholds};

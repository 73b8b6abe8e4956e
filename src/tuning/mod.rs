//! Choosing λ: the path, the λ for a rank with its proof, and cross-validation.

mod classes;
mod cv;
mod folds;
mod path;
mod proof;
mod residual;
mod select;

pub(crate) use cv::Inflation;
pub use cv::{CrossValidation, CvPoint};
pub use folds::Folds;
pub use path::Grid;
pub use proof::Proof;
pub use residual::ResidualSelection;
pub use select::{Boundary, Selection};
pub(crate) use select::{DEFAULT_FLOOR, is_imprecise};

//! Draws sweeps, the studies, and the results of tuning.

mod outliers;
mod sweep;
mod tightness;
mod tuning;

pub(crate) use outliers::outliers_figure;
pub(crate) use sweep::{cell_figure, comparison_figure};
pub(crate) use tightness::tightness_figure;
pub(crate) use tuning::{coefficient_figure, cv_figure, path_figure};

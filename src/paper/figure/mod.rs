//! Draws the paper's figures, the studies and the summaries of sweeps, with the toolkit in `rankpath_plot`.

mod experiment;
mod outliers;
mod sweep;
mod tightness;

pub(super) use experiment::{experiment_figure, shapes_figure};
pub(super) use outliers::outliers_figure;
pub(super) use sweep::{cell_figure, comparison_figure};
pub(super) use tightness::tightness_figure;

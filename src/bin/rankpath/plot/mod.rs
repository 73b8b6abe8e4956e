//! Draws sweeps, the study, and the results of tuning.

mod study;
mod sweep;
mod tuning;

pub(crate) use study::study_figure;
pub(crate) use sweep::{cell_figure, comparison_figure};
pub(crate) use tuning::{coefficient_figure, cv_figure, path_figure};

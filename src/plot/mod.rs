//! Draws records and results. plotters makes the SVG, and the PNG is that SVG rasterised.

mod axis;
mod canvas;
mod figure;
mod heatmap;
mod panel;
mod raster;
mod study;
mod sweep;
mod tuning;

pub(crate) use canvas::{IMAGE_EXTENSIONS, Image};
pub(crate) use figure::{experiment_figure, shapes_figure};
pub(crate) use study::study_figure;
pub(crate) use sweep::{cell_figure, comparison_figure};
pub(crate) use tuning::{coefficient_figure, cv_figure, path_figure};

use plotters::style::RGBColor;

// Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
const BLUE: RGBColor = RGBColor(0, 114, 178);
const SKY: RGBColor = RGBColor(86, 180, 233);
const ORANGE: RGBColor = RGBColor(230, 159, 0);
const VERMILION: RGBColor = RGBColor(213, 94, 0);
const GREEN: RGBColor = RGBColor(0, 158, 115);
const INK: RGBColor = RGBColor(20, 20, 20);
const GREY: RGBColor = RGBColor(130, 130, 130);

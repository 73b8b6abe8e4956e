//! Draws records and results. plotters makes the SVG, and the PNG is that SVG rasterised.

pub mod axis;
pub mod canvas;
mod figure;
pub mod grid;
pub mod heatmap;
pub mod panel;
mod raster;

pub use canvas::{IMAGE_EXTENSIONS, Image};
pub(crate) use figure::{experiment_figure, shapes_figure};

use plotters::style::RGBColor;

// Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
pub const BLUE: RGBColor = RGBColor(0, 114, 178);
pub const SKY: RGBColor = RGBColor(86, 180, 233);
pub const ORANGE: RGBColor = RGBColor(230, 159, 0);
pub const VERMILION: RGBColor = RGBColor(213, 94, 0);
pub const GREEN: RGBColor = RGBColor(0, 158, 115);
pub const INK: RGBColor = RGBColor(20, 20, 20);
pub const GREY: RGBColor = RGBColor(130, 130, 130);

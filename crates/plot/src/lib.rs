//! The drawing toolkit of rankpath. plotters makes the SVG, and the PNG is that SVG rasterised.
//!
//! It knows none of the mathematics. It is internal to rankpath, and may change in any release.
//!
//! | module | job |
//! |---|---|
//! | [`grid`] | rows of small panels with one legend |
//! | [`panel`] | one pair of axes, with its marks and its legend |
//! | [`heatmap`] | a matrix as coloured cells |
//! | [`axis`] | the range and the ticks of one axis |
//! | [`canvas`] | the drawing surface, its text, and saving it |
#![forbid(unsafe_code)]

pub mod axis;
pub mod canvas;
pub mod grid;
pub mod heatmap;
mod palette;
pub mod panel;
mod raster;

pub use canvas::{IMAGE_EXTENSIONS, Image};
pub use palette::{BLUE, Colour, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION};

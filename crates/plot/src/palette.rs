//! Okabe and Ito's palette, which readers with any common colour blindness can tell apart.

use plotters::style::RGBColor;

/// An opaque colour, as red, green and blue.
pub type Colour = RGBColor;

/// The palette's dark blue.
pub const BLUE: Colour = RGBColor(0, 114, 178);
/// The palette's light blue.
pub const SKY: Colour = RGBColor(86, 180, 233);
/// The palette's orange.
pub const ORANGE: Colour = RGBColor(230, 159, 0);
/// The palette's orange red.
pub const VERMILION: Colour = RGBColor(213, 94, 0);
/// The palette's bluish green.
pub const GREEN: Colour = RGBColor(0, 158, 115);
/// The palette's reddish purple.
pub const PURPLE: Colour = RGBColor(204, 121, 167);
/// The near black of text and axes.
pub const INK: Colour = RGBColor(20, 20, 20);
/// The grey of lines that are not data.
pub const GREY: Colour = RGBColor(130, 130, 130);

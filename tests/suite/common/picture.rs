//! What a drawn figure shows, by the colours in its parts.

use std::ops::Range;

use image::RgbImage;

use super::Folder;

pub const BLUE: [u8; 3] = [0, 114, 178];
pub const GREEN: [u8; 3] = [0, 158, 115];
pub const VERMILION: [u8; 3] = [213, 94, 0];
pub const INK: [u8; 3] = [20, 20, 20];
pub const WHOLE: Range<f64> = 0.0..1.0;

pub struct Picture(RgbImage);

impl Picture {
    pub fn read(folder: &Folder, name: &str) -> Self {
        Self(
            image::load_from_memory_with_format(&folder.bytes(name), image::ImageFormat::Png)
                .unwrap()
                .to_rgb8(),
        )
    }

    /// The width and the height.
    pub fn size(&self) -> (u32, u32) {
        self.0.dimensions()
    }

    /// The places of the pixels that pass a test, as shares of the width from the left and of the height from the top.
    pub fn places(&self, is_wanted: impl Fn([u8; 3]) -> bool) -> Vec<[f64; 2]> {
        let (width, height) = self.size();
        let wanted = self.0.enumerate_pixels().filter(|(_, _, pixel)| is_wanted(pixel.0));
        wanted.map(|(x, y, _)| [f64::from(x) / f64::from(width), f64::from(y) / f64::from(height)]).collect()
    }

    /// How many pixels have this colour, within these shares of the width and of the height.
    pub fn count(&self, colour: [u8; 3], across: Range<f64>, down: Range<f64>) -> usize {
        let places = self.places(|pixel| pixel == colour);
        places.iter().filter(|[x, y]| across.contains(x) && down.contains(y)).count()
    }
}

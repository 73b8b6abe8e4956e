//! A PNG or a GIF as pixels.

use std::io::{BufRead, Seek};

use image::{ImageError, ImageReader, ImageResult, Limits};
use rankpath_io::error::Cause;

const MAX_SIDE: u32 = 8192;

/// A source of bytes. As a trait object, it lets the decoders be compiled for one kind of reader.
pub(crate) trait Input: BufRead + Seek {}

impl<T: BufRead + Seek> Input for T {}

pub(super) struct Picture {
    pub width: usize,
    pub height: usize,
    /// Red, green, blue and alpha, row by row.
    pub pixels: Vec<[u16; 4]>,
}

impl Picture {
    /// Decodes a PNG or a GIF. Of an animation, it takes the first frame.
    pub fn decode(input: &mut dyn Input) -> Cause<Self> {
        let refusal = format!("is not a readable PNG or GIF of at most {MAX_SIDE} pixels a side");
        let unreadable = |error: ImageError| format!("{refusal}: {error}");
        let (width, height) = Self::size(input).map_err(unreadable)?;
        if width.max(height) > MAX_SIDE || width.min(height) == 0 {
            return Err(format!("{refusal}: it is {width} × {height}"));
        }
        Self::read(input).map_err(unreadable)
    }

    /// The width and the height of a picture, from its header alone.
    fn size(input: &mut dyn Input) -> ImageResult<(u32, u32)> {
        let size = ImageReader::new(&mut *input).with_guessed_format()?.into_dimensions()?;
        input.rewind()?;
        Ok(size)
    }

    fn read(input: &mut dyn Input) -> ImageResult<Self> {
        let mut limits = Limits::default();
        limits.max_image_width = Some(MAX_SIDE);
        limits.max_image_height = Some(MAX_SIDE);
        let mut reader = ImageReader::new(input).with_guessed_format()?;
        reader.limits(limits);
        let image = reader.decode()?.into_rgba16();
        let width = image.width() as usize;
        let height = image.height() as usize;
        Ok(Self { width, height, pixels: image.as_chunks().0.to_vec() })
    }

    /// Each pixel, after its column and its row.
    pub fn placed(&self) -> impl Iterator<Item = (usize, usize, &[u16; 4])> {
        self.pixels.iter().enumerate().map(|(k, pixel)| (k % self.width, k / self.width, pixel))
    }
}

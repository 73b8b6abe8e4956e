//! A PNG or a GIF as pixels.

use std::error::Error;
use std::io::{BufRead, Seek};

use crate::app_error::Cause;

const MAX_SIDE: usize = 8192;

pub(super) struct Picture {
    pub width: usize,
    pub height: usize,
    /// Red, green, blue and alpha, row by row.
    pub pixels: Vec<[u16; 4]>,
}

type Decoded = Result<Picture, Box<dyn Error>>;

impl Picture {
    /// Of an animation, the first frame.
    pub fn decode(mut input: impl BufRead + Seek) -> Cause<Self> {
        let is_gif = input.fill_buf().map_err(|error| error.to_string())?.starts_with(b"GIF8");
        let picture = if is_gif { gif(input) } else { png(input) };
        picture.map_err(|error| {
            format!("is not a readable PNG or GIF of at most {MAX_SIDE} pixels a side: {error}")
        })
    }

    fn blank(width: usize, height: usize) -> Decoded {
        if width.max(height) > MAX_SIDE || width * height == 0 {
            return Err(format!("it is {width} × {height}").into());
        }
        Ok(Self { width, height, pixels: vec![[0; 4]; width * height] })
    }

    /// Each with its column and its row.
    pub fn placed(&self) -> impl Iterator<Item = (usize, usize, &[u16; 4])> {
        self.pixels.iter().enumerate().map(|(k, pixel)| (k % self.width, k / self.width, pixel))
    }
}

fn widened(byte: u8) -> u16 {
    u16::from_be_bytes([byte; 2])
}

fn png(input: impl BufRead + Seek) -> Decoded {
    let mut decoder = png::Decoder::new(input);
    decoder.set_transformations(png::Transformations::EXPAND);
    let mut reader = decoder.read_info()?;
    let mut picture = Picture::blank(reader.info().width as usize, reader.info().height as usize)?;
    let mut bytes = vec![0; reader.output_buffer_size().ok_or("it is too large")?];
    let frame = reader.next_frame(&mut bytes)?;
    let (channels, size) = (frame.color_type.samples(), frame.bit_depth as usize / 8);
    for (pixel, own) in picture.pixels.iter_mut().zip(bytes.chunks(channels * size)) {
        let channel = |k: usize| u16::from_be_bytes([own[k * size], own[k * size + size - 1]]);
        let [red, green, blue] = if channels < 3 { [0; 3] } else { [0, 1, 2] }.map(channel);
        *pixel = [red, green, blue, if channels % 2 == 0 { channel(channels - 1) } else { u16::MAX }];
    }
    Ok(picture)
}

fn gif(input: impl BufRead) -> Decoded {
    let mut options = gif::DecodeOptions::new();
    options.set_color_output(gif::ColorOutput::RGBA);
    options.set_memory_limit(gif::MemoryLimit::Bytes((4 * MAX_SIDE as u64 * MAX_SIDE as u64).try_into()?));
    let mut reader = options.read_info(input)?;
    let mut picture = Picture::blank(reader.width().into(), reader.height().into())?;
    let frame = reader.read_next_frame()?.ok_or("it has no frame")?;
    for (k, pixel) in frame.buffer.as_chunks::<4>().0.iter().enumerate() {
        let (x, y) = (
            usize::from(frame.left) + k % usize::from(frame.width),
            usize::from(frame.top) + k / usize::from(frame.width),
        );
        if x < picture.width && y < picture.height {
            picture.pixels[y * picture.width + x] = pixel.map(widened);
        }
    }
    Ok(picture)
}

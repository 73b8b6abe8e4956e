//! A picture of a shape as a square matrix of zeros and ones.

use rankpath_io::error::Cause;

use super::pixels::{Input, Picture};
use crate::linalg::{self, Shape};

/// The true B of an experiment: 1 inside the shape, and 0 outside.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Mask {
    pub shape: Shape,
    /// The entries, row by row.
    pub values: Vec<f64>,
    pub rank: usize,
}

impl Mask {
    /// The side of the paper's masks.
    pub const PAPERS_SIZE: usize = 64;

    /// Reads a PNG or GIF. The shape is whatever differs from the colour of the border. The picture is averaged to half of
    /// `size` cells a side, and centred in the mask.
    pub fn decode(input: &mut dyn Input, size: usize) -> Cause<Self> {
        let picture = Picture::decode(input)?;
        let shape = Shape { rows: size, cols: size };
        let cells = size / 2;
        let margin = (size - cells) / 2;
        let mut values = vec![0.0; shape.len()];
        for (i, row) in coverage(&picture, cells).iter().enumerate() {
            for (j, &share) in row.iter().enumerate() {
                values[(i + margin) * size + j + margin] = f64::from(share >= 0.5 - 1e-9);
            }
        }
        match linalg::rank(shape, &values).map_err(|error| error.to_string())? {
            0 => Err(format!("shows no shape: at {cells} × {cells}, nothing differs from the background")),
            rank => Ok(Self { shape, values, rank }),
        }
    }

    /// A checksum, which tells this mask from another that a spec calls by the same name.
    pub fn crc32(&self) -> u32 {
        let mut crc = flate2::Crc::new();
        crc.update(&self.values.iter().map(|&value| value as u8).collect::<Vec<u8>>());
        crc.sum()
    }
}

/// The share of each of `count` × `count` cells that the shape covers. An oblong picture is centred in a square.
fn coverage(picture: &Picture, count: usize) -> Vec<Vec<f64>> {
    let background = background(picture);
    let contrast = |pixel: &[u16; 4]| {
        premultiplied(pixel)
            .iter()
            .zip(background)
            .fold(0.0_f64, |most, (channel, ground)| most.max((channel - ground).abs()))
    };
    let full = picture.pixels.iter().map(contrast).fold(f64::MIN_POSITIVE, f64::max);
    let side = picture.width.max(picture.height);
    let across = overlaps(picture.width, side, count);
    let down = overlaps(picture.height, side, count);
    let mut cells = vec![vec![0.0; count]; count];
    for (x, y, pixel) in picture.placed() {
        let share = contrast(pixel) / full;
        for &(i, height) in &down[y] {
            for &(j, width) in &across[x] {
                cells[i][j] += share * height * width;
            }
        }
    }
    cells
}

/// For each pixel along one axis: which of the `count` cells it touches, and the share of each that it fills.
fn overlaps(pixels: usize, side: usize, count: usize) -> Vec<Vec<(usize, f64)>> {
    let edge = |pixel: usize| (pixel as f64 + (side - pixels) as f64 / 2.0) * count as f64 / side as f64;
    let cells_of = |pixel: usize| {
        let start = edge(pixel);
        let end = edge(pixel + 1);
        let touched = start as usize..(end.ceil() as usize).min(count);
        touched.map(|cell| (cell, end.min(cell as f64 + 1.0) - start.max(cell as f64))).collect()
    };
    (0..pixels).map(cells_of).collect()
}

/// The median colour of the border.
fn background(picture: &Picture) -> [f64; 4] {
    let on_border =
        |x: usize, y: usize| x == 0 || y == 0 || x + 1 == picture.width || y + 1 == picture.height;
    let border: Vec<[f64; 4]> = picture
        .placed()
        .filter(|&(x, y, _)| on_border(x, y))
        .map(|(_, _, pixel)| premultiplied(pixel))
        .collect();
    std::array::from_fn(|channel| {
        let mut values: Vec<f64> = border.iter().map(|colour| colour[channel]).collect();
        values.sort_by(f64::total_cmp);
        values.get(values.len() / 2).copied().unwrap_or(0.0)
    })
}

/// A pixel's channels, weighted by its alpha. That makes all transparent pixels alike, whatever colour they hide.
fn premultiplied(&[red, green, blue, alpha]: &[u16; 4]) -> [f64; 4] {
    [red, green, blue, u16::MAX].map(|channel| f64::from(channel) * f64::from(alpha))
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use image::{DynamicImage, ImageBuffer, ImageFormat, Luma, LumaA, Pixel, Rgb, Rgba};

    use super::*;

    /// An L of rank 2 on a 96 × 64 picture, with every edge on the edge of a cell.
    fn letter<P: Pixel>(shape: P, ground: P) -> ImageBuffer<P, Vec<P::Subpixel>> {
        let inside = |x, y| (30..60).contains(&x) && (8..50).contains(&y) && (x < 39 || y >= 41);
        ImageBuffer::from_fn(96, 64, |x, y| if inside(x, y) { shape } else { ground })
    }

    fn decode(picture: impl Into<DynamicImage>, format: ImageFormat) -> Cause<Mask> {
        let mut bytes = Cursor::new(Vec::new());
        picture.into().write_to(&mut bytes, format).unwrap();
        Mask::decode(&mut Cursor::new(bytes.into_inner()), Mask::PAPERS_SIZE)
    }

    #[test]
    fn every_kind_of_picture_gives_the_same_mask() {
        let plain = decode(letter(Luma([255_u8]), Luma([0])), ImageFormat::Png).unwrap();
        assert_eq!(plain.rank, 2);
        assert_eq!(plain.values.iter().sum::<f64>(), 3.0 * 14.0 + 7.0 * 3.0);
        assert_eq!(plain.values.iter().position(|&value| value == 1.0), Some((16 + 8) * 64 + 16 + 10));
        let others = [
            decode(letter(Luma([0_u8]), Luma([255])), ImageFormat::Png),
            decode(letter(Luma([1_u16]), Luma([0])), ImageFormat::Png),
            decode(letter(LumaA([9_u16, 300]), LumaA([9, 0])), ImageFormat::Png),
            decode(letter(Rgb([200_u8, 0, 0]), Rgb([0, 60, 0])), ImageFormat::Png),
            decode(letter(Rgba([0_u8, 0, 0, 255]), Rgba([0, 0, 0, 0])), ImageFormat::Png),
            decode(letter(Rgba([9_u8, 9, 9, 255]), Rgba([255, 255, 255, 255])), ImageFormat::Gif),
        ];
        for other in others {
            assert_eq!(other.as_ref(), Ok(&plain));
        }
        assert!(decode(letter(Luma([7_u8]), Luma([7])), ImageFormat::Png).unwrap_err().contains("no shape"));
    }
}

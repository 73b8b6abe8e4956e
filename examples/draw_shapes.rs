//! Draws the two bundled shapes, and two more to vary them with: `cargo run --example draw_shapes [FOLDER]`.
//!
//! The two follow the outlines of device8-20 and device4-20 of MPEG-7 CE-Shape-1 (Latecki, Lakämper
//! and Eckhardt), which may not be redistributed. Coordinates count from 0 and are inclusive.

use std::path::PathBuf;

use image::{GrayImage, ImageResult, Luma};

const SIDE: u32 = 558;

/// A clean T has rank 2. The ragged left edge and the bevelled foot each tip cells that are about
/// half covered, and were drawn so that the mask has the rank of 4 that the paper states.
fn tee(row: i32, column: i32) -> bool {
    let left_edge = if (140..=175).contains(&row) { 59 } else { 62 };
    let bar = (108..=223).contains(&row) && (left_edge..=508).contains(&column);
    let bevel = (row - 488).max(0);
    let stem = (224..=496).contains(&row) && (225 + bevel..=347 - bevel).contains(&column);
    bar || stem
}

/// The apex is at row 108, column 268, and the base on row 452, columns 73 to 463. Rounding the
/// sides to the nearest pixel gives the paper's rank of 14; rounding them inward gives 15.
fn triangle(row: i32, column: i32) -> bool {
    let half_width = f64::from((row - 108) * (463 - 268)) / f64::from(452 - 108);
    (108..=452).contains(&row) && f64::from((column - 268).abs()) <= half_width.round()
}

/// The square is half as wide as the picture, and lies in its middle.
fn square(row: i32, column: i32) -> bool {
    (140..=418).contains(&row) && (140..=418).contains(&column)
}

/// Each bar of the cross is a quarter of the picture's side wide, and three quarters long.
fn cross(row: i32, column: i32) -> bool {
    let arm = |along: i32, across: i32| (70..=487).contains(&along) && (209..=348).contains(&across);
    arm(row, column) || arm(column, row)
}

fn main() -> ImageResult<()> {
    let folder = std::env::args_os().nth(1).map_or(PathBuf::from("shapes"), PathBuf::from);
    let names = ["device8-20.png", "device4-20.png", "square.png", "cross.png"];
    for (name, inside) in names.into_iter().zip([tee, triangle, square, cross]) {
        GrayImage::from_fn(SIDE, SIDE, |x, y| Luma([255 * u8::from(inside(y as i32, x as i32))]))
            .save(folder.join(name))?;
    }
    Ok(())
}

//! The signal shapes, and Figure 1, which shows them.

use std::fs::File;
use std::io::{BufReader, Cursor};
use std::path::Path;

use rankpath_io::error::Cause;
use serde::Serialize;

use super::bundled;
use crate::error::{InFile, Result};
use crate::linalg::Shape;
use crate::paper::picture::Mask;

const FORMAT: u32 = 1;

/// A bundled shape by its name, or else a picture at a path relative to `folder`, as a mask of this size.
pub(super) fn load(shape: &str, folder: &Path, size: usize) -> Cause<Mask> {
    if let Some(bytes) = bundled::find(&bundled::SHAPES, shape) {
        return Mask::decode(&mut Cursor::new(bytes), size)
            .map_err(|cause| format!("shape: {shape} {cause}"));
    }
    let path = folder.join(shape);
    let missing =
        |error| format!("cannot be read ({error}); the bundled shapes are device8-20 and device4-20");
    let mask =
        File::open(&path).map_err(missing).and_then(|file| Mask::decode(&mut BufReader::new(file), size));
    mask.map_err(|cause| format!("shape: {} {cause}", path.display()))
}

/// The paper's Figure 1: the two signal shapes, as masks of zeros and ones. It is a [`Report`](crate::paper::Report).
#[derive(Debug, Clone, Serialize)]
pub struct Shapes {
    format: u32,
    version: &'static str,
    pub(crate) shapes: Vec<ShapeRecord>,
}

#[derive(Debug, Clone, Serialize)]
pub(crate) struct ShapeRecord {
    pub name: &'static str,
    pub mask_rank: usize,
    /// The mask's rows, as text of 0 and 1.
    mask: Vec<String>,
    #[serde(skip)]
    pub shape: Shape,
    #[serde(skip)]
    pub values: Vec<f64>,
}

impl Shapes {
    /// The name of Figure 1's files and of its stored result.
    pub const NAME: &str = "fig1";

    /// Turns the bundled pictures into masks of the paper's size, and finds their ranks.
    pub fn compute() -> Result<Self> {
        let mut shapes = Vec::new();
        for (name, _) in bundled::SHAPES {
            let Mask { values, rank, shape } =
                load(name, Path::new(""), Mask::PAPERS_SIZE).in_file(Path::new(name))?;
            let mask = values.chunks(shape.cols).map(row_as_text).collect();
            shapes.push(ShapeRecord { name, mask_rank: rank, mask, shape, values });
        }
        Ok(Self { format: FORMAT, version: env!("CARGO_PKG_VERSION"), shapes })
    }
}

fn row_as_text(row: &[f64]) -> String {
    row.iter().map(f64::to_string).collect()
}

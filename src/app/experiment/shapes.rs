//! The signal shapes, and the record of Figure 1.

use std::fs::File;
use std::io::{BufReader, Cursor};
use std::path::Path;

use serde::Serialize;

use super::bundled;
use crate::app::error::{AppResult, Cause, InFile};
use crate::app::picture::Mask;
use crate::linalg::Shape;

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

#[derive(Serialize)]
pub(crate) struct ShapesRecord {
    format: u32,
    version: &'static str,
    pub shapes: Vec<ShapeRecord>,
}

#[derive(Serialize)]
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

impl ShapesRecord {
    pub fn compute() -> AppResult<Self> {
        let describe = |&(name, _): &(&'static str, _)| {
            let Mask { values, rank, shape } =
                load(name, Path::new(""), Mask::PAPERS_SIZE).in_file(Path::new(name))?;
            let mask =
                values.chunks(shape.cols).map(|row| row.iter().map(f64::to_string).collect()).collect();
            Ok(ShapeRecord { name, mask_rank: rank, mask, shape, values })
        };
        let shapes = bundled::SHAPES.iter().map(describe).collect::<AppResult<_>>()?;
        Ok(Self { format: FORMAT, version: env!("CARGO_PKG_VERSION"), shapes })
    }
}

//! The signal shapes, and the record of Figure 1.

use std::fs::File;
use std::io::{BufReader, Cursor};
use std::path::Path;

use serde::Serialize;

use super::bundled;
use crate::app::error::{AppResult, Cause, InFile};
use crate::app::picture::Mask;

const FORMAT: u32 = 1;

/// A bundled shape by its name, or else a picture at a path relative to `folder`.
pub(super) fn load(shape: &str, folder: &Path) -> Cause<Mask> {
    if let Some(bytes) = bundled::find(&bundled::SHAPES, shape) {
        return Mask::decode(&mut Cursor::new(bytes));
    }
    let path = folder.join(shape);
    let missing =
        |error| format!("cannot be read ({error}); the bundled shapes are device8-20 and device4-20");
    let mask = File::open(&path).map_err(missing).and_then(|file| Mask::decode(&mut BufReader::new(file)));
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
    pub values: Vec<f64>,
}

impl ShapesRecord {
    pub fn compute() -> AppResult<Self> {
        let describe = |&(name, _): &(&'static str, _)| {
            let Mask { values, rank } = load(name, Path::new("")).in_file(Path::new(name))?;
            let mask =
                values.chunks(Mask::SHAPE.cols).map(|row| row.iter().map(f64::to_string).collect()).collect();
            Ok(ShapeRecord { name, mask_rank: rank, mask, values })
        };
        let shapes = bundled::SHAPES.iter().map(describe).collect::<AppResult<_>>()?;
        Ok(Self { format: FORMAT, version: env!("CARGO_PKG_VERSION"), shapes })
    }
}

//! The bundled studies, which go beyond the paper's figures.

pub(crate) mod outliers;
mod shared;
pub(crate) mod tightness;

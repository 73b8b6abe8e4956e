//! A picture of a shape, as the matrix of zeros and ones that an experiment recovers.

mod mask;
mod pixels;

pub(crate) use mask::Mask;

//! Numeric arrays as files store them, read under a size limit.

#[cfg(feature = "tables")]
pub(super) mod mat;
pub(super) mod npy;
pub mod npz;
#[cfg(feature = "tables")]
pub(super) mod variables;
#[cfg(feature = "tables")]
pub(super) mod write;

use std::io::{ErrorKind, Read};

use crate::error::Cause;
use crate::memory;
use crate::text::significant;

/// An array of numbers, with any number of dimensions.
pub struct Array {
    pub shape: Vec<usize>,
    /// Whether the first index, not the last, changes fastest.
    pub column_major: bool,
    pub values: Vec<f64>,
}

/// What a variable holds.
pub enum Stored {
    Numbers(Array),
    /// The shape, and the texts in the order in which the file has them.
    Texts(Vec<usize>, Vec<String>),
}

impl Array {
    pub fn new(shape: &[usize], values: Vec<f64>) -> Self {
        Self { shape: shape.to_vec(), column_major: false, values }
    }

    pub fn vector(values: &[f64]) -> Self {
        Self::new(&[values.len()], values.to_vec())
    }

    pub fn scalar(value: f64) -> Self {
        Self::new(&[], vec![value])
    }

    /// Stacks row-major arrays along a new first axis. If they differ along their last axis, as factors do, they are padded with zeros.
    pub fn stacked(arrays: Vec<Self>) -> Self {
        let last_side = |array: &Self| array.shape.last().copied().unwrap_or(1);
        let widest = arrays.iter().max_by_key(|array| last_side(array));
        let width = widest.map_or(0, last_side);
        let shape = widest.map_or(Vec::new(), |array| array.shape.clone());
        let size: usize = shape.iter().product();
        let count = arrays.len();
        let mut values = vec![0.0; count * size];
        for (block, array) in values.chunks_mut(size.max(1)).zip(arrays) {
            for (padded, row) in block.chunks_mut(width).zip(array.values.chunks(last_side(&array).max(1))) {
                padded[..row.len()].copy_from_slice(row);
            }
        }
        Self::new(&[&[count], &shape[..]].concat(), values)
    }

    /// For each axis, the distance in `values` between neighbours along it.
    pub fn strides(&self) -> Vec<usize> {
        let faster_sizes =
            |axis: usize| if self.column_major { &self.shape[..axis] } else { &self.shape[axis + 1..] };
        (0..self.shape.len()).map(|axis| faster_sizes(axis).iter().product()).collect()
    }

    /// The subarray at `index` along the first axis, if there is one.
    pub fn part(&self, index: usize) -> Option<Self> {
        let (&count, shape) = self.shape.split_first().filter(|&(&count, _)| index < count)?;
        let size = self.values.len() / count;
        let entry =
            |k: usize| self.values[if self.column_major { k * count + index } else { index * size + k }];
        Some(Self {
            shape: shape.to_vec(),
            column_major: self.column_major,
            values: (0..size).map(entry).collect(),
        })
    }

    /// The values row by row. The array must have at most two dimensions.
    pub fn into_row_major(self) -> Vec<f64> {
        match self.shape[..] {
            [rows, cols] if self.column_major => {
                (0..rows * cols).map(|k| self.values[k % cols * rows + k / cols]).collect()
            }
            _ => self.values,
        }
    }

    /// The index and value of the first entry that `is_bad`.
    pub fn first_where(&self, is_bad: impl Fn(f64) -> bool) -> Option<(Vec<usize>, f64)> {
        let position = self.values.iter().position(|&value| is_bad(value))?;
        let index =
            self.strides().iter().zip(&self.shape).map(|(stride, size)| position / stride % size).collect();
        Some((index, self.values[position]))
    }
}

pub(crate) fn describe_shape(shape: &[usize]) -> String {
    if shape.is_empty() {
        return "a single number".into();
    }
    shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" × ")
}

/// The most that one array may take in memory, at 8 bytes a number.
#[derive(Debug, Clone, Copy)]
pub struct SizeLimit {
    pub gigabytes: f64,
}

impl SizeLimit {
    /// Refuses an array of this many numbers if it would pass the limit.
    pub fn check(self, numbers: f64) -> Cause<()> {
        let needed = numbers * 8e-9;
        if needed <= self.gigabytes {
            return Ok(());
        }
        let needed = significant(needed, 3);
        let limit = self.gigabytes;
        Err(format!("needs {needed} GB of memory, above the limit of {limit} GB; raise it with --max-gb"))
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Float,
    Signed,
    Unsigned,
}

#[derive(Clone, Copy)]
pub(crate) struct NumberType {
    pub kind: Kind,
    pub bytes: usize,
    pub big_endian: bool,
}

impl NumberType {
    /// Reads an array's values, refusing from `shape` alone if they are too many.
    pub fn read(self, input: &mut dyn Read, shape: &[usize], limit: SizeLimit) -> Cause<Vec<f64>> {
        const BLOCK: usize = 1 << 14;
        if self.kind == Kind::Float && self.bytes == 1 || ![1, 2, 4, 8].contains(&self.bytes) {
            return Err(format!("holds {}-bit numbers; convert it with .astype(float)", 8 * self.bytes));
        }
        let count: f64 = shape.iter().map(|&size| size as f64).product();
        let too_large = |cause: String| format!("is {} and {cause}", describe_shape(shape));
        limit.check(count).map_err(too_large)?;
        let count = count as usize;
        let mut values = Vec::new();
        memory::reserve(&mut values, count).map_err(too_large)?;
        let mut buffer = vec![0; BLOCK.min(count) * self.bytes];
        while values.len() < count {
            let block = &mut buffer[..BLOCK.min(count - values.len()) * self.bytes];
            input.read_exact(block).map_err(|error| match error.kind() {
                ErrorKind::UnexpectedEof => {
                    format!("is truncated: the file ends before all its {count} values")
                }
                _ => format!("is damaged: {error}"),
            })?;
            if self.big_endian {
                block.chunks_exact_mut(self.bytes).for_each(<[u8]>::reverse);
            }
            self.decode(block, &mut values);
        }
        Ok(values)
    }

    fn decode(self, little_endian: &[u8], values: &mut Vec<f64>) {
        macro_rules! extend {
            ($number:ty) => {
                values.extend(
                    little_endian.as_chunks().0.iter().map(|&bytes| <$number>::from_le_bytes(bytes) as f64),
                )
            };
        }
        match (self.kind, self.bytes) {
            (Kind::Float, 2) => {
                values.extend(
                    little_endian.as_chunks().0.iter().map(|&bytes| half::f16::from_le_bytes(bytes).to_f64()),
                );
            }
            (Kind::Float, 4) => extend!(f32),
            (Kind::Float, _) => extend!(f64),
            (Kind::Signed, 1) => extend!(i8),
            (Kind::Signed, 2) => extend!(i16),
            (Kind::Signed, 4) => extend!(i32),
            (Kind::Signed, _) => extend!(i64),
            (Kind::Unsigned, 1) => extend!(u8),
            (Kind::Unsigned, 2) => extend!(u16),
            (Kind::Unsigned, 4) => extend!(u32),
            (Kind::Unsigned, _) => extend!(u64),
        }
    }
}

/// The character that has this code, or U+FFFD if none has.
fn character(code: f64) -> char {
    char::from_u32(code as u32).unwrap_or(char::REPLACEMENT_CHARACTER)
}

/// Reads a compressed stream to its end, which is where its checksum is tested.
pub(crate) fn verify_checksum(input: &mut dyn Read) -> Cause<()> {
    std::io::copy(&mut input.take(1 << 16), &mut std::io::sink())
        .map(drop)
        .map_err(|error| format!("is damaged: {error}"))
}

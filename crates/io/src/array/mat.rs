//! MATLAB's MAT-file, versions 5 to 7.
//!
//! The matfile crate is not used: it loads every variable before any size can be checked, prints
//! to standard output, and does not list the variables that it skips.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};

use crate::error::Cause;
use flate2::read::ZlibDecoder;

use crate::array::{Array, Kind, NumberType, SizeLimit, Stored, character, verify_checksum};

/// A sparse matrix, stored column by column.
pub(crate) struct Sparse {
    pub shape: Vec<usize>,
    /// The row of each value.
    pub rows: Vec<f64>,
    /// Where each column starts among the values.
    pub starts: Vec<f64>,
    pub values: Vec<f64>,
}

pub(crate) const HEADER_BYTES: usize = 128;

// The types of elements.
const INT8: u32 = 1;
const INT32: u32 = 5;
const UINT32: u32 = 6;
const DOUBLE: u32 = 9;
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const UTF8: u32 = 16;

// An array's flags, whose lowest byte is its class.
const CLASS_MASK: u32 = 0xff;
const CELL_CLASS: u32 = 1;
const STRUCT_CLASS: u32 = 2;
const CHAR_CLASS: u32 = 4;
const SPARSE_CLASS: u32 = 5;
const DOUBLE_CLASS: u32 = 6;
/// The last of the numeric classes, of which `DOUBLE_CLASS` is the first.
const UINT64_CLASS: u32 = 15;
const OPAQUE_CLASS: u32 = 17;
const LOGICAL_FLAG: u32 = 0x200;
const COMPLEX_FLAG: u32 = 0x800;

pub(crate) struct MatFile {
    file: File,
    big_endian: bool,
    /// Each variable's name and where it starts.
    variables: Vec<(String, u64)>,
}

/// A variable whose values are next in `input`.
struct Variable<'a> {
    input: Elements<'a>,
    name: String,
    flags: u32,
    shape: Vec<usize>,
    end: u64,
}

impl MatFile {
    pub fn open(file: File, big_endian: bool) -> Cause<Self> {
        let length = file.metadata().map_err(|error| error.to_string())?.len();
        let mut mat = Self { file, big_endian, variables: Vec::new() };
        let mut start = HEADER_BYTES as u64;
        while start < length {
            let Variable { name, end, .. } = mat.variable_at(start)?;
            if end > length {
                return Err(format!(
                    "is truncated: variable {name} runs to byte {end}, but the file has {length}"
                ));
            }
            if !name.is_empty() {
                mat.variables.push((name, start));
            }
            start = end;
        }
        Ok(mat)
    }

    pub fn names(&self) -> Vec<String> {
        self.variables.iter().map(|(name, _)| name.clone()).collect()
    }

    fn variable(&self, name: &str) -> Cause<Variable<'_>> {
        let (_, start) = self.variables.iter().find(|(known, _)| known == name).ok_or("is missing")?;
        self.variable_at(*start)
    }

    /// Reads a sparse variable, or gives `None` if the variable is not sparse.
    pub fn read_sparse(&self, name: &str, limit: SizeLimit) -> Cause<Option<Sparse>> {
        let Variable { mut input, flags, shape, .. } = self.variable(name)?;
        if flags & CLASS_MASK != SPARSE_CLASS {
            return Ok(None);
        }
        if flags & COMPLEX_FLAG != 0 {
            return Err(format!("is complex; save real({name}) or abs({name}) in its place"));
        }
        let rows = input.vector(limit)?;
        let starts = input.vector(limit)?;
        let values = if flags & LOGICAL_FLAG == 0 {
            input.vector(limit)?
        } else {
            // MATLAB tags a logical matrix's bytes as doubles. All that it stores are true.
            io::copy(&mut input.reader, &mut io::sink()).map_err(damaged)?;
            vec![1.0; rows.len()]
        };
        verify_checksum(&mut input.reader)?;
        Ok(Some(Sparse { shape, rows, starts, values }))
    }

    pub fn read(&self, name: &str, limit: SizeLimit) -> Cause<Stored> {
        let Variable { mut input, flags, shape, .. } = self.variable(name)?;
        let stored = match flags & CLASS_MASK {
            DOUBLE_CLASS..=UINT64_CLASS => {
                if flags & COMPLEX_FLAG != 0 {
                    return Err(format!("is complex; save real({name}) or abs({name}) in its place"));
                }
                let values = input.numbers(&shape, limit)?;
                Stored::Numbers(Array { shape, column_major: true, values })
            }
            CHAR_CLASS => {
                Stored::Texts(shape[..shape.len().min(1)].to_vec(), input.text_rows(&shape, limit)?)
            }
            CELL_CLASS => match input.text_cells(&shape, limit)? {
                Some(texts) => Stored::Texts(shape, texts),
                None => return Err(format!("is a cell array; save cat(3, {name}{{:}}) in its place")),
            },
            STRUCT_CLASS => {
                return Err(format!(
                    "is a struct; save its fields as variables, with save('data.mat', '-struct', '{name}')"
                ));
            }
            SPARSE_CLASS => return Err(format!("is sparse; save full({name}) in its place")),
            _ => {
                return Err(format!(
                    "is an object, not an array; for labels, save cellstr({name}) in its place"
                ));
            }
        };
        verify_checksum(&mut input.reader)?;
        Ok(stored)
    }

    fn variable_at(&self, start: u64) -> Cause<Variable<'_>> {
        let read = || -> io::Result<Variable> {
            (&self.file).seek(SeekFrom::Start(start))?;
            let mut input = Elements {
                reader: Box::new(BufReader::new(&self.file)),
                big_endian: self.big_endian,
                padding: 0,
            };
            let (mut element, size) = input.tag()?;
            input.reader = Box::new(input.reader.take(size.into()));
            if element == COMPRESSED {
                input.reader = Box::new(ZlibDecoder::new(input.reader));
                element = input.tag()?.0;
            }
            if element != MATRIX {
                return Err(io::Error::other("no variable starts there"));
            }
            let (flags, shape, name) = input.description()?;
            Ok(Variable { input, name, flags, shape, end: start + 8 + u64::from(size) })
        };
        read().map_err(|error| format!("is truncated or damaged at byte {start}: {error}"))
    }
}

/// A stream of tagged elements.
struct Elements<'a> {
    reader: Box<dyn Read + 'a>,
    big_endian: bool,
    /// The number of bytes that pad the data of the last tag.
    padding: usize,
}

impl Elements<'_> {
    fn word_from(&self, bytes: [u8; 4]) -> u32 {
        if self.big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) }
    }

    fn word(&mut self) -> io::Result<u32> {
        let mut bytes = [0; 4];
        self.reader.read_exact(&mut bytes)?;
        Ok(self.word_from(bytes))
    }

    /// Reads the type of the next element and its size in bytes. Up to four bytes of data share a tag's eight.
    fn tag(&mut self) -> io::Result<(u32, u32)> {
        let first = self.word()?;
        let (element, size, unit) =
            if first >> 16 == 0 { (first, self.word()?, 8) } else { (first & 0xffff, first >> 16, 4) };
        self.padding = (unit - size as usize % unit) % unit;
        Ok((element, size))
    }

    fn short_element(&mut self) -> io::Result<Vec<u8>> {
        let size = self.tag()?.1 as usize;
        if size > 4096 {
            return Err(io::Error::other("a name or shape is impossibly long"));
        }
        let mut bytes = vec![0; size + self.padding];
        self.reader.read_exact(&mut bytes)?;
        bytes.truncate(size);
        Ok(bytes)
    }

    /// Reads the flags, shape and name at the start of an array.
    fn description(&mut self) -> io::Result<(u32, Vec<usize>, String)> {
        let flags = self.words()?.first().copied().unwrap_or(0);
        let shape = if flags & CLASS_MASK == OPAQUE_CLASS { Vec::new() } else { self.words()? };
        let name = String::from_utf8_lossy(&self.short_element()?).replace(char::is_control, "");
        Ok((flags, shape.into_iter().map(|size| size as usize).collect(), name))
    }

    /// The type of number that an element's tag stands for. Values may be stored in a narrower type than their array's class.
    fn number_type(&self, stored_as: u32) -> Cause<NumberType> {
        let (kind, bytes) = match stored_as {
            1 | 3 | 5 => (Kind::Signed, 1 << (stored_as / 2)),
            2 | 4 | 6 => (Kind::Unsigned, 1 << (stored_as / 2 - 1)),
            7 => (Kind::Float, 4),
            DOUBLE => (Kind::Float, 8),
            12 => (Kind::Signed, 8),
            13 => (Kind::Unsigned, 8),
            17 | 18 => (Kind::Unsigned, 2 << (stored_as - 17)),
            _ => return Err(format!("is damaged: its values have the unknown type {stored_as}")),
        };
        Ok(NumberType { kind, bytes, big_endian: self.big_endian })
    }

    fn numbers(&mut self, shape: &[usize], limit: SizeLimit) -> Cause<Vec<f64>> {
        let (stored_as, size) = self.tag().map_err(damaged)?;
        if stored_as != UTF8 {
            let number_type = self.number_type(stored_as)?;
            let mut element = self.reader.by_ref().take(size.into());
            return number_type.read(&mut element, shape, limit);
        }
        limit.check(size.into())?;
        let mut text = String::new();
        self.reader.by_ref().take(size.into()).read_to_string(&mut text).map_err(damaged)?;
        let codes: Vec<f64> = text.chars().map(|c| u32::from(c).into()).collect();
        let is_whole = codes.len() as f64 == shape.iter().map(|&size| size as f64).product::<f64>();
        if is_whole { Ok(codes) } else { Err("is damaged: its text does not fill its shape".into()) }
    }

    /// Reads all the numbers of the next element.
    fn vector(&mut self, limit: SizeLimit) -> Cause<Vec<f64>> {
        let (stored_as, size) = self.tag().map_err(damaged)?;
        let number_type = self.number_type(stored_as)?;
        let mut element = self.reader.by_ref().take(u64::from(size) + self.padding as u64);
        let values = number_type.read(&mut element, &[size as usize / number_type.bytes], limit)?;
        io::copy(&mut element, &mut io::sink()).map_err(damaged)?;
        Ok(values)
    }

    /// Reads the rows of a matrix of characters, without their padding.
    fn text_rows(&mut self, shape: &[usize], limit: SizeLimit) -> Cause<Vec<String>> {
        let codes = self.numbers(shape, limit)?;
        let rows = shape.first().map_or(0, |&rows| rows.min(codes.len()));
        let mut texts = Vec::with_capacity(rows);
        for row in 0..rows {
            let padded: String = codes[row..].iter().step_by(rows).map(|&code| character(code)).collect();
            texts.push(padded.trim_end().to_owned());
        }
        Ok(texts)
    }

    /// Reads the cells of a cell array, or gives `None` if one of them is not a text.
    fn text_cells(&mut self, shape: &[usize], limit: SizeLimit) -> Cause<Option<Vec<String>>> {
        let count: f64 = shape.iter().map(|&size| size as f64).product();
        limit.check(count)?;
        let mut texts = Vec::new();
        for _ in 0..count as usize {
            let size = self.tag().map_err(damaged)?.1;
            let reader = Box::new(self.reader.by_ref().take(size.into()));
            let mut cell = Elements { reader, big_endian: self.big_endian, padding: 0 };
            match cell.description() {
                Ok((flags, shape, _)) if flags & CLASS_MASK == CHAR_CLASS => {
                    texts.push(cell.text_rows(&shape, limit)?.concat())
                }
                _ => return Ok(None),
            }
            io::copy(&mut cell.reader, &mut io::sink()).map_err(damaged)?;
        }
        Ok(Some(texts))
    }

    fn words(&mut self) -> io::Result<Vec<u32>> {
        Ok(self.short_element()?.as_chunks().0.iter().map(|&bytes| self.word_from(bytes)).collect())
    }
}

fn damaged(error: io::Error) -> String {
    format!("is truncated or damaged: {error}")
}

/// Writes row-major arrays of at most two dimensions as a version 5 file.
pub(crate) fn write(out: &mut impl Write, variables: &[(&str, &Array)]) -> io::Result<()> {
    write!(out, "{:116}", "MATLAB 5.0 MAT-file, written by rankpath")?;
    out.write_all(b"\0\0\0\0\0\0\0\0\x00\x01IM")?;
    for (name, array) in variables {
        // MATLAB has no array of fewer than two dimensions.
        let mut sizes = array.shape.clone();
        sizes.resize(sizes.len().max(2), 1);
        let sizes: Vec<u8> = sizes.iter().flat_map(|&size| (size as u32).to_le_bytes()).collect();
        let mut body = Vec::new();
        write_element(&mut body, UINT32, [DOUBLE_CLASS, 0].map(u32::to_le_bytes).as_flattened())?;
        write_element(&mut body, INT32, &sizes)?;
        write_element(&mut body, INT8, name.as_bytes())?;
        write_element(&mut body, DOUBLE, &bytes_by_column(array))?;
        write_element(out, MATRIX, &body)?;
    }
    Ok(())
}

/// The bytes of an array's values, with the first index changing fastest.
fn bytes_by_column(array: &Array) -> Vec<u8> {
    let strides = array.strides();
    let mut bytes = Vec::with_capacity(8 * array.values.len());
    for k in 0..array.values.len() {
        let mut rest = k;
        let mut position: usize = 0;
        for (&size, &stride) in array.shape.iter().zip(&strides) {
            position += rest % size * stride;
            rest /= size;
        }
        bytes.extend_from_slice(&array.values[position].to_le_bytes());
    }
    bytes
}

fn write_element(out: &mut impl Write, element: u32, data: &[u8]) -> io::Result<()> {
    let size = u32::try_from(data.len()).map_err(|_| io::Error::other("too large for a MAT-file"))?;
    out.write_all([element, size].map(u32::to_le_bytes).as_flattened())?;
    out.write_all(data)?;
    out.write_all(&[0; 8][..data.len().next_multiple_of(8) - data.len()])
}

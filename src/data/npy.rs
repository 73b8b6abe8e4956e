//! NumPy's `.npy`.

use std::io::{self, Read, Write};

use npyz::{DType, Endianness, NpyHeader, TypeChar};

use super::array::{Array, Kind, NumberType, SizeLimit};
use crate::app_error::Cause;

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";
/// Far above a model's settings.
const MAX_TEXT_BYTES: usize = 1 << 16;

pub(super) enum Value<'a> {
    Numbers(&'a Array),
    Integer(i64),
    Text(&'a str),
}

pub(super) fn read(input: &mut dyn Read, limit: SizeLimit) -> Cause<Array> {
    let header = read_header(input)?;
    let DType::Plain(dtype) = header.dtype() else {
        return Err("is a structured array; save a plain numeric one".into());
    };
    let kind = match dtype.type_char() {
        TypeChar::Float => Kind::Float,
        TypeChar::Int => Kind::Signed,
        TypeChar::Uint | TypeChar::Bool => Kind::Unsigned,
        _ => return Err(format!("has dtype {dtype}, not real numbers; convert it with .astype(float)")),
    };
    let number = NumberType {
        kind,
        bytes: dtype.size_field() as usize,
        big_endian: dtype.endianness() == Endianness::Big,
    };
    let shape: Vec<usize> = header.shape().iter().map(|&size| size as usize).collect();
    let values = number.read(input, &shape, limit)?;
    Ok(Array { shape, column_major: header.order() == npyz::Order::Fortran, values })
}

/// Reads a NumPy string scalar.
pub(super) fn read_text(input: &mut dyn Read) -> Cause<String> {
    let file = npyz::NpyFile::with_header(read_header(input)?, input);
    if file.len() != 1 || file.dtype().num_bytes().is_none_or(|bytes| bytes > MAX_TEXT_BYTES) {
        return Err("is not a short text".into());
    }
    Ok(file.into_vec::<String>().map_err(|error| format!("is not text: {error}"))?.concat())
}

/// npyz trusts the header's length and multiplies its sizes unchecked, so both are tested first.
fn read_header(input: &mut dyn Read) -> Cause<NpyHeader> {
    let damaged = |error: io::Error| format!("has a truncated or damaged header: {error}");
    let mut bytes = vec![0; 12];
    input.read_exact(&mut bytes).map_err(damaged)?;
    let short = usize::from(u16::from_le_bytes([bytes[8], bytes[9]]));
    let is_long = bytes[6] > 1;
    if !bytes.starts_with(MAGIC) || short < 2 || (is_long && bytes[10..] != [0, 0]) {
        return Err("has a damaged header".into());
    }
    bytes.resize(short + if is_long { 12 } else { 10 }, 0);
    input.read_exact(&mut bytes[12..]).map_err(damaged)?;
    let text = String::from_utf8_lossy(&bytes[10..]);
    let shape = text.split("shape").nth(1).and_then(|rest| rest.split(')').next()).unwrap_or_default();
    let sizes = shape.split(|c: char| !c.is_ascii_digit()).filter_map(|size| size.parse::<f64>().ok());
    if sizes.map(|size| size.max(1.0)).product::<f64>() > 1e18 {
        return Err("has a header that declares more values than any limit (--max-gb) allows".into());
    }
    NpyHeader::from_reader(&bytes[..]).map_err(damaged)
}

pub(super) fn write(out: &mut impl Write, value: &Value) -> io::Result<()> {
    let (dtype, shape) = match value {
        Value::Numbers(array) => ("<f8".into(), &array.shape[..]),
        Value::Integer(_) => ("<i8".into(), &[][..]),
        Value::Text(text) => (format!("<U{}", text.chars().count()), &[][..]),
    };
    let shape: String = shape.iter().map(|size| format!("{size},")).collect();
    let header = format!("{{'descr': '{dtype}', 'fortran_order': False, 'shape': ({shape})}}");
    // The data starts at a multiple of 64 bytes.
    let length = (header.len() + 11).next_multiple_of(64) - 10;
    out.write_all(MAGIC)?;
    out.write_all(&[1, 0])?;
    out.write_all(&(length as u16).to_le_bytes())?;
    writeln!(out, "{header:0$}", length - 1)?;
    match value {
        Value::Numbers(array) => array.values.chunks(4096).try_for_each(|block| {
            out.write_all(&block.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<u8>>())
        }),
        Value::Integer(integer) => out.write_all(&integer.to_le_bytes()),
        Value::Text(text) => text.chars().try_for_each(|c| out.write_all(&u32::from(c).to_le_bytes())),
    }
}

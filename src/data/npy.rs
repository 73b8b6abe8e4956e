//! NumPy's `.npy`.

use std::io::{self, Read, Write};

use npyz::{DType, Endianness, NpyHeader, TypeChar};

use super::array::{Array, Kind, NumberType, SizeLimit, Stored};
use crate::app_error::Cause;

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

pub(super) enum Value<'a> {
    Numbers(&'a Array),
    /// Whole numbers, stored as such.
    Integers(&'a Array),
    /// The shape, and the texts in row-major order.
    Texts(&'a [usize], &'a [String]),
}

pub(super) fn read(input: &mut dyn Read, limit: SizeLimit) -> Cause<Stored> {
    let header = read_header(input)?;
    let DType::Plain(dtype) = header.dtype() else {
        return Err("is a structured array; save each field as an array of its own, or the table with \
                    pd.DataFrame(array).to_csv(\"data.csv\")"
            .into());
    };
    let shape: Vec<usize> = header.shape().iter().map(|&size| size as usize).collect();
    let big_endian = dtype.endianness() == Endianness::Big;
    let kind = match dtype.type_char() {
        TypeChar::Float => Kind::Float,
        TypeChar::Int => Kind::Signed,
        TypeChar::Uint | TypeChar::Bool => Kind::Unsigned,
        TypeChar::UnicodeStr | TypeChar::ByteStr => {
            let bytes = if dtype.type_char() == TypeChar::ByteStr { 1 } else { 4 };
            let unit = NumberType { kind: Kind::Unsigned, bytes, big_endian };
            let texts = read_texts(input, unit, &shape, dtype.size_field() as usize, limit)?;
            return Ok(Stored::Texts(shape, texts));
        }
        TypeChar::Object => {
            return Err("is an array of Python objects, which only pickle can read; save np.stack(array) \
                        in its place, or array.astype(str) for labels"
                .into());
        }
        TypeChar::Complex => {
            return Err(format!("has dtype {dtype}, not real numbers; save its .real, or np.abs of it"));
        }
        _ => return Err(format!("has dtype {dtype}, not real numbers; convert it with .astype(float)")),
    };
    let values =
        NumberType { kind, bytes: dtype.size_field() as usize, big_endian }.read(input, &shape, limit)?;
    Ok(Stored::Numbers(Array { shape, column_major: header.order() == npyz::Order::Fortran, values }))
}

/// Each text is `length` characters, padded with zeros.
fn read_texts(
    input: &mut dyn Read,
    unit: NumberType,
    shape: &[usize],
    length: usize,
    limit: SizeLimit,
) -> Cause<Vec<String>> {
    let codes = unit.read(input, &[shape, &[length]].concat(), limit)?;
    let character = |&code: &f64| char::from_u32(code as u32).unwrap_or(char::REPLACEMENT_CHARACTER);
    let text =
        |codes: &[f64]| codes.iter().map(character).collect::<String>().trim_end_matches('\0').to_owned();
    Ok(codes.chunks(length.max(1)).map(text).collect())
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
    // Python 2 writes sizes as 6L, and strings as u'<f8'.
    for at in 11..bytes.len() - 1 {
        let is_suffix = bytes[at] == b'L' && bytes[at - 1].is_ascii_digit();
        if is_suffix || bytes[at] == b'u' && bytes[at + 1] == b'\'' && b" {".contains(&bytes[at - 1]) {
            bytes[at] = b' ';
        }
    }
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
        Value::Integers(array) => ("<i8".into(), &array.shape[..]),
        Value::Texts(shape, texts) => (format!("<U{}", longest(texts)), *shape),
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
        Value::Integers(array) => {
            array.values.iter().try_for_each(|&value| out.write_all(&(value as i64).to_le_bytes()))
        }
        Value::Texts(_, texts) => {
            let length = longest(texts);
            let mut padded =
                texts.iter().flat_map(|text| text.chars().chain(std::iter::repeat('\0')).take(length));
            padded.try_for_each(|c| out.write_all(&u32::from(c).to_le_bytes()))
        }
    }
}

fn longest(texts: &[String]) -> usize {
    texts.iter().map(|text| text.chars().count()).max().unwrap_or(0)
}

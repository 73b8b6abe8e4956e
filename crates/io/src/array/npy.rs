//! NumPy's `.npy`.

use std::io::{self, Read, Write};

use crate::error::Cause;

use crate::array::{Array, Kind, NumberType, SizeLimit, Stored, character};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";

/// What is to be written as one array.
pub enum Value<'a> {
    Numbers(&'a Array),
    /// Whole numbers, which are stored as 64-bit integers.
    Integers(&'a Array),
    /// The shape, and the texts in row-major order.
    Texts(&'a [usize], &'a [String]),
}

pub(crate) fn read(input: &mut dyn Read, limit: SizeLimit) -> Cause<Stored> {
    let Header { dtype, column_major, shape } = read_header(input)?;
    // A byte order, a letter and a size, as in <f8.
    let big_endian = dtype.starts_with('>');
    let code = dtype.trim_start_matches(['<', '>', '|', '=']);
    let size = code.get(1..).and_then(|size| size.parse::<usize>().ok());
    let (kind, bytes) = match (code.chars().next(), size) {
        (Some('f'), Some(bytes)) => (Kind::Float, bytes),
        (Some('i'), Some(bytes)) => (Kind::Signed, bytes),
        (Some('u' | 'b'), Some(bytes)) => (Kind::Unsigned, bytes),
        (Some(letter @ ('U' | 'S' | 'a')), Some(length)) => {
            let unit =
                NumberType { kind: Kind::Unsigned, bytes: if letter == 'U' { 4 } else { 1 }, big_endian };
            let texts = read_texts(input, unit, &shape, length, limit)?;
            return Ok(Stored::Texts(shape, texts));
        }
        (Some('O'), _) => {
            return Err("is an array of Python objects, which only pickle can read; save np.stack(array) \
                        in its place, or array.astype(str) for labels"
                .into());
        }
        (Some('c'), _) => {
            return Err(format!("has dtype {dtype}, not real numbers; save its .real, or np.abs of it"));
        }
        _ => return Err(format!("has dtype {dtype}, not real numbers; convert it with .astype(float)")),
    };
    let values = NumberType { kind, bytes, big_endian }.read(input, &shape, limit)?;
    Ok(Stored::Numbers(Array { shape, column_major, values }))
}

/// Reads 64-bit integers as texts, with all their digits. Gives `None` for any other type.
pub(crate) fn read_digits(input: &mut dyn Read, limit: SizeLimit) -> Cause<Option<Stored>> {
    let Header { dtype, shape, .. } = read_header(input)?;
    let big_endian = dtype.starts_with('>');
    let is_signed = dtype.ends_with("i8");
    // An f64 holds each half of such an integer exactly.
    let half_type = NumberType { kind: Kind::Unsigned, bytes: 4, big_endian };
    let halves = half_type.read(input, &[&shape[..], &[2]].concat(), limit)?;
    if !is_signed && !dtype.ends_with("u8") {
        return Ok(None);
    }
    let digits = |pair: &[f64]| {
        let high = pair[usize::from(!big_endian)] as u64;
        let low = pair[usize::from(big_endian)] as u64;
        let bits = (high << 32) | low;
        if is_signed { bits.cast_signed().to_string() } else { bits.to_string() }
    };
    Ok(Some(Stored::Texts(shape, halves.chunks(2).map(digits).collect())))
}

/// Reads texts that are each padded with zeros to `length` characters.
fn read_texts(
    input: &mut dyn Read,
    unit: NumberType,
    shape: &[usize],
    length: usize,
    limit: SizeLimit,
) -> Cause<Vec<String>> {
    let codes = unit.read(input, &[shape, &[length]].concat(), limit)?;
    let unpadded = |codes: &[f64]| decode_text(codes, unit).trim_end_matches('\0').to_owned();
    Ok(codes.chunks(length.max(1)).map(unpadded).collect())
}

/// Decodes one text. Single bytes are UTF-8 if they can be, and otherwise Latin-1.
fn decode_text(codes: &[f64], unit: NumberType) -> String {
    if unit.bytes == 1
        && let Ok(text) = String::from_utf8(codes.iter().map(|&code| code as u8).collect())
    {
        return text;
    }
    codes.iter().map(|&code| character(code)).collect()
}

struct Header {
    dtype: String,
    column_major: bool,
    shape: Vec<usize>,
}

fn read_header(input: &mut dyn Read) -> Cause<Header> {
    let damaged = |error: io::Error| format!("has a truncated or damaged header: {error}");
    let mut bytes = vec![0; 12];
    input.read_exact(&mut bytes).map_err(damaged)?;
    let length = usize::from(u16::from_le_bytes([bytes[8], bytes[9]]));
    // From version 2 on, the header's length takes four bytes, not two.
    let has_wide_length = bytes[6] > 1;
    if !bytes.starts_with(MAGIC) || length < 2 || (has_wide_length && bytes[10..] != [0, 0]) {
        return Err("has a damaged header".into());
    }
    let text_start = if has_wide_length { 12 } else { 10 };
    bytes.resize(text_start + length, 0);
    input.read_exact(&mut bytes[12..]).map_err(damaged)?;
    let text = String::from_utf8_lossy(&bytes[10..]).replace('"', "'").replace(char::is_whitespace, "");
    if text.contains("'descr':[") {
        return Err("is a structured array; save each field as an array of its own, or the table with \
                    pd.DataFrame(array).to_csv(\"data.csv\")"
            .into());
    }
    let header = parse_header(&text).ok_or("has a damaged header")?;
    if header.shape.iter().map(|&size| size.max(1) as f64).product::<f64>() > 1e18 {
        return Err("has a header that declares more values than any limit (--max-gb) allows".into());
    }
    Ok(header)
}

/// Parses a Python dictionary without spaces. Python 2 writes sizes as 6L, and strings as u'<f8'.
fn parse_header(text: &str) -> Option<Header> {
    let after = |key: &str| Some(text.split_once(&format!("'{key}':"))?.1);
    let dtype = after("descr")?.trim_start_matches('u').strip_prefix('\'')?.split_once('\'')?.0;
    let column_major = match after("fortran_order")?.split([',', '}']).next()? {
        "True" => true,
        "False" => false,
        _ => return None,
    };
    let sizes = after("shape")?.strip_prefix('(')?.split_once(')')?.0.split_terminator(',');
    let size =
        |size: &str| Some(size.trim_end_matches('L').parse::<u128>().ok()?.try_into().unwrap_or(usize::MAX));
    let is_plain = dtype.chars().all(|c| c.is_ascii_graphic());
    is_plain.then_some(Header {
        dtype: dtype.into(),
        column_major,
        shape: sizes.map(size).collect::<Option<_>>()?,
    })
}

pub(crate) fn write(out: &mut impl Write, value: &Value) -> io::Result<()> {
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
        Value::Numbers(array) => {
            for block in array.values.chunks(4096) {
                let bytes: Vec<u8> = block.iter().flat_map(|value| value.to_le_bytes()).collect();
                out.write_all(&bytes)?;
            }
        }
        Value::Integers(array) => {
            for &value in &array.values {
                out.write_all(&(value as i64).to_le_bytes())?;
            }
        }
        Value::Texts(_, texts) => {
            let length = longest(texts);
            for text in *texts {
                for letter in text.chars().chain(std::iter::repeat('\0')).take(length) {
                    out.write_all(&u32::from(letter).to_le_bytes())?;
                }
            }
        }
    }
    Ok(())
}

/// The number of characters in the longest text.
fn longest(texts: &[String]) -> usize {
    texts.iter().map(|text| text.chars().count()).max().unwrap_or(0)
}

//! Decodes a text file and splits it into rows, as a stream.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read, Seek};

use csv::ByteRecord;
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::app_error::Cause;

pub(super) struct Row {
    pub line: u64,
    record: ByteRecord,
}

impl Row {
    /// The number of cells up to the last that holds anything.
    pub fn width(&self) -> usize {
        (0..self.record.len()).rfind(|&i| !self.cell(i).is_empty()).map_or(0, |last| last + 1)
    }

    /// Trimmed, and empty past the end. What is not UTF-8 is read as Windows-1252.
    pub fn cell(&self, index: usize) -> Cow<'_, str> {
        let bytes = self.record.get(index).unwrap_or_default();
        let padding = |c: char| c.is_whitespace() || matches!(c, '"' | '\u{feff}' | '\u{200b}' | '\u{1a}');
        match std::str::from_utf8(bytes) {
            Ok(text) => text.trim_matches(padding).into(),
            Err(_) => {
                WINDOWS_1252.decode_without_bom_handling(bytes).0.trim_matches(padding).to_owned().into()
            }
        }
    }

    pub fn cells(&self) -> impl Iterator<Item = Cow<'_, str>> {
        (0..self.width()).map(|i| self.cell(i))
    }
}

/// The rows that hold anything, from the start of the file.
pub(super) fn rows<'a>(
    mut file: &'a File,
    delimiter: u8,
    encoding: Option<&'static Encoding>,
) -> Cause<impl Iterator<Item = Cause<Row>> + 'a> {
    let unreadable = |error: io::Error| format!("cannot be read: {error}");
    let mut head = Vec::new();
    file.rewind()
        .and_then(|()| file.take(64).read_to_end(&mut head))
        .and_then(|_| file.rewind())
        .map_err(unreadable)?;
    // UTF-16 without a byte-order mark shows as a zero in every other byte.
    let zeros = |parity: usize| head.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let encoding = match (zeros(0), zeros(1)) {
        _ if encoding.is_some() => encoding,
        (even, odd) if 8 * (even + odd) <= head.len() => None,
        (even, odd) if odd > 4 * even => Some(UTF_16LE),
        (even, odd) if even > 4 * odd => Some(UTF_16BE),
        _ => return Err("is not a table, nor a .npy, .npz or .mat file".into()),
    };
    let decoded = DecodeReaderBytesBuilder::new()
        .encoding(encoding)
        .bom_override(true)
        .utf8_passthru(true)
        .strip_bom(true)
        .build(file);
    let text = UnixLines { input: decoded, after_return: false }.chain(&b"\n"[..]);
    let mut reader =
        csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text);
    let next = move || {
        let mut record = ByteRecord::new();
        match reader.read_byte_record(&mut record) {
            Ok(false) => None,
            Err(error) => Some(Err(format!("cannot be read: {error}"))),
            Ok(true) => {
                if delimiter == b' ' {
                    record = record.iter().filter(|cell| !cell.is_empty()).collect();
                }
                Some(Ok(Row { line: reader.position().line() - 1, record }))
            }
        }
    };
    Ok(std::iter::from_fn(next).filter(|row| !row.as_ref().is_ok_and(|row| row.width() == 0)))
}

/// Turns CRLF and CR into LF, so that lines are counted as an editor counts them.
struct UnixLines<R> {
    input: R,
    after_return: bool,
}

impl<R: Read> Read for UnixLines<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let (read, mut kept) = (self.input.read(buffer)?, 0);
            for i in 0..read {
                let byte = buffer[i];
                if !(byte == b'\n' && self.after_return) {
                    buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                    kept += 1;
                }
                self.after_return = byte == b'\r';
            }
            if kept > 0 || read == 0 {
                return Ok(kept);
            }
        }
    }
}

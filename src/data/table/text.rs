//! The lines of a text file, unpacked and decoded, as a stream.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

use crate::app_error::Cause;

/// No row of numbers that fits in memory is longer.
const MAX_LINE_BYTES: u64 = 1 << 30;

pub(in crate::data) struct TextFile {
    pub file: File,
    pub is_gzipped: bool,
    pub encoding: Option<&'static Encoding>,
}

#[derive(Clone)]
pub(in crate::data) struct Line {
    /// From 1, as an editor counts.
    pub number: u64,
    pub text: String,
}

fn unreadable(error: io::Error) -> String {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => "is truncated: its compressed data ends early".into(),
        _ => format!("cannot be read: {error}"),
    }
}

impl TextFile {
    fn bytes(&self) -> io::Result<Box<dyn Read + '_>> {
        (&self.file).rewind()?;
        Ok(if self.is_gzipped { Box::new(MultiGzDecoder::new(&self.file)) } else { Box::new(&self.file) })
    }

    /// UTF-16 without a byte-order mark shows as a zero in every other byte.
    fn unmarked_encoding(&self) -> Cause<Option<&'static Encoding>> {
        let mut head = Vec::new();
        self.bytes().and_then(|bytes| bytes.take(64).read_to_end(&mut head)).map_err(unreadable)?;
        let zeros = |parity: usize| head.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
        match (zeros(0), zeros(1)) {
            (even, odd) if 8 * (even + odd) <= head.len() => Ok(None),
            (even, odd) if odd > 4 * even => Ok(Some(UTF_16LE)),
            (even, odd) if even > 4 * odd => Ok(Some(UTF_16BE)),
            _ => Err("is not a table, nor a .npy, .npz or .mat file".into()),
        }
    }

    /// From the start of the file. A line that is not UTF-8 is read as Windows-1252.
    pub fn lines(&self) -> Cause<impl Iterator<Item = Cause<Line>> + '_> {
        let encoding = if self.encoding.is_some() { self.encoding } else { self.unmarked_encoding()? };
        let decoded = DecodeReaderBytesBuilder::new()
            .encoding(encoding)
            .bom_override(true)
            .utf8_passthru(true)
            .strip_bom(true)
            .build(self.bytes().map_err(unreadable)?);
        let mut input = BufReader::with_capacity(1 << 16, UnixLines { input: decoded, after_return: false });
        Ok((1..).map_while(move |number| {
            let mut bytes = Vec::new();
            match (&mut input).take(MAX_LINE_BYTES).read_until(b'\n', &mut bytes) {
                Ok(0) => return None,
                Ok(length) if length as u64 == MAX_LINE_BYTES => {
                    return Some(Err(format!("line {number} is too long")));
                }
                Ok(_) => bytes.pop_if(|last| *last == b'\n'),
                Err(error) => return Some(Err(unreadable(error))),
            };
            let text = String::from_utf8(bytes)
                .unwrap_or_else(|error| WINDOWS_1252.decode_without_bom_handling(error.as_bytes()).0.into());
            Some(Ok(Line { number, text }))
        }))
    }
}

/// Turns CRLF and CR into LF.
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

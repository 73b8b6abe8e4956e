//! The lines of a text file, unpacked and decoded, as a stream.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek};

use crate::error::Cause;
use crate::text::quoted;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

use crate::TableOptions;

/// No row of numbers that fits in memory is longer.
const MAX_LINE_BYTES: usize = 1 << 30;

pub(crate) struct TextFile {
    file: File,
    is_gzipped: bool,
    pub(in crate::table) encoding: &'static Encoding,
    /// The encoding of any line that should be UTF-8, and is not.
    pub(in crate::table) legacy: &'static Encoding,
    pub(in crate::table) has_byte_order_mark: bool,
}

#[derive(Clone, Default)]
pub(crate) struct Line {
    /// The number of the line, from 1, as an editor counts.
    pub number: u64,
    pub text: String,
    /// The line break, which is empty for a last line without one.
    pub ending: &'static str,
    /// Whether the line was in the legacy encoding.
    pub is_legacy: bool,
}

fn unreadable(error: io::Error) -> String {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => "is truncated: its compressed data ends early".into(),
        _ => format!("cannot be read: {error}"),
    }
}

/// UTF-16 without a byte-order mark shows as a zero in every other byte.
fn unmarked_encoding(head: &[u8]) -> Cause<&'static Encoding> {
    let zeros = |parity: usize| head.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let even = zeros(0);
    let odd = zeros(1);
    if 8 * (even + odd) <= head.len() {
        Ok(UTF_8)
    } else if odd > 4 * even {
        Ok(UTF_16LE)
    } else if even > 4 * odd {
        Ok(UTF_16BE)
    } else {
        Err("is not a table, nor a .npy, .npz, .mat or .xlsx file".into())
    }
}

impl TextFile {
    pub(super) fn new(file: File, is_gzipped: bool, options: &TableOptions) -> Cause<Self> {
        let in_training =
            options.training.as_ref().and_then(|stored| Encoding::for_label(stored.encoding.as_bytes()));
        let legacy = in_training
            .filter(|&encoding| encoding != UTF_8 && encoding.is_ascii_compatible())
            .unwrap_or(WINDOWS_1252);
        let mut text = Self { file, is_gzipped, encoding: UTF_8, legacy, has_byte_order_mark: false };
        let mut head = Vec::new();
        text.bytes().and_then(|bytes| bytes.take(64).read_to_end(&mut head)).map_err(unreadable)?;
        let marked = Encoding::for_bom(&head).map(|(encoding, _)| encoding);
        text.has_byte_order_mark = marked.is_some();
        text.encoding = match marked.or(options.encoding) {
            Some(encoding) => encoding,
            None => unmarked_encoding(&head)?,
        };
        Ok(text)
    }

    fn bytes(&self) -> io::Result<Box<dyn Read + '_>> {
        (&self.file).rewind()?;
        Ok(if self.is_gzipped { Box::new(MultiGzDecoder::new(&self.file)) } else { Box::new(&self.file) })
    }

    /// Reads the lines from the start of the file.
    pub fn lines(&self) -> Cause<impl Iterator<Item = Cause<Line>> + '_> {
        let decoded = DecodeReaderBytesBuilder::new()
            .encoding(Some(self.encoding).filter(|&encoding| encoding != UTF_8))
            .utf8_passthru(true)
            .strip_bom(true)
            .build(self.bytes().map_err(unreadable)?);
        let mut input = BufReader::with_capacity(1 << 16, decoded);
        Ok((1..).map_while(move |number| {
            let mut bytes = Vec::new();
            let ending = match read_line(&mut input, &mut bytes) {
                Ok("") if bytes.is_empty() => return None,
                Ok(_) if bytes.len() > MAX_LINE_BYTES => {
                    return Some(Err(format!("line {number} is too long")));
                }
                Ok(ending) => ending,
                Err(error) => return Some(Err(unreadable(error))),
            };
            let (text, is_legacy) = match String::from_utf8(bytes) {
                Ok(text) => (text, false),
                Err(error) => (self.legacy.decode_without_bom_handling(error.as_bytes()).0.into(), true),
            };
            Some(Ok(Line { number, text, ending, is_legacy }))
        }))
    }

    /// The bytes that this file would have for `text`.
    pub(in crate::table) fn encode<'a>(&self, text: &'a str, is_legacy: bool) -> Cause<Cow<'a, [u8]>> {
        let encoding = if is_legacy { self.legacy } else { self.encoding };
        if encoding == UTF_16LE || encoding == UTF_16BE {
            let bytes = if encoding == UTF_16LE { u16::to_le_bytes } else { u16::to_be_bytes };
            return Ok(text.encode_utf16().flat_map(bytes).collect());
        }
        match encoding.encode(text) {
            (bytes, _, false) => Ok(bytes),
            _ => Err(format!(
                "{} has no spelling in {}; save the data as UTF-8",
                quoted(text),
                encoding.name()
            )),
        }
    }
}

/// Moves a line into `bytes`, and returns its ending.
fn read_line(input: &mut dyn BufRead, bytes: &mut Vec<u8>) -> io::Result<&'static str> {
    loop {
        let buffer = input.fill_buf()?;
        let end = memchr::memchr2(b'\n', b'\r', buffer);
        let length = end.unwrap_or(buffer.len());
        let mark = end.map(|at| buffer[at]);
        bytes.extend_from_slice(&buffer[..length]);
        input.consume(length + usize::from(mark.is_some()));
        match mark {
            Some(b'\n') => return Ok("\n"),
            Some(_) if input.fill_buf()?.first() == Some(&b'\n') => {
                input.consume(1);
                return Ok("\r\n");
            }
            Some(_) => return Ok("\r"),
            None if length == 0 || bytes.len() > MAX_LINE_BYTES => return Ok(""),
            None => {}
        }
    }
}

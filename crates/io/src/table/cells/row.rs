//! Splits lines into cells, by RFC 4180.
//!
//! The csv crate is not used here: it does not tell which cells were quoted, which is how R marks
//! its names, and it lets a stray quote swallow the lines that follow.

use std::collections::VecDeque;
use std::ops::Range;

use crate::error::Cause;

use super::numbers::{is_missing, is_number};
use super::text::Line;
use crate::{Delimiter, Missing};

/// The most lines that one row may span.
const MAX_ROW_LINES: usize = 1000;

#[derive(Clone, Copy, PartialEq, Default)]
pub(in crate::table) enum Kind {
    Number,
    /// Empty, or a sign for a missing value.
    #[default]
    Gap,
    Word,
}

#[derive(Clone, Default)]
pub(in crate::table) struct Cell {
    /// Where it is in the line, with its quotes.
    pub place: Range<usize>,
    text: Range<usize>,
    /// Its text, if quotes had to be undoubled.
    unescaped: Option<Box<str>>,
    pub is_quoted: bool,
    pub kind: Kind,
    /// Its value, if it is spelled as Rust spells numbers.
    pub plain: Option<f64>,
}

#[derive(Clone, Default)]
pub(in crate::table) struct Row {
    /// As it was typed. A quoted cell may have joined several lines.
    pub line: Line,
    pub cells: Vec<Cell>,
    /// Its unquoted cells were stored as numbers, so they have no dialect.
    pub is_stored: bool,
}

fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
}

fn trimmed(line: &str, place: Range<usize>) -> Range<usize> {
    let rest = line[place.clone()].trim_start_matches(is_padding);
    let start = place.end - rest.len();
    start..start + rest.trim_end_matches(is_padding).len()
}

/// Where the quote that opens `text` closes; a doubled one does not.
fn closing_quote(text: &str) -> Option<usize> {
    let mut at = 1;
    loop {
        at += text[at..].find('"')?;
        if !text[at + 1..].starts_with('"') {
            return Some(at);
        }
        at += 2;
    }
}

impl Cell {
    fn new(line: &str, place: Range<usize>, is_quoted: bool) -> Self {
        // A quote that never closes is an ordinary character, except before a number.
        let text = match line[place.clone()].strip_prefix('"') {
            Some(_) if is_quoted => trimmed(line, place.start + 1..place.end - 1),
            Some(rest) if is_number(rest) => place.start + 1..place.end,
            _ => place.clone(),
        };
        let own = &line[text.clone()];
        let unescaped = (is_quoted && own.contains('"')).then(|| own.replace("\"\"", "\"").into());
        Self { place, text, unescaped, is_quoted, ..Self::default() }
    }

    fn classified(mut self, line: &str, missing: &Missing) -> Self {
        let text = &line[self.text.clone()];
        self.plain = text.parse().ok();
        self.kind = match self.plain {
            _ if missing.has(text) => Kind::Gap,
            Some(value) if value.is_nan() => Kind::Gap,
            Some(_) => Kind::Number,
            None if is_missing(text) => Kind::Gap,
            None if is_number(text) => Kind::Number,
            None => Kind::Word,
        };
        self
    }
}

impl Row {
    /// The row, and whether a quote was left open.
    fn split(line: Line, delimiter: Delimiter, missing: &Missing) -> (Self, bool) {
        let (text, mut cells, mut start, mut is_open) = (&line.text, Vec::new(), 0, false);
        loop {
            let rest = text[start..]
                .trim_start_matches(|c| is_padding(c) && (c != '\t' || delimiter != Delimiter::Tab));
            let first = text.len() - rest.len();
            let closing = rest.starts_with('"').then(|| closing_quote(rest));
            is_open |= closing == Some(None);
            let from = first + closing.flatten().unwrap_or(0);
            let end = delimiter.find(&text[from..]).map(|at| from + at);
            let place =
                first..first + text[first..end.unwrap_or(text.len())].trim_end_matches(is_padding).len();
            if !place.is_empty() || delimiter != Delimiter::Space {
                let is_quoted = closing.flatten().is_some() && place.end == from + 1;
                cells.push(Cell::new(text, place, is_quoted).classified(text, missing));
            }
            match end {
                Some(end) => start = end + delimiter.mark().len(),
                None => return (Self { line, cells, is_stored: false }, is_open),
            }
        }
    }

    /// From cells that need no splitting, each with whether it was stored as text.
    pub fn of_stored(
        number: u64,
        stored: impl Iterator<Item = (impl AsRef<str>, bool)>,
        missing: &Missing,
    ) -> Self {
        let (mut text, mut cells) = (String::new(), Vec::new());
        for (own, is_quoted) in stored {
            let start = text.len();
            text.push_str(own.as_ref());
            let place = trimmed(&text, start..text.len());
            cells.push(
                Cell { text: place.clone(), place, is_quoted, ..Cell::default() }.classified(&text, missing),
            );
        }
        Self { line: Line { number, text, ending: "\n", is_legacy: false }, cells, is_stored: true }
    }

    /// A row for each cell.
    pub fn transposed(self) -> impl Iterator<Item = Self> {
        (0..self.filled()).map(move |column| {
            let stored = [(self.text(column), self.is_quoted(column))].into_iter();
            Self {
                is_stored: self.is_stored,
                ..Self::of_stored(self.line.number, stored, &Missing::default())
            }
        })
    }

    /// The number of cells, empty ones included.
    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// The number of cells up to the last that holds anything.
    pub fn filled(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.text.is_empty()).map_or(0, |last| last + 1)
    }

    /// Trimmed, and empty past the end.
    pub fn text(&self, column: usize) -> &str {
        self.cells
            .get(column)
            .map_or("", |cell| cell.unescaped.as_deref().unwrap_or(&self.line.text[cell.text.clone()]))
    }

    pub fn texts(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.len()).map(|column| self.text(column))
    }

    pub fn is_quoted(&self, column: usize) -> bool {
        self.cells.get(column).is_some_and(|cell| cell.is_quoted)
    }

    pub fn kind(&self, column: usize) -> Kind {
        self.cells.get(column).map_or(Kind::Gap, |cell| cell.kind)
    }

    pub fn count(&self, kind: Kind) -> usize {
        self.cells.iter().filter(|cell| cell.kind == kind).count()
    }

    /// Whether the line starts as a comment does. A spreadsheet's errors, such as #N/A, do not count.
    pub fn is_marked(&self) -> bool {
        let first = self.text(0);
        let is_error =
            || is_missing(first) || first.ends_with(['!', '?']) && first.len() <= 7 && !first.contains(' ');
        first.starts_with(['#', '%']) && !self.is_quoted(0) && !is_error()
    }

    /// What follows the mark of a comment, split at `delimiter`.
    pub fn unmarked(&self, delimiter: Delimiter) -> Self {
        let text = self.line.text.trim_start_matches(is_padding).trim_start_matches(['#', '%']).into();
        Self::split(Line { text, ..self.line }, delimiter, &Missing::default()).0
    }

    /// Whether it starts as a source or a note below a table does.
    pub fn is_footnote(&self) -> bool {
        let first = self.text(0);
        let opening = first.split_once(':').map(|(opening, _)| opening.trim_end_matches('s').to_lowercase());
        opening.is_some_and(|own| own.ends_with("source") || own.ends_with("note"))
            || first.starts_with(['*', '©'])
    }

    /// A lone "" is how pandas writes a missing value in a single column.
    pub fn is_blank(&self) -> bool {
        self.filled() == 0 && !(self.len() == 1 && self.is_quoted(0))
    }
}

pub(super) fn split_lines<'a>(
    mut lines: Box<dyn Iterator<Item = Cause<Line>> + 'a>,
    delimiter: Delimiter,
    skip: u64,
    missing: &'a Missing,
) -> impl Iterator<Item = Cause<Row>> + 'a {
    let mut ahead = VecDeque::<Line>::new();
    let mut next = move || -> Cause<Option<Row>> {
        let Some(line) = ahead.pop_front().map(Ok).or_else(|| lines.next()).transpose()? else {
            return Ok(None);
        };
        let (alone, is_open) = Row::split(line, delimiter, missing);
        if !is_open || alone.is_marked() || alone.line.number <= skip {
            return Ok(Some(alone));
        }
        let (mut joined, mut are_rows) =
            (alone.line.clone(), alone.len() > 1 && alone.count(Kind::Number) > 0);
        for count in 1..=MAX_ROW_LINES {
            if ahead.len() < count {
                ahead.extend(lines.next().transpose()?);
            }
            let Some(line) = ahead.get(count - 1) else { break };
            joined.text.extend([joined.ending, &line.text]);
            (joined.ending, joined.is_legacy) = (line.ending, joined.is_legacy || line.is_legacy);
            // The quote is a stray one if each line that it would join is a whole row with numbers.
            let own = Row::split(line.clone(), delimiter, missing).0;
            are_rows &= own.len() == alone.len() && own.count(Kind::Number) > 0;
            let Some((row, false)) =
                line.text.contains('"').then(|| Row::split(joined.clone(), delimiter, missing))
            else {
                continue;
            };
            let is_well_quoted =
                |column: usize| row.is_quoted(column) || !row.text(column).contains(['\n', '\r']);
            if are_rows || !(0..row.len()).all(is_well_quoted) {
                break;
            }
            ahead.drain(..count);
            return Ok(Some(row));
        }
        Ok(Some(alone))
    };
    std::iter::from_fn(move || next().transpose())
}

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
    /// The cell is empty, or holds a sign for a missing value.
    #[default]
    Gap,
    Word,
}

#[derive(Clone, Default)]
pub(in crate::table) struct Cell {
    /// Where the cell is in the line, with its quotes.
    pub place: Range<usize>,
    /// Where the cell's text is in the line, without quotes or padding.
    text: Range<usize>,
    /// The cell's text, if quotes had to be undoubled.
    unescaped: Option<Box<str>>,
    pub is_quoted: bool,
    pub kind: Kind,
    /// The cell's value, if it is spelled as Rust spells numbers.
    pub plain: Option<f64>,
}

#[derive(Clone, Default)]
pub(in crate::table) struct Row {
    /// The row as it was typed. A quoted cell may have joined several lines.
    pub line: Line,
    pub cells: Vec<Cell>,
    /// Whether the unquoted cells were stored as numbers, and so have no dialect.
    pub is_stored: bool,
}

fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
}

/// Narrows a `place` in the line so that it has no padding at either end.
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
        let content = &line[text.clone()];
        let unescaped = (is_quoted && content.contains('"')).then(|| content.replace("\"\"", "\"").into());
        Self { place, text, unescaped, is_quoted, ..Self::default() }
    }

    fn classified(mut self, line: &str, missing: &Missing) -> Self {
        let text = &line[self.text.clone()];
        self.plain = text.parse().ok();
        self.kind = kind_of(text, self.plain, missing);
        self
    }
}

/// Classifies the text of a cell. `plain` is its value, if Rust could parse it.
fn kind_of(text: &str, plain: Option<f64>, missing: &Missing) -> Kind {
    if missing.has(text) {
        return Kind::Gap;
    }
    match plain {
        Some(value) if value.is_nan() => Kind::Gap,
        Some(_) => Kind::Number,
        None if is_missing(text) => Kind::Gap,
        None if is_number(text) => Kind::Number,
        None => Kind::Word,
    }
}

impl Row {
    /// Splits a line into cells. Returns the row, and whether a quote was left open.
    fn split(line: Line, delimiter: Delimiter, missing: &Missing) -> (Self, bool) {
        let text = &line.text;
        let is_leading_padding = |c: char| is_padding(c) && (c != '\t' || delimiter != Delimiter::Tab);
        let mut cells = Vec::new();
        let mut start = 0;
        let mut is_open = false;
        loop {
            let rest = text[start..].trim_start_matches(is_leading_padding);
            let first = text.len() - rest.len();
            let opens_quote = rest.starts_with('"');
            let closing = if opens_quote { closing_quote(rest) } else { None };
            is_open |= opens_quote && closing.is_none();
            // A delimiter between quotes does not end the cell.
            let search_from = first + closing.unwrap_or(0);
            let end = delimiter.find(&text[search_from..]).map(|at| search_from + at);
            let typed = text[first..end.unwrap_or(text.len())].trim_end_matches(is_padding);
            let place = first..first + typed.len();
            // A run of spaces is one delimiter.
            if !place.is_empty() || delimiter != Delimiter::Space {
                let is_quoted = closing.is_some() && place.end == search_from + 1;
                cells.push(Cell::new(text, place, is_quoted).classified(text, missing));
            }
            match end {
                Some(end) => start = end + delimiter.mark().len(),
                None => return (Self { line, cells, is_stored: false }, is_open),
            }
        }
    }

    /// Makes a row of cells that need no splitting. Each comes with whether it was stored as text.
    pub fn of_stored(
        number: u64,
        stored: impl Iterator<Item = (impl AsRef<str>, bool)>,
        missing: &Missing,
    ) -> Self {
        let mut text = String::new();
        let mut cells = Vec::new();
        for (content, is_quoted) in stored {
            let start = text.len();
            text.push_str(content.as_ref());
            let place = trimmed(&text, start..text.len());
            let cell = Cell { text: place.clone(), place, is_quoted, ..Cell::default() };
            cells.push(cell.classified(&text, missing));
        }
        Self { line: Line { number, text, ending: "\n", is_legacy: false }, cells, is_stored: true }
    }

    /// Makes a row of each cell, up to the last that holds anything.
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

    /// The trimmed text of a cell, which is empty past the end of the row.
    pub fn text(&self, column: usize) -> &str {
        let Some(cell) = self.cells.get(column) else { return "" };
        cell.unescaped.as_deref().unwrap_or(&self.line.text[cell.text.clone()])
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

    /// Whether the row starts as a source or a note below a table does.
    pub fn is_footnote(&self) -> bool {
        let first = self.text(0);
        let opening = first.split_once(':').map(|(opening, _)| opening.trim_end_matches('s').to_lowercase());
        opening.is_some_and(|words| words.ends_with("source") || words.ends_with("note"))
            || first.starts_with(['*', '©'])
    }

    /// Whether the row holds nothing. A lone "" is not blank: pandas writes that for a missing value in a single column.
    pub fn is_blank(&self) -> bool {
        self.filled() == 0 && !(self.len() == 1 && self.is_quoted(0))
    }
}

/// Splits lines into rows. A quoted cell may span several lines, unless it opens in the first `skip`.
pub(super) fn split_lines<'a>(
    lines: Box<dyn Iterator<Item = Cause<Line>> + 'a>,
    delimiter: Delimiter,
    skip: u64,
    missing: &'a Missing,
) -> impl Iterator<Item = Cause<Row>> + 'a {
    let mut splitter = Splitter { lines, ahead: VecDeque::new(), delimiter, skip, missing };
    std::iter::from_fn(move || splitter.next_row().transpose())
}

/// Turns lines into rows, and looks ahead where a quote is left open.
struct Splitter<'a> {
    lines: Box<dyn Iterator<Item = Cause<Line>> + 'a>,
    /// The lines that were read in search of a closing quote, and are not yet part of a row.
    ahead: VecDeque<Line>,
    delimiter: Delimiter,
    skip: u64,
    missing: &'a Missing,
}

impl Splitter<'_> {
    fn next_row(&mut self) -> Cause<Option<Row>> {
        let Some(line) = self.next_line()? else { return Ok(None) };
        let (alone, is_open) = Row::split(line, self.delimiter, self.missing);
        if !is_open || alone.is_marked() || alone.line.number <= self.skip {
            return Ok(Some(alone));
        }
        let joined = self.join_until_closed(&alone)?;
        Ok(Some(joined.unwrap_or(alone)))
    }

    fn next_line(&mut self) -> Cause<Option<Line>> {
        match self.ahead.pop_front() {
            Some(line) => Ok(Some(line)),
            None => self.lines.next().transpose(),
        }
    }

    /// Joins `first`, which has an open quote, to the lines up to the one that closes it. Returns `None` for a stray quote.
    fn join_until_closed(&mut self, first: &Row) -> Cause<Option<Row>> {
        let mut joined = first.line.clone();
        // The quote is a stray one if each line that it would join is a whole row with numbers.
        let mut are_whole_rows = first.len() > 1 && first.count(Kind::Number) > 0;
        for count in 1..=MAX_ROW_LINES {
            if self.ahead.len() < count {
                self.ahead.extend(self.lines.next().transpose()?);
            }
            let Some(line) = self.ahead.get(count - 1) else { break };
            joined.text.push_str(joined.ending);
            joined.text.push_str(&line.text);
            joined.ending = line.ending;
            joined.is_legacy |= line.is_legacy;

            let (alone, _) = Row::split(line.clone(), self.delimiter, self.missing);
            are_whole_rows &= alone.len() == first.len() && alone.count(Kind::Number) > 0;
            if !line.text.contains('"') {
                continue;
            }
            let (row, is_open) = Row::split(joined.clone(), self.delimiter, self.missing);
            if is_open {
                continue;
            }
            if are_whole_rows || has_unquoted_line_break(&row) {
                break;
            }
            self.ahead.drain(..count);
            return Ok(Some(row));
        }
        Ok(None)
    }
}

fn has_unquoted_line_break(row: &Row) -> bool {
    (0..row.len()).any(|column| !row.is_quoted(column) && row.text(column).contains(['\n', '\r']))
}

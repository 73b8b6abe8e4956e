//! Splits lines into cells.
//!
//! The csv crate is not used here: it does not tell which cells were quoted, which is how R marks
//! its names, and it lets a stray quote swallow the lines that follow.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::ops::Range;

use super::numbers::{is_missing, is_number};
use super::text::Line;
use crate::app_error::Cause;

/// The most lines that one row may span.
const MAX_ROW_LINES: usize = 50;
/// In the order in which they win a tie.
pub(super) const DELIMITERS: [char; 5] = ['\t', ';', ',', '|', ' '];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Number,
    /// Empty, or a sign for a missing value.
    Missing,
    Word,
}

#[derive(Clone)]
pub(super) struct Row {
    pub line: u64,
    text: String,
    /// Where each cell is in `text`, and whether it was quoted.
    cells: Vec<(Range<usize>, bool)>,
}

fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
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

impl Row {
    /// A quote that never closes is an ordinary character.
    pub fn new(line: u64, text: String, delimiter: char) -> Self {
        Self::split(line, text, delimiter).0
    }

    /// The row, and whether a quote was left open.
    fn split(line: u64, text: String, delimiter: char) -> (Self, bool) {
        let (mut cells, mut start, mut is_open) = (Vec::new(), 0, false);
        loop {
            let rest = text[start..].trim_start_matches(|c| is_padding(c) && (c != delimiter || c == ' '));
            let closed = rest.starts_with('"').then(|| closing_quote(rest));
            is_open |= closed == Some(None);
            let (quoted, first) = (closed.flatten(), text.len() - rest.len());
            let length = rest[quoted.unwrap_or(0)..].find(delimiter).map(|at| at + quoted.unwrap_or(0));
            let cell = rest[..length.unwrap_or(rest.len())].trim_end_matches(is_padding);
            let inner = cell.trim_start_matches(|c| is_padding(c) || c == '"');
            let from = first + cell.len() - inner.len();
            if !cell.is_empty() || delimiter != ' ' {
                cells.push((
                    from..from + inner.trim_end_matches(|c| is_padding(c) || c == '"').len(),
                    quoted.is_some(),
                ));
            }
            match length {
                Some(length) => start = first + length + delimiter.len_utf8(),
                None => return (Self { line, text, cells }, is_open),
            }
        }
    }

    /// The number of cells, empty ones included.
    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// The number of cells up to the last that holds anything.
    pub fn width(&self) -> usize {
        self.cells.iter().rposition(|(range, _)| !range.is_empty()).map_or(0, |last| last + 1)
    }

    /// Trimmed, and empty past the end.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", |(range, _)| &self.text[range.clone()])
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.len()).map(|column| self.cell(column))
    }

    /// The cell's own text, with a quote that was doubled single again.
    pub fn text_of(&self, column: usize) -> Cow<'_, str> {
        let (cell, end) = (self.cell(column), self.cells.get(column).map_or(0, |(range, _)| range.end));
        let start = end - cell.len();
        // Trimming has taken the quotes at the ends, of which all but one are the text's own.
        let before = self.text[..start].bytes().rev().take_while(|&byte| byte == b'"').count();
        let after = self.text[end..].bytes().take_while(|&byte| byte == b'"').count();
        match &self.text[start - before..end + after] {
            whole if !self.is_quoted(column) => whole.into(),
            _ if before + after <= 2 && !cell.contains('"') || cell.is_empty() => cell.into(),
            _ => self.text[start - before.saturating_sub(1)..end + after.saturating_sub(1)]
                .replace("\"\"", "\"")
                .into(),
        }
    }

    pub fn is_quoted(&self, column: usize) -> bool {
        self.cells.get(column).is_some_and(|&(_, is_quoted)| is_quoted)
    }

    pub fn kind(&self, column: usize) -> Kind {
        match self.cell(column) {
            cell if is_missing(cell) => Kind::Missing,
            cell if is_number(cell) => Kind::Number,
            _ => Kind::Word,
        }
    }

    pub fn count(&self, kind: Kind) -> usize {
        (0..self.width()).filter(|&column| self.kind(column) == kind).count()
    }

    /// Whether the line starts as a comment does. A spreadsheet's errors, such as #N/A, do not count.
    pub fn is_marked(&self) -> bool {
        let first = self.cell(0);
        let is_error =
            is_missing(first) || first.ends_with(['!', '?']) && first.len() <= 7 && !first.contains(' ');
        !self.is_quoted(0) && first.starts_with(['#', '%']) && !is_error
    }

    /// What follows the mark of a comment, split at `delimiter`.
    pub fn unmarked(&self, delimiter: char) -> Self {
        let text = self.text.trim_start_matches(is_padding).trim_start_matches(['#', '%']);
        Self::new(self.line, text.into(), delimiter)
    }

    /// A lone "" is how pandas writes a missing value in a single column.
    pub fn is_blank(&self) -> bool {
        self.width() == 0 && !(self.len() == 1 && self.is_quoted(0))
    }

    /// Whether a cell that spans lines holds what may be samples.
    fn hides_samples(&self, delimiter: char) -> bool {
        let mut spanning = self.cells().filter(|cell| cell.contains('\n') && cell.contains(delimiter));
        spanning.any(|cell| cell.split([delimiter, '\n']).any(|piece| is_number(piece.trim())))
    }
}

/// The rows that hold anything. A quoted cell may span lines, unless they could be samples.
pub(super) fn rows(
    lines: impl Iterator<Item = Cause<Line>>,
    delimiter: char,
) -> impl Iterator<Item = Cause<Row>> {
    all_rows(lines, delimiter).filter(|row| !row.as_ref().is_ok_and(Row::is_blank))
}

/// The same, with the blank ones.
pub(super) fn all_rows(
    mut lines: impl Iterator<Item = Cause<Line>>,
    delimiter: char,
) -> impl Iterator<Item = Cause<Row>> {
    let mut ahead = VecDeque::<Line>::new();
    let mut next = move || -> Cause<Option<Row>> {
        let Some(Line { number, text }) = ahead.pop_front().map(Ok).or_else(|| lines.next()).transpose()?
        else {
            return Ok(None);
        };
        let (alone, is_open) = Row::split(number, text, delimiter);
        if !is_open || alone.is_marked() {
            return Ok(Some(alone));
        }
        let mut text = alone.text.clone();
        for joined in 0..MAX_ROW_LINES {
            if joined == ahead.len() {
                ahead.extend(lines.next().transpose()?);
            }
            let Some(line) = ahead.get(joined) else { break };
            text = text + "\n" + &line.text;
            match line.text.contains('"').then(|| Row::split(number, text.clone(), delimiter)) {
                Some((row, false)) if row.hides_samples(delimiter) => break,
                Some((row, false)) => {
                    ahead.drain(..=joined);
                    return Ok(Some(row));
                }
                _ => {}
            }
        }
        Ok(Some(alone))
    };
    std::iter::from_fn(move || next().transpose())
}

/// The same, of lines in memory.
pub(super) fn split_all(lines: &[Line], delimiter: char) -> Vec<Row> {
    rows(lines.iter().cloned().map(Ok), delimiter).flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(text: &str, delimiter: char) -> Vec<(u64, Vec<String>)> {
        let lines: Vec<Line> =
            text.lines().zip(1..).map(|(text, number)| Line { number, text: text.into() }).collect();
        split_all(&lines, delimiter)
            .iter()
            .map(|row| (row.line, row.cells().map(String::from).collect()))
            .collect()
    }

    #[test]
    fn quotes_hold_delimiters_and_line_breaks_but_never_samples() {
        assert_eq!(split("\"a, b\", c ,,\"d\"\"e\"", ',')[0].1, ["a, b", "c", "", "d\"\"e"]);
        assert_eq!(split("  \"y\" \"\"   \"a b\" 1 ", ' ')[0].1, ["y", "", "a b", "1"]);
        assert_eq!(split("\t1\t\t2", '\t')[0].1, ["", "1", "", "2"]);
        let lines = |text: &str| split(text, ',').iter().map(|row| row.0).collect::<Vec<_>>();
        assert_eq!(lines("\"two\nlines\",y\n,\n1,2"), [1, 4]);
        assert_eq!(lines("\"ann,1\nbob,2\ncy\",3\n"), [1, 2, 3]);
        assert_eq!(lines("\"Title\n1,2"), [1, 2]);
    }
}

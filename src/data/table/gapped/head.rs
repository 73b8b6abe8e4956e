//! What the first lines of a table with gaps show: its delimiter, its width, and where it starts.

use std::cmp::Reverse;

use crate::app_error::Cause;
use crate::data::table::rows::{Kind, Row, all_rows};
use crate::data::table::survey::{lines, possible_delimiters};
use crate::data::table::text::{Line, TextFile};
use crate::data::{Decimal, TableOptions};

/// The lines that are looked at, and the most text that they may hold.
const LINES: usize = 256;
const BYTES: usize = 1 << 24;
/// The last few of them settle the delimiter and the width.
const TELLING_LINES: usize = 32;

pub(in crate::data) struct Head {
    text: TextFile,
    pub(super) options: TableOptions,
    pub(super) delimiter: char,
    /// Cells are separated by `::`, as in MovieLens. They are read as tabs.
    pub(super) has_double_colons: bool,
    pub(super) width: usize,
    /// From the header on, without comments. There is at least one.
    pub(super) rows: Vec<Row>,
    /// A comment just above them with a word for each column, as NumPy's savetxt writes its header.
    pub(super) commented_heading: Option<Row>,
}

/// How many of the lines have the commonest number of cells, and that number; the last line wins a tie.
fn commonest_width(rows: &[Row]) -> (usize, usize) {
    let votes = |row: &Row| (rows.iter().filter(|other| other.len() == row.len()).count(), row.len());
    rows.iter().map(votes).rev().max_by_key(|&(count, width)| (count, width > 1)).unwrap_or((0, 1))
}

impl Head {
    pub fn new(text: TextFile, options: &TableOptions) -> Cause<Self> {
        let (mut head, mut bytes, mut unmarked) = (Vec::new(), 0, Vec::new());
        for line in lines(&text, options)? {
            let line = line?;
            bytes += line.text.len() + 32;
            if !line.text.trim().is_empty()
                && (options.comments == Some(false) || !Row::new(0, line.text.clone(), ',').is_marked())
            {
                unmarked.push(head.len());
            }
            head.push(line);
            if unmarked.len() == LINES || bytes > BYTES && unmarked.len() >= 4 {
                break;
            }
        }
        let telling: Vec<&str> =
            unmarked.iter().rev().take(TELLING_LINES).map(|&at| &*head[at].text).collect();
        let has_double_colons = options.delimiter.is_none()
            && 2 * telling
                .iter()
                .filter(|line| {
                    line.matches("::").count() >= 2
                        || line.contains("::") && !line.contains([',', ';', '\t', ' '])
                })
                .count()
                > telling.len();
        let split = |delimiter: char| -> Vec<Row> {
            telling.iter().map(|line| Row::new(0, with_tabs(line, has_double_colons), delimiter)).collect()
        };
        // The one that splits most lines alike, and then shows the most numbers.
        let score = |&delimiter: &char| {
            let rows = split(delimiter);
            let (alike, width) = commonest_width(&rows);
            let is_decimal_mark = delimiter == ','
                && options.decimal == Some(Decimal::Comma)
                && !telling.iter().any(|line| line.contains('"'));
            let values: usize = rows.iter().map(|row| row.len() - row.count(Kind::Word)).sum();
            let is_plain = rows.iter().all(|row| row.count(Kind::Word) == 0);
            (
                is_decimal_mark,
                width == 1 || 2 * alike < rows.len(),
                !is_plain && delimiter == ' ',
                Reverse(values),
            )
        };
        let delimiter = if has_double_colons {
            '\t'
        } else {
            possible_delimiters(options).min_by_key(score).unwrap_or(',')
        };
        let width = commonest_width(&split(delimiter)).1;

        let (options, rows) = (options.clone(), Vec::new());
        let mut own =
            Self { text, options, delimiter, has_double_colons, width, rows, commented_heading: None };
        let head: Vec<Row> = own.rows_of(head.into_iter().map(Ok)).collect::<Cause<_>>()?;
        own.take_rows(head)?;
        Ok(own)
    }

    fn take_rows(&mut self, head: Vec<Row>) -> Cause<()> {
        for row in head
            .into_iter()
            .filter(|row| !row.is_blank() || row.len() == self.width && self.width > 1)
            .collect::<Vec<_>>()
        {
            if !self.is_comment(&row)? {
                self.rows.push(row);
            } else if self.rows.is_empty() {
                let is_names = |row: &Row| row.len() == self.width && row.count(Kind::Word) == self.width;
                self.commented_heading = [self.delimiter, ',', ' ']
                    .map(|delimiter| row.unmarked(delimiter))
                    .into_iter()
                    .find(is_names);
            }
        }
        // A spreadsheet pads a title, and the empty rows around it, to the width of the table.
        let is_lone =
            |row: &Row| row.is_blank() || row.width() == 1 && row.kind(0) == Kind::Word && self.width > 1;
        let is_short_heading =
            |row: &Row| row.len() + 1 == self.width && (0..row.len()).all(|column| row.is_quoted(column));
        let is_prose = |row: &Row| {
            row.len() != self.width
                && row.count(Kind::Word) > row.count(Kind::Number)
                && !is_short_heading(row)
        };
        let top = self.rows.iter().take_while(|row| is_lone(row) || is_prose(row)).count();
        let has_heading = self.rows.get(top).is_some_and(|row| {
            (1..row.len()).any(|column| row.kind(column) == Kind::Word) || row.cell(0).is_empty()
        });
        let titles = match self.rows[..top].last() {
            // R's header without quotes.
            Some(last) if last.len() + 1 == self.width && self.width > 2 && !has_heading => top - 1,
            _ if has_heading => top,
            _ => self.rows[..top].iter().rposition(|row| row.len() != self.width).map_or(0, |last| last + 1),
        };
        self.rows.drain(..titles);
        if self.rows.is_empty() { Err("has no rows of values".into()) } else { Ok(()) }
    }

    fn rows_of<I: Iterator<Item = Cause<Line>>>(
        &self,
        lines: I,
    ) -> impl Iterator<Item = Cause<Row>> + use<I> {
        let has_double_colons = self.has_double_colons;
        let convert = move |line: Line| {
            if has_double_colons { Line { text: with_tabs(&line.text, true), ..line } } else { line }
        };
        all_rows(lines.map(move |line| line.map(convert)), self.delimiter)
    }

    pub(super) fn all_rows(&self) -> Cause<impl Iterator<Item = Cause<Row>>> {
        Ok(self.rows_of(lines(&self.text, &self.options)?))
    }

    /// An error if the line could as well be values whose name starts with the mark.
    pub(super) fn is_comment(&self, row: &Row) -> Cause<bool> {
        let could_be_values =
            || row.len() == self.width && (1..row.len()).any(|column| row.kind(column) == Kind::Number);
        match self.options.comments {
            _ if !row.is_marked() => Ok(false),
            Some(stated) => Ok(stated),
            None if !could_be_values() => Ok(true),
            None => Err(format!(
                "line {} may be a comment or values; say which with --comments yes or --comments no",
                row.line
            )),
        }
    }
}

fn with_tabs(line: &str, has_double_colons: bool) -> String {
    if has_double_colons { line.replace("::", "\t") } else { line.into() }
}

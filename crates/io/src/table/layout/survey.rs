//! What the first rows of a table show: its delimiter, its width, and which columns hold numbers.

use std::borrow::Cow;
use std::cmp::Reverse;

use crate::error::Cause;

use super::Dialect;
use crate::names::all_differ;
use crate::table::cells::Source;
use crate::table::cells::row::{Cell, Kind, Row};
use crate::{Decimal, Delimiter, Missing, TableOptions};

/// The rows that are looked at, besides comments; and the text after which a few suffice.
const ROWS: usize = 256;
const BYTES: usize = 1 << 22;
const FEW_ROWS: usize = 16;

pub(super) struct Survey {
    pub dialect: Dialect,
    /// Without blank lines and comments.
    pub rows: Vec<Row>,
    pub marked: Vec<Row>,
    /// Whether a line that starts with # or % is a comment, if that is known.
    pub has_comments: Option<bool>,
    /// The table has no further rows.
    pub is_whole: bool,
    /// The cells of a typical row.
    pub width: usize,
    /// The columns that do not hold mostly words.
    pub numeric: Vec<usize>,
    /// The number of columns up to the last with a number.
    pub extent: usize,
    /// For a side file, its rows besides comments.
    pub total: usize,
}

/// Of the lines that `--skip` passes over, or else of the first.
pub(super) fn opening_checksum(source: &Source, skip: u64) -> Cause<u32> {
    let (mut checksum, missing, lines) = (flate2::Crc::new(), Missing::default(), skip.max(1));
    for row in source.rows(Delimiter::None, lines, &missing)?.take(lines as usize) {
        checksum.update(row?.line.text.as_bytes());
    }
    Ok(checksum.sum())
}

fn later_half<T>(items: &[T]) -> &[T] {
    &items[items.len() / 2..]
}

impl Survey {
    /// With the delimiter that splits the rows best.
    pub fn new(source: &Source, options: &TableOptions) -> Cause<Self> {
        let with =
            |&delimiter: &Delimiter| Self::with(source, Dialect::new(source, delimiter, options), options);
        let mut surveys: Vec<Self> =
            options.delimiters(matches!(source, Source::Text(_))).iter().map(with).collect::<Cause<_>>()?;
        surveys.sort_by_cached_key(|survey| survey.faults(options));
        if let [best, next, ..] = &surveys[..]
            && best.faults(options).0 == next.faults(options).0
            && best.may_hide(next)
        {
            let [a, b] = [best, next].map(|survey| survey.dialect.delimiter.name());
            return Err(format!("its lines split in two ways; give --delimiter {a} or --delimiter {b}"));
        }
        Ok(surveys.swap_remove(0))
    }

    /// Whether the `other` delimiter may be the true one: a list such as 3|17|40 in a row's last cell looks like a table
    /// too, and so does a line that is cut at a decimal comma.
    fn may_hide(&self, other: &Self) -> bool {
        let (Some(&row), Some(&split)) = (self.body().last(), other.body().last()) else { return false };
        let holds = |row: &Row, of: &Self| {
            (0..row.len()).any(|column| {
                row.kind(column) == Kind::Word && of.dialect.delimiter.find(row.text(column)).is_some()
            })
        };
        let is_weak = matches!(self.dialect.delimiter, Delimiter::Bar | Delimiter::Space);
        let is_as_good = split.count(Kind::Number) >= row.count(Kind::Number) && !holds(split, self);
        split.count(Kind::Number) > 0 && holds(row, other) && (is_weak || is_as_good)
    }

    /// In order of weight, and then the count of numbers. A tie goes to the first of `Delimiter::ALL`.
    fn faults(&self, options: &TableOptions) -> ([usize; 6], Reverse<usize>) {
        let (body, delimiter) = (self.body(), self.dialect.delimiter);
        let is_decimal_mark = delimiter == Delimiter::Comma
            && options.decimal == Some(Decimal::Comma)
            && !body.iter().any(|row| row.line.text.contains('"'));
        let with_digits =
            later_half(&self.rows).iter().filter(|row| row.line.text.contains(char::is_numeric));
        let uneven = with_digits.clone().filter(|row| row.len() != self.width).count();
        let numbers = body.iter().map(|row| row.count(Kind::Number)).max().unwrap_or(0);
        let splits_nothing = self.width < 2
            || 2 * uneven > with_digits.count()
            || delimiter == Delimiter::Space
                && (numbers == 0 || body.iter().any(|row| row.texts().any(|text| text.contains('\t'))));
        let has_words = body.iter().any(|row| row.count(Kind::Word) > 0);
        let is_names =
            |row: &Row| !row.texts().any(|text| text.trim_start_matches('-').starts_with(char::is_numeric));
        let is_headed = self
            .rows
            .iter()
            .find(|row| row.len() + usize::from(row.is_quoted(0)) >= self.width)
            .is_some_and(is_names);
        (
            [
                is_decimal_mark.into(),
                splits_nothing.into(),
                (numbers == 0).into(),
                has_words.into(),
                uneven,
                (!is_headed).into(),
            ],
            Reverse(numbers),
        )
    }

    pub fn with(source: &Source, dialect: Dialect, options: &TableOptions) -> Cause<Self> {
        let (mut rows, mut marked, mut bytes, mut is_whole) = (Vec::new(), Vec::new(), 0, true);
        for row in dialect.rows(source)? {
            let row = row?;
            if rows.len() >= ROWS + options.header.unwrap_or(0)
                || bytes > BYTES && rows.len() + marked.len() >= FEW_ROWS
            {
                is_whole = false;
                break;
            }
            if row.line.number > dialect.skip && !row.is_blank() {
                bytes += row.line.text.len() + 32;
                if row.is_marked() { &mut marked } else { &mut rows }.push(row);
            }
        }
        // If only marked lines have numbers, the mark is part of their names.
        let has_values = |row: &Row| (1..row.len()).any(|column| row.kind(column) == Kind::Number);
        let are_names = marked.last().is_some_and(has_values)
            && marked.len() >= rows.len()
            && !later_half(&rows).iter().any(|row| row.line.number > marked[0].line.number);
        let has_comments = options.comments.or(are_names.then_some(false));
        if has_comments == Some(false) {
            rows.append(&mut marked);
            rows.sort_by_key(|row| row.line.number);
        }
        let mut survey = Self {
            dialect,
            rows,
            marked,
            has_comments,
            is_whole,
            width: 1,
            numeric: Vec::new(),
            extent: 0,
            total: 0,
        };
        survey.measure();
        Ok(survey)
    }

    /// The later rows with numbers, since the first may be a header, and the last a remark.
    fn telling(&self) -> Vec<&Row> {
        let with_numbers: Vec<&Row> = self.rows.iter().filter(|row| row.count(Kind::Number) > 0).collect();
        if with_numbers.is_empty() {
            later_half(&self.rows).iter().collect()
        } else {
            later_half(&with_numbers).to_vec()
        }
    }

    /// Those of them that are as wide as the table.
    pub fn body(&self) -> Vec<&Row> {
        self.telling().into_iter().filter(|row| row.len() == self.width).collect()
    }

    fn measure(&mut self) {
        let telling = self.telling();
        let votes = |row: &&&Row| {
            (
                telling.iter().filter(|own| own.len() == row.len()).count(),
                self.rows.iter().filter(|own| own.len() == row.len()).count(),
            )
        };
        self.width = telling.iter().max_by_key(votes).map_or(1, |row| row.len());
        let body = self.body();
        let among = |column: usize, kind: Kind| body.iter().filter(|row| row.kind(column) == kind).count();
        let numeric = (0..self.width)
            .filter(|&column| among(column, Kind::Number) >= among(column, Kind::Word))
            .collect();
        self.extent =
            (0..self.width).rposition(|column| among(column, Kind::Number) > 0).map_or(0, |last| last + 1);
        self.numeric = numeric;
    }

    /// How many of the columns of numbers have this kind of cell in `row`.
    pub fn count(&self, row: &Row, kind: Kind) -> usize {
        self.numeric.iter().filter(|&&column| row.kind(column) == kind).count()
    }

    pub fn is_numeric(&self, column: usize) -> bool {
        self.numeric.binary_search(&column).is_ok()
    }

    /// Whether `row` has numbers, and no words, where the table has numbers.
    pub fn could_be_values(&self, row: &Row) -> bool {
        let has_numbers = self.count(row, Kind::Number) > 0 || self.extent == 0 && row.len() == self.width;
        row.len() >= self.extent && self.count(row, Kind::Word) == 0 && has_numbers
    }

    /// The row as a header. R's write.table gives its row names no heading, so that one gains a corner.
    pub fn aligned<'a>(&self, row: &'a Row) -> Cow<'a, Row> {
        if row.len() + 1 != self.width {
            return Cow::Borrowed(row);
        }
        let body = self.body();
        let is_name =
            |own: &&Row| own.is_quoted(0) || own.kind(0) == Kind::Word || own.text(0).parse::<u64>().is_ok();
        let has_names = body.iter().all(is_name) && all_differ(body.iter().map(|own| own.text(0)));
        if !has_names || body.iter().all(|own| own.filled() < self.width) && !row.is_quoted(0) {
            return Cow::Borrowed(row);
        }
        let mut row = row.clone();
        row.cells.insert(0, Cell::default());
        Cow::Owned(row)
    }

    /// An error if the line could as well be values whose name starts with the mark.
    pub fn is_comment(&self, row: &Row) -> Cause<bool> {
        match self.has_comments {
            _ if !row.is_marked() => Ok(false),
            Some(known) => Ok(known),
            None if self.extent == 0 || !self.could_be_values(row) => Ok(true),
            None => Err(format!(
                "line {} may be a comment or values; say which with --comments yes or --comments no",
                row.line.number
            )),
        }
    }
}

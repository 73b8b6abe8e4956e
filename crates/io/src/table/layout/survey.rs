//! What the first rows of a table show: its delimiter, its width, and which columns hold numbers.

use std::borrow::Cow;
use std::cmp::Reverse;

use crate::error::Cause;

use super::Dialect;
use crate::names::all_differ;
use crate::table::cells::Source;
use crate::table::cells::row::{Cell, Kind, Row};
use crate::{Decimal, Delimiter, Missing, TableOptions};

/// The most rows that are looked at, besides comments.
const ROWS: usize = 256;
/// After so much text, `FEW_ROWS` rows suffice.
const BYTES: usize = 1 << 22;
const FEW_ROWS: usize = 16;

/// The first rows of a table, split in one dialect.
pub(super) struct Survey {
    pub dialect: Dialect,
    /// The rows that were looked at, without blank lines and comments.
    pub rows: Vec<Row>,
    /// The lines that start with # or %, unless they are known to be no comments.
    pub marked: Vec<Row>,
    /// Whether a line that starts with # or % is a comment, if that is known.
    pub has_comments: Option<bool>,
    /// The table has no further rows.
    pub is_whole: bool,
    /// The number of cells in a typical row.
    pub width: usize,
    /// The columns that do not hold mostly words.
    pub numeric: Vec<usize>,
    /// The number of columns up to the last with a number.
    pub extent: usize,
    /// The number of rows in the whole of a side file, besides comments.
    pub total: usize,
}

/// What speaks against a delimiter. Faults compare field by field, so the weightiest comes first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Faults {
    is_decimal_mark: bool,
    splits_nothing: bool,
    lacks_numbers: bool,
    has_words: bool,
    /// The number of later rows that have digits, and are not as wide as the table.
    uneven_rows: usize,
    lacks_header: bool,
}

/// A checksum of the lines that `--skip` passes over, or else of the first line.
pub(super) fn opening_checksum(source: &Source, skip: u64) -> Cause<u32> {
    let mut checksum = flate2::Crc::new();
    let missing = Missing::default();
    let lines = skip.max(1);
    for row in source.rows(Delimiter::None, lines, &missing)?.take(lines as usize) {
        checksum.update(row?.line.text.as_bytes());
    }
    Ok(checksum.sum())
}

fn later_half<T>(items: &[T]) -> &[T] {
    &items[items.len() / 2..]
}

/// Whether the mark of a comment is part of the rows' names, as it is if only marked lines have numbers.
fn marks_start_names(unmarked: &[Row], marked: &[Row]) -> bool {
    let has_values = |row: &Row| (1..row.len()).any(|column| row.kind(column) == Kind::Number);
    marked.last().is_some_and(has_values)
        && marked.len() >= unmarked.len()
        && !later_half(unmarked).iter().any(|row| row.line.number > marked[0].line.number)
}

fn has_word_with(row: &Row, delimiter: Delimiter) -> bool {
    (0..row.len()).any(|column| row.kind(column) == Kind::Word && delimiter.find(row.text(column)).is_some())
}

fn count_of_width<'a>(rows: impl Iterator<Item = &'a Row>, width: usize) -> usize {
    rows.filter(|row| row.len() == width).count()
}

impl Survey {
    /// Surveys a table with the delimiter that splits its rows best.
    pub fn new(source: &Source, options: &TableOptions) -> Cause<Self> {
        let mut surveys: Vec<Self> = Vec::new();
        for delimiter in options.delimiters(matches!(source, Source::Text(_))) {
            surveys.push(Self::with(source, Dialect::new(source, delimiter, options), options)?);
        }
        // The sort is stable, so a tie goes to the first of `Delimiter::ALL`.
        surveys.sort_by_cached_key(|survey| (survey.faults(options), Reverse(survey.most_numbers())));
        if let [best, next, ..] = &surveys[..]
            && best.faults(options) == next.faults(options)
            && best.may_hide(next)
        {
            let first = best.dialect.delimiter.name();
            let second = next.dialect.delimiter.name();
            return Err(format!(
                "its lines split in two ways; give --delimiter {first} or --delimiter {second}"
            ));
        }
        Ok(surveys.swap_remove(0))
    }

    /// Whether the `other` delimiter may be the true one: a list such as 3|17|40 in a row's last cell looks like a table
    /// too, and so does a line that is cut at a decimal comma.
    fn may_hide(&self, other: &Self) -> bool {
        let Some(&row) = self.body().last() else { return false };
        let Some(&other_row) = other.body().last() else { return false };
        let other_numbers = other_row.count(Kind::Number);
        let is_weak = matches!(self.dialect.delimiter, Delimiter::Bar | Delimiter::Space);
        let is_as_good =
            other_numbers >= row.count(Kind::Number) && !has_word_with(other_row, self.dialect.delimiter);
        other_numbers > 0 && has_word_with(row, other.dialect.delimiter) && (is_weak || is_as_good)
    }

    /// The most numbers that any row of the body has.
    fn most_numbers(&self) -> usize {
        self.body().iter().map(|row| row.count(Kind::Number)).max().unwrap_or(0)
    }

    fn faults(&self, options: &TableOptions) -> Faults {
        let body = self.body();
        let delimiter = self.dialect.delimiter;
        let is_decimal_mark = delimiter == Delimiter::Comma
            && options.decimal == Some(Decimal::Comma)
            && !body.iter().any(|row| row.line.text.contains('"'));
        let with_digits =
            later_half(&self.rows).iter().filter(|row| row.line.text.contains(char::is_numeric));
        let uneven_rows = with_digits.clone().filter(|row| row.len() != self.width).count();
        let lacks_numbers = self.most_numbers() == 0;
        let has_tab = |row: &&Row| row.texts().any(|text| text.contains('\t'));
        let splits_nothing = self.width < 2
            || 2 * uneven_rows > with_digits.count()
            || delimiter == Delimiter::Space && (lacks_numbers || body.iter().any(has_tab));
        let has_words = body.iter().any(|row| row.count(Kind::Word) > 0);
        let lacks_header = !self.seems_headed();
        Faults { is_decimal_mark, splits_nothing, lacks_numbers, has_words, uneven_rows, lacks_header }
    }

    /// Whether the first row that is wide enough for a header has no cell that starts as a number does.
    fn seems_headed(&self) -> bool {
        // R's header is quoted, and one cell short.
        let first = self.rows.iter().find(|row| row.len() + usize::from(row.is_quoted(0)) >= self.width);
        let starts_as_number = |text: &str| text.trim_start_matches('-').starts_with(char::is_numeric);
        first.is_some_and(|row| !row.texts().any(starts_as_number))
    }

    /// Surveys a table in the given `dialect`.
    pub fn with(source: &Source, dialect: Dialect, options: &TableOptions) -> Cause<Self> {
        let mut rows: Vec<Row> = Vec::new();
        let mut marked: Vec<Row> = Vec::new();
        let mut bytes = 0;
        let mut is_whole = true;
        for row in dialect.rows(source)? {
            let row = row?;
            let has_seen_enough = rows.len() >= ROWS + options.header.unwrap_or(0)
                || bytes > BYTES && rows.len() + marked.len() >= FEW_ROWS;
            if has_seen_enough {
                is_whole = false;
                break;
            }
            if row.line.number <= dialect.skip || row.is_blank() {
                continue;
            }
            bytes += row.line.text.len() + 32;
            if row.is_marked() {
                marked.push(row);
            } else {
                rows.push(row);
            }
        }
        let has_comments = options.comments.or(marks_start_names(&rows, &marked).then_some(false));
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

    /// The rows that best show what the values look like: the later ones with numbers that are as wide as the table.
    pub fn body(&self) -> Vec<&Row> {
        self.telling().into_iter().filter(|row| row.len() == self.width).collect()
    }

    /// The commonest width among the telling rows. All the rows settle a tie.
    fn typical_width(&self) -> usize {
        let telling = self.telling();
        let votes = |&width: &usize| {
            (count_of_width(telling.iter().copied(), width), count_of_width(self.rows.iter(), width))
        };
        telling.iter().map(|row| row.len()).max_by_key(votes).unwrap_or(1)
    }

    /// Sets `width`, `extent` and `numeric` from the rows.
    fn measure(&mut self) {
        self.width = self.typical_width();
        let body = self.body();
        let count_in = |column: usize, kind: Kind| body.iter().filter(|row| row.kind(column) == kind).count();
        let numeric = (0..self.width)
            .filter(|&column| count_in(column, Kind::Number) >= count_in(column, Kind::Word))
            .collect();
        let last_with_number = (0..self.width).rposition(|column| count_in(column, Kind::Number) > 0);
        self.extent = last_with_number.map_or(0, |last| last + 1);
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
        let starts_with_name = |lower: &&Row| {
            lower.is_quoted(0) || lower.kind(0) == Kind::Word || lower.text(0).parse::<u64>().is_ok()
        };
        let has_names =
            body.iter().all(starts_with_name) && all_differ(body.iter().map(|lower| lower.text(0)));
        let last_column_is_empty = body.iter().all(|lower| lower.filled() < self.width);
        if !has_names || last_column_is_empty && !row.is_quoted(0) {
            return Cow::Borrowed(row);
        }
        let mut row = row.clone();
        row.cells.insert(0, Cell::default());
        Cow::Owned(row)
    }

    /// Whether `row` is a comment. It is an error if the line could as well be values whose name starts with the mark.
    pub fn is_comment(&self, row: &Row) -> Cause<bool> {
        if !row.is_marked() {
            return Ok(false);
        }
        match self.has_comments {
            Some(known) => Ok(known),
            None if self.extent == 0 || !self.could_be_values(row) => Ok(true),
            None => Err(format!(
                "line {} may be a comment or values; say which with --comments yes or --comments no",
                row.line.number
            )),
        }
    }
}

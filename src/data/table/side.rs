//! The columns of a small table that hold a side input.
//!
//! The number of samples is known, and tells the header from the values: they are the last rows.

use super::cells::CellReader;
use super::columns::holds_text;
use super::header::{Header, all_differ, is_counting};
use super::numbers::{NumberReader, is_number};
use super::rows::{Kind, Row, split_all};
use super::skipped::{Reason, Skipped};
use super::survey::possible_delimiters;
use super::text::{Line, TextFile};
use crate::app_error::Cause;
use crate::data::values::request::{Found, Holds, Request, Role};
use crate::data::{Decimal, ReadOptions, TableOptions};
use crate::text::quoted;

/// Splits nothing.
const NO_DELIMITER: char = '\0';
/// Rows in which 0, 1, 2, … before a comma are surely an index, and not the whole parts of numbers.
const SURE_INDEX_ROWS: usize = 5;

/// `counts` are the numbers of samples that X may have, the likeliest first. With none, the table is a list
/// of positive numbers of any length.
pub(in crate::data) fn read_side(
    text: &TextFile,
    request: &Request,
    counts: &[usize],
    options: &ReadOptions,
) -> Cause<Found> {
    let mut lines: Vec<Line> = Vec::new();
    for line in text.lines()? {
        options.limit.check(8.0 * lines.len() as f64)?;
        lines.push(line?);
    }
    // The layout options describe the table of X, not this one.
    let table = TableOptions { delimiter: None, ..options.table.clone() };
    let read = |&n: &usize| Side::new(&lines, request, n, &table).and_then(|side| side.read(table.decimal));
    let own = if counts.is_empty() { list_lengths(&lines) } else { counts.to_vec() };
    own.iter()
        .map(read)
        .reduce(|first, next| first.or_else(|cause| next.or(Err(cause))))
        .unwrap_or(Err("has no positive numbers".into()))
}

/// The lines that hold a number other than pandas' heading 0; for a single line, its numbers too.
fn list_lengths(lines: &[Line]) -> Vec<usize> {
    let numbers = |line: &Line| {
        let cells = line.text.split(|c: char| c.is_whitespace() || ",;|\"".contains(c));
        cells.filter(|&cell| cell != "0" && is_number(cell)).count()
    };
    let unmarked = lines.iter().filter(|line| !Row::new(0, line.text.clone(), ',').is_marked());
    match unmarked.map(numbers).filter(|&count| count > 0).collect::<Vec<_>>()[..] {
        [] => Vec::new(),
        [count] => vec![count, 1],
        ref counts => vec![counts.len()],
    }
}

struct Side<'a> {
    request: &'a Request,
    delimiter: char,
    /// The rows above the values, without comments.
    above: Vec<Row>,
    comments: Vec<Row>,
    body: Vec<Row>,
}

impl<'a> Side<'a> {
    fn new(lines: &[Line], request: &'a Request, n: usize, options: &TableOptions) -> Cause<Self> {
        let split = |delimiter: char| {
            let rows = split_all(lines, delimiter);
            // Labels may start with the mark of a comment.
            let has_comments =
                rows.iter().filter(|row| !row.is_marked()).count() >= n || !request.role.allows_text();
            let (comments, mut above): (Vec<Row>, Vec<Row>) =
                rows.into_iter().partition(|row| has_comments && row.is_marked());
            let body = above.split_off(above.len().saturating_sub(n));
            Self { request, delimiter, above, comments, body }
        };
        for mut side in possible_delimiters(options).map(split) {
            if let ([], [row]) = (&side.above[..], &side.body[..])
                && n > 1
                && row.width() == n
            {
                // One line holds all the values.
                side.body =
                    row.cells().take(n).map(|cell| Row::new(row.line, cell.into(), NO_DELIMITER)).collect();
                return Ok(side);
            }
            if side.is_split_rightly(options.decimal)? {
                return side.with_count(n);
            }
        }
        split(NO_DELIMITER).with_count(n)
    }

    fn with_count(self, n: usize) -> Cause<Self> {
        if self.body.len() == n { Ok(self) } else { Err(self.miscount(self.body.len(), n)) }
    }

    /// Not counting a header of words above numbers.
    fn miscount(&self, rows: usize, n: usize) -> String {
        let usual = self.body.get(self.body.len() / 2).map_or(0, |row| row.count(Kind::Word));
        let headings =
            self.above.iter().chain(&self.body).take_while(|row| row.count(Kind::Word) > usual).count();
        let whole = if self.request.role.holds == Holds::Matrix { "rows in each sample" } else { "samples" };
        format!("has {} {} for {n} {whole}", rows - headings, self.request.role.noun)
    }

    fn first_column(&self) -> impl Iterator<Item = &str> + Clone {
        self.body.iter().map(|row| row.cell(0))
    }

    /// Whether the delimiter separates columns, and is not a decimal comma or a space in a label.
    fn is_split_rightly(&self, decimal: Option<Decimal>) -> Cause<bool> {
        let Some(last) = self.body.last().filter(|row| row.len() > 1) else { return Ok(false) };
        // The first row may be a header that is one short, if values are lacking.
        if !self.body[1..].iter().all(|row| row.len() == last.len()) {
            return Ok(false);
        }
        let heading = self.above.last();
        if self.delimiter == ' ' {
            let has_names = heading.is_some_and(|row| row.len() == last.len());
            return Ok(has_names
                || last.is_quoted(0)
                || last.kind(0) == Kind::Number
                || all_differ(self.first_column()));
        }
        let joins = |row: &Row| {
            row.len() == 2 && !row.is_quoted(0) && is_number(&format!("{},{}", row.cell(0), row.cell(1)))
        };
        if self.delimiter != ','
            || self.request.role.holds == Holds::Labels
            || heading.is_some_and(|row| row.len() > 1)
            || !self.body.iter().all(joins)
        {
            return Ok(true);
        }
        let is_index = self.body.len() >= SURE_INDEX_ROWS && is_counting(self.first_column());
        match decimal {
            Some(stated) => Ok(stated == Decimal::Point),
            None if is_index => Ok(true),
            None if heading.is_some() => Ok(false),
            None => Err(format!(
                "line {}: the comma may be a decimal mark or separate two columns; say which with --decimal \
                 comma or --decimal point",
                last.line
            )),
        }
    }

    fn read(self, decimal: Option<Decimal>) -> Cause<Found> {
        let width = self.body.iter().map(Row::width).max().unwrap_or(0);
        let commented = self
            .comments
            .iter()
            .rfind(|row| row.line < self.body[0].line)
            .map(|row| row.unmarked(self.delimiter));
        let is_last = |row: &Row| self.above.last().is_some_and(|last| last.line == row.line);
        let spans = |row: &&Row| {
            row.len() + 1 >= width
                && (self.delimiter != ' ' || row.len() <= width)
                && (is_last(row) || row.width() >= width)
        };
        let mut headings: Vec<Row> = self.above.iter().filter(spans).cloned().collect();
        if headings.is_empty() {
            headings.extend(commented.filter(|row| row.width() == width && row.count(Kind::Number) == 0));
        }
        let header = Header::new(&headings, &self.body);
        let index = self.index(&header);
        let chosen = self.choose_columns(&header, index)?;
        let index = index.filter(|index| !chosen.contains(index));

        let mut notes = Vec::new();
        if self.request.role.holds == Holds::Columns && self.request.named.is_none() && header.width() > 1 {
            notes.push(format!("the columns taken are {}", header.listed(chosen.iter().copied())));
        }
        let telling = chosen.iter().find(|&&column| !holds_text(&self.body, column)).unwrap_or(&chosen[0]);
        self.check_above(&header, *telling, &mut notes)?;
        let mut skipped = Skipped::default();
        let is_heading = |row: &&Row| headings.last().is_some_and(|heading| heading.line == row.line);
        self.comments
            .iter()
            .filter(|row| !is_heading(row))
            .for_each(|row| skipped.add(Reason::Comment, row.line));
        self.above.iter().filter(|row| !is_heading(row)).for_each(|row| skipped.add(Reason::Text, row.line));
        notes.extend(skipped.notes());

        let mut reader = CellReader { header: &header, numbers: NumberReader::new(decimal) };
        let empty =
            |&column: &usize| self.request.role.column(header.name(column), holds_text(&self.body, column));
        let mut columns: Vec<_> = chosen.iter().map(empty).collect();
        for row in &self.body {
            reader.check_row(row)?;
            columns
                .iter_mut()
                .zip(&chosen)
                .try_for_each(|(own, &column)| reader.push(&mut own.values, row, column))?;
        }
        reader.numbers.finish(self.delimiter)?;
        let row_names =
            index.map_or(Vec::new(), |index| self.body.iter().map(|row| row.cell(index).into()).collect());
        Ok(Found { columns, row_names, notes })
    }

    /// The column that names the rows, if there is one.
    fn index(&self, header: &Header) -> Option<usize> {
        // Among several columns of numbers, one that counts may be wanted too.
        let may_count = match self.request.role.holds {
            Holds::Numbers | Holds::Labels => true,
            Holds::Columns => !header.exists(),
            Holds::Matrix => false,
        };
        let is_first =
            header.is_unnamed(0)
                || may_count && self.body.len() > 1 && is_counting(self.first_column())
                || self.body.iter().all(|row| {
                    row.is_quoted(0) && (may_count || !row.is_quoted(1)) || row.kind(0) == Kind::Word
                }) && (self.body.len() > 2 || !self.request.role.allows_text());
        let named = (0..header.width()).find(|&column| header.is_index(column));
        let index = if header.is_unnamed(0) { Some(0) } else { named.or(is_first.then_some(0)) };
        index.filter(|&index| header.width() > 1 && all_differ(self.body.iter().map(|row| row.cell(index))))
    }

    /// At least one.
    fn choose_columns(&self, header: &Header, index: Option<usize>) -> Cause<Vec<usize>> {
        let Role { flag, noun, holds, advice } = *self.request.role;
        let is_possible = |&column: &usize| {
            // A covariate that has a name and no values is a fault, not padding.
            let is_expected = holds == Holds::Columns && !header.name(column).is_empty();
            let is_empty = !is_expected && self.body.iter().all(|row| row.cell(column).is_empty());
            let is_index = Some(column) == index || column == 0 && header.is_unnamed(0);
            let fits = self.request.role.allows_text() || !holds_text(&self.body, column);
            header.width() == 1 || !is_index && !is_empty && fits
        };
        let candidates: Vec<usize> = (0..header.width()).filter(is_possible).collect();
        let takes_all = matches!(holds, Holds::Columns | Holds::Matrix);
        match (&self.request.named, candidates.len()) {
            (Some(name), _) => Ok(vec![header.require(name, advice)?]),
            (None, 1..) if takes_all => Ok(candidates),
            (None, count) => match header.find(self.request.name())? {
                Some(column) => Ok(vec![column]),
                None if count == 1 => Ok(candidates),
                None if count == 0 => Err(format!("has no column of {noun}")),
                None => Err(format!(
                    "has several columns that could hold the {noun} ({}); say which with {flag} FILE:COLUMN",
                    header.listed(candidates)
                )),
            },
        }
    }

    /// Refuses a row above the values that could be one, and a first value that is surely a header.
    fn check_above(&self, header: &Header, column: usize, notes: &mut Vec<String>) -> Cause<()> {
        let (n, first) = (self.body.len(), &self.body[0]);
        let cells = || self.body.iter().map(|row| row.cell(column));
        let is_numeric = n > 1 && self.body[1..].iter().all(|row| row.kind(column) != Kind::Word);
        let miscount = || Err(self.miscount(self.above.len() + n, n));
        if !header.exists()
            && is_numeric
            && (first.kind(column) == Kind::Word || column > 0 && first.cell(0).is_empty())
        {
            let (line, noun) = (first.line, self.request.role.noun);
            return Err(format!(
                "has {} {noun} for {n} samples, below a header or a value that is no number on line {line}",
                n - 1
            ));
        }
        for (row, from_last) in self.above.iter().rev().zip(0..) {
            let cell =
                row.cell(if row.len() + 1 == header.width() { column.saturating_sub(1) } else { column });
            // pandas numbers the columns that have no names.
            let is_numbered = from_last == 0
                && is_counting(row.cells().filter(|cell| !cell.is_empty()))
                && row.cells().any(|cell| cell == "0");
            let is_narrow = row.len() < first.len() || from_last > 0 && row.width() < first.width();
            let is_gap = self.above.len() == 1 && row.kind(column) == Kind::Missing;
            let looks_like_one = if is_narrow {
                row.count(Kind::Word) == 0 && !row.is_quoted(0)
            } else {
                is_number(cell) || is_gap
            };
            let could_be_value = looks_like_one || cells().any(|value| value == cell);
            if is_numbered
                && (row.cell(0).is_empty() || header.width() == 1 || !is_counting(self.first_column()))
            {
                notes.push(format!(
                    "line {} is read as the header that pandas writes, since there are {n} samples",
                    row.line
                ));
            } else if could_be_value {
                return miscount();
            } else if !is_numeric && n > 1 && !is_narrow {
                if from_last > 0 {
                    return miscount();
                }
                notes.push(format!(
                    "line {}, {}, is read as a header, since there are {n} samples",
                    row.line,
                    quoted(cell)
                ));
            }
        }
        if !header.exists()
            && !is_numeric
            && n > 2
            && cells().filter(|&cell| cell == first.cell(column)).count() == 1
            && !all_differ(cells())
        {
            notes.push(format!(
                "line {}, {}, is read as a value, not a header, since there are {n} samples",
                first.line,
                quoted(first.cell(column))
            ));
        }
        Ok(())
    }
}

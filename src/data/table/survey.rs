//! What the first lines of a table show: its delimiter, and which columns hold numbers.

use std::cmp::Reverse;

use super::rows::{DELIMITERS, Kind, Row, split_all};
use super::text::{Line, TextFile};
use crate::app_error::Cause;
use crate::data::{Decimal, TableOptions};

/// The lines that are looked at, besides comments, and the most text that they may hold.
const LINES: usize = 128;
const BYTES: usize = 1 << 24;
/// The last few of them settle the delimiter.
const DELIMITER_LINES: usize = 16;

pub(super) struct Survey {
    pub delimiter: char,
    pub rows: Vec<Row>,
    /// The columns that hold more numbers than words.
    pub numeric: Vec<usize>,
    /// The most cells that a row of numbers fills.
    pub width: usize,
    /// The rows of numbers all start with a comment's mark, which is then part of their names.
    all_are_marked: bool,
    comments: Option<bool>,
}

/// The lines below those that the user skips.
pub(super) fn lines<'a>(
    text: &'a TextFile,
    options: &TableOptions,
) -> Cause<impl Iterator<Item = Cause<Line>> + use<'a>> {
    let skip = options.skip;
    Ok(text.lines()?.filter(move |line| !line.as_ref().is_ok_and(|line| line.number <= skip)))
}

pub(super) fn possible_delimiters(options: &TableOptions) -> impl Iterator<Item = char> {
    DELIMITERS.into_iter().filter(|&delimiter| options.delimiter.is_none_or(|stated| stated == delimiter))
}

fn is_marked(line: &Line) -> bool {
    line.text.trim_start().starts_with(['#', '%'])
}

/// The one that shows the most numbers in the last lines, and then the fewest words.
fn likeliest_delimiter(head: &[Line], options: &TableOptions) -> char {
    let tail = |marked: bool| -> Vec<&Line> {
        let is_wanted = |line: &&Line| is_marked(line) == marked && line.text.contains(char::is_alphanumeric);
        head.iter().rev().filter(is_wanted).take(DELIMITER_LINES).collect()
    };
    let (plain, marked) = (tail(false), tail(true));
    let score = |&delimiter: &char| {
        // Spaces find numbers in any sentence, so there only lines that are mostly numbers count.
        let count = |lines: &[&Line]| {
            let rows = lines.iter().map(|line| Row::new(0, line.text.clone(), delimiter));
            let counts = rows.map(|row| (row.count(Kind::Number), row.count(Kind::Word)));
            counts.fold((0, 0), |(all_numbers, all_words), (numbers, words)| {
                (
                    all_numbers + if delimiter == ' ' && 2 * numbers <= words { 0 } else { numbers },
                    all_words + words,
                )
            })
        };
        // With decimal commas, an unquoted comma separates nothing.
        let is_decimal_mark = delimiter == ','
            && options.decimal == Some(Decimal::Comma)
            && !plain.iter().any(|line| line.text.contains('"'));
        let (numbers, words) = count(&plain);
        (is_decimal_mark, Reverse(numbers), Reverse(if numbers == 0 { count(&marked).0 } else { 0 }), words)
    };
    possible_delimiters(options).min_by_key(score).unwrap_or(',')
}

impl Survey {
    pub fn new(text: &TextFile, options: &TableOptions) -> Cause<Self> {
        let (mut head, mut unmarked, mut bytes) = (Vec::new(), 0, 0);
        for line in lines(text, options)? {
            let line = line?;
            unmarked += usize::from(!is_marked(&line) && line.text.contains(char::is_alphanumeric));
            bytes += line.text.len() + 32;
            head.push(line);
            if unmarked == LINES + options.header.unwrap_or(0)
                || (bytes > BYTES && head.len() >= DELIMITER_LINES)
            {
                break;
            }
        }
        let delimiter = likeliest_delimiter(&head, options);
        Ok(Self::of(split_all(&head, delimiter), delimiter, options.comments))
    }

    fn of(rows: Vec<Row>, delimiter: char, comments: Option<bool>) -> Self {
        let counted: Vec<(&Row, usize)> = rows.iter().map(|row| (row, row.count(Kind::Number))).collect();
        let unmarked = counted.iter().filter(|(row, count)| !row.is_marked() && *count > 0).count();
        let all_are_marked = unmarked == 0 && comments.is_none();
        let counts = |row: &Row| !row.is_marked() || all_are_marked || comments == Some(false);
        let most = counted.iter().filter(|(row, _)| counts(row)).map(|&(_, count)| count).max().unwrap_or(0);
        let full: Vec<&Row> = counted
            .iter()
            .filter(|&&(row, count)| counts(row) && count > 0 && 2 * count >= most)
            .map(|&(row, _)| row)
            .collect();
        let width = full.iter().map(|row| row.width()).max().unwrap_or(0);
        // The first rows may be a header, so the last half decides.
        let body = &full[full.len() / 2..];
        let among = |column: usize, kind: Kind| body.iter().filter(|row| row.kind(column) == kind).count();
        let numeric =
            (0..width).filter(|&column| among(column, Kind::Number) > among(column, Kind::Word)).collect();
        let width = body.iter().map(|row| row.width()).max().unwrap_or(0);
        Self { delimiter, rows, numeric, width, all_are_marked, comments }
    }

    /// The cells up to the last column of numbers.
    pub fn extent(&self) -> usize {
        self.numeric.last().map_or(0, |last| last + 1)
    }

    /// How many of the columns of numbers have this kind of cell in `row`.
    pub fn count(&self, row: &Row, kind: Kind) -> usize {
        self.numeric.iter().filter(|&&column| row.kind(column) == kind).count()
    }

    /// Whether `row` has numbers, and no words, where the samples have numbers.
    pub fn could_be_sample(&self, row: &Row) -> bool {
        self.count(row, Kind::Word) == 0 && 2 * self.count(row, Kind::Number) >= self.numeric.len().max(1)
    }

    /// An error if the line could as well be a sample whose name starts with the mark.
    pub fn is_comment(&self, row: &Row) -> Cause<bool> {
        if !row.is_marked() {
            return Ok(false);
        }
        let is_named_sample = row.len() >= self.extent() && self.could_be_sample(row);
        match self.comments {
            Some(stated) => Ok(stated),
            None if !is_named_sample => Ok(true),
            None if self.all_are_marked => Ok(false),
            None => Err(format!(
                "line {} may be a comment or a sample; say which with --comments yes or --comments no",
                row.line
            )),
        }
    }
}

//! Whether a row of numbers at the top of a table is a header, as pandas writes by default.

use super::header::{all_differ, is_counting, is_index_name};
use super::rows::{Kind, Row};
use super::survey::Survey;

#[derive(PartialEq)]
pub(super) enum Verdict {
    Sample,
    /// Its form leaves no other reading.
    Header,
    /// It numbers the columns, and no row below is written like it.
    LikelyHeader,
    Unclear,
}

/// The most rows that a header of numbers is looked for in.
const MAX_LEVELS: usize = 3;

/// A row of numbers, and the rows below it.
struct Candidate<'a> {
    row: &'a Row,
    below: &'a [&'a Row],
    /// The columns of numbers that it fills.
    columns: Vec<usize>,
}

/// Judges `rows[0]`, given the header so far and the names that the user asked for.
pub(super) fn judge(survey: &Survey, headings: &[Row], rows: &[&Row], asked: &[&str]) -> Verdict {
    let (row, below) = (rows[0], &rows[1..]);
    let columns = survey.numeric.iter().copied().filter(|&column| !row.cell(column).is_empty()).collect();
    let candidate = Candidate { row, below, columns };
    match headings {
        _ if below.is_empty() || candidate.columns.is_empty() => Verdict::Sample,
        _ if candidate.is_quoted_alone() => Verdict::Header,
        [] => candidate.as_first_level(rows, asked),
        [.., last] => candidate.as_next_level(headings, last, asked),
    }
}

impl Candidate<'_> {
    fn cells(&self) -> impl Iterator<Item = &str> + Clone {
        self.columns.iter().map(|&column| self.row.cell(column))
    }

    /// R quotes names, and no numbers.
    fn is_quoted_alone(&self) -> bool {
        let values = || self.columns.iter().filter(|&&column| column > 0 || self.columns.len() == 1);
        let has_quotes = |row: &Row| values().any(|&column| row.is_quoted(column));
        (0..self.row.len()).all(|column| self.row.is_quoted(column))
            && !self.below.iter().any(|row| has_quotes(row))
    }

    /// How many of its columns hold a number without a decimal mark in `row`.
    fn whole_in(&self, row: &Row) -> usize {
        self.columns.iter().filter(|&&column| row.cell(column).parse::<i64>().is_ok()).count()
    }

    fn is_whole(&self, row: &Row) -> bool {
        self.whole_in(row) == self.columns.len()
    }

    fn have_fractions(&self, rows: &[&Row]) -> bool {
        rows.iter().all(|row| 2 * self.whole_in(row) <= self.columns.len())
    }

    /// For a row that numbers the columns.
    fn by_form(&self) -> Verdict {
        if self.have_fractions(self.below) { Verdict::LikelyHeader } else { Verdict::Unclear }
    }

    /// Above an index, every row of a header has no name, or a name such as "id".
    fn heads_index(&self) -> bool {
        let corner = self.row.cell(0);
        let index: Vec<&str> =
            self.below.iter().map(|row| row.cell(0)).skip_while(|&cell| cell == corner).collect();
        (corner.is_empty() || is_index_name(corner)) && !index.is_empty() && !index.contains(&"")
    }

    fn as_first_level(&self, rows: &[&Row], asked: &[&str]) -> Verdict {
        // A name above a column of text, such as that of the classes, does not recur below.
        let names_text = |column: usize| {
            self.row.kind(column) == Kind::Word
                && self.below.iter().all(|row| row.cell(column) != self.row.cell(column))
        };
        let is_asked = (0..self.row.len()).any(|column| {
            asked.contains(&self.row.cell(column)) && (self.columns.contains(&column) || names_text(column))
        });
        let has_index = self.heads_index() && all_differ(self.below.iter().map(|row| row.cell(0)));
        let has_second_level =
            has_index && self.below[0].cell(0) == self.row.cell(0) && self.is_whole(self.row);
        let levels = rows.iter().take(MAX_LEVELS + 1).take_while(|row| self.is_whole(row)).count();
        let name = |&column: &usize| rows[..levels].iter().map(|row| row.cell(column)).collect::<Vec<_>>();
        let stands_apart = (1..=MAX_LEVELS).contains(&levels)
            && rows.len() >= levels + 3
            && self.have_fractions(&rows[levels..])
            && all_differ(self.columns.iter().map(name));
        let numbers_columns = counts_in_runs(self.cells());
        match () {
            () if is_counting(self.cells()) && (is_asked || has_index) || has_second_level => Verdict::Header,
            () if numbers_columns && self.row.count(Kind::Word) == 0 => self.by_form(),
            () if numbers_columns || self.heads_index() && all_differ(self.cells()) || stands_apart => {
                Verdict::Unclear
            }
            () => Verdict::Sample,
        }
    }

    /// Names that repeat, or are missing, may need another level to tell them apart.
    fn as_next_level(&self, headings: &[Row], last: &Row, asked: &[&str]) -> Verdict {
        // R's row names have no heading.
        let (row, shift) = (self.row, usize::from(last.len() + 1 == self.row.len()));
        let columns: Vec<usize> = self.columns.iter().copied().filter(|&column| column >= shift).collect();
        let above =
            |column: usize| -> Vec<&str> { headings.iter().map(|row| row.cell(column - shift)).collect() };
        let named =
            || columns.iter().copied().filter(|&column| above(column).iter().any(|name| !name.is_empty()));
        let is_asked = |column: usize| above(column).iter().any(|name| asked.contains(name));
        let completes_names = !all_differ(named().filter(|&column| !is_asked(column)).map(above))
            && all_differ(columns.iter().map(|&column| (above(column), row.cell(column))));
        let value = |column: usize| row.cell(column).parse::<f64>().unwrap_or(f64::NAN);
        let rises = columns
            .windows(2)
            .all(|pair| above(pair[0]) != above(pair[1]) || value(pair[0]) < value(pair[1]));
        // pandas leaves the second level of a plain column empty.
        let lacks_asked = (shift..row.len()).any(|column| {
            is_asked(column)
                && row.cell(column).is_empty()
                && self.below.iter().all(|row| !row.cell(column).is_empty())
        });
        let repeats_corner = self.heads_index() && shift == 0 && row.cell(0) == last.cell(0);
        let numbers_columns = counts_in_runs(self.cells());
        match () {
            () if repeats_corner && (numbers_columns || completes_names) => Verdict::Header,
            () if completes_names && lacks_asked && self.is_whole(row) => Verdict::Header,
            () if self.heads_index() && numbers_columns || repeats_corner && self.is_whole(row) => {
                Verdict::Unclear
            }
            () if completes_names && numbers_columns => self.by_form(),
            () if completes_names && (rises || self.is_whole(row)) => Verdict::Unclear,
            () if named().count() < columns.len() && numbers_columns && self.have_fractions(self.below) => {
                Verdict::Unclear
            }
            () => Verdict::Sample,
        }
    }
}

/// Whether the cells count from 0 or 1, perhaps starting again, as the columns of joined frames do.
fn counts_in_runs<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    let Some(numbers) = cells.clone().map(|cell| cell.parse::<u64>().ok()).collect::<Option<Vec<_>>>() else {
        return false;
    };
    let first = numbers[0];
    let starts_again = numbers.iter().filter(|&&number| number == first).count();
    let follows = |pair: &[u64]| pair[1] == first || pair[1].checked_sub(pair[0]) == Some(1);
    // Any row of zeros and ones is made of short runs.
    let is_telling = starts_again == 1 || numbers.contains(&first.saturating_add(2));
    first <= 1 && is_telling && numbers.windows(2).all(follows)
}

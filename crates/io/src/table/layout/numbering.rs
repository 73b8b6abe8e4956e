//! Whether a row of numbers at the top of a table is a header: pandas' 0, 1, 2, …, years, or ids.

use super::Gaps;
use super::header::{Meaning, is_counting, meaning};
use super::survey::Survey;
use crate::names::all_differ;
use crate::table::cells::numbers::parse;
use crate::table::cells::row::{Kind, Row};

/// How a row at the top of a table is to be read.
#[derive(PartialEq)]
pub(super) enum Verdict {
    /// The row holds values.
    Values,
    /// The row is a header, since its form leaves no other reading.
    Header,
    /// The row is a header, since the number of samples leaves no other reading.
    Counted,
    /// The row numbers the columns, and no row below is written like it.
    LikelyHeader,
    /// The row may be a header or values, and the user must say which.
    Unclear,
}

/// So many numbers rise by chance in one row of 40,320.
pub(super) const SURE_RISE: usize = 8;
const YEARS: std::ops::RangeInclusive<f64> = 1800.0..=2200.0;
/// The most rows that a header of numbers is looked for in.
const MAX_LEVELS: usize = 3;

/// A row that may be a header, and the rows of values below it.
pub(super) struct Candidate<'a> {
    survey: &'a Survey,
    row: &'a Row,
    below: Vec<&'a Row>,
    /// The columns of numbers in which the row has a number.
    columns: Vec<usize>,
    /// The table's columns are variables of their own, which are often named by numbers, and not the entries of a sample.
    is_matrix: bool,
}

/// The rows of the header that stand above a candidate for its next level.
struct UpperLevels<'a> {
    headings: &'a [Row],
    /// The names of columns that the user or a model gave.
    asked: &'a [&'a str],
}

impl UpperLevels<'_> {
    /// The name of a column on each level.
    fn names(&self, column: usize) -> Vec<&str> {
        self.headings.iter().map(|heading| heading.text(column)).collect()
    }

    fn is_named(&self, column: usize) -> bool {
        self.names(column).iter().any(|name| !name.is_empty())
    }

    fn is_asked(&self, column: usize) -> bool {
        self.names(column).iter().any(|name| self.asked.contains(name))
    }
}

fn rise(numbers: &[f64]) -> bool {
    numbers.is_sorted_by(|a, b| a < b)
}

fn are_evenly_spaced(numbers: &[f64]) -> bool {
    if numbers.len() < 2 {
        return false;
    }
    let step = numbers[1] - numbers[0];
    numbers.windows(2).all(|pair| (pair[1] - pair[0] - step).abs() < 1e-6 * step.abs())
}

impl<'a> Candidate<'a> {
    pub fn new(survey: &'a Survey, row: &'a Row, below: &'a [Row], gaps: Gaps) -> Self {
        let columns =
            survey.numeric.iter().copied().filter(|&column| row.kind(column) == Kind::Number).collect();
        let below = below.iter().filter(|lower| survey.could_be_values(lower)).collect();
        Self { survey, row, below, columns, is_matrix: gaps != Gaps::Refused }
    }

    /// The numbers that `row` has in the candidate's columns.
    fn numbers_in(&self, row: &Row) -> Vec<f64> {
        let filled = self.columns.iter().filter(|&&column| row.kind(column) == Kind::Number);
        filled.filter_map(|&column| Some(parse(row.text(column), None)?.0)).collect()
    }

    /// How many numbers without a decimal mark `row` has in the candidate's columns.
    fn whole_in(&self, row: &Row) -> usize {
        self.columns.iter().filter(|&&column| row.text(column).parse::<i64>().is_ok()).count()
    }

    fn is_whole(&self, row: &Row) -> bool {
        self.whole_in(row) == self.columns.len()
    }

    /// Whether at most half of the numbers in each of `rows` are whole.
    fn have_fractions(&self, rows: &[&Row]) -> bool {
        rows.iter().all(|row| 2 * self.whole_in(row) <= self.numbers_in(row).len())
    }

    /// Whether the candidate's first cell is a word.
    fn has_corner_word(&self) -> bool {
        self.row.kind(0) == Kind::Word
    }

    /// Whether the candidate's numbers have this `form`, and those of no row below do.
    fn alone_has(&self, form: fn(&[f64]) -> bool) -> bool {
        let has_form = |row: &Row| {
            let numbers = self.numbers_in(row);
            numbers.len() >= self.columns.len().min(3) && form(&numbers)
        };
        has_form(self.row) && !self.below.iter().any(|row| has_form(row))
    }

    fn are_years(&self, row: &Row) -> bool {
        self.is_whole(row) && self.numbers_in(row).iter().all(|year| YEARS.contains(year))
    }

    /// Whether the candidate's numbers are years, and less than a quarter of those below could be.
    fn alone_has_years(&self) -> bool {
        let values: Vec<f64> = self.below.iter().flat_map(|row| self.numbers_in(row)).collect();
        let like_years = values.iter().filter(|value| YEARS.contains(value)).count();
        self.are_years(self.row) && 4 * like_years < values.len()
    }

    /// Whether the candidate counts from 0 or 1, perhaps starting again, as the columns of joined frames do.
    fn counts(&self) -> bool {
        let numbers = self.numbers_in(self.row);
        let Some(&first) = numbers.first() else { return false };
        let starts_a_count = self.is_whole(self.row) && (first == 0.0 || first == 1.0);
        if !starts_a_count {
            return false;
        }
        // Any row of zeros and ones is made of short runs.
        let is_telling = !numbers[1..].contains(&first) || numbers.contains(&(first + 2.0));
        is_telling && numbers.windows(2).all(|pair| pair[1] == first || pair[1] == pair[0] + 1.0)
    }

    pub fn is_numbering(&self) -> bool {
        self.counts() || self.are_years(self.row)
    }

    pub fn is_whole_or_rising(&self) -> bool {
        self.is_whole(self.row) || self.columns.len() > 2 && rise(&self.numbers_in(self.row))
    }

    /// Whether the candidate is in quotes and the values below are not. R quotes names, and no numbers.
    pub fn is_quoted_alone(&self) -> bool {
        let value_columns = || self.columns.iter().filter(|&&column| column > 0 || self.survey.width == 1);
        let has_quotes = |row: &&Row| value_columns().any(|&column| row.is_quoted(column));
        let is_quoted = |column: usize| self.row.is_quoted(column) || self.row.text(column).is_empty();
        (0..self.row.len()).all(is_quoted)
            && value_columns().count() > 0
            && !self.below.is_empty()
            && !self.below.iter().any(has_quotes)
    }

    /// The first cells of the rows below, after any further levels of the header.
    fn index(&self) -> impl Iterator<Item = &str> + Clone {
        self.below.iter().map(|row| row.text(0)).skip_while(|&name| name == self.row.text(0))
    }

    /// Whether the rows below have names, and the candidate has none, or one such as "id", as a header does.
    pub fn heads_index(&self) -> bool {
        let is_name =
            |name: &str| !name.is_empty() && (!self.survey.is_numeric(0) || name.parse::<i64>().is_ok());
        let corner = self.row.text(0);
        let is_corner =
            corner.is_empty() || matches!(meaning(corner), Meaning::Id | Meaning::Unit | Meaning::Time);
        is_corner
            && self.index().count() > 0
            && self.index().all(is_name)
            && self.index().all(|name| name != corner)
    }

    /// Whether the candidate has a number above every column of numbers, the first aside.
    fn is_complete(&self) -> bool {
        let is_used = |&&column: &&usize| {
            column > 0 && self.below.iter().any(|lower| lower.kind(column) == Kind::Number)
        };
        self.survey.numeric.iter().filter(is_used).all(|&column| self.row.kind(column) == Kind::Number)
    }

    fn could_be_names(&self) -> bool {
        self.is_complete() && all_differ(self.columns.iter().map(|&column| self.row.text(column)))
    }

    /// Judges the candidate as the first row of a header.
    pub fn as_first_level(&self) -> Verdict {
        if self.below.is_empty() || self.columns.is_empty() {
            return Verdict::Values;
        }
        let by_index = self.judge_by_index();
        if by_index == Some(Verdict::Header) {
            return Verdict::Header;
        }
        if self.numbers_columns() {
            return Verdict::LikelyHeader;
        }
        match by_index {
            Some(verdict) => verdict,
            None if self.stands_out() => Verdict::Unclear,
            None => Verdict::Values,
        }
    }

    /// What follows, if anything, when the candidate lacks the name that every row below has.
    fn judge_by_index(&self) -> Option<Verdict> {
        let next = self.below.first()?;
        if !self.heads_index() {
            return None;
        }
        let ids: Vec<f64> = self.index().filter_map(|name| name.parse().ok()).collect();
        let ids_are_text = !self.survey.is_numeric(0);
        let ids_differ = all_differ(self.index());
        let is_surely_index =
            ids_are_text || is_counting(self.index()) || ids.len() >= SURE_RISE && rise(&ids);
        let has_second_level = next.text(0) == self.row.text(0) && self.is_whole(self.row);
        let names_columns = self.counts() || is_surely_index && (self.could_be_names() || has_second_level);
        if names_columns && ids_differ && self.is_complete() {
            return Some(Verdict::Header);
        }
        let may_be_header = ids_are_text || ids_differ && self.could_be_names();
        may_be_header.then_some(Verdict::Unclear)
    }

    /// Whether the candidate's numbers are whole, and no cell below them is.
    fn is_alone_whole(&self) -> bool {
        self.is_whole(self.row) && self.below.iter().all(|lower| self.whole_in(lower) == 0)
    }

    /// Whether the candidate numbers the columns in a way that chance does not explain.
    fn numbers_columns(&self) -> bool {
        let count = self.columns.len();
        let has_corner_word = self.has_corner_word();
        let is_numbered = if !self.is_matrix {
            self.counts() && !has_corner_word && self.have_fractions(&self.below)
        } else if count >= 3 && self.is_alone_whole() {
            self.counts() || rise(&self.numbers_in(self.row))
        } else {
            count >= SURE_RISE && self.is_whole(self.row) && self.alone_has(rise)
        };
        self.is_complete() && (is_numbered || self.alone_has_years() && (count > 1 || has_corner_word))
    }

    /// Whether the candidate differs from the rows below as a header would.
    fn stands_out(&self) -> bool {
        let numbers = self.numbers_in(self.row);
        let count = numbers.len();
        let has_corner_word = self.has_corner_word();
        // A matrix that was typed by hand may well start with 1, 2, 3, but then goes on alike.
        let goes_on_alike = !self.alone_has(if count < 5 { rise } else { are_evenly_spaced });
        let counts = self.counts() && !(self.is_matrix && numbers[0] == 1.0 && goes_on_alike);
        let lacks_fractions =
            self.starts_whole_levels() || self.is_matrix && self.could_be_names() && self.is_alone_whole();
        let shortest_rise = if self.is_matrix && self.is_whole(self.row) { 5 } else { SURE_RISE };
        let rises = count >= shortest_rise && self.alone_has(rise);
        let shortest_grid = if has_corner_word { 3 } else { 5 };
        let is_a_grid = count >= shortest_grid && self.alone_has(are_evenly_spaced);
        let is_a_calendar =
            self.are_years(self.row) && are_evenly_spaced(&numbers) && (count > 2 || has_corner_word);
        let is_far_larger = self.dwarfs_rows_below(&numbers);
        self.is_complete()
            && (counts || lacks_fractions || rises || is_a_grid || is_a_calendar || is_far_larger)
    }

    /// Whether the candidate's `numbers` are whole, and far larger than any below.
    fn dwarfs_rows_below(&self, numbers: &[f64]) -> bool {
        let mut largest = 1.0_f64;
        for lower in &self.below {
            for value in self.numbers_in(lower) {
                largest = value.abs().max(largest);
            }
        }
        self.is_whole(self.row)
            && numbers.len() > 1
            && self.below.len() > 1
            && numbers.iter().all(|&number| number > 10.0 * largest)
    }

    /// Whether the candidate starts a few rows of whole numbers that tell the columns apart, above rows of fractions.
    fn starts_whole_levels(&self) -> bool {
        let rows: Vec<&Row> = std::iter::once(self.row).chain(self.below.iter().copied()).collect();
        let levels = rows.iter().take(MAX_LEVELS + 1).take_while(|row| self.is_whole(row)).count();
        let name = |&column: &usize| rows[..levels].iter().map(|row| row.text(column)).collect::<Vec<_>>();
        (1..=MAX_LEVELS).contains(&levels)
            && rows.len() >= levels + 3
            && self.have_fractions(&rows[levels..])
            && all_differ(self.columns.iter().map(name))
    }

    /// Judges the candidate as a further row of the header, below `headings`. Names that repeat, or are missing, may need
    /// another level to tell them apart.
    pub fn as_next_level(&self, headings: &[Row], asked: &[&str]) -> Verdict {
        let row = self.row;
        if self.below.is_empty()
            || self.columns.is_empty()
            || self.survey.count(row, Kind::Word) > usize::from(self.has_corner_word())
        {
            return Verdict::Values;
        }
        let upper = UpperLevels { headings, asked };
        let is_whole = self.is_whole(row);
        let completes_names = self.completes_names(&upper);
        let repeats_corner = self.heads_index() && row.text(0) == headings[headings.len() - 1].text(0);
        let is_above_index_names = headings[0].text(0).is_empty() && self.next_row_could_name_index();

        if self.is_quoted_alone() || repeats_corner && (self.counts() || completes_names) {
            return Verdict::Header;
        }
        if completes_names && (self.skips_asked_column(&upper) && is_whole || is_above_index_names) {
            return Verdict::Header;
        }

        let fills_in_names = self.columns.iter().any(|&column| column > 0 && !upper.is_named(column));
        let is_numbered = self.counts() && self.have_fractions(&self.below) || self.alone_has_years();
        if completes_names && is_numbered || fills_in_names && self.alone_has_years() {
            return Verdict::LikelyHeader;
        }

        if completes_names && (self.rises_under_each_name(&upper) || is_whole)
            || fills_in_names && is_numbered
        {
            return Verdict::Unclear;
        }
        if self.heads_index() && (self.counts() || repeats_corner && is_whole) {
            return Verdict::Unclear;
        }
        if is_above_index_names && (self.alone_has_years() || self.heads_index()) {
            return Verdict::Unclear;
        }
        Verdict::Values
    }

    /// Whether some names above repeat, and the candidate tells all of its columns apart.
    fn completes_names(&self, upper: &UpperLevels) -> bool {
        let unasked =
            self.columns.iter().copied().filter(|&column| upper.is_named(column) && !upper.is_asked(column));
        let names_repeat = !all_differ(unasked.map(|column| upper.names(column)));
        let full_names = self.columns.iter().map(|&column| (upper.names(column), self.row.text(column)));
        names_repeat && all_differ(full_names)
    }

    /// Whether the candidate's numbers rise within each run of columns that have the same names above.
    fn rises_under_each_name(&self, upper: &UpperLevels) -> bool {
        let numbers = self.numbers_in(self.row);
        let mut neighbours = self.columns.windows(2).zip(numbers.windows(2));
        neighbours
            .all(|(columns, pair)| upper.names(columns[0]) != upper.names(columns[1]) || pair[0] < pair[1])
    }

    /// Whether the candidate alone is empty in a column that was asked for. pandas leaves the second level of a plain
    /// column empty.
    fn skips_asked_column(&self, upper: &UpperLevels) -> bool {
        (0..self.row.len()).any(|column| {
            upper.is_asked(column)
                && self.row.text(column).is_empty()
                && self.below.iter().all(|lower| !lower.text(column).is_empty())
        })
    }

    /// Whether the row after the candidate starts with a word and has no numbers, as pandas' names of an index do.
    fn next_row_could_name_index(&self) -> bool {
        let next = self.survey.rows.iter().find(|row| row.line.number > self.row.line.number);
        next.is_some_and(|row| row.count(Kind::Number) == 0 && row.kind(0) == Kind::Word)
    }
}

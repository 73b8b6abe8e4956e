//! Whether a row of numbers at the top of a table is a header: pandas' 0, 1, 2, …, years, or ids.

use super::Gaps;
use super::header::{Meaning, is_counting, meaning};
use super::survey::Survey;
use crate::names::all_differ;
use crate::table::cells::numbers::parse;
use crate::table::cells::row::{Kind, Row};

#[derive(PartialEq)]
pub(super) enum Verdict {
    Values,
    /// Its form leaves no other reading.
    Header,
    /// The number of samples leaves no other reading.
    Counted,
    /// It numbers the columns, and no row below is written like it.
    LikelyHeader,
    Unclear,
}

/// So many numbers rise by chance in one row of 40,320.
pub(super) const SURE_RISE: usize = 8;
const YEARS: std::ops::RangeInclusive<f64> = 1800.0..=2200.0;
/// The most rows that a header of numbers is looked for in.
const MAX_LEVELS: usize = 3;

/// A row, and the rows of values below it.
pub(super) struct Candidate<'a> {
    survey: &'a Survey,
    row: &'a Row,
    below: Vec<&'a Row>,
    /// The columns of numbers in which it has one.
    columns: Vec<usize>,
    /// Its columns are variables of their own, which are often named by numbers, and not the entries of a sample.
    is_matrix: bool,
}

fn rise(numbers: &[f64]) -> bool {
    numbers.is_sorted_by(|a, b| a < b)
}

fn are_evenly_spaced(numbers: &[f64]) -> bool {
    let is_step = |pair: &[f64]| {
        (pair[1] - pair[0] - (numbers[1] - numbers[0])).abs() < 1e-6 * (numbers[1] - numbers[0]).abs()
    };
    numbers.len() > 1 && numbers.windows(2).all(is_step)
}

impl<'a> Candidate<'a> {
    pub fn new(survey: &'a Survey, row: &'a Row, below: &'a [Row], gaps: Gaps) -> Self {
        let columns =
            survey.numeric.iter().copied().filter(|&column| row.kind(column) == Kind::Number).collect();
        let below = below.iter().filter(|own| survey.could_be_values(own)).collect();
        Self { survey, row, below, columns, is_matrix: gaps != Gaps::Refused }
    }

    /// Those that `row` has in the same columns.
    fn numbers_in(&self, row: &Row) -> Vec<f64> {
        let filled = self.columns.iter().filter(|&&column| row.kind(column) == Kind::Number);
        filled.filter_map(|&column| Some(parse(row.text(column), None)?.0)).collect()
    }

    /// How many of those have no decimal mark.
    fn whole_in(&self, row: &Row) -> usize {
        self.columns.iter().filter(|&&column| row.text(column).parse::<i64>().is_ok()).count()
    }

    fn is_whole(&self, row: &Row) -> bool {
        self.whole_in(row) == self.columns.len()
    }

    fn have_fractions(&self, rows: &[&Row]) -> bool {
        rows.iter().all(|row| 2 * self.whole_in(row) <= self.numbers_in(row).len())
    }

    /// Whether no row below has the `form` of this one, which has it.
    fn alone_has(&self, form: fn(&[f64]) -> bool) -> bool {
        let has = |row: &Row| {
            Some(self.numbers_in(row)).is_some_and(|own| own.len() >= self.columns.len().min(3) && form(&own))
        };
        has(self.row) && !self.below.iter().any(|row| has(row))
    }

    fn are_years(&self, row: &Row) -> bool {
        self.is_whole(row) && self.numbers_in(row).iter().all(|year| YEARS.contains(year))
    }

    fn alone_has_years(&self) -> bool {
        let values: Vec<f64> = self.below.iter().flat_map(|row| self.numbers_in(row)).collect();
        self.are_years(self.row)
            && 4 * values.iter().filter(|value| YEARS.contains(value)).count() < values.len()
    }

    /// Whether it counts from 0 or 1, perhaps starting again, as the columns of joined frames do.
    fn counts(&self) -> bool {
        let numbers = self.numbers_in(self.row);
        let Some(&first) =
            numbers.first().filter(|&&first| self.is_whole(self.row) && (first == 0.0 || first == 1.0))
        else {
            return false;
        };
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

    /// R quotes names, and no numbers.
    pub fn is_quoted_alone(&self) -> bool {
        let values = || self.columns.iter().filter(|&&column| column > 0 || self.survey.width == 1);
        let has_quotes = |row: &&Row| values().any(|&column| row.is_quoted(column));
        let is_quoted = |column: usize| self.row.is_quoted(column) || self.row.text(column).is_empty();
        (0..self.row.len()).all(is_quoted)
            && values().count() > 0
            && !self.below.is_empty()
            && !self.below.iter().any(has_quotes)
    }

    /// The first cells below, after any further levels of the header.
    fn index(&self) -> impl Iterator<Item = &str> + Clone {
        self.below.iter().map(|row| row.text(0)).skip_while(|&name| name == self.row.text(0))
    }

    /// Above an index, a row of the header has no name, or a name such as "id".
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

    /// It has a number above every column of numbers.
    fn is_complete(&self) -> bool {
        let is_used =
            |&&column: &&usize| column > 0 && self.below.iter().any(|own| own.kind(column) == Kind::Number);
        self.survey.numeric.iter().filter(is_used).all(|&column| self.row.kind(column) == Kind::Number)
    }

    fn could_be_names(&self) -> bool {
        self.is_complete() && all_differ(self.columns.iter().map(|&column| self.row.text(column)))
    }

    pub fn as_first_level(&self) -> Verdict {
        match self.above_index() {
            _ if self.below.is_empty() || self.columns.is_empty() => Verdict::Values,
            Some(Verdict::Header) => Verdict::Header,
            _ if self.numbers_columns() => Verdict::LikelyHeader,
            Some(verdict) => verdict,
            None if self.stands_out() => Verdict::Unclear,
            None => Verdict::Values,
        }
    }

    /// What follows if it lacks the name that every row below has.
    fn above_index(&self) -> Option<Verdict> {
        let ids: Vec<f64> = self.index().filter_map(|name| name.parse().ok()).collect();
        let (is_text, are_distinct) = (!self.survey.is_numeric(0), all_differ(self.index()));
        let is_sure = is_text || is_counting(self.index()) || ids.len() >= SURE_RISE && rise(&ids);
        let has_second_level = self.below.first()?.text(0) == self.row.text(0) && self.is_whole(self.row);
        let names_columns = self.counts() || is_sure && (self.could_be_names() || has_second_level);
        match () {
            () if !self.heads_index() => None,
            () if names_columns && are_distinct && self.is_complete() => Some(Verdict::Header),
            () => (is_text || are_distinct && self.could_be_names()).then_some(Verdict::Unclear),
        }
    }

    /// It is whole, and no cell below is.
    fn is_alone_whole(&self) -> bool {
        self.is_whole(self.row) && self.below.iter().all(|own| self.whole_in(own) == 0)
    }

    /// Whether chance is no explanation for it.
    fn numbers_columns(&self) -> bool {
        let (count, has_corner_word) = (self.columns.len(), self.row.kind(0) == Kind::Word);
        let is_numbered = match self.is_matrix {
            true if count >= 3 && self.is_alone_whole() => self.counts() || rise(&self.numbers_in(self.row)),
            true => count >= SURE_RISE && self.is_whole(self.row) && self.alone_has(rise),
            false => self.counts() && !has_corner_word && self.have_fractions(&self.below),
        };
        self.is_complete() && (is_numbered || self.alone_has_years() && (count > 1 || has_corner_word))
    }

    /// Whether it differs from the rows below as a header would.
    fn stands_out(&self) -> bool {
        let (numbers, has_corner_word) = (self.numbers_in(self.row), self.row.kind(0) == Kind::Word);
        let (count, is_whole) = (numbers.len(), self.is_whole(self.row));
        // A matrix that was typed by hand may well start with 1, 2, 3, but then goes on alike.
        let goes_on_alike = !self.alone_has(if count < 5 { rise } else { are_evenly_spaced });
        let counts = self.counts() && !(self.is_matrix && numbers[0] == 1.0 && goes_on_alike);
        let lacks_fractions =
            self.stands_apart() || self.is_matrix && self.could_be_names() && self.is_alone_whole();
        let rises = count >= if self.is_matrix && is_whole { 5 } else { SURE_RISE } && self.alone_has(rise);
        let is_a_grid = count >= if has_corner_word { 3 } else { 5 } && self.alone_has(are_evenly_spaced);
        let is_a_calendar =
            self.are_years(self.row) && are_evenly_spaced(&numbers) && (count > 2 || has_corner_word);
        let largest =
            self.below.iter().flat_map(|own| self.numbers_in(own)).fold(1.0, |most, own| own.abs().max(most));
        let is_far_larger =
            is_whole && count > 1 && self.below.len() > 1 && numbers.iter().all(|&own| own > 10.0 * largest);
        self.is_complete()
            && (counts || lacks_fractions || rises || is_a_grid || is_a_calendar || is_far_larger)
    }

    /// Whether it starts a few rows of whole numbers that tell the columns apart, above rows of fractions.
    fn stands_apart(&self) -> bool {
        let rows: Vec<&Row> = std::iter::once(self.row).chain(self.below.iter().copied()).collect();
        let levels = rows.iter().take(MAX_LEVELS + 1).take_while(|row| self.is_whole(row)).count();
        let name = |&column: &usize| rows[..levels].iter().map(|row| row.text(column)).collect::<Vec<_>>();
        (1..=MAX_LEVELS).contains(&levels)
            && rows.len() >= levels + 3
            && self.have_fractions(&rows[levels..])
            && all_differ(self.columns.iter().map(name))
    }

    /// Names that repeat, or are missing, may need another level to tell them apart.
    pub fn as_next_level(&self, headings: &[Row], asked: &[&str]) -> Verdict {
        let row = self.row;
        if self.below.is_empty()
            || self.columns.is_empty()
            || self.survey.count(row, Kind::Word) > usize::from(row.kind(0) == Kind::Word)
        {
            return Verdict::Values;
        }
        let above = |column: usize| -> Vec<&str> { headings.iter().map(|own| own.text(column)).collect() };
        let is_asked = |column: usize| above(column).iter().any(|name| asked.contains(name));
        let named = || {
            self.columns.iter().copied().filter(|&column| above(column).iter().any(|name| !name.is_empty()))
        };
        let completes_names = !all_differ(named().filter(|&column| !is_asked(column)).map(above))
            && all_differ(self.columns.iter().map(|&column| (above(column), row.text(column))));
        let lacks_names = named().filter(|&column| column > 0).count()
            < self.columns.iter().filter(|&&column| column > 0).count();
        let numbers = self.numbers_in(row);
        let rises = self
            .columns
            .windows(2)
            .zip(numbers.windows(2))
            .all(|(at, pair)| above(at[0]) != above(at[1]) || pair[0] < pair[1]);
        // pandas leaves the second level of a plain column empty.
        let lacks_asked = (0..row.len()).any(|column| {
            is_asked(column)
                && row.text(column).is_empty()
                && self.below.iter().all(|own| !own.text(column).is_empty())
        });
        let repeats_corner = self.heads_index() && row.text(0) == headings[headings.len() - 1].text(0);
        let next = self.survey.rows.iter().find(|own| own.line.number > row.line.number);
        let is_above_index_names = headings[0].text(0).is_empty()
            && next.is_some_and(|own| own.count(Kind::Number) == 0 && own.kind(0) == Kind::Word);
        let is_numbered = self.counts() && self.have_fractions(&self.below) || self.alone_has_years();
        match () {
            () if self.is_quoted_alone() || repeats_corner && (self.counts() || completes_names) => {
                Verdict::Header
            }
            () if completes_names && (lacks_asked && self.is_whole(row) || is_above_index_names) => {
                Verdict::Header
            }
            () if completes_names && is_numbered || lacks_names && self.alone_has_years() => {
                Verdict::LikelyHeader
            }
            () if completes_names && (rises || self.is_whole(row)) || lacks_names && is_numbered => {
                Verdict::Unclear
            }
            () if self.heads_index() && (self.counts() || repeats_corner && self.is_whole(row)) => {
                Verdict::Unclear
            }
            () if is_above_index_names && (self.alone_has_years() || self.heads_index()) => Verdict::Unclear,
            () => Verdict::Values,
        }
    }
}

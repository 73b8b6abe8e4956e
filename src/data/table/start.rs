//! Gives each line above a table's first sample its part: header, comment or title.
//!
//! A line that could be a sample is one, unless it is a header for certain. Where both readings
//! remain, that is an error, which names the option that settles it.

use super::header::{Header, is_counting, same_name};
use super::numbering::{Verdict, judge};
use super::rows::{DELIMITERS, Kind, Row};
use super::skipped::{Reason, Skipped, lines_named};
use super::survey::Survey;
use crate::app_error::Cause;

pub(super) struct Start {
    pub header: Header,
    /// The header's rows.
    pub headings: Vec<Row>,
    /// The first samples, which show what each column holds. There is at least one.
    pub examples: Vec<Row>,
    pub skipped: Skipped,
    pub notes: Vec<String>,
}

struct Finder<'a> {
    survey: &'a Survey,
    /// The names of columns that the user gave.
    asked: &'a [&'a str],
    /// Without the comments.
    rows: Vec<&'a Row>,
    comments: Vec<&'a Row>,
    headings: Vec<Row>,
    notes: Vec<String>,
}

impl Start {
    /// `stated` is the number of header rows, if the user gave it.
    pub fn find(survey: &Survey, asked: &[&str], stated: Option<usize>) -> Cause<Self> {
        let mut finder = Finder {
            survey,
            asked,
            rows: Vec::new(),
            comments: Vec::new(),
            headings: Vec::new(),
            notes: Vec::new(),
        };
        for row in &survey.rows {
            // Whether it is a sample after all is asked when the line is read.
            let is_comment = survey.is_comment(row).unwrap_or(false);
            if is_comment { &mut finder.comments } else { &mut finder.rows }.push(row);
        }
        finder.drop_titles();
        let first = match stated {
            Some(count) => finder.take_stated(count),
            None => finder.take_likely()?,
        };
        let Some(first_line) = finder.rows.get(first).map(|row| row.line) else {
            return Err(finder.rows.first().map_or("has no rows".into(), |row| {
                format!("has text on line {}, but no samples", row.line)
            }));
        };
        if finder.headings.is_empty() && stated != Some(0) {
            finder.take_comment(first_line);
        }

        let Finder { rows, headings, mut notes, .. } = finder;
        let mut skipped = Skipped::default();
        for row in survey.rows.iter().take_while(|row| row.line < first_line) {
            if !headings.iter().any(|heading| heading.line == row.line) {
                skipped.add(if survey.is_comment(row)? { Reason::Comment } else { Reason::Text }, row.line);
            }
        }
        let is_as_stated =
            stated.is_some() && headings.last().is_none_or(|row| row.line == headings.len() as u64);
        if headings.is_empty() && stated.is_none() {
            notes.push(format!("the table has no header; line {first_line} is read as its first sample"));
        } else if !is_as_stated && (headings.len() > 1 || stated.is_some()) {
            notes.push(format!("the header is {}", lines_named(headings.iter().map(|row| row.line))));
        }
        let later = rows[first + 1..].iter().filter(|row| survey.could_be_sample(row));
        let examples: Vec<Row> = std::iter::once(&rows[first]).chain(later).map(|&row| row.clone()).collect();
        Ok(Self { header: Header::new(&headings, &examples), headings, examples, skipped, notes })
    }
}

impl Finder<'_> {
    /// Whether a word of `row`, in or next to a column of numbers, is a name that the user gave.
    fn has_asked_name(&self, row: &Row) -> bool {
        let is_asked = |column: usize| {
            row.kind(column) == Kind::Word && self.asked.iter().any(|name| same_name(row.cell(column), name))
        };
        self.survey.numeric.iter().any(|&column| is_asked(column))
            || (self.survey.count(row, Kind::Number) == 0 && (0..row.len()).any(is_asked))
    }

    /// Whether `row` has a cell for each column. That of R's row names may lack one.
    fn spans_table(&self, row: &Row) -> bool {
        // Any sentence has many words.
        let is_prose = self.survey.delimiter == ' ' && row.len() > self.survey.width;
        let is_lone_title =
            row.len() == 1 && self.survey.extent() == 2 && !row.is_quoted(0) && !self.has_asked_name(row);
        row.len() + 1 >= self.survey.extent() && !is_prose && !is_lone_title
    }

    fn is_heading(&self, row: &Row) -> bool {
        let (survey, extent) = (self.survey, self.survey.extent());
        let (words, numbers) = (survey.count(row, Kind::Word), survey.count(row, Kind::Number));
        let filled = row.cells().filter(|cell| !cell.is_empty()).count();
        let numbered =
            (0..row.len()).filter(|&column| row.kind(column) == Kind::Number).map(|column| row.cell(column));
        let is_sentence = survey.delimiter == ' ' && numbers > 0;
        let is_names = words > numbers && !is_sentence || (words > 0 && numbers > 1 && is_counting(numbered));
        let is_full = row.width() + 1 >= extent && filled >= extent.min(2);
        self.spans_table(row) && (self.has_asked_name(row) || is_names && is_full)
    }

    /// Whether `row` is too short for a sample, and starts with a word or has no number.
    fn is_title(&self, row: &Row) -> bool {
        let is_text = self.survey.count(row, Kind::Word) > 0 && row.kind(0) != Kind::Number
            || row.count(Kind::Number) == 0;
        let is_prose = self.survey.delimiter == ' '
            && row.count(Kind::Word) > row.count(Kind::Number)
            && !self.is_heading(row);
        row.count(Kind::Word) > 0 && is_text && (row.width() < self.survey.extent() || is_prose)
    }

    /// pandas puts the name of the index alone below a header of several rows.
    fn names_index(&self, row: &Row) -> bool {
        self.headings.len() > 1 && row.width() == 1 && row.kind(0) == Kind::Word
    }

    /// The index of the first row that has numbers where the samples do.
    fn first_of_numbers(&self) -> Option<usize> {
        self.rows.iter().position(|row| self.survey.could_be_sample(row))
    }

    /// Drops the rows at the top that cannot be part of the header.
    fn drop_titles(&mut self) {
        let numbers = self.first_of_numbers().unwrap_or(0);
        let (top, is_spaced) = (&self.rows[..numbers], self.survey.delimiter == ' ');
        // Between spaces, a title may well have as many words as the table has columns.
        let named = top.iter().position(|row| is_spaced && self.is_heading(row) && self.has_asked_name(row));
        let is_text = |row: &&Row| self.is_title(row) || is_spaced && self.is_heading(row);
        let titles = match named {
            Some(position) => position,
            None if numbers > 0
                && top.iter().all(is_text)
                && self.has_commented_names(self.rows[numbers].line) =>
            {
                numbers
            }
            None => {
                let has_heading = top.iter().any(|row| self.is_heading(row));
                top.iter()
                    .take_while(|row| {
                        is_spaced && self.is_title(row)
                            || !self.spans_table(row) && (has_heading || self.is_title(row))
                    })
                    .count()
            }
        };
        self.rows.drain(..titles);
    }

    /// Takes `count` rows, and returns the index of the first sample.
    fn take_stated(&mut self, count: usize) -> usize {
        let Some(first_line) = self.rows.first().map(|row| row.line) else { return 0 };
        if count == 0 {
            return self.rows.iter().take_while(|row| self.is_title(row)).count();
        }
        if self.has_commented_names(first_line) && !self.is_heading(self.rows[0]) {
            self.take_comment(first_line);
        }
        let first = count - self.headings.len();
        self.headings.extend(self.rows.iter().take(first).map(|&row| row.clone()));
        first
    }

    /// Takes the header, and returns the index of the first sample.
    fn take_likely(&mut self) -> Cause<usize> {
        let survey = self.survey;
        let Some(numbers) = self.first_of_numbers() else {
            // Reading the second row will show what is wrong with it.
            self.headings
                .extend(self.rows.first().filter(|row| row.count(Kind::Word) > 0).map(|&row| row.clone()));
            return Ok(self.headings.len());
        };
        if numbers == 0 && self.has_commented_names(self.rows[0].line) {
            return Ok(0);
        }
        let mut first = self.rows[..numbers].iter().position(|row| self.is_heading(row)).unwrap_or(0);
        while first < numbers {
            let row = self.rows[first];
            let is_second_level = !self.headings.is_empty()
                && self.spans_table(row)
                && survey.count(row, Kind::Number) == 0
                && survey.count(row, Kind::Word) > 1;
            if self.is_heading(row) || self.names_index(row) || is_second_level {
                self.headings.push(row.clone());
            } else if !self.is_title(row) || (!self.headings.is_empty() && survey.count(row, Kind::Word) == 0)
            {
                return Ok(first);
            }
            first += 1;
        }
        self.take_numbered(first)
    }

    /// Takes any rows of numbers, from `first` on, that are part of the header.
    fn take_numbered(&mut self, mut first: usize) -> Cause<usize> {
        while let Some(&row) = self.rows.get(first) {
            let below = self.rows[first + 1..].iter().filter(|row| self.survey.could_be_sample(row));
            let rows: Vec<&Row> = std::iter::once(&row).chain(below).copied().collect();
            let as_sample = if self.headings.is_empty() { 0 } else { first };
            let verdict = if self.names_index(row) {
                Verdict::Header
            } else {
                judge(self.survey, &self.headings, &rows, self.asked)
            };
            match verdict {
                Verdict::Sample => break,
                Verdict::Header => {}
                Verdict::LikelyHeader => self.notes.push(format!(
                    "line {} numbers the columns, and is read as a header; --header {as_sample} makes it a sample",
                    row.line
                )),
                Verdict::Unclear => {
                    return Err(format!(
                        "line {} may be a header or a sample; give --header {} if it is the header's last row, or \
                         --header {as_sample} if it is a sample",
                        row.line,
                        first + 1
                    ));
                }
            }
            self.headings.push(row.clone());
            first += 1;
        }
        Ok(first)
    }

    /// NumPy's savetxt writes its header as a comment: the last one that has an asked name, or else
    /// the last of all, if it has a word for each column.
    fn commented_heading(&self, first_line: u64) -> Option<Row> {
        let as_heading = |row: &&Row| {
            let splits = std::iter::once(self.survey.delimiter)
                .chain(DELIMITERS)
                .map(|delimiter| row.unmarked(delimiter));
            splits.into_iter().find(|row| row.width() == self.survey.width && self.is_heading(row))
        };
        let above = || self.comments.iter().filter(|row| row.line < first_line).rev();
        above()
            .filter_map(as_heading)
            .find(|row| self.has_asked_name(row))
            .or_else(|| as_heading(above().next()?))
    }

    fn has_commented_names(&self, first_line: u64) -> bool {
        self.commented_heading(first_line).is_some_and(|row| self.has_asked_name(&row))
    }

    fn take_comment(&mut self, first_line: u64) {
        if let Some(row) = self.commented_heading(first_line) {
            self.notes.push(format!("the comment on line {} is read as the header", row.line));
            self.headings.push(row);
        }
    }
}

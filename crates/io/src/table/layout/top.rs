//! Finds the header, and the first line below it.
//!
//! The header is the first row with names above the columns of numbers, and any further levels. Without one, the first row
//! of numbers is judged. What stands above is a title.

use crate::error::Cause;

use super::header::{is_counting, position_in, same_name};
use super::numbering::{Candidate, Verdict};
use super::survey::Survey;
use super::wanted::{Form, Wanted};
use super::{Gaps, side};
use crate::names::all_differ;
use crate::table::cells::row::{Kind, Row};
use crate::{Delimiter, TableOptions};

pub(super) struct Top {
    pub headings: Vec<Row>,
    /// No values stand above it.
    pub first_line: u64,
}

struct Finder<'a> {
    survey: &'a Survey,
    wanted: &'a Wanted<'a>,
    /// The names of columns that the user or a model gave.
    asked: Vec<&'a str>,
    long_columns: Option<&'a [String]>,
}

pub(super) fn find(
    survey: &Survey,
    wanted: &Wanted,
    long_columns: Option<&[String]>,
    options: &TableOptions,
    notes: &mut Vec<String>,
) -> Cause<Top> {
    let mut asked: Vec<&str> = wanted.named.iter().map(|request| request.name()).collect();
    asked.extend(
        options
            .ignore
            .iter()
            .chain(&options.index)
            .chain(long_columns.into_iter().flatten())
            .map(String::as_str),
    );
    asked.extend(wanted.keys.iter().map(|key| &*key.name).filter(|name| !name.is_empty()));
    if let Form::Samples { response, .. } = wanted.form {
        asked.push(response);
    }
    let (finder, rows) = (Finder { survey, wanted, asked, long_columns }, &survey.rows);
    let start = finder.count_titles();
    let commented = finder.commented_heading(rows.get(start).map_or(u64::MAX, |row| row.line.number));
    let is_in_comment =
        commented.as_ref().is_some_and(|row| finder.has_asked_name(row, &[])) && !finder.is_names(start);
    let has_levels = options.finds_levels
        || !options.levels.is_empty()
        || options.usual_levels.iter().any(|name| !name.starts_with('#'))
        || options.training.as_ref().is_some_and(|stored| !stored.levels.is_empty() && stored.has_header);
    let count = match options.header {
        Some(stated) => stated.saturating_sub(usize::from(is_in_comment)),
        None if is_in_comment => 0,
        None if has_levels && finder.heads_text(start) => 1,
        None => finder.count_headings(start, notes)?,
    };
    let Some(first) = rows.get(start + count) else {
        return Err(rows.first().map_or("has no rows of values".into(), |row| {
            format!("has text on line {}, but no samples or rows of values", row.line.number)
        }));
    };
    let mut headings: Vec<Row> =
        rows[start..start + count].iter().map(|row| survey.aligned(row).into_owned()).collect();
    match commented.filter(|_| options.header != Some(0) && (count == 0 || is_in_comment)) {
        Some(row) => {
            notes.push(format!("the comment on line {} is read as the header", row.line.number));
            headings.insert(0, row);
        }
        None if count == 0 && options.header.is_none() && !matches!(wanted.form, Form::Side { .. }) => {
            notes.push(format!("the table has no header; line {} is read as values", first.line.number));
        }
        None if count > 1 => notes.push(format!(
            "the header is lines {} to {}",
            headings[0].line.number,
            headings[count - 1].line.number
        )),
        None => {}
    }
    // Empty rows below the header, or at the top of a bare matrix, may be rows of gaps.
    let above = if start > 0 && count == 0 {
        first.line.number - 1
    } else {
        headings.last().map_or(options.skip, |row| row.line.number)
    };
    Ok(Top { headings, first_line: above + 1 })
}

impl Finder<'_> {
    /// Above numbers, or above text in which it does not recur.
    fn has_asked_name(&self, row: &Row, below: &[Row]) -> bool {
        (0..row.len()).any(|column| {
            let (name, is_numeric) = (row.text(column), self.survey.is_numeric(column));
            row.kind(column) == Kind::Word
                && self.asked.iter().any(|asked| same_name(name, asked))
                && (is_numeric || below.iter().all(|own| own.text(column) != name))
        })
    }

    /// Whether row `at` names the columns in words.
    fn is_names(&self, at: usize) -> bool {
        let Some(typed) = self.survey.rows.get(at) else { return false };
        let (survey, below) = (self.survey, &self.survey.rows[at + 1..]);
        let row = &*survey.aligned(typed);
        let is_spaced = survey.dialect.delimiter == Delimiter::Space;
        if row.len() < survey.extent || is_spaced && row.len() != survey.width {
            return false;
        }
        if self.has_asked_name(row, below) {
            return true;
        }
        let (words, numbers) = (survey.count(row, Kind::Word), survey.count(row, Kind::Number));
        let is_full = row.filled() + 1 >= survey.extent
            && (row.filled() > 1 || survey.extent < 2 || row.len() == 2 && row.is_quoted(0));
        // A title may be one cell short by chance, as R's header is.
        let is_short_title =
            typed.len() < row.len() && !typed.is_quoted(0) && (typed.len() == 1 || self.is_names(at + 1));
        let candidate = Candidate::new(survey, row, below, self.wanted.gaps());
        // A lone word among numbers is more likely a fault than a name, unless those look like names too.
        let is_worded = match () {
            () if numbers == 0 || numbers > 1 && candidate.is_numbering() => true,
            () if is_spaced && row.count(Kind::Word) > numbers => false,
            () => {
                words >= numbers && words > 1
                    || all_differ(row.texts())
                        && (words > 1 || row.kind(0) == Kind::Word && candidate.is_whole_or_rising())
            }
        };
        words > 0 && is_worded && is_full && !is_short_title
    }

    /// Whether row `at` names the columns of a table that has no numbers: none of its cells recurs below.
    fn heads_text(&self, at: usize) -> bool {
        let Some((row, below)) = self.survey.rows.get(at..).and_then(<[Row]>::split_first) else {
            return false;
        };
        let is_new = |column: usize| below.iter().all(|own| own.text(column) != row.text(column));
        self.survey.extent == 0
            && row.count(Kind::Number) == 0
            && (0..row.len()).filter(|&at| row.kind(at) == Kind::Word).all(is_new)
    }

    fn is_title(&self, row: &Row) -> bool {
        let survey = self.survey;
        let is_short = row.len() < survey.width
            || survey.dialect.delimiter == Delimiter::Space && !survey.could_be_values(row);
        let is_padded =
            row.filled() < survey.extent && (self.wanted.gaps() != Gaps::Allowed || survey.is_numeric(0));
        let is_text = row.kind(0) == Kind::Word && survey.count(row, Kind::Word) > 0
            || row.count(Kind::Word) > row.count(Kind::Number);
        (is_short || is_padded) && is_text && !survey.could_be_values(&survey.aligned(row))
            || row.len() == 1 && survey.width > 1 && is_text
    }

    /// The rows above the header, or above the values if there is none.
    fn count_titles(&self) -> usize {
        let (survey, rows) = (self.survey, &self.survey.rows);
        let first =
            rows.iter().position(|row| survey.could_be_values(&survey.aligned(row))).unwrap_or(rows.len());
        let names: Vec<usize> = (0..rows.len().min(first + 1)).filter(|&at| self.is_names(at)).collect();
        // Between spaces, a title may well have as many words as the table has columns.
        let is_spaced = survey.dialect.delimiter == Delimiter::Space;
        let asked =
            names.iter().find(|&&at| is_spaced && self.has_asked_name(&survey.aligned(&rows[at]), &[]));
        let commented = rows.get(first).and_then(|row| self.commented_heading(row.line.number));
        if asked.is_none()
            && commented.is_some_and(|row| {
                self.has_asked_name(&row, &[]) && first > 0 && rows[first - 1].line.number < row.line.number
            })
        {
            return first;
        }
        if let Some(&at) = asked.or(names.first()) {
            return at;
        }
        let is_wordy = |row: &Row| row.count(Kind::Word) > row.count(Kind::Number);
        let is_headed = first < rows.len()
            && self.judge_first(first) != Verdict::Values
            && rows[..first].iter().all(is_wordy);
        if is_headed { first } else { rows[..first].iter().take_while(|row| self.is_title(row)).count() }
    }

    fn count_headings(&self, start: usize, notes: &mut Vec<String>) -> Cause<usize> {
        let (survey, mut headings) = (self.survey, Vec::new());
        for (at, row) in survey.rows.iter().enumerate().skip(start) {
            let (row, line, count) = (survey.aligned(row).into_owned(), row.line.number, headings.len());
            let verdict = if count == 0 {
                self.judge_first(at)
            } else {
                self.judge_level(&headings, &row, &survey.rows[at + 1..])
            };
            match verdict {
                Verdict::Values => break,
                Verdict::Header => {}
                Verdict::Counted => notes.push(format!("line {line} is read as a header, since there is a row too many without one")),
                Verdict::LikelyHeader => notes.push(format!("line {line} numbers the columns, and is read as a header; --header {count} makes it values")),
                Verdict::Unclear => {
                    return Err(format!("line {line} may be a header or values; give --header {} or --header {count}, the number of rows of the header", count + 1));
                }
            }
            headings.push(row);
        }
        Ok(headings.len())
    }

    fn judge_first(&self, at: usize) -> Verdict {
        let (survey, below) = (self.survey, &self.survey.rows[at + 1..]);
        let row = &*survey.aligned(&survey.rows[at]);
        let (candidate, model) =
            (Candidate::new(survey, row, below, self.wanted.gaps()), self.wanted.model[1]);
        let lists_model = || {
            let cells: Vec<&str> = row.texts().collect();
            model.len() > 1
                && cells.windows(model.len()).any(|own| own.iter().zip(model).all(|(a, b)| same_name(a, b)))
        };
        let is_asked = || is_counting(row.texts()) && row.texts().any(|text| self.asked.contains(&text));
        match (self.wanted.form, self.long_columns) {
            (Form::Side { role, counts, .. }, _) => {
                side::judge(survey, at, self.is_names(at), &candidate, role, counts)
            }
            _ if self.is_names(at) || candidate.is_quoted_alone() => Verdict::Header,
            (_, Some(columns)) => self.judge_long(row, below, columns),
            _ if !survey.could_be_values(row) => Verdict::Values,
            _ if lists_model() || is_asked() => Verdict::Header,
            _ => candidate.as_first_level(),
        }
    }

    fn judge_long(&self, row: &Row, below: &[Row], columns: &[String]) -> Verdict {
        let places: Vec<usize> = columns.iter().filter_map(|name| position_in(name)).collect();
        let is_word = |own: &Row, column: usize| own.kind(column) == Kind::Word;
        let is_above_numbers = |&column: &usize| {
            is_word(row, column) && !below.is_empty() && !below.iter().any(|own| is_word(own, column))
        };
        let is_known = |name: &str| self.wanted.model.iter().any(|names| names.iter().any(|own| own == name));
        let is_strange = |&column: &usize| {
            is_word(row, column)
                && !is_known(row.text(column))
                && below.iter().any(|own| is_known(own.text(column)))
        };
        match () {
            () if places.iter().any(is_above_numbers)
                || places.len() == 2 && places.iter().all(is_strange) =>
            {
                Verdict::Header
            }
            () if row.len() > 2
                && is_counting(row.texts().skip_while(|text| text.is_empty()))
                && row.texts().any(|text| text == "0") =>
            {
                Verdict::Unclear
            }
            () => Verdict::Values,
        }
    }

    fn judge_level(&self, headings: &[Row], row: &Row, below: &[Row]) -> Verdict {
        let survey = self.survey;
        let words = survey.count(row, Kind::Word);
        let is_words = survey.count(row, Kind::Number) == 0
            && words > 0
            && (words > 1 || survey.width == 1)
            && !below.is_empty();
        // pandas puts the names of the index alone below a header of several rows.
        let corner = headings[0].texts().take_while(|name| name.is_empty()).count().max(1);
        let names_index = headings.len() > 1
            && row.filled() <= corner
            && row.kind(0) == Kind::Word
            && survey.width > corner;
        match () {
            () if is_words && row.len() >= survey.extent && !row.texts().eq(headings[0].texts())
                || names_index =>
            {
                Verdict::Header
            }
            () if self.long_columns.is_some() => Verdict::Values,
            // Above a single column, a title passes for the header, and pandas' 0 is then a row too many.
            () if matches!(self.wanted.form, Form::Side { .. }) => {
                match self.judge_first(survey.rows.len() - below.len() - 1) {
                    Verdict::Counted if survey.extent == 1 => Verdict::Counted,
                    _ => Verdict::Values,
                }
            }
            () => Candidate::new(survey, row, below, self.wanted.gaps()).as_next_level(headings, &self.asked),
        }
    }

    /// NumPy's savetxt writes its header as a comment: the last one that has an asked name, or else the last of all, if it has
    /// a word for each column.
    fn commented_heading(&self, first_line: u64) -> Option<Row> {
        let survey = self.survey;
        let width = survey.body().iter().map(|row| row.filled()).max().unwrap_or(0);
        let is_names = |row: &Row| {
            let numbers = row.texts().filter(|text| text.parse::<f64>().is_ok());
            let is_worded =
                row.count(Kind::Number) == 0 || self.has_asked_name(row, &[]) && is_counting(numbers);
            (width..=survey.width).contains(&row.filled()) && row.count(Kind::Word) > 0 && is_worded
        };
        let as_heading = |row: &Row| {
            [survey.dialect.delimiter]
                .into_iter()
                .chain(Delimiter::ALL)
                .map(|own| row.unmarked(own))
                .find(is_names)
        };
        let above = || survey.marked.iter().filter(|row| row.line.number < first_line).rev();
        above()
            .filter_map(as_heading)
            .find(|row| self.has_asked_name(row, &[]))
            .or_else(|| as_heading(above().next()?))
    }
}

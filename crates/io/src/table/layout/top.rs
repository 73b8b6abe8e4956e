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

/// The header of a table, and where its values may start.
pub(super) struct Top {
    /// The rows of the header, if there is one.
    pub headings: Vec<Row>,
    /// The number of the first line that may hold values.
    pub first_line: u64,
}

struct Finder<'a> {
    survey: &'a Survey,
    wanted: &'a Wanted<'a>,
    /// The names of columns that the user or a model gave.
    asked: Vec<&'a str>,
    long_columns: Option<&'a [String]>,
}

/// Finds the header, and adds to `notes` what the user should confirm.
pub(super) fn find(
    survey: &Survey,
    wanted: &Wanted,
    long_columns: Option<&[String]>,
    options: &TableOptions,
    notes: &mut Vec<String>,
) -> Cause<Top> {
    let finder = Finder { survey, wanted, asked: asked_names(wanted, long_columns, options), long_columns };
    let rows = &survey.rows;
    let start = finder.count_titles();
    let commented = finder.commented_heading(rows.get(start).map_or(u64::MAX, |row| row.line.number));
    let is_in_comment =
        commented.as_ref().is_some_and(|row| finder.has_asked_name(row, &[])) && !finder.is_names(start);
    let count = match options.header {
        Some(stated) => stated.saturating_sub(usize::from(is_in_comment)),
        None if is_in_comment => 0,
        None if expects_levels(options) && finder.heads_text(start) => 1,
        None => finder.count_headings(start, notes)?,
    };
    let Some(first) = rows.get(start + count) else {
        return Err(match rows.first() {
            Some(row) => format!("has text on line {}, but no samples or rows of values", row.line.number),
            None => "has no rows of values".into(),
        });
    };
    let mut headings: Vec<Row> =
        rows[start..start + count].iter().map(|row| survey.aligned(row).into_owned()).collect();
    let takes_comment = options.header != Some(0) && (count == 0 || is_in_comment);
    match commented.filter(|_| takes_comment) {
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
    let line_above = if start > 0 && count == 0 {
        first.line.number - 1
    } else {
        headings.last().map_or(options.skip, |row| row.line.number)
    };
    Ok(Top { headings, first_line: line_above + 1 })
}

/// The names of columns that the user or a model gave, by which a header can be recognised.
fn asked_names<'a>(
    wanted: &'a Wanted<'a>,
    long_columns: Option<&'a [String]>,
    options: &'a TableOptions,
) -> Vec<&'a str> {
    let mut asked: Vec<&str> = wanted.named.iter().map(|request| request.name()).collect();
    asked.extend(options.ignore.iter().map(String::as_str));
    asked.extend(options.index.as_deref());
    asked.extend(long_columns.into_iter().flatten().map(String::as_str));
    asked.extend(wanted.keys.iter().map(|key| &*key.name).filter(|name| !name.is_empty()));
    if let Form::Samples { response, .. } = wanted.form {
        asked.push(response);
    }
    asked
}

/// Whether columns may hold levels, so that the table may be text throughout.
fn expects_levels(options: &TableOptions) -> bool {
    options.finds_levels
        || !options.levels.is_empty()
        || options.usual_levels.iter().any(|name| !name.starts_with('#'))
        || options.training.as_ref().is_some_and(|stored| !stored.levels.is_empty() && stored.has_header)
}

fn is_mostly_words(row: &Row) -> bool {
    row.count(Kind::Word) > row.count(Kind::Number)
}

impl Finder<'_> {
    /// Whether runs of spaces separate the cells.
    fn is_spaced(&self) -> bool {
        self.survey.dialect.delimiter == Delimiter::Space
    }

    /// Whether `row` has a name that was asked for, above numbers or above text in which it does not recur.
    fn has_asked_name(&self, row: &Row, below: &[Row]) -> bool {
        (0..row.len()).any(|column| {
            let name = row.text(column);
            row.kind(column) == Kind::Word
                && self.asked.iter().any(|asked| same_name(name, asked))
                && (self.survey.is_numeric(column) || below.iter().all(|lower| lower.text(column) != name))
        })
    }

    /// Whether row `at` names the columns in words.
    fn is_names(&self, at: usize) -> bool {
        let survey = self.survey;
        let Some(typed) = survey.rows.get(at) else { return false };
        let below = &survey.rows[at + 1..];
        let row = &*survey.aligned(typed);
        if row.len() < survey.extent || self.is_spaced() && row.len() != survey.width {
            return false;
        }
        if self.has_asked_name(row, below) {
            return true;
        }
        let is_full = row.filled() + 1 >= survey.extent
            && (row.filled() > 1 || survey.extent < 2 || row.len() == 2 && row.is_quoted(0));
        // A title may be one cell short by chance, as R's header is.
        let is_short_title =
            typed.len() < row.len() && !typed.is_quoted(0) && (typed.len() == 1 || self.is_names(at + 1));
        self.is_worded(row, below) && is_full && !is_short_title
    }

    /// Whether `row` has enough words above the columns of numbers to be their names. A lone word among numbers is more
    /// likely a fault than a name, unless those look like names too.
    fn is_worded(&self, row: &Row, below: &[Row]) -> bool {
        let words = self.survey.count(row, Kind::Word);
        let numbers = self.survey.count(row, Kind::Number);
        if words == 0 {
            return false;
        }
        let candidate = Candidate::new(self.survey, row, below, self.wanted.gaps());
        if numbers == 0 || numbers > 1 && candidate.is_numbering() {
            return true;
        }
        if self.is_spaced() && row.count(Kind::Word) > numbers {
            return false;
        }
        if words >= numbers && words > 1 {
            return true;
        }
        all_differ(row.texts()) && (words > 1 || row.kind(0) == Kind::Word && candidate.is_whole_or_rising())
    }

    /// Whether row `at` names the columns of a table that has no numbers: none of its cells recurs below.
    fn heads_text(&self, at: usize) -> bool {
        let Some(row) = self.survey.rows.get(at) else { return false };
        let below = &self.survey.rows[at + 1..];
        let is_new = |column: usize| below.iter().all(|lower| lower.text(column) != row.text(column));
        self.survey.extent == 0
            && row.count(Kind::Number) == 0
            && (0..row.len()).filter(|&column| row.kind(column) == Kind::Word).all(is_new)
    }

    /// Whether `row` is text that does not fill the table's columns.
    fn is_title(&self, row: &Row) -> bool {
        let survey = self.survey;
        let is_text = row.kind(0) == Kind::Word && survey.count(row, Kind::Word) > 0 || is_mostly_words(row);
        if !is_text {
            return false;
        }
        if row.len() == 1 && survey.width > 1 {
            return true;
        }
        let is_short = row.len() < survey.width || self.is_spaced() && !survey.could_be_values(row);
        let is_padded =
            row.filled() < survey.extent && (self.wanted.gaps() != Gaps::Allowed || survey.is_numeric(0));
        (is_short || is_padded) && !survey.could_be_values(&survey.aligned(row))
    }

    /// The number of rows above the header, or above the values if there is none.
    fn count_titles(&self) -> usize {
        let survey = self.survey;
        let rows = &survey.rows;
        let first_values =
            rows.iter().position(|row| survey.could_be_values(&survey.aligned(row))).unwrap_or(rows.len());
        let rows_of_names: Vec<usize> =
            (0..rows.len().min(first_values + 1)).filter(|&at| self.is_names(at)).collect();
        // Between spaces, a title may well have as many words as the table has columns.
        let has_asked_name = |&at: &usize| self.has_asked_name(&survey.aligned(&rows[at]), &[]);
        if self.is_spaced()
            && let Some(at) = rows_of_names.iter().copied().find(has_asked_name)
        {
            return at;
        }
        if self.follows_commented_heading(first_values) {
            return first_values;
        }
        if let Some(&at) = rows_of_names.first() {
            return at;
        }
        let above = &rows[..first_values];
        let is_headed = first_values < rows.len()
            && self.judge_first(first_values) != Verdict::Values
            && above.iter().all(is_mostly_words);
        if is_headed { first_values } else { above.iter().take_while(|row| self.is_title(row)).count() }
    }

    /// Whether a comment with a name that was asked for stands between row `at` and the row before it.
    fn follows_commented_heading(&self, at: usize) -> bool {
        let rows = &self.survey.rows;
        let Some(row) = rows.get(at) else { return false };
        let Some(heading) = self.commented_heading(row.line.number) else { return false };
        self.has_asked_name(&heading, &[]) && at > 0 && rows[at - 1].line.number < heading.line.number
    }

    /// The number of rows of a header that would begin at row `start`.
    fn count_headings(&self, start: usize, notes: &mut Vec<String>) -> Cause<usize> {
        let survey = self.survey;
        let mut headings: Vec<Row> = Vec::new();
        for (at, typed) in survey.rows.iter().enumerate().skip(start) {
            let row = survey.aligned(typed).into_owned();
            let line = typed.line.number;
            let count = headings.len();
            let verdict =
                if count == 0 { self.judge_first(at) } else { self.judge_level(&headings, &row, at) };
            match verdict {
                Verdict::Values => break,
                Verdict::Header => {}
                Verdict::Counted => notes.push(format!(
                    "line {line} is read as a header, since there is a row too many without one"
                )),
                Verdict::LikelyHeader => notes.push(format!(
                    "line {line} numbers the columns, and is read as a header; --header {count} makes it values"
                )),
                Verdict::Unclear => {
                    return Err(format!(
                        "line {line} may be a header or values; give --header {} or --header {count}, the number of rows of the header",
                        count + 1
                    ));
                }
            }
            headings.push(row);
        }
        Ok(headings.len())
    }

    /// Judges row `at` as the first row of a header.
    fn judge_first(&self, at: usize) -> Verdict {
        let survey = self.survey;
        let below = &survey.rows[at + 1..];
        let row = &*survey.aligned(&survey.rows[at]);
        let candidate = Candidate::new(survey, row, below, self.wanted.gaps());
        if let Form::Side { role, counts, .. } = self.wanted.form {
            return side::judge(survey, at, self.is_names(at), &candidate, role, counts);
        }
        if self.is_names(at) || candidate.is_quoted_alone() {
            return Verdict::Header;
        }
        if let Some(columns) = self.long_columns {
            return self.judge_long(row, below, columns);
        }
        if !survey.could_be_values(row) {
            return Verdict::Values;
        }
        if self.lists_model_columns(row) || self.counts_with_asked_name(row) {
            return Verdict::Header;
        }
        candidate.as_first_level()
    }

    /// Whether `row` has the names of a model's columns, side by side and in their order.
    fn lists_model_columns(&self, row: &Row) -> bool {
        let names = self.wanted.model[1];
        let cells: Vec<&str> = row.texts().collect();
        let are_the_names = |run: &[&str]| run.iter().zip(names).all(|(cell, name)| same_name(cell, name));
        names.len() > 1 && cells.windows(names.len()).any(are_the_names)
    }

    /// Whether `row` counts from 0 or 1, and one of its numbers was asked for as a name.
    fn counts_with_asked_name(&self, row: &Row) -> bool {
        is_counting(row.texts()) && row.texts().any(|text| self.asked.contains(&text))
    }

    /// Judges the first row of a long table, which has these `columns`.
    fn judge_long(&self, row: &Row, below: &[Row], columns: &[String]) -> Verdict {
        let places: Vec<usize> = columns.iter().filter_map(|name| position_in(name)).collect();
        let is_word_above_numbers = |&column: &usize| {
            row.kind(column) == Kind::Word
                && !below.is_empty()
                && !below.iter().any(|lower| lower.kind(column) == Kind::Word)
        };
        let is_known =
            |name: &str| self.wanted.model.iter().any(|names| names.iter().any(|known| known == name));
        let is_unknown_above_known = |&column: &usize| {
            row.kind(column) == Kind::Word
                && !is_known(row.text(column))
                && below.iter().any(|lower| is_known(lower.text(column)))
        };
        if places.iter().any(is_word_above_numbers)
            || places.len() == 2 && places.iter().all(is_unknown_above_known)
        {
            return Verdict::Header;
        }
        let counts_from_zero = row.len() > 2
            && is_counting(row.texts().skip_while(|text| text.is_empty()))
            && row.texts().any(|text| text == "0");
        if counts_from_zero { Verdict::Unclear } else { Verdict::Values }
    }

    /// Judges `row`, which is row `at` once it is aligned, as a further level of the header below `headings`.
    fn judge_level(&self, headings: &[Row], row: &Row, at: usize) -> Verdict {
        let survey = self.survey;
        let below = &survey.rows[at + 1..];
        let words = survey.count(row, Kind::Word);
        let is_words = survey.count(row, Kind::Number) == 0
            && words > 0
            && (words > 1 || survey.width == 1)
            && !below.is_empty();
        let is_level_of_words =
            is_words && row.len() >= survey.extent && !row.texts().eq(headings[0].texts());
        // pandas puts the names of the index alone below a header of several rows.
        let corner_width = headings[0].texts().take_while(|name| name.is_empty()).count().max(1);
        let names_index = headings.len() > 1
            && row.filled() <= corner_width
            && row.kind(0) == Kind::Word
            && survey.width > corner_width;
        if is_level_of_words || names_index {
            return Verdict::Header;
        }
        if self.long_columns.is_some() {
            return Verdict::Values;
        }
        if matches!(self.wanted.form, Form::Side { .. }) {
            // Above a single column, a title passes for the header, and pandas' 0 is then a row too many.
            return match self.judge_first(at) {
                Verdict::Counted if survey.extent == 1 => Verdict::Counted,
                _ => Verdict::Values,
            };
        }
        Candidate::new(survey, row, below, self.wanted.gaps()).as_next_level(headings, &self.asked)
    }

    /// The comment above `first_line` that is a header, as NumPy's savetxt writes one. It must have a word for each column,
    /// and is the last that has an asked name, or else the last of all.
    fn commented_heading(&self, first_line: u64) -> Option<Row> {
        let survey = self.survey;
        let filled_width = survey.body().iter().map(|row| row.filled()).max().unwrap_or(0);
        let comments: Vec<&Row> = survey.marked.iter().filter(|row| row.line.number < first_line).collect();
        for comment in comments.iter().rev() {
            if let Some(heading) = self.comment_as_heading(comment, filled_width)
                && self.has_asked_name(&heading, &[])
            {
                return Some(heading);
            }
        }
        let &last = comments.last()?;
        self.comment_as_heading(last, filled_width)
    }

    /// Splits a `comment` into a name for each of `filled_width` columns or more, if any delimiter does so. The table's own
    /// is tried first.
    fn comment_as_heading(&self, comment: &Row, filled_width: usize) -> Option<Row> {
        let survey = self.survey;
        let is_names = |row: &Row| {
            let numbers = row.texts().filter(|text| text.parse::<f64>().is_ok());
            let is_worded =
                row.count(Kind::Number) == 0 || self.has_asked_name(row, &[]) && is_counting(numbers);
            (filled_width..=survey.width).contains(&row.filled()) && row.count(Kind::Word) > 0 && is_worded
        };
        let delimiters = std::iter::once(survey.dialect.delimiter).chain(Delimiter::ALL);
        delimiters.map(|delimiter| comment.unmarked(delimiter)).find(is_names)
    }
}

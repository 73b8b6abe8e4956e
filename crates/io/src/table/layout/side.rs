//! What differs for a file that holds a side input. It may be a single column or a single line, and the number of samples
//! helps to tell its header from its values.

use crate::error::Cause;

use super::Dialect;
use super::columns::{Chooser, SURE_COUNT};
use super::header::{Meaning, is_counting};
use super::numbering::{Candidate, Verdict};
use super::survey::Survey;
use crate::names::all_differ;
use crate::table::cells::Source;
use crate::table::cells::numbers::is_number;
use crate::table::cells::row::{Kind, Row};
use crate::values::request::{Holds, Role};
use crate::{Decimal, Delimiter, TableOptions};

/// Surveys a side file with the first delimiter that splits all the values alike, or else with none.
///
/// `counts` has the numbers of samples that the data may have, the likeliest first.
pub(super) fn survey(
    source: &Source,
    role: &Role,
    counts: &[usize],
    options: &TableOptions,
) -> Cause<Survey> {
    let samples = counts.first().copied();
    let is_text = matches!(source, Source::Text(_));
    for delimiter in options.delimiters(is_text) {
        let dialect = Dialect::new(source, delimiter, options);
        if Survey::with(source, dialect.clone(), options)?.width < 2 {
            continue;
        }
        let survey = survey_and_count(source, dialect.clone(), role, samples, options)?;
        if let [row] = &survey.rows[..]
            && role.holds != Holds::Matrix
            && samples != Some(1)
            && (samples.is_none() || counts.contains(&row.filled()))
        {
            let one_line = Dialect { is_one_line: true, ..dialect };
            return survey_and_count(source, one_line, role, samples, options);
        }
        if !is_text || is_split_rightly(&survey, role, samples, options.decimal)? {
            return Ok(survey);
        }
    }
    let unsplit = Dialect::new(source, Delimiter::None, options);
    survey_and_count(source, unsplit, role, samples, options)
}

/// How many rows of each kind a whole file has, blank ones aside.
#[derive(Default)]
struct RowCounts {
    /// Rows that start as a comment does.
    marked: usize,
    unmarked: usize,
    /// Unmarked rows that start as a footnote does, and have no number.
    footnotes: usize,
}

fn count_rows(source: &Source, dialect: &Dialect) -> Cause<RowCounts> {
    let mut counts = RowCounts::default();
    for row in dialect.rows(source)? {
        let row = row?;
        if row.is_marked() {
            counts.marked += usize::from(!row.is_blank());
        } else {
            counts.unmarked += usize::from(!row.is_blank());
            counts.footnotes += usize::from(row.is_footnote() && row.count(Kind::Number) == 0);
        }
    }
    Ok(counts)
}

/// Surveys a side file in one `dialect`, and counts its rows besides comments and footnotes.
fn survey_and_count(
    source: &Source,
    dialect: Dialect,
    role: &Role,
    samples: Option<usize>,
    options: &TableOptions,
) -> Cause<Survey> {
    let RowCounts { marked, unmarked, footnotes } = count_rows(source, &dialect)?;
    // Labels may start with the mark of a comment.
    let needs_marked_rows = samples.is_some_and(|needed| unmarked < needed && unmarked + marked >= needed);
    let marked_are_labels = role.allows_text() && needs_marked_rows;
    let has_comments = options.comments.unwrap_or(!marked_are_labels);
    let options = TableOptions { comments: Some(has_comments), ..options.clone() };
    let mut survey = Survey::with(source, dialect, &options)?;
    survey.total = if has_comments { unmarked } else { unmarked + marked };
    // Among labels alone, a footnote cannot be told from a label.
    if survey.extent > 0 && footnotes > 0 {
        survey.rows.retain(|row| !row.is_footnote() || row.count(Kind::Number) > 0);
        survey.total -= footnotes;
    }
    Ok(survey)
}

/// Whether the delimiter separates columns, and is not a decimal comma or a space in a label.
fn is_split_rightly(
    survey: &Survey,
    role: &Role,
    samples: Option<usize>,
    decimal: Option<Decimal>,
) -> Cause<bool> {
    let Some(first_row) = survey.rows.first() else { return Ok(false) };
    let starts_with_words = first_row.count(Kind::Word) > 0;
    let spare_rows = match samples {
        Some(samples) => survey.total.saturating_sub(samples),
        None => usize::from(starts_with_words),
    };
    let (above, body) = survey.rows.split_at(spare_rows.min(survey.rows.len() / 2));
    let last = &body[body.len() - 1];
    let first_column = body.iter().map(|row| row.text(0));
    // The first row may be a header that is one short, if values are lacking.
    if !body[1..].iter().all(|row| row.len() == survey.width) {
        return Ok(false);
    }
    let has_names = above.last().is_some_and(|row| row.len() > 1);
    let delimiter = survey.dialect.delimiter;
    if delimiter == Delimiter::Space {
        return Ok(has_names
            || last.is_quoted(0)
            || last.kind(0) == Kind::Number
            || all_differ(first_column));
    }
    let may_be_decimal_comma = delimiter == Delimiter::Comma
        && role.holds != Holds::Labels
        && !has_names
        && body.iter().all(could_be_one_number);
    if !may_be_decimal_comma {
        return Ok(true);
    }
    match decimal {
        Some(stated) => Ok(stated == Decimal::Point),
        None if body.len() >= SURE_COUNT && is_counting(first_column) => Ok(true),
        None if !above.is_empty() => Ok(false),
        None => Err(format!(
            "line {}: the comma may be a decimal mark or separate two columns; say which with --decimal comma or --decimal point",
            last.line.number
        )),
    }
}

/// Whether a row could be one number that was cut at its decimal comma.
fn could_be_one_number(row: &Row) -> bool {
    row.len() == 2 && !row.is_quoted(0) && is_number(&format!("{},{}", row.text(0), row.text(1)))
}

/// Judges whether row `at` is the header. A row that could be a value is the header only if there is a row too many.
pub(super) fn judge(
    survey: &Survey,
    at: usize,
    is_names: bool,
    candidate: &Candidate,
    role: &Role,
    counts: &[usize],
) -> Verdict {
    let row = &survey.rows[at];
    let below = &survey.rows[at + 1..];
    let rows_left = survey.total.saturating_sub(at);
    let fits_as_values = counts.contains(&rows_left);
    let fits_as_header = counts.is_empty() || counts.contains(&rows_left.saturating_sub(1));

    let holds_labels =
        |column: usize| role.allows_text() && below.iter().any(|lower| lower.kind(column) == Kind::Word);
    let recurs =
        (0..row.len()).any(|column| below.iter().any(|lower| lower.text(column) == row.text(column)));
    if fits_as_values && (0..row.len()).all(holds_labels) && (recurs || survey.width == 1) {
        return Verdict::Values;
    }

    let has_corner = survey.aligned(row).text(0).is_empty() && survey.width > 1 && candidate.heads_index();
    if is_names || has_corner || candidate.is_quoted_alone() {
        return Verdict::Header;
    }
    if fits_as_values || !fits_as_header {
        return Verdict::Values;
    }

    let is_worded = row.count(Kind::Number) == 0 && row.count(Kind::Word) > 0 && !recurs;
    // pandas numbers the columns that have no names.
    let is_numbered =
        is_counting(row.texts().filter(|text| !text.is_empty())) && row.texts().any(|text| text == "0");
    let starts_row_numbers =
        || survey.width > 1 && is_counting(survey.rows[at..].iter().map(|later| later.text(0)));
    if is_worded || is_numbered && !starts_row_numbers() { Verdict::Counted } else { Verdict::Values }
}

/// Whether an input takes every column that could hold it, as covariates and B do.
fn takes_all(role: &Role) -> bool {
    matches!(role.holds, Holds::Columns | Holds::Matrix)
}

impl Chooser<'_> {
    /// Takes the only column that could hold the input, or all of them for covariates and B.
    pub fn side(&mut self, role: &'static Role, usual: &str) -> Cause<()> {
        let header = self.header;
        if let Some(index) = self.index_of_side(role)
            && self.undecided().contains(&index)
        {
            self.set_id(index);
        }
        if !self.columns.named.is_empty() {
            return Ok(());
        }
        let chosen = self.columns_of_side(role, usual)?;
        if role.holds == Holds::Columns && header.width() > 1 {
            self.notes.push(format!("the columns taken are {}", header.listed(chosen.iter().copied())));
        }
        self.columns.ids.retain(|id| !chosen.contains(id));
        for column in chosen {
            self.name(column, role.part, role.holds);
        }
        Ok(())
    }

    /// The columns that hold the input. Where one is wanted and several could be it, the name `usual` decides.
    fn columns_of_side(&self, role: &Role, usual: &str) -> Cause<Vec<usize>> {
        let &Role { flag, noun, .. } = role;
        let mut candidates = self.undecided();
        candidates.retain(|&column| self.could_hold_side(column, role));
        if !candidates.iter().all(|&column| self.is_key_of_side(column, role)) {
            candidates.retain(|&column| !self.is_key_of_side(column, role));
        }
        match (self.header.find(usual)?, candidates.len()) {
            (_, 1..) if takes_all(role) => Ok(candidates),
            (Some(column), _) => Ok(vec![column]),
            (None, 1) => Ok(candidates),
            (None, 0) => Err(format!("has no column of {noun}")),
            (None, _) => Err(format!(
                "has several columns that could hold the {noun} ({}); say which with {flag} FILE:COLUMN",
                self.header.listed(candidates)
            )),
        }
    }

    fn could_hold_side(&self, column: usize, role: &Role) -> bool {
        let header = self.header;
        if header.width() == 1 {
            return true;
        }
        let profile = &self.profiles[column];
        // A covariate that has a name and no values is a fault, not padding.
        let is_padding =
            profile.is_empty() && (role.holds != Holds::Columns || header.name(column).is_empty());
        let is_unnamed_index = column == 0 && header.is_unnamed(0);
        !is_padding && !is_unnamed_index && (role.allows_text() || !profile.has_only_words())
    }

    /// Whether a column seems to say which sample a row belongs to.
    fn is_key_of_side(&self, column: usize, role: &Role) -> bool {
        let profile = &self.profiles[column];
        let meaning = self.header.meaning(column);
        let is_id = profile.is_distinct()
            && (meaning == Meaning::Id || meaning == Meaning::Unit && profile.is_mostly_text());
        if is_id {
            return true;
        }
        self.is_key_of_data(column)
            && (!takes_all(role) || profile.is_distinct() && meaning != Meaning::Other)
    }

    /// The column that names the rows of a side file, if any does.
    fn index_of_side(&self, role: &Role) -> Option<usize> {
        let header = self.header;
        if header.width() == 1 {
            return None;
        }
        if header.is_unnamed(0) {
            return Some(0);
        }
        let is_id_of_data = |&column: &usize| {
            let name = header.name(column);
            self.wanted.keys.iter().any(|key| key.is_id && !key.name.is_empty() && key.name == name)
        };
        if let Some(column) = (0..header.width()).find(is_id_of_data)
            && (role.holds != Holds::Columns || self.profiles[column].is_distinct())
        {
            return Some(column);
        }
        let is_named_so =
            |&column: &usize| header.meaning(column) == Meaning::Id && self.profiles[column].is_distinct();
        if let Some(column) = (0..header.width()).find(is_named_so) {
            return Some(column);
        }
        self.side_starts_with_index(role).then_some(0)
    }

    /// Whether the cells of the first column look like the numbers or the names of the rows.
    fn side_starts_with_index(&self, role: &Role) -> bool {
        let first = &self.profiles[0];
        // Among several columns of numbers, one that counts may be wanted too.
        let may_count =
            if role.holds == Holds::Columns { !self.header.exists() } else { role.holds != Holds::Matrix };
        let numbers_rows = may_count && first.rows > 1 && first.counts();
        let are_names =
            first.is_mostly_text() || first.is_quoted() && (may_count || !self.profiles[1].is_quoted());
        let names_rows = are_names && (first.rows > 2 || !role.allows_text());
        (numbers_rows || names_rows) && (first.is_distinct() || !role.allows_text())
    }
}

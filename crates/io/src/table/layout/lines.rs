//! Gives each line of a table its role. One that is neither values, the header nor blank gets a note with its number.

use std::ops::RangeInclusive;

use crate::error::Cause;
use crate::text::{quoted, short_list};

use super::Gaps;
use super::columns::{Columns, Role};
use super::header::{Header, Meaning, total_in};
use super::profile::Profile;
use super::survey::{Survey, opening_checksum};
use super::top::Top;
use super::wanted::{Form, Wanted};
use crate::table::cells::Source;
use crate::table::cells::row::{Kind, Row};
use crate::{ReadOptions, Totals};

/// Why a line is skipped.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reason {
    Comment,
    Text,
    RepeatedHeader,
    Total,
}

/// The lines of a table, by their roles.
#[derive(Clone, Default)]
pub(in crate::table) struct Lines {
    /// The numbers of the lines of the header.
    pub header: Vec<u64>,
    /// The number of rows of values.
    pub count: usize,
    /// The first line of values and the last.
    pub(super) span: [u64; 2],
    /// The runs of lines that are skipped, in increasing order.
    pub(super) skipped: Vec<(Reason, RangeInclusive<u64>)>,
    /// Lines of delimiters alone, which are rows of gaps in a matrix without ids.
    empty: Vec<u64>,
    /// The number of cells in the shortest row, and the first line that has so few.
    shortest: (usize, u64),
    pub has_legacy_text: bool,
    /// Whether a row of values starts as a comment does.
    pub(super) has_marked_values: bool,
    /// Whether the header was found in a comment.
    pub(super) has_commented_header: bool,
    pub(super) opening_checksum: u32,
    /// Whether the size of the header was inferred, so that the first row of values may be meant as a part of it.
    is_top_inferred: bool,
}

/// The state of the pass over the whole table.
struct Scanner<'a> {
    survey: &'a Survey,
    header: &'a Header,
    is_long: bool,
    allows_gaps: bool,
    lines: Lines,
    profiles: Vec<Profile>,
    /// The rows with a name alone since the last row of values. They may be remarks if no values follow.
    lone_rows: Vec<Row>,
    /// Whether a blank line came before the `lone_rows`.
    is_set_apart: bool,
}

/// Passes over the whole table, to give each line its role and make a profile of each column.
pub(super) fn scan(
    source: &Source,
    survey: &Survey,
    top: &Top,
    header: &Header,
    wanted: &Wanted,
    is_long: bool,
    options: &ReadOptions,
) -> Cause<(Lines, Vec<Profile>)> {
    let is_in_comment =
        |heading: &Row| survey.marked.iter().any(|row| row.line.number == heading.line.number);
    let lines = Lines {
        header: top.headings.iter().map(|row| row.line.number).collect(),
        has_commented_header: top.headings.first().is_some_and(is_in_comment),
        shortest: (header.width(), 0),
        opening_checksum: opening_checksum(source, survey.dialect.skip)?,
        is_top_inferred: options.table.header.is_none(),
        ..Lines::default()
    };
    let profiles = (0..header.width())
        .map(|column| Profile::new(!is_long && may_be_key(column, survey, header, wanted, options)))
        .collect();
    let mut scanner = Scanner {
        survey,
        header,
        is_long,
        allows_gaps: wanted.gaps() == Gaps::Allowed,
        lines,
        profiles,
        lone_rows: Vec::new(),
        is_set_apart: false,
    };
    let numbers_per_row = match wanted.form {
        Form::Samples { shape, .. } => shape.len(),
        _ if is_long => 2,
        _ => survey.numeric.len(),
    };
    for row in survey.dialect.rows(source)? {
        let row = row?;
        let line = row.line.number;
        scanner.lines.has_legacy_text |= row.line.is_legacy;
        if line <= survey.dialect.skip || scanner.lines.header.contains(&line) {
            continue;
        }
        if row.is_blank() {
            scanner.see_blank(&row, top);
        } else if let Some(reason) = scanner.reason_to_skip(&row, top, options.table.totals)? {
            scanner.lines.skip(reason, line);
        } else if scanner.is_lone_name(&row) {
            scanner.lone_rows.push(row);
        } else {
            scanner.add_with_lone_rows(&row)?;
            let numbers = scanner.lines.count as f64 * numbers_per_row as f64;
            options.limit.check(numbers).map_err(|cause| format!("by line {line} it {cause}"))?;
        }
    }
    scanner.settle_last_lone_rows()?;
    scanner.lines.skipped.sort_by_key(|(_, run)| *run.start());
    Ok((scanner.lines, scanner.profiles))
}

/// Whether a column of a wide table may be a key. Only then is it worth the memory to see whether its cells all differ.
fn may_be_key(
    column: usize,
    survey: &Survey,
    header: &Header,
    wanted: &Wanted,
    options: &ReadOptions,
) -> bool {
    let is_named_like_key = || {
        header.meaning(column) != Meaning::Other
            || header.is_unnamed(column)
            || options.table.ignore.contains(&header.label(column))
    };
    column < 2 || !survey.is_numeric(column) || !wanted.keys.is_empty() || is_named_like_key()
}

impl Scanner<'_> {
    /// Takes note of a blank line, which may set remarks apart, or be a row of gaps.
    fn see_blank(&mut self, row: &Row, top: &Top) {
        self.is_set_apart |= self.lone_rows.is_empty();
        let line = row.line.number;
        let has_all_delimiters = row.len() == self.header.width() && row.len() > 1;
        if line >= top.first_line && has_all_delimiters {
            self.lines.empty.push(line);
        }
    }

    /// Whether a row has a name alone, where the table has more columns.
    fn is_lone_name(&self, row: &Row) -> bool {
        row.filled() == 1 && row.kind(0) == Kind::Word && self.header.width() > 1
    }

    /// Adds a row of values, after the lone names above it, which it shows to be inside the table.
    fn add_with_lone_rows(&mut self, row: &Row) -> Cause<()> {
        for lone_row in std::mem::take(&mut self.lone_rows) {
            self.add(&lone_row)?;
        }
        self.add(row)?;
        self.is_set_apart = false;
        Ok(())
    }

    /// Lone names at the end are remarks if they are set apart or the first column holds numbers, and otherwise are rows.
    fn settle_last_lone_rows(&mut self) -> Cause<()> {
        for row in std::mem::take(&mut self.lone_rows) {
            if self.is_set_apart || self.survey.is_numeric(0) {
                self.lines.skip(Reason::Text, row.line.number);
            } else {
                self.add(&row)?;
            }
        }
        Ok(())
    }

    /// Why a row is to be skipped, if it is. A total is an error unless `totals` says what to do with it.
    fn reason_to_skip(&self, row: &Row, top: &Top, totals: Option<Totals>) -> Cause<Option<Reason>> {
        if self.survey.is_comment(row)? {
            return Ok(Some(Reason::Comment));
        }
        if row.line.number < top.first_line || self.is_remark(row) {
            return Ok(Some(Reason::Text));
        }
        if self.survey.extent > 0 && top.headings.iter().any(|heading| repeats_heading(row, heading)) {
            return Ok(Some(Reason::RepeatedHeader));
        }
        if totals == Some(Totals::Keep) || !self.is_total(row) {
            return Ok(None);
        }
        if totals == Some(Totals::Skip) {
            return Ok(Some(Reason::Total));
        }
        let name = quoted(row.texts().find(|text| !text.is_empty()).unwrap_or_default());
        Err(format!(
            "line {}: {name} looks like a summary of other rows; give --totals skip or --totals keep",
            row.line.number
        ))
    }

    /// Whether a row is text outside the table, such as a footnote.
    fn is_remark(&self, row: &Row) -> bool {
        let is_lone = row.filled() == 1;
        let is_full_row = !is_lone && row.len() == self.survey.width;
        if row.kind(0) != Kind::Word || is_full_row {
            return false;
        }
        if self.header.width() == 1 {
            return self.survey.extent > 0 && row.is_footnote();
        }
        // Values with another delimiter must not be dropped as a remark.
        let first = row.text(0);
        let is_unsplit = first.contains(['\t', ';', '|']) || first.starts_with(char::is_numeric);
        let needs_more_than_name =
            self.is_long || if self.allows_gaps { row.len() == 1 } else { self.survey.is_numeric(0) };
        row.is_footnote() || is_lone && needs_more_than_name && !is_unsplit
    }

    /// Whether a row is named like a summary of other rows.
    fn is_total(&self, row: &Row) -> bool {
        let width = self.header.width();
        let name_column = usize::from(row.text(0).is_empty());
        // pandas calls its margins "All".
        let is_margin = row.text(0) == "All" && self.header.name(width - 1).ends_with("All");
        let counts_as_total = |total: Meaning| total == Meaning::Total { is_sure: true } || !self.is_long;
        width > 1
            && row.kind(name_column) == Kind::Word
            && (is_margin || total_in(row.text(name_column)).is_some_and(counts_as_total))
    }

    /// Counts a row of values, and adds its cells to the profiles.
    fn add(&mut self, row: &Row) -> Cause<()> {
        let line = row.line.number;
        let width = self.header.width();
        let lines = &mut self.lines;
        if lines.count == 0 {
            lines.span[0] = line;
        }
        lines.span[1] = line;
        lines.count += 1;
        lines.has_marked_values |= row.is_marked();
        if row.filled() > width {
            return Err(format!(
                "line {line} has {} cells, but the table has {width} columns{}",
                row.filled(),
                lines.advice_at(line)
            ));
        }
        if row.len() < lines.shortest.0 {
            lines.shortest = (row.len(), line);
        }
        for (column, profile) in self.profiles.iter_mut().enumerate() {
            profile.add(row, column);
        }
        Ok(())
    }
}

/// Whether a row says again what a row of the header does, apart from a corner that the header may have gained.
fn repeats_heading(row: &Row, heading: &Row) -> bool {
    let corner = usize::from(heading.len() > row.len());
    row.count(Kind::Word) > 0 && heading.texts().skip(corner).eq(row.texts())
}

impl Lines {
    /// Records a line as skipped. It joins the last run if it follows that and has the same reason.
    fn skip(&mut self, reason: Reason, line: u64) {
        match self.skipped.last_mut() {
            Some((last, run)) if *last == reason && run.end() + 1 == line => *run = *run.start()..=line,
            _ => self.skipped.push((reason, line..=line)),
        }
    }

    /// Settles what depends on the roles of the columns.
    pub(super) fn finish(&mut self, columns: &Columns, profiles: &[Profile], allows_gaps: bool) -> Cause<()> {
        self.refuse_short_rows(columns, profiles)?;
        self.count_rows_of_gaps(allows_gaps && columns.ids.is_empty());
        if self.count == 0 { Err("has no samples or rows of values".into()) } else { Ok(()) }
    }

    /// A row may lack only cells that hold no numbers and are not read.
    fn refuse_short_rows(&self, columns: &Columns, profiles: &[Profile]) -> Cause<()> {
        let (cells, line) = self.shortest;
        let is_needed = |column: usize| {
            profiles[column].numbers > 0
                || matches!(columns.roles[column], Role::Id | Role::Value | Role::Named(_))
        };
        if (cells..profiles.len()).any(is_needed) {
            let advice = self.advice_at(line);
            return Err(format!(
                "line {line} has {cells} cells, but the table has {} columns; it is truncated, or a gap needs an empty cell or NA{advice}",
                profiles.len()
            ));
        }
        Ok(())
    }

    /// Counts the lines of delimiters alone as rows, if they may be. Below the values of a table with a footer, they are not.
    fn count_rows_of_gaps(&mut self, may_be_rows: bool) {
        let last = self.span[1];
        let has_footer =
            self.skipped.last().is_some_and(|(reason, run)| *reason == Reason::Text && *run.start() > last);
        self.empty.retain(|&line| may_be_rows && (line < last || !has_footer));
        self.count += self.empty.len();
    }

    /// Whether a row is one of those that were counted as values.
    pub fn is_data(&self, row: &Row) -> bool {
        let line = row.line.number;
        if row.is_blank() {
            return self.empty.binary_search(&line).is_ok();
        }
        let next = self.skipped.partition_point(|(_, run)| *run.end() < line);
        (self.span[0]..=self.span[1]).contains(&line)
            && !self.skipped.get(next).is_some_and(|(_, run)| run.contains(&line))
    }

    /// The advice that ends an error about this line. It is empty unless the line may be meant as a header.
    pub fn advice_at(&self, line: u64) -> &'static str {
        if line == self.span[0] && self.is_top_inferred {
            ". If the line holds no values, give the rows of the header with --header N, or the lines above it with --skip N"
        } else {
            ""
        }
    }

    /// Gives a note for each reason that lines were skipped, such as "skipped line 1, line 2, lines 5 to 9 (comment)".
    pub(super) fn notes(&self) -> impl Iterator<Item = String> {
        let reasons = [
            (Reason::Comment, "comment"),
            (Reason::Text, "text outside the table"),
            (Reason::RepeatedHeader, "the header again"),
            (Reason::Total, "a total"),
        ];
        let mut notes = Vec::new();
        for (reason, words) in reasons {
            let runs = self.runs_skipped_for(reason);
            if !runs.is_empty() {
                notes.push(format!("skipped {} ({words})", short_list(&runs)));
            }
        }
        notes.into_iter()
    }

    /// Names the lines that were skipped for this reason. A run of up to three is named line by line.
    fn runs_skipped_for(&self, wanted: Reason) -> Vec<String> {
        let mut runs = Vec::new();
        for (reason, run) in &self.skipped {
            if *reason != wanted {
                continue;
            }
            if run.end() - run.start() <= 2 {
                runs.extend(run.clone().map(|line| format!("line {line}")));
            } else {
                runs.push(format!("lines {} to {}", run.start(), run.end()));
            }
        }
        runs
    }
}

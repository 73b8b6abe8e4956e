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

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reason {
    Comment,
    Text,
    RepeatedHeader,
    Total,
}

#[derive(Clone, Default)]
pub(in crate::table) struct Lines {
    pub header: Vec<u64>,
    /// The rows of values, and the first line and the last that they are on.
    pub count: usize,
    pub(super) span: [u64; 2],
    /// Runs of lines, in increasing order.
    pub(super) skipped: Vec<(Reason, RangeInclusive<u64>)>,
    /// Lines of delimiters alone, which are rows of gaps in a matrix without ids.
    empty: Vec<u64>,
    /// The cells and the line of the first of the shortest rows.
    shortest: (usize, u64),
    pub has_legacy_text: bool,
    pub(super) has_marked_values: bool,
    pub(super) has_commented_header: bool,
    pub(super) opening_checksum: u32,
    /// The first row of values may be meant as a header.
    is_top_inferred: bool,
}

struct Scanner<'a> {
    survey: &'a Survey,
    header: &'a Header,
    is_long: bool,
    allows_gaps: bool,
    lines: Lines,
    profiles: Vec<Profile>,
}

pub(super) fn scan(
    source: &Source,
    survey: &Survey,
    top: &Top,
    header: &Header,
    wanted: &Wanted,
    is_long: bool,
    options: &ReadOptions,
) -> Cause<(Lines, Vec<Profile>)> {
    let may_be_key = |column: usize| {
        let is_named_so = || {
            header.meaning(column) != Meaning::Other
                || header.is_unnamed(column)
                || options.table.ignore.contains(&header.label(column))
        };
        !is_long && (column < 2 || !survey.is_numeric(column) || !wanted.keys.is_empty() || is_named_so())
    };
    let lines = Lines {
        header: top.headings.iter().map(|row| row.line.number).collect(),
        has_commented_header: top
            .headings
            .first()
            .is_some_and(|own| survey.marked.iter().any(|row| row.line.number == own.line.number)),
        shortest: (header.width(), 0),
        opening_checksum: opening_checksum(source, survey.dialect.skip)?,
        is_top_inferred: options.table.header.is_none(),
        ..Lines::default()
    };
    let profiles = (0..header.width()).map(|column| Profile::new(may_be_key(column))).collect();
    let mut scanner =
        Scanner { survey, header, is_long, allows_gaps: wanted.gaps() == Gaps::Allowed, lines, profiles };
    let numbers_per_row = match wanted.form {
        Form::Samples { shape, .. } => shape.len(),
        _ if is_long => 2,
        _ => survey.numeric.len(),
    };
    // Rows with a name alone, which are remarks if no values follow; and whether a blank line came before them.
    let (mut lone, mut is_set_apart) = (Vec::new(), false);
    for row in survey.dialect.rows(source)? {
        let row = row?;
        let line = row.line.number;
        scanner.lines.has_legacy_text |= row.line.is_legacy;
        if line <= survey.dialect.skip || scanner.lines.header.contains(&line) {
            continue;
        } else if row.is_blank() {
            is_set_apart |= lone.is_empty();
            scanner.lines.empty.extend(
                (line >= top.first_line && row.len() == header.width() && row.len() > 1).then_some(line),
            );
        } else if let Some(reason) = scanner.reason_to_skip(&row, top, options.table.totals)? {
            scanner.lines.skip(reason, line);
        } else if row.filled() == 1 && row.kind(0) == Kind::Word && header.width() > 1 {
            lone.push(row);
        } else {
            lone.drain(..).chain([row]).try_for_each(|row| scanner.add(&row))?;
            is_set_apart = false;
            options
                .limit
                .check(scanner.lines.count as f64 * numbers_per_row as f64)
                .map_err(|cause| format!("by line {line} it {cause}"))?;
        }
    }
    for row in lone {
        if is_set_apart || survey.is_numeric(0) {
            scanner.lines.skip(Reason::Text, row.line.number)
        } else {
            scanner.add(&row)?
        }
    }
    scanner.lines.skipped.sort_by_key(|(_, run)| *run.start());
    Ok((scanner.lines, scanner.profiles))
}

impl Scanner<'_> {
    fn reason_to_skip(&self, row: &Row, top: &Top, totals: Option<Totals>) -> Cause<Option<Reason>> {
        let repeats = |heading: &Row| {
            row.count(Kind::Word) > 0
                && heading.texts().skip(usize::from(heading.len() > row.len())).eq(row.texts())
        };
        Ok(match () {
            () if self.survey.is_comment(row)? => Some(Reason::Comment),
            () if row.line.number < top.first_line || self.is_remark(row) => Some(Reason::Text),
            () if self.survey.extent > 0 && top.headings.iter().any(repeats) => Some(Reason::RepeatedHeader),
            () if totals == Some(Totals::Keep) || !self.is_total(row) => None,
            () if totals == Some(Totals::Skip) => Some(Reason::Total),
            () => {
                let name = quoted(row.texts().find(|text| !text.is_empty()).unwrap_or_default());
                return Err(format!(
                    "line {}: {name} looks like a summary of other rows; give --totals skip or --totals keep",
                    row.line.number
                ));
            }
        })
    }

    fn is_remark(&self, row: &Row) -> bool {
        let (first, is_lone) = (row.text(0), row.filled() == 1);
        if row.kind(0) != Kind::Word || !is_lone && row.len() == self.survey.width {
            return false;
        }
        if self.header.width() == 1 {
            return self.survey.extent > 0 && row.is_footnote();
        }
        let is_unsplit = first.contains(['\t', ';', '|']) || first.starts_with(char::is_numeric);
        let needs_more =
            self.is_long || if self.allows_gaps { row.len() == 1 } else { self.survey.is_numeric(0) };
        row.is_footnote() || is_lone && needs_more && !is_unsplit
    }

    fn is_total(&self, row: &Row) -> bool {
        let (column, width) = (usize::from(row.text(0).is_empty()), self.header.width());
        // pandas' margins.
        let is_margin = row.text(0) == "All" && self.header.name(width - 1).ends_with("All");
        let is_named_so = |own: Meaning| own == Meaning::Total { is_sure: true } || !self.is_long;
        width > 1
            && row.kind(column) == Kind::Word
            && (is_margin || total_in(row.text(column)).is_some_and(is_named_so))
    }

    fn add(&mut self, row: &Row) -> Cause<()> {
        let (lines, line, width) = (&mut self.lines, row.line.number, self.header.width());
        lines.span = [if lines.count == 0 { line } else { lines.span[0] }, line];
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
        self.profiles.iter_mut().enumerate().for_each(|(column, profile)| profile.add(row, column));
        Ok(())
    }
}

impl Lines {
    fn skip(&mut self, reason: Reason, line: u64) {
        match self.skipped.last_mut() {
            Some((last, run)) if *last == reason && run.end() + 1 == line => *run = *run.start()..=line,
            _ => self.skipped.push((reason, line..=line)),
        }
    }

    /// What depends on the roles of the columns. A row may lack only cells that hold no numbers and are not read.
    pub(super) fn finish(&mut self, columns: &Columns, profiles: &[Profile], allows_gaps: bool) -> Cause<()> {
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
        let last = self.span[1];
        let has_footer =
            self.skipped.last().is_some_and(|(reason, run)| *reason == Reason::Text && *run.start() > last);
        self.empty.retain(|&line| allows_gaps && columns.ids.is_empty() && (line < last || !has_footer));
        self.count += self.empty.len();
        if self.count == 0 { Err("has no samples or rows of values".into()) } else { Ok(()) }
    }

    pub fn is_data(&self, row: &Row) -> bool {
        let line = row.line.number;
        if row.is_blank() {
            return self.empty.binary_search(&line).is_ok();
        }
        let next = self.skipped.partition_point(|(_, run)| *run.end() < line);
        (self.span[0]..=self.span[1]).contains(&line)
            && !self.skipped.get(next).is_some_and(|(_, run)| run.contains(&line))
    }

    /// To end an error about this line.
    pub fn advice_at(&self, line: u64) -> &'static str {
        if line == self.span[0] && self.is_top_inferred {
            ". If the line holds no values, give the rows of the header with --header N, or the lines above it with --skip N"
        } else {
            ""
        }
    }

    /// Such as "skipped line 1, line 2, lines 5 to 9 (comment)".
    pub(super) fn notes(&self) -> impl Iterator<Item = String> {
        let reasons = [
            (Reason::Comment, "comment"),
            (Reason::Text, "text outside the table"),
            (Reason::RepeatedHeader, "the header again"),
            (Reason::Total, "a total"),
        ];
        reasons.into_iter().filter_map(|(reason, words)| {
            let runs = self.skipped.iter().filter(|(own, _)| *own == reason).flat_map(|(_, run)| {
                match run.end() - run.start() {
                    0..=2 => run.clone().map(|line| format!("line {line}")).collect(),
                    _ => vec![format!("lines {} to {}", run.start(), run.end())],
                }
            });
            Some(runs.collect::<Vec<_>>())
                .filter(|runs| !runs.is_empty())
                .map(|runs| format!("skipped {} ({words})", short_list(&runs)))
        })
    }
}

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

/// With the first delimiter that splits all the values alike, or else with none.
pub(super) fn survey(
    source: &Source,
    role: &Role,
    counts: &[usize],
    options: &TableOptions,
) -> Cause<Survey> {
    let n = counts.first().copied();
    let with = |delimiter: Delimiter, is_one_line: bool| -> Cause<Survey> {
        let dialect = Dialect { is_one_line, ..Dialect::new(source, delimiter, options) };
        let (mut rows, mut footnotes) = ([0, 0], 0);
        for row in dialect.rows(source)? {
            let row = row?;
            rows[usize::from(row.is_marked())] += usize::from(!row.is_blank());
            footnotes += usize::from(row.is_footnote() && !row.is_marked() && row.count(Kind::Number) == 0);
        }
        // Labels may start with the mark of a comment.
        let are_labels = role.allows_text() && Some(rows[0]) < n && Some(rows[0] + rows[1]) >= n;
        let options =
            TableOptions { comments: Some(options.comments.unwrap_or(!are_labels)), ..options.clone() };
        let total = rows[0] + if options.comments == Some(false) { rows[1] } else { 0 };
        let mut survey = Survey { total, ..Survey::with(source, dialect, &options)? };
        // Among labels alone, a footnote cannot be told from a label.
        if survey.extent > 0 && footnotes > 0 {
            survey.rows.retain(|row| !row.is_footnote() || row.count(Kind::Number) > 0);
            survey.total -= footnotes;
        }
        Ok(survey)
    };
    for delimiter in options.delimiters(matches!(source, Source::Text(_))) {
        let first = Survey::with(source, Dialect::new(source, delimiter, options), options)?;
        if first.width < 2 {
            continue;
        }
        let survey = with(delimiter, false)?;
        if let [row] = &survey.rows[..]
            && role.holds != Holds::Matrix
            && n != Some(1)
            && (n.is_none() || counts.contains(&row.filled()))
        {
            return with(delimiter, true);
        }
        if !matches!(source, Source::Text(_)) || is_split_rightly(&survey, role, n, options.decimal)? {
            return Ok(survey);
        }
    }
    with(Delimiter::None, false)
}

/// Whether the delimiter separates columns, and is not a decimal comma or a space in a label.
fn is_split_rightly(survey: &Survey, role: &Role, n: Option<usize>, decimal: Option<Decimal>) -> Cause<bool> {
    let above =
        n.map_or(usize::from(survey.rows[0].count(Kind::Word) > 0), |n| survey.total.saturating_sub(n));
    let (above, body) = survey.rows.split_at(above.min(survey.rows.len() / 2));
    let (last, first_column) = (&body[body.len() - 1], body.iter().map(|row| row.text(0)));
    // The first row may be a header that is one short, if values are lacking.
    if !body[1..].iter().all(|row| row.len() == survey.width) {
        return Ok(false);
    }
    let has_names = above.last().is_some_and(|row| row.len() > 1);
    let is_one_number = |row: &Row| {
        row.len() == 2 && !row.is_quoted(0) && is_number(&format!("{},{}", row.text(0), row.text(1)))
    };
    Ok(match (survey.dialect.delimiter, decimal) {
        (Delimiter::Space, _) => {
            has_names || last.is_quoted(0) || last.kind(0) == Kind::Number || all_differ(first_column)
        }
        (Delimiter::Comma, _)
            if role.holds == Holds::Labels || has_names || !body.iter().all(is_one_number) =>
        {
            true
        }
        (Delimiter::Comma, Some(stated)) => stated == Decimal::Point,
        (Delimiter::Comma, None) if body.len() >= SURE_COUNT && is_counting(first_column) => true,
        (Delimiter::Comma, None) if !above.is_empty() => false,
        (Delimiter::Comma, None) => {
            return Err(format!(
                "line {}: the comma may be a decimal mark or separate two columns; say which with --decimal comma or --decimal point",
                last.line.number
            ));
        }
        _ => true,
    })
}

/// Whether row `at` is the header. One that could be a value is so only if there is a row too many.
pub(super) fn judge(
    survey: &Survey,
    at: usize,
    is_names: bool,
    candidate: &Candidate,
    role: &Role,
    counts: &[usize],
) -> Verdict {
    let (row, below, rows) = (&survey.rows[at], &survey.rows[at + 1..], survey.total.saturating_sub(at));
    let is_label =
        |column: usize| role.allows_text() && below.iter().any(|own| own.kind(column) == Kind::Word);
    let recurs = (0..row.len()).any(|column| below.iter().any(|own| own.text(column) == row.text(column)));
    // pandas numbers the columns that have no names.
    let is_numbered =
        is_counting(row.texts().filter(|text| !text.is_empty())) && row.texts().any(|text| text == "0");
    let is_worded = row.count(Kind::Number) == 0 && row.count(Kind::Word) > 0 && !recurs;
    let has_corner = survey.aligned(row).text(0).is_empty() && survey.width > 1 && candidate.heads_index();
    match () {
        () if counts.contains(&rows) && (0..row.len()).all(is_label) && (recurs || survey.width == 1) => {
            Verdict::Values
        }
        () if is_names || has_corner || candidate.is_quoted_alone() => Verdict::Header,
        () if counts.contains(&rows) || !counts.is_empty() && !counts.contains(&rows.saturating_sub(1)) => {
            Verdict::Values
        }
        () if is_worded
            || is_numbered
                && !(survey.width > 1 && is_counting(survey.rows[at..].iter().map(|own| own.text(0)))) =>
        {
            Verdict::Counted
        }
        () => Verdict::Values,
    }
}

impl Chooser<'_> {
    /// Takes the only column that could hold the input, or all of them for covariates and B.
    pub fn side(&mut self, role: &'static Role, usual: &str) -> Cause<()> {
        let (header, &Role { flag, noun, holds, part, .. }) = (self.header, role);
        if let Some(index) = self.index_of_side(role).filter(|index| self.undecided().contains(index)) {
            self.set_id(index);
        }
        if !self.columns.named.is_empty() {
            return Ok(());
        }
        let takes_all = matches!(holds, Holds::Columns | Holds::Matrix);
        let is_possible = |&column: &usize| {
            let own = &self.profiles[column];
            // A covariate that has a name and no values is a fault, not padding.
            let is_empty = own.is_empty() && (holds != Holds::Columns || header.name(column).is_empty());
            header.width() == 1
                || !is_empty
                    && (column > 0 || !header.is_unnamed(0))
                    && (role.allows_text() || !own.has_only_words())
        };
        let mut candidates: Vec<usize> = self.undecided().into_iter().filter(is_possible).collect();
        let is_key = |&column: &usize| {
            let (own, meaning) = (&self.profiles[column], header.meaning(column));
            let is_id = own.is_distinct()
                && (meaning == Meaning::Id || meaning == Meaning::Unit && own.is_mostly_text());
            is_id
                || self.is_key_of_data(column)
                    && (!takes_all || own.is_distinct() && meaning != Meaning::Other)
        };
        if !candidates.iter().all(is_key) {
            candidates.retain(|column| !is_key(column));
        }
        let chosen = match (header.find(usual)?, candidates.len()) {
            (_, 1..) if takes_all => candidates,
            (Some(column), _) => vec![column],
            (None, 1) => candidates,
            (None, 0) => return Err(format!("has no column of {noun}")),
            (None, _) => {
                return Err(format!(
                    "has several columns that could hold the {noun} ({}); say which with {flag} FILE:COLUMN",
                    header.listed(candidates)
                ));
            }
        };
        if holds == Holds::Columns && header.width() > 1 {
            self.notes.push(format!("the columns taken are {}", header.listed(chosen.iter().copied())));
        }
        self.columns.ids.retain(|id| !chosen.contains(id));
        chosen.into_iter().for_each(|column| self.name(column, part, holds));
        Ok(())
    }

    fn index_of_side(&self, role: &Role) -> Option<usize> {
        let (header, first) = (self.header, &self.profiles[0]);
        if header.width() == 1 {
            return None;
        }
        // Among several columns of numbers, one that counts may be wanted too.
        let may_count =
            if role.holds == Holds::Columns { !header.exists() } else { role.holds != Holds::Matrix };
        let are_names =
            first.is_mostly_text() || first.is_quoted() && (may_count || !self.profiles[1].is_quoted());
        let is_first = may_count && first.rows > 1 && first.counts()
            || are_names && (first.rows > 2 || !role.allows_text());
        let is_id_of_data = |&column: &usize| {
            self.wanted
                .keys
                .iter()
                .any(|key| key.is_id && !key.name.is_empty() && key.name == header.name(column))
        };
        let is_named_so =
            |&column: &usize| header.meaning(column) == Meaning::Id && self.profiles[column].is_distinct();
        let named = (0..header.width())
            .find(is_id_of_data)
            .filter(|&column| role.holds != Holds::Columns || self.profiles[column].is_distinct());
        let is_distinct = first.is_distinct() || !role.allows_text();
        header
            .is_unnamed(0)
            .then_some(0)
            .or(named)
            .or((0..header.width()).find(is_named_so))
            .or((is_first && is_distinct).then_some(0))
    }
}

//! A layout as users see it, and as a model stores it.

use serde_json::{Value, json};

use super::Layout;
use super::columns::Role;
use super::lines::Reason;
use crate::{Choice, Delimiter, StoredLayout, option_words};

impl Layout {
    fn left_out(&self) -> Vec<usize> {
        self.with_role(|role| matches!(role, Role::LeftOut(_)))
    }

    /// Such as "ids: 'plot'; left out: none".
    pub fn summary(&self) -> String {
        let levels = match self.columns.levels[..] {
            [] => String::new(),
            _ => format!("; levels: {}", self.header.listed(self.columns.levels.iter().copied())),
        };
        format!(
            "ids: {}{levels}; left out: {}",
            self.header.listed(self.columns.ids.iter().copied()),
            self.header.listed(self.left_out())
        )
    }

    /// What an option can call the column.
    fn handle(&self, column: usize) -> String {
        let label = self.header.label(column);
        let is_usable =
            !label.contains(',') && label != "none" && self.header.find(&label) == Ok(Some(column));
        if is_usable { label } else { format!("#{}", column + 1) }
    }

    fn handles(&self, columns: &[usize]) -> Vec<String> {
        columns.iter().map(|&column| self.handle(column)).collect()
    }

    /// The arguments with which the table is read in this way, and nothing is inferred.
    pub fn options(&self) -> Vec<String> {
        let Self { dialect, lines, columns, given, .. } = self;
        let first = lines.header.first().copied().unwrap_or(lines.span[0]);
        let is_title = |(reason, run): &&(Reason, std::ops::RangeInclusive<u64>)| {
            *reason == Reason::Text && *run.end() < first
        };
        let skip = lines.skipped.iter().rfind(is_title).map_or(dialect.skip, |(_, run)| *run.end());
        let has_comments = lines.skipped.iter().any(|(reason, _)| *reason == Reason::Comment);
        let list = |names: Vec<String>| Some(names.join(",")).filter(|list| !list.is_empty());
        let (is_long, is_text) = (self.is_long(), dialect.encoding.is_some());
        let pins = [
            ("--sheet", dialect.sheet.clone()),
            ("--encoding", dialect.encoding.map(str::to_lowercase)),
            (
                "--delimiter",
                (is_text && dialect.delimiter != Delimiter::None).then(|| dialect.delimiter.name()),
            ),
            ("--decimal", dialect.decimal.map(|choice| choice.word().to_owned())),
            ("--skip", (skip > 0).then(|| skip.to_string())),
            ("--header", (!lines.has_commented_header).then(|| lines.header.len().to_string())),
            (
                "--comments",
                (has_comments || lines.has_marked_values)
                    .then(|| if has_comments { "yes" } else { "no" }.into()),
            ),
            ("--totals", given.totals.map(|choice| choice.word().to_owned())),
            (
                "--columns",
                list(self.handles(&[&columns.ids[..], &columns.values].concat())).filter(|_| is_long),
            ),
            ("--index", (!is_long).then(|| list(self.handles(&columns.ids)).unwrap_or("none".into()))),
            ("--ignore", list(self.handles(&self.left_out())).filter(|_| !is_long)),
            ("--keep", list(given.keep.clone())),
            ("--levels", list(self.handles(&columns.levels))),
            ("--missing", list(given.missing.codes.clone())),
            ("--not-missing", list(given.missing.labels.clone())),
        ];
        let wide = (!is_long && self.gaps == super::Gaps::Allowed).then(|| "--wide".into());
        option_words(pins).into_iter().chain(wide).collect()
    }

    pub fn to_json(&self) -> Value {
        let Self { dialect, lines, columns, header, .. } = self;
        let column = |at: usize| {
            let (role, reason) = match columns.roles[at] {
                Role::Id if self.is_long() => {
                    (if columns.ids[0] == at { "row id" } else { "column id" }, None)
                }
                Role::Id => ("id", None),
                Role::Named(part) => (part, None),
                Role::LeftOut(reason) => ("left out", Some(reason)),
                Role::Padding => ("padding", None),
                Role::Value if columns.levels.contains(&at) => ("levels", None),
                Role::Value | Role::Undecided => ("value", None),
            };
            json!({ "name": header.label(at), "role": role, "reason": reason })
        };
        json!({
            "form": if self.is_long() { "long" } else { "wide" },
            "sheet": dialect.sheet,
            "encoding": dialect.encoding,
            "byte_order_mark": dialect.has_byte_order_mark,
            "delimiter": dialect.encoding.map(|_| dialect.delimiter.name()),
            "decimal": dialect.decimal,
            "header_lines": lines.header,
            "data_lines": lines.span,
            "rows": lines.count,
            "skipped": lines.notes().collect::<Vec<_>>(),
            "columns": (0..header.width()).map(column).collect::<Vec<_>>(),
        })
    }

    pub fn stored(&self) -> StoredLayout {
        let others =
            self.with_role(|role| matches!(role, Role::Named(_) | Role::LeftOut(_)) && !self.is_long());
        StoredLayout {
            sheet: self.dialect.sheet.clone(),
            encoding: self.dialect.encoding.unwrap_or_default().into(),
            delimiter: self.dialect.delimiter,
            decimal: self.dialect.decimal,
            first_line: self.lines.opening_checksum,
            skip: self.given.skip,
            header: self.given.header,
            comments: self.given.comments,
            totals: self.given.totals,
            is_long: self.is_long(),
            has_header: self.header.exists(),
            width: self.header.width(),
            index: self.handles(&self.columns.ids).pop().filter(|_| !self.is_long()),
            others: self.handles(&others),
            keep: self.given.keep.clone(),
            levels: self.handles(&self.columns.levels),
            not_missing: self.given.missing.labels.clone(),
        }
    }
}

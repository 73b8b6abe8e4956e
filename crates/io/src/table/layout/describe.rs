//! A layout as users see it, and as a model stores it.

use serde_json::{Value, json};

use super::columns::Role;
use super::lines::Reason;
use super::{Gaps, Layout};
use crate::{Choice, Delimiter, StoredLayout, option_words};

impl Layout {
    fn left_out(&self) -> Vec<usize> {
        self.with_role(|role| matches!(role, Role::LeftOut(_)))
    }

    /// Sums up the roles of the columns in one line, such as "ids: 'plot'; left out: none".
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

    /// What an option can call the column: its label if that finds it, and otherwise its position.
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
        let mut words = self.dialect_options();
        words.extend(self.line_options());
        words.extend(self.column_options());
        words.extend(option_words([
            ("--missing", comma_list(&self.given.missing.codes)),
            ("--not-missing", comma_list(&self.given.missing.labels)),
        ]));
        if !self.is_long() && self.gaps == Gaps::Allowed {
            words.push("--wide".into());
        }
        words
    }

    /// The arguments that say how the file spells its cells.
    fn dialect_options(&self) -> Vec<String> {
        let dialect = &self.dialect;
        let is_text = dialect.encoding.is_some();
        let has_delimiter = is_text && dialect.delimiter != Delimiter::None;
        option_words([
            ("--sheet", dialect.sheet.clone()),
            ("--encoding", dialect.encoding.map(str::to_lowercase)),
            ("--delimiter", has_delimiter.then(|| dialect.delimiter.name())),
            ("--decimal", dialect.decimal.map(|choice| choice.word().to_owned())),
        ])
    }

    /// The arguments that give the lines their roles.
    fn line_options(&self) -> Vec<String> {
        let lines = &self.lines;
        let skip = self.lines_to_skip();
        let has_comments = lines.skipped.iter().any(|(reason, _)| *reason == Reason::Comment);
        let comments = if has_comments { Some("yes") } else { lines.has_marked_values.then_some("no") };
        option_words([
            ("--skip", (skip > 0).then(|| skip.to_string())),
            ("--header", (!lines.has_commented_header).then(|| lines.header.len().to_string())),
            ("--comments", comments.map(str::to_owned)),
            ("--totals", self.given.totals.map(|choice| choice.word().to_owned())),
        ])
    }

    /// The number of lines that `--skip` must pass over, so that no title is left above the table.
    fn lines_to_skip(&self) -> u64 {
        let first_line = self.lines.header.first().copied().unwrap_or(self.lines.span[0]);
        for (reason, run) in self.lines.skipped.iter().rev() {
            if *reason == Reason::Text && *run.end() < first_line {
                return *run.end();
            }
        }
        self.dialect.skip
    }

    /// The arguments that give the columns their roles.
    fn column_options(&self) -> Vec<String> {
        let columns = &self.columns;
        let mut words = if self.is_long() {
            let ids_and_value = [&columns.ids[..], &columns.values].concat();
            option_words([("--columns", comma_list(&self.handles(&ids_and_value)))])
        } else {
            let index = comma_list(&self.handles(&columns.ids)).unwrap_or("none".into());
            let ignored = comma_list(&self.handles(&self.left_out()));
            option_words([("--index", Some(index)), ("--ignore", ignored)])
        };
        words.extend(option_words([
            ("--keep", comma_list(&self.given.keep)),
            ("--levels", comma_list(&self.handles(&columns.levels))),
        ]));
        words
    }

    /// Describes the dialect, the lines and each column in JSON.
    pub fn to_json(&self) -> Value {
        let Self { dialect, lines, header, .. } = self;
        let columns: Vec<Value> = (0..header.width()).map(|column| self.column_to_json(column)).collect();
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
            "columns": columns,
        })
    }

    fn column_to_json(&self, column: usize) -> Value {
        let role = self.columns.roles[column];
        let role_name = match role {
            Role::Id if !self.is_long() => "id",
            Role::Id if self.columns.ids[0] == column => "row id",
            Role::Id => "column id",
            Role::Named(part) => part,
            Role::LeftOut(_) => "left out",
            Role::Padding => "padding",
            Role::Value if self.columns.levels.contains(&column) => "levels",
            Role::Value | Role::Undecided => "value",
        };
        let reason = if let Role::LeftOut(reason) = role { Some(reason) } else { None };
        json!({ "name": self.header.label(column), "role": role_name, "reason": reason })
    }

    /// What a model keeps of the layout, so that new data can be read in the same way.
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

/// Joins names as the value of an option, or gives `None` if that would be empty.
fn comma_list(names: &[String]) -> Option<String> {
    let list = names.join(",");
    if list.is_empty() { None } else { Some(list) }
}

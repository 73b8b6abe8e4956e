//! The columns of a matrix with gaps, or of the predictors of several responses.

use std::collections::HashSet;

use crate::error::Cause;
use crate::text::quoted;

use super::Gaps;
use super::columns::{Chooser, FURTHER_IDS, Role, SURE_COUNT, TELLING_ROWS, TEXT, UNUSED};
use super::header::Meaning;
use super::numbering::SURE_RISE;
use super::profile::Profile;
use super::wanted::{Arrangement, Form};
use crate::Totals;
use crate::names::plain_spelling;

impl Chooser<'_> {
    pub fn wide(&mut self) -> Cause<()> {
        if matches!(self.wanted.form, Form::Predictors) && self.by_name()? {
            return Ok(());
        }
        let known: HashSet<String> =
            self.wanted.model[1].iter().map(|name| plain_spelling(name).into()).collect();
        let is_known = |column: usize| known.contains(&*plain_spelling(&self.header.name(column)));
        self.kept.extend((0..self.header.width()).filter(|&column| is_known(column)));
        // Among a model's columns, one that it does not know stays as it is, and needs no question.
        let is_spare = self.wanted.has_no_values || self.kept.iter().any(|&column| is_known(column));
        let first = (0..self.header.width()).find(|&column| !self.is_padding(column)).unwrap_or(0);
        if self.options.finds_levels {
            self.find_levels(first);
        }
        if self.may_be_index(first)
            && self.is_index(first).or_else(|question| if is_spare { Ok(false) } else { Err(question) })?
        {
            self.set_id(first);
            if self.profiles[first].numbers == self.profiles[first].rows && !self.header.is_unnamed(first) {
                self.notes.push(format!(
                    "column {} is read as the names of the rows; --index none makes it values",
                    quoted(&self.header.label(first))
                ));
            }
        }
        for column in self.undecided().into_iter().filter(|_| !self.wanted.has_no_values) {
            match self
                .role_of(column, column == first)
                .or_else(|question| if is_spare { Ok(UNUSED) } else { Err(question) })?
            {
                Role::Value => self.columns.values.push(column),
                role => self.decide(column, role),
            }
        }
        match self.wanted.form {
            _ if self.wanted.has_no_values || !self.columns.values.is_empty() => Ok(()),
            Form::Predictors if !self.wanted.named.is_empty() => {
                Err("has no columns of numbers besides the responses".into())
            }
            _ => Err("has no columns of numbers".into()),
        }
    }

    /// Text holds levels, unless it never repeats or is named like notes. The `first` column may also be named like ids.
    fn find_levels(&mut self, first: usize) {
        for column in self.undecided() {
            let (own, meaning) = (&self.profiles[column], self.header.meaning(column));
            let names_rows = column == first
                && (meaning == Meaning::Id || self.header.exists() && self.header.is_unnamed(column));
            if own.is_like_levels() && !own.is_distinct() && meaning != Meaning::Note && !names_rows {
                self.columns.levels.push(column);
                self.kept.push(column);
            }
        }
    }

    /// Whether the first column names the rows.
    pub fn is_index(&self, column: usize) -> Cause<bool> {
        let (header, own, meaning) = (self.header, &self.profiles[column], self.header.meaning(column));
        let next_is_named = column + 1 < header.width() && !header.is_unnamed(column + 1);
        if own.is_mostly_text() || header.is_unnamed(column) && (next_is_named || own.counts()) {
            return Ok(true);
        }
        let is_named_so = matches!(meaning, Meaning::Id | Meaning::Unit | Meaning::Time);
        if !own.is_distinct() || own.numbers < own.rows {
            // Ids repeat in a panel, and with repeated measures.
            return if is_named_so && own.is_whole_but_for_gaps() && !self.is_key_of_data(column) {
                Err(self.question(column, true))
            } else {
                Ok(false)
            };
        }
        let is_numbered = |at: usize| header.name(at).parse::<f64>().is_ok();
        let heads_numbers =
            header.exists() && !is_numbered(column) && (column + 1..header.width()).all(is_numbered);
        let is_sorted_time = meaning == Meaning::Time && own.is_sorted();
        let others = || self.profiles[column + 1..].iter().filter(|other| other.numbers > 0);
        // Among other whole numbers, a few may count by chance.
        let least_count =
            if header.exists() || others().all(Profile::has_fractions) { TELLING_ROWS } else { SURE_COUNT };
        let is_sure = match meaning {
            _ if heads_numbers || self.is_key_of_data(column) && !header.has_sibling(column) => true,
            Meaning::Id => true,
            Meaning::Unit => own.is_whole(),
            // Among predictors, a time may be a trend.
            _ if is_sorted_time
                && own.is_whole()
                && (self.wanted.gaps() == Gaps::Allowed || own.rows >= SURE_RISE) =>
            {
                true
            }
            _ if header.has_sibling(column) => return Ok(false),
            _ => own.counts() && own.rows >= least_count,
        };
        // Without a name to go by, it must also stand apart from the other columns.
        let stands_apart = own.counts()
            || own.rises() && own.rows >= SURE_RISE
            || others().all(|other| other.has_fractions() || own.most > 5.0 * other.most);
        let may_be_ids = meaning == Meaning::Time
            && (own.is_whole() || is_sorted_time && own.rows >= SURE_RISE)
            || own.is_digits() && own.rows >= TELLING_ROWS && (header.exists() || stands_apart);
        if may_be_ids && !is_sure { Err(self.question(column, true)) } else { Ok(is_sure) }
    }

    /// Whether the ids, or a column that is named like one, have the same value in several rows. Another column may then
    /// complete them, as a year does in a panel.
    fn ids_repeat(&self) -> bool {
        let holds_ids =
            |column: usize| self.columns.ids.contains(&column) || self.header.meaning(column) == Meaning::Id;
        (0..self.header.width()).any(|column| holds_ids(column) && !self.profiles[column].is_distinct())
    }

    fn role_of(&self, column: usize, is_first: bool) -> Cause<Role> {
        let (own, meaning, header) = (&self.profiles[column], self.header.meaning(column), self.header);
        let are_ids = own.is_distinct() && own.is_whole() && !is_first;
        let is_total = column + 1 == header.width()
            && column > 1
            && (matches!(meaning, Meaning::Total { .. }) || header.name(column) == "All");
        Ok(match meaning {
            _ if self.columns.levels.contains(&column) => Role::Value,
            _ if self.kept.contains(&column) && !own.holds_text() => Role::Value,
            _ if self.is_padding(column) => Role::Padding,
            _ if own.holds_text() => TEXT,
            Meaning::Note if own.is_empty() => TEXT,
            Meaning::Id | Meaning::Unit | Meaning::Time if self.is_key_of_data(column) && own.is_whole() => {
                FURTHER_IDS
            }
            Meaning::Id if are_ids => FURTHER_IDS,
            Meaning::Unit | Meaning::Time if are_ids && own.rows >= TELLING_ROWS => {
                return Err(self.question(column, false));
            }
            Meaning::Id if own.is_whole_but_for_gaps() && !is_first => {
                return Err(self.question(column, false));
            }
            Meaning::Unit | Meaning::Time
                if !is_first
                    && self.ids_repeat()
                    && (own.is_whole() || meaning == Meaning::Time && !own.is_distinct()) =>
            {
                return Err(self.question(column, false));
            }
            _ if are_ids && header.is_unnamed(column) && own.counts() && own.rows >= TELLING_ROWS => {
                FURTHER_IDS
            }
            _ if is_total && matches!(self.wanted.form, Form::Cells(_)) => match self.options.totals {
                Some(Totals::Keep) => Role::Value,
                Some(Totals::Skip) => Role::LeftOut("as a total"),
                None => {
                    return Err(format!(
                        "column {} looks like a summary of other columns; give --totals skip or --totals keep",
                        quoted(&header.label(column))
                    ));
                }
            },
            _ => Role::Value,
        })
    }

    pub fn question(&self, column: usize, is_first: bool) -> String {
        let name = quoted(&self.header.label(column));
        let (as_ids, as_values) = if is_first {
            ("--index", "--index none".into())
        } else {
            ("--ignore", format!("--keep {name}"))
        };
        let may_be_long = matches!(self.wanted.form, Form::Cells(Arrangement::Unknown))
            && !self.profiles[column].is_distinct();
        let as_list =
            if may_be_long { ". If each line is one cell, give --columns ROW,COL,VALUE" } else { "" };
        format!(
            "column {name} may hold ids or values; give {as_ids} {name} if they are ids, or {as_values} if they are values{as_list}"
        )
    }
}

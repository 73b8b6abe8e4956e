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
    /// Chooses the column that names the rows of a wide table, and those that hold its values.
    pub fn wide(&mut self) -> Cause<()> {
        if matches!(self.wanted.form, Form::Predictors) && self.by_name()? {
            return Ok(());
        }
        let known = self.columns_known_to_model();
        // Among a model's columns, one that it does not know stays as it is, and needs no question.
        let skips_questions = self.wanted.has_no_values || !known.is_empty();
        self.kept.extend(known);
        let first = (0..self.header.width()).find(|&column| !self.is_padding(column)).unwrap_or(0);
        if self.options.finds_levels {
            self.find_levels(first);
        }
        if self.may_be_index(first) {
            match self.is_index(first) {
                Ok(true) => self.take_as_row_names(first),
                Err(question) if !skips_questions => return Err(question),
                Ok(false) | Err(_) => {}
            }
        }
        if self.wanted.has_no_values {
            return Ok(());
        }
        for column in self.undecided() {
            match self.role_of(column, column == first) {
                Ok(Role::Value) => self.columns.values.push(column),
                Ok(role) => self.decide(column, role),
                Err(_) if skips_questions => self.decide(column, UNUSED),
                Err(question) => return Err(question),
            }
        }
        if !self.columns.values.is_empty() {
            return Ok(());
        }
        if matches!(self.wanted.form, Form::Predictors) && !self.wanted.named.is_empty() {
            return Err("has no columns of numbers besides the responses".into());
        }
        Err("has no columns of numbers".into())
    }

    /// The columns that have the name of one of a model's columns.
    fn columns_known_to_model(&self) -> Vec<usize> {
        let known: HashSet<String> =
            self.wanted.model[1].iter().map(|name| plain_spelling(name).into()).collect();
        let is_known = |column: usize| known.contains(&*plain_spelling(&self.header.name(column)));
        (0..self.header.width()).filter(|&column| is_known(column)).collect()
    }

    /// Makes a column the index, with a note if it could have been values.
    fn take_as_row_names(&mut self, column: usize) {
        self.set_id(column);
        let profile = &self.profiles[column];
        if profile.numbers == profile.rows && !self.header.is_unnamed(column) {
            self.notes.push(format!(
                "column {} is read as the names of the rows; --index none makes it values",
                quoted(&self.header.label(column))
            ));
        }
    }

    /// Marks the columns of text as levels, but for those that never repeat or are named like notes. The `first` column is
    /// also passed over if it is named like ids.
    fn find_levels(&mut self, first: usize) {
        for column in self.undecided() {
            let profile = &self.profiles[column];
            let meaning = self.header.meaning(column);
            let names_rows = column == first
                && (meaning == Meaning::Id || self.header.exists() && self.header.is_unnamed(column));
            if profile.is_like_levels() && !profile.is_distinct() && meaning != Meaning::Note && !names_rows {
                self.columns.levels.push(column);
                self.kept.push(column);
            }
        }
    }

    /// Whether `column`, which is the first, names the rows. In doubt, the error is a question for the user.
    pub fn is_index(&self, column: usize) -> Cause<bool> {
        let header = self.header;
        let profile = &self.profiles[column];
        let next_is_named = column + 1 < header.width() && !header.is_unnamed(column + 1);
        if profile.is_mostly_text() || header.is_unnamed(column) && (next_is_named || profile.counts()) {
            return Ok(true);
        }
        if profile.is_distinct() && profile.numbers >= profile.rows {
            return self.distinct_numbers_are_index(column);
        }
        // Ids repeat in a panel, and with repeated measures.
        let is_named_so = matches!(header.meaning(column), Meaning::Id | Meaning::Unit | Meaning::Time);
        if is_named_so && profile.is_whole_but_for_gaps() && !self.is_key_of_data(column) {
            return Err(self.question(column, true));
        }
        Ok(false)
    }

    /// Whether a first column of numbers that all differ names the rows. In doubt, the error is a question for the user.
    fn distinct_numbers_are_index(&self, column: usize) -> Cause<bool> {
        let header = self.header;
        let profile = &self.profiles[column];
        let meaning = header.meaning(column);
        let is_sorted_time = meaning == Meaning::Time && profile.is_sorted();
        // Among predictors, a time may be a trend.
        let is_time_index = is_sorted_time
            && profile.is_whole()
            && (self.wanted.gaps() == Gaps::Allowed || profile.rows >= SURE_RISE);
        let is_key = self.is_key_of_data(column) && !header.has_sibling(column);
        if self.precedes_numbered_columns(column) || is_key || meaning == Meaning::Id || is_time_index {
            return Ok(true);
        }
        let is_sure = if meaning == Meaning::Unit {
            profile.is_whole()
        } else if header.has_sibling(column) {
            return Ok(false);
        } else {
            self.surely_counts_rows(column)
        };
        if is_sure {
            return Ok(true);
        }
        let may_be_times =
            meaning == Meaning::Time && (profile.is_whole() || is_sorted_time && profile.rows >= SURE_RISE);
        // Without a name to go by, the column must also stand apart from the others.
        let may_be_ids = profile.is_digits()
            && profile.rows >= TELLING_ROWS
            && (header.exists() || self.stands_apart_from_later_columns(column));
        if may_be_times || may_be_ids { Err(self.question(column, true)) } else { Ok(false) }
    }

    /// Whether every later column is named by a number, and this one is not.
    fn precedes_numbered_columns(&self, column: usize) -> bool {
        let header = self.header;
        let is_numbered = |at: usize| header.name(at).parse::<f64>().is_ok();
        header.exists() && !is_numbered(column) && (column + 1..header.width()).all(is_numbered)
    }

    /// The profiles of the columns after `column` that have any numbers.
    fn later_numeric_profiles(&self, column: usize) -> impl Iterator<Item = &Profile> {
        self.profiles[column + 1..].iter().filter(|other| other.numbers > 0)
    }

    /// Whether a column counts from 0 or 1, for too long to do so by chance.
    fn surely_counts_rows(&self, column: usize) -> bool {
        let profile = &self.profiles[column];
        // Among other whole numbers, a few may count by chance.
        let few_suffice =
            self.header.exists() || self.later_numeric_profiles(column).all(Profile::has_fractions);
        let least_rows = if few_suffice { TELLING_ROWS } else { SURE_COUNT };
        profile.counts() && profile.rows >= least_rows
    }

    /// Whether a column counts, or rises for long, or is far larger than any later column of whole numbers.
    fn stands_apart_from_later_columns(&self, column: usize) -> bool {
        let profile = &self.profiles[column];
        let is_unlike = |other: &Profile| other.has_fractions() || profile.most > 5.0 * other.most;
        profile.counts()
            || profile.rises() && profile.rows >= SURE_RISE
            || self.later_numeric_profiles(column).all(is_unlike)
    }

    /// Whether the ids, or a column that is named like one, have the same value in several rows. Another column may then
    /// complete them, as a year does in a panel.
    fn ids_repeat(&self) -> bool {
        let holds_ids =
            |column: usize| self.columns.ids.contains(&column) || self.header.meaning(column) == Meaning::Id;
        (0..self.header.width()).any(|column| holds_ids(column) && !self.profiles[column].is_distinct())
    }

    /// The role of a column that is not the index. In doubt, the error is a question for the user.
    fn role_of(&self, column: usize, is_first: bool) -> Cause<Role> {
        let profile = &self.profiles[column];
        let meaning = self.header.meaning(column);
        if self.columns.levels.contains(&column) || self.kept.contains(&column) && !profile.holds_text() {
            return Ok(Role::Value);
        }
        if self.is_padding(column) {
            return Ok(Role::Padding);
        }
        if profile.holds_text() || meaning == Meaning::Note && profile.is_empty() {
            return Ok(TEXT);
        }
        let is_named_like_ids = matches!(meaning, Meaning::Id | Meaning::Unit | Meaning::Time);
        if is_named_like_ids && self.is_key_of_data(column) && profile.is_whole() {
            return Ok(FURTHER_IDS);
        }
        if !is_first && self.holds_further_ids(column)? {
            return Ok(FURTHER_IDS);
        }
        if self.looks_like_total_column(column) && matches!(self.wanted.form, Form::Cells(_)) {
            return self.role_of_total_column(column);
        }
        Ok(Role::Value)
    }

    /// Whether a column after the first holds ids. In doubt, the error is a question for the user.
    fn holds_further_ids(&self, column: usize) -> Cause<bool> {
        let profile = &self.profiles[column];
        let meaning = self.header.meaning(column);
        let look_like_ids = profile.is_distinct() && profile.is_whole();
        let has_telling_rows = profile.rows >= TELLING_ROWS;
        if meaning == Meaning::Id && look_like_ids {
            return Ok(true);
        }
        let is_in_doubt = match meaning {
            Meaning::Id => profile.is_whole_but_for_gaps(),
            Meaning::Unit | Meaning::Time => {
                let may_complete_ids =
                    profile.is_whole() || meaning == Meaning::Time && !profile.is_distinct();
                look_like_ids && has_telling_rows || self.ids_repeat() && may_complete_ids
            }
            _ => false,
        };
        if is_in_doubt {
            return Err(self.question(column, false));
        }
        Ok(look_like_ids && self.header.is_unnamed(column) && profile.counts() && has_telling_rows)
    }

    /// Whether a column is the last of three or more, and is named like a summary of the others.
    fn looks_like_total_column(&self, column: usize) -> bool {
        let header = self.header;
        column + 1 == header.width()
            && column > 1
            && (matches!(header.meaning(column), Meaning::Total { .. }) || header.name(column) == "All")
    }

    fn role_of_total_column(&self, column: usize) -> Cause<Role> {
        match self.options.totals {
            Some(Totals::Keep) => Ok(Role::Value),
            Some(Totals::Skip) => Ok(Role::LeftOut("as a total")),
            None => Err(format!(
                "column {} looks like a summary of other columns; give --totals skip or --totals keep",
                quoted(&self.header.label(column))
            )),
        }
    }

    /// The message that asks whether a column holds ids or values, and names the options that say so.
    pub fn question(&self, column: usize, is_first: bool) -> String {
        let name = quoted(&self.header.label(column));
        let as_ids = if is_first { "--index" } else { "--ignore" };
        let as_values = if is_first { "--index none".to_string() } else { format!("--keep {name}") };
        let may_be_long = matches!(self.wanted.form, Form::Cells(Arrangement::Unknown))
            && !self.profiles[column].is_distinct();
        let as_list =
            if may_be_long { ". If each line is one cell, give --columns ROW,COL,VALUE" } else { "" };
        format!(
            "column {name} may hold ids or values; give {as_ids} {name} if they are ids, or {as_values} if they are values{as_list}"
        )
    }
}

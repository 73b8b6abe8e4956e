//! The roles of the columns: those that are stated, and what the rules for each form of table share.

use crate::error::Cause;

use super::header::{Header, Meaning, position_in, same_name};
use super::profile::Profile;
use super::wanted::{Arrangement, Form, Wanted};
use crate::values::request::Holds;
use crate::{StoredLayout, TableOptions};

/// In fewer rows than this, numbers often all differ by chance.
pub(super) const TELLING_ROWS: usize = 3;
/// In fewer rows than this, numbers may count 1, 2, 3, … by chance.
pub(super) const SURE_COUNT: usize = 5;

/// What a column is used for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Undecided,
    Id,
    Value,
    /// The column was asked for by name. The text says what it is for.
    Named(&'static str),
    /// The column is not read. The text gives the reason.
    LeftOut(&'static str),
    /// The column has neither a name nor a value.
    Padding,
}

pub(super) const IGNORED: Role = Role::LeftOut("as asked");
pub(super) const UNUSED: Role = Role::LeftOut("as not needed");
pub(super) const TEXT: Role = Role::LeftOut("as text");
pub(super) const FURTHER_IDS: Role = Role::LeftOut("as ids");

/// The columns of a table, by their roles.
#[derive(Clone, Default)]
pub(in crate::table) struct Columns {
    pub(super) roles: Vec<Role>,
    /// The column that names the rows of a wide table, if it has one; or the two columns of ids of a long table.
    pub ids: Vec<usize>,
    /// The columns of values, in the order in which they are read.
    pub values: Vec<usize>,
    /// The columns of values that hold levels.
    pub levels: Vec<usize>,
    /// The columns of values whose numbers are all spelled as whole ones.
    pub whole: Vec<usize>,
    /// The columns that were asked for by name, with what each holds.
    pub named: Vec<(usize, Holds)>,
    /// The columns that might join the table to another.
    pub keys: Vec<usize>,
    /// The `keys` that are ids, or might well be.
    pub like_ids: Vec<usize>,
    /// Whether the values are a model's columns, in its order.
    pub(super) is_by_name: bool,
}

/// Gives the columns their roles. Each form of table adds its rules in a module of its own.
pub(super) struct Chooser<'a> {
    pub header: &'a Header,
    pub profiles: &'a [Profile],
    pub wanted: &'a Wanted<'a>,
    pub options: &'a TableOptions,
    pub notes: &'a mut Vec<String>,
    pub columns: Columns,
    /// The columns that hold values, whatever they look like.
    pub kept: Vec<usize>,
    /// The user or a model has said which column names the rows, or that none does.
    is_index_stated: bool,
}

impl<'a> Chooser<'a> {
    /// Starts with the roles that the user and the model's training data state.
    pub fn new(
        header: &'a Header,
        profiles: &'a [Profile],
        wanted: &'a Wanted,
        options: &'a TableOptions,
        notes: &'a mut Vec<String>,
    ) -> Cause<Self> {
        let columns = Columns { roles: vec![Role::Undecided; header.width()], ..Columns::default() };
        let mut chooser = Self {
            header,
            profiles,
            wanted,
            options,
            notes,
            columns,
            kept: Vec::new(),
            is_index_stated: false,
        };
        for request in wanted.named {
            let column = header.require(request.name(), request.role.advice)?;
            chooser.name(column, request.role.part, request.role.holds);
        }
        chooser.apply_index_option()?;
        chooser.apply_column_options()?;
        let may_be_wide = !matches!(wanted.form, Form::Cells(Arrangement::List(_)));
        if may_be_wide {
            if let Some(stored) = &options.training {
                if !stored.is_long && options.ignore.is_empty() {
                    chooser.copy_roles_from_training(stored);
                }
                chooser.copy_levels_from_training(stored);
            }
            chooser.columns.levels.extend(columns_called(header, &options.usual_levels));
        }
        chooser.kept.extend(&chooser.columns.levels);
        Ok(chooser)
    }

    /// Whether a column that an option names is meant for this table. A side file shares the options of the data, so it
    /// need not have the column; and there a position does not stand for a column that has a name.
    fn option_applies_here(&self, name: &str) -> bool {
        if !self.options.is_side {
            return true;
        }
        let Ok(Some(column)) = self.header.find(name) else { return false };
        !name.starts_with('#') || self.header.name(column).is_empty()
    }

    /// Applies `--index`.
    fn apply_index_option(&mut self) -> Cause<()> {
        let options = self.options;
        let Some(name) = &options.index else { return Ok(()) };
        let says_no_index = name == "none" && self.header.find(name) == Ok(None);
        if says_no_index {
            self.is_index_stated = true;
        } else if self.option_applies_here(name) {
            let column = self.header.require(name, "check --index")?;
            self.set_id(column);
            self.is_index_stated = true;
        }
        Ok(())
    }

    /// Applies `--ignore`, `--keep` and `--levels`.
    fn apply_column_options(&mut self) -> Cause<()> {
        let header = self.header;
        let options = self.options;
        for name in &options.ignore {
            if self.option_applies_here(name) {
                self.decide(header.require(name, "check --ignore")?, IGNORED);
            }
        }
        // A column to keep may be one of a side file.
        self.kept = columns_called(header, &options.keep);
        for name in &options.levels {
            self.columns.levels.push(header.require(name, "check --levels")?);
        }
        Ok(())
    }

    /// Takes the index, the columns to leave out and the columns to keep from the wide table of a model's training.
    fn copy_roles_from_training(&mut self, stored: &StoredLayout) {
        let header = self.header;
        // A position means the same only in a table of the same form.
        let is_alike = stored.width == header.width() && stored.has_header == header.exists();
        let find = |name: &String| -> Option<usize> {
            let column = header.find(name).ok().flatten()?;
            let is_same_column = position_in(name).is_none() || is_alike && header.label(column) == *name;
            is_same_column.then_some(column)
        };
        if !self.is_index_stated {
            if let Some(column) = stored.index.as_ref().and_then(find) {
                self.is_index_stated = true;
                self.set_id(column);
            } else if stored.index.is_none() && is_alike && self.profiles[0].numbers > 0 && !header.exists() {
                // Training had no index, so numbers in the first column are values here too.
                self.is_index_stated = true;
            }
        }
        for column in stored.others.iter().filter_map(find) {
            self.decide(column, Role::LeftOut("as in training"));
        }
        self.kept.extend(stored.keep.iter().filter_map(find));
    }

    /// Takes the columns of levels from a model's training. A position counts only in a table of the same width.
    fn copy_levels_from_training(&mut self, stored: &StoredLayout) {
        let is_as_wide = stored.width == self.header.width();
        for name in &stored.levels {
            let is_usable = position_in(name).is_none() || is_as_wide;
            if is_usable && let Ok(Some(column)) = self.header.find(name) {
                self.columns.levels.push(column);
            }
        }
    }

    /// Gives a column this role, unless it has one already.
    pub fn decide(&mut self, column: usize, role: Role) {
        if self.columns.roles[column] == Role::Undecided {
            self.columns.roles[column] = role;
        }
    }

    pub fn set_id(&mut self, column: usize) {
        self.columns.roles[column] = Role::Id;
        self.columns.ids.push(column);
    }

    /// Records a column that was asked for by name. `part` says what it is for.
    pub fn name(&mut self, column: usize, part: &'static str, holds: Holds) {
        let holds = match holds {
            Holds::Columns if self.profiles[column].has_only_words() => Holds::Labels,
            other => other,
        };
        self.columns.roles[column] = Role::Named(part);
        self.columns.named.push((column, holds));
    }

    pub fn undecided(&self) -> Vec<usize> {
        (0..self.header.width()).filter(|&column| self.columns.roles[column] == Role::Undecided).collect()
    }

    /// Whether a column is empty and has no name. Without a header, it must be among the empty columns at the end of a
    /// table that may have no gaps.
    pub fn is_padding(&self, column: usize) -> bool {
        let is_trailing = || {
            !self.header.exists()
                && self.wanted.gaps() != super::Gaps::Allowed
                && self.profiles[column..].iter().all(Profile::is_empty)
        };
        self.profiles[column].is_empty() && (self.header.is_unnamed(column) || is_trailing())
    }

    /// Whether the data has a column of this name that is not read as values.
    pub fn is_key_of_data(&self, column: usize) -> bool {
        self.wanted
            .keys
            .iter()
            .any(|key| !key.name.is_empty() && same_name(&key.name, &self.header.name(column)))
    }

    /// Leaves out the columns that still have no role, and completes the lists of columns.
    pub fn finish(mut self) -> Columns {
        for &column in &self.columns.values {
            self.columns.roles[column] = Role::Value;
        }
        for column in self.undecided() {
            let role = if self.is_padding(column) { Role::Padding } else { UNUSED };
            self.decide(column, role);
        }
        self.note_columns_left_out(TEXT, "text");
        self.note_columns_left_out(FURTHER_IDS, "ids, which --keep makes values");

        let values = &self.columns.values;
        let levels: Vec<usize> =
            values.iter().copied().filter(|column| self.columns.levels.contains(column)).collect();
        let whole: Vec<usize> =
            values.iter().copied().filter(|&column| !self.profiles[column].has_fractions()).collect();
        let keys: Vec<usize> = (0..self.header.width()).filter(|&column| self.may_join_on(column)).collect();
        let like_ids: Vec<usize> =
            keys.iter().copied().filter(|&column| self.is_key_like_ids(column)).collect();
        Columns { levels, whole, keys, like_ids, ..self.columns }
    }

    /// Adds a note that lists the columns with this role, if there are any.
    fn note_columns_left_out(&mut self, role: Role, advice: &str) {
        let left_out: Vec<usize> =
            (0..self.header.width()).filter(|&column| self.columns.roles[column] == role).collect();
        if !left_out.is_empty() {
            self.notes.push(format!("left out as {advice}: {}", self.header.listed(left_out)));
        }
    }

    /// Whether a column might join the table to another.
    fn may_join_on(&self, column: usize) -> bool {
        match self.columns.roles[column] {
            Role::Id => true,
            Role::LeftOut(_) => self.profiles[column].is_whole() || self.profiles[column].is_mostly_text(),
            _ => false,
        }
    }

    /// Whether a column that might join two tables holds ids, or might well do so.
    fn is_key_like_ids(&self, column: usize) -> bool {
        if self.columns.roles[column] == Role::Id {
            return true;
        }
        let profile = &self.profiles[column];
        let is_named_like_ids = || matches!(self.header.meaning(column), Meaning::Id | Meaning::Unit);
        profile.is_distinct() && (profile.is_mostly_text() || is_named_like_ids())
    }

    /// Takes the columns that a model was fitted on, if both it and the table have names. Returns whether it did.
    pub fn by_name(&mut self) -> Cause<bool> {
        let names = self.wanted.model[1];
        if names.is_empty() {
            return Ok(false);
        }
        let Some(values) = self.header.find_all(names)? else {
            self.notes.push("the table does not name its columns, so they are taken by position".into());
            return Ok(false);
        };
        if self.may_be_index(0) && !values.contains(&0) && self.is_index(0) == Ok(true) {
            self.set_id(0);
        }
        self.columns.values = values;
        self.columns.is_by_name = true;
        Ok(true)
    }

    /// Whether nothing that was stated keeps a column from naming the rows.
    pub fn may_be_index(&self, column: usize) -> bool {
        !self.is_index_stated
            && self.columns.roles[column] == Role::Undecided
            && self.header.width() > 1
            && !self.kept.contains(&column)
    }
}

/// The columns that have these names. A name that fits no column, or several, is passed over.
fn columns_called(header: &Header, names: &[String]) -> Vec<usize> {
    names.iter().filter_map(|name| header.find(name).ok().flatten()).collect()
}

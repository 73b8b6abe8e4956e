//! The roles of the columns: those that are stated, and what the rules for each form of table share.

use crate::error::Cause;

use super::header::{Header, Meaning, position_in, same_name};
use super::profile::Profile;
use super::wanted::{Form, Wanted};
use crate::TableOptions;
use crate::values::request::Holds;

/// In fewer rows, numbers often all differ by chance; and in fewer than the second, they count by chance.
pub(super) const TELLING_ROWS: usize = 3;
pub(super) const SURE_COUNT: usize = 5;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Undecided,
    Id,
    Value,
    /// Asked for by name, with what it is for.
    Named(&'static str),
    /// With the reason.
    LeftOut(&'static str),
    /// It has neither a name nor a value.
    Padding,
}

pub(super) const IGNORED: Role = Role::LeftOut("as asked");
pub(super) const UNUSED: Role = Role::LeftOut("as not needed");
pub(super) const TEXT: Role = Role::LeftOut("as text");
pub(super) const FURTHER_IDS: Role = Role::LeftOut("as ids");

#[derive(Clone, Default)]
pub(in crate::table) struct Columns {
    pub(super) roles: Vec<Role>,
    /// That of the rows of a wide table, if it has one; or the two of a long table.
    pub ids: Vec<usize>,
    /// In the order in which they are read.
    pub values: Vec<usize>,
    /// Those of them that hold levels, and those whose numbers are all spelled as whole ones.
    pub levels: Vec<usize>,
    pub whole: Vec<usize>,
    pub named: Vec<(usize, Holds)>,
    /// Those that might join the table to another.
    pub keys: Vec<usize>,
    /// Those of them that are ids, or might well be.
    pub like_ids: Vec<usize>,
    /// The values are a model's columns, in its order.
    pub(super) is_by_name: bool,
}

pub(super) struct Chooser<'a> {
    pub header: &'a Header,
    pub profiles: &'a [Profile],
    pub wanted: &'a Wanted<'a>,
    pub options: &'a TableOptions,
    pub notes: &'a mut Vec<String>,
    pub columns: Columns,
    /// Values, whatever they look like.
    pub kept: Vec<usize>,
    /// The user or a model has said which column names the rows, or that none does.
    is_index_stated: bool,
}

impl<'a> Chooser<'a> {
    /// With the roles that the user and the model's training data state.
    pub fn new(
        header: &'a Header,
        profiles: &'a [Profile],
        wanted: &'a Wanted,
        options: &'a TableOptions,
        notes: &'a mut Vec<String>,
    ) -> Cause<Self> {
        let columns = Columns { roles: vec![Role::Undecided; header.width()], ..Columns::default() };
        let mut own = Self {
            header,
            profiles,
            wanted,
            options,
            notes,
            columns,
            kept: Vec::new(),
            is_index_stated: true,
        };
        for request in wanted.named {
            own.name(
                header.require(request.name(), request.role.advice)?,
                request.role.part,
                request.role.holds,
            );
        }
        // In a side file, a position does not stand for a column that has a name.
        let is_own = |name: &str, column: usize| !name.starts_with('#') || header.name(column).is_empty();
        let is_meant = |name: &&String| {
            !options.is_side || matches!(header.find(name), Ok(Some(column)) if is_own(name, column))
        };
        match options.index.as_ref() {
            Some(name) if name == "none" && header.find(name) == Ok(None) => {}
            Some(name) if is_meant(&name) => own.set_id(header.require(name, "check --index")?),
            _ => own.is_index_stated = false,
        }
        for name in options.ignore.iter().filter(is_meant) {
            own.decide(header.require(name, "check --ignore")?, IGNORED);
        }
        // A column to keep may be one of a side file.
        own.kept = options.keep.iter().filter_map(|name| header.find(name).ok().flatten()).collect();
        for name in &options.levels {
            own.columns.levels.push(header.require(name, "check --levels")?);
        }
        let is_wide = !matches!(wanted.form, Form::Cells(super::Arrangement::List(_)));
        if let Some(stored) =
            options.training.as_ref().filter(|stored| is_wide && !stored.is_long && options.ignore.is_empty())
        {
            // A position means the same only in a table of the same form.
            let is_alike = stored.width == header.width() && stored.has_header == header.exists();
            let find = |name: &String| {
                header.find(name).ok().flatten().filter(|&column| {
                    position_in(name).is_none() || is_alike && header.label(column) == *name
                })
            };
            let index = stored.index.as_ref().and_then(find);
            if !own.is_index_stated
                && (index.is_some()
                    || stored.index.is_none() && is_alike && profiles[0].numbers > 0 && !header.exists())
            {
                own.is_index_stated = true;
                index.into_iter().for_each(|column| own.set_id(column));
            }
            stored
                .others
                .iter()
                .filter_map(find)
                .for_each(|column| own.decide(column, Role::LeftOut("as in training")));
            own.kept.extend(stored.keep.iter().filter_map(find));
        }
        if let Some(stored) = options.training.as_ref().filter(|_| is_wide) {
            let is_alike = |name: &&String| position_in(name).is_none() || stored.width == header.width();
            own.columns.levels.extend(
                stored.levels.iter().filter(is_alike).filter_map(|name| header.find(name).ok().flatten()),
            );
        }
        if is_wide {
            own.columns
                .levels
                .extend(options.usual_levels.iter().filter_map(|name| header.find(name).ok().flatten()));
        }
        own.kept.extend(&own.columns.levels);
        Ok(own)
    }

    /// Unless it has a role already.
    pub fn decide(&mut self, column: usize, role: Role) {
        if self.columns.roles[column] == Role::Undecided {
            self.columns.roles[column] = role;
        }
    }

    pub fn set_id(&mut self, column: usize) {
        self.columns.roles[column] = Role::Id;
        self.columns.ids.push(column);
    }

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

    pub fn finish(mut self) -> Columns {
        self.columns.values.iter().for_each(|&column| self.columns.roles[column] = Role::Value);
        for column in self.undecided() {
            self.decide(column, if self.is_padding(column) { Role::Padding } else { UNUSED });
        }
        let Self { header, profiles, mut columns, notes, .. } = self;
        let with = |role: Role| {
            (0..header.width()).filter(|&column| columns.roles[column] == role).collect::<Vec<_>>()
        };
        for (role, advice) in [(TEXT, "text"), (FURTHER_IDS, "ids, which --keep makes values")] {
            notes.extend(
                Some(with(role))
                    .filter(|own| !own.is_empty())
                    .map(|own| format!("left out as {advice}: {}", header.listed(own))),
            );
        }
        columns.levels =
            columns.values.iter().copied().filter(|column| columns.levels.contains(column)).collect();
        let is_whole = |&column: &usize| !profiles[column].has_fractions();
        columns.whole = columns.values.iter().copied().filter(is_whole).collect();
        let may_be_key = |column: usize| profiles[column].is_whole() || profiles[column].is_mostly_text();
        let is_key = |&column: &usize| {
            columns.roles[column] == Role::Id
                || matches!(columns.roles[column], Role::LeftOut(_)) && may_be_key(column)
        };
        columns.keys = (0..header.width()).filter(is_key).collect();
        let is_like_id = |&column: &usize| {
            columns.roles[column] == Role::Id
                || profiles[column].is_distinct()
                    && (profiles[column].is_mostly_text()
                        || matches!(header.meaning(column), Meaning::Id | Meaning::Unit))
        };
        columns.like_ids = columns.keys.iter().copied().filter(is_like_id).collect();
        columns
    }

    /// Takes the columns that a model was fitted on, if both have names.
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
        (self.columns.values, self.columns.is_by_name) = (values, true);
        Ok(true)
    }

    pub fn may_be_index(&self, column: usize) -> bool {
        !self.is_index_stated
            && self.columns.roles[column] == Role::Undecided
            && self.header.width() > 1
            && !self.kept.contains(&column)
    }
}

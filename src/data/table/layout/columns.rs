//! Gives each column of a wide table its role.

use std::collections::HashSet;

use super::header::{Header, Meaning, position_in, same_name};
use super::numbering::SURE_RISE;
use super::profile::Profile;
use super::wanted::{Form, Wanted};
use crate::app_error::Cause;
use crate::data::values::names::plain_spelling;
use crate::data::values::request::Holds;
use crate::data::{TableOptions, Totals};
use crate::linalg::Shape;
use crate::text::quoted;

/// In fewer rows, numbers often all differ by chance; and in fewer than the second, they count by chance.
const TELLING_ROWS: usize = 3;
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
const TEXT: Role = Role::LeftOut("as text");
const FURTHER_IDS: Role = Role::LeftOut("as ids");

#[derive(Clone, Default)]
pub(in crate::data::table) struct Columns {
    pub(super) roles: Vec<Role>,
    /// That of the rows of a wide table, if it has one; or the two of a long table.
    pub ids: Vec<usize>,
    /// In the order in which they are read.
    pub values: Vec<usize>,
    pub named: Vec<(usize, Holds)>,
    /// Those that might join the table to another.
    pub keys: Vec<usize>,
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
    kept: Vec<usize>,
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
        let may_be_key = |column: usize| profiles[column].is_whole() || profiles[column].is_mostly_text();
        let is_key = |&column: &usize| {
            columns.roles[column] == Role::Id
                || matches!(columns.roles[column], Role::LeftOut(_)) && may_be_key(column)
        };
        columns.keys = (0..header.width()).filter(is_key).collect();
        columns
    }

    /// Takes the columns that a model was fitted on, if both have names.
    fn by_name(&mut self) -> Cause<bool> {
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

    fn may_be_index(&self, column: usize) -> bool {
        !self.is_index_stated
            && self.columns.roles[column] == Role::Undecided
            && self.header.width() > 1
            && !self.kept.contains(&column)
    }

    /// For a matrix with gaps, or the predictors of several responses.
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

    /// Whether the first column names the rows.
    fn is_index(&self, column: usize) -> Cause<bool> {
        let (header, own, meaning) = (self.header, &self.profiles[column], self.header.meaning(column));
        let next_is_named = column + 1 < header.width() && !header.is_unnamed(column + 1);
        if own.is_mostly_text() || header.is_unnamed(column) && (next_is_named || own.counts()) {
            return Ok(true);
        }
        if !own.is_distinct() || own.numbers < own.rows {
            return if meaning == Meaning::Id && own.is_digits() {
                Err(self.question(column, true))
            } else {
                Ok(false)
            };
        }
        let is_numbered = |at: usize| header.name(at).parse::<f64>().is_ok();
        let heads_numbers =
            header.exists() && !is_numbered(column) && (column + 1..header.width()).all(is_numbered);
        let is_sorted_time = meaning == Meaning::Time && (own.rises() || own.falls());
        let is_sure = match meaning {
            _ if heads_numbers || self.is_key_of_data(column) && !header.has_sibling(column) => true,
            Meaning::Id => true,
            Meaning::Unit => own.is_whole(),
            _ if is_sorted_time && (self.wanted.gaps() == super::Gaps::Allowed || own.rows >= SURE_RISE) => {
                true
            }
            _ if header.has_sibling(column) => return Ok(false),
            _ => own.counts() && own.rows >= if header.exists() { TELLING_ROWS } else { SURE_COUNT },
        };
        // Without a name to go by, it must also stand apart from the other columns.
        let others = || self.profiles[column + 1..].iter().filter(|other| other.numbers > 0);
        let stands_apart = own.counts()
            || own.rises() && own.rows >= SURE_RISE
            || others().all(|other| other.has_fractions() || own.least > 10.0 * other.most);
        let may_be_ids = meaning == Meaning::Time && own.is_whole()
            || own.is_digits() && own.rows >= TELLING_ROWS && (header.exists() || stands_apart);
        if may_be_ids && !is_sure { Err(self.question(column, true)) } else { Ok(is_sure) }
    }

    fn role_of(&self, column: usize, is_first: bool) -> Cause<Role> {
        let (own, meaning, header) = (&self.profiles[column], self.header.meaning(column), self.header);
        let are_ids = own.is_distinct() && own.is_whole() && !is_first;
        let is_total = column + 1 == header.width()
            && column > 1
            && (matches!(meaning, Meaning::Total { .. }) || header.name(column) == "All");
        Ok(match meaning {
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

    fn question(&self, column: usize, is_first: bool) -> String {
        let name = quoted(&self.header.label(column));
        let (as_ids, as_values) = if is_first {
            ("--index", "--index none".into())
        } else {
            ("--ignore", format!("--keep {name}"))
        };
        format!(
            "column {name} may hold ids or values; give {as_ids} {name} if they are ids, or {as_values} if they are values"
        )
    }

    /// For a matrix regression. Columns are left out only while there are too many: text, then unnamed ones, then ids.
    pub fn samples(&mut self, shape: Shape, response: &str) -> Cause<()> {
        let (header, profiles, needed) = (self.header, self.profiles, shape.len());
        if self.by_name()? {
            return Ok(());
        }
        // A response that is not needed is still no entry, unless its position is all that names it.
        if let Some(column) =
            header.find(response)?.filter(|_| !response.starts_with('#') || self.undecided().len() > needed)
        {
            self.decide(column, UNUSED);
        }
        let (free, is_kept) = (self.undecided(), |column: &usize| self.kept.contains(column));
        let mut entries: Vec<usize> =
            free.iter().copied().filter(|&column| !self.is_padding(column)).collect();
        // Among named columns, an unnamed first one is always the index.
        if entries.iter().filter(|&&column| header.is_unnamed(column)).eq([&0])
            && (entries.len() > 1 || header.width() > 2)
            && !is_kept(&0)
        {
            entries.remove(0);
        }
        if entries.len() > needed {
            entries.retain(|&column| {
                !(profiles[column].has_only_words()
                    || profiles[column].is_empty() && header.meaning(column) == Meaning::Note)
            });
        }
        if entries.iter().filter(|&&column| !header.is_unnamed(column)).count() >= needed {
            entries.retain(|&column| !header.is_unnamed(column));
        }
        let is_named_id = |column: &usize| header.meaning(*column) == Meaning::Id && !is_kept(column);
        if entries.len() == needed + 1 {
            let (first, own) = (entries[0], &profiles[entries[0]]);
            // R quotes its row names, whatever they are.
            let is_quoted = first == 0 && own.is_quoted() && !profiles[entries[1]].is_quoted();
            let counts = own.counts() && (own.rows >= TELLING_ROWS || header.is_unnamed(first))
                || own.is_digits() && own.rises() && own.rows >= SURE_RISE;
            let is_unit = header.meaning(first) == Meaning::Unit && own.is_digits() && own.is_distinct();
            let at = entries
                .iter()
                .position(is_named_id)
                .or(((is_quoted || counts || is_unit) && !is_kept(&first)).then_some(0));
            at.into_iter().for_each(|at| _ = entries.remove(at));
        }
        if entries.len() != needed {
            return Err(format!(
                "a {shape} matrix needs {needed} columns besides the response, but there are {} ({}); check --shape, or leave columns out with --ignore",
                entries.len(),
                header.listed(entries.iter().copied()),
            ));
        }
        let holds_ids = |column: usize| {
            profiles[column].is_digits()
                && profiles[column].is_distinct()
                && profiles[column].rows >= TELLING_ROWS
        };
        if let Some(&column) = entries.iter().find(|&column| is_named_id(column) && holds_ids(*column)) {
            return Err(format!("{}, and --shape needs it", self.question(column, false)));
        }
        if entries[0] == 0 && header.name(0).is_empty() && profiles[0].counts() && holds_ids(0) {
            self.notes.push(
                "column 1 looks like row numbers, but is read as an entry, since --shape needs it".into(),
            );
        }
        for column in free.into_iter().filter(|column| entries.binary_search(column).is_err()) {
            match () {
                () if self.is_padding(column) => {}
                () if column == 0 && self.may_be_index(0) => self.set_id(0),
                () => self.decide(column, if profiles[column].numbers == 0 { TEXT } else { FURTHER_IDS }),
            }
        }
        self.columns.values = entries;
        Ok(())
    }
}

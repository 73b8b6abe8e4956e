//! The columns of a matrix regression, whose shape says how many are entries.

use crate::Shape;
use crate::error::Cause;

use super::columns::{Chooser, FURTHER_IDS, TELLING_ROWS, TEXT, UNUSED};
use super::header::Meaning;
use super::numbering::SURE_RISE;

impl Chooser<'_> {
    /// Chooses the columns that hold the entries of a sample of this `shape`.
    pub fn samples(&mut self, shape: Shape, response: &str) -> Cause<()> {
        let needed = shape.len();
        if self.by_name()? {
            return Ok(());
        }
        // A response that is not needed is still no entry, unless its position is all that names it.
        if let Some(column) = self.header.find(response)?
            && (!response.starts_with('#') || self.undecided().len() > needed)
        {
            self.decide(column, UNUSED);
        }
        let free = self.undecided();
        let entries = self.entries_among(&free, needed);
        if entries.len() != needed {
            return Err(format!(
                "a {shape} matrix needs {needed} columns besides the response, but there are {} ({}); check --shape, or leave columns out with --ignore",
                entries.len(),
                self.header.listed(entries.iter().copied()),
            ));
        }
        self.check_entries_for_ids(&entries)?;
        for column in free {
            if entries.binary_search(&column).is_err() {
                self.leave_out_of_entries(column);
            }
        }
        self.columns.values = entries;
        Ok(())
    }

    /// The `free` columns that are entries. Columns are left out only while there are more than `needed`: text, then
    /// unnamed ones, then ids.
    fn entries_among(&self, free: &[usize], needed: usize) -> Vec<usize> {
        let header = self.header;
        let mut entries: Vec<usize> =
            free.iter().copied().filter(|&column| !self.is_padding(column)).collect();
        // Among named columns, an unnamed first one is always the index.
        let only_first_is_unnamed = entries.iter().filter(|&&column| header.is_unnamed(column)).eq([&0]);
        if only_first_is_unnamed && (entries.len() > 1 || header.width() > 2) && !self.kept.contains(&0) {
            entries.remove(0);
        }
        if entries.len() > needed {
            entries.retain(|&column| !self.holds_words_or_is_empty_note(column));
        }
        let named = entries.iter().filter(|&&column| !header.is_unnamed(column)).count();
        if named >= needed {
            entries.retain(|&column| !header.is_unnamed(column));
        }
        if entries.len() == needed + 1
            && let Some(place) = self.place_of_sample_ids(&entries)
        {
            entries.remove(place);
        }
        entries
    }

    fn holds_words_or_is_empty_note(&self, column: usize) -> bool {
        let profile = &self.profiles[column];
        profile.has_only_words() || profile.is_empty() && self.header.meaning(column) == Meaning::Note
    }

    /// Whether a column is named like ids, and nothing says to keep it as values.
    fn is_unkept_id(&self, column: usize) -> bool {
        self.header.meaning(column) == Meaning::Id && !self.kept.contains(&column)
    }

    /// The place of the samples' ids among `entries`, which has one column too many.
    fn place_of_sample_ids(&self, entries: &[usize]) -> Option<usize> {
        let first = entries[0];
        let profile = &self.profiles[first];
        // R quotes its row names, whatever they are.
        let is_quoted = first == 0 && profile.is_quoted() && !self.profiles[entries[1]].is_quoted();
        let counts = profile.counts() && (profile.rows >= TELLING_ROWS || self.header.is_unnamed(first));
        let rises = profile.is_digits() && profile.rises() && profile.rows >= SURE_RISE;
        let is_unit =
            self.header.meaning(first) == Meaning::Unit && profile.is_digits() && profile.is_distinct();
        let first_holds_ids = (is_quoted || counts || rises || is_unit) && !self.kept.contains(&first);
        let named_so = entries.iter().position(|&column| self.is_unkept_id(column));
        named_so.or(first_holds_ids.then_some(0))
    }

    /// Refuses an entry that has both the name and the look of ids, and notes one that looks like row numbers.
    fn check_entries_for_ids(&mut self, entries: &[usize]) -> Cause<()> {
        let profiles = self.profiles;
        let holds_ids = |column: usize| {
            let profile = &profiles[column];
            profile.is_digits() && profile.is_distinct() && profile.rows >= TELLING_ROWS
        };
        for &column in entries {
            if self.is_unkept_id(column) && holds_ids(column) {
                return Err(format!("{}, and --shape needs it", self.question(column, false)));
            }
        }
        if entries[0] == 0 && self.header.name(0).is_empty() && profiles[0].counts() && holds_ids(0) {
            self.notes.push(
                "column 1 looks like row numbers, but is read as an entry, since --shape needs it".into(),
            );
        }
        Ok(())
    }

    /// Gives a role to a column that is no entry.
    fn leave_out_of_entries(&mut self, column: usize) {
        if self.is_padding(column) {
            return;
        }
        if column == 0 && self.may_be_index(0) {
            self.set_id(0);
        } else if self.profiles[column].numbers == 0 {
            self.decide(column, TEXT);
        } else {
            self.decide(column, FURTHER_IDS);
        }
    }
}

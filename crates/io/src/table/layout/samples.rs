//! The columns of a matrix regression, whose shape says how many are entries.

use crate::Shape;
use crate::error::Cause;

use super::columns::{Chooser, FURTHER_IDS, TELLING_ROWS, TEXT, UNUSED};
use super::header::Meaning;
use super::numbering::SURE_RISE;

impl Chooser<'_> {
    /// Columns are left out only while there are too many: text, then unnamed ones, then ids.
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

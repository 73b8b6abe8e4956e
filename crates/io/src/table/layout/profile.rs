//! What a column holds, over the whole table.

use std::collections::HashSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use crate::table::cells::numbers::{Marks, is_dressed};
use crate::table::cells::row::{Kind, Row};

/// A column of text may have one number among so many words.
const WORDS_PER_NUMBER: usize = 100;

/// Counts of the kinds of cell in one column.
#[derive(Clone, Default)]
pub(super) struct Profile {
    pub rows: usize,
    pub numbers: usize,
    pub words: usize,
    /// Words such as (0.5), which are numbers to be refused rather than text to be left out.
    dressed: usize,
    /// Numbers that are spelled true or false.
    truths: usize,
    /// Numbers such as 007, which are codes.
    padded: usize,
    empty: usize,
    quoted: usize,
    /// Numbers that are 0, 1, 2, ….
    whole: usize,
    /// Whole numbers that are spelled in digits alone.
    digits: usize,
    /// Whole numbers below 0.
    negative: usize,
    /// Numbers that are larger than the one before.
    steps_up: usize,
    /// Numbers that are smaller than the one before.
    steps_down: usize,
    /// Numbers that are one more than the one before.
    steps_of_one: usize,
    first: f64,
    last: f64,
    /// The largest absolute value.
    pub most: f64,
    /// The hashes of the cells, while the column may be a key and they all differ.
    seen: Option<HashSet<u64>>,
    pub marks: Marks,
}

impl Profile {
    pub fn new(may_be_key: bool) -> Self {
        Self { seen: may_be_key.then(HashSet::new), ..Self::default() }
    }

    pub fn add(&mut self, row: &Row, column: usize) {
        let text = row.text(column);
        let plain = row.cells.get(column).and_then(|cell| cell.plain);
        self.rows += 1;
        self.quoted += usize::from(row.is_quoted(column));
        self.watch_for_repeat(text);
        match row.kind(column) {
            Kind::Gap => self.empty += usize::from(text.is_empty()),
            Kind::Word if is_dressed(text) => self.dressed += 1,
            Kind::Word => self.words += 1,
            Kind::Number => {
                if !row.is_stored || row.is_quoted(column) {
                    self.marks.see(text, plain.is_some(), row.line.number);
                }
                self.truths += usize::from(plain.is_none() && text.starts_with(['t', 'T', 'f', 'F']));
                self.add_number(plain.unwrap_or(f64::NAN), text);
            }
        }
    }

    /// Remembers a cell, and forgets them all at the first that repeats.
    fn watch_for_repeat(&mut self, text: &str) {
        let Some(seen) = &mut self.seen else { return };
        let hash = BuildHasherDefault::<DefaultHasher>::default().hash_one(text);
        if !seen.insert(hash) {
            self.seen = None;
        }
    }

    fn add_number(&mut self, value: f64, text: &str) {
        if value >= 0.0 && value.fract() == 0.0 {
            self.padded += usize::from(text.len() > 1 && text.starts_with('0'));
            self.whole += 1;
            self.digits += usize::from(text.bytes().all(|byte| byte.is_ascii_digit()));
        }
        self.negative += usize::from(value < 0.0 && value.fract() == 0.0);
        if self.numbers == 0 {
            self.first = value;
            self.last = value;
        }
        self.steps_up += usize::from(value > self.last);
        self.steps_down += usize::from(value < self.last);
        self.steps_of_one += usize::from(value == self.last + 1.0);
        self.last = value;
        self.most = self.most.max(value.abs());
        self.numbers += 1;
    }

    pub fn is_empty(&self) -> bool {
        self.empty == self.rows
    }

    pub fn holds_text(&self) -> bool {
        self.words > WORDS_PER_NUMBER * (self.numbers + self.dressed)
    }

    /// Whether words outnumber numbers. Among names, some may be numbers.
    pub fn is_mostly_text(&self) -> bool {
        self.words > self.numbers + self.dressed
    }

    /// Whether the column is mostly text, or is true and false, or has codes with leading zeros.
    pub fn is_like_levels(&self) -> bool {
        self.is_mostly_text()
            || self.words > 0 && self.numbers == 0
            || self.truths > 0 && self.truths == self.numbers
            || self.padded > 0 && self.digits == self.numbers
    }

    /// Whether the column has words, and no number that could be read.
    pub fn has_only_words(&self) -> bool {
        self.words + self.dressed > WORDS_PER_NUMBER * self.numbers
    }

    pub fn is_quoted(&self) -> bool {
        self.quoted == self.rows
    }

    pub fn is_distinct(&self) -> bool {
        self.seen.is_some() && self.empty == 0
    }

    pub fn is_whole(&self) -> bool {
        self.whole == self.rows
    }

    pub fn is_digits(&self) -> bool {
        self.digits == self.rows
    }

    pub fn has_fractions(&self) -> bool {
        self.digits + self.negative < self.numbers
    }

    /// Whether the column has whole numbers, and nothing else but gaps.
    pub fn is_whole_but_for_gaps(&self) -> bool {
        self.whole > 0 && self.whole == self.numbers && self.words + self.dressed == 0
    }

    pub fn rises(&self) -> bool {
        self.is_whole() && self.steps_up + 1 == self.rows
    }

    /// Whether the column is sorted, up or down, with no number twice.
    pub fn is_sorted(&self) -> bool {
        let steps = self.rows - 1;
        self.steps_up == steps || self.steps_down == steps
    }

    /// Whether the column is 0, 1, 2, … or 1, 2, 3, ….
    pub fn counts(&self) -> bool {
        self.is_digits() && self.first <= 1.0 && self.steps_of_one + 1 == self.rows
    }
}

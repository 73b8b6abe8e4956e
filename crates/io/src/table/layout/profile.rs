//! What a column holds, over the whole table.

use std::collections::HashSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use crate::table::cells::numbers::{Marks, is_dressed};
use crate::table::cells::row::{Kind, Row};

/// A column of text may have one number among so many words.
const WORDS_PER_NUMBER: usize = 100;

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
    /// Numbers that are 0, 1, 2, …; and those of them that are spelled in digits alone.
    whole: usize,
    digits: usize,
    /// Whole numbers below 0.
    negative: usize,
    /// Steps from one number to the next: up, down, and by one.
    steps: [usize; 3],
    first: f64,
    last: f64,
    pub most: f64,
    /// The hashes of its cells, while it may be a key and they all differ.
    seen: Option<HashSet<u64>>,
    pub marks: Marks,
}

impl Profile {
    pub fn new(may_be_key: bool) -> Self {
        Self { seen: may_be_key.then(HashSet::new), ..Self::default() }
    }

    pub fn add(&mut self, row: &Row, column: usize) {
        let (text, plain) = (row.text(column), row.cells.get(column).and_then(|cell| cell.plain));
        self.rows += 1;
        self.quoted += usize::from(row.is_quoted(column));
        self.seen.take_if(|seen| !seen.insert(BuildHasherDefault::<DefaultHasher>::default().hash_one(text)));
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

    fn add_number(&mut self, value: f64, text: &str) {
        if value >= 0.0 && value.fract() == 0.0 {
            self.padded += usize::from(text.len() > 1 && text.starts_with('0'));
            self.whole += 1;
            self.digits += usize::from(text.bytes().all(|byte| byte.is_ascii_digit()));
        }
        self.negative += usize::from(value < 0.0 && value.fract() == 0.0);
        if self.numbers == 0 {
            (self.first, self.last) = (value, value);
        }
        let steps = [value > self.last, value < self.last, value == self.last + 1.0];
        self.steps.iter_mut().zip(steps).for_each(|(count, is_so)| *count += usize::from(is_so));
        (self.last, self.most) = (value, self.most.max(value.abs()));
        self.numbers += 1;
    }

    pub fn is_empty(&self) -> bool {
        self.empty == self.rows
    }

    pub fn holds_text(&self) -> bool {
        self.words > WORDS_PER_NUMBER * (self.numbers + self.dressed)
    }

    /// Among names, some may be numbers.
    pub fn is_mostly_text(&self) -> bool {
        self.words > self.numbers + self.dressed
    }

    /// Whether it is mostly text, or is true and false, or has codes with leading zeros.
    pub fn is_like_levels(&self) -> bool {
        self.is_mostly_text()
            || self.words > 0 && self.numbers == 0
            || self.truths > 0 && self.truths == self.numbers
            || self.padded > 0 && self.digits == self.numbers
    }

    /// Whether it has words, and no number that could be read.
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

    /// Whether it has whole numbers, and nothing else but gaps.
    pub fn is_whole_but_for_gaps(&self) -> bool {
        self.whole > 0 && self.whole == self.numbers && self.words + self.dressed == 0
    }

    pub fn rises(&self) -> bool {
        self.is_whole() && self.steps[0] + 1 == self.rows
    }

    /// Up or down, with no number twice.
    pub fn is_sorted(&self) -> bool {
        self.steps[..2].contains(&(self.rows - 1))
    }

    /// Whether it is 0, 1, 2, … or 1, 2, 3, ….
    pub fn counts(&self) -> bool {
        self.is_digits() && self.first <= 1.0 && self.steps[2] + 1 == self.rows
    }
}

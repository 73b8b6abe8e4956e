//! The names of rows and columns, on their way in from files and out to them.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::sync::OnceLock;

use crate::text::quoted;
use unicode_normalization::UnicodeNormalization;

fn is_formula(label: &str) -> bool {
    label.starts_with(['=', '+', '-', '@', '\t', '\r']) && label.len() > 1 && label.parse::<f64>().is_err()
}

/// A label that a spreadsheet would run as a formula gets an apostrophe first.
pub fn as_text(label: &str) -> String {
    format!("{}{label}", if is_formula(label) { "'" } else { "" })
}

/// A level that a spreadsheet would run as a formula gets an apostrophe first. One that only starts with a sign, as ++ and
/// -ve do, runs nothing and stays as it is.
pub(crate) fn as_level(label: &str) -> String {
    let is_harmless = label.starts_with(['+', '-']) && !label.contains(['(', '|', '!']);
    if is_harmless { label.into() } else { as_text(label) }
}

/// The name that a cell stands for: its text, without any apostrophe that [`as_text`] put before a formula.
pub(crate) fn name_from(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| is_formula(rest)).unwrap_or(cell)
}

pub(crate) fn all_differ<T: std::hash::Hash + Eq>(mut items: impl Iterator<Item = T>) -> bool {
    let mut seen = HashSet::new();
    items.all(|item| seen.insert(item))
}

/// Spells an id that was saved as a float, such as 7.0, as the whole number that it is.
pub(crate) fn as_whole(name: &str) -> Option<String> {
    let is_saved_as_float = name.ends_with(".0") || (name.contains('.') && name.contains("e+"));
    if !is_saved_as_float {
        return None;
    }
    let number: f64 = name.parse().ok()?;
    (number.fract() == 0.0 && number.abs() < 1e15).then(|| number.to_string())
}

/// Gives one spelling to all those that software makes of one name: 7 and 7.0, or NFC and NFD.
pub(crate) fn plain_spelling(name: &str) -> Cow<'_, str> {
    match as_whole(name) {
        Some(whole) => whole.into(),
        None if name.is_ascii() => name.into(),
        None => name.nfc().collect(),
    }
}

/// Gives one spelling to names that a reader might take for one: 7 and 7.0, 007 and 7, Ann and ann, or two kinds of space.
pub(crate) fn loose_spelling(name: &str) -> String {
    let plain = plain_spelling(name);
    if let Some(number) = plain.parse::<f64>().ok().filter(|number| number.abs() < 1e15) {
        return number.to_string();
    }
    if !plain.contains(char::is_alphabetic) {
        return plain.into();
    }
    let trimmed = plain.trim_matches(|c: char| !c.is_alphanumeric());
    trimmed.nfkc().collect::<String>().to_lowercase()
}

/// Quotes two names, with escapes if they would look alike on a screen.
fn spelled_apart(a: &str, b: &str) -> [String; 2] {
    let look_alike = a.nfc().eq(b.nfc());
    [a, b].map(|name| if look_alike { quoted(&name.escape_default().to_string()) } else { quoted(name) })
}

/// A note on names of the `axis` that differ in spelling alone.
pub(crate) fn lookalikes(names: &[String], axis: &str) -> Option<String> {
    let mut seen = HashMap::new();
    let mut pairs = Vec::new();
    for name in names {
        if let Some(earlier) = seen.insert(loose_spelling(name), name) {
            pairs.push((earlier, name));
        }
    }
    let &(earlier, later) = pairs.first()?;
    let [earlier, later] = spelled_apart(earlier, later);
    let count = pairs.len() - 1;
    let more = if count > 0 { format!(", as are {count} more such pairs") } else { String::new() };
    Some(format!("{earlier} and {later} are different {axis}{more}"))
}

/// How a name was found among the known ones, and the place of the known one.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Found {
    Exact(usize),
    /// The name is the known one in another plain spelling, such as 7.0 for 7.
    Respelled(usize),
    /// The name only looks like the known one, as 007 does like 7, and is not taken for it.
    Alike(usize),
    Unknown,
}

impl Found {
    /// The place of the known name that the name is taken for, if there is one.
    pub fn place(self) -> Option<usize> {
        match self {
            Self::Exact(place) | Self::Respelled(place) => Some(place),
            Self::Alike(_) | Self::Unknown => None,
        }
    }
}

/// Known names, ready for others to be looked up among them.
#[derive(Debug, Clone)]
pub struct NameIndex {
    places: HashMap<String, usize>,
    /// The place and the plain spelling of each name, by its loose spelling. It is made when a name is first missed.
    alike: OnceLock<HashMap<String, Vec<(usize, String)>>>,
}

impl NameIndex {
    pub fn new<'a>(known: impl IntoIterator<Item = &'a str>) -> Self {
        Self { places: known.into_iter().map(String::from).zip(0..).collect(), alike: OnceLock::new() }
    }

    /// Looks for the name as it is typed, and then in another plain spelling that only one known name has.
    pub fn find(&self, name: &str) -> Found {
        if let Some(&place) = self.places.get(name) {
            return Found::Exact(place);
        }
        let alike = self.alike.get_or_init(|| self.by_loose_spelling());
        let Some(candidates) = alike.get(&loose_spelling(name)) else { return Found::Unknown };
        let plain = plain_spelling(name);
        let mut same = candidates.iter().filter(|(_, spelling)| *spelling == plain);
        match (same.next(), same.next()) {
            (Some(&(place, _)), None) => Found::Respelled(place),
            _ => Found::Alike(candidates[0].0),
        }
    }

    fn by_loose_spelling(&self) -> HashMap<String, Vec<(usize, String)>> {
        let mut alike = HashMap::<String, Vec<(usize, String)>>::new();
        for (name, &place) in &self.places {
            alike.entry(loose_spelling(name)).or_default().push((place, plain_spelling(name).into()));
        }
        for candidates in alike.values_mut() {
            candidates.sort();
        }
        alike
    }
}

/// The names whose spelling mattered in a search, each with the known name that it resembles.
#[derive(Default)]
pub struct Respellings<'a> {
    pub taken: Vec<[&'a str; 2]>,
    pub not_taken: Vec<[&'a str; 2]>,
}

impl Respellings<'_> {
    /// Returns a note on the names that were taken for a known one, and a note on those that were not.
    pub fn notes(&self) -> [Option<String>; 2] {
        [note_on_pairs(&self.taken, "is taken for"), note_on_pairs(&self.not_taken, "is not taken for")]
    }
}

/// Describes the first pair of a name and a known name, and counts the other pairs.
fn note_on_pairs(pairs: &[[&str; 2]], verb: &str) -> Option<String> {
    let &[name, known] = pairs.first()?;
    let [name, known] = spelled_apart(name, known);
    let more = if pairs.len() > 1 { format!("; likewise {} more", pairs.len() - 1) } else { String::new() };
    Some(format!("{name} {verb} {known}{more}"))
}

/// The place of each of `names` among the `known` ones: as it is typed, or else in another plain spelling. Notes say where
/// a spelling mattered.
pub fn match_names(names: &[String], known: &[String], notes: &mut Vec<String>) -> Vec<Option<usize>> {
    let index = NameIndex::new(known.iter().map(String::as_str));
    let mut respellings = Respellings::default();
    let mut places = Vec::with_capacity(names.len());
    for name in names {
        let found = index.find(name);
        match found {
            Found::Respelled(place) => respellings.taken.push([name, &known[place]]),
            Found::Alike(place) => respellings.not_taken.push([name, &known[place]]),
            Found::Exact(_) | Found::Unknown => {}
        }
        places.push(found.place());
    }
    notes.extend(respellings.notes().into_iter().flatten());
    places
}

/// Numbers names from 0: by size if all are numbers, and otherwise as they come.
#[derive(Default)]
pub(crate) struct Numbering(HashMap<String, u32>);

impl Numbering {
    /// Returns the number of a name. Until `finish`, the numbers are in order of appearance.
    pub fn number(&mut self, name: &str) -> u32 {
        if let Some(&number) = self.0.get(name) {
            return number;
        }
        let next = self.0.len() as u32;
        self.0.insert(name.into(), next);
        next
    }

    /// The names in order, with their numbers along `axis` of the cells made to match.
    pub fn finish(self, cells: &mut [[u32; 2]], axis: usize) -> Vec<String> {
        let mut names: Vec<(String, u32)> = self.0.into_iter().collect();
        names.sort_by_key(|&(_, number)| number);
        if names.iter().all(|(name, _)| plain_spelling(name).parse::<i64>().is_ok()) {
            names.sort_by_cached_key(|(name, _)| plain_spelling(name).parse::<i64>().ok());
        }
        let mut places = vec![0; names.len()];
        for ((_, number), place) in names.iter().zip(0..) {
            places[*number as usize] = place;
        }
        for cell in cells {
            cell[axis] = places[cell[axis] as usize];
        }
        names.into_iter().map(|(name, _)| name).collect()
    }
}

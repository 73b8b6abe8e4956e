//! The names of rows and columns, on their way in from files and out to them.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use rankpath::app::text::quoted;
use unicode_normalization::UnicodeNormalization;

fn is_formula(label: &str) -> bool {
    label.starts_with(['=', '+', '-', '@', '\t', '\r']) && label.len() > 1 && label.parse::<f64>().is_err()
}

/// A label that a spreadsheet would run as a formula gets an apostrophe first.
pub(crate) fn as_text(label: &str) -> String {
    format!("{}{label}", if is_formula(label) { "'" } else { "" })
}

/// The same for a level, which is a value. One that only starts with a sign, as ++ and -ve do, runs nothing and stays as it is.
pub(in crate::data) fn as_level(label: &str) -> String {
    let is_harmless = label.starts_with(['+', '-']) && !label.contains(['(', '|', '!']);
    if is_harmless { label.into() } else { as_text(label) }
}

/// The name that a cell stands for: as it was typed, but for that apostrophe.
pub(in crate::data) fn name_from(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| is_formula(rest)).unwrap_or(cell)
}

pub(in crate::data) fn all_differ<T: std::hash::Hash + Eq>(mut items: impl Iterator<Item = T>) -> bool {
    let mut seen = HashSet::new();
    items.all(|item| seen.insert(item))
}

/// 7 for an id that was saved as 7.0.
pub(in crate::data) fn as_whole(name: &str) -> Option<String> {
    let is_saved_as_float = name.ends_with(".0") || name.contains('.') && name.contains("e+");
    let number: f64 = is_saved_as_float.then(|| name.parse().ok()).flatten()?;
    (number.fract() == 0.0 && number.abs() < 1e15).then(|| number.to_string())
}

/// The same for all spellings that software makes of one name: 7 and 7.0, or NFC and NFD.
pub(in crate::data) fn plain_spelling(name: &str) -> Cow<'_, str> {
    match as_whole(name) {
        Some(whole) => whole.into(),
        None if name.is_ascii() => name.into(),
        None => name.nfc().collect(),
    }
}

/// The same for names that a reader might take for one: also 007 and 7, Ann and ann, or two kinds of space.
pub(super) fn loose_spelling(name: &str) -> String {
    let plain = plain_spelling(name);
    match plain.parse::<f64>() {
        Ok(number) if number.abs() < 1e15 => number.to_string(),
        _ if plain.contains(char::is_alphabetic) => {
            plain.trim_matches(|c: char| !c.is_alphanumeric()).nfkc().collect::<String>().to_lowercase()
        }
        _ => plain.into(),
    }
}

/// For two names that may look alike on a screen.
fn spelled_apart(a: &str, b: &str) -> [String; 2] {
    let look_alike = a.nfc().eq(b.nfc());
    [a, b].map(|name| if look_alike { quoted(&name.escape_default().to_string()) } else { quoted(name) })
}

/// A note on names of the `axis` that differ in spelling alone.
pub(in crate::data) fn lookalikes(names: &[String], axis: &str) -> Option<String> {
    let mut seen = HashMap::new();
    let mut pairs = names.iter().filter_map(|name| Some((seen.insert(loose_spelling(name), name)?, name)));
    let [a, b] = pairs.next().map(|(a, b)| spelled_apart(a, b))?;
    let more = Some(pairs.count())
        .filter(|&count| count > 0)
        .map(|count| format!(", as are {count} more such pairs"));
    Some(format!("{a} and {b} are different {axis}{}", more.unwrap_or_default()))
}

/// The place of each of `names` among the `known` ones: as it is typed, or else in another plain spelling. Notes say where
/// a spelling mattered.
pub(crate) fn match_names(names: &[String], known: &[String], notes: &mut Vec<String>) -> Vec<Option<usize>> {
    let exact: HashMap<&str, usize> = known.iter().map(String::as_str).zip(0..).collect();
    let mut places: Vec<Option<usize>> = names.iter().map(|name| exact.get(&**name).copied()).collect();
    if !places.contains(&None) {
        return places;
    }
    let mut alike = HashMap::<String, Vec<usize>>::new();
    known.iter().enumerate().for_each(|(at, name)| alike.entry(loose_spelling(name)).or_default().push(at));
    let mut pairs = [Vec::new(), Vec::new()];
    for (name, place) in names.iter().zip(&mut places).filter(|(_, place)| place.is_none()) {
        let Some(candidates) = alike.get(&loose_spelling(name)) else { continue };
        let mut same =
            candidates.iter().copied().filter(|&at| plain_spelling(&known[at]) == plain_spelling(name));
        *place = same.next().filter(|_| same.next().is_none());
        pairs[usize::from(place.is_none())].push((name, &known[place.unwrap_or(candidates[0])]));
    }
    for (pairs, verb) in
        pairs.iter().zip(["is taken for", "is not taken for"]).filter(|(pairs, _)| !pairs.is_empty())
    {
        let [name, other] = spelled_apart(pairs[0].0, pairs[0].1);
        let more =
            if pairs.len() > 1 { format!("; likewise {} more", pairs.len() - 1) } else { String::new() };
        notes.push(format!("{name} {verb} {other}{more}"));
    }
    places
}

/// Numbers names from 0: by size if all are numbers, and otherwise as they come.
#[derive(Default)]
pub(in crate::data) struct Numbering(HashMap<String, u32>);

impl Numbering {
    /// Until `finish`, in order of appearance.
    pub fn number(&mut self, name: &str) -> u32 {
        let next = self.0.len() as u32;
        self.0.get(name).copied().unwrap_or_else(|| *self.0.entry(name.into()).or_insert(next))
    }

    /// The names in order, with their numbers along `axis` of the cells made to match.
    pub fn finish(self, cells: &mut [[u32; 2]], axis: usize) -> Vec<String> {
        let mut names: Vec<(String, u32)> = self.0.into_iter().collect();
        names.sort_by_key(|&(_, number)| number);
        if names.iter().all(|(name, _)| plain_spelling(name).parse::<i64>().is_ok()) {
            names.sort_by_cached_key(|(name, _)| plain_spelling(name).parse::<i64>().ok());
        }
        let mut places = vec![0; names.len()];
        names.iter().zip(0..).for_each(|((_, number), place)| places[*number as usize] = place);
        cells.iter_mut().for_each(|cell| cell[axis] = places[cell[axis] as usize]);
        names.into_iter().map(|(name, _)| name).collect()
    }
}

//! Numbers as spreadsheets spell them, with the decimal mark settled for the file as a whole.

use crate::error::Cause;
use crate::text::quoted;

use crate::Decimal;

const SETTLE: &str = "say which with --decimal point or --decimal comma";

/// The first use of one decimal mark.
#[derive(Clone)]
struct Sighting {
    cell: String,
    line: u64,
    /// Whether some cell has the mark where it could not be a thousands separator.
    is_certain: bool,
}

/// The decimal points and commas that some cells have shown.
#[derive(Clone, Default)]
pub(in crate::table) struct Marks {
    point: Option<Sighting>,
    comma: Option<Sighting>,
}

impl Marks {
    /// Records the decimal mark of a cell, if it has one. The cell `is_plain` if Rust would parse it.
    pub fn see(&mut self, cell: &str, is_plain: bool, line: u64) {
        // A plain cell can only show a point.
        if is_plain && self.is_certain(Decimal::Point) {
            return;
        }
        let mark = if is_plain {
            cell.contains('.').then_some(Decimal::Point)
        } else {
            parse(cell, None).and_then(|(_, mark)| mark)
        };
        let Some(mark) = mark else { return };
        if self.is_certain(mark) {
            return;
        }
        let (sighting, symbol) = match mark {
            Decimal::Point => (&mut self.point, '.'),
            Decimal::Comma => (&mut self.comma, ','),
        };
        let seen = sighting.get_or_insert_with(|| Sighting { cell: quoted(cell), line, is_certain: false });
        seen.is_certain = !is_grouped(cell, symbol);
    }

    /// Whether some cell has shown that `mark` is a decimal mark.
    fn is_certain(&self, mark: Decimal) -> bool {
        let sighting = match mark {
            Decimal::Point => &self.point,
            Decimal::Comma => &self.comma,
        };
        sighting.as_ref().is_some_and(|seen| seen.is_certain)
    }

    /// Adds what the cells of another column have shown.
    pub fn merge(&mut self, other: &Self) {
        merge_sighting(&mut self.point, other.point.as_ref());
        merge_sighting(&mut self.comma, other.comma.as_ref());
    }

    /// Decides on the decimal mark, if there is any. 1,234 and 1.234 prove nothing, unless that mark is the `usual` one.
    pub fn settle(&self, usual: Decimal, in_training: Option<Decimal>) -> Cause<Option<Decimal>> {
        let (mark, seen) = match (&self.point, &self.comma) {
            (None, None) => return Ok(in_training),
            (Some(seen), None) => (Decimal::Point, seen),
            (None, Some(seen)) => (Decimal::Comma, seen),
            (Some(point), Some(comma)) => return settle_between(point, comma, in_training).map(Some),
        };
        if in_training.is_some() && !seen.is_certain {
            return Ok(in_training);
        }
        if seen.is_certain || mark == usual {
            return Ok(Some(mark));
        }
        Err(format!(
            "line {}: {} may have a decimal mark or a thousands separator; {SETTLE}",
            seen.line, seen.cell
        ))
    }
}

/// Keeps the first sighting of a mark, which becomes certain if the other one is.
fn merge_sighting(kept: &mut Option<Sighting>, other: Option<&Sighting>) {
    if let Some(other) = other {
        let seen = kept.get_or_insert_with(|| other.clone());
        seen.is_certain |= other.is_certain;
    }
}

/// Where a file has both marks, only the training data can decide, and only if the file does not contradict it.
fn settle_between(point: &Sighting, comma: &Sighting, in_training: Option<Decimal>) -> Cause<Decimal> {
    match in_training {
        Some(Decimal::Point) if !comma.is_certain => Ok(Decimal::Point),
        Some(Decimal::Comma) if !point.is_certain => Ok(Decimal::Comma),
        _ => Err(format!(
            "line {} has {} and line {} has {}, so the decimal mark is unclear; {SETTLE}",
            point.line, point.cell, comma.line, comma.cell
        )),
    }
}

/// Whether the cell is empty, or holds a common sign for a missing value.
pub(in crate::table) fn is_missing(cell: &str) -> bool {
    ["", "na", "n/a", "#n/a", "null", "none", "<na>", ".", "-", "?"]
        .iter()
        .any(|word| cell.eq_ignore_ascii_case(word))
}

/// Whether the cell is a number with either decimal mark, or TRUE or FALSE.
pub(in crate::table) fn is_number(cell: &str) -> bool {
    let may_start = |c: char| c.is_ascii_digit() || "+-−.,tTfFiInN".contains(c);
    cell.starts_with(may_start) && parse(cell, None).is_some()
}

/// Whether the word is a number with a sign, a unit or a flag, such as (0.5), 12% or 1.1 p.
pub(in crate::table) fn is_dressed(word: &str) -> bool {
    let before_flag =
        word.rsplit_once(' ').filter(|(_, flag)| flag.len() <= 3 && flag.chars().all(char::is_alphabetic));
    let rest = before_flag.map_or(word, |(number, _)| number);
    let bare = rest.trim_matches(['(', ')', '-', '%', '$', '€', '£', '<', '>', '*', ' ']);
    bare.starts_with(|c: char| c.is_ascii_digit()) && is_number(bare)
}

/// Returns the value of a cell, and the decimal mark that it used.
pub(in crate::table) fn parse(cell: &str, stated: Option<Decimal>) -> Option<(f64, Option<Decimal>)> {
    if let (Ok(value), None | Some(Decimal::Point)) = (cell.parse(), stated) {
        return Some((value, cell.contains('.').then_some(Decimal::Point)));
    }
    if let Some(truth) = ["false", "true"].iter().position(|word| cell.eq_ignore_ascii_case(word)) {
        return Some((truth as f64, None));
    }
    if cell.ends_with(',') {
        return None;
    }
    let cell = cell.replace('\u{2212}', "-").replace(['\u{a0}', '\u{202f}', '\'', '\u{2019}'], " ");
    let last_symbol = cell.chars().rfind(|c| matches!(c, '.' | ','));
    let mark = stated.unwrap_or_else(|| likely_mark(&cell, last_symbol));
    let value = parse_with_mark(&cell, mark)?;
    Some((value, last_symbol.is_some().then_some(mark)))
}

/// Guesses the decimal mark of a cell from `last_symbol`, which is its last point or comma.
fn likely_mark(cell: &str, last_symbol: Option<char>) -> Decimal {
    let Some(symbol) = last_symbol else { return Decimal::Point };
    // A symbol that comes twice can only separate thousands.
    let is_separator = cell.matches(symbol).count() > 1;
    match (symbol, is_separator) {
        ('.', false) | (',', true) => Decimal::Point,
        _ => Decimal::Comma,
    }
}

/// Parses a number whose thousands may be separated, by spaces or by the symbol that is not its decimal `mark`.
fn parse_with_mark(cell: &str, mark: Decimal) -> Option<f64> {
    let (symbol, separator) = match mark {
        Decimal::Point => ('.', ','),
        Decimal::Comma => (',', '.'),
    };
    let (whole, fraction) = match cell.split_once(symbol) {
        Some((whole, fraction)) => (whole, Some(fraction)),
        None => (cell, None),
    };
    let whole = match [separator, ' '].into_iter().find(|&c| whole.contains(c)) {
        Some(separator) if is_grouped(whole, separator) => whole.replace(separator, ""),
        Some(_) => return None,
        None => whole.to_owned(),
    };
    match fraction {
        Some(fraction) => format!("{whole}.{fraction}").parse().ok(),
        None => whole.parse().ok(),
    }
}

/// Whether `text` is an integer with `separator` before each group of three digits.
fn is_grouped(text: &str, separator: char) -> bool {
    let mut groups = text.trim_start_matches(['-', '+', '\u{2212}']).split(separator);
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let Some(first) = groups.next() else { return false };
    let starts_well = (1..=3).contains(&first.len()) && is_digits(first) && !first.starts_with('0');
    starts_well && groups.all(|group| group.len() == 3 && is_digits(group))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(cells: &[&str], delimiter: char, stated: Option<Decimal>) -> Cause<Vec<f64>> {
        let mut marks = Marks::default();
        cells.iter().for_each(|cell| marks.see(cell, cell.parse::<f64>().is_ok(), 1));
        let usual = if delimiter == ';' { Decimal::Comma } else { Decimal::Point };
        let mark = if stated.is_some() { stated } else { marks.settle(usual, None)? };
        cells.iter().map(|cell| Ok(parse(cell, mark).ok_or("no number")?.0)).collect()
    }

    #[test]
    fn spellings() {
        let german = ["1,5", "−2,5E-01", "1.234,5", "1\u{a0}000", "7", "1.000.000"];
        assert_eq!(read(&german, ';', None), Ok(vec![1.5, -0.25, 1234.5, 1000.0, 7.0, 1e6]));
        assert_eq!(
            read(&["1,234.5", "+.5", "TRUE", "1'000.5"], ',', None),
            Ok(vec![1234.5, 0.5, 1.0, 1000.5])
        );
        for cell in ["1 2", "1,", "1,2,3", "12%", "NA"] {
            assert!(read(&[cell], ',', None).is_err(), "{cell}");
        }
    }

    #[test]
    fn a_possible_thousands_separator_is_never_guessed() {
        assert!(read(&["1,234", "7"], '\t', None).unwrap_err().contains("--decimal"));
        assert!(read(&["1.234", "0,5"], ';', None).unwrap_err().contains("--decimal"));
        assert_eq!(read(&["1,234", "0,5"], '\t', None), Ok(vec![1.234, 0.5]));
        assert_eq!(read(&["1,234", "0.5"], '\t', Some(Decimal::Point)), Ok(vec![1234.0, 0.5]));
        assert_eq!(read(&["1.234", "0,5"], ';', Some(Decimal::Comma)), Ok(vec![1234.0, 0.5]));
    }
}

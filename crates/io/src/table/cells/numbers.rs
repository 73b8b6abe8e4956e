//! Numbers as spreadsheets spell them, with the decimal mark settled for the file as a whole.

use crate::error::Cause;
use crate::text::quoted;

use crate::Decimal;

/// A use of one decimal mark.
#[derive(Clone)]
struct Sighting {
    cell: String,
    line: u64,
    /// It could not be a thousands separator.
    is_certain: bool,
}

/// The decimal points and commas that some cells have shown.
#[derive(Clone, Default)]
pub(in crate::table) struct Marks([Option<Sighting>; 2]);

impl Marks {
    /// `is_plain` if Rust would parse the cell.
    pub fn see(&mut self, cell: &str, is_plain: bool, line: u64) {
        let is_settled = |own: &Option<Sighting>| own.as_ref().is_some_and(|seen| seen.is_certain);
        let mark = match is_plain {
            true if is_settled(&self.0[0]) => None,
            true => cell.contains('.').then_some(Decimal::Point),
            false => parse(cell, None).and_then(|(_, mark)| mark),
        };
        if let Some(mark) = mark.filter(|&mark| !is_settled(&self.0[mark as usize])) {
            let seen = self.0[mark as usize].get_or_insert_with(|| Sighting {
                cell: quoted(cell),
                line,
                is_certain: false,
            });
            seen.is_certain = !is_grouped(cell, if mark == Decimal::Point { '.' } else { ',' });
        }
    }

    pub fn merge(&mut self, other: &Self) {
        for (own, other) in self.0.iter_mut().zip(&other.0) {
            if let Some(other) = other {
                own.get_or_insert_with(|| other.clone()).is_certain |= other.is_certain;
            }
        }
    }

    /// The mark, if there is any. 1,234 and 1.234 prove nothing, unless that mark is the `usual` one.
    pub fn settle(&self, usual: Decimal, in_training: Option<Decimal>) -> Cause<Option<Decimal>> {
        const SETTLE: &str = "say which with --decimal point or --decimal comma";
        let (mark, seen) = match &self.0 {
            [None, None] => return Ok(in_training),
            [Some(seen), None] => (Decimal::Point, seen),
            [None, Some(seen)] => (Decimal::Comma, seen),
            [Some(point), Some(comma)] => {
                let rules_out =
                    |own: Decimal| if own == Decimal::Point { comma.is_certain } else { point.is_certain };
                return in_training.filter(|&own| !rules_out(own)).map(Some).ok_or_else(|| {
                    format!(
                        "line {} has {} and line {} has {}, so the decimal mark is unclear; {SETTLE}",
                        point.line, point.cell, comma.line, comma.cell
                    )
                });
            }
        };
        match in_training {
            Some(own) if !seen.is_certain => Ok(Some(own)),
            _ if seen.is_certain || mark == usual => Ok(Some(mark)),
            _ => Err(format!(
                "line {}: {} may have a decimal mark or a thousands separator; {SETTLE}",
                seen.line, seen.cell
            )),
        }
    }
}

pub(in crate::table) fn is_missing(cell: &str) -> bool {
    ["", "na", "n/a", "#n/a", "null", "none", "<na>", ".", "-", "?"]
        .iter()
        .any(|word| cell.eq_ignore_ascii_case(word))
}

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

/// The value, and the decimal mark that the cell used.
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
    let last =
        cell.rfind(['.', ',']).map(|at| if cell[at..].starts_with('.') { ('.', ',') } else { (',', '.') });
    let (mark, separator) = match (stated, last) {
        (Some(Decimal::Comma), _) => (',', '.'),
        (Some(Decimal::Point), _) | (None, None) => ('.', ','),
        // A mark that comes twice can only separate thousands.
        (None, Some((last, other))) if cell.matches(last).count() > 1 => (other, last),
        (None, Some(marks)) => marks,
    };
    let (whole, fraction) =
        cell.split_once(mark).map_or((&*cell, None), |(whole, fraction)| (whole, Some(fraction)));
    let whole = match [separator, ' '].into_iter().find(|&c| whole.contains(c)) {
        Some(separator) => is_grouped(whole, separator).then(|| whole.replace(separator, ""))?,
        None => whole.to_owned(),
    };
    let value =
        fraction.map_or_else(|| whole.parse(), |fraction| format!("{whole}.{fraction}").parse()).ok()?;
    Some((value, last.map(|_| if mark == '.' { Decimal::Point } else { Decimal::Comma })))
}

/// Whether `text` is an integer with `separator` before each group of three digits.
fn is_grouped(text: &str, separator: char) -> bool {
    let mut groups = text.trim_start_matches(['-', '+', '\u{2212}']).split(separator);
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    groups
        .next()
        .is_some_and(|first| (1..=3).contains(&first.len()) && is_digits(first) && !first.starts_with('0'))
        && groups.all(|group| group.len() == 3 && is_digits(group))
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

//! Numbers as spreadsheets spell them, with the decimal mark settled for the file as a whole.

use crate::app_error::Cause;
use crate::data::Decimal;
use crate::text::quoted;

/// The first use of one decimal mark, and whether any use could not be a thousands separator.
#[derive(Clone)]
struct Sighting {
    cell: String,
    line: u64,
    is_certain: bool,
}

pub(super) struct NumberReader {
    stated: Option<Decimal>,
    point: Option<Sighting>,
    comma: Option<Sighting>,
}

impl NumberReader {
    pub fn new(stated: Option<Decimal>) -> Self {
        Self { stated, point: None, comma: None }
    }

    pub fn read(&mut self, cell: &str, line: u64) -> Cause<f64> {
        let (value, mark) = match parse(cell, self.stated) {
            Some((value, mark)) if value.is_finite() => (value, mark),
            Some(_) => {
                return Err(format!(
                    "{} is not finite; remove that sample or fill the value in",
                    quoted(cell)
                ));
            }
            None if is_missing(cell) => {
                return Err(format!(
                    "the value is missing ({}); remove that sample or fill it in",
                    quoted(cell)
                ));
            }
            None => return Err(format!("{} is not a number", quoted(cell))),
        };
        if let Some(mark) = mark {
            let (slot, symbol) =
                if mark == Decimal::Point { (&mut self.point, '.') } else { (&mut self.comma, ',') };
            let sighting =
                slot.get_or_insert_with(|| Sighting { cell: quoted(cell), line, is_certain: false });
            sighting.is_certain = sighting.is_certain || !is_grouped(cell, symbol);
        }
        Ok(value)
    }

    pub fn has_decimal_commas(&self) -> bool {
        self.comma.is_some()
    }

    /// Refuses a file in which 1,234 or 1.234 might have meant a thousand and more.
    pub fn finish(self, delimiter: char) -> Cause<()> {
        const SETTLE: &str = "say which with --decimal point or --decimal comma";
        let unusual = if delimiter == ';' { &self.point } else { &self.comma };
        match (&self.point, &self.comma, unusual) {
            _ if self.stated.is_some() => Ok(()),
            (Some(point), Some(comma), _) => Err(format!(
                "line {} has {} and line {} has {}, so the decimal mark is unclear; {SETTLE}",
                point.line, point.cell, comma.line, comma.cell
            )),
            (_, _, Some(Sighting { cell, line, is_certain: false })) => {
                Err(format!("line {line}: {cell} may have a decimal mark or a thousands separator; {SETTLE}"))
            }
            _ => Ok(()),
        }
    }
}

pub(super) fn is_missing(cell: &str) -> bool {
    ["", "na", "n/a", "#n/a", "null", "none", "<na>", ".", "-", "?"]
        .iter()
        .any(|word| cell.eq_ignore_ascii_case(word))
}

pub(super) fn is_number(cell: &str) -> bool {
    parse(cell, None).is_some()
}

/// The value, and the decimal mark that the cell used.
fn parse(cell: &str, stated: Option<Decimal>) -> Option<(f64, Option<Decimal>)> {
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
        let mut reader = NumberReader::new(stated);
        let values = cells.iter().map(|cell| reader.read(cell, 1)).collect();
        reader.finish(delimiter).and(values)
    }

    #[test]
    fn spellings() {
        let german = ["1,5", "−2,5E-01", "1.234,5", "1\u{a0}000", "7", "1.000.000"];
        assert_eq!(read(&german, ';', None), Ok(vec![1.5, -0.25, 1234.5, 1000.0, 7.0, 1e6]));
        assert_eq!(
            read(&["1,234.5", "+.5", "TRUE", "1'000.5"], ',', None),
            Ok(vec![1234.5, 0.5, 1.0, 1000.5])
        );
        for cell in ["1 2", "1,", "1,2,3", "12%", "NaN", "1e999", "NA"] {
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

//! One sheet of an .xlsx workbook.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::BufReader;

use crate::error::Cause;
use crate::text::{quoted, short_list};
use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use super::row::Row;
use crate::{Missing, ReadOptions, SizeLimit};

/// What a cell takes here, in units of a number's 8 bytes.
const CELL_SIZE: f64 = 12.0;

pub(crate) struct Workbook {
    pub(in crate::table) sheet: String,
    /// By row and column: the text, and whether it was stored as text.
    cells: BTreeMap<(u32, u32), (String, bool)>,
}

const ADVICE: &str = "name that of DATA with --sheet NAME, and that of a side file as FILE#SHEET";

type Book = Xlsx<BufReader<File>>;

fn damaged(error: impl std::fmt::Display) -> String {
    format!("is a truncated or damaged workbook ({error})")
}

impl Workbook {
    pub(super) fn read(file: File, options: &ReadOptions) -> Cause<Self> {
        // Its texts are loaded whole when it is opened.
        let unpacked = zip::ZipArchive::new(BufReader::new(&file)).map_err(damaged)?.decompressed_size();
        options.limit.check(unpacked.unwrap_or(0) as f64 / 8.0)?;
        let mut book: Book = Xlsx::new(BufReader::new(file)).map_err(damaged)?;
        let sheet = choose_sheet(&mut book, options)?;
        let mut cells = read_cells(&mut book, &sheet, options.limit)?;
        let (left, right) = column_range(&cells);
        let bottom = cells.keys().next_back().map_or(0, |place| place.0);
        options.limit.check(f64::from(right - left + 1) * (f64::from(bottom) + 1.0))?;
        // A merged cell's value holds in all its places, unless it is a title.
        for area in book.merge_cells_by_sheet_name(&sheet).map_err(damaged)? {
            let is_title = area.start.1 == left
                && area.end.1 > left
                && cells.range(area.start..=(area.start.0, right)).count() == 1;
            let Some(value) = cells.get(&area.start).filter(|_| !is_title).cloned() else { continue };
            for row in area.start.0..=area.end.0.min(bottom) {
                cells.extend(
                    (area.start.1..=area.end.1.min(right)).map(|column| ((row, column), value.clone())),
                );
                options.limit.check(CELL_SIZE * cells.len() as f64)?;
            }
        }
        Ok(Self { sheet, cells })
    }

    /// Without the empty columns on the left.
    pub(super) fn rows<'a>(&'a self, missing: &'a Missing) -> impl Iterator<Item = Row> + 'a {
        let (left, right) = column_range(&self.cells);
        let count = self.cells.keys().next_back().map_or(0, |place| u64::from(place.0) + 1);
        (1..=count).map(move |line| {
            let stored = (left..=right).map(|column| self.cells.get(&((line - 1) as u32, column)));
            Row::of_stored(line, stored.map(|cell| cell.map_or(("", false), |own| (&own.0, own.1))), missing)
        })
    }
}

fn column_range<T>(cells: &BTreeMap<(u32, u32), T>) -> (u32, u32) {
    let columns = cells.keys().map(|place| place.1);
    (columns.clone().min().unwrap_or(0), columns.max().unwrap_or(0))
}

/// The one that was named, or else the only visible one that holds anything.
fn choose_sheet(book: &mut Book, options: &ReadOptions) -> Cause<String> {
    let (all, table) = (book.sheet_names(), &options.table);
    let listed = |names: &[String]| short_list(&names.iter().map(|name| quoted(name)).collect::<Vec<_>>());
    if let Some(name) = table.sheet.as_ref().or(table.usual_sheet.as_ref()) {
        let by_name = all.iter().find(|own| own.to_lowercase() == name.to_lowercase());
        match by_name.or_else(|| all.get(name.trim_start_matches('#').parse::<usize>().ok()?.checked_sub(1)?))
        {
            Some(sheet) => return Ok(sheet.clone()),
            None if table.sheet.is_none() => {}
            None => {
                return Err(format!("has no sheet {} (it has {}); {ADVICE}", quoted(name), listed(&all)));
            }
        }
    }
    let mut filled = Vec::new();
    for sheet in book.sheets_metadata().to_vec() {
        let is_shown = sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible;
        if is_shown && holds_anything(book, &sheet.name).map_err(damaged)? {
            filled.push(sheet.name);
        }
    }
    match filled.len() {
        0 => Err("is empty".into()),
        1 => Ok(filled.remove(0)),
        _ => Err(format!("has several sheets ({}); {ADVICE}", listed(&filled))),
    }
}

fn holds_anything(book: &mut Book, sheet: &str) -> Result<bool, XlsxError> {
    let mut reader = book.worksheet_cells_reader(sheet)?;
    while let Some(cell) = reader.next_cell()? {
        if *cell.get_value() != DataRef::Empty {
            return Ok(true);
        }
    }
    Ok(false)
}

fn read_cells(book: &mut Book, sheet: &str, limit: SizeLimit) -> Cause<BTreeMap<(u32, u32), (String, bool)>> {
    let (mut reader, mut cells, mut size) =
        (book.worksheet_cells_reader(sheet).map_err(damaged)?, BTreeMap::new(), 0.0);
    while let Some(cell) = reader.next_cell_with_formula().map_err(damaged)? {
        let (line, column) = (u64::from(cell.pos.0) + 1, u64::from(cell.pos.1) + 1);
        let stored = match cell.value {
            DataRef::Empty if cell.formula.is_some() => {
                return Err(format!(
                    "line {line}, column {column}: a formula has no stored value; open the workbook, and save it"
                ));
            }
            DataRef::Empty => continue,
            DataRef::Int(value) => (value.to_string(), false),
            DataRef::Float(value) => (value.to_string(), false),
            DataRef::Bool(truth) => (truth.to_string().to_uppercase(), false),
            DataRef::DateTime(time) => (spell_time(&time), true),
            DataRef::Error(error) => (error.to_string(), false),
            DataRef::SharedString(text) => (text.into(), true),
            DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => (text, true),
        };
        size += CELL_SIZE + stored.0.len() as f64 / 8.0;
        limit.check(size).map_err(|cause| format!("by line {line} it {cause}"))?;
        if !stored.0.is_empty() {
            cells.insert(cell.pos, stored);
        }
    }
    Ok(cells)
}

/// As pandas spells it in a CSV file.
fn spell_time(time: &ExcelDateTime) -> String {
    let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
    let fraction = if milli == 0 { String::new() } else { format!(".{milli:03}") };
    let clock = |hour: u64| format!("{hour:02}:{minute:02}:{second:02}{fraction}");
    match time.as_f64() {
        days if time.is_duration() || days < 1.0 => clock((24.0 * days + 1e-9) as u64),
        days if days.fract() == 0.0 => format!("{year}-{month:02}-{day:02}"),
        _ => format!("{year}-{month:02}-{day:02} {}", clock(hour.into())),
    }
}

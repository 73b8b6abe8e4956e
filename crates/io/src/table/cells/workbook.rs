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
    cells: Cells,
}

/// The text of each cell and whether it was stored as text, by row and column from 0.
type Cells = BTreeMap<(u32, u32), (String, bool)>;

const ADVICE: &str = "name that of DATA with --sheet NAME, and that of a side file as FILE#SHEET";

type Book = Xlsx<BufReader<File>>;

fn damaged(error: impl std::fmt::Display) -> String {
    format!("is a truncated or damaged workbook ({error})")
}

impl Workbook {
    pub(super) fn read(file: File, options: &ReadOptions) -> Cause<Self> {
        // The texts of a workbook are loaded whole when it is opened.
        let unpacked = zip::ZipArchive::new(BufReader::new(&file)).map_err(damaged)?.decompressed_size();
        options.limit.check(unpacked.unwrap_or(0) as f64 / 8.0)?;
        let mut book: Book = Xlsx::new(BufReader::new(file)).map_err(damaged)?;
        let sheet = choose_sheet(&mut book, options)?;
        let mut cells = read_cells(&mut book, &sheet, options.limit)?;
        fill_merged_areas(&mut book, &sheet, &mut cells, options.limit)?;
        Ok(Self { sheet, cells })
    }

    /// Returns the rows of the sheet, without the empty columns on the left.
    pub(super) fn rows<'a>(&'a self, missing: &'a Missing) -> impl Iterator<Item = Row> + 'a {
        let (left, right) = column_range(&self.cells);
        let count = self.cells.keys().next_back().map_or(0, |&(row, _)| u64::from(row) + 1);
        (1..=count).map(move |line| {
            let row = (line - 1) as u32;
            let stored = (left..=right).map(|column| self.stored_at(row, column));
            Row::of_stored(line, stored, missing)
        })
    }

    /// Returns the text of a cell, and whether it was stored as text.
    fn stored_at(&self, row: u32, column: u32) -> (&str, bool) {
        match self.cells.get(&(row, column)) {
            Some((text, is_text)) => (text.as_str(), *is_text),
            None => ("", false),
        }
    }
}

/// Copies the value of each merged cell to all its places, unless it is a title. First checks that the sheet, with its
/// empty cells, is within the `limit`.
fn fill_merged_areas(book: &mut Book, sheet: &str, cells: &mut Cells, limit: SizeLimit) -> Cause<()> {
    let (left, right) = column_range(cells);
    let bottom = cells.keys().next_back().map_or(0, |&(row, _)| row);
    limit.check(f64::from(right - left + 1) * (f64::from(bottom) + 1.0))?;
    for area in book.merge_cells_by_sheet_name(sheet).map_err(damaged)? {
        let (first_row, first_column) = area.start;
        let (last_row, last_column) = area.end;
        let is_title = first_column == left
            && last_column > left
            && cells.range(area.start..=(first_row, right)).count() == 1;
        if is_title {
            continue;
        }
        let Some(value) = cells.get(&area.start).cloned() else { continue };
        for row in first_row..=last_row.min(bottom) {
            for column in first_column..=last_column.min(right) {
                cells.insert((row, column), value.clone());
            }
            limit.check(CELL_SIZE * cells.len() as f64)?;
        }
    }
    Ok(())
}

/// Returns the first and the last column that hold anything.
fn column_range(cells: &Cells) -> (u32, u32) {
    let columns = cells.keys().map(|&(_, column)| column);
    (columns.clone().min().unwrap_or(0), columns.max().unwrap_or(0))
}

/// Chooses the sheet that was named, or else the only visible one that holds anything.
fn choose_sheet(book: &mut Book, options: &ReadOptions) -> Cause<String> {
    let all = book.sheet_names();
    let table = &options.table;
    if let Some(name) = table.sheet.as_ref().or(table.usual_sheet.as_ref()) {
        if let Some(sheet) = find_sheet(&all, name) {
            return Ok(sheet.clone());
        }
        // Only a sheet that the user named must exist.
        if table.sheet.is_some() {
            return Err(format!("has no sheet {} (it has {}); {ADVICE}", quoted(name), listed(&all)));
        }
    }
    only_filled_sheet(book)
}

/// Finds a sheet by its name, whatever the case, or else by its position from 1, as in 2 or #2.
fn find_sheet<'a>(sheets: &'a [String], name: &str) -> Option<&'a String> {
    if let Some(sheet) = sheets.iter().find(|sheet| sheet.to_lowercase() == name.to_lowercase()) {
        return Some(sheet);
    }
    let position: usize = name.trim_start_matches('#').parse().ok()?;
    sheets.get(position.checked_sub(1)?)
}

fn listed(names: &[String]) -> String {
    let names: Vec<String> = names.iter().map(|name| quoted(name)).collect();
    short_list(&names)
}

fn only_filled_sheet(book: &mut Book) -> Cause<String> {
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

fn read_cells(book: &mut Book, sheet: &str, limit: SizeLimit) -> Cause<Cells> {
    let mut reader = book.worksheet_cells_reader(sheet).map_err(damaged)?;
    let mut cells = Cells::new();
    let mut size = 0.0;
    while let Some(cell) = reader.next_cell_with_formula().map_err(damaged)? {
        let line = u64::from(cell.pos.0) + 1;
        let column = u64::from(cell.pos.1) + 1;
        let (text, is_text): (String, bool) = match cell.value {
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
        size += CELL_SIZE + text.len() as f64 / 8.0;
        limit.check(size).map_err(|cause| format!("by line {line} it {cause}"))?;
        if !text.is_empty() {
            cells.insert(cell.pos, (text, is_text));
        }
    }
    Ok(cells)
}

/// Spells a date, a time or a duration as pandas does in a CSV file.
fn spell_time(time: &ExcelDateTime) -> String {
    let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
    let fraction = if milli == 0 { String::new() } else { format!(".{milli:03}") };
    let clock = |hour: u64| format!("{hour:02}:{minute:02}:{second:02}{fraction}");
    let days = time.as_f64();
    if time.is_duration() || days < 1.0 {
        clock((24.0 * days + 1e-9) as u64)
    } else if days.fract() == 0.0 {
        format!("{year}-{month:02}-{day:02}")
    } else {
        format!("{year}-{month:02}-{day:02} {}", clock(hour.into()))
    }
}

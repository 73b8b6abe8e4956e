//! X and Y of a multi-response regression from any supported files, with their side inputs.

use std::path::Path;

use crate::error::{Cause, FileError, FileResult, InFile};

use crate::array::variables::Variables;
use crate::file::format;
use crate::input::side_file::{notes_of, require_lengths};
use crate::table::{Arrangement, Form, Layout, Rows, Source, Table, Wanted};
use crate::values::keys::{Key, join};
use crate::values::request::{Column, Request, Role, Sides};
use crate::values::sheet::Sheet;
use crate::{ReadOptions, TableOptions};

/// The predictors of a multi-response regression, with their side inputs.
pub struct ResponseSet {
    pub x: Sheet,
    pub sides: Sides,
    pub layout: Option<Layout>,
    pub notes: Vec<String>,
}

/// What the data file itself holds.
struct Contents {
    x: Sheet,
    y: Option<Sheet>,
    sides: Vec<Vec<Column>>,
    keys: Vec<Key>,
    layout: Option<Layout>,
}

/// Reads X from an array file, and refuses a gap in it.
fn predictors(variables: &mut Variables, options: &ReadOptions) -> Cause<Sheet> {
    let name = &options.x_name;
    let array = variables.array(name, "name the predictors with --x-name", options.limit)?;
    let sheet = Sheet::of_array(name, array, &options.table.missing)?;
    if let Some(k) = sheet.values.iter().position(|value| value.is_nan()) {
        let place = variables.place(&[k / sheet.shape.cols, k % sheet.shape.cols]);
        return Err(format!("{name}{place} is missing; only responses may be"));
    }
    Ok(sheet)
}

/// Reads Y from an array file: one matrix, or several variables with a column each.
fn responses(variables: &mut Variables, names: &[&str], options: &ReadOptions) -> Cause<Sheet> {
    let mut parts: Vec<Sheet> = Vec::new();
    for &name in names {
        let array = variables.gapped(name, Role::RESPONSES.advice, options)?;
        parts.push(Sheet::of_array(name, array, &options.table.missing)?);
    }
    if parts.len() == 1 {
        return Ok(parts.remove(0));
    }
    let rows = parts[0].values.len();
    if let Some(k) = parts.iter().position(|part| part.shape.short() > 1 || part.values.len() != rows) {
        return Err(format!(
            "{} is {}, but each of several responses must be a vector, all of one length",
            names[k], parts[k].shape
        ));
    }
    let columns: Vec<Vec<f64>> = parts.into_iter().map(|part| part.values).collect();
    Ok(Sheet::of_columns(&columns, names.iter().map(|&name| name.into()).collect()))
}

fn sheet_of(columns: Vec<Column>) -> Sheet {
    let names = columns.iter().map(|column| column.name.clone()).collect();
    Sheet::of_columns(&columns.into_iter().map(Column::into_numbers).collect::<Vec<_>>(), names)
}

fn requests_for(names: &[&str]) -> Vec<Request> {
    names.iter().map(|name| Request::inside(&Role::RESPONSES, name)).collect()
}

/// Reads X, any responses with these `names`, and the side inputs that are `inside`. `model` names the predictors of a model.
fn read_data(
    path: &Path,
    names: &[&str],
    inside: &[&Request],
    model: &[String],
    options: &ReadOptions,
) -> Cause<Contents> {
    let (file, format) = format::open(path)?;
    if format.is_table() {
        let response_requests = requests_for(names);
        let named: Vec<&Request> = response_requests.iter().chain(inside.iter().copied()).collect();
        let wanted = Wanted { model: [&[], model], ..Wanted::new(Form::Predictors, &named) };
        let mut table = Table::new(Source::open(file, format, options)?, &wanted, options)?;
        let Rows { sheet, mut named, keys, .. } = table.read_rows(true, options.limit)?;
        let sides = named.split_off(names.len()).into_iter().map(|column| vec![column]).collect();
        return Ok(Contents {
            x: sheet,
            y: (!names.is_empty()).then(|| sheet_of(named)),
            sides,
            keys,
            layout: Some(table.layout),
        });
    }
    let mut variables = Variables::new(file, format)?;
    if matches!(variables, Variables::Npy(_)) && names.len() + inside.len() > 0 {
        return Err(
            "a .npy file holds only X; give Y with --y FILE, and any other inputs in files of their own"
                .into(),
        );
    }
    let x = predictors(&mut variables, options)?;
    let y = if names.is_empty() { None } else { Some(responses(&mut variables, names, options)?) };
    let mut sides = Vec::new();
    for request in inside {
        sides.push(request.read_variable(&mut variables, &[x.shape.rows], options)?);
    }
    Ok(Contents { x, y, sides, keys: Vec::new(), layout: None })
}

/// Reads Y from a file of its own: the responses with these `names` if they are stated, and otherwise all that it holds.
fn read_responses(
    path: &Path,
    response: &Request,
    names: &[&str],
    keys: &[Key],
    options: &ReadOptions,
) -> Cause<(Sheet, Vec<String>)> {
    let are_stated = response.named.is_some() || response.name() != ReadOptions::USUAL_RESPONSE;
    let (file, format) = format::open(path)?;
    if !format.is_table() {
        let mut variables = Variables::new(file, format)?;
        let sheet = match &variables.names()[..] {
            [only] if !are_stated => responses(&mut variables, &[only], options)?,
            _ => responses(&mut variables, names, options)?,
        };
        return Ok((sheet, Vec::new()));
    }
    let table = TableOptions { sheet: response.sheet.clone(), ..options.table.for_side_matrix() };
    let options = &ReadOptions { table, ..options.clone() };
    let response_requests = requests_for(if are_stated { names } else { &[] });
    let named: Vec<&Request> = response_requests.iter().collect();
    let wanted =
        Wanted { keys, has_no_values: are_stated, ..Wanted::new(Form::Cells(Arrangement::Wide), &named) };
    let mut table = Table::new(Source::open(file, format, options)?, &wanted, options)?;
    let Rows { sheet, named, keys: y_keys, .. } = table.read_rows(true, options.limit)?;
    let mut y = if are_stated { sheet_of(named) } else { sheet };
    let mut notes = table.layout.notes;
    if let Some(order) = join([keys, &y_keys], options.table.join, &|_| true, &mut notes)? {
        let cols = y.shape.cols;
        let mut values = Vec::with_capacity(order.len() * cols);
        for &row in &order {
            values.extend_from_slice(&y.values[row * cols..][..cols]);
        }
        y.values = values;
        y.shape.rows = order.len();
        y.names[0] = None;
    }
    Ok((y, notes))
}

impl ResponseSet {
    /// Reads X and its side inputs, and Y beside them. `response` has the names of the responses, with commas between them.
    pub fn read(
        path: &Path,
        response: &Request,
        requests: &[Request],
        options: &ReadOptions,
    ) -> FileResult<(Self, Sheet)> {
        let names: Vec<&str> = response.name().split(',').map(str::trim).collect();
        let names_inside = if response.is_inside(path) { &names[..] } else { &[] };
        let mut contents =
            read_data(path, names_inside, &inside(requests, path), &[], options).in_file(path)?;
        let y_file = response.file.as_deref().unwrap_or(path);
        let (y, notes) = match contents.y.take() {
            Some(y) => (y, Vec::new()),
            None => read_responses(y_file, response, &names, &contents.keys, options).in_file(y_file)?,
        };
        if y.shape.rows != contents.x.shape.rows {
            let cause = format!(
                "X is {} and Y is {}, but both need a row for each sample",
                contents.x.shape, y.shape
            );
            return Err(FileError::new(y_file, cause));
        }
        let set = Self::with_sides(contents, path, requests, notes_of(y_file, &notes), options)?;
        Ok((set, y))
    }

    /// Reads new rows of X, by the `names` of its columns where both the model and the table have them.
    pub fn read_new(
        path: &Path,
        names: &[String],
        requests: &[Request],
        options: &ReadOptions,
    ) -> FileResult<Self> {
        let contents = read_data(path, &[], &inside(requests, path), names, options).in_file(path)?;
        Self::with_sides(contents, path, requests, Vec::new(), options)
    }

    /// Reads the side inputs that have files of their own.
    fn with_sides(
        Contents { x, sides, keys, layout, .. }: Contents,
        path: &Path,
        requests: &[Request],
        further_notes: Vec<String>,
        options: &ReadOptions,
    ) -> FileResult<Self> {
        let mut notes = layout.as_ref().map_or(Vec::new(), |layout| layout.notes.clone());
        notes.extend(further_notes);
        let n = x.shape.rows;
        let mut sides: Vec<(&Request, Vec<Column>)> = inside(requests, path).into_iter().zip(sides).collect();
        for request in requests.iter().filter(|request| !request.is_inside(path)) {
            let file = request.file.as_deref().unwrap_or(path);
            let found = request.read_file(file, (&[n], &keys, &|_| true), options).in_file(file)?;
            notes.extend(notes_of(file, &found.notes));
            sides.push((request, found.columns));
        }
        require_lengths(&sides, n, path)?;
        Ok(Self { x, sides: Sides::in_order(requests, sides), layout, notes })
    }
}

/// The requests that are to be found in the data file, at `path`.
fn inside<'a>(requests: &'a [Request], path: &Path) -> Vec<&'a Request> {
    requests.iter().filter(|request| request.is_inside(path)).collect()
}

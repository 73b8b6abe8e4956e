//! X and Y of a multi-response regression from any supported files, with weights and fold labels.

use std::path::Path;

use crate::app_error::{AppError, AppResult, Cause, InFile};
use crate::data::array::variables::Variables;
use crate::data::file::format;
use crate::data::table::{Arrangement, Form, Layout, Rows, Source, Table, Wanted};
use crate::data::values::keys::{Key, join};
use crate::data::values::request::{Column, Request, Role};
use crate::data::values::sheet::Sheet;
use crate::data::{ReadOptions, TableOptions};

pub(crate) struct ResponseSet {
    pub x: Sheet,
    pub y: Sheet,
    sides: Vec<(&'static Role, Column)>,
    pub layout: Option<Layout>,
    pub notes: Vec<String>,
}

/// What the data file itself holds.
struct Contents {
    x: Sheet,
    y: Option<Sheet>,
    sides: Vec<Column>,
    keys: Vec<Key>,
    layout: Option<Layout>,
}

fn predictors(variables: &mut Variables, options: &ReadOptions) -> Cause<Sheet> {
    let name = &options.x_name;
    let sheet = Sheet::of_array(
        name,
        variables.array(name, "name the predictors with --x-name", options.limit)?,
        &options.table.missing,
    )?;
    match sheet.values.iter().position(|value| value.is_nan()) {
        Some(k) => Err(format!(
            "{name}{} is missing; only responses may be",
            variables.place(&[k / sheet.shape.cols, k % sheet.shape.cols])
        )),
        None => Ok(sheet),
    }
}

/// A matrix, or several variables with a column each.
fn responses(variables: &mut Variables, names: &[&str], options: &ReadOptions) -> Cause<Sheet> {
    let mut read = |name: &&str| {
        Sheet::of_array(
            name,
            variables.gapped(name, Role::RESPONSES.advice, options)?,
            &options.table.missing,
        )
    };
    let mut parts: Vec<Sheet> = names.iter().map(&mut read).collect::<Cause<_>>()?;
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

/// X, any responses with these `names`, and the side inputs that are `inside`. `model` names the predictors of a model.
fn read_data(
    path: &Path,
    names: &[&str],
    inside: &[&Request],
    model: &[String],
    options: &ReadOptions,
) -> Cause<Contents> {
    let (file, format) = format::open(path)?;
    if format.is_table() {
        let own = requests_for(names);
        let named: Vec<&Request> = own.iter().chain(inside.iter().copied()).collect();
        let wanted = Wanted { model: [&[], model], ..Wanted::new(Form::Predictors, &named) };
        let mut table = Table::new(Source::open(file, format, options)?, &wanted, options)?;
        let Rows { sheet, mut named, keys } = table.read_rows(true, options.limit)?;
        let sides = named.split_off(names.len());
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
            "a .npy file holds only X; give Y with --y FILE, and any weights or folds in files of their own"
                .into(),
        );
    }
    let x = predictors(&mut variables, options)?;
    let y = (!names.is_empty()).then(|| responses(&mut variables, names, options)).transpose()?;
    let side =
        |request: &&Request| Ok(request.read_variable(&mut variables, &[x.shape.rows], options)?.remove(0));
    let sides = inside.iter().map(side).collect::<Cause<_>>()?;
    Ok(Contents { x, y, sides, keys: Vec::new(), layout: None })
}

/// Y from a file of its own: the responses with these `names` if they are stated, and otherwise all that it holds.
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
    let own = requests_for(if are_stated { names } else { &[] });
    let named: Vec<&Request> = own.iter().collect();
    let wanted =
        Wanted { keys, has_no_values: are_stated, ..Wanted::new(Form::Cells(Arrangement::Wide), &named) };
    let mut table = Table::new(Source::open(file, format, options)?, &wanted, options)?;
    let Rows { sheet, named, keys: own } = table.read_rows(true, options.limit)?;
    let (mut y, mut notes) = (if are_stated { sheet_of(named) } else { sheet }, table.layout.notes);
    if let Some(order) = join([keys, &own], options.table.join, &|_| true, &mut notes)? {
        y.values =
            order.iter().flat_map(|&row| &y.values[row * y.shape.cols..][..y.shape.cols]).copied().collect();
        (y.shape.rows, y.names[0]) = (order.len(), None);
    }
    Ok((y, notes))
}

impl ResponseSet {
    /// `response` has the names of the responses, with commas between them.
    pub fn read(
        path: &Path,
        response: &Request,
        requests: &[Request],
        options: &ReadOptions,
    ) -> AppResult<Self> {
        let (inside, outside): (Vec<&Request>, Vec<&Request>) =
            requests.iter().partition(|request| request.is_inside(path));
        let names: Vec<&str> = response.name().split(',').map(str::trim).collect();
        let own_names = if response.is_inside(path) { &names[..] } else { &[] };
        let Contents { x, y, sides, keys, layout } =
            read_data(path, own_names, &inside, &[], options).in_file(path)?;
        let mut notes = layout.as_ref().map_or(Vec::new(), |layout| layout.notes.clone());
        let mut note_of = |file: &Path, own: Vec<String>| {
            notes.extend(own.iter().map(|note| format!("{}: {note}", file.display())))
        };
        let (n, y_file) = (x.shape.rows, response.file.as_deref().unwrap_or(path));
        let y = match y {
            Some(y) => y,
            None => {
                let (y, own) = read_responses(y_file, response, &names, &keys, options).in_file(y_file)?;
                note_of(y_file, own);
                y
            }
        };
        if y.shape.rows != n {
            return Err(AppError::file(
                y_file,
                format!("X is {} and Y is {}, but both need a row for each sample", x.shape, y.shape),
            ));
        }
        let mut sides: Vec<(&Request, Column)> = inside.into_iter().zip(sides).collect();
        for request in outside {
            let file = request.file.as_deref().unwrap_or(path);
            let found = request.read_file(file, (&[n], &keys, &|_| true), options).in_file(file)?;
            note_of(file, found.notes);
            sides.extend(found.columns.into_iter().map(|column| (request, column)));
        }
        if let Some((request, column)) = sides.iter().find(|(_, column)| column.len() != n) {
            let cause = format!("has {} {} for {n} samples", column.len(), request.role.noun);
            return Err(AppError::file(request.file.as_deref().unwrap_or(path), cause));
        }
        Ok(Self {
            x,
            y,
            sides: sides.into_iter().map(|(request, column)| (request.role, column)).collect(),
            layout,
            notes,
        })
    }

    /// With any labels numbered from 0.
    pub fn take_side(&mut self, role: &Role) -> Option<Vec<f64>> {
        self.sides.extract_if(.., |(own, _)| *own == role).next().map(|(_, column)| column.into_numbers())
    }
}

/// New rows of X, by the `names` of its columns where both the model and the table have them.
pub(crate) fn read_predictors(
    path: &Path,
    names: &[String],
    options: &ReadOptions,
) -> Cause<(Sheet, Option<Layout>)> {
    read_data(path, &[], &[], names, options).map(|contents| (contents.x, contents.layout))
}

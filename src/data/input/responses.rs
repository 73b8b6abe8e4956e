//! X and Y of a multi-response regression from any supported files, with weights and fold labels.

use std::path::Path;

use crate::app_error::{AppError, AppResult, Cause, InFile};
use crate::data::ReadOptions;
use crate::data::array::variables::Variables;
use crate::data::file::format::{self, Format};
use crate::data::file::target;
use crate::data::input::dataset::in_same_order;
use crate::data::table::{Head, TextFile, Wide};
use crate::data::values::request::{Column, Request, Role};
use crate::data::values::sheet::Sheet;
use crate::linalg::Shape;

const ADVICE: &str = "name the responses with --response A,B,..., or their file with --y";

pub(crate) struct ResponseSet {
    pub x: Sheet,
    pub y: Sheet,
    sides: Vec<(&'static Role, Column)>,
    pub notes: Vec<String>,
}

enum Source {
    Table(Head),
    Arrays(Variables),
}

impl Source {
    fn open(path: &Path, options: &ReadOptions) -> Cause<Self> {
        match format::open(path)? {
            (file, Format::Text { is_gzipped }) => {
                Head::new(TextFile { file, is_gzipped, encoding: options.table.encoding }, &options.table)
                    .map(Self::Table)
            }
            (file, format) => Variables::new(file, format).map(Self::Arrays),
        }
    }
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
    let mut read =
        |name: &&str| Sheet::of_array(name, variables.gapped(name, ADVICE, options)?, &options.table.missing);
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
    Ok(Sheet {
        shape: Shape { rows, cols: parts.len() },
        values: (0..rows).flat_map(|i| parts.iter().map(move |part| part.values[i])).collect(),
        names: [None, Some(names.iter().map(|&name| name.into()).collect())],
    })
}

impl ResponseSet {
    /// `response` has the names of the responses, with commas between them.
    pub fn read(
        path: &Path,
        response: &Request,
        requests: &[Request],
        options: &ReadOptions,
    ) -> AppResult<Self> {
        let is_inside =
            |request: &&Request| request.file.as_ref().is_none_or(|file| target::is_same_file(file, path));
        let (inside, outside): (Vec<&Request>, Vec<&Request>) = requests.iter().partition(is_inside);
        let names: Vec<&str> = response.name().split(',').map(str::trim).collect();
        let mut set =
            Self::read_file(path, if is_inside(&response) { &names } else { &[] }, &inside, options)
                .in_file(path)?;
        let (n, row_names) = (set.x.shape.rows, set.x.names[0].clone().unwrap_or_default());
        let y_file = response.file.as_deref().unwrap_or(path);
        if !is_inside(&response) {
            let is_named = response.named.is_some() || response.name() != ReadOptions::USUAL_RESPONSE;
            set.read_responses(y_file, &names, is_named, options).in_file(y_file)?;
            in_same_order(set.y.names[0].as_deref().unwrap_or_default(), &row_names).in_file(y_file)?;
        }
        if set.y.shape.rows != n {
            return Err(AppError::file(
                y_file,
                format!("X is {} and Y is {}, but both need a row for each sample", set.x.shape, set.y.shape),
            ));
        }
        for request in outside {
            let file = request.file.as_deref().unwrap_or(path);
            let mut found = request.read_file(file, &[n], options).in_file(file)?;
            in_same_order(&found.row_names, &row_names).in_file(file)?;
            set.notes.extend(found.notes.iter().map(|note| format!("{}: {note}", file.display())));
            set.sides.push((request.role, found.columns.remove(0)));
        }
        if let Some((role, column)) = set.sides.iter().find(|(_, column)| column.len() != n) {
            let file = requests
                .iter()
                .find(|request| request.role == *role)
                .and_then(|request| request.file.as_deref());
            return Err(AppError::file(
                file.unwrap_or(path),
                format!("has {} {} for {n} samples", column.len(), role.noun),
            ));
        }
        Ok(set)
    }

    /// Y has no columns if there are no `names`.
    fn read_file(path: &Path, names: &[&str], inside: &[&Request], options: &ReadOptions) -> Cause<Self> {
        let roles = inside.iter().map(|request| request.role);
        match Source::open(path, options)? {
            Source::Table(head) => {
                let named = names.iter().map(|&name| (name, ADVICE)).chain(inside.iter().map(|request| (request.name(), request.role.advice)));
                let mut wide = Wide::new(head, &named.collect::<Vec<_>>(), options)?;
                let (own, others) = wide.named().split_at(names.len());
                let (p, columns) = (wide.rest.len(), [&wide.rest, own].concat());
                if p == 0 {
                    return Err("has no columns of numbers besides the responses".into());
                }
                let (sheet, found) = wide.read(&columns, p, &inside.iter().copied().zip(others.to_vec()).collect::<Vec<_>>())?;
                let [x, y] = sheet.split_at(p);
                Ok(Self { x, y, sides: roles.zip(found).collect(), notes: wide.notes })
            }
            Source::Arrays(Variables::Npy(_)) if !names.is_empty() || !inside.is_empty() => {
                Err("a .npy file holds only X; give Y with --y FILE, and any weights or folds in files of their own".into())
            }
            Source::Arrays(mut variables) => {
                let x = predictors(&mut variables, options)?;
                let y = match names {
                    [] => Sheet { shape: Shape { rows: 0, cols: 0 }, values: Vec::new(), names: [None, None] },
                    _ => responses(&mut variables, names, options)?,
                };
                let side = |request: &&Request| Ok(request.read_variable(&mut variables, &[x.shape.rows], options)?.remove(0));
                let found: Vec<Column> = inside.iter().map(side).collect::<Cause<_>>()?;
                Ok(Self { x, y, sides: roles.zip(found).collect(), notes: Vec::new() })
            }
        }
    }

    /// From a file of its own: all that it holds, unless the responses are named.
    fn read_responses(
        &mut self,
        path: &Path,
        names: &[&str],
        is_named: bool,
        options: &ReadOptions,
    ) -> Cause<()> {
        // The layout options describe the table of X, not this one.
        let mut options = options.clone();
        (options.table.ignore, options.table.delimiter, options.table.skip) = (Vec::new(), None, 0);
        self.y = match Source::open(path, &options)? {
            Source::Table(head) => {
                let named: Vec<_> = names.iter().filter(|_| is_named).map(|&name| (name, ADVICE)).collect();
                let mut wide = Wide::new(head, &named, &options)?;
                let columns = if is_named { wide.named().to_vec() } else { wide.rest.clone() };
                let (sheet, _) = wide.read(&columns, 0, &[])?;
                self.notes.extend(wide.notes.iter().map(|note| format!("{}: {note}", path.display())));
                sheet
            }
            Source::Arrays(mut variables) => match &variables.names()[..] {
                [only] if !is_named => responses(&mut variables, &[only], &options)?,
                _ => responses(&mut variables, names, &options)?,
            },
        };
        Ok(())
    }

    /// With any labels numbered from 0.
    pub fn take_side(&mut self, role: &Role) -> Option<Vec<f64>> {
        self.sides.extract_if(.., |(own, _)| *own == role).next().map(|(_, column)| column.into_numbers())
    }
}

/// New rows of X, by the names of its columns where both the model and the table have them; and notes.
pub(crate) fn read_predictors(
    path: &Path,
    names: Option<&[String]>,
    options: &ReadOptions,
) -> Cause<(Sheet, Vec<String>)> {
    let head = match Source::open(path, options)? {
        Source::Table(head) => head,
        Source::Arrays(mut variables) => return Ok((predictors(&mut variables, options)?, Vec::new())),
    };
    let mut wide = Wide::new(head, &[], options)?;
    let by_name = names.map(|names| wide.find_all(names)).transpose()?.flatten();
    if names.is_some() && by_name.is_none() {
        wide.notes.push("the table does not name its columns, so they are taken by position".into());
    }
    let columns = by_name.unwrap_or_else(|| wide.rest.clone());
    Ok((wide.read(&columns, columns.len(), &[])?.0, wide.notes))
}

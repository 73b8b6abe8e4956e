//! The observed cells of a matrix from any supported file, with their side inputs.

use std::collections::HashMap;
use std::path::Path;

use crate::Shape;
use crate::error::{Cause, FileError, FileResult, InFile};
use crate::text::quoted;

use crate::array::variables::Variables;
use crate::file::format::{self, Format};
use crate::input::market;
use crate::input::side_file::notes_of;
use crate::names::match_names;
use crate::table::{Arrangement, Form, Layout, Source, Table, Wanted};
use crate::values::cell_list::CellList;
use crate::values::keys::Key;
use crate::values::levels::Labels;
use crate::values::request::{Column, Request, Role, Sides, Values};
use crate::values::sheet::Sheet;
use crate::{Join, ReadOptions, TableOptions};

pub(crate) enum Origin {
    Table(Box<Table>),
    /// Vectors of rows, columns and values.
    Vectors,
    /// A matrix, dense or sparse.
    Matrix,
}

pub struct Observations {
    pub list: CellList,
    pub(crate) origin: Origin,
    /// What the file's own language calls the first row: 0 or 1.
    pub first_index: usize,
    /// Each has a value for each listed cell, and may have a gap where that has.
    pub sides: Sides,
    /// Of any columns of levels.
    pub labels: Labels,
    pub notes: Vec<String>,
}

impl Observations {
    /// `model` has the names of a model's rows and columns, if the data goes with one.
    pub fn read(
        path: &Path,
        arrangement: Arrangement,
        requests: &[Request],
        options: &ReadOptions,
        model: [&[String]; 2],
    ) -> FileResult<Self> {
        let inside: Vec<&Request> = requests.iter().filter(|request| request.is_inside(path)).collect();
        let wanted = Wanted { model, ..Wanted::new(Form::Cells(arrangement), &inside) };
        let mut data = Self::read_file(path, &wanted, options).in_file(path)?;
        if options.lists_gaps && data.is_matrix() {
            options
                .limit
                .check(
                    (2 + requests.len()) as f64 * data.list.shape.rows as f64 * data.list.shape.cols as f64,
                )
                .in_file(path)?;
            data.list.list_gaps();
        }
        // Only a long table has read its own side inputs.
        let own = std::mem::take(&mut data.sides.0).into_iter().map(|(_, column)| vec![column]);
        let mut sides: Vec<(&Request, Vec<Column>)> = inside.iter().copied().zip(own).collect();
        let is_long = data.is_long();
        for request in requests.iter().filter(|request| !(is_long && request.is_inside(path))) {
            let (file, mut notes) = (request.file.as_deref().unwrap_or(path), Vec::new());
            let columns = match data.is_matrix() {
                true => data.matrix_side(request, file, options, &mut notes),
                false => data.vector_side(request, file, options, &mut notes),
            };
            sides.push((request, columns.map_err(|cause| FileError::new(file, cause))?));
            data.notes.extend(notes_of(file, &notes));
        }
        Ok(Self { sides: Sides::in_order(requests, sides), ..data })
    }

    fn of(list: CellList, origin: Origin, first_index: usize, notes: Vec<String>) -> Self {
        Self { list, origin, first_index, sides: Sides::default(), labels: Labels::new(), notes }
    }

    /// Rows of these names, with no cells.
    pub fn of_rows(names: [Vec<String>; 2]) -> Self {
        let shape = Shape { rows: names[0].len(), cols: names[1].len() };
        let list = CellList { shape, cells: Vec::new(), values: Vec::new(), names: names.map(Some) };
        Self::of(list, Origin::Vectors, 0, Vec::new())
    }

    fn read_file(path: &Path, wanted: &Wanted, options: &ReadOptions) -> Cause<Self> {
        let (file, format) = format::open(path)?;
        if !format.is_table() {
            return Self::read_arrays(Variables::new(file, format)?, format, wanted, options);
        }
        let source = Source::open(file, format, options)?;
        if let Source::Text(text) = &source
            && let Some(list) = market::read(text, options)?
        {
            return Ok(Self::of(list, Origin::Matrix, 1, Vec::new()));
        }
        Self::read_table(source, wanted, options)
    }

    fn read_arrays(
        mut variables: Variables,
        format: Format,
        wanted: &Wanted,
        options: &ReadOptions,
    ) -> Cause<Self> {
        let mut notes = Vec::new();
        if !options.table.levels.is_empty() {
            return Err("holds arrays, but --levels is for the columns of a wide table".into());
        }
        if variables.lists_cells() && options.x_name == ReadOptions::USUAL_X {
            if matches!(wanted.form, Form::Cells(Arrangement::Unknown)) {
                variables.require("value", "a list of cells needs row, col and value")?;
            }
            return Ok(Self::of(variables.listed_cells(options, &mut notes)?, Origin::Vectors, 0, notes));
        }
        if options.x_name != ReadOptions::USUAL_X && !variables.names().is_empty() {
            variables.require(&options.x_name, "check --x-name")?;
        }
        let others: Vec<&str> = wanted.named.iter().map(|request| request.name()).collect();
        if let Form::Cells(Arrangement::Long(columns)) = wanted.form {
            if columns.iter().all(|name| name.trim_start_matches('#').parse::<usize>().is_ok()) {
                let name = variables.matrix_name(&options.x_name, &others);
                let sheet = Sheet::of_array(
                    &name,
                    variables.gapped(&name, "check --x-name", options)?,
                    &Default::default(),
                )?;
                let table = TableOptions { header: Some(0), ..options.table.clone() };
                return Self::read_table(
                    Source::Array(sheet),
                    wanted,
                    &ReadOptions { table, ..options.clone() },
                );
            }
            notes.push("an array's columns have no names, so it is read as the matrix itself; --columns 1,2,3 makes it a list of cells".into());
        }
        let list = variables.matrix_cells(&options.x_name, &others, options, &mut notes)?;
        Ok(Self::of(list, Origin::Matrix, usize::from(matches!(format, Format::Mat { .. })), notes))
    }

    fn read_table(source: Source, wanted: &Wanted, options: &ReadOptions) -> Cause<Self> {
        let mut table = Table::new(source, wanted, options)?;
        let ((list, named), labels) = match table.layout.is_long() {
            true => (table.read_cells(options.limit)?, Labels::new()),
            false => table
                .read_rows(false, options.limit)
                .map(|rows| ((rows.sheet.into(), Vec::new()), rows.labels))?,
        };
        let sides = wanted.named.iter().map(|request| request.role).zip(named);
        let notes = table.layout.notes.clone();
        Ok(Self {
            sides: Sides(sides.collect()),
            labels,
            ..Self::of(list, Origin::Table(Box::new(table)), 0, notes)
        })
    }

    /// A value for each listed cell.
    fn vector_side(
        &self,
        request: &Request,
        file: &Path,
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Cause<Vec<Column>> {
        let (list, count) = (&self.list, self.list.cells.len());
        let key = |(axis, label): (usize, String)| Key {
            name: if label.starts_with('#') { String::new() } else { label },
            is_id: true,
            is_like_id: true,
            cells: list.cells.iter().map(|cell| list.name(axis, cell[axis] as usize)).collect(),
        };
        let keys: Vec<Key> = self.columns().into_iter().take(2).enumerate().map(key).collect();
        let mut found = request.read_file(file, (&[count], &keys, &|k| !list.values[k].is_nan()), options)?;
        notes.append(&mut found.notes);
        match found.columns[0].len() {
            length if length == count => Ok(found.columns),
            length => Err(format!("has {length} {} for {count} cells", request.role.noun)),
        }
    }

    /// From a matrix with the same names, or else of the same shape. It may have gaps where the data has.
    fn matrix_side(
        &self,
        request: &Request,
        file: &Path,
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Cause<Vec<Column>> {
        let (x_name, noun) =
            (request.named.as_deref().unwrap_or(ReadOptions::USUAL_X).into(), request.role.noun);
        let table = TableOptions {
            ignore: options.table.ignore.clone(),
            sheet: request.sheet.clone(),
            ..options.table.for_side_matrix()
        };
        let model = self.list.names.each_ref().map(|names| names.as_deref().unwrap_or_default());
        let wanted = Wanted { model, ..Wanted::new(Form::Cells(Arrangement::Wide), &[]) };
        let read = |table: TableOptions| {
            Self::read_file(
                file,
                &wanted,
                &ReadOptions { x_name: String::clone(&x_name), table, ..options.clone() },
            )
        };
        // It may have the data's title, or none.
        let mut side = match read(table.clone()) {
            Ok(side) if options.table.skip == 0 || side.list.shape == self.list.shape => side,
            _ => {
                read(TableOptions { skip: options.table.skip, delimiter: options.table.delimiter, ..table })?
            }
        };
        notes.append(&mut side.notes);
        let mut places = [Vec::new(), Vec::new()];
        for (axis, places) in places.iter_mut().enumerate() {
            *places = match (&self.list.names[axis], &side.list.names[axis]) {
                (Some(names), Some(own)) if options.table.join == Join::Keys => {
                    match_names(names, own, notes)
                }
                _ if side.list.count(axis) == self.list.count(axis) => {
                    (0..self.list.count(axis)).map(Some).collect()
                }
                _ => {
                    return Err(format!(
                        "the {noun} are {}, but the data is {}",
                        side.list.shape, self.list.shape
                    ));
                }
            };
            if let Some(index) = places.iter().position(Option::is_none) {
                return Err(format!(
                    "the {noun} have other names than the data, and lack {}; --join position ignores the names",
                    self.label(axis, index)
                ));
            }
        }
        let known: HashMap<_, f64> =
            side.list.observed().map(|(_, cell, value)| (cell.map(Some), value)).collect();
        let mut values = Vec::with_capacity(self.list.cells.len());
        for (cell, own) in
            self.list.cells.iter().map(|cell| cell.map(|index| index as usize)).zip(&self.list.values)
        {
            match known.get(&[places[0][cell[0]], places[1][cell[1]]]) {
                None if !own.is_nan() => {
                    return Err(format!(
                        "the {noun} have a gap at {}, where the data has a value",
                        self.place(cell)
                    ));
                }
                found => values.push(found.copied().unwrap_or(f64::NAN)),
            }
        }
        Ok(vec![Column { name: request.named.clone().unwrap_or_default(), values: Values::Numbers(values) }])
    }

    pub fn layout(&self) -> Option<&Layout> {
        if let Origin::Table(table) = &self.origin { Some(&table.layout) } else { None }
    }

    pub fn is_long(&self) -> bool {
        self.layout().is_some_and(Layout::is_long)
    }

    /// Whether each row comes with all its observed cells, as in a matrix.
    pub fn is_matrix(&self) -> bool {
        !self.is_long() && !matches!(self.origin, Origin::Vectors)
    }

    /// The columns of a long table that were read; none for anything else.
    pub fn columns(&self) -> Vec<String> {
        self.layout().map_or(Vec::new(), Layout::cell_columns)
    }

    /// A row or a column, for a message.
    pub fn label(&self, axis: usize, index: usize) -> String {
        let own = match &self.list.names[axis] {
            Some(names) => quoted(&names[index]),
            None => format!("{} (counting from {})", index + self.first_index, self.first_index),
        };
        format!("{} {own}", ["row", "column"][axis])
    }

    pub fn place(&self, [row, column]: [usize; 2]) -> String {
        format!("{}, {}", self.label(0, row), self.label(1, column))
    }

    /// Refuses a listed cell that lacks its offset or a covariate, and so cannot be predicted.
    pub fn check_known(&self) -> Cause<()> {
        let needed =
            self.sides.0.iter().filter(|(role, _)| [&Role::OFFSET, &Role::COVARIATES].contains(role));
        for (role, column) in needed {
            if let Some(k) = column.first_gap() {
                let name =
                    if column.name.is_empty() { String::new() } else { format!(" {}", quoted(&column.name)) };
                let place = self.place(self.list.cells[k].map(|index| index as usize));
                return Err(format!(
                    "the {}{name} is missing or unreadable at {place}, and a prediction there needs it",
                    role.part
                ));
            }
        }
        Ok(())
    }

    /// Leaves out the cells that are listed without a value, and counts them.
    pub fn drop_gaps(&mut self) -> usize {
        let CellList { cells, values, .. } = &mut self.list;
        let gaps = values.iter().filter(|value| value.is_nan()).count();
        if gaps > 0 {
            let kept: Vec<usize> = (0..values.len()).filter(|&k| !values[k].is_nan()).collect();
            self.sides.0.iter_mut().for_each(|(_, column)| column.pick(&kept));
            (*cells, *values) = kept.iter().map(|&k| (cells[k], values[k])).unzip();
        }
        gaps
    }
}

//! The observed cells of a matrix from any supported file, with their side inputs.

use std::collections::HashMap;
use std::path::Path;

use crate::Shape;
use crate::error::{Cause, FileResult, InFile};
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

/// The form in which a file holds its cells.
pub(crate) enum Origin {
    Table(Box<Table>),
    /// Vectors of rows, columns and values.
    Vectors,
    /// A matrix, dense or sparse.
    Matrix,
}

/// The cells of a matrix that a file lists, with their side inputs.
pub struct Observations {
    pub list: CellList,
    pub(crate) origin: Origin,
    /// What the file's own language calls the first row: 0 or 1.
    pub first_index: usize,
    /// Each side input has a value for each listed cell, and may have a gap where the cell has one.
    pub sides: Sides,
    /// The labels of any columns of levels.
    pub labels: Labels,
    pub notes: Vec<String>,
}

impl Observations {
    /// Reads the cells and their side inputs. `model` has the names of a model's rows and columns, if the data goes with one.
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
            let shape = data.list.shape;
            let numbers = (2 + requests.len()) as f64 * shape.rows as f64 * shape.cols as f64;
            options.limit.check(numbers).in_file(path)?;
            data.list.list_gaps();
        }
        // Only a long table has read its own side inputs.
        let already_read = std::mem::take(&mut data.sides.0).into_iter().map(|(_, column)| vec![column]);
        let mut sides: Vec<(&Request, Vec<Column>)> = inside.iter().copied().zip(already_read).collect();
        let is_long = data.is_long();
        for request in requests.iter().filter(|request| !(is_long && request.is_inside(path))) {
            let file = request.file.as_deref().unwrap_or(path);
            let mut notes = Vec::new();
            let columns = if data.is_matrix() {
                data.matrix_side(request, file, options, &mut notes)
            } else {
                data.vector_side(request, file, options, &mut notes)
            };
            sides.push((request, columns.in_file(file)?));
            data.notes.extend(notes_of(file, &notes));
        }
        Ok(Self { sides: Sides::in_order(requests, sides), ..data })
    }

    fn of(list: CellList, origin: Origin, first_index: usize, notes: Vec<String>) -> Self {
        Self { list, origin, first_index, sides: Sides::default(), labels: Labels::new(), notes }
    }

    /// A matrix whose rows and columns have these names, with no cells.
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
            let list = variables.listed_cells(options, &mut notes)?;
            return Ok(Self::of(list, Origin::Vectors, 0, notes));
        }
        if options.x_name != ReadOptions::USUAL_X && !variables.names().is_empty() {
            variables.require(&options.x_name, "check --x-name")?;
        }
        let others: Vec<&str> = wanted.named.iter().map(|request| request.name()).collect();
        if let Form::Cells(Arrangement::Long(columns)) = wanted.form {
            let are_positions =
                columns.iter().all(|name| name.trim_start_matches('#').parse::<usize>().is_ok());
            if are_positions {
                let name = variables.matrix_name(&options.x_name, &others);
                let array = variables.gapped(&name, "check --x-name", options)?;
                let sheet = Sheet::of_array(&name, array, &Default::default())?;
                let table = TableOptions { header: Some(0), ..options.table.clone() };
                let options = ReadOptions { table, ..options.clone() };
                return Self::read_table(Source::Array(sheet), wanted, &options);
            }
            notes.push("an array's columns have no names, so it is read as the matrix itself; --columns 1,2,3 makes it a list of cells".into());
        }
        let list = variables.matrix_cells(&options.x_name, &others, options, &mut notes)?;
        let first_index = usize::from(matches!(format, Format::Mat { .. }));
        Ok(Self::of(list, Origin::Matrix, first_index, notes))
    }

    fn read_table(source: Source, wanted: &Wanted, options: &ReadOptions) -> Cause<Self> {
        let mut table = Table::new(source, wanted, options)?;
        let (list, named, labels) = if table.layout.is_long() {
            let (list, named) = table.read_cells(options.limit)?;
            (list, named, Labels::new())
        } else {
            let rows = table.read_rows(false, options.limit)?;
            (CellList::from(rows.sheet), Vec::new(), rows.labels)
        };
        let sides = wanted.named.iter().map(|request| request.role).zip(named);
        let notes = table.layout.notes.clone();
        Ok(Self {
            sides: Sides(sides.collect()),
            labels,
            ..Self::of(list, Origin::Table(Box::new(table)), 0, notes)
        })
    }

    /// Reads a side input that has a value for each listed cell.
    fn vector_side(
        &self,
        request: &Request,
        file: &Path,
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Cause<Vec<Column>> {
        let list = &self.list;
        let count = list.cells.len();
        let key = |(axis, label): (usize, String)| Key {
            name: if label.starts_with('#') { String::new() } else { label },
            is_id: true,
            is_like_id: true,
            cells: list.cells.iter().map(|cell| list.name(axis, cell[axis] as usize)).collect(),
        };
        let keys: Vec<Key> = self.columns().into_iter().take(2).enumerate().map(key).collect();
        let mut found = request.read_file(file, (&[count], &keys, &|k| !list.values[k].is_nan()), options)?;
        notes.append(&mut found.notes);
        let length = found.columns[0].len();
        if length != count {
            return Err(format!("has {length} {} for {count} cells", request.role.noun));
        }
        Ok(found.columns)
    }

    /// Reads a side input from a matrix with the data's names, or else of its shape. It may have gaps where the data has.
    fn matrix_side(
        &self,
        request: &Request,
        file: &Path,
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Cause<Vec<Column>> {
        let noun = request.role.noun;
        let mut side = self.read_side_matrix(request, file, options)?;
        notes.append(&mut side.notes);
        let side_rows = self.places_in(&side.list, 0, noun, options, notes)?;
        let side_cols = self.places_in(&side.list, 1, noun, options, notes)?;
        let known: HashMap<[usize; 2], f64> =
            side.list.observed().map(|(_, cell, value)| (cell, value)).collect();
        let mut values = Vec::with_capacity(self.list.cells.len());
        for (cell, data_value) in self.list.cells.iter().zip(&self.list.values) {
            let row = cell[0] as usize;
            let col = cell[1] as usize;
            let side_value = known.get(&[side_rows[row], side_cols[col]]).copied();
            if side_value.is_none() && !data_value.is_nan() {
                let place = self.place([row, col]);
                return Err(format!("the {noun} have a gap at {place}, where the data has a value"));
            }
            values.push(side_value.unwrap_or(f64::NAN));
        }
        Ok(vec![Column { name: request.named.clone().unwrap_or_default(), values: Values::Numbers(values) }])
    }

    /// Reads the matrix that holds a side input, with its rows and columns in the order of its file.
    fn read_side_matrix(&self, request: &Request, file: &Path, options: &ReadOptions) -> Cause<Self> {
        let x_name = request.named.as_deref().unwrap_or(ReadOptions::USUAL_X);
        let table = TableOptions {
            ignore: options.table.ignore.clone(),
            sheet: request.sheet.clone(),
            ..options.table.for_side_matrix()
        };
        let model = self.list.names.each_ref().map(|names| names.as_deref().unwrap_or_default());
        let wanted = Wanted { model, ..Wanted::new(Form::Cells(Arrangement::Wide), &[]) };
        let read = |table: TableOptions| {
            let side_options = ReadOptions { x_name: x_name.to_owned(), table, ..options.clone() };
            Self::read_file(file, &wanted, &side_options)
        };
        // It may have the data's title, or none.
        match read(table.clone()) {
            Ok(side) if options.table.skip == 0 || side.list.shape == self.list.shape => Ok(side),
            _ => read(TableOptions { skip: options.table.skip, delimiter: options.table.delimiter, ..table }),
        }
    }

    /// Finds each row (`axis` 0) or column (`axis` 1) of the data in the matrix `side`, by name or else by position.
    fn places_in(
        &self,
        side: &CellList,
        axis: usize,
        noun: &str,
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Cause<Vec<usize>> {
        if options.table.join == Join::Keys
            && let Some(names) = &self.list.names[axis]
            && let Some(side_names) = &side.names[axis]
        {
            let places = match_names(names, side_names, notes);
            if let Some(index) = places.iter().position(Option::is_none) {
                return Err(format!(
                    "the {noun} have other names than the data, and lack {}; --join position ignores the names",
                    self.label(axis, index)
                ));
            }
            return Ok(places.into_iter().flatten().collect());
        }
        if side.count(axis) != self.list.count(axis) {
            return Err(format!("the {noun} are {}, but the data is {}", side.shape, self.list.shape));
        }
        Ok((0..self.list.count(axis)).collect())
    }

    /// How the table was read, if the file is one.
    pub fn layout(&self) -> Option<&Layout> {
        if let Origin::Table(table) = &self.origin { Some(&table.layout) } else { None }
    }

    /// Whether the file is a table with a line for each cell.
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

    /// Names a row (`axis` 0) or a column (`axis` 1), for a message.
    pub fn label(&self, axis: usize, index: usize) -> String {
        let name = match &self.list.names[axis] {
            Some(names) => quoted(&names[index]),
            None => format!("{} (counting from {})", index + self.first_index, self.first_index),
        };
        format!("{} {name}", ["row", "column"][axis])
    }

    /// Names a cell, for a message.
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
            for (_, column) in &mut self.sides.0 {
                column.pick(&kept);
            }
            (*cells, *values) = kept.iter().map(|&k| (cells[k], values[k])).unzip();
        }
        gaps
    }
}

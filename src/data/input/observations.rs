//! The observed cells of a matrix from any supported file, with their weights and fold labels.

use std::collections::HashMap;
use std::path::Path;

use crate::app_error::{AppError, AppResult, Cause, InFile};
use crate::data::ReadOptions;
use crate::data::array::variables::Variables;
use crate::data::file::format::{self, Format};
use crate::data::file::target;
use crate::data::input::market;
use crate::data::table::{Head, Long, TextFile, Wide};
use crate::data::values::cell_list::CellList;
use crate::data::values::request::{Column, Request, Role};
use crate::text::quoted;

/// How to tell whether a table is long or wide.
#[derive(Clone, Copy)]
pub(crate) enum Arrangement<'a> {
    /// From the table, unless it leaves doubt.
    Unknown,
    Wide,
    /// With these columns: of the row, of the column, and perhaps of the value.
    Long(&'a [String]),
    /// Long, perhaps without values, and perhaps with the columns that training used.
    List(&'a [String]),
    /// Long if it has those columns, and otherwise unknown.
    LikeTraining(&'a [String]),
}

pub(in crate::data) enum Origin {
    Long(Long),
    Wide(Wide),
    /// Vectors of rows, columns and values.
    Vectors,
    /// A matrix, dense or sparse.
    Matrix,
}

pub(crate) struct Observations {
    pub list: CellList,
    pub(in crate::data) origin: Origin,
    /// What the file's own language calls the first row: 0 or 1.
    pub first_index: usize,
    sides: Vec<(&'static Role, Vec<f64>)>,
    pub notes: Vec<String>,
}

impl Observations {
    /// `is_known` says whether a name is that of a row or a column of a model.
    pub fn read(
        path: &Path,
        arrangement: Arrangement,
        requests: &[Request],
        options: &ReadOptions,
        is_known: &dyn Fn(&str) -> bool,
    ) -> AppResult<Self> {
        let is_inside =
            |request: &&Request| request.file.as_ref().is_none_or(|file| target::is_same_file(file, path));
        let inside: Vec<&Request> = requests.iter().filter(is_inside).collect();
        let mut data = Self::read_file(path, arrangement, &inside, options, is_known).in_file(path)?;
        // Only a long table has read its own side inputs.
        for request in
            requests.iter().filter(|request| !(is_inside(request) && data.is_long())).collect::<Vec<_>>()
        {
            let file = request.file.as_deref().unwrap_or(path);
            let values = match data.origin {
                Origin::Long(_) | Origin::Vectors => {
                    data.vector_side(request, file, options).in_file(file)?
                }
                Origin::Wide(_) if is_inside(&request) => {
                    let (flag, noun) = (request.role.flag, request.role.noun);
                    return Err(AppError::file(
                        path,
                        format!(
                            "is a wide table, so its {noun} must be a matrix of the same shape: give {flag} FILE"
                        ),
                    ));
                }
                Origin::Wide(_) | Origin::Matrix => data.matrix_side(request, file, options).in_file(file)?,
            };
            data.sides.push((request.role, values));
        }
        Ok(data)
    }

    fn read_file(
        path: &Path,
        arrangement: Arrangement,
        inside: &[&Request],
        options: &ReadOptions,
        is_known: &dyn Fn(&str) -> bool,
    ) -> Cause<Self> {
        let plain = |list, origin, first_index, notes| {
            Ok(Self { list, origin, first_index, sides: Vec::new(), notes })
        };
        let (file, format) = format::open(path)?;
        let Format::Text { is_gzipped } = format else {
            let (mut variables, mut notes) = (Variables::new(file, format)?, Vec::new());
            if variables.lists_cells() && options.x_name == ReadOptions::USUAL_X {
                return plain(variables.listed_cells(options)?, Origin::Vectors, 0, notes);
            }
            if options.x_name != ReadOptions::USUAL_X && !variables.names().is_empty() {
                variables.require(&options.x_name, "check --x-name")?;
            }
            let others: Vec<&str> = inside.iter().map(|request| request.name()).collect();
            let list = variables.matrix_cells(&options.x_name, &others, options, &mut notes)?;
            return plain(list, Origin::Matrix, usize::from(matches!(format, Format::Mat { .. })), notes);
        };
        let text = TextFile { file, is_gzipped, encoding: options.table.encoding };
        if let Some(list) = market::read(&text, options)? {
            return plain(list, Origin::Matrix, 1, Vec::new());
        }
        let head = Head::new(text, &options.table)?;
        let columns = match arrangement {
            Arrangement::Wide => None,
            Arrangement::Long(columns) => Some(columns.to_vec()),
            Arrangement::List(in_training) => Some(head.columns_of_list(in_training)),
            Arrangement::LikeTraining(columns) if head.has_columns(columns) => Some(columns.to_vec()),
            Arrangement::LikeTraining([]) if head.has_heading_among(is_known) => None,
            Arrangement::Unknown | Arrangement::LikeTraining(_) => head.columns_if_long()?,
        };
        let Some(columns) = columns else {
            let mut wide = Wide::new(head, &[], options)?;
            let (sheet, _) = wide.read(&wide.rest.clone(), 0, &[])?;
            let notes = std::mem::take(&mut wide.notes);
            return plain(sheet.into(), Origin::Wide(wide), 0, notes);
        };
        let mut long = Long::new(head, &columns, is_known)?;
        let (list, found) = long.read(inside, options)?;
        let mut notes = std::mem::take(&mut long.notes);
        if !matches!(arrangement, Arrangement::Long(_)) {
            let parts = ["row", "column", "value"]
                .iter()
                .zip(long.columns())
                .map(|(part, name)| format!("the {part} in {}", quoted(&name)));
            notes.push(format!(
                "each line is a cell, with {}; --columns changes that",
                parts.collect::<Vec<_>>().join(", ")
            ));
        }
        let sides = inside
            .iter()
            .map(|request| request.role)
            .zip(found.into_iter().map(Column::into_numbers))
            .collect();
        Ok(Self { list, origin: Origin::Long(long), first_index: 0, sides, notes })
    }

    /// A value for each listed cell.
    fn vector_side(&mut self, request: &Request, file: &Path, options: &ReadOptions) -> Cause<Vec<f64>> {
        let count = self.list.cells.len();
        let mut found = request.read_file(file, &[count], options)?;
        self.notes.extend(found.notes.iter().map(|note| format!("{}: {note}", file.display())));
        match found.columns.remove(0).into_numbers() {
            values if values.len() == count => Ok(values),
            values => Err(format!("has {} {} for {count} cells", values.len(), request.role.noun)),
        }
    }

    /// From a matrix of the same shape, which may have gaps where the data has.
    fn matrix_side(&mut self, request: &Request, file: &Path, options: &ReadOptions) -> Cause<Vec<f64>> {
        let x_name = request.named.as_deref().unwrap_or(ReadOptions::USUAL_X).into();
        let side = Self::read_file(
            file,
            Arrangement::Wide,
            &[],
            &ReadOptions { x_name, ..options.clone() },
            &|_| false,
        )?;
        let (list, noun) = (side.list, request.role.noun);
        self.notes.extend(side.notes.iter().map(|note| format!("{}: {note}", file.display())));
        if list.shape != self.list.shape {
            return Err(format!("the {noun} are {}, but the data is {}", list.shape, self.list.shape));
        }
        if list
            .names
            .iter()
            .zip(&self.list.names)
            .any(|(own, other)| own.is_some() && other.is_some() && own != other)
        {
            return Err(format!("the {noun} have other names than the data, or another order"));
        }
        let known: HashMap<[usize; 2], f64> = list.observed().map(|(_, cell, value)| (cell, value)).collect();
        let mut values = vec![0.0; self.list.cells.len()];
        for (k, cell, _) in self.list.observed() {
            values[k] = *known.get(&cell).ok_or_else(|| {
                format!("the {noun} have a gap at {}, where the data has a value", self.place(cell))
            })?;
        }
        Ok(values)
    }

    pub fn is_long(&self) -> bool {
        matches!(self.origin, Origin::Long(_))
    }

    /// Whether each row comes with all its observed cells, as in a matrix.
    pub fn is_matrix(&self) -> bool {
        matches!(self.origin, Origin::Wide(_) | Origin::Matrix)
    }

    /// The columns of a long table that were read; none for anything else.
    pub fn columns(&self) -> Vec<String> {
        if let Origin::Long(long) = &self.origin { long.columns() } else { Vec::new() }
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

    /// A value for each listed cell.
    pub fn take_side(&mut self, role: &Role) -> Option<Vec<f64>> {
        self.sides.extract_if(.., |(own, _)| *own == role).next().map(|(_, values)| values)
    }

    /// Leaves out the cells that are listed without a value, and counts them.
    pub fn drop_gaps(&mut self) -> usize {
        fn retain<T>(items: &mut Vec<T>, values: &[f64]) {
            let mut values = values.iter();
            items.retain(|_| values.next().is_some_and(|value| !value.is_nan()));
        }
        let (CellList { cells, values, .. }, sides) = (&mut self.list, &mut self.sides);
        let listed = cells.len();
        retain(cells, values);
        sides.iter_mut().for_each(|(_, side)| retain(side, values));
        values.retain(|value| !value.is_nan());
        listed - values.len()
    }
}

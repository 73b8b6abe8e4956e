//! The cells of a matrix from an array file: `row`, `col` and `value`; a sparse matrix of SciPy or
//! MATLAB; or a matrix with NaN.

use crate::Shape;
use crate::error::Cause;

use crate::ReadOptions;
use crate::array::mat::Sparse;
use crate::array::variables::{Variables, require_vector};
use crate::values::cell_list::{CellList, index_below, shape_from};
use crate::values::sheet::{NAME_VARIABLES, Sheet};

const ADVICE: &str = "completion needs row, col and value, or one matrix, which --x-name names";

impl Variables {
    fn has(&self, name: &str) -> bool {
        self.spelling(name).is_some()
    }

    fn is_scipy_sparse(&self) -> bool {
        ["format", "shape", "data"].iter().all(|name| self.has(name))
    }

    /// Whether the file holds `row` and `col` as a user saves them, so that other vectors can go with them.
    pub(crate) fn lists_cells(&self) -> bool {
        self.has("row") && self.has("col") && !self.is_scipy_sparse()
    }

    /// Reads the cells that `row` and `col` list. Their values are in the variable `value`, if there is one.
    pub(crate) fn listed_cells(&mut self, options: &ReadOptions, notes: &mut Vec<String>) -> Cause<CellList> {
        let names = self.both_names(None, options)?;
        let stated_shape = if self.has("shape") {
            Some(shape_from(&self.vector("shape", ADVICE, options.limit)?)?)
        } else {
            options.shape
        };
        let known_rows = stated_shape.map(|shape| shape.rows).or(names[0].as_ref().map(Vec::len));
        let known_cols = stated_shape.map(|shape| shape.cols).or(names[1].as_ref().map(Vec::len));
        let ends = [known_rows.unwrap_or(usize::MAX), known_cols.unwrap_or(usize::MAX)];
        let cells = self.coordinates(ends, options)?;
        let values =
            if self.has("value") { self.values("value", options)? } else { vec![f64::NAN; cells.len()] };
        if values.len() != cells.len() {
            return Err(format!("row and col have {} entries, but value has {}", cells.len(), values.len()));
        }
        let extent = |axis: usize| cells.iter().map(|cell| cell[axis] as usize + 1).max().unwrap_or(0);
        let rows = known_rows.unwrap_or_else(|| extent(0));
        let cols = known_cols.unwrap_or_else(|| extent(1));
        let is_shape_inferred = known_rows.is_none() && known_cols.is_none();
        if is_shape_inferred && !cells.is_empty() && !cells.iter().any(|cell| cell.contains(&0)) {
            notes.push("row and col count from 0, but hold no 0, so the first row and column are empty; if yours count from 1, subtract 1".into());
        }
        let shape = Shape { rows, cols };
        Ok(CellList { shape, cells, values, names: self.both_names(Some(shape), options)? })
    }

    /// The name of the variable that holds the matrix: `name`, or else the only one besides `others`.
    pub(crate) fn matrix_name(&self, name: &str, others: &[&str]) -> String {
        if let Some(spelling) = self.spelling(name) {
            return spelling;
        }
        let mut candidates = self.names();
        candidates.retain(|candidate| {
            !others.iter().chain(&NAME_VARIABLES).any(|other| candidate.eq_ignore_ascii_case(other))
        });
        if candidates.len() == 1 { candidates.remove(0) } else { name.into() }
    }

    /// Reads the cells of a dense or sparse matrix, from the variable that `matrix_name` chooses.
    pub(crate) fn matrix_cells(
        &mut self,
        name: &str,
        others: &[&str],
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Cause<CellList> {
        let name = self.matrix_name(name, others);
        let sparse = match &*self {
            Self::Mat(mat) if self.has(&name) => {
                mat.read_sparse(&name, options.limit).map_err(|cause| format!("{name} {cause}"))?
            }
            _ => None,
        };
        let mut list = if self.is_scipy_sparse() {
            self.scipy_sparse(options)?
        } else if let Some(sparse) = sparse {
            notes.push(format!("{name} is sparse, and MATLAB stores no zeros, so every zero is a gap; a full matrix with NaN can hold both"));
            matlab_sparse(&name, sparse, options)?
        } else {
            let array = self.gapped(&name, ADVICE, options)?;
            Sheet::of_array(&name, array, &options.table.missing)?.into()
        };
        list.names = self.both_names(Some(list.shape), options)?;
        Ok(list)
    }

    fn scipy_sparse(&mut self, options: &ReadOptions) -> Cause<CellList> {
        let limit = options.limit;
        let format = self.texts("format", ADVICE, limit)?.concat();
        if !["csr", "csc", "coo"].contains(&&*format) {
            return Err(format!(
                "is a SciPy {format} matrix, which does not say which zeros were observed; save its .tocsr()"
            ));
        }
        let shape = shape_from(&self.vector("shape", ADVICE, limit)?)?;
        let values = self.values("data", options)?;
        if format != "coo" {
            let starts = self.vector("indptr", ADVICE, limit)?;
            let indices = self.vector("indices", ADVICE, limit)?;
            return compressed(shape, usize::from(format == "csc"), &starts, &indices, values);
        }
        let cells = self.coordinates([shape.rows, shape.cols], options)?;
        if cells.len() != values.len() {
            return Err("is damaged: data and row differ in length".into());
        }
        Ok(CellList { shape, cells, values, names: [None, None] })
    }

    /// Reads a vector of values, with NaN in its gaps.
    fn values(&mut self, name: &str, options: &ReadOptions) -> Cause<Vec<f64>> {
        let mut array = self.gapped(name, ADVICE, options)?;
        for value in &mut array.values {
            *value = options.table.missing.to_gap(*value);
        }
        require_vector(name, &array.shape)?;
        Ok(array.values)
    }

    /// Reads each cell's row and column from `row` and `col`, or from SciPy's `coords`, which has both.
    fn coordinates(&mut self, ends: [usize; 2], options: &ReadOptions) -> Cause<Vec<[u32; 2]>> {
        let mut coords = if self.has("coords") && !self.has("row") {
            self.array("coords", ADVICE, options.limit)?.into_row_major()
        } else {
            Vec::new()
        };
        let second_half = coords.split_off(coords.len() / 2);
        let mut halves = [coords, second_half].into_iter().filter(|half| !half.is_empty());
        let rows = self.indices("row", halves.next(), ends[0], options)?;
        let cols = self.indices("col", halves.next(), ends[1], options)?;
        if rows.len() != cols.len() {
            return Err(format!("row has {} entries, but col has {}", rows.len(), cols.len()));
        }
        Ok(rows.into_iter().zip(cols).map(<[u32; 2]>::from).collect())
    }

    /// Converts the `given` numbers, or else the variable `name`, to indices below `end`.
    fn indices(
        &mut self,
        name: &str,
        given: Option<Vec<f64>>,
        end: usize,
        options: &ReadOptions,
    ) -> Cause<Vec<u32>> {
        let numbers = match given {
            Some(numbers) => numbers,
            None => self.vector(name, ADVICE, options.limit)?,
        };
        let bound = if end == usize::MAX { String::new() } else { format!(" to {}", end as i64 - 1) };
        let mut indices = Vec::with_capacity(numbers.len());
        for (k, &value) in numbers.iter().enumerate() {
            let Some(index) = index_below(value, end) else {
                let place = self.place(&[k]);
                return Err(format!("{name}{place} is {value}, but must be a whole number from 0{bound}"));
            };
            indices.push(index);
        }
        Ok(indices)
    }

    /// Reads the names of the rows and of the columns, where the file has them.
    fn both_names(&mut self, shape: Option<Shape>, options: &ReadOptions) -> Cause<[Option<Vec<String>>; 2]> {
        let rows = self.axis_names(NAME_VARIABLES[0], shape.map(|shape| shape.rows), options.limit)?;
        let cols = self.axis_names(NAME_VARIABLES[1], shape.map(|shape| shape.cols), options.limit)?;
        Ok([rows, cols])
    }
}

/// The cells of the sparse MATLAB variable `name`.
fn matlab_sparse(name: &str, sparse: Sparse, options: &ReadOptions) -> Cause<CellList> {
    let Sparse { shape, rows, starts, mut values } = sparse;
    let sizes: Vec<f64> = shape.iter().map(|&size| size as f64).collect();
    let shape = shape_from(&sizes)?;
    for value in &mut values {
        *value = options.table.missing.to_gap(*value);
        if value.is_infinite() {
            return Err(format!("{name} holds {value}; remove that cell"));
        }
    }
    compressed(shape, 1, &starts, &rows, values)
}

/// The cells of a matrix in compressed rows (`axis` 0) or compressed columns (`axis` 1).
/// Line k along `axis` has the values from `starts[k]` on, at `indices` along the other axis.
fn compressed(
    shape: Shape,
    axis: usize,
    starts: &[f64],
    indices: &[f64],
    mut values: Vec<f64>,
) -> Cause<CellList> {
    const DAMAGED: &str = "is damaged: the indices of its sparse matrix do not fit its shape";
    let sizes = [shape.rows, shape.cols];
    let count = indices.len().min(values.len());
    let starts: Vec<u32> =
        starts.iter().map(|&start| index_below(start, count + 1)).collect::<Option<_>>().ok_or(DAMAGED)?;
    if starts.len() != sizes[axis] + 1 || starts[0] != 0 || !starts.is_sorted() {
        return Err(DAMAGED.into());
    }
    let mut cells: Vec<[u32; 2]> = Vec::new();
    for (bounds, line) in starts.windows(2).zip(0_u32..) {
        for &index in &indices[bounds[0] as usize..bounds[1] as usize] {
            let across = index_below(index, sizes[1 - axis]).ok_or(DAMAGED)?;
            cells.push(if axis == 0 { [line, across] } else { [across, line] });
        }
    }
    values.truncate(cells.len());
    Ok(CellList { shape, cells, values, names: [None, None] })
}

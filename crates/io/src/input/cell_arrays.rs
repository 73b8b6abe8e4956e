//! The cells of a matrix from an array file: `row`, `col` and `value`; a sparse matrix of SciPy or
//! MATLAB; or a matrix with NaN.

use crate::Shape;
use crate::error::Cause;

use crate::ReadOptions;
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

    /// Whether it holds `row` and `col` as a user saves them, so that other vectors can go with them.
    pub(crate) fn lists_cells(&self) -> bool {
        self.has("row") && self.has("col") && !self.is_scipy_sparse()
    }

    /// The values are in the variable `value`, if there is one.
    pub(crate) fn listed_cells(&mut self, options: &ReadOptions, notes: &mut Vec<String>) -> Cause<CellList> {
        let names = self.both_names(None, options)?;
        let stated = self
            .has("shape")
            .then(|| shape_from(&self.vector("shape", ADVICE, options.limit)?))
            .transpose()?;
        let stated = stated.or(options.shape).map(|shape| [shape.rows, shape.cols]);
        let ends = [0, 1].map(|axis| stated.map(|sizes| sizes[axis]).or(names[axis].as_ref().map(Vec::len)));
        let cells = self.coordinates(ends.map(|end| end.unwrap_or(usize::MAX)), options)?;
        let values =
            if self.has("value") { self.values("value", options)? } else { vec![f64::NAN; cells.len()] };
        if values.len() != cells.len() {
            return Err(format!("row and col have {} entries, but value has {}", cells.len(), values.len()));
        }
        let [rows, cols] = [0, 1].map(|axis| {
            ends[axis].unwrap_or_else(|| cells.iter().map(|cell| cell[axis] as usize + 1).max().unwrap_or(0))
        });
        if ends == [None, None] && !cells.is_empty() && !cells.iter().any(|cell| cell.contains(&0)) {
            notes.push("row and col count from 0, but hold no 0, so the first row and column are empty; if yours count from 1, subtract 1".into());
        }
        let shape = Shape { rows, cols };
        Ok(CellList { shape, cells, values, names: self.both_names(Some(shape), options)? })
    }

    /// The variable `name`, or else the only one besides `others`.
    pub(crate) fn matrix_name(&self, name: &str, others: &[&str]) -> String {
        let mut candidates = self.names();
        candidates
            .retain(|own| !others.iter().chain(&NAME_VARIABLES).any(|other| own.eq_ignore_ascii_case(other)));
        self.spelling(name).or(candidates.pop().filter(|_| candidates.is_empty())).unwrap_or(name.into())
    }

    /// From that variable, dense or sparse.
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
        } else if let Some((shape, [rows, starts, values])) = sparse {
            notes.push(format!("{name} is sparse, and MATLAB stores no zeros, so every zero is a gap; a full matrix with NaN can hold both"));
            let shape = shape_from(&shape.iter().map(|&size| size as f64).collect::<Vec<_>>())?;
            if let Some(value) =
                values.iter().find(|&&value| options.table.missing.to_gap(value).is_infinite())
            {
                return Err(format!("{name} holds {value}; remove that cell"));
            }
            compressed(
                shape,
                1,
                &starts,
                &rows,
                values.into_iter().map(|value| options.table.missing.to_gap(value)).collect(),
            )?
        } else {
            Sheet::of_array(&name, self.gapped(&name, ADVICE, options)?, &options.table.missing)?.into()
        };
        list.names = self.both_names(Some(list.shape), options)?;
        Ok(list)
    }

    fn scipy_sparse(&mut self, options: &ReadOptions) -> Cause<CellList> {
        let (limit, format) = (options.limit, self.texts("format", ADVICE, options.limit)?.concat());
        if !["csr", "csc", "coo"].contains(&&*format) {
            return Err(format!(
                "is a SciPy {format} matrix, which does not say which zeros were observed; save its .tocsr()"
            ));
        }
        let (shape, values) =
            (shape_from(&self.vector("shape", ADVICE, limit)?)?, self.values("data", options)?);
        if format != "coo" {
            let (starts, indices) =
                (self.vector("indptr", ADVICE, limit)?, self.vector("indices", ADVICE, limit)?);
            return compressed(shape, usize::from(format == "csc"), &starts, &indices, values);
        }
        match self.coordinates([shape.rows, shape.cols], options)? {
            cells if cells.len() == values.len() => {
                Ok(CellList { shape, cells, values, names: [None, None] })
            }
            _ => Err("is damaged: data and row differ in length".into()),
        }
    }

    fn values(&mut self, name: &str, options: &ReadOptions) -> Cause<Vec<f64>> {
        let mut array = self.gapped(name, ADVICE, options)?;
        array.values.iter_mut().for_each(|value| *value = options.table.missing.to_gap(*value));
        require_vector(name, &array.shape).map(|()| array.values)
    }

    /// From `row` and `col`, or from SciPy's `coords`, which has both.
    fn coordinates(&mut self, ends: [usize; 2], options: &ReadOptions) -> Cause<Vec<[u32; 2]>> {
        let mut both = if self.has("coords") && !self.has("row") {
            self.array("coords", ADVICE, options.limit)?.into_row_major()
        } else {
            Vec::new()
        };
        let mut parts =
            [both.split_off(both.len() / 2), both].into_iter().rev().filter(|part| !part.is_empty());
        let mut read = |name: &str, end: usize| -> Cause<Vec<u32>> {
            let indices = parts.next().map_or_else(|| self.vector(name, ADVICE, options.limit), Ok)?;
            let bound = if end == usize::MAX { String::new() } else { format!(" to {}", end - 1) };
            let index = |(k, &value): (usize, &f64)| {
                index_below(value, end).ok_or_else(|| {
                    format!("{name}{} is {value}, but must be a whole number from 0{bound}", self.place(&[k]))
                })
            };
            indices.iter().enumerate().map(index).collect()
        };
        let (rows, cols) = (read("row", ends[0])?, read("col", ends[1])?);
        if rows.len() != cols.len() {
            return Err(format!("row has {} entries, but col has {}", rows.len(), cols.len()));
        }
        Ok(rows.into_iter().zip(cols).map(<[u32; 2]>::from).collect())
    }

    fn both_names(&mut self, shape: Option<Shape>, options: &ReadOptions) -> Cause<[Option<Vec<String>>; 2]> {
        let rows = self.axis_names(NAME_VARIABLES[0], shape.map(|shape| shape.rows), options.limit)?;
        Ok([rows, self.axis_names(NAME_VARIABLES[1], shape.map(|shape| shape.cols), options.limit)?])
    }
}

/// Line k along `axis` has the values from `starts[k]` on, at `indices` along the other axis.
fn compressed(
    shape: Shape,
    axis: usize,
    starts: &[f64],
    indices: &[f64],
    mut values: Vec<f64>,
) -> Cause<CellList> {
    const DAMAGED: &str = "is damaged: the indices of its sparse matrix do not fit its shape";
    let (sizes, count) = ([shape.rows, shape.cols], indices.len().min(values.len()));
    let starts: Vec<u32> =
        starts.iter().map(|&start| index_below(start, count + 1)).collect::<Option<_>>().ok_or(DAMAGED)?;
    if starts.len() != sizes[axis] + 1 || starts[0] != 0 || !starts.is_sorted() {
        return Err(DAMAGED.into());
    }
    let lines = starts
        .windows(2)
        .zip(0..)
        .flat_map(|(pair, line)| (pair[0]..pair[1]).map(move |k| (line, k as usize)));
    let cell = |(line, k): (u32, usize)| {
        index_below(indices[k], sizes[1 - axis])
            .map(|other| if axis == 0 { [line, other] } else { [other, line] })
    };
    let cells: Vec<[u32; 2]> = lines.map(cell).collect::<Option<_>>().ok_or(DAMAGED)?;
    values.truncate(cells.len());
    Ok(CellList { shape, cells, values, names: [None, None] })
}

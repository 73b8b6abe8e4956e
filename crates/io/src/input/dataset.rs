//! X and its side inputs from any supported files, as samples in row-major order.

use std::path::Path;

use crate::Shape;
use crate::error::{Cause, FileResult, InFile};

use crate::array::Array;
use crate::array::variables::Variables;
use crate::file::format::{self, Format};
use crate::input::sample_order::{SampleOrder, squeeze};
use crate::input::side_file::{notes_of, require_lengths};
use crate::table::{Form, Layout, Rows, Source, Table, Wanted};
use crate::values::keys::Key;
use crate::values::request::{Column, Found, Request, Sides};
use crate::{Order, ReadOptions, SampleAxis};

/// What the data file itself holds.
struct Contents {
    x: Array,
    /// The columns of each request.
    sides: Vec<Vec<Column>>,
    keys: Vec<Key>,
    layout: Option<Layout>,
}

/// Samples that are each a matrix, with their side inputs.
pub struct Dataset {
    /// The samples one after another, each row-major.
    pub x: Vec<f64>,
    pub shape: Shape,
    /// For a table, the column that each entry came from, row-major.
    pub entry_names: Option<Vec<String>>,
    pub sides: Sides,
    pub layout: Option<Layout>,
    /// What was inferred, for the user to confirm.
    pub notes: Vec<String>,
}

impl Dataset {
    pub fn read(path: &Path, requests: &[Request], options: &ReadOptions) -> FileResult<Self> {
        let (inside, outside): (Vec<&Request>, Vec<&Request>) =
            requests.iter().partition(|request| request.is_inside(path));
        let (file, format) = format::open(path).in_file(path)?;
        let contents = if format.is_table() {
            let source = Source::open(file, format, options).in_file(path)?;
            read_table(source, &inside, !outside.is_empty(), options)
        } else {
            let variables = Variables::new(file, format).in_file(path)?;
            read_variables(variables, &inside, options)
        };
        let Contents { mut x, sides, keys, layout } = contents.in_file(path)?;
        let mut notes = layout.as_ref().map_or(Vec::new(), |layout| layout.notes.clone());
        let is_by_name = layout.as_ref().is_some_and(Layout::is_by_name);
        let options = &ReadOptions {
            order: if is_by_name { Some(Order::Row) } else { options.order },
            ..options.clone()
        };

        let stated = if format.is_table() { Some(SampleAxis::First) } else { options.sample_axis };
        let expected = stated.unwrap_or(usual_sample_axis(&x, format));
        squeeze(&mut x, expected, options.shape);
        let usual = usual_sample_axis(&x, format);
        let mut counts = SampleOrder::counts(&x, usual, stated, options);
        if counts.is_empty() {
            // A fault of X is reported before any side file is read.
            let n = sides.first().map(|columns| columns[0].len());
            SampleOrder::choose(&x, n, usual, stated, options, &mut notes).in_file(path)?;
        }

        let mut sides: Vec<(&Request, Vec<Column>)> = inside.into_iter().zip(sides).collect();
        for request in outside {
            if let Some(n) = response_length(&sides) {
                counts = vec![n];
            }
            let file = request.file.as_deref().unwrap_or(path);
            let Found { columns, is_table, notes: side_notes } =
                request.read_file(file, (&counts, &keys, &|_| true), options).in_file(file)?;
            // The length of an array may settle which axis of X counts the samples.
            if is_table && !counts.is_empty() && !counts.contains(&columns[0].len()) {
                return Err(request.wrong_length(path, columns[0].len(), counts[0]));
            }
            notes.extend(notes_of(file, &side_notes));
            sides.push((request, columns));
        }

        let n = response_length(&sides);
        let samples = SampleOrder::choose(&x, n, usual, stated, options, &mut notes).in_file(path)?;
        require_lengths(&sides, samples.n, path)?;
        if matches!(format, Format::Mat { .. }) && options.order.is_none() && order_matters(&x, samples.shape)
        {
            notes.push(format!(
                "each sample of {} is unflattened row by row; MATLAB's X(:) and reshape go by column, which is \
                 --order column. --order row confirms this reading",
                options.x_name
            ));
        }
        let x =
            samples.gather(x.values).map_err(|cause| format!("{} {cause}", options.x_name)).in_file(path)?;
        let column_names = layout.as_ref().and_then(Layout::value_names);
        let entry_names = column_names.map(|names| row_major(&names, samples.shape, options.order));
        let sides = Sides::in_order(requests, sides);
        Ok(Self { x, shape: samples.shape, entry_names, sides, layout, notes })
    }
}

/// The axis that counts the samples by custom. MATLAB's users stack matrices along the last.
fn usual_sample_axis(x: &Array, format: Format) -> SampleAxis {
    if matches!(format, Format::Mat { .. }) && x.shape.len() >= 3 {
        SampleAxis::Last
    } else {
        SampleAxis::First
    }
}

/// Whether `x` holds flattened matrices, which would differ if they were unflattened column by column.
fn order_matters(x: &Array, shape: Shape) -> bool {
    x.shape.len() == 2 && shape.short() > 1 && x.shape != [shape.rows, shape.cols]
}

/// The length of y, if it has been read. It settles the number of samples.
fn response_length(sides: &[(&Request, Vec<Column>)]) -> Option<usize> {
    sides.iter().find(|(request, _)| request.role.is_response()).map(|(_, columns)| columns[0].len())
}

fn read_variables(mut variables: Variables, requests: &[&Request], options: &ReadOptions) -> Cause<Contents> {
    if let (Variables::Npy(_), [request, ..]) = (&variables, requests) {
        return Err(format!(
            "a .npy file holds only X; give the {} with {} FILE",
            request.role.noun, request.role.flag
        ));
    }
    let x = variables.array(&options.x_name, "name the matrices with --x-name", options.limit)?;
    let mut counts: Vec<usize> = x.shape.first().into_iter().chain(x.shape.last()).copied().collect();
    if x.values.len() == options.shape.map_or(0, Shape::len) {
        counts = vec![1];
    }
    let mut sides = Vec::new();
    for request in requests {
        let columns = request.read_variable(&mut variables, &counts, options)?;
        if request.role.is_response() {
            counts = vec![columns[0].len()];
        }
        sides.push(columns);
    }
    Ok(Contents { x, sides, keys: Vec::new(), layout: None })
}

fn read_table(
    source: Source,
    requests: &[&Request],
    with_keys: bool,
    options: &ReadOptions,
) -> Cause<Contents> {
    let shape =
        options.shape.ok_or("is read as a table, which needs the size of each matrix: give --shape PxQ")?;
    let model = [&[], options.entry_names.as_deref().unwrap_or_default()];
    let wanted =
        Wanted { model, ..Wanted::new(Form::Samples { shape, response: &options.response }, requests) };
    let mut table = Table::new(source, &wanted, options)?;
    let Rows { sheet, named, keys, .. } = table.read_rows(with_keys, options.limit)?;
    let x = Array::new(&[sheet.shape.rows, shape.len()], sheet.values);
    let sides = named.into_iter().map(|column| vec![column]).collect();
    Ok(Contents { x, sides, keys, layout: Some(table.layout) })
}

/// Puts the names of a flattened matrix's entries in row-major order.
fn row_major(names: &[String], Shape { rows, cols }: Shape, order: Option<Order>) -> Vec<String> {
    let source = |k: usize| if order == Some(Order::Column) { k % cols * rows + k / cols } else { k };
    (0..names.len()).map(|k| names[source(k)].clone()).collect()
}

//! X and its side inputs from any supported files, as samples in row-major order.

use std::collections::HashSet;
use std::path::Path;

use crate::app_error::{AppError, AppResult, Cause, InFile};
use crate::data::array::Array;
use crate::data::array::variables::Variables;
use crate::data::file::format::{self, Format};
use crate::data::file::target;
use crate::data::input::contents::Contents;
use crate::data::input::sample_order::{SampleOrder, squeeze};
use crate::data::values::request::{Column, Found, Request, Role};
use crate::data::{Order, ReadOptions, SampleAxis, table};
use crate::linalg::Shape;
use crate::text::quoted;

pub(crate) struct Dataset {
    pub x: Vec<f64>,
    pub shape: Shape,
    /// For a table, the column that each entry came from, row-major.
    pub entry_names: Option<Vec<String>>,
    sides: Vec<(&'static Role, Column)>,
    /// What was inferred, for the user to confirm.
    pub notes: Vec<String>,
}

impl Dataset {
    pub fn read(path: &Path, requests: &[Request], options: &ReadOptions) -> AppResult<Self> {
        let (inside, outside): (Vec<&Request>, Vec<&Request>) = requests
            .iter()
            .partition(|request| request.file.as_ref().is_none_or(|file| target::is_same_file(file, path)));
        let (file, format) = format::open(path).in_file(path)?;
        let contents = match format {
            Format::Text { is_gzipped } => table::read(
                &table::TextFile { file, is_gzipped, encoding: options.table.encoding },
                &inside,
                options,
            ),
            _ => {
                Variables::new(file, format).and_then(|variables| read_variables(variables, &inside, options))
            }
        };
        let Contents { mut x, sides, entry_names, is_by_name, row_names, mut notes } =
            contents.in_file(path)?;
        let options = &ReadOptions {
            order: if is_by_name { Some(Order::Row) } else { options.order },
            ..options.clone()
        };

        let is_mat = matches!(format, Format::Mat { .. });
        let usual =
            |x: &Array| if is_mat && x.shape.len() >= 3 { SampleAxis::Last } else { SampleAxis::First };
        let stated =
            if matches!(format, Format::Text { .. }) { Some(SampleAxis::First) } else { options.sample_axis };
        let end = stated.unwrap_or(usual(&x));
        squeeze(&mut x, end, options.shape);
        let usual = usual(&x);
        let mut counts = SampleOrder::counts(&x, usual, stated, options);
        if counts.is_empty() {
            let n = sides.first().map(|columns| columns[0].len());
            SampleOrder::choose(&x, n, usual, stated, options, &mut notes).in_file(path)?;
        }

        let mut sides: Vec<(&Request, Vec<Column>)> = inside.into_iter().zip(sides).collect();
        for request in outside {
            response_length(&sides).into_iter().for_each(|n| counts = vec![n]);
            let file = request.file.as_deref().unwrap_or(path);
            let Found { columns, row_names: own_names, notes: own } =
                request.read_file(file, &counts, options).in_file(file)?;
            in_same_order(&own_names, &row_names).in_file(file)?;
            notes.extend(own.iter().map(|note| format!("{}: {note}", file.display())));
            sides.push((request, columns));
        }
        // Covariates must come in the order in which they were asked for.
        sides.sort_by_key(|&(own, _)| requests.iter().position(|request| std::ptr::eq(request, own)));
        let n = response_length(&sides);
        let layout = SampleOrder::choose(&x, n, usual, stated, options, &mut notes).in_file(path)?;
        if let Some((request, columns)) = sides.iter().find(|(_, columns)| columns[0].len() != layout.n) {
            let cause = format!("has {} {} for {} samples", columns[0].len(), request.role.noun, layout.n);
            return Err(AppError::file(request.file.as_deref().unwrap_or(path), cause));
        }
        if is_mat
            && x.shape.len() == 2
            && options.order.is_none()
            && layout.shape.short() > 1
            && x.shape != [layout.shape.rows, layout.shape.cols]
        {
            notes.push(format!(
                "each sample of {} is unflattened row by row; MATLAB's X(:) and reshape go by column, which is \
                 --order column. --order row confirms this reading",
                options.x_name
            ));
        }
        Ok(Self {
            x: layout
                .gather(x.values)
                .map_err(|cause| format!("{} {cause}", options.x_name))
                .in_file(path)?,
            shape: layout.shape,
            entry_names: entry_names.map(|names| row_major(&names, layout.shape, options.order)),
            sides: sides
                .into_iter()
                .flat_map(|(request, columns)| columns.into_iter().map(|column| (request.role, column)))
                .collect(),
            notes,
        })
    }

    /// The columns of all the requests with this role.
    pub fn take(&mut self, role: &Role) -> Vec<Column> {
        self.sides.extract_if(.., |(own, _)| *own == role).map(|(_, column)| column).collect()
    }

    /// A single column, with any labels numbered from 0.
    pub fn take_numbers(&mut self, role: &Role) -> Option<Vec<f64>> {
        self.take(role).pop().map(Column::into_numbers)
    }
}

/// y settles the number of samples.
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
    Ok(Contents { x, sides, entry_names: None, is_by_name: false, row_names: Vec::new(), notes: Vec::new() })
}

/// Files are joined by position, which is wrong if both name the same samples in different orders.
pub(in crate::data) fn in_same_order(own: &[String], in_data: &[String]) -> Cause<()> {
    let set = |names: &[String]| names.iter().cloned().collect::<HashSet<_>>();
    match own.iter().zip(in_data).position(|(own, other)| own != other) {
        Some(at) if set(own) == set(in_data) => Err(format!(
            "names the same samples as the data, but in another order: sample {} is {} here and {} there; sort both alike",
            at + 1,
            quoted(&own[at]),
            quoted(&in_data[at])
        )),
        _ => Ok(()),
    }
}

fn row_major(names: &[String], Shape { rows, cols }: Shape, order: Option<Order>) -> Vec<String> {
    let source = |k: usize| if order == Some(Order::Column) { k % cols * rows + k / cols } else { k };
    (0..names.len()).map(|k| names[source(k)].clone()).collect()
}

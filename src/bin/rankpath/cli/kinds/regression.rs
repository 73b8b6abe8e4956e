//! `--problem regression`

use std::path::Path;

use rankpath::{DMatrix, Data, Interval, Problem, Regression};
use rankpath_io::text::significant;
use rankpath_io::{Classes, Column, Dataset, Request, Role, Shape, Sheet, Sides, Values};
use serde_json::Value;

use super::{Loaded, Read, Source, Stated, note_classes, read_dense};
use crate::cli::problem::ProblemArgs;
use crate::cli::report::show_notes;
use crate::common::error::{AppResult, Cause, InFile};
use crate::common::output::row;

impl Source for Regression {
    type Labels = ();

    fn read(args: &ProblemArgs, sides: &[Request], stated: &mut Stated) -> AppResult<Read<Self>> {
        let response = args.response();
        let requests = [std::slice::from_ref(&response), sides].concat();
        let Dataset { x, shape, entry_names, mut sides, layout, notes } =
            Dataset::read(&args.data, &requests, &args.layout.options())?;
        show_notes(&notes);
        let (y, classes) = take_response(&mut sides).in_file(response.file.as_ref().unwrap_or(&args.data))?;
        stated.classes = classes;
        let corners = vec![
            ("X", Sheet::corner(&x, shape.len(), [None, entry_names.as_deref()])),
            ("y", Sheet::corner(&y, 1, [None, None])),
        ];
        let mut data = Data::samples(x, shape.into(), y).in_file(&args.data)?;
        if let Some(names) = entry_names {
            data = data.with_entry_names(names);
        }
        Ok(Read { data, shape, sides, labels: (), layout, corners })
    }

    fn size(shape: Shape, [active, _]: [usize; 2]) -> String {
        format!("n = {active}, {shape}")
    }

    fn place(_: &Loaded<Self>, value: usize) -> String {
        format!("sample {}, counting from 1", value + 1)
    }

    fn published_rule(problem: &Problem) -> AppResult<Option<Vec<Option<Interval>>>> {
        if !problem.is_in_the_paper() {
            return Ok(None);
        }
        Ok(Some(problem.published_rule()?))
    }

    fn intercept_json(&intercept: &f64) -> Value {
        intercept.into()
    }

    fn intercept_rows(&intercept: &f64, _: &Stated) -> Vec<[String; 2]> {
        vec![row("intercept", significant(intercept, 7))]
    }

    fn entry(coefficients: &DMatrix<f64>, row: usize, column: usize) -> f64 {
        coefficients[(row, column)]
    }

    fn read_coefficients(
        request: &Request,
        args: &ProblemArgs,
        loaded: &Loaded<Self>,
    ) -> AppResult<DMatrix<f64>> {
        read_dense(request, args, loaded.shape)
    }

    fn write_predictions(path: &Path, etas: &[f64], loaded: &Loaded<Self>) -> AppResult<()> {
        Ok(loaded.stated.predictions(etas).write(path)?)
    }
}

/// Takes y out of the side inputs, with the labels of its classes if it has any.
fn take_response(sides: &mut Sides) -> Cause<(Vec<f64>, Option<[String; 2]>)> {
    let Some(Column { values: Values::Labels(cells), .. }) = sides.take(&Role::CLASSES).pop() else {
        return Ok((sides.take_numbers(&Role::RESPONSE).unwrap_or_default(), None));
    };
    let Classes { labels, y, is_by_order } = Classes::read(&cells)?;
    if is_by_order {
        note_classes(&labels);
    }
    Ok((y, Some(labels)))
}

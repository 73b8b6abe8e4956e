//! `--problem regression`

use std::path::Path;

use rankpath::app::cli::output::{note, row};
use rankpath::app::error::{AppResult, Cause, InFile};
use rankpath::app::maths::{self, Shape};
use rankpath::app::statement::Statement;
use rankpath::app::text::significant;
use rankpath::{DMatrix, Interval, Problem, Regression};
use serde_json::Value;

use super::{Loaded, Read, Source, note_classes, read_dense};
use crate::cli::problem::ProblemArgs;
use crate::data::{
    Classes, Column, Dataset, Fits, ModelSettings, Predictions, RegressionModel, Request, Role, Sheet, Sides,
    Values,
};

impl Source for Regression {
    /// The table's column for each entry, row-major.
    type Labels = Option<Vec<String>>;

    fn read(args: &ProblemArgs, sides: &[Request], model: &mut ModelSettings) -> AppResult<Read<Self>> {
        let response = args.response();
        let requests = [std::slice::from_ref(&response), sides].concat();
        let mut data = Dataset::read(&args.data, &requests, &args.layout.options())?;
        data.notes.iter().for_each(|message| note(message));
        let (y, classes) =
            take_response(&mut data.sides).in_file(response.file.as_ref().unwrap_or(&args.data))?;
        model.classes = classes;
        let corners = vec![
            ("X", Sheet::corner(&data.x, data.shape.len(), [None, data.entry_names.as_deref()])),
            ("y", Sheet::corner(&y, 1, [None, None])),
        ];
        Ok(Read {
            statement: Statement::regression(data.x, data.shape, y, model.loss()).in_file(&args.data)?,
            shape: data.shape,
            sides: data.sides,
            labels: data.entry_names,
            layout: data.layout,
            corners,
        })
    }

    fn size(shape: Shape, [active, _]: [usize; 2]) -> String {
        format!("n = {active}, {shape}")
    }

    fn place(_: &Loaded<Self>, value: usize) -> String {
        format!("sample {}, counting from 1", value + 1)
    }

    fn published_rule(problem: &Problem) -> AppResult<Option<Vec<Option<Interval>>>> {
        Ok(maths::is_in_the_paper(problem).then(|| problem.published_rule()).transpose()?)
    }

    fn intercept_json(&intercept: &f64) -> Value {
        intercept.into()
    }

    fn intercept_rows(&intercept: &f64, _: &ModelSettings) -> Vec<[String; 2]> {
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

    fn write_model(path: &Path, fits: &Fits<Self>, loaded: &Loaded<Self>) -> AppResult<()> {
        RegressionModel::write(path, fits, &loaded.model, loaded.labels.as_deref())
    }

    fn write_predictions(path: &Path, etas: &[f64], loaded: &Loaded<Self>) -> AppResult<()> {
        Predictions::new(etas, &loaded.model).write(path)
    }
}

/// y, and the labels of its classes if it has any.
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

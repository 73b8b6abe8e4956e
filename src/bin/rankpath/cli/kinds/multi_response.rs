//! `--problem multi-response`

use std::path::Path;

use rankpath::{DMatrix, Data, Error, MultiResponse, Problem};
use rankpath_io::text::{quoted, short_list, significant};
use rankpath_io::{Request, ResponseSet, Shape, Sheet};
use serde_json::Value;

use super::{Loaded, Read, Source, Stated, explain_with, read_dense, recode_classes, unbounded};
use crate::cli::problem::ProblemArgs;
use crate::cli::report::show_notes;
use crate::common::error::{AppError, AppResult, InFile};
use crate::common::output::{note, row};

pub(in crate::cli) struct Names {
    responses: Option<Vec<String>>,
    rows: Option<Vec<String>>,
}

/// What a message calls the response with this index.
fn response_name(names: &Names, index: usize) -> String {
    match &names.responses {
        Some(names) => format!("response {}", quoted(&names[index])),
        None => format!("response {} (counting from 1)", index + 1),
    }
}

impl Source for MultiResponse {
    type Labels = Names;

    fn read(args: &ProblemArgs, sides: &[Request], stated: &mut Stated) -> AppResult<Read<Self>> {
        if args.layout.shape.is_some() {
            return Err(AppError::Usage(
                "--shape is not for --problem multi-response, whose X has a row for each sample".into(),
            ));
        }
        let (ResponseSet { x, sides, layout, notes }, mut y) =
            ResponseSet::read(&args.data, &args.response(), sides, &args.layout.options())?;
        show_notes(&notes);
        let corner = |sheet: &Sheet| {
            Sheet::corner(&sheet.values, sheet.shape.cols, [x.names[0].as_deref(), sheet.names[1].as_deref()])
        };
        let corners = vec![("X", corner(&x)), ("Y", corner(&y))];
        let shape = Shape { rows: x.shape.cols, cols: y.shape.cols };
        let gaps = y.values.iter().filter(|y| y.is_nan()).count();
        if gaps > 0 {
            note(&format!("missing values of Y are skipped: {gaps} of {}", y.values.len()));
        }
        args.check_memory(Problem::multi_response_memory(x.shape.rows, shape.into(), gaps, stated.loss))?;
        recode_classes(&mut y.values, stated).in_file(&args.data)?;
        let mut data = Data::responses(x.values, y.values, shape.into()).in_file(&args.data)?;
        let [rows, predictors] = x.names;
        let [_, responses] = y.names;
        if let Some(names) = predictors {
            data = data.with_predictor_names(names);
        }
        if let Some(names) = &responses {
            data = data.with_response_names(names);
        }
        Ok(Read { data, shape, sides, labels: Names { responses, rows }, layout, corners })
    }

    fn responses(names: &Names, shape: Shape) -> (usize, Option<&[String]>) {
        (shape.cols, names.responses.as_deref())
    }

    fn size(Shape { rows: p, cols: q }: Shape, [_, values]: [usize; 2]) -> String {
        format!("n = {}, {p} predictors, {q} responses", values / q)
    }

    fn place(loaded: &Loaded<Self>, value: usize) -> String {
        let response = value % loaded.shape.cols;
        let sample = value / loaded.shape.cols;
        format!("{} of sample {}, counting from 1", response_name(&loaded.labels, response), sample + 1)
    }

    fn name(names: &Names, _: &str, index: usize) -> String {
        response_name(names, index)
    }

    fn explain(error: &Error, names: &Names) -> String {
        explain_with(error, &|error| match *error {
            Error::NoFiniteEffect { index, .. } => {
                Some(unbounded(&response_name(names, index), "fit without --intercept"))
            }
            _ => None,
        })
    }

    fn intercept_json(intercepts: &Vec<f64>) -> Value {
        intercepts.clone().into()
    }

    fn slopes_json(slopes: &[f64], intercepts: &Vec<f64>) -> Value {
        slopes.chunks(intercepts.len()).collect()
    }

    fn intercept_rows(intercepts: &Vec<f64>, _: &Stated) -> Vec<[String; 2]> {
        let values: Vec<String> = intercepts.iter().map(|&value| significant(value, 4)).collect();
        vec![row("intercepts", short_list(&values))]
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
        let cols = loaded.shape.cols;
        let sheet = Sheet {
            shape: Shape { rows: etas.len() / cols, cols },
            values: loaded.stated.predictions(etas).means,
            names: [loaded.labels.rows.clone(), loaded.labels.responses.clone()],
        };
        Ok(sheet.write(path, "predictions", Vec::new())?)
    }
}

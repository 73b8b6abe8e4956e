//! `--problem multi-response`

use std::path::Path;

use rankpath::app::cli::output::{note, row};
use rankpath::app::error::{AppError, AppResult, InFile};
use rankpath::app::loss_name::LossName;
use rankpath::app::maths::Shape;
use rankpath::app::statement::Statement;
use rankpath::app::text::{quoted, short_list, significant};
use rankpath::{DMatrix, Error, MultiResponse};
use serde_json::Value;

use super::{Loaded, Read, Source, explain_with, read_dense, recode_classes, unbounded};
use crate::cli::problem::ProblemArgs;
use crate::data::{Fits, ModelSettings, Predictions, Request, ResponseModel, ResponseSet, Sheet};

pub(in crate::cli) struct Names {
    /// Of the predictors, and of the responses.
    columns: [Option<Vec<String>>; 2],
    rows: Option<Vec<String>>,
}

fn response(names: &Names, index: usize) -> String {
    names.columns[1].as_ref().map_or(format!("response {} (counting from 1)", index + 1), |names| {
        format!("response {}", quoted(&names[index]))
    })
}

impl Source for MultiResponse {
    type Labels = Names;

    fn read(args: &ProblemArgs, sides: &[Request], model: &mut ModelSettings) -> AppResult<Read<Self>> {
        if args.layout.shape.is_some() {
            return Err(AppError::Usage(
                "--shape is not for --problem multi-response, whose X has a row for each sample".into(),
            ));
        }
        let (ResponseSet { x, sides, layout, notes }, mut y) =
            ResponseSet::read(&args.data, &args.response(), sides, &args.layout.options())?;
        notes.iter().for_each(|message| note(message));
        let corner = |own: &Sheet| {
            Sheet::corner(&own.values, own.shape.cols, [x.names[0].as_deref(), own.names[1].as_deref()])
        };
        let corners = vec![("X", corner(&x)), ("Y", corner(&y))];
        let (shape, gaps) = (
            Shape { rows: x.shape.cols, cols: y.shape.cols },
            y.values.iter().filter(|y| y.is_nan()).count(),
        );
        if gaps > 0 {
            note(&format!("missing values of Y are skipped: {gaps} of {}", y.values.len()));
        }
        let inner = Shape { rows: x.shape.short(), ..shape };
        let terms = if gaps == 0 && model.loss == LossName::Ls { inner.len() } else { y.values.len() - gaps };
        let copies = 32.0 * (x.values.len() + y.values.len()) as f64;
        args.check_memory(copies + Statement::multi_response_memory(terms, inner))?;
        recode_classes(&mut y.values, model).in_file(&args.data)?;
        let statement =
            Statement::multi_response(x.values, y.values, shape, model.loss()).in_file(&args.data)?;
        let ([rows, predictors], [_, responses]) = (x.names, y.names);
        Ok(Read {
            statement,
            shape,
            sides,
            labels: Names { columns: [predictors, responses], rows },
            layout,
            corners,
        })
    }

    fn responses(names: &Names, shape: Shape) -> (usize, Option<&[String]>) {
        (shape.cols, names.columns[1].as_deref())
    }

    fn size(Shape { rows: p, cols: q }: Shape, [_, values]: [usize; 2]) -> String {
        format!("n = {}, {p} predictors, {q} responses", values / q)
    }

    fn place(loaded: &Loaded<Self>, value: usize) -> String {
        let q = loaded.shape.cols;
        format!("{} of sample {}, counting from 1", response(&loaded.labels, value % q), value / q + 1)
    }

    fn name(names: &Names, _: &str, index: usize) -> String {
        response(names, index)
    }

    fn explain(error: &Error, names: &Names) -> String {
        explain_with(error, &|error| match *error {
            Error::NoFiniteEffect { index, .. } => {
                Some(unbounded(&response(names, index), "fit without --intercept"))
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

    fn intercept_rows(intercepts: &Vec<f64>, _: &ModelSettings) -> Vec<[String; 2]> {
        vec![row(
            "intercepts",
            short_list(&intercepts.iter().map(|&value| significant(value, 4)).collect::<Vec<_>>()),
        )]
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
        ResponseModel::write(path, fits, &loaded.model, &loaded.labels.columns)
    }

    fn write_predictions(
        path: &Path,
        etas: &[f64],
        Loaded { shape, model, labels, .. }: &Loaded<Self>,
    ) -> AppResult<()> {
        let (cols, names) = (shape.cols, [labels.rows.clone(), labels.columns[1].clone()]);
        let (shape, values) = (Shape { rows: etas.len() / cols, cols }, Predictions::new(etas, model).means);
        Sheet { shape, values, names }.write(path, "predictions", Vec::new())
    }
}

//! The arguments that turn a data file into a problem.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;
use encoding_rs::Encoding;

use super::output::{note, tell, warn};
use crate::app_error::{AppResult, InFile};
use crate::data::{
    Dataset, Decimal, LossName, ModelSettings, Order, ReadOptions, Request, Role, SampleAxis, SizeLimit,
    TableOptions,
};
use crate::linalg::{Shape, mean, standard_deviation};
use crate::problem::{Definition, Design};
use crate::text::significant;
use crate::{Folds, Grid, Problem, Settings};

#[derive(Args)]
#[command(next_help_heading = "Reading data")]
pub(super) struct LayoutArgs {
    /// The size of each matrix, for a table or a two-dimensional X
    #[arg(long, value_name = "PxQ", value_parser = parse_shape)]
    pub shape: Option<Shape>,
    /// How each matrix was flattened: row, or column as in R and MATLAB [default: row; for predict, as in training]
    #[arg(long, hide_possible_values = true)]
    pub order: Option<Order>,
    /// Which axis of X counts the samples [default: first; last in .mat]
    #[arg(long, value_name = "AXIS")]
    sample_axis: Option<SampleAxis>,
    /// The variable that holds the matrices
    #[arg(long, value_name = "NAME", default_value = "X")]
    x_name: String,
    /// The variable or column that holds y
    #[arg(long, value_name = "NAME", default_value = "y")]
    response: String,
    /// Columns of a table to leave out
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    ignore: Vec<String>,
    /// The number of rows of a table's header, or 0 [default: detected]
    #[arg(long, value_name = "N")]
    header: Option<u8>,
    /// Lines to pass over at the top of a table
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    skip: u64,
    /// Whether lines of a table that start with # or % are comments [default: detected]
    #[arg(long, value_name = "yes|no", value_parser = clap::builder::BoolishValueParser::new(), hide_possible_values = true)]
    comments: Option<bool>,
    /// What separates a table's cells: comma, semicolon, tab, bar or space [default: detected]
    #[arg(long, value_name = "NAME", value_parser = parse_delimiter)]
    delimiter: Option<char>,
    /// A table's decimal mark [default: detected]
    #[arg(long, value_name = "MARK")]
    decimal: Option<Decimal>,
    /// A table's encoding, such as windows-1251 [default: UTF-8, UTF-16 or windows-1252]
    #[arg(long, value_name = "LABEL", value_parser = |label: &str| Encoding::for_label(label.as_bytes()).ok_or("unknown encoding"))]
    encoding: Option<&'static Encoding>,
    /// Refuse an array that needs more memory than this
    #[arg(long, value_name = "GB", default_value = "8", value_parser = positive, allow_negative_numbers = true)]
    max_gb: f64,
}

impl LayoutArgs {
    /// For X alone.
    pub fn options(&self) -> ReadOptions {
        ReadOptions {
            x_name: self.x_name.clone(),
            response: self.response.clone(),
            shape: self.shape,
            order: self.order,
            sample_axis: self.sample_axis,
            entry_names: None,
            table: TableOptions {
                header: self.header.map(usize::from),
                skip: self.skip,
                comments: self.comments,
                delimiter: self.delimiter,
                decimal: self.decimal,
                encoding: self.encoding,
                ignore: self.ignore.clone(),
            },
            limit: SizeLimit { gigabytes: self.max_gb },
        }
    }
}

#[derive(Args)]
pub(super) struct ProblemArgs {
    /// .npz or .mat with X and y; X.npy with --y; or a table, perhaps gzipped, with --shape
    #[arg(help_heading = None::<&str>)]
    pub data: PathBuf,
    /// The loss of a residual
    #[arg(long, default_value = "ls", help_heading = "Model")]
    loss: LossName,
    /// Where Huber's loss turns linear, in the units of y [default: 2.5]
    #[arg(long, value_parser = positive, allow_negative_numbers = true, help_heading = "Model")]
    kappa: Option<f64>,
    /// Fit an unpenalised intercept
    #[arg(long, help_heading = "Model")]
    intercept: bool,
    /// Stop at duality gap ≤ TOL × the objective at B = 0, not counting residuals beyond κ
    #[arg(long, default_value = "1e-8", value_parser = fraction, allow_negative_numbers = true, help_heading = "Model")]
    tol: f64,
    /// The most Newton steps for one λ
    #[arg(long, value_name = "N", default_value_t = Settings::default().max_iterations, help_heading = "Model")]
    max_iter: usize,
    /// Take y from an array file or a table, where FILE:NAME picks a variable or column; or from NAME in DATA
    #[arg(long, value_name = "FILE[:NAME]", help_heading = "Reading data")]
    y: Option<OsString>,
    #[command(flatten)]
    layout: LayoutArgs,
}

pub(super) struct Loaded {
    pub problem: Problem,
    pub folds: Option<Folds>,
    /// The table's column for each entry, row-major.
    pub entry_names: Option<Vec<String>>,
}

impl ProblemArgs {
    pub fn load(&self) -> AppResult<Loaded> {
        self.load_with(None)
    }

    pub fn load_with(&self, fold_ids: Option<&Request>) -> AppResult<Loaded> {
        self.settings().check()?;
        let requests: Vec<Request> = std::iter::once(self.response()).chain(fold_ids.cloned()).collect();
        let mut data = Dataset::read(&self.data, &requests, &self.layout.options())?;
        data.notes.iter().for_each(|message| note(message));
        let (y, folds) = (data.take(&Role::RESPONSE).unwrap_or_default(), data.take(&Role::FOLDS));
        let loss = self.loss.with_kappa(self.kappa());
        let problem = Design::new(data.x, data.shape)
            .and_then(|design| {
                Problem::assemble(Definition {
                    has_intercept: self.intercept,
                    ..Definition::new(design, y.clone(), loss)
                })
            })
            .in_file(&self.data)?;
        if self.kappa.is_some() && self.loss == LossName::Ls {
            warn("--kappa has no effect without --loss huber");
        }
        if !self.intercept {
            hint_if_off_centre(&y);
        }
        if problem.lambda_max() == 0.0 {
            note("λ_max is 0: X explains nothing of y, and B = 0 at every λ");
        }
        let folds =
            folds.map(|labels| Folds::from_labels(labels.into_iter().map(|label| label as usize).collect()));
        Ok(Loaded { problem, folds, entry_names: data.entry_names })
    }

    pub fn settings(&self) -> Settings {
        Settings::default().with_tol(self.tol).with_max_iterations(self.max_iter)
    }

    pub fn model_settings(&self) -> ModelSettings {
        let kappa = (self.loss == LossName::Huber).then(|| self.kappa());
        ModelSettings {
            loss: self.loss,
            kappa,
            intercept: self.intercept,
            tol: self.tol,
            order: self.layout.order.unwrap_or_default(),
        }
    }

    fn response(&self) -> Request {
        match &self.y {
            Some(source) => Request::new(&Role::RESPONSE, source, &self.layout.response),
            None => Request::inside(&Role::RESPONSE, &self.layout.response),
        }
    }

    /// The files that `load` reads.
    pub fn inputs(&self) -> impl Iterator<Item = PathBuf> {
        std::iter::once(self.data.clone()).chain(self.response().file)
    }

    /// The data and the model in a line.
    pub fn describe(&self, problem: &Problem) -> String {
        let name = self.data.file_name().unwrap_or_default().to_string_lossy();
        let loss = self.loss.describe(self.kappa());
        let intercept = if self.intercept { ", intercept" } else { "" };
        format!("{name}: n = {}, {}, {loss}{intercept}", problem.design.n(), problem.design.shape())
    }

    fn kappa(&self) -> f64 {
        self.kappa.unwrap_or(LossName::DEFAULT_KAPPA)
    }
}

#[derive(Args)]
pub(super) struct GridArgs {
    /// Values of λ, evenly spaced on a log scale
    #[arg(long, value_name = "N", default_value_t = Grid::default().points())]
    points: usize,
    /// The smallest λ, as a share of λ_max
    #[arg(long, value_name = "RATIO", default_value_t = Grid::default().min_ratio(), value_parser = fraction, allow_negative_numbers = true)]
    min_ratio: f64,
}

impl GridArgs {
    pub fn grid(&self) -> AppResult<Grid> {
        Ok(Grid::new(self.points, self.min_ratio)?)
    }
}

/// Far means more than half a standard deviation, and more than three standard errors.
fn hint_if_off_centre(y: &[f64]) {
    let (centre, deviation, n) = (mean(y), standard_deviation(y), y.len() as f64);
    if n > 1.0 && centre.abs() > deviation * (3.0 / n.sqrt()).max(0.5) {
        let (centre, deviation) = (significant(centre, 3), significant(deviation, 3));
        tell(
            "hint",
            &format!("y has mean {centre} and standard deviation {deviation}; you may want --intercept"),
        );
    }
}

pub(super) fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value: &f64| *value > 0.0 && value.is_finite())
        .ok_or("it must be a positive, finite number")
}

pub(super) fn fraction(text: &str) -> Result<f64, &'static str> {
    positive(text).ok().filter(|&value| value < 1.0).ok_or("it must be a number above 0 and below 1")
}

fn parse_delimiter(text: &str) -> Result<char, &'static str> {
    let known = [("comma", ','), ("semicolon", ';'), ("tab", '\t'), ("bar", '|'), ("space", ' ')];
    let found = known.into_iter().find(|&(name, mark)| text == name || text.chars().eq([mark]));
    found.map(|(_, mark)| mark).ok_or("expected comma, semicolon, tab, bar or space")
}

fn parse_shape(text: &str) -> Result<Shape, &'static str> {
    let size =
        |part: &str| part.trim().parse::<u32>().ok().filter(|&size| size > 0).map(|size| size as usize);
    let shape = text
        .split_once(['x', 'X', '×', ','])
        .and_then(|(rows, cols)| Some(Shape { rows: size(rows)?, cols: size(cols)? }));
    shape.ok_or("expected rows and columns, such as 64x64")
}

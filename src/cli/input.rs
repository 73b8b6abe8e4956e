//! The arguments that describe a data file's layout and a grid, and the parsers of numbers.

use clap::Args;
use encoding_rs::Encoding;

use crate::Grid;
use crate::app_error::AppResult;
use crate::data::{Decimal, Order, ReadOptions, SampleAxis, SizeLimit, TableOptions};
use crate::linalg::Shape;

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
    pub response: String,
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

pub(super) fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value: &f64| *value > 0.0 && value.is_finite())
        .ok_or("it must be a positive, finite number")
}

pub(super) fn not_negative(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value: &f64| *value >= 0.0 && value.is_finite())
        .ok_or("it must be a finite number, 0 or more")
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

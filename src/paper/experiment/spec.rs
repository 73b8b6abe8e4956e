//! An experiment's settings, read from TOML and checked.

use std::fmt;
use std::ops::RangeInclusive;
use std::path::Path;

use rankpath_io::error::Cause;
use rankpath_io::file::check_format;
use rankpath_io::text::{quoted, significant};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::paper::loss_name::{Kappa, LossName};
use crate::paper::picture::Mask;

/// The format of a spec with a scale of the noise, outliers, κ = "auto" or relaxing, and of what is stored of it.
const ROBUSTNESS_FORMAT: u32 = 2;
/// The format of a spec with another size than the paper's, or with a correlation.
const DESIGN_FORMAT: u32 = 3;
pub(super) const LATEST_FORMAT: u32 = DESIGN_FORMAT;
/// The keys that decide the data and the problem. `relax` is not among them, since it only adds a fit.
pub(super) const SETTINGS: [&str; 12] = [
    "shape",
    "size",
    "n",
    "correlation",
    "noise",
    "noise_scale",
    "outlier_share",
    "outlier_size",
    "loss",
    "kappa",
    "scaling",
    "target_rank",
];
const MAX_SAMPLES: usize = 200_000;
const SIZES: RangeInclusive<usize> = 4..=1024;
/// The most entries in all the Xᵢ together, which take 6.6 GB.
const MAX_ENTRIES: usize = MAX_SAMPLES * Mask::PAPERS_SIZE * Mask::PAPERS_SIZE;

/// The settings of an experiment, as its TOML file has them. docs/reproduction.md describes the keys.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Spec {
    #[serde(default = "first_format")]
    pub format: u32,
    #[serde(default)]
    pub name: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub title: Option<String>,
    pub shape: String,
    /// The number of rows of B, and of its columns.
    #[serde(default = "papers_size", skip_serializing_if = "is_papers_size")]
    pub size: usize,
    pub n: usize,
    /// The correlation of two neighbouring entries of Xᵢ, in a row or in a column.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub correlation: f64,
    pub noise: Noise,
    /// What the noise is multiplied by.
    #[serde(default = "one", skip_serializing_if = "is_one")]
    pub noise_scale: f64,
    #[serde(default, skip_serializing_if = "is_zero")]
    pub outlier_share: f64,
    /// The size of an outlier's error, in standard deviations of the signal.
    #[serde(default = "ten", skip_serializing_if = "is_ten")]
    pub outlier_size: f64,
    pub loss: LossName,
    #[serde(default)]
    pub kappa: Kappa,
    #[serde(default)]
    pub scaling: Scaling,
    pub target_rank: usize,
    /// Whether to add the relaxed fit.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub relax: bool,
    /// The default seed. It moves to the experiment on loading, because results of all seeds share one spec.
    #[serde(default, skip_serializing)]
    pub(super) seed: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub paper: Option<Reported>,
}

fn first_format() -> u32 {
    1
}

fn papers_size() -> usize {
    Mask::PAPERS_SIZE
}

fn is_papers_size(size: &usize) -> bool {
    *size == Mask::PAPERS_SIZE
}

fn one() -> f64 {
    1.0
}

fn ten() -> f64 {
    10.0
}

fn is_zero(value: &f64) -> bool {
    *value == 0.0
}

fn is_one(value: &f64) -> bool {
    *value == one()
}

fn is_ten(value: &f64) -> bool {
    *value == ten()
}

/// The numbers that the paper reports for an experiment.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Reported {
    pub lambda_max: f64,
    /// [λ_{r+1}, λ_r) for the target rank r.
    pub interval: [f64; 2],
}

impl Reported {
    fn check(self) -> Cause<()> {
        let Self { lambda_max, interval: [low, high] } = self;
        require(is_positive(lambda_max), "paper.lambda_max", "positive and finite", &lambda_max)?;
        let is_within = is_positive(low) && low <= high && high <= lambda_max;
        require(is_within, "paper.interval", "[low, high] within (0, lambda_max]", &self.interval)
    }
}

/// How the simulated data is scaled before a rule or a solver sees it.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Scaling {
    /// Unit-norm Xᵢ and standardised y, which gives the paper's numbers.
    #[default]
    Inferred,
    /// No scaling, as the paper's text has it.
    AsWritten,
}

impl Scaling {
    /// Reads a name in upper or lower case.
    fn parse(text: &str) -> Option<Self> {
        match text.to_ascii_lowercase().as_str() {
            "inferred" => Some(Self::Inferred),
            "as-written" => Some(Self::AsWritten),
            _ => None,
        }
    }
}

/// The distribution of the noise, which a spec spells as `normal:VARIANCE` or `t:DF`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) enum Noise {
    Normal { variance: f64 },
    StudentT { freedom: f64 },
}

impl Noise {
    fn parse(text: &str) -> Option<Self> {
        let (kind, number) = text.split_once(':')?;
        let number: f64 = number.trim().parse().ok()?;
        match kind.trim() {
            "normal" if (0.0..=1e30).contains(&number) => Some(Self::Normal { variance: number }),
            "t" if is_positive(number) => Some(Self::StudentT { freedom: number }),
            _ => None,
        }
    }
}

impl TryFrom<String> for Noise {
    type Error = String;

    fn try_from(text: String) -> Cause<Self> {
        Self::parse(&text).ok_or_else(|| {
            format!(
                "noise must be normal:VARIANCE with a variance of 0 or more, or t:DF with DF above 0, not {}",
                quoted(&text)
            )
        })
    }
}

impl From<Noise> for String {
    fn from(noise: Noise) -> Self {
        match noise {
            Noise::Normal { variance } => format!("normal:{variance}"),
            Noise::StudentT { freedom } => format!("t:{freedom}"),
        }
    }
}

impl Spec {
    /// Changes one setting, and returns the value as results spell it. Call [`check`](Self::check) after the last change, since
    /// some settings must suit each other.
    pub fn set(&mut self, key: &str, value: &str) -> Cause<String> {
        let invalid = |expected: &str| format!("{key} must be {expected}, not {}", quoted(value));
        let whole = || value.parse::<usize>().map_err(|_| invalid("a whole number"));
        // Adding 0 makes −0 the same setting as 0.
        let number = || value.parse::<f64>().map(|number| number + 0.0).map_err(|_| invalid("a number"));
        match key {
            "shape" => self.shape = value.into(),
            "size" => self.size = whole()?,
            "n" => self.n = whole()?,
            "correlation" => self.correlation = number()?,
            "noise" => self.noise = value.to_owned().try_into()?,
            "noise_scale" => self.noise_scale = number()?,
            "outlier_share" => self.outlier_share = number()?,
            "outlier_size" => self.outlier_size = number()?,
            "loss" => self.loss = LossName::parse(value).ok_or_else(|| invalid("ls or huber"))?,
            "kappa" => {
                self.kappa = Kappa::parse(value).ok_or_else(|| invalid("a positive number or auto"))?
            }
            "scaling" => {
                self.scaling = Scaling::parse(value).ok_or_else(|| invalid("inferred or as-written"))?
            }
            "target_rank" => self.target_rank = whole()?,
            "relax" => self.relax = value.parse().map_err(|_| invalid("true or false"))?,
            _ => return Err(format!("{} is not one of {} and relax", quoted(key), SETTINGS.join(", "))),
        }
        self.settle_format();
        self.check_each_key()?;
        Ok(self.stored_value(key))
    }

    /// The value of a key that [`set`](Self::set) takes, as results spell it.
    pub(super) fn stored_value(&self, key: &str) -> String {
        let value = match key {
            "shape" => json!(self.shape),
            "size" => json!(self.size),
            "n" => json!(self.n),
            "correlation" => json!(self.correlation),
            "noise" => json!(self.noise),
            "noise_scale" => json!(self.noise_scale),
            "outlier_share" => json!(self.outlier_share),
            "outlier_size" => json!(self.outlier_size),
            "loss" => json!(self.loss),
            "kappa" => json!(self.kappa),
            "scaling" => json!(self.scaling),
            "target_rank" => json!(self.target_rank),
            "relax" => json!(self.relax),
            _ => Value::Null,
        };
        value.as_str().map_or_else(|| value.to_string(), String::from)
    }

    /// Takes the lowest format that can hold the spec, so that one of an earlier format is stored as it always was.
    fn settle_format(&mut self) {
        let has_papers_design = is_papers_size(&self.size) && is_zero(&self.correlation);
        let has_plain_noise =
            is_one(&self.noise_scale) && is_zero(&self.outlier_share) && is_ten(&self.outlier_size);
        self.format = if !has_papers_design {
            DESIGN_FORMAT
        } else if !has_plain_noise || self.kappa == Kappa::AUTO || self.relax {
            ROBUSTNESS_FORMAT
        } else {
            first_format()
        };
    }

    /// The lowest format of a sweep that gives `key` these values.
    pub fn format_of_varying(key: &str, values: &[String]) -> u32 {
        match key {
            "size" | "correlation" => DESIGN_FORMAT,
            "kappa" if values.iter().any(|value| value == "auto") => ROBUSTNESS_FORMAT,
            "n" | "noise" | "kappa" | "loss" | "scaling" | "target_rank" => first_format(),
            _ => ROBUSTNESS_FORMAT,
        }
    }

    /// Whether the loss is Huber's, with a κ that is chosen from each seed's data.
    pub fn chooses_kappa(&self) -> bool {
        self.loss == LossName::Huber && self.kappa == Kappa::AUTO
    }

    /// The spec's title, or its name if it has none.
    pub fn title(&self) -> &str {
        self.title.as_deref().unwrap_or(&self.name)
    }

    /// Refuses a setting that is out of its range, or settings that do not suit each other.
    pub fn check(&self) -> Cause<()> {
        self.check_each_key()?;
        let Self { size, n, target_rank, .. } = *self;
        if target_rank >= size {
            return Err(format!(
                "target_rank must be from 0 to {} at size {size}, not {target_rank}",
                size - 1
            ));
        }
        let most_samples = MAX_ENTRIES / (size * size);
        if n > most_samples {
            return Err(format!("n must be at most {most_samples} at size {size}, not {n}"));
        }
        Ok(())
    }

    /// Refuses a setting that is out of its range, whatever the others are.
    fn check_each_key(&self) -> Cause<()> {
        let names = "a letter or digit followed by up to 99 more, or '-', '_' and '.'";
        require(is_plain_name(&self.name), "name", names, &self.name)?;
        require((2..=MAX_SAMPLES).contains(&self.n), "n", &format!("from 2 to {MAX_SAMPLES}"), &self.n)?;

        let kappa = self.kappa.value();
        let loss = self.loss.with_kappa(kappa);
        require(loss.has_published_rule(), "loss", "ls or huber in an experiment", &loss)?;
        require(is_positive(kappa), "kappa", "positive and finite", &kappa)?;

        for (key, value) in [("noise_scale", self.noise_scale), ("outlier_size", self.outlier_size)] {
            require((0.0..=1e15).contains(&value), key, "from 0 to 1e15", &value)?;
        }
        let share = self.outlier_share;
        require((0.0..=1.0).contains(&share), "outlier_share", "from 0 to 1", &share)?;

        let sizes = format!("from {} to {}", SIZES.start(), SIZES.end());
        require(SIZES.contains(&self.size), "size", &sizes, &self.size)?;
        require(self.correlation.abs() < 1.0, "correlation", "above -1 and below 1", &self.correlation)?;
        match self.paper {
            Some(reported) => reported.check(),
            None => Ok(()),
        }
    }

    /// Reads and checks the TOML of a spec. One without a name is named after its file.
    pub(super) fn parse(text: &str, file_stem: &str) -> Cause<Self> {
        // The format comes first, since a later one may have keys that are unknown here.
        let table: toml::Table = toml::from_str(text).map_err(|error| error.to_string())?;
        if let Some(format) = table.get("format").and_then(toml::Value::as_integer) {
            check_format(format as f64, LATEST_FORMAT)?;
        }
        let mut spec: Self = toml::from_str(text).map_err(|error| error.to_string())?;
        if spec.name.is_empty() {
            spec.name = file_stem
                .trim_start_matches(|c: char| !c.is_alphanumeric())
                .replace(|c| !is_name_character(c), "-");
        }
        spec.settle_format();
        spec.check()?;
        Ok(spec)
    }
}

/// Passes when `valid`; otherwise names the key, what it must be, and its value.
fn require(valid: bool, key: &str, expected: &str, value: &dyn fmt::Debug) -> Cause<()> {
    if valid { Ok(()) } else { Err(format!("{key} must be {expected}, not {value:?}")) }
}

fn is_positive(value: f64) -> bool {
    value > 0.0 && value.is_finite()
}

/// Whether a name is safe as a file name, and as a cell of CSV and Markdown.
fn is_plain_name(name: &str) -> bool {
    name.len() <= 100 && name.starts_with(char::is_alphanumeric) && name.chars().all(is_name_character)
}

fn is_name_character(c: char) -> bool {
    c.is_alphanumeric() || "-_.".contains(c)
}

/// The settings in a line.
impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shape = Path::new(&self.shape).file_name().unwrap_or_default().to_string_lossy();
        write!(f, "{shape}, ")?;
        if !is_papers_size(&self.size) {
            write!(f, "{0} × {0}, ", self.size)?;
        }
        write!(f, "n = {}, ", self.n)?;
        if !is_zero(&self.correlation) {
            write!(f, "correlation {}, ", self.correlation)?;
        }
        if !is_one(&self.noise_scale) {
            write!(f, "{} × ", self.noise_scale)?;
        }
        match self.noise {
            Noise::Normal { variance } => write!(f, "N(0, {variance}) noise, ")?,
            Noise::StudentT { freedom } => write!(f, "t({freedom}) noise, ")?,
        }
        if !is_zero(&self.outlier_share) {
            write!(
                f,
                "{}% outliers of size {}, ",
                significant(100.0 * self.outlier_share, 6),
                self.outlier_size
            )?;
        }
        write!(f, "{}, ", self.loss.describe(self.kappa))?;
        f.write_str(if self.scaling == Scaling::Inferred { "inferred scaling" } else { "scaling as written" })
    }
}

//! An experiment's settings, read from TOML and checked.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use super::{bundled, shapes};
use crate::app_error::{AppError, AppResult, Cause, InFile};
use crate::data::{LossName, Mask, check_format};
use crate::text::quoted;

const FORMAT: u32 = 1;
const MAX_SAMPLES: usize = 200_000;
const MAX_FILE_BYTES: u64 = 1 << 20;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Spec {
    #[serde(default = "first_format")]
    format: u32,
    #[serde(default)]
    pub name: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub title: Option<String>,
    pub shape: String,
    pub n: usize,
    pub noise: Noise,
    pub loss: LossName,
    #[serde(default = "papers_kappa")]
    pub kappa: f64,
    #[serde(default)]
    pub scaling: Scaling,
    pub target_rank: usize,
    /// Moves to the experiment on loading, because results of all seeds share one spec.
    #[serde(default, skip_serializing)]
    seed: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub paper: Option<Reported>,
}

fn first_format() -> u32 {
    1
}

fn papers_kappa() -> f64 {
    LossName::DEFAULT_KAPPA
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Reported {
    pub lambda_max: f64,
    /// [λ_{r+1}, λ_r) for the target rank r.
    pub interval: [f64; 2],
}

#[derive(Debug, Clone, Copy, PartialEq, Default, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Scaling {
    /// Unit-norm Xᵢ and standardised y, which gives the paper's numbers
    #[default]
    Inferred,
    /// No scaling, as the paper's text has it
    AsWritten,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) enum Noise {
    Normal { variance: f64 },
    StudentT { freedom: f64 },
}

impl TryFrom<String> for Noise {
    type Error = String;

    fn try_from(text: String) -> Cause<Self> {
        match text.split_once(':').map(|(kind, number)| (kind.trim(), number.trim().parse::<f64>())) {
            Some(("normal", Ok(variance))) if (0.0..=1e30).contains(&variance) => {
                Ok(Self::Normal { variance })
            }
            Some(("t", Ok(freedom))) if freedom > 0.0 && freedom.is_finite() => {
                Ok(Self::StudentT { freedom })
            }
            _ => Err(format!(
                "noise must be normal:VARIANCE with a variance of 0 or more, or t:DF with DF above 0, not {}",
                quoted(&text)
            )),
        }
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

/// `KEY=VALUE`, from the command line.
#[derive(Debug, Clone)]
pub(crate) struct Assignment {
    pub key: String,
    pub value: String,
}

impl FromStr for Assignment {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (key, value) = text.split_once('=').ok_or("expected KEY=VALUE, such as n=250")?;
        Ok(Self { key: key.trim().into(), value: value.trim().into() })
    }
}

impl Spec {
    /// Changes one setting, and returns the value as results spell it.
    pub fn set(&mut self, key: &str, value: &str) -> Cause<String> {
        let invalid = |expected: &str| format!("{key} must be {expected}, not {}", quoted(value));
        let whole = || value.parse::<usize>().map_err(|_| invalid("a whole number"));
        match key {
            "n" => self.n = whole()?,
            "target_rank" => self.target_rank = whole()?,
            "kappa" => self.kappa = value.parse().map_err(|_| invalid("a number"))?,
            "noise" => self.noise = value.to_owned().try_into()?,
            "loss" => self.loss = LossName::from_str(value, true).map_err(|_| invalid("ls or huber"))?,
            "scaling" => {
                self.scaling =
                    Scaling::from_str(value, true).map_err(|_| invalid("inferred or as-written"))?
            }
            _ => {
                return Err(format!(
                    "{} is not one of n, noise, kappa, loss, scaling and target_rank",
                    quoted(key)
                ));
            }
        }
        self.check()?;
        let spelled = serde_json::to_value(&*self).map_err(|error| error.to_string())?;
        Ok(spelled[key].to_string().trim_matches('"').to_owned())
    }

    pub fn title(&self) -> &str {
        self.title.as_deref().unwrap_or(&self.name)
    }

    pub fn check(&self) -> Cause<()> {
        let require = |valid: bool, key: &str, expected: &str, value: &dyn fmt::Debug| {
            if valid { Ok(()) } else { Err(format!("{key} must be {expected}, not {value:?}")) }
        };
        let positive = |value: f64| value > 0.0 && value.is_finite();
        // The name becomes a file name, and a cell of CSV and Markdown.
        let is_plain = self.name.len() <= 100
            && self.name.starts_with(char::is_alphanumeric)
            && self.name.chars().all(is_name_character);
        require(
            is_plain,
            "name",
            "a letter or digit followed by up to 99 more, or '-', '_' and '.'",
            &self.name,
        )?;
        require((2..=MAX_SAMPLES).contains(&self.n), "n", &format!("from 2 to {MAX_SAMPLES}"), &self.n)?;
        let loss = self.loss.with_kappa(self.kappa);
        require(loss.has_published_rule(), "loss", "ls or huber in an experiment", &loss)?;
        require(positive(self.kappa), "kappa", "positive and finite", &self.kappa)?;
        require(self.target_rank < Mask::SHAPE.short(), "target_rank", "from 0 to 63", &self.target_rank)?;
        let Some(Reported { lambda_max, interval: [low, high] }) = self.paper else { return Ok(()) };
        require(positive(lambda_max), "paper.lambda_max", "positive and finite", &lambda_max)?;
        require(
            positive(low) && low <= high && high <= lambda_max,
            "paper.interval",
            "[low, high] within (0, lambda_max]",
            &[low, high],
        )
    }

    fn parse(text: &str, file_stem: &str) -> Cause<Self> {
        // The format comes first, since a later one may have keys that are unknown here.
        let table: toml::Table = toml::from_str(text).map_err(|error| error.to_string())?;
        if let Some(format) = table.get("format").and_then(toml::Value::as_integer) {
            check_format(format as f64, FORMAT)?;
        }
        let mut spec: Self = toml::from_str(text).map_err(|error| error.to_string())?;
        if spec.name.is_empty() {
            spec.name = file_stem
                .trim_start_matches(|c: char| !c.is_alphanumeric())
                .replace(|c| !is_name_character(c), "-");
        }
        spec.check().map(|()| spec)
    }
}

fn is_name_character(c: char) -> bool {
    c.is_alphanumeric() || "-_.".contains(c)
}

/// The settings in a line.
impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shape = Path::new(&self.shape).file_name().unwrap_or_default().to_string_lossy();
        write!(f, "{shape}, n = {}, ", self.n)?;
        match self.noise {
            Noise::Normal { variance } => write!(f, "N(0, {variance}) noise, ")?,
            Noise::StudentT { freedom } => write!(f, "t({freedom}) noise, ")?,
        }
        write!(f, "{}, ", self.loss.describe(self.kappa))?;
        f.write_str(if self.scaling == Scaling::Inferred { "inferred scaling" } else { "scaling as written" })
    }
}

/// A checked spec with its mask.
#[derive(Clone)]
pub(crate) struct Experiment {
    pub spec: Spec,
    pub mask: Mask,
    pub default_seed: u64,
    /// The spec and its picture, unless they are bundled.
    pub files: Vec<PathBuf>,
    /// What was assumed in reading them.
    pub notes: Vec<String>,
}

impl Experiment {
    /// `source` is the name of a bundled spec, or a TOML file.
    pub fn load(source: &Path, changes: &[Assignment]) -> AppResult<Self> {
        let bundled = bundled::find(&bundled::SPECS, &source.to_string_lossy());
        let mut notes = Vec::new();
        let text =
            bundled.map_or_else(|| read_text(source, &mut notes), |text| Ok(text.into())).in_file(source)?;
        let mut spec =
            Spec::parse(&text, &source.file_stem().unwrap_or_default().to_string_lossy()).in_file(source)?;
        for Assignment { key, value } in changes {
            spec.set(key, value).map_err(|cause| AppError::Usage(format!("--set: {cause}")))?;
        }
        let folder = source.parent().unwrap_or(Path::new(""));
        let mask = shapes::load(&spec.shape, folder).in_file(source)?;
        let picture =
            bundled::find(&bundled::SHAPES, &spec.shape).is_none().then(|| folder.join(&spec.shape));
        let files = bundled.is_none().then(|| source.to_owned()).into_iter().chain(picture).collect();
        Ok(Self { default_seed: std::mem::take(&mut spec.seed), spec, mask, files, notes })
    }
}

/// Follows a byte-order mark, and reads what is not UTF-8 as Windows-1252.
fn read_text(path: &Path, notes: &mut Vec<String>) -> Cause<String> {
    let unreadable =
        |error| format!("cannot be read ({error}); a spec is fig2, fig3, fig4, fig5 or a TOML file");
    if std::fs::metadata(path).map_err(unreadable)?.len() > MAX_FILE_BYTES {
        return Err("is too large to be a spec".into());
    }
    let bytes = std::fs::read(path).map_err(unreadable)?;
    let usual =
        if std::str::from_utf8(&bytes).is_ok() { encoding_rs::UTF_8 } else { encoding_rs::WINDOWS_1252 };
    let (text, encoding, has_errors) = usual.decode(&bytes);
    if encoding == encoding_rs::WINDOWS_1252 || has_errors {
        notes.push(format!(
            "{} is not valid UTF-8 or UTF-16, and is read as {}; if its title looks wrong, save it as UTF-8",
            path.display(),
            encoding.name().replace("windows", "Windows")
        ));
    }
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    if text.contains('\0') { Err("is not a TOML spec".into()) } else { Ok(text) }
}

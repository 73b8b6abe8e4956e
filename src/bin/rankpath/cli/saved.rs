//! A model, together with how its data was read, so that new data is read alike.

use std::io::Cursor;
use std::path::Path;

use clap::Args;
use rankpath::{Error, Label, Model, Pick};
use rankpath_io::file::extension;
use rankpath_io::npz::Npz;
use rankpath_io::text::significant;
use rankpath_io::{Array, Order, SizeLimit, Stored, StoredLayout, write_arrays};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::input::{LayoutArgs, positive};
use crate::common::error::{AppError, AppResult, Cause, InFile};
use crate::common::output::{note, warn};

/// The arrays of a model that go in a file of coefficients. A file for one array gets the first.
const COEFFICIENTS: [&str; 15] = [
    "B",
    "U",
    "singular_values",
    "V",
    "intercept",
    "row_effects",
    "col_effects",
    "covariate_coefficients",
    "col_scales",
    "refitted_U",
    "refitted_variances",
    "refitted_row_effects",
    "refitted_effect_ridge",
    "lambda",
    "relaxed_from",
];

/// What the command line keeps in a model's metadata.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Reading {
    pub tol: f64,
    /// How the training data was flattened, which `predict` assumes of new data.
    pub order: Order,
    /// The names that `--covariates` gave, if all were in the data file. `predict` looks for them again.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub covariate_sources: Vec<String>,
    /// The names that `--offset` gave, if there was an offset. There are none unless all were in the data file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub offset_sources: Option<Vec<String>>,
    /// The columns of a long table, which new data is expected to have too.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub cell_columns: Vec<String>,
    /// Whether a completion's data was a list of cells, and not a matrix. Python chooses its estimator by this.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_list: bool,
    /// The codes of `--missing`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub missing: Vec<String>,
    /// The layout of the data, if it was a table.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub layout: Option<StoredLayout>,
}

impl Reading {
    /// Writes one model: whole as `.npz`, and otherwise its coefficients alone.
    pub fn write(&self, model: Model, path: &Path) -> AppResult<()> {
        if extension(path) == "npz" {
            return Ok(model.with_metadata(self.metadata().in_file(path)?).save(path)?);
        }
        write_coefficients(path, &coefficients_of(&model).in_file(path)?)
    }

    /// Writes the models of a path, of which there is at least one. Each array of a fit gains a first axis.
    pub fn write_path(&self, mut models: Vec<Model>, path: &Path) -> AppResult<()> {
        if extension(path) == "npz" {
            models[0] = models[0].clone().with_metadata(self.metadata().in_file(path)?);
            return Ok(Model::save_path(&models, path)?);
        }
        let mut by_name: Vec<(&str, Vec<Array>)> = Vec::new();
        for model in &models {
            for (place, (name, array)) in coefficients_of(model).in_file(path)?.into_iter().enumerate() {
                match by_name.get_mut(place) {
                    Some((_, arrays)) => arrays.push(array),
                    None => by_name.push((name, vec![array])),
                }
            }
        }
        let mut stacked = Vec::new();
        for (name, mut arrays) in by_name {
            let is_shared = name == "col_scales";
            stacked.push((name, if is_shared { arrays.swap_remove(0) } else { Array::stacked(arrays) }));
        }
        write_coefficients(path, &stacked)
    }

    fn metadata(&self) -> serde_json::Result<Map<String, Value>> {
        serde_json::from_value(serde_json::to_value(self)?)
    }
}

/// The coefficients of a model, under the names that they have in its file.
fn coefficients_of(model: &Model) -> Cause<Vec<(&'static str, Array)>> {
    let bytes = model.to_bytes().map_err(|error| error.to_string())?;
    let mut archive = Npz::new(Box::new(Cursor::new(bytes)))?;
    let names = archive.names();
    let has = |name: &str| names.iter().any(|known| known == name);
    let mut arrays = Vec::new();
    for name in COEFFICIENTS {
        let is_wanted = has(name) && !(name == "singular_values" && has("B"));
        if is_wanted
            && let Stored::Numbers(array) = archive.read(name, SizeLimit { gigabytes: f64::INFINITY })?
        {
            arrays.push((name, array));
        }
    }
    Ok(arrays)
}

fn write_coefficients(path: &Path, arrays: &[(&str, Array)]) -> AppResult<()> {
    let borrowed: Vec<(&str, &Array)> = arrays.iter().map(|(name, array)| (*name, array)).collect();
    Ok(write_arrays(path, &borrowed)?)
}

/// A model that is ready for new data.
pub(super) struct Saved {
    pub model: Model,
    pub reading: Reading,
}

impl Saved {
    /// Whether a prediction needs an offset or covariates.
    pub fn needs_known(&self) -> bool {
        self.model.has_offset() || !self.model.covariate_names().is_empty()
    }

    /// The names of the rows (`axis` 0) or of the columns (`axis` 1), if they have any.
    pub fn names(&self, axis: usize) -> Option<Vec<String>> {
        [self.model.row_names(), self.model.column_names()][axis].map(texts)
    }

    /// The ids of the rows (`axis` 0) or of the columns (`axis` 1). Without names, the positions serve.
    pub fn ids(&self, axis: usize) -> Vec<String> {
        let (rows, columns) = self.model.shape();
        let position = |place: usize| place.saturating_add(self.model.first_index()).to_string();
        self.names(axis).unwrap_or_else(|| (0..[rows, columns][axis]).map(position).collect())
    }

    /// The labels of y = 0 and of y = 1, if the model has classes.
    pub fn classes(&self) -> Option<[String; 2]> {
        self.model.classes().map(|labels| labels.each_ref().map(Label::to_string))
    }
}

/// The labels as a file of text spells them.
pub(super) fn texts(labels: &[Label]) -> Vec<String> {
    labels.iter().map(Label::to_string).collect()
}

#[derive(Args)]
pub(super) struct PickArgs {
    /// Of a path that was saved: use the fit at this λ
    #[arg(long, value_name = "L", value_parser = positive, allow_hyphen_values = true)]
    lambda: Option<f64>,
    /// Of a path that was saved: use the last fit before the rank first exceeds R
    #[arg(long, value_name = "R", conflicts_with = "lambda")]
    rank: Option<usize>,
}

impl PickArgs {
    pub fn read(&self, path: &Path, layout: &LayoutArgs) -> AppResult<Saved> {
        let pick = self.lambda.map(Pick::Lambda).or(self.rank.map(Pick::Rank)).unwrap_or(Pick::Only);
        let model = match Model::load_with(path, pick, 1e9 * layout.max_gb) {
            Err(error @ Error::SeveralFits { .. }) => {
                return Err(AppError::Usage(format!("{error}; pick one with --lambda or --rank")));
            }
            loaded => loaded?,
        };
        if pick != Pick::Only {
            note(&format!(
                "using the fit at λ = {}, of rank {}",
                significant(model.lambda(), 7),
                model.rank()
            ));
        }
        if !model.converged() {
            warn("the model is that of a fit which did not converge");
        }
        let reading = Reading::deserialize(model.metadata()).map_err(|error| format!("settings: {error}"));
        Ok(Saved { reading: reading.in_file(path)?, model })
    }
}

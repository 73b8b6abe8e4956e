//! Where `predict` and `impute` find the offset and the covariates of new data.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::Args;
use rankpath::app::error::{AppError, AppResult};

use super::problem::{ProblemArgs, covariate_requests, offset_requests, offset_role};
use crate::data::{ModelSettings, ProblemName, Request, Role};

#[derive(Args, Default)]
pub(super) struct KnownArgs {
    /// The covariates of the new samples, as for fit [default: in DATA, under the names that the model has]
    #[arg(long, value_name = "NAME|FILE[:NAME],...", value_delimiter = ',')]
    covariates: Vec<OsString>,
    /// Their offset, likewise
    #[arg(long, value_name = "NAME|FILE[:NAME]", value_delimiter = ',')]
    offset: Vec<OsString>,
}

impl KnownArgs {
    pub fn of_training(args: &ProblemArgs) -> Self {
        Self { covariates: args.covariates.clone(), offset: args.offset.clone() }
    }

    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        let offsets = offset_requests(&self.offset, ProblemName::default());
        covariate_requests(&self.covariates).into_iter().chain(offsets).filter_map(|request| request.file)
    }

    /// Those that were given, or else those under the names that they had in training. `path` is the model's.
    pub fn requests(&self, path: &Path, model: &ModelSettings) -> AppResult<Vec<Request>> {
        let fault = |cause: &str| Err(AppError::file(path, cause));
        let stored = |role: &'static Role, names: &[String]| {
            names.iter().map(|name| Request::inside(role, name)).collect()
        };
        let covariates = match (model.covariates.is_empty(), self.covariates.is_empty()) {
            (true, false) => return fault("has no covariates, but --covariates gives some"),
            (false, true) if !model.covariate_sources.is_empty() => {
                stored(&Role::COVARIATES, &model.covariate_sources)
            }
            (false, true) => match model.covariates.column_names() {
                Some(names) => stored(&Role::COVARIATES, &names),
                None => return fault("has covariates; give the new samples' with --covariates"),
            },
            _ => covariate_requests(&self.covariates),
        };
        let offsets = match (model.offset_sources.as_deref(), self.offset.is_empty()) {
            (None, false) => return fault("has no offset, but --offset gives one"),
            (Some([]), true) => return fault("has an offset; give the new samples' with --offset"),
            (Some(names), true) => stored(offset_role(model.problem), names),
            // The order of training says which response each belongs to.
            (Some(names), false)
                if names.len() == self.offset.len()
                    && names.iter().all(|name| self.offset.contains(&name.into())) =>
            {
                stored(offset_role(model.problem), names)
            }
            _ => offset_requests(&self.offset, model.problem),
        };
        Ok([covariates, offsets].concat())
    }
}

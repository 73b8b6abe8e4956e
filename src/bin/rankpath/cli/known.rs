//! The offset and the covariates: where those of new data are found, and how their columns go to the library.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::Args;
use rankpath::Covariate;
use rankpath_io::{Column, Request, Role, Sides, Values, offsets_of};

use super::choices::ProblemName;
use super::problem::{ProblemArgs, covariate_requests, offset_requests, offset_role};
use super::saved::Saved;
use crate::common::error::{AppError, AppResult, Cause};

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

    /// The side inputs that were given, or else those under the names that they had in training. `path` is the model's.
    pub fn requests(&self, path: &Path, saved: &Saved, problem: ProblemName) -> AppResult<Vec<Request>> {
        let in_model = |cause: &str| AppError::file(path, cause);
        let covariates = self.covariates_for(saved).map_err(in_model)?;
        let offsets = self.offsets_for(saved, problem).map_err(in_model)?;
        Ok([covariates, offsets].concat())
    }

    fn covariates_for(&self, saved: &Saved) -> Result<Vec<Request>, &'static str> {
        let names = saved.model.covariate_names();
        let sources = &saved.reading.covariate_sources;
        if names.is_empty() && !self.covariates.is_empty() {
            return Err("has no covariates, but --covariates gives some");
        }
        if names.is_empty() || !self.covariates.is_empty() {
            return Ok(covariate_requests(&self.covariates));
        }
        if !sources.is_empty() {
            return Ok(inside(&Role::COVARIATES, sources));
        }
        if names.contains(&"") {
            return Err("has covariates; give those of the new samples with --covariates");
        }
        Ok(inside(&Role::COVARIATES, &names))
    }

    fn offsets_for(&self, saved: &Saved, problem: ProblemName) -> Result<Vec<Request>, &'static str> {
        let sources = saved.reading.offset_sources.as_deref().unwrap_or_default();
        if !saved.model.has_offset() {
            return if self.offset.is_empty() {
                Ok(Vec::new())
            } else {
                Err("has no offset, but --offset gives one")
            };
        }
        if self.offset.is_empty() && sources.is_empty() {
            return Err("has an offset; give that of the new samples with --offset");
        }
        // The order of training says which response each belongs to.
        let are_those_of_training = sources.len() == self.offset.len()
            && sources.iter().all(|name| self.offset.contains(&name.into()));
        if self.offset.is_empty() || are_those_of_training {
            return Ok(inside(offset_role(problem), sources));
        }
        Ok(offset_requests(&self.offset, problem))
    }
}

/// Requests for these variables or columns of the data file.
fn inside(role: &'static Role, names: &[impl AsRef<str>]) -> Vec<Request> {
    names.iter().map(|name| Request::inside(role, name.as_ref())).collect()
}

/// Takes the covariates out of the side inputs that were read.
pub(super) fn take_covariates(sides: &mut Sides) -> Vec<Covariate> {
    sides.take(&Role::COVARIATES).into_iter().map(covariate_of).collect()
}

pub(super) fn covariate_of(Column { name, values }: Column) -> Covariate {
    match values {
        Values::Numbers(numbers) => Covariate::numbers(name, numbers),
        Values::Labels(labels) => Covariate::levels(name, labels),
    }
}

/// Takes any offset out of the side inputs that were read. `responses` is their number, with any names of theirs.
pub(super) fn take_offset(
    sides: &mut Sides,
    responses: (usize, Option<&[String]>),
) -> Cause<Option<Vec<f64>>> {
    Ok(Some(offsets_of(sides, responses)?).filter(|offset| !offset.is_empty()))
}

//! The arguments that give the values of λ, and the folds.

use std::ffi::OsString;
use std::path::PathBuf;

use crate::common::error::{AppError, AppResult};
use crate::common::output::note;
use clap::Args;
use rankpath::Lambdas;
use rankpath::{Folds, Grid};
use rankpath_io::text::quoted;

use super::input::{fraction, positive};
use super::kinds::{Loaded, Source};
use super::problem::ProblemArgs;
use rankpath_io::{Request, Role};

#[derive(Args)]
pub(super) struct GridArgs {
    /// Values of λ, evenly spaced on a log scale [default: 50; 10 to complete more than 20,000 cells; a completion's cv follows its scores]
    #[arg(long, value_name = "N")]
    points: Option<usize>,
    /// The smallest λ, as a share of λ_max [default: 0.01; 0.25 to complete more than 20,000 cells; cv goes on to 0.0001 while its score falls, and for a completion ends soon after the best]
    #[arg(long, value_name = "RATIO", value_parser = fraction, allow_negative_numbers = true)]
    min_ratio: Option<f64>,
    /// Your own values of λ, in any order, or an array file or table of them
    #[arg(long, value_name = "A,B,...|FILE[:NAME]", allow_hyphen_values = true, conflicts_with_all = ["points", "min_ratio"])]
    lambdas: Option<OsString>,
}

impl GridArgs {
    pub fn file(&self) -> Option<PathBuf> {
        self.request()?.file
    }

    fn request(&self) -> Option<Request> {
        self.lambdas.as_ref().map(|source| Request::new(&Role::LAMBDAS, source, "lambda"))
    }

    /// Checks the arguments and reads any file of λs, so that a mistake shows before the data is read. The function that is
    /// returned takes the data's default grid, and gives the λs to use.
    pub fn read(&self, args: &ProblemArgs) -> AppResult<impl FnOnce(Grid) -> AppResult<Lambdas>> {
        let spaced = |usual: Grid| usual.adjusted(self.points, self.min_ratio);
        spaced(Grid::default())?;
        let given = self.request().map(|request| read_lambdas(&request, args)).transpose()?;
        Ok(move |usual: Grid| -> AppResult<Lambdas> {
            match given {
                Some(lambdas) => Ok(Lambdas::Given(lambdas)),
                None => Ok(Lambdas::Spaced(spaced(usual)?)),
            }
        })
    }
}

/// The values of `--lambdas`, from its file or from the list itself.
fn read_lambdas(request: &Request, args: &ProblemArgs) -> AppResult<Vec<f64>> {
    let Some(file) = &request.file else {
        let list = request.named.as_deref().unwrap_or_default();
        return list.split(',').map(parse_lambda).collect();
    };
    let (lambdas, notes) = request.read_list(file, &args.layout.options())?;
    for message in &notes {
        note(&format!("{}: {message}", file.display()));
    }
    if let Some(index) = lambdas.iter().position(|&lambda| lambda <= 0.0) {
        let cause = format!("value {} is {}, but λ must be positive", index + 1, lambdas[index]);
        return Err(AppError::file(file, cause));
    }
    Ok(lambdas)
}

fn parse_lambda(text: &str) -> AppResult<f64> {
    positive(text.trim()).map_err(|_| {
        AppError::Usage(format!("--lambdas: {} is not a positive, finite number, nor a file", quoted(text)))
    })
}

#[derive(Args)]
pub(super) struct FoldArgs {
    /// The number of random folds [default: 5]
    #[arg(long, value_name = "K")]
    folds: Option<usize>,
    /// Shuffles the samples into folds [default: 0]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// Your own folds: a label for each sample, in a variable or column of DATA, or in an array file or a table
    #[arg(long, value_name = "NAME|FILE[:NAME]", conflicts_with_all = ["folds", "seed"])]
    fold_ids: Option<OsString>,
}

impl FoldArgs {
    pub fn is_given(&self) -> bool {
        self.folds.is_some() || self.seed.is_some() || self.fold_ids.is_some()
    }

    pub fn file(&self) -> Option<PathBuf> {
        self.request()?.file
    }

    pub fn random(&self) -> Folds {
        Folds::random(self.folds.unwrap_or(5), self.seed.unwrap_or(0))
    }

    pub fn request(&self) -> Option<Request> {
        self.fold_ids.as_ref().map(|source| Request::new(&Role::FOLDS, source, "folds"))
    }

    /// Loads the problem, with the folds of `--fold-ids` or else random ones.
    pub fn load<K: Source>(&self, args: &ProblemArgs) -> AppResult<(Loaded<K>, Folds)> {
        let mut loaded = args.load_with::<K>(self.request().as_ref())?;
        let folds = loaded.folds.take().unwrap_or(self.random());
        Ok((loaded, folds))
    }
}

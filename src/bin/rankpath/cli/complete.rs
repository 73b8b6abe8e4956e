//! `rankpath complete`

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::{Arg, Args};
use rankpath::app::cli::Success;
use rankpath::app::cli::output::{Console, command_line, counted_by, note, progress, row, table};
use rankpath::app::cli::targets::Targets;
use rankpath::app::error::{AppError, AppResult, InFile};
use rankpath::app::loss_name::Kappa;
use rankpath::app::text::significant;
use rankpath::{Completed, Completion, Recipe};
use serde_json::json;
use tempfile::TempDir;

use super::filling::{CellArgs, Filled, Gaps, IntervalArgs};
use super::grid::FoldArgs;
use super::kinds::{Loaded, Source};
use super::known::KnownArgs;
use super::problem::ProblemArgs;
use super::report::fit_rows;
use crate::data::{
    EffectsName, FILLED_EXTENSIONS, Fits, Model, ModelSettings, Pick, ProblemName, option_words, spelling,
};

/// Options of the other commands that are chosen here, or do not apply.
const HIDDEN: [&str; 12] = [
    "problem",
    "kappa",
    "intercept",
    "effects",
    "effect_ridge",
    "balance",
    "standardize",
    "y",
    "shape",
    "order",
    "sample_axis",
    "response",
];

fn tidied(arg: Arg) -> Arg {
    match arg.get_id().as_str() {
        "data" => arg.help("A table with gaps (text or .xlsx), a matrix with NaN, or a list of cells"),
        "level" => arg.help("Also write intervals that hold each value with this probability, such as 0.9, if cells are missing at random"),
        id if HIDDEN.contains(&id) => arg.hide(true),
        _ => arg,
    }
}

/// Fill the gaps of a table or of ratings, with every setting chosen by cross-validation
#[derive(Args)]
#[command(mut_args = tidied, after_help = "\
Examples:
  rankpath complete gaps.csv --out filled.csv
  rankpath complete gaps.csv --interval 0.9 --out filled.csv
  rankpath complete ratings.csv --columns user,film,rating --model model.npz")]
pub(super) struct Complete {
    /// Write the filled data: a table like DATA (.csv, .tsv, .txt or .dat), or the matrix (.npy, .npz or .mat)
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Save the model (.npz), for impute and predict
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    /// Let filled values leave the range that was observed
    #[arg(long)]
    no_clip: bool,
    #[command(flatten)]
    interval: IntervalArgs,
    #[command(flatten)]
    folds: FoldArgs,
    #[command(flatten)]
    problem: ProblemArgs,
}

impl Complete {
    pub fn run(mut self, console: &Console) -> AppResult<Success> {
        self.refuse_what_is_chosen()?;
        self.problem.problem = ProblemName::Completion;
        self.problem.layout.finds_levels = true;
        // Effects are always chosen, and their intercept stands for the first level of a covariate.
        self.problem.intercept = true;
        let (loaded, completed) = self.choose()?;
        let Completed { fit, recipe, held_out_rmse, baseline_rmse, .. } = &completed;
        loaded.warn_of(&fit.warnings);
        let filled = match fit.converged() {
            true => self.save(&loaded, &completed)?,
            false => {
                note("the fit did not converge, so nothing was saved");
                None
            }
        };

        let (command, units) = (
            self.repeating(recipe, &loaded),
            if recipe.standardize { "standard deviations" } else { "data" },
        );
        let mut document = loaded.document(&json!({
            "held_out_rmse": held_out_rmse,
            "baseline_rmse": baseline_rmse,
            "units": units,
            "fit": Completion::report(fit),
            "lambda_max": loaded.problem.lambda_max(),
            "settings": {
                "standardize": recipe.standardize,
                "effects": loaded.model.effects,
                "effect_ridge": recipe.effect_ridge,
                "balance": recipe.balance,
                "kappa": recipe.kappa,
                "lambda": recipe.lambda,
                "rank": recipe.relaxing.map(|(rank, _)| rank),
                "share": recipe.relaxing.map(|(_, share)| share),
                "row_ridge": recipe.row_ridge,
            },
            "command": command,
        }));
        for (key, value) in filled.iter().filter_map(|own| own.document.as_object()).flatten() {
            document[key] = value.clone();
        }
        console.result(&document, || {
            let units = if recipe.standardize { " standard deviations" } else { "" };
            let [own, alone] = [held_out_rmse, baseline_rmse].map(|&rmse| significant(rmse, 4));
            let mut rows = vec![
                row("held-out RMSE", format!("{own}{units}")),
                row("effects alone", format!("{alone}{units}")),
            ];
            rows.extend(fit_rows(fit, &loaded));
            rows.extend(
                recipe
                    .row_ridge
                    .map(|ridge| row("rows", format!("fitted again, with ridge {}", significant(ridge, 7)))),
            );
            let written = filled.map_or(String::new(), |own| own.text);
            format!(
                "{}\n{}\nTo repeat the fit: {}\n{written}",
                loaded.first_line(),
                table(rows),
                command_line(&command)
            )
        })?;
        Ok(fit.converged())
    }

    fn refuse_what_is_chosen(&self) -> AppResult<()> {
        let args = &self.problem;
        let given = [
            ("--effects", args.effects.is_some()),
            ("--effect-ridge", args.effect_ridge.is_some()),
            ("--balance", args.balance.is_some()),
            ("--standardize", args.standardize),
            ("--kappa", args.kappa.is_some_and(|kappa| kappa != Kappa::AUTO)),
        ];
        let cause = match given.iter().find(|(_, is_given)| *is_given) {
            Some((flag, _)) => {
                format!("complete chooses {flag} itself; `rankpath cv --problem completion` takes your own")
            }
            None if args.problem == ProblemName::MultiResponse => {
                "complete is for --problem completion".into()
            }
            None if self.interval.level.is_some() && self.out.is_none() => {
                "--interval is written to --out; a --model gives intervals to predict and impute without it"
                    .into()
            }
            None => return Ok(()),
        };
        Err(AppError::Usage(cause))
    }

    fn choose(&self) -> AppResult<(Loaded<Completion>, Completed)> {
        let args = &self.problem;
        let mut targets = Targets::new(args.inputs().chain(self.folds.file()));
        targets.add_named(self.out.as_deref(), FILLED_EXTENSIONS)?;
        targets.add_named(self.model.as_deref(), &["npz"])?;
        args.load_by::<Completion, _>(self.folds.request().as_ref(), |statement, model, folds, labels| {
            if let Some(out) = &self.out {
                labels.data.check_output(out, args.layout.options().limit)?;
                self.interval.add_targets(&labels.data, out, &mut targets)?;
            }
            let bar = progress("fits", None);
            let completed = statement
                .complete(folds.unwrap_or(&self.folds.random()), &counted_by(&bar, args.settings()))
                .map_err(|error| args.blame::<Completion>(error, labels))?;
            let completed = if self.no_clip { completed.unclipped() } else { completed };
            record(&completed, model);
            model.table_columns = labels.stored_columns(&completed.columns);
            Ok((completed.problem.clone(), completed))
        })
    }

    /// The gaps are filled from the saved model, so that `impute` gives the same.
    fn save(&self, loaded: &Loaded<Completion>, completed: &Completed) -> AppResult<Option<Filled>> {
        let write = |path: &Path| Completion::write_model(path, &Fits::One(&completed.fit), loaded);
        self.model.iter().try_for_each(|path| write(path))?;
        let Some(out) = &self.out else {
            if self.model.is_none() {
                note("nothing was written; --out gives the filled data, and --model a model");
            }
            return Ok(None);
        };
        let scratch;
        let path = match &self.model {
            Some(path) => path.clone(),
            None => {
                scratch = scratch_folder_beside(out)?;
                let path = scratch.path().join("model.npz");
                write(&path)?;
                path
            }
        };
        let args = &self.problem;
        let (Model::Completion(model), _) = Model::read(&path, Pick::Unsaid, args.layout.options().limit)?
        else {
            return Err(AppError::file(&path, "was replaced while it was in use"));
        };
        let known = KnownArgs::of_training(args).requests(&path, &model.settings)?;
        let gaps = Gaps { path: &args.data, layout: &args.layout, cells: &CellArgs::default(), known };
        gaps.fill(&model, &gaps.read(&model)?, out, self.interval.level).map(Some)
    }

    /// The words of a command that gives the same fit with nothing chosen.
    fn repeating(&self, recipe: &Recipe, loaded: &Loaded<Completion>) -> Vec<String> {
        let (args, model) = (&self.problem, &loaded.model);
        let number = |value: f64| significant(value, 7);
        let sources = |all: &[OsString]| {
            Some(all.join(",".as_ref()).to_string_lossy().into_owned()).filter(|_| !all.is_empty())
        };
        let options = [
            ("--problem", Some(spelling(ProblemName::Completion))),
            ("--loss", Some(spelling(args.loss)).filter(|name| name != "ls")),
            ("--kappa", recipe.kappa.map(number)),
            ("--weights", sources(args.weights.as_slice())),
            ("--covariates", sources(&args.covariates)),
            ("--offset", sources(&args.offset)),
            ("--effects", model.effects.map(spelling)),
            ("--effect-ridge", model.effect_ridge.map(number)),
            ("--balance", model.balance.map(number)),
            ("--lambda", recipe.relaxing.is_none().then(|| number(recipe.lambda))),
            ("--row-ridge", recipe.row_ridge.map(number)),
            ("--rank", recipe.relaxing.map(|(rank, _)| rank.to_string())),
            ("--share", recipe.relaxing.map(|(_, share)| number(share))),
        ];
        let command = if recipe.relaxing.is_some() { "select" } else { "fit" };
        let mut words: Vec<String> =
            vec!["rankpath".into(), command.into(), args.data.to_string_lossy().into()];
        words.extend(option_words(options));
        words.extend(recipe.relaxing.map(|_| "--relax".into()));
        words.extend(recipe.standardize.then(|| "--standardize".into()));
        words.extend(args.layout.given(model.layout.as_ref().map_or(&[], |layout| &layout.levels)));
        words
    }
}

/// The output's folder must be writable in any case, which the system's folder for temporary files need not be.
fn scratch_folder_beside(out: &Path) -> AppResult<TempDir> {
    let folder = out.parent().filter(|folder| folder.is_dir()).unwrap_or(Path::new("."));
    tempfile::tempdir_in(folder).or_else(|_| tempfile::tempdir()).in_file(out)
}

/// Puts what was chosen in the settings of the model.
fn record(completed: &Completed, model: &mut ModelSettings) {
    let recipe = completed.recipe;
    let if_positive = |value: f64| (value > 0.0).then_some(value);
    model.standardize = recipe.standardize;
    model.kappa = recipe.kappa;
    model.effects = Some(if recipe.row_effects { EffectsName::Both } else { EffectsName::Columns });
    model.effect_ridge = if_positive(recipe.effect_ridge);
    model.balance = if_positive(recipe.balance);
    model.row_ridge = recipe.row_ridge;
    model.errors = Some(completed.errors.clone().into());
    if model.needs_known() {
        model.usual_known.clone_from(&completed.usual_known);
    }
}

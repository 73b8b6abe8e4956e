//! `rankpath complete`

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Arg, Args};
use rankpath::{Completed, Completion, Loss, Recipe};
use rankpath_io::text::significant;
use rankpath_io::{FILLED_EXTENSIONS, option_words};
use serde_json::json;

use super::choices::{EffectsName, NumberOrAuto, ProblemName, spelling};
use super::filling::{Filled, Gaps, IntervalArgs};
use super::grid::FoldArgs;
use super::kinds::{Loaded, Source, Stated};
use super::known::KnownArgs;
use super::new_cells::CellArgs;
use super::problem::ProblemArgs;
use super::report::fit_rows;
use super::saved::Saved;
use crate::common::Success;
use crate::common::error::{AppError, AppResult};
use crate::common::output::{Console, command_line, counted_by, note, progress, row, table};
use crate::common::targets::Targets;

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
                "effects": loaded.stated.effects,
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
            ("--kappa", args.kappa.is_some_and(|kappa| kappa != NumberOrAuto::Auto)),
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
        args.load_by::<Completion, _>(self.folds.request().as_ref(), |data, stated, folds, labels| {
            if let Some(out) = &self.out {
                labels.data.check_output(out, args.layout.options().limit)?;
                self.interval.add_targets(&labels.data, out, &mut targets)?;
            }
            let bar = progress("fits", None);
            let completed = args
                .spec()
                .complete(data, folds.unwrap_or(&self.folds.random()), &counted_by(&bar, args.settings()))
                .map_err(|error| args.blame::<Completion>(error, labels))?;
            let completed = if self.no_clip { completed.unclipped() } else { completed };
            record(&completed.recipe, stated);
            Ok((completed.problem.clone(), completed))
        })
    }

    /// Writes the model and the filled data. The data is read again as `impute` would read it, so that both give the same.
    fn save(&self, loaded: &Loaded<Completion>, completed: &Completed) -> AppResult<Option<Filled>> {
        if self.model.is_none() && self.out.is_none() {
            note("nothing was written; --out gives the filled data, and --model a model");
            return Ok(None);
        }
        let saved = Saved { model: completed.model()?, reading: loaded.stated.reading.clone() };
        if let Some(path) = &self.model {
            saved.reading.write(saved.model.clone(), path)?;
        }
        let Some(out) = &self.out else { return Ok(None) };
        let args = &self.problem;
        let known = KnownArgs::of_training(args).requests(&args.data, &saved, ProblemName::Completion)?;
        let gaps = Gaps { path: &args.data, layout: &args.layout, cells: &CellArgs::default(), known };
        gaps.fill(&saved, gaps.read(&saved)?, out, &self.interval).map(Some)
    }

    /// The words of a command that gives the same fit with nothing chosen.
    fn repeating(&self, recipe: &Recipe, loaded: &Loaded<Completion>) -> Vec<String> {
        let args = &self.problem;
        let stated = &loaded.stated;
        let number = |value: f64| significant(value, 7);
        let sources = |all: &[OsString]| {
            Some(all.join(",".as_ref()).to_string_lossy().into_owned()).filter(|_| !all.is_empty())
        };
        let options = [
            ("--problem", Some(spelling(ProblemName::Completion))),
            ("--loss", (args.loss != Loss::LeastSquares).then(|| args.loss.name().into())),
            ("--kappa", recipe.kappa.map(number)),
            ("--weights", sources(args.weights.as_slice())),
            ("--covariates", sources(&args.covariates)),
            ("--offset", sources(&args.offset)),
            ("--effects", stated.effects.map(spelling)),
            ("--effect-ridge", stated.effect_ridge.map(number)),
            ("--balance", stated.balance.map(number)),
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
        words.extend(args.layout.given(stated.reading.layout.as_ref().map_or(&[], |layout| &layout.levels)));
        words
    }
}

/// Puts what was chosen among what is stated.
fn record(recipe: &Recipe, stated: &mut Stated) {
    let if_positive = |value: f64| (value > 0.0).then_some(value);
    stated.is_automatic = true;
    stated.standardize = recipe.standardize;
    stated.loss = recipe.kappa.map_or(stated.loss, |kappa| Loss::Huber { kappa });
    stated.effects = Some(if recipe.row_effects { EffectsName::Both } else { EffectsName::Columns });
    stated.effect_ridge = if_positive(recipe.effect_ridge);
    stated.balance = if_positive(recipe.balance);
}

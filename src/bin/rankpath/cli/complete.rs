//! `rankpath complete`

use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

use clap::{Arg, Args};
use rankpath::{Completed, Completion, Loss, Recipe};
use rankpath_io::text::significant;
use rankpath_io::{FILLED_EXTENSIONS, option_words};
use serde_json::{Value, json};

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

/// Rewords or hides an option that is shared with the other commands.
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
        let fit = &completed.fit;
        loaded.warn_of(&fit.warnings);
        let filled = if fit.converged() {
            self.save(&loaded, &completed)?
        } else {
            note("the fit did not converge, so nothing was saved");
            None
        };

        let command = self.repeating(&completed.recipe, &loaded);
        let document = result_json(&completed, &loaded, &command, filled.as_ref());
        console.result(&document, || result_text(&completed, &loaded, &command, filled.as_ref()))?;
        Ok(fit.converged())
    }

    /// Refuses a flag for a setting that this command chooses itself, or one that would have no effect.
    fn refuse_what_is_chosen(&self) -> AppResult<()> {
        let args = &self.problem;
        let chosen_here = [
            ("--effects", args.effects.is_some()),
            ("--effect-ridge", args.effect_ridge.is_some()),
            ("--balance", args.balance.is_some()),
            ("--standardize", args.standardize),
            ("--kappa", args.kappa.is_some_and(|kappa| kappa != NumberOrAuto::Auto)),
        ];
        for (flag, is_given) in chosen_here {
            if is_given {
                return Err(AppError::Usage(format!(
                    "complete chooses {flag} itself; `rankpath cv --problem completion` takes your own"
                )));
            }
        }
        if args.problem == ProblemName::MultiResponse {
            return Err(AppError::Usage("complete is for --problem completion".into()));
        }
        if self.interval.level.is_some() && self.out.is_none() {
            let cause =
                "--interval is written to --out; a --model gives intervals to predict and impute without it";
            return Err(AppError::Usage(cause.into()));
        }
        Ok(())
    }

    /// Reads the data, and chooses every setting by cross-validation.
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
        let options = [
            ("--problem", Some(spelling(ProblemName::Completion))),
            ("--loss", (args.loss != Loss::LeastSquares).then(|| args.loss.name().into())),
            ("--kappa", recipe.kappa.map(number)),
            ("--weights", comma_separated(args.weights.as_slice())),
            ("--covariates", comma_separated(&args.covariates)),
            ("--offset", comma_separated(&args.offset)),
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
        if recipe.relaxing.is_some() {
            words.push("--relax".into());
        }
        if recipe.standardize {
            words.push("--standardize".into());
        }
        let levels: &[String] = match &stated.reading.layout {
            Some(layout) => &layout.levels,
            None => &[],
        };
        words.extend(args.layout.given(levels));
        words
    }
}

/// The value of an option that lists these sources, or `None` if there are none.
fn comma_separated(sources: &[OsString]) -> Option<String> {
    if sources.is_empty() {
        return None;
    }
    Some(sources.join(OsStr::new(",")).to_string_lossy().into_owned())
}

/// The result as JSON. `command` is the words of a command that repeats the fit.
fn result_json(
    completed: &Completed,
    loaded: &Loaded<Completion>,
    command: &[String],
    filled: Option<&Filled>,
) -> Value {
    let Completed { fit, recipe, held_out_rmse, baseline_rmse, .. } = completed;
    let units = if recipe.standardize { "standard deviations" } else { "data" };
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
    if let Some(entries) = filled.and_then(|filled| filled.document.as_object()) {
        for (key, value) in entries {
            document[key] = value.clone();
        }
    }
    document
}

/// The result as text. `command` is the words of a command that repeats the fit.
fn result_text(
    completed: &Completed,
    loaded: &Loaded<Completion>,
    command: &[String],
    filled: Option<&Filled>,
) -> String {
    let units = if completed.recipe.standardize { " standard deviations" } else { "" };
    let mut rows = vec![
        row("held-out RMSE", significant(completed.held_out_rmse, 4) + units),
        row("effects alone", significant(completed.baseline_rmse, 4) + units),
    ];
    rows.extend(fit_rows(&completed.fit, loaded));
    if let Some(ridge) = completed.recipe.row_ridge {
        rows.push(row("rows", format!("fitted again, with ridge {}", significant(ridge, 7))));
    }
    let written = filled.map_or("", |filled| filled.text.as_str());
    format!(
        "{}\n{}\nTo repeat the fit: {}\n{written}",
        loaded.first_line(),
        table(rows),
        command_line(command)
    )
}

/// Records the chosen settings in `stated`, from which the result is described and saved.
fn record(recipe: &Recipe, stated: &mut Stated) {
    let if_positive = |value: f64| (value > 0.0).then_some(value);
    stated.is_automatic = true;
    stated.standardize = recipe.standardize;
    stated.loss = recipe.kappa.map_or(stated.loss, |kappa| Loss::Huber { kappa });
    stated.effects = Some(if recipe.row_effects { EffectsName::Both } else { EffectsName::Columns });
    stated.effect_ridge = if_positive(recipe.effect_ridge);
    stated.balance = if_positive(recipe.balance);
}

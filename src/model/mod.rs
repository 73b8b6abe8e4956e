//! A fitted model: it predicts, fills gaps, gives intervals, recommends, and is saved and loaded.
//!
//! | file | job |
//! |---|---|
//! | `file/` | saving and loading |
//! | `build` | a model from a problem and its fit |
//! | `samples`; `completer`, `impute`, `recommend` | predictions of the two regressions; those of a completion |
//! | `new_cells`, `encoding`, `known`, `matching`, `moment` | new data, and how its ids, levels and covariates go with those of training |
//! | `cell_fit`, `predictions` | what the model of a completion holds; what predictions come back in |

mod build;
mod cell_fit;
mod completer;
mod encoding;
mod file;
mod impute;
mod known;
mod matching;
mod moment;
mod new_cells;
mod predictions;
mod recommend;
mod samples;

use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use self::cell_fit::CellFit;
pub use self::completer::{Cell, Completer};
pub use self::file::Pick;
use self::matching::LabelIndex;
pub use self::new_cells::NewCells;
pub use self::predictions::{Note, Prediction, Predictions};
pub use self::recommend::Recommendations;
pub use self::samples::NewSamples;
use crate::problem::Naming;
use crate::shared::Shared;
use crate::{DMatrix, Label, Loss, LossFunction, LowRank};

/// All that is needed to use a fit without its data. The command line and Python use this same type, and its files.
///
/// It comes from [`Estimate::model`](crate::Estimate::model), [`Problem::model`](crate::Problem::model),
/// [`Completed::model`](crate::Completed::model) or [`load`](Self::load).
///
/// | kind | methods |
/// |---|---|
/// | matrix regression, several responses | [`predict`](Self::predict) |
/// | completion | [`predict_cells`](Self::predict_cells), [`impute`](Self::impute), [`recommend`](Self::recommend), [`completer`](Self::completer) |
///
/// ```
/// use rankpath::{Data, Folds, Model, NewCells, Settings, Spec};
///
/// // Even users like the later films, and odd users the earlier ones. User u0 has not rated b or e.
/// let stars = |user: usize, film: usize| if user % 2 == 0 { film as f64 } else { 5.0 - film as f64 };
/// let all = (0..120).map(|k| (k / 6, k % 6, stars(k / 6, k % 6)));
/// let data = Data::cells((20, 6), all.filter(|&(user, film, _)| user > 0 || film % 3 != 1))?
///     .with_row_names((0..20).map(|user| format!("u{user}")))
///     .with_column_names(["a", "b", "c", "d", "e", "f"]);
/// let model = Spec::default().complete(data, &Folds::random(5, 0), &Settings::default())?.model()?;
///
/// let model = Model::from_bytes(&model.to_bytes()?)?;
/// let best = model.recommend(&NewCells::of_rows(["u0"]), 1)?;
/// assert_eq!(best.by_row[0][0].0, 4); // film e
///
/// // A new user, who gave film a 5 stars and film f none.
/// let filled = model.impute(&NewCells::matrix((1, 6), [(0, 0, 5.0), (0, 5, 0.0)])?.with_intervals(0.9))?;
/// assert!((filled.values[1] - 4.0).abs() < 0.3);
/// assert!(filled.lower[1] <= filled.values[1] && filled.values[1] <= filled.upper[1]);
/// # Ok::<(), rankpath::Error>(())
/// ```
#[derive(Clone)]
pub struct Model {
    /// What all the models of one problem share.
    stated: Arc<Stated>,
    summary: Summary,
    parameters: Parameters,
    /// γ. With several responses, each covariate has one for each of them, side by side.
    slopes: Vec<f64>,
    metadata: Map<String, Value>,
}

/// The kind of problem that a [`Model`] is of.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ModelKind {
    /// A matrix Xᵢ for each yᵢ.
    #[default]
    Regression,
    /// Some cells of one matrix.
    Completion,
    /// A matrix Y of responses to the predictors X.
    MultiResponse,
}

/// The problem as it was stated, without its data.
struct Stated {
    loss: Shared<dyn LossFunction>,
    /// Which built-in loss `loss` is, or `None` for a custom one.
    named_loss: Option<Loss>,
    has_intercept: bool,
    is_standardized: bool,
    has_offset: bool,
    /// The sum of the samples' weights, if it is known.
    total_weight: Option<f64>,
    /// It has a coding for every covariate.
    naming: Naming,
    /// The ids of the rows and of the columns, made ready for searches on first use.
    ids: [OnceLock<LabelIndex>; 2],
}

/// What was proven of the fit. Each field is as in a [`Fit`](crate::Fit).
#[derive(Clone)]
struct Summary {
    lambda: f64,
    relaxed_from: Option<f64>,
    rank: usize,
    rank_bound: usize,
    gap: f64,
    converged: bool,
    /// A file from before format 13 lacks this and the next two.
    objective: Option<f64>,
    failure_probability: Option<f64>,
    singular_values: Option<Vec<f64>>,
}

/// B, and the constants of η.
#[derive(Clone)]
enum Parameters {
    Samples { matrix: DMatrix<f64>, intercept: f64 },
    Responses { matrix: DMatrix<f64>, intercepts: Vec<f64> },
    Cells(Box<CellFit>),
}

impl Model {
    /// The kind of problem that was fitted.
    pub fn kind(&self) -> ModelKind {
        match self.parameters {
            Parameters::Samples { .. } => ModelKind::Regression,
            Parameters::Responses { .. } => ModelKind::MultiResponse,
            Parameters::Cells(_) => ModelKind::Completion,
        }
    }

    /// The rows and the columns of B. The further indicators of a table's levels are not counted.
    pub fn shape(&self) -> (usize, usize) {
        match &self.parameters {
            Parameters::Samples { matrix, .. } | Parameters::Responses { matrix, .. } => matrix.shape(),
            Parameters::Cells(fit) => (fit.baseline.rows.len(), fit.setup.columns.len()),
        }
    }

    /// The loss, or `None` if it is a custom one.
    pub fn loss(&self) -> Option<Loss> {
        self.stated.named_loss
    }

    /// The λ of the fit.
    pub fn lambda(&self) -> f64 {
        self.summary.lambda
    }

    /// The rank of B.
    pub fn rank(&self) -> usize {
        self.summary.rank
    }

    /// The fit's proven bound on the rank of the exact solution.
    pub fn rank_bound(&self) -> usize {
        self.summary.rank_bound
    }

    /// B, for a matrix regression or several responses.
    pub fn coefficients(&self) -> Option<&DMatrix<f64>> {
        match &self.parameters {
            Parameters::Samples { matrix, .. } | Parameters::Responses { matrix, .. } => Some(matrix),
            Parameters::Cells(_) => None,
        }
    }

    /// The factors of B, for a completion.
    pub fn factors(&self) -> Option<&LowRank> {
        self.cell_fit().ok().map(|fit| &fit.matrix)
    }

    /// Whether the fit converged. If it did not, the model is not that of a solution.
    pub fn converged(&self) -> bool {
        self.summary.converged
    }

    /// The names of the rows of B, which are the predictors if there are several responses.
    pub fn row_names(&self) -> Option<&[Label]> {
        self.stated.naming.axes[0].as_deref()
    }

    /// The names of the columns of B, which are the responses if there are several.
    pub fn column_names(&self) -> Option<&[Label]> {
        self.stated.naming.axes[1].as_deref().map(|names| &names[..self.shape().1])
    }

    /// The id of the first row and of the first column of a completion, where they have no names.
    pub fn first_index(&self) -> usize {
        self.stated.naming.first_index
    }

    /// For a matrix regression, the name of each entry of a sample, row by row.
    pub fn entry_names(&self) -> Option<&[String]> {
        self.stated.naming.entries.as_deref()
    }

    /// For the logistic loss, any labels of y = 0 and of y = 1.
    pub fn classes(&self) -> Option<&[Label; 2]> {
        self.stated.naming.classes.as_ref()
    }

    /// The labels of a table's column, if it holds levels.
    pub fn levels(&self, column: usize) -> Option<&[Label]> {
        self.stated.naming.levels.get(&column).map(Vec::as_slice)
    }

    /// The name of each covariate that a prediction needs. A name may be empty.
    pub fn covariate_names(&self) -> Vec<&str> {
        self.stated.naming.covariates.iter().map(|coding| coding.name.as_str()).collect()
    }

    /// Whether the covariate at this place among [`covariate_names`](Self::covariate_names) holds levels, and not numbers.
    pub fn covariate_has_levels(&self, covariate: usize) -> bool {
        self.stated.naming.covariates.get(covariate).is_some_and(|coding| !coding.levels.is_empty())
    }

    /// Whether a prediction needs an offset.
    pub fn has_offset(&self) -> bool {
        self.stated.has_offset
    }

    /// Whether the model is that of an automatic completion. Only such a one gives intervals, and knows which cells each of
    /// its rows had.
    pub fn is_automatic(&self) -> bool {
        self.cell_fit().is_ok_and(|fit| fit.setup.automatic.is_some())
    }

    /// What the program that saved the model noted in it, such as how its table was read.
    pub fn metadata(&self) -> &Map<String, Value> {
        &self.metadata
    }

    /// Sets what is saved with the model, among the `settings` of its file. A key that the model uses itself is not saved.
    #[must_use]
    pub fn with_metadata(self, metadata: Map<String, Value>) -> Self {
        Self { metadata, ..self }
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Model")
            .field("kind", &self.kind())
            .field("shape", &self.shape())
            .field("lambda", &self.lambda())
            .field("rank", &self.rank())
            .finish_non_exhaustive()
    }
}

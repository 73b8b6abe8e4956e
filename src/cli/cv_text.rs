//! The scores of a cross-validation as tables and JSON, and warnings about them.

use serde_json::{Value, json};

use super::kinds::Source;
use super::output::{note, table_with_header, warn};
use super::problem::Loaded;
use crate::text::significant;
use crate::tuning::Inflation;
use crate::{CrossValidation, CvPoint, Fit, Kind, Loss};

pub(super) fn point_json(point: &CvPoint) -> Value {
    let mut document = json!({
        "lambda": point.lambda,
        "rank": point.rank,
        "score": point.score,
        "above_minimum": point.above_minimum,
        "standard_error": point.standard_error,
        "converged": point.converged,
    });
    if let Some(from) = point.relaxed_from {
        (document["relaxed_from"], document["share"]) = (json!(from), json!(point.lambda / from));
    }
    if let Some(error_rate) = point.error_rate {
        (document["error_rate"], document["auc"]) = (json!(error_rate), json!(point.auc));
    }
    document
}

/// Each of `marks` is a remark, and whether it applies to a point.
fn scores<const N: usize>(points: &[CvPoint], marks: impl Fn(&CvPoint) -> [(bool, String); N]) -> String {
    let rows = points.iter().map(|point| {
        let classes = point.error_rate.map(|rate| classification(rate, point.auc));
        let marks = marks(point).into_iter().chain([(!point.converged, "not converged".into())]);
        let remarks: Vec<String> =
            classes.into_iter().chain(marks.filter_map(|(on, mark)| on.then_some(mark))).collect();
        [
            significant(point.lambda, 7),
            point.rank.map_or("?".into(), |rank| rank.to_string()),
            significant(point.score, 5),
            significant(point.above_minimum, 3),
            significant(point.standard_error, 3),
            remarks.join(" "),
        ]
    });
    table_with_header(["λ", "rank", "held-out loss", "above the least", "standard error", ""], rows)
}

pub(super) fn curve_table<K: Kind>(cv: &CrossValidation<K>) -> String {
    scores(&cv.points, |point| {
        [(cv.lambda_min, "← lambda_min"), (cv.lambda_1se, "← lambda_1se")]
            .map(|(lambda, mark)| (point.lambda == lambda, mark.into()))
    })
}

/// With a mark at the chosen penalty and rank; empty if there are no points.
pub(super) fn relaxed_table(points: &[CvPoint], penalty: f64, rank: usize) -> String {
    let marks = |point: &CvPoint| {
        let share = significant(point.lambda / point.relaxed_from.unwrap_or(point.lambda), 3);
        let is_chosen = (point.lambda / penalty - 1.0).abs() < 1e-12 && point.rank == Some(rank);
        [(true, format!("share {share}")), (is_chosen, "← chosen".into())]
    };
    if points.is_empty() { String::new() } else { format!("Relaxed fits:\n{}\n", scores(points, marks)) }
}

pub(super) fn warn_of_relaxed<K: Kind>(points: &[CvPoint], chosen: &Fit<K>) {
    let failures = points.iter().filter(|point| !point.converged).count();
    if failures > 0 {
        warn(&format!(
            "{failures} of {} relaxed fits did not converge in every fold, and were passed over",
            points.len()
        ));
    }
    if chosen.relaxed_from.is_none() {
        note(if points.is_empty() {
            "B = 0 has nothing to relax"
        } else {
            "the plain fit is chosen over the relaxed ones"
        });
    }
}

pub(super) fn warn_of_outliers<K: Source>(inflation: Inflation, cv: &CrossValidation<K>, loaded: &Loaded<K>) {
    let problem = &loaded.problem;
    let Inflation { outliers, worst, standard_error, lambda_1se } = inflation;
    let worst = format!("y = {} in {}", significant(problem.definition.y[worst], 4), K::place(loaded, worst));
    let cause = match outliers {
        1 => format!("an outlier ({worst}) inflates"),
        _ => format!("{outliers} outliers (the worst is {worst}) inflate"),
    };
    let effect =
        if cv.lambda_1se == problem.lambda_max() { "is λ_max, where B = 0" } else { "is too large" };
    let effect = if lambda_1se < cv.lambda_1se { format!(", so lambda_1se {effect}") } else { String::new() };
    let advice = match problem.definition.named_loss {
        Some(Loss::LeastSquares) => "Least squares fits outliers too; try --loss huber".into(),
        _ => format!(
            "lambda_min is not affected. With the other samples' standard error, {}, lambda_1se would be {}",
            significant(standard_error, 3),
            significant(lambda_1se, 7)
        ),
    };
    warn(&format!("{cause} the folds' standard error{effect}. {advice}"));
}

pub(super) fn classification(error_rate: f64, auc: Option<f64>) -> String {
    format!("error rate {error_rate:.3}{}", auc.map_or(String::new(), |auc| format!(", AUC {auc:.3}")))
}

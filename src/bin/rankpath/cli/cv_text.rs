//! The scores of a cross-validation as tables and JSON.

use crate::common::output::{note, table_with_header};
use rankpath::{CrossValidation, CvPoint, Fit, Kind};
use rankpath_io::text::significant;
use serde_json::{Value, json};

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

pub(super) fn note_if_plain<K: Kind>(points: &[CvPoint], chosen: &Fit<K>) {
    if chosen.relaxed_from.is_none() {
        note(if points.is_empty() {
            "B = 0 has nothing to relax"
        } else {
            "the plain fit is chosen over the relaxed ones"
        });
    }
}

pub(super) fn classification(error_rate: f64, auc: Option<f64>) -> String {
    format!("error rate {error_rate:.3}{}", auc.map_or(String::new(), |auc| format!(", AUC {auc:.3}")))
}

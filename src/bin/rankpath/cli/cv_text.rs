//! The scores of a cross-validation as tables and JSON.

use crate::common::output::{note, table_with_header};
use rankpath::{CrossValidation, CvPoint, Fit, Kind};
use rankpath_io::text::significant;
use serde_json::{Value, json};

/// One point of a cross-validation, as JSON.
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
        document["relaxed_from"] = json!(from);
        document["share"] = json!(point.lambda / from);
    }
    if let Some(error_rate) = point.error_rate {
        document["error_rate"] = json!(error_rate);
        document["auc"] = json!(point.auc);
    }
    document
}

/// A table with a row for each point. `marks` gives a point's remarks for the last column.
fn score_table(points: &[CvPoint], marks: impl Fn(&CvPoint) -> Vec<String>) -> String {
    let rows = points.iter().map(|point| {
        let mut remarks: Vec<String> = Vec::new();
        if let Some(error_rate) = point.error_rate {
            remarks.push(classification(error_rate, point.auc));
        }
        remarks.extend(marks(point));
        if !point.converged {
            remarks.push("not converged".into());
        }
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

/// The table of the plain fits' scores, with marks at `lambda_min` and `lambda_1se`.
pub(super) fn curve_table<K: Kind>(cv: &CrossValidation<K>) -> String {
    score_table(&cv.points, |point| {
        let mut marks: Vec<String> = Vec::new();
        if point.lambda == cv.lambda_min {
            marks.push("← lambda_min".into());
        }
        if point.lambda == cv.lambda_1se {
            marks.push("← lambda_1se".into());
        }
        marks
    })
}

/// The table of the relaxed fits' scores, with a mark at the chosen penalty and rank. It is empty if there are no points.
pub(super) fn relaxed_table(points: &[CvPoint], penalty: f64, rank: usize) -> String {
    if points.is_empty() {
        return String::new();
    }
    let table = score_table(points, |point| {
        let share = significant(point.lambda / point.relaxed_from.unwrap_or(point.lambda), 3);
        let is_chosen = (point.lambda / penalty - 1.0).abs() < 1e-12 && point.rank == Some(rank);
        let mut marks = vec![format!("share {share}")];
        if is_chosen {
            marks.push("← chosen".into());
        }
        marks
    });
    format!("Relaxed fits:\n{table}\n")
}

/// Says why the chosen fit is not a relaxed one, if it is not. `points` are the relaxed fits that were tried.
pub(super) fn note_if_plain<K: Kind>(points: &[CvPoint], chosen: &Fit<K>) {
    if chosen.relaxed_from.is_some() {
        return;
    }
    if points.is_empty() {
        note("B = 0 has nothing to relax");
    } else {
        note("the plain fit is chosen over the relaxed ones");
    }
}

/// A classifier's error rate and any AUC, in words.
pub(super) fn classification(error_rate: f64, auc: Option<f64>) -> String {
    match auc {
        Some(auc) => format!("error rate {error_rate:.3}, AUC {auc:.3}"),
        None => format!("error rate {error_rate:.3}"),
    }
}

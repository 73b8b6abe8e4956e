//! Plots of a user's own fits: the path, the cross-validation curve and the coefficients.

use super::axis::Axis;
use super::canvas::{Image, TITLE_SIZE, centred_text};
use super::heatmap::{BAR_WIDTH, Heatmap, draw_colour_bar};
use super::panel::{Mark, Panel, band};
use super::{BLUE, GREEN, INK, SKY, VERMILION};
use crate::app_error::AppResult;
use crate::experiment::FitReport;
use crate::linalg::Shape;
use crate::text::significant;
use crate::{CrossValidation, CvPoint, Fit, Kind};

/// The most rows, and columns, of a heatmap.
const MAX_DRAWN: usize = 400;

pub(crate) fn path_figure(points: &[FitReport], subtitle: &str) -> AppResult<Image> {
    let fits = || points.iter().map(|point| &point.summary);
    if fits().all(|fit| fit.lambda == 0.0) {
        return nothing_to_draw(["Regularisation path", subtitle]);
    }
    let x = Axis::log("λ (log scale)", fits().map(|fit| fit.lambda));
    let mut ranks = Panel::new(
        "Rank",
        x.clone(),
        Axis::whole("rank", fits().map(|fit| fit.rank_bound).max().unwrap_or(0)),
    );
    ranks.add(
        Mark::Dots(fits().map(|fit| (fit.lambda, fit.rank as f64)).collect()),
        INK,
        "rank of the solution",
    );
    ranks.add(
        Mark::Rings(fits().map(|fit| (fit.lambda, fit.rank_bound as f64)).collect()),
        GREEN,
        "certified bound",
    );
    mark_unconverged(
        &mut ranks,
        fits().filter(|fit| !fit.converged).map(|fit| (fit.lambda, fit.rank as f64)),
    );

    let largest = points.iter().flat_map(|point| point.singular_values.first().copied()).reduce(f64::max);
    let y = Axis::linear("singular value of B", [0.0, largest.unwrap_or(1.0)]);
    let mut spectrum = Panel::new("Singular values", x, y);
    for k in 0..fits().map(|fit| fit.rank).max().unwrap_or(0) {
        let value =
            |point: &FitReport| (point.summary.lambda, point.singular_values.get(k).copied().unwrap_or(0.0));
        spectrum.add(
            Mark::Line(points.iter().map(value).collect()),
            BLUE,
            if k == 0 { "σ₁, σ₂, … from the top down" } else { "" },
        );
    }
    Image::new((1900, 900), ["Regularisation path", subtitle], |area| {
        Panel::draw_row(area, &[ranks, spectrum])
    })
}

pub(crate) fn cv_figure<K: Kind>(cv: &CrossValidation<K>, subtitle: &str) -> AppResult<Image> {
    if cv.lambda_min == 0.0 {
        return nothing_to_draw(["Cross-validation", subtitle]);
    }
    // Outliers would flatten the curve, by their share of the score and of the band around it.
    let is_inflated = cv.inflation.is_some();
    let height = |point: &CvPoint| if is_inflated { point.above_minimum } else { point.score };
    let error = |point: &CvPoint| if is_inflated { 0.0 } else { point.standard_error };
    let sections: Vec<_> =
        cv.points.iter().map(|p| (p.lambda, height(p) - error(p), height(p) + error(p))).collect();
    let x = Axis::log("λ (log scale)", cv.points.iter().map(|point| point.lambda));
    let label = if is_inflated { "mean held-out loss, above its least" } else { "mean held-out loss" };
    let y = Axis::linear(label, sections.iter().flat_map(|&(_, low, high)| [low, high]));
    let mut panel = Panel::new("", x, y);
    if is_inflated {
        panel.add(Mark::Note, INK, "Outliers inflate the standard error, which is not drawn.");
    } else {
        panel.add(Mark::Shade(band(&sections)), SKY, "± one standard error");
    }
    let dot = |point: &CvPoint| (point.lambda, height(point));
    panel.add(Mark::Dots(cv.points.iter().map(dot).collect()), BLUE, "score");
    mark_unconverged(&mut panel, cv.points.iter().filter(|point| !point.converged).map(dot));
    panel.add(
        Mark::Line(panel.vertical(cv.lambda_min)),
        VERMILION,
        &format!("lambda_min = {}", significant(cv.lambda_min, 4)),
    );
    panel.add(
        Mark::Dashed(panel.vertical(cv.lambda_1se)),
        INK,
        &format!("lambda_1se = {}", significant(cv.lambda_1se, 4)),
    );
    Image::new((1400, 1050), ["Cross-validation", subtitle], |area| Panel::draw_row(area, &[panel]))
}

/// `entry(row, column)` gives B, of which a large one is sampled evenly.
pub(crate) fn coefficient_figure<K: Kind>(
    fit: &Fit<K>,
    whole: Shape,
    entry: impl Fn(usize, usize) -> f64,
    subtitle: &str,
) -> AppResult<Image> {
    let shape = Shape { rows: whole.rows.min(MAX_DRAWN), cols: whole.cols.min(MAX_DRAWN) };
    let sampled =
        |k: usize| entry(k / shape.cols * whole.rows / shape.rows, k % shape.cols * whole.cols / shape.cols);
    let values: Vec<f64> = (0..shape.len()).map(sampled).collect();
    let limit =
        if fit.rank == 0 { 1.0 } else { values.iter().fold(0.0, |most: f64, value| most.max(value.abs())) };
    let remark =
        if shape == whole { String::new() } else { format!("{shape} evenly spaced entries of {whole}") };
    let caption = [remark, format!("λ = {}, rank {}", significant(fit.lambda, 4), fit.rank)];
    Image::new((1300, 1200), ["Coefficients", subtitle], |area| {
        let (map, bar) = area.split_horizontally(area.dim_in_pixel().0 - BAR_WIDTH);
        Heatmap { caption, shape, whole, values: &values, limit }.draw(&map)?;
        draw_colour_bar(&bar, limit)
    })
}

/// For λ_max = 0, where no λ differs from any other.
fn nothing_to_draw(heading: [&str; 2]) -> AppResult<Image> {
    Image::new((1400, 420), heading, |area| {
        centred_text(area, "There is nothing to draw: λ_max = 0.", TITLE_SIZE, 100)?;
        centred_text(area, "X explains nothing of y, so B = 0 at every λ.", TITLE_SIZE, 155)
    })
}

fn mark_unconverged(panel: &mut Panel, points: impl Iterator<Item = (f64, f64)>) {
    let points: Vec<_> = points.collect();
    if !points.is_empty() {
        panel.add(Mark::Dots(points), VERMILION, "did not converge");
    }
}

//! Plots of a user's own fits: the path, the cross-validation curve and the coefficients.

use crate::common::error::{AppError, AppResult};
use rankpath::{CrossValidation, CvPoint, Fit, Kind, Warning};
use rankpath_io::Shape;
use rankpath_io::text::significant;
use rankpath_plot::axis::Axis;
use rankpath_plot::canvas::{Image, TITLE_SIZE, centred_text};
use rankpath_plot::heatmap::{BAR_WIDTH, Heatmap, draw_colour_bar};
use rankpath_plot::panel::{Mark, Panel, band};
use rankpath_plot::{BLUE, GREEN, INK, SKY, VERMILION};

use crate::cli::fit_report::FitReport;

/// The most rows, and columns, of a heatmap.
const MAX_DRAWN: usize = 400;
/// With scores further apart than this, a linear axis would hide the minimum.
const LOG_RATIO: f64 = 5.0;

pub(super) fn path_figure(points: &[FitReport], subtitle: &str) -> AppResult<Image> {
    let fits = || points.iter();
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
        let value = |point: &FitReport| (point.lambda, point.singular_values.get(k).copied().unwrap_or(0.0));
        spectrum.add(
            Mark::Line(points.iter().map(value).collect()),
            BLUE,
            if k == 0 { "σ₁, σ₂, … from the top down" } else { "" },
        );
    }
    Image::new((1900, 900), ["Regularisation path", subtitle], |area| {
        Panel::draw_row(area, &[ranks, spectrum])
    })
    .map_err(AppError::Usage)
}

pub(super) fn cv_figure<K: Kind>(cv: &CrossValidation<K>, subtitle: &str) -> AppResult<Image> {
    if cv.lambda_min == 0.0 {
        return nothing_to_draw(["Cross-validation", subtitle]);
    }
    // Outliers would flatten the curve, by their share of the score and, for least squares, of the band around it.
    let is_inflated = cv.is_ruled_by_outliers;
    let has_band = !cv.fit.warnings.iter().any(|warning| matches!(warning, Warning::Outliers { .. }));
    let height = |point: &CvPoint| if is_inflated { point.above_minimum } else { point.score };
    let error = |point: &CvPoint| if has_band { point.standard_error } else { 0.0 };
    let all = || cv.points.iter().chain(&cv.relaxed);
    let least = all().map(height).fold(f64::INFINITY, f64::min);
    let is_log = !is_inflated && least > 0.0 && all().any(|point| point.score > LOG_RATIO * least);
    let lowest = |point: &CvPoint| {
        (height(point) - error(point)).max(if is_log { point.score / 3.0 } else { f64::MIN })
    };
    let sections: Vec<_> = cv.points.iter().map(|p| (p.lambda, lowest(p), height(p) + error(p))).collect();
    let x = Axis::log("λ (log scale)", all().map(|point| point.lambda));
    let heights = sections.iter().flat_map(|&(_, low, high)| [low, high]).chain(all().map(height));
    let y = match () {
        () if is_log => Axis::log("mean held-out loss (log scale)", heights),
        () if is_inflated => Axis::linear("mean held-out loss, above its least", heights),
        () => Axis::linear("mean held-out loss", heights),
    };
    let mut scores = Panel::new("Score", x.clone(), y);
    if has_band {
        scores.add(Mark::Shade(band(&sections)), SKY, "± one standard error");
    } else {
        scores.add(Mark::Note, INK, "Outliers inflate the standard error, which is not drawn.");
    }
    let dot = |point: &CvPoint| (point.lambda, height(point));
    draw_candidates(&mut scores, cv, |point| Some(dot(point)), ["score", "relaxed, a line for each rank"]);
    mark_unconverged(&mut scores, all().filter(|point| !point.converged).map(dot));

    let highest = all().filter_map(|point| point.rank).max().unwrap_or(0);
    let mut ranks = Panel::new("Rank", x, Axis::whole("rank", highest));
    let rank = |point: &CvPoint| Some((point.lambda, point.rank? as f64));
    draw_candidates(&mut ranks, cv, rank, ["rank on all the data", ""]);
    let label = |name: &str, lambda: f64| format!("{name} = {}", significant(lambda, 4));
    let chosen = format!("chosen: {}, rank {}", label("λ", cv.fit.lambda), cv.fit.rank);
    let labels = [label("lambda_min", cv.lambda_min), label("lambda_1se", cv.lambda_1se), chosen];
    for (panel, at, labels) in
        [(&mut scores, Some(dot(&cv.chosen)), Default::default()), (&mut ranks, rank(&cv.chosen), labels)]
    {
        panel.add(Mark::Line(panel.vertical(cv.lambda_min)), VERMILION, &labels[0]);
        panel.add(Mark::Dashed(panel.vertical(cv.lambda_1se)), INK, &labels[1]);
        panel.add(Mark::Rings(at.into_iter().collect()), INK, &labels[2]);
    }
    Image::new((2100, 1050), ["Cross-validation", subtitle], |area| Panel::draw_row(area, &[scores, ranks]))
        .map_err(AppError::Usage)
}

/// The plain points and the relaxed ones, each with its label.
fn draw_candidates<K: Kind>(
    panel: &mut Panel,
    cv: &CrossValidation<K>,
    place: impl Fn(&CvPoint) -> Option<(f64, f64)>,
    [plain, relaxed]: [&str; 2],
) {
    for (k, line) in cv.relaxed.chunk_by(|a, b| a.rank == b.rank).enumerate() {
        panel.add(
            Mark::Line(line.iter().filter_map(&place).collect()),
            GREEN,
            if k == 0 { relaxed } else { "" },
        );
    }
    panel.add(Mark::Dots(cv.relaxed.iter().filter_map(&place).collect()), GREEN, "");
    panel.add(Mark::Dots(cv.points.iter().filter_map(&place).collect()), BLUE, plain);
}

/// `entry(row, column)` gives B, of which a large one is sampled evenly.
pub(super) fn coefficient_figure<K: Kind>(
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
    let relaxed = if fit.relaxed_from.is_some() { ", relaxed" } else { "" };
    let caption = [remark, format!("λ = {}, rank {}{relaxed}", significant(fit.lambda, 4), fit.rank)];
    Image::new((1300, 1200), ["Coefficients", subtitle], |area| {
        let (map, bar) = area.split_horizontally(area.dim_in_pixel().0 - BAR_WIDTH);
        Heatmap { caption, shape, whole, values: &values, limit }.draw(&map)?;
        draw_colour_bar(&bar, limit)
    })
    .map_err(AppError::Usage)
}

/// For λ_max = 0, where no λ differs from any other.
fn nothing_to_draw(heading: [&str; 2]) -> AppResult<Image> {
    Image::new((1400, 420), heading, |area| {
        centred_text(area, "There is nothing to draw: λ_max = 0.", TITLE_SIZE, 100)?;
        centred_text(area, "X explains nothing of y, so B = 0 at every λ.", TITLE_SIZE, 155)
    })
    .map_err(AppError::Usage)
}

fn mark_unconverged(panel: &mut Panel, points: impl Iterator<Item = (f64, f64)>) {
    let points: Vec<_> = points.collect();
    if !points.is_empty() {
        panel.add(Mark::Dots(points), VERMILION, "did not converge");
    }
}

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

/// Draws the rank and the singular values against λ.
pub(super) fn path_figure(points: &[FitReport], subtitle: &str) -> AppResult<Image> {
    let heading = ["Regularisation path", subtitle];
    if points.iter().all(|fit| fit.lambda == 0.0) {
        return nothing_to_draw(heading);
    }
    let x = Axis::log("λ (log scale)", points.iter().map(|fit| fit.lambda));
    let ranks = path_rank_panel(points, x.clone());
    let spectrum = spectrum_panel(points, x);
    Image::new((1900, 900), heading, |area| Panel::draw_row(area, &[ranks, spectrum]))
        .map_err(AppError::Usage)
}

/// The panel that shows the rank of each fit on a path, and its certified bound.
fn path_rank_panel(points: &[FitReport], x: Axis) -> Panel {
    let at_rank = |fit: &FitReport| (fit.lambda, fit.rank as f64);
    let at_bound = |fit: &FitReport| (fit.lambda, fit.rank_bound as f64);
    let highest = points.iter().map(|fit| fit.rank_bound).max().unwrap_or(0);
    let mut panel = Panel::new("Rank", x, Axis::whole("rank", highest));
    panel.add(Mark::Dots(points.iter().map(at_rank).collect()), INK, "rank of the solution");
    panel.add(Mark::Rings(points.iter().map(at_bound).collect()), GREEN, "certified bound");
    mark_unconverged(&mut panel, points.iter().filter(|fit| !fit.converged).map(at_rank));
    panel
}

/// The panel that has a line for each singular value of B along a path.
fn spectrum_panel(points: &[FitReport], x: Axis) -> Panel {
    let largest = points.iter().flat_map(|fit| fit.singular_values.first().copied()).reduce(f64::max);
    let y = Axis::linear("singular value of B", [0.0, largest.unwrap_or(1.0)]);
    let mut panel = Panel::new("Singular values", x, y);
    let highest_rank = points.iter().map(|fit| fit.rank).max().unwrap_or(0);
    for k in 0..highest_rank {
        let at_value = |fit: &FitReport| (fit.lambda, fit.singular_values.get(k).copied().unwrap_or(0.0));
        let label = if k == 0 { "σ₁, σ₂, … from the top down" } else { "" };
        panel.add(Mark::Line(points.iter().map(at_value).collect()), BLUE, label);
    }
    panel
}

/// Draws the held-out score and the rank against λ.
pub(super) fn cv_figure<K: Kind>(cv: &CrossValidation<K>, subtitle: &str) -> AppResult<Image> {
    if cv.lambda_min == 0.0 {
        return nothing_to_draw(["Cross-validation", subtitle]);
    }
    let x = Axis::log("λ (log scale)", all_points(cv).map(|point| point.lambda));
    let scores = score_panel(cv, x.clone());
    let ranks = cv_rank_panel(cv, x);
    Image::new((2100, 1050), ["Cross-validation", subtitle], |area| Panel::draw_row(area, &[scores, ranks]))
        .map_err(AppError::Usage)
}

/// The plain points of a cross-validation, and then the relaxed ones.
fn all_points<K: Kind>(cv: &CrossValidation<K>) -> impl Iterator<Item = &CvPoint> {
    cv.points.iter().chain(&cv.relaxed)
}

/// The panel that shows each point's held-out score, in a band of one standard error.
fn score_panel<K: Kind>(cv: &CrossValidation<K>, x: Axis) -> Panel {
    // Outliers would flatten the curve, by their share of the score and, for least squares, of the band around it.
    let is_inflated = cv.is_ruled_by_outliers;
    let has_band = !cv.fit.warnings.iter().any(|warning| matches!(warning, Warning::Outliers { .. }));
    let height = |point: &CvPoint| if is_inflated { point.above_minimum } else { point.score };
    let least = all_points(cv).map(height).fold(f64::INFINITY, f64::min);
    let is_log = !is_inflated && least > 0.0 && all_points(cv).any(|point| point.score > LOG_RATIO * least);

    let mut sections = Vec::new();
    for point in &cv.points {
        let error = if has_band { point.standard_error } else { 0.0 };
        // A logarithmic axis cannot follow the band down to 0.
        let floor = if is_log { point.score / 3.0 } else { f64::MIN };
        let low = (height(point) - error).max(floor);
        let high = height(point) + error;
        sections.push((point.lambda, low, high));
    }
    let heights = sections.iter().flat_map(|&(_, low, high)| [low, high]).chain(all_points(cv).map(height));
    let y = if is_log {
        Axis::log("mean held-out loss (log scale)", heights)
    } else if is_inflated {
        Axis::linear("mean held-out loss, above its least", heights)
    } else {
        Axis::linear("mean held-out loss", heights)
    };

    let mut panel = Panel::new("Score", x, y);
    if has_band {
        panel.add(Mark::Shade(band(&sections)), SKY, "± one standard error");
    } else {
        panel.add(Mark::Note, INK, "Outliers inflate the standard error, which is not drawn.");
    }
    let dot = |point: &CvPoint| (point.lambda, height(point));
    draw_candidates(&mut panel, cv, |point| Some(dot(point)), ["score", "relaxed, a line for each rank"]);
    mark_unconverged(&mut panel, all_points(cv).filter(|point| !point.converged).map(dot));
    mark_choices(&mut panel, cv, Some(dot(&cv.chosen)), ["", "", ""]);
    panel
}

/// The panel that shows each point's rank. Its legend names the choices, for both panels.
fn cv_rank_panel<K: Kind>(cv: &CrossValidation<K>, x: Axis) -> Panel {
    let highest = all_points(cv).filter_map(|point| point.rank).max().unwrap_or(0);
    let mut panel = Panel::new("Rank", x, Axis::whole("rank", highest));
    let at_rank = |point: &CvPoint| Some((point.lambda, point.rank? as f64));
    draw_candidates(&mut panel, cv, at_rank, ["rank on all the data", ""]);
    let min_label = format!("lambda_min = {}", significant(cv.lambda_min, 4));
    let one_se_label = format!("lambda_1se = {}", significant(cv.lambda_1se, 4));
    let chosen_label = format!("chosen: λ = {}, rank {}", significant(cv.fit.lambda, 4), cv.fit.rank);
    let labels = [min_label.as_str(), one_se_label.as_str(), chosen_label.as_str()];
    mark_choices(&mut panel, cv, at_rank(&cv.chosen), labels);
    panel
}

/// Draws lines at `lambda_min` and `lambda_1se`, and a ring around the `chosen` point.
fn mark_choices<K: Kind>(
    panel: &mut Panel,
    cv: &CrossValidation<K>,
    chosen: Option<(f64, f64)>,
    [min_label, one_se_label, chosen_label]: [&str; 3],
) {
    panel.add(Mark::Line(panel.vertical(cv.lambda_min)), VERMILION, min_label);
    panel.add(Mark::Dashed(panel.vertical(cv.lambda_1se)), INK, one_se_label);
    panel.add(Mark::Rings(chosen.into_iter().collect()), INK, chosen_label);
}

/// Draws the plain points and the relaxed ones where `place` puts them, with a label for each kind.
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

/// Draws B, whose entries `entry(row, column)` gives, as a heatmap. A large B is sampled evenly.
pub(super) fn coefficient_figure<K: Kind>(
    fit: &Fit<K>,
    whole: Shape,
    entry: impl Fn(usize, usize) -> f64,
    subtitle: &str,
) -> AppResult<Image> {
    let shape = Shape { rows: whole.rows.min(MAX_DRAWN), cols: whole.cols.min(MAX_DRAWN) };
    let mut values: Vec<f64> = Vec::with_capacity(shape.len());
    for row in 0..shape.rows {
        for column in 0..shape.cols {
            values.push(entry(row * whole.rows / shape.rows, column * whole.cols / shape.cols));
        }
    }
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

/// The figure for a problem with λ_max = 0, where no λ differs from any other.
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

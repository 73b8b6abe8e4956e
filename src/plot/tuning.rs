//! Plots of a user's own fits: the path, the cross-validation curve and the coefficients.

use super::axis::Axis;
use super::canvas::Image;
use super::heatmap::{BAR_WIDTH, Heatmap, draw_colour_bar};
use super::panel::{Mark, Panel, band};
use super::{BLUE, GREEN, INK, SKY, VERMILION};
use crate::app_error::AppResult;
use crate::experiment::FitReport;
use crate::linalg::Shape;
use crate::text::significant;
use crate::{CrossValidation, Fit};

pub(crate) fn path_figure(points: &[FitReport], subtitle: &str) -> AppResult<Image> {
    let fits = || points.iter().map(|point| point.summary);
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

    let y = Axis::linear(
        "singular value of B",
        points.iter().flat_map(|point| point.singular_values.clone()).chain([0.0]),
    );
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

pub(crate) fn cv_figure(cv: &CrossValidation, subtitle: &str) -> AppResult<Image> {
    let sections: Vec<_> = cv
        .points
        .iter()
        .map(|p| (p.lambda, p.score - p.standard_error, p.score + p.standard_error))
        .collect();
    let x = Axis::log("λ (log scale)", cv.points.iter().map(|point| point.lambda));
    let y = Axis::linear("mean held-out loss", sections.iter().flat_map(|&(_, low, high)| [low, high]));
    let mut panel = Panel::new("", x, y);
    panel.add(Mark::Shade(band(&sections)), SKY, "± one standard error");
    panel.add(Mark::Dots(cv.points.iter().map(|point| (point.lambda, point.score)).collect()), BLUE, "score");
    mark_unconverged(
        &mut panel,
        cv.points.iter().filter(|point| !point.converged).map(|point| (point.lambda, point.score)),
    );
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

pub(crate) fn coefficient_figure(fit: &Fit, subtitle: &str) -> AppResult<Image> {
    let (values, (rows, cols)) = (fit.row_major(), fit.coefficients.shape());
    let limit = if fit.rank == 0 { 1.0 } else { fit.coefficients.amax() };
    let caption = [String::new(), format!("λ = {}, rank {}", significant(fit.lambda, 4), fit.rank)];
    Image::new((1300, 1200), ["Coefficients", subtitle], |area| {
        let (map, bar) = area.split_horizontally(area.dim_in_pixel().0 - BAR_WIDTH);
        Heatmap { caption, shape: Shape { rows, cols }, values: &values, limit }.draw(&map)?;
        draw_colour_bar(&bar, limit)
    })
}

fn mark_unconverged(panel: &mut Panel, points: impl Iterator<Item = (f64, f64)>) {
    let points: Vec<_> = points.collect();
    if !points.is_empty() {
        panel.add(Mark::Dots(points), VERMILION, "did not converge");
    }
}

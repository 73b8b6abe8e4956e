//! The paper's five figures.

use rankpath_io::error::Cause;
use rankpath_io::text::significant;
use rankpath_plot::axis::Axis;
use rankpath_plot::canvas::{Area, Drawn};
use rankpath_plot::heatmap::{BAR_WIDTH, Heatmap, draw_colour_bar};
use rankpath_plot::panel::{Mark, Panel, Points};
use rankpath_plot::{BLUE, GREEN, GREY, INK, Image, ORANGE, PURPLE, SKY, VERMILION};

use crate::linalg::Shape;
use crate::paper::experiment::{Breach, Outcome, Record, Recovery, RuleTable, Shapes};

/// Figure 1: the masks side by side.
pub(crate) fn shapes_figure(record: &Shapes) -> Cause<Image> {
    let heading = [
        "Figure 1: the two signal shapes",
        "64 × 64 masks, redrawn after MPEG-7 CE-Shape-1; 1 inside, 0 outside",
    ];
    let mut maps = Vec::new();
    for shape in &record.shapes {
        let caption = [shape.name.to_owned(), format!("rank {}", shape.mask_rank)];
        maps.push(mask_map(caption, shape.shape, &shape.values));
    }
    Image::new((1500, 880), heading, |area| draw_side_by_side(area, &maps))
}

/// One of Figures 2 to 5: the published rule and the true ranks above, and the recovered shapes below.
pub(crate) fn experiment_figure(outcome: &Outcome) -> Cause<Image> {
    let record = &outcome.record;
    let settings = format!("{}, seed {}", record.spec, record.seed);
    Image::new((1900, 1640), [&record.title(), &settings], |area| {
        let (top, bottom) = area.split_vertically(940);
        Panel::draw_row(&top, &[published_panel(record), solution_panel(record)])?;
        let (cells, bar) = bottom.split_horizontally(bottom.dim_in_pixel().0 - BAR_WIDTH);
        draw_side_by_side(&cells, &recovery_maps(outcome))?;
        draw_colour_bar(&bar, 1.0)
    })
}

/// The heat map of a matrix on the scale of a mask.
fn mask_map(caption: [String; 2], shape: Shape, values: &[f64]) -> Heatmap<'_> {
    Heatmap { caption, shape, whole: shape, values, limit: 1.0 }
}

fn draw_side_by_side(area: &Area, maps: &[Heatmap]) -> Drawn {
    for (cell, map) in area.split_evenly((1, maps.len())).iter().zip(maps) {
        map.draw(cell)?;
    }
    Ok(())
}

/// The plot that the paper has: the published bound on the rank, against λ.
fn published_panel(record: &Record) -> Panel {
    let target = record.spec.target_rank;
    let paper = record.reported();
    let x =
        Axis::linear("λ", [0.0, record.lambda_max].into_iter().chain(paper.map(|paper| paper.interval[1])));
    let mut panel =
        Panel::new("(a) The published rule", x, Axis::whole("bound on the rank", record.spec.size));
    add_papers_interval(&mut panel, record);
    add_target_interval(&mut panel, record);
    panel.add(Mark::Line(staircase(&record.published, usize::MAX)), BLUE, "published bound (not guaranteed)");
    panel.add(Mark::Dashed(panel.horizontal(target as f64)), GREY, &format!("target rank {target}"));
    let reported = paper.map_or(String::new(), |paper| format!(" (paper: {})", paper.lambda_max));
    let label = format!("λ_max = {}{reported}", significant(record.lambda_max, 5));
    panel.add(Mark::Dashed(panel.vertical(record.lambda_max)), INK, &label);
    if let Some(breach) = record.breach() {
        mark_breach(&mut panel, breach);
    }
    panel
}

/// Shades the interval that the published rule gives for the target rank, or says that it gives none.
fn add_target_interval(panel: &mut Panel, record: &Record) {
    let target = record.spec.target_rank;
    if let Some([low, high]) = record.target_interval {
        let label =
            format!("interval for rank ≤ {target}: [{}, {})", significant(low, 4), significant(high, 4));
        panel.add_span([low, high], SKY, &label);
        return;
    }
    let lowest_bound = record.published.iter().position(Option::is_some);
    let at_best = lowest_bound.map_or(String::new(), |rank| format!(" (at best, rank ≤ {rank})"));
    panel.add(Mark::Note, INK, &format!("The rule gives no λ for rank ≤ {target}{at_best}."));
}

/// The rank of the solution along the path, beside the safe rule's bounds.
fn solution_panel(record: &Record) -> Panel {
    let target = record.spec.target_rank;
    let fits = || record.path.iter().map(|point| point.fit);
    let highest = fits().map(|fit| fit.rank_bound).max().unwrap_or(0).max(target) + 5;
    let reported_ends = record.reported().into_iter().flat_map(|paper| paper.interval);
    let x = Axis::log("λ (log scale)", fits().map(|fit| fit.lambda).chain(reported_ends));
    let mut panel = Panel::new("(b) The rank of the solution", x, Axis::whole("rank", highest));
    add_papers_interval(&mut panel, record);
    panel.add(Mark::Dashed(panel.horizontal(target as f64)), GREY, "");
    panel.add(Mark::Line(staircase(&record.safe, highest)), GREEN, "safe bound, without solving");

    let bounds: Points = fits().map(|fit| (fit.lambda, fit.rank_bound as f64)).collect();
    let ranks: Points = fits().map(|fit| (fit.lambda, fit.rank as f64)).collect();
    panel.add(Mark::Rings(bounds), GREEN, "safe bound, certified by the solve");
    panel.add(Mark::Dots(ranks), INK, "rank of the solution");

    if let Some(Recovery { fit, .. }) = record.selected {
        let label = format!("selected for rank ≤ {target}: λ = {}", significant(fit.lambda, 4));
        panel.add(Mark::Line(panel.vertical(fit.lambda)), VERMILION, &label);
    }
    if let Some(breach) = record.breach() {
        panel.add(Mark::Dashed(staircase(&record.published, highest)), BLUE, "published bound");
        mark_breach(&mut panel, breach);
    }
    if let Some(caveat) = record.selection_caveat() {
        panel.add(Mark::Note, INK, &caveat);
    }
    panel
}

fn mark_breach(panel: &mut Panel, Breach { lambda, rank, promised_rank, .. }: Breach) {
    let label = format!("rule broken: rank {rank}, not ≤ {promised_rank}, at λ = {}", significant(lambda, 4));
    panel.add(Mark::Crosses(vec![(lambda, rank as f64)]), PURPLE, &label);
}

fn add_papers_interval(panel: &mut Panel, record: &Record) {
    if let Some([low, high]) = record.reported().map(|paper| paper.interval) {
        panel.add_span([low, high], ORANGE, &format!("interval that the paper reports: [{low}, {high})"));
    }
}

/// The least bound at each λ, up to `highest`. Intervals nest, so the line runs down through their
/// lower ends and back up through their upper ends.
fn staircase(rule: &RuleTable, highest: usize) -> Points {
    let levels: Vec<(f64, [f64; 2])> = rule
        .iter()
        .enumerate()
        .filter(|&(rank, _)| rank <= highest)
        .filter_map(|(rank, ends)| Some((rank as f64, (*ends)?)))
        .collect();
    let Some(&(lowest_rank, [low, high])) = levels.first() else { return Vec::new() };
    let mut lower_ends = vec![(low, lowest_rank)];
    let mut upper_ends = vec![(high, lowest_rank)];
    let top = levels.iter().fold(high, |top, (_, [_, high])| top.max(*high));
    for pair in levels.windows(2) {
        let (_, inner) = pair[0];
        let (rank, outer) = pair[1];
        lower_ends.extend([(inner[0], rank), (outer[0], rank)]);
        if inner[1] < top {
            upper_ends.extend([(inner[1], rank), (outer[1], rank)]);
        }
    }
    lower_ends.into_iter().rev().chain(upper_ends).collect()
}

/// A fit whose B the figure shows.
struct Recovered<'a> {
    /// The words before its λ in the title, such as "At the selected".
    heading: &'static str,
    lambda: f64,
    rank: usize,
    relative_error: f64,
    values: &'a [f64],
}

impl<'a> Recovered<'a> {
    fn new(heading: &'static str, Recovery { fit, relative_error }: Recovery, values: &'a [f64]) -> Self {
        Self { heading, lambda: fit.lambda, rank: fit.rank, relative_error, values }
    }
}

/// Those of the three fits that the run has: in the published interval, at the selected λ, and relaxed.
fn recovered_fits(outcome: &Outcome) -> Vec<Recovered<'_>> {
    let record = &outcome.record;
    let pictures = &outcome.pictures;
    let mut fits = Vec::new();
    if let Some((recovery, values)) = record.fit_in_interval().zip(pictures.in_interval.as_deref()) {
        let heading = if record.reported().is_some() { "At the paper's" } else { "At the published rule's" };
        fits.push(Recovered::new(heading, recovery, values));
    }
    if let Some(recovery) = record.selected {
        fits.push(Recovered::new("At the selected", recovery, &pictures.selected));
    }
    if let Some((fit, values)) = record.relaxed.zip(pictures.relaxed.as_deref()) {
        fits.push(Recovered {
            heading: "Relaxed,",
            lambda: fit.lambda,
            rank: fit.rank,
            relative_error: fit.relative_error,
            values,
        });
    }
    fits
}

/// The heat maps of the true shape and of each fit, lettered from (c).
fn recovery_maps(outcome: &Outcome) -> Vec<Heatmap<'_>> {
    let record = &outcome.record;
    let shape = Shape { rows: record.spec.size, cols: record.spec.size };
    let caption = ["(c) True shape".to_owned(), format!("rank {}", record.mask_rank)];
    let mut maps = vec![mask_map(caption, shape, &outcome.pictures.mask)];
    for (fit, letter) in recovered_fits(outcome).into_iter().zip(['d', 'e', 'f']) {
        let title = format!("({letter}) {} λ = {}", fit.heading, significant(fit.lambda, 4));
        let quality = format!("rank {}, relative error {:.2}", fit.rank, fit.relative_error);
        maps.push(mask_map([title, quality], shape, fit.values));
    }
    maps
}

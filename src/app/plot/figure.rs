//! The paper's five figures.

use super::axis::Axis;
use super::canvas::{Area, Drawn, Image};
use super::heatmap::{BAR_WIDTH, Heatmap, draw_colour_bar};
use super::panel::{Mark, Panel, Points};
use super::{BLUE, GREEN, GREY, INK, ORANGE, SKY, VERMILION};
use crate::app::error::AppResult;
use crate::app::experiment::{Breach, Outcome, Record, Recovery, RuleTable, ShapesRecord};
use crate::app::text::significant;
use crate::linalg::Shape;

pub(crate) fn shapes_figure(record: &ShapesRecord) -> AppResult<Image> {
    let heading = [
        "Figure 1: the two signal shapes",
        "64 × 64 masks, redrawn after MPEG-7 CE-Shape-1; 1 inside, 0 outside",
    ];
    Image::new((1500, 880), heading, |area| {
        area.split_evenly((1, record.shapes.len())).iter().zip(&record.shapes).try_for_each(
            |(cell, shape)| {
                let caption = [shape.name.into(), format!("rank {}", shape.mask_rank)];
                mask_map(caption, shape.shape, &shape.values).draw(cell)
            },
        )
    })
}

pub(crate) fn experiment_figure(outcome: &Outcome) -> AppResult<Image> {
    let record = &outcome.record;
    let settings = format!("{}, seed {}", record.spec, record.seed);
    Image::new((1900, 1640), [&record.title(), &settings], |area| {
        let (top, bottom) = area.split_vertically(940);
        Panel::draw_row(&top, &[published_panel(record), solution_panel(record)])?;
        draw_recoveries(&bottom, outcome)
    })
}

fn mask_map(caption: [String; 2], shape: Shape, values: &[f64]) -> Heatmap<'_> {
    Heatmap { caption, shape, whole: shape, values, limit: 1.0 }
}

/// The paper's own plot.
fn published_panel(record: &Record) -> Panel {
    let target = record.spec.target_rank;
    let paper = record.reported();
    let x =
        Axis::linear("λ", [0.0, record.lambda_max].into_iter().chain(paper.map(|paper| paper.interval[1])));
    let mut panel =
        Panel::new("(a) The published rule", x, Axis::whole("bound on the rank", record.spec.size));
    add_papers_interval(&mut panel, record);
    let lowest = record
        .published
        .iter()
        .position(Option::is_some)
        .map_or(String::new(), |rank| format!(" (at best, rank ≤ {rank})"));
    match record.target_interval {
        Some([low, high]) => {
            let label =
                format!("interval for rank ≤ {target}: [{}, {})", significant(low, 4), significant(high, 4));
            panel.add_span([low, high], SKY, &label);
        }
        None => panel.add(Mark::Note, INK, &format!("The rule gives no λ for rank ≤ {target}{lowest}.")),
    }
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

fn solution_panel(record: &Record) -> Panel {
    let (target, fits) = (record.spec.target_rank, || record.path.iter().map(|point| point.fit));
    let highest = fits().map(|fit| fit.rank_bound).max().unwrap_or(0).max(target) + 5;
    let x = Axis::log(
        "λ (log scale)",
        fits().map(|fit| fit.lambda).chain(record.reported().into_iter().flat_map(|paper| paper.interval)),
    );
    let mut panel = Panel::new("(b) The rank of the solution", x, Axis::whole("rank", highest));
    add_papers_interval(&mut panel, record);
    panel.add(Mark::Dashed(panel.horizontal(target as f64)), GREY, "");
    panel.add(Mark::Line(staircase(&record.safe, highest)), GREEN, "safe bound, without solving");
    panel.add(
        Mark::Rings(fits().map(|fit| (fit.lambda, fit.rank_bound as f64)).collect()),
        GREEN,
        "safe bound, certified by the solve",
    );
    panel.add(
        Mark::Dots(fits().map(|fit| (fit.lambda, fit.rank as f64)).collect()),
        INK,
        "rank of the solution",
    );
    if let Some(Recovery { fit, .. }) = record.selected {
        let label = format!("selected for rank ≤ {target}: λ = {}", significant(fit.lambda, 4));
        panel.add(Mark::Line(panel.vertical(fit.lambda)), VERMILION, &label);
    }
    if let Some(breach) = record.breach() {
        panel.add(Mark::Line(staircase(&record.published, highest)), BLUE, "published bound");
        mark_breach(&mut panel, breach);
    }
    if let Some(caveat) = record.selection_caveat() {
        panel.add(Mark::Note, INK, &caveat);
    }
    panel
}

fn mark_breach(panel: &mut Panel, Breach { lambda, rank, promised_rank, .. }: Breach) {
    let label = format!("rule broken: rank {rank}, not ≤ {promised_rank}, at λ = {}", significant(lambda, 4));
    panel.add(Mark::Crosses(vec![(lambda, rank as f64)]), VERMILION, &label);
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
    let Some(&(rank, [low, high])) = levels.first() else { return Vec::new() };
    let (mut down, mut up) = (vec![(low, rank)], vec![(high, rank)]);
    let top = levels.iter().fold(high, |top, (_, [_, high])| top.max(*high));
    for pair in levels.windows(2) {
        let ((_, inner), (rank, outer)) = (pair[0], pair[1]);
        down.extend([(inner[0], rank), (outer[0], rank)]);
        if inner[1] < top {
            up.extend([(inner[1], rank), (outer[1], rank)]);
        }
    }
    down.into_iter().rev().chain(up).collect()
}

fn draw_recoveries(area: &Area, outcome: &Outcome) -> Drawn {
    let record = &outcome.record;
    let papers = if record.reported().is_some() { "the paper's" } else { "the published rule's" };
    let shape = Shape { rows: record.spec.size, cols: record.spec.size };
    let mut maps =
        vec![mask_map(["(c) True shape".into(), format!("rank {}", record.mask_rank)], shape, &outcome.mask)];
    let recoveries = [
        (papers, record.fit_in_interval().zip(outcome.at_paper_lambda.as_ref())),
        ("the selected", record.selected.zip(Some(&outcome.selected))),
    ];
    for (whose, recovered) in recoveries {
        if let Some((Recovery { fit, relative_error }, values)) = recovered {
            let letter = if maps.len() == 1 { 'd' } else { 'e' };
            let title = format!("({letter}) At {whose} λ = {}", significant(fit.lambda, 4));
            maps.push(mask_map(
                [title, format!("rank {}, relative error {relative_error:.2}", fit.rank)],
                shape,
                values,
            ));
        }
    }
    if let Some((fit, values)) = record.relaxed.zip(outcome.relaxed.as_ref()) {
        let title =
            format!("({}) Relaxed, λ = {}", char::from(b'c' + maps.len() as u8), significant(fit.lambda, 4));
        maps.push(mask_map(
            [title, format!("rank {}, relative error {:.2}", fit.rank, fit.relative_error)],
            shape,
            values,
        ));
    }
    let (cells, bar) = area.split_horizontally(area.dim_in_pixel().0 - BAR_WIDTH);
    cells.split_evenly((1, maps.len())).iter().zip(&maps).try_for_each(|(cell, map)| map.draw(cell))?;
    draw_colour_bar(&bar, 1.0)
}

//! The figure of the study of tightness: a column for each of the paper's designs, and a row for each question.

use rankpath_io::error::Cause;
use rankpath_plot::axis::Axis;
use rankpath_plot::grid::{PanelGrid, Row};
use rankpath_plot::panel::{Mark, Panel, Points, band};
use rankpath_plot::{BLUE, Colour, GREEN, GREY, INK, Image, ORANGE};

use crate::paper::loss_name::LossName;
use crate::paper::study::tightness::{Cell, Run, Source, StudiedDesign, TightnessStudy};
use crate::paper::sweep::Statistics;

/// How one series is drawn. The lines differ in more than colour, for print.
#[derive(Clone, Copy)]
struct Style {
    label: &'static str,
    colour: Colour,
    line: fn(Points) -> Mark,
    marker: fn(Points) -> Mark,
}

const TRUTH: Style =
    Style { label: "the truth, by solving", colour: INK, line: Mark::Line, marker: Mark::Discs };
const PUBLISHED: Style =
    Style { label: "the published rule", colour: BLUE, line: Mark::Line, marker: Mark::Rings };
const SAFE: Style =
    Style { label: "the safe rule", colour: GREEN, line: Mark::Dashed, marker: Mark::Squares };
const WHOLE_GRID: Style =
    Style { label: "in (e), the whole grid of (d)", colour: ORANGE, line: Mark::Dashed, marker: Mark::Dots };
const SOURCES: [(Source, Style); 3] =
    [(Source::Safe, SAFE), (Source::Truth, TRUTH), (Source::Published, PUBLISHED)];

pub(crate) fn tightness_figure(study: &TightnessStudy) -> Cause<Image> {
    let key = format!(
        "Shang and Kong's designs, which recover a 64 × 64 picture from n samples. Medians and ranges over {}.",
        study.seeds_in_words()
    );
    let legend = [TRUTH, PUBLISHED, SAFE, WHOLE_GRID].map(|style| {
        (vec![(style.line)(Vec::new()), (style.marker)(Vec::new())], style.colour, style.label.to_owned())
    });
    let grid = PanelGrid {
        legend: legend.into(),
        column_titles: study.designs.iter().map(column_title).collect(),
        rows: vec![
            second_threshold_row(study),
            broken_row(study),
            target_threshold_row(study),
            removed_row(study),
            error_row(study),
        ],
        x_label: "samples, n",
        footnote: "λ_max is the least λ that gives rank 0. The grey line is the paper's n. A point is missing if most seeds have no such λ.",
    };
    Image::new((1800, 2350), ["Which λ gives which rank? Two rules against the truth", &key], |area| {
        grid.draw(area)
    })
}

fn column_title(StudiedDesign { spec, .. }: &StudiedDesign) -> [String; 2] {
    let shape = if spec.shape == "device8-20" { "T" } else { "Triangle" };
    let loss = if spec.loss == LossName::Huber { "Huber's loss" } else { "least squares" };
    [format!("{shape}, {loss}"), format!("their {}; r = {}", spec.title(), spec.target_rank)]
}

fn second_threshold_row(study: &TightnessStudy) -> Row {
    let title = "(a) The λ above which the rank is at most 1. A rule is wrong where it lies below the truth.";
    let y = Axis::linear("λ / λ_max", [0.25, 1.0]);
    row_of_sources(study, title, y, |run, source| Some((*run.lambda_for_rank_1.of(source))? / run.lambda_max))
}

fn broken_row(study: &TightnessStudy) -> Row {
    let y = Axis::linear("% of seeds", [0.0, 100.0]);
    let panel = |design: &StudiedDesign| {
        let mut panel = empty_panel(design, &y);
        add_series(&mut panel, design, SAFE, |cell| percentage(cell, |run| run.safe_broken));
        add_series(&mut panel, design, PUBLISHED, |cell| percentage(cell, |run| run.published_broken));
        panel
    };
    Row {
        title: "(b) How often the rank is higher than a rule promises. With few samples, the rules promise little.".into(),
        panels: study.designs.iter().map(panel).collect(),
    }
}

/// The percentage of the seeds whose run meets the condition, as a value with no range.
fn percentage(cell: &Cell, condition: impl Fn(&Run) -> bool) -> Option<Statistics> {
    Statistics::of([100.0 * cell.count(condition) as f64 / cell.runs.len() as f64])
}

fn target_threshold_row(study: &TightnessStudy) -> Row {
    let title = "(c) The λ above which the rank is at most r, that of the picture. A useful rule lies just above the truth.";
    let ratio = |run: &Run, source: Source| Some((*run.lambda_for_target.of(source))? / run.lambda_max);
    let true_ratios = study.runs().filter_map(|run| ratio(run, Source::Truth));
    row_of_sources(study, title, Axis::log("λ / λ_max", true_ratios.chain([0.1, 1.0])), ratio)
}

fn removed_row(study: &TightnessStudy) -> Row {
    let points = study.grid_points;
    let title = format!(
        "(d) How many of the {points} values of λ in a cross-validation grid are ruled out, as their rank is below r"
    );
    let y = Axis::whole("values of λ", points);
    row_of_sources(study, &title, y, |run, source| Some(*run.points_removed.of(source) as f64))
}

fn error_row(study: &TightnessStudy) -> Row {
    let title =
        "(e) The error on new samples, if only the λ above those of (c) are searched. Predicting 0 gives 1.";
    let least_errors = study.runs().filter_map(|run| run.held_out_error_of_grid);
    let y = Axis::log("held-out error", least_errors.chain([1.0]));
    let mut row = row_of_sources(study, title, y, |run, source| *run.held_out_error.of(source));
    for (panel, design) in row.panels.iter_mut().zip(&study.designs) {
        add_series(panel, design, WHOLE_GRID, |cell| cell.over_seeds(|run| run.held_out_error_of_grid));
    }
    row
}

/// A row that shows one quantity for the truth and for both rules.
fn row_of_sources(
    study: &TightnessStudy,
    title: &str,
    y: Axis,
    quantity: impl Fn(&Run, Source) -> Option<f64>,
) -> Row {
    let panel = |design: &StudiedDesign| {
        let mut panel = empty_panel(design, &y);
        for (source, style) in SOURCES {
            add_series(&mut panel, design, style, |cell| cell.over_seeds(|run| quantity(run, source)));
        }
        panel
    };
    Row { title: title.into(), panels: study.designs.iter().map(panel).collect() }
}

/// A panel with a design's numbers of samples on its x axis, and a line at the paper's n.
fn empty_panel(design: &StudiedDesign, y: &Axis) -> Panel {
    let sample_sizes: Vec<f64> = design.cells.iter().map(|cell| cell.n as f64).collect();
    let x = Axis::log("", sample_sizes.iter().copied()).with_ticks_among(&sample_sizes);
    let mut panel = Panel::new("", x, y.clone());
    let papers_n = design.spec.n as f64;
    if sample_sizes.contains(&papers_n) {
        panel.add(Mark::Guide(panel.vertical(papers_n)), GREY, "");
    }
    panel
}

/// Adds the median and the range of a quantity, at each number of samples where it has a value that the panel can show.
fn add_series(
    panel: &mut Panel,
    design: &StudiedDesign,
    style: Style,
    statistics: impl Fn(&Cell) -> Option<Statistics>,
) {
    let known: Vec<(f64, Statistics)> = design
        .cells
        .iter()
        .filter_map(|cell| Some((cell.n as f64, statistics(cell)?)))
        .filter(|(_, over_seeds)| panel.has_room_for(over_seeds.median))
        .collect();
    let ranges: Vec<(f64, f64, f64)> =
        known.iter().map(|(n, over_seeds)| (*n, over_seeds.min, over_seeds.max)).collect();
    let medians: Points = known.iter().map(|(n, over_seeds)| (*n, over_seeds.median)).collect();
    panel.add(Mark::Tint(band(&ranges)), style.colour, "");
    panel.add((style.line)(medians.clone()), style.colour, "");
    panel.add((style.marker)(medians), style.colour, "");
}

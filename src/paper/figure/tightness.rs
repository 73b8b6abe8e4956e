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
    colour: Colour,
    line: fn(Points) -> Mark,
    marker: fn(Points) -> Mark,
}

const TRUTH: Style = Style { colour: INK, line: Mark::Line, marker: Mark::Discs };
const PUBLISHED: Style = Style { colour: BLUE, line: Mark::Line, marker: Mark::Rings };
const SAFE: Style = Style { colour: GREEN, line: Mark::Dashed, marker: Mark::Squares };
const WHOLE_GRID: Style = Style { colour: ORANGE, line: Mark::Dashed, marker: Mark::Dots };
const SOURCES: [(Source, Style); 3] =
    [(Source::Safe, SAFE), (Source::Truth, TRUTH), (Source::Published, PUBLISHED)];

pub(crate) fn tightness_figure(study: &TightnessStudy) -> Cause<Image> {
    let key = format!(
        "Shang and Kong's designs, which recover a 64 × 64 picture from n samples. Medians and ranges over {}.",
        study.seeds_in_words()
    );
    let legend = vec![
        legend_entry(TRUTH, "the truth, by solving"),
        legend_entry(PUBLISHED, "the published rule"),
        legend_entry(SAFE, "the corrected (safe) rule"),
        legend_entry(WHOLE_GRID, &format!("search of all {} values", study.grid_points)),
    ];
    let grid = PanelGrid {
        legend,
        column_titles: study.designs.iter().map(column_title).collect(),
        rows: vec![
            second_threshold_row(study),
            broken_row(study),
            target_threshold_row(study),
            removed_row(study),
            error_row(study),
        ],
        x_label: "samples, n",
        footnote: [
            "λ_max is the least λ that gives rank 0. The grey line is the paper's n. In (e), predicting 0 gives an error of 1.",
            "A point is missing if, in most seeds, a rule gives no such λ or, for the truth in (c), every λ tried gives rank ≤ r.",
        ],
    };
    Image::new((1800, 2390), ["Which λ gives which rank? Two rules against the truth", &key], |area| {
        grid.draw(area)
    })
}

fn legend_entry(style: Style, label: &str) -> (Vec<Mark>, Colour, String) {
    let marks = vec![(style.line)(Vec::new()), (style.marker)(Vec::new())];
    (marks, style.colour, label.to_owned())
}

fn column_title(StudiedDesign { spec, .. }: &StudiedDesign) -> [String; 2] {
    let shape = if spec.shape == "device8-20" { "T" } else { "Triangle" };
    let loss = if spec.loss == LossName::Huber { "Huber's loss" } else { "least squares" };
    [format!("{shape}, {loss}"), format!("their {}; r = {}", spec.title(), spec.target_rank)]
}

fn second_threshold_row(study: &TightnessStudy) -> Row {
    let title = "(a) The λ above which the rank is at most 1. A rule is wrong where it lies below the truth.";
    let ratio = |run: &Run, source: Source| Some((*run.lambda_for_rank_1.of(source))? / run.lambda_max);
    let ratios = drawn_values_of_sources(study, ratio);
    let y = Axis::linear("λ / λ_max", ratios.into_iter().chain([1.0]));
    row_of_sources(study, title, y, ratio)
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
    let ratios = drawn_values_of_sources(study, ratio);
    let y = Axis::log("λ / λ_max", ratios.into_iter().chain([0.1, 1.0]));
    row_of_sources(study, title, y, ratio)
}

fn removed_row(study: &TightnessStudy) -> Row {
    let points = study.grid_points;
    let title = format!(
        "(d) One use of a rule is to skip each λ with rank below r. How many of a grid of {points} values does that save?"
    );
    let y = Axis::whole("values of λ", points);
    row_of_sources(study, &title, y, |run, source| Some(*run.points_removed.of(source) as f64))
}

fn error_row(study: &TightnessStudy) -> Row {
    let title = "(e) A separate use is to try only the λ with rank at most r. How well does the best of them predict?";
    let error = |run: &Run, source: Source| *run.held_out_error.of(source);
    let mut errors = drawn_values_of_sources(study, error);
    errors.extend(drawn_values(study, |run| run.held_out_error_of_grid));
    let y = Axis::log("held-out error", errors.into_iter().chain([1.0]));
    let mut row = row_of_sources(study, title, y, error);
    for (panel, design) in row.panels.iter_mut().zip(&study.designs) {
        add_series(panel, design, WHOLE_GRID, |cell| cell.over_seeds(|run| run.held_out_error_of_grid));
    }
    row
}

/// The values that an axis must cover to show a quantity: its median and the ends of its range, in every cell.
fn drawn_values(study: &TightnessStudy, quantity: impl Fn(&Run) -> Option<f64>) -> Vec<f64> {
    let cells = study.designs.iter().flat_map(|design| &design.cells);
    let statistics = cells.filter_map(|cell| cell.over_seeds(&quantity));
    statistics.flat_map(|over_seeds| [over_seeds.min, over_seeds.median, over_seeds.max]).collect()
}

/// The values that an axis must cover to show a quantity for the truth and for both rules.
fn drawn_values_of_sources(
    study: &TightnessStudy,
    quantity: impl Fn(&Run, Source) -> Option<f64>,
) -> Vec<f64> {
    let mut values = Vec::new();
    for (source, _) in SOURCES {
        values.extend(drawn_values(study, |run| quantity(run, source)));
    }
    values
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

/// Adds the median and the range of a quantity, at each number of samples where it has a value. A median of 0 has no place
/// on a logarithmic axis, and is left out.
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

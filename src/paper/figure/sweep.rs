//! Plots of a sweep.

use rankpath_io::error::Cause;
use rankpath_plot::axis::Axis;
use rankpath_plot::canvas::{Area, Drawn, TITLE_SIZE, centred_text};
use rankpath_plot::panel::{Mark, Panel, Points, band, rectangle};
use rankpath_plot::{BLUE, Colour, GREEN, INK, Image, ORANGE, SKY, VERMILION};

use crate::paper::sweep::{CellSummary, Headline, Threshold};

/// The height of the line that says that the published rule is broken, in pixels.
const NOTE_HEIGHT: u32 = 60;
/// That line names at most this many settings.
const MAX_NAMED_CELLS: usize = 3;

/// The bands of λ_k, how often it exists, and the distribution of λ_max.
pub(crate) fn cell_figure(cell: &CellSummary) -> Cause<Image> {
    let title = format!("{}: {} seeds", cell.title(), cell.seeds);
    let panels = [bands_panel(cell), existence_panel(cell), lambda_max_panel(cell)];
    let settings = cell.spec.to_string();
    let note = broken_rule_note(std::slice::from_ref(cell));
    image_with_note((2400, 1000), [&title, &settings], note, |area| Panel::draw_row(area, &panels))
}

/// A sentence that counts the seeds in which the published rule is broken, if there are any.
fn broken_rule_note(cells: &[CellSummary]) -> Option<String> {
    let broken: Vec<&CellSummary> = cells.iter().filter(|cell| cell.broken_seeds() > 0).collect();
    if broken.is_empty() {
        return None;
    }
    if broken.len() <= MAX_NAMED_CELLS {
        let counts: Vec<String> = broken.iter().map(|cell| cell.broken_seeds_in_words()).collect();
        return Some(format!("The published rule is broken in {}.", counts.join(", and in ")));
    }
    let broken_seeds: usize = broken.iter().map(|cell| cell.broken_seeds()).sum();
    let seeds: usize = broken.iter().map(|cell| cell.seeds).sum();
    let settings = broken.len();
    Some(format!(
        "The published rule is broken in {settings} settings, in {broken_seeds} of their {seeds} seeds."
    ))
}

/// An image that has the note, if there is one, as a further line below its heading. That line adds to the height.
fn image_with_note(
    (width, height): (u32, u32),
    heading: [&str; 2],
    note: Option<String>,
    draw: impl FnOnce(&Area) -> Drawn,
) -> Cause<Image> {
    let Some(note) = note else { return Image::new((width, height), heading, draw) };
    Image::new((width, height + NOTE_HEIGHT), heading, |area| {
        let (line, rest) = area.split_vertically(NOTE_HEIGHT);
        centred_text(&line, &note, TITLE_SIZE, NOTE_HEIGHT as i32 / 2)?;
        draw(&rest)
    })
}

fn k_axis(cell: &CellSummary) -> Axis {
    Axis::whole("k (rank ≤ k − 1 above λ_k)", cell.published.len())
}

fn bands_panel(cell: &CellSummary) -> Panel {
    let lambdas = cell.published.iter().chain(&cell.safe).filter_map(|threshold| threshold.lambda);
    let extremes = lambdas.flat_map(|lambda| [lambda.q025, lambda.q975]);
    let reported = cell.reported().map(|paper| paper.interval);
    let y = Axis::linear("λ_k", extremes.chain(reported.into_iter().flatten()));
    let mut panel = Panel::new("λ_k, where it exists", k_axis(cell), y);
    add_bands(&mut panel, "published", &cell.published, BLUE, Mark::Line);
    add_bands(&mut panel, "safe", &cell.safe, GREEN, Mark::Dashed);
    if let Some([low, high]) = reported {
        let rank = cell.spec.target_rank as f64;
        panel.add(Mark::Rings(vec![(rank + 1.0, low), (rank, high)]), VERMILION, "the paper's values");
    }
    panel
}

/// Adds the central 95%, the central 50% and the median of one rule's λ_k, for each k that has one.
fn add_bands(panel: &mut Panel, name: &str, rule: &[Threshold], colour: Colour, line: fn(Points) -> Mark) {
    let mut central_95 = Vec::new();
    let mut central_50 = Vec::new();
    let mut medians = Points::new();
    for threshold in rule {
        let Some(lambda) = threshold.lambda else { continue };
        let k = threshold.k as f64;
        central_95.push((k, lambda.q025, lambda.q975));
        central_50.push((k, lambda.q25, lambda.q75));
        medians.push((k, lambda.median));
    }
    panel.add(Mark::Shade(band(&central_95)), colour, "");
    panel.add(Mark::Shade(band(&central_50)), colour, "");
    panel.add(line(medians), colour, &format!("{name}: median, central 50% and 95%"));
}

fn existence_panel(cell: &CellSummary) -> Panel {
    let mut panel =
        Panel::new("How often λ_k exists", k_axis(cell), Axis::linear("% of seeds", [0.0, 100.0]));
    let k = cell.spec.target_rank + 1;
    panel.add(Mark::Line(panel.vertical(k as f64)), ORANGE, &format!("k = {k}, for the target rank"));
    panel.add(Mark::Line(percentages(&cell.published)), BLUE, "published");
    panel.add(Mark::Dashed(percentages(&cell.safe)), GREEN, "safe");
    panel
}

/// For each k, the percentage of the seeds in which the rule has a λ_k.
fn percentages(rule: &[Threshold]) -> Points {
    rule.iter().map(|threshold| (threshold.k as f64, 100.0 * threshold.exists)).collect()
}

fn lambda_max_panel(cell: &CellSummary) -> Panel {
    let values = &cell.lambda_max_values;
    let Axis { low, high, .. } = Axis::linear("", values.iter().copied());
    let bins = ((values.len() as f64).sqrt() as usize + 1).min(40);
    let width = (high - low) / bins as f64;
    let mut counts = vec![0_usize; bins];
    for value in values {
        let bin = ((value - low) / width) as usize;
        counts[bin.min(bins - 1)] += 1;
    }

    let reported = cell.reported().map(|paper| paper.lambda_max);
    let x = Axis::linear("λ_max", [low, high].into_iter().chain(reported));
    let y = Axis::whole("seeds", counts.iter().copied().max().unwrap_or(0));
    let mut panel = Panel::new("Distribution of λ_max", x, y);
    for (i, &count) in counts.iter().enumerate() {
        let bar = rectangle([0.03, 0.97].map(|side| low + (i as f64 + side) * width), [0.0, count as f64]);
        panel.add(Mark::Shade(bar), BLUE, if i == 0 { "this sweep" } else { "" });
    }
    if let Some(value) = reported {
        panel.add(Mark::Line(panel.vertical(value)), VERMILION, &format!("the paper's value, {value}"));
    }
    panel
}

/// The cells of a grid side by side, with a panel for each headline quantity.
pub(crate) fn comparison_figure(cells: &[CellSummary], solved: bool) -> Cause<Image> {
    let mut rows = Vec::new();
    for quantities in compared_quantities(solved, cells[0].spec.relax) {
        rows.push(quantities.map(|quantity| comparison_panel(cells, quantity)));
    }

    let longest_label = cells.iter().map(|cell| cell.label.chars().count()).max().unwrap_or(0) as u32;
    let cell_height = if cells.len() > 12 { 32 } else { 60 };
    let row_height = 200 + cells.len() as u32 * cell_height;
    let width = 2 * (800 + 14 * longest_label);
    let height = 130 + rows.len() as u32 * row_height;

    let title = format!("{}: {} settings compared", shared_title(cells), cells.len());
    let seeds = cells.iter().map(|cell| cell.seeds).max().unwrap_or(0);
    let key = format!(
        "Median, central 50% and central 95% of up to {seeds} seeds; a row is blank where no seed has a value"
    );
    image_with_note((width, height), [&title, &key], broken_rule_note(cells), |area| {
        for (strip, row) in area.split_evenly((rows.len(), 1)).iter().zip(&rows) {
            Panel::draw_row(strip, row)?;
        }
        Ok(())
    })
}

/// The names of the headline quantities that the comparison shows, two to a row.
fn compared_quantities(solved: bool, relaxed: bool) -> Vec<[&'static str; 2]> {
    if !solved {
        return vec![["lambda_max", "published_target"]];
    }
    let mut rows = vec![
        ["error_at_selected", "least_error_on_path"],
        ["selected_lambda", "published_target"],
        ["lambda_max", "safe_target"],
    ];
    if relaxed {
        rows.insert(0, ["error_relaxed", "rank_relaxed"]);
    }
    rows
}

/// A box plot of one headline quantity, with the first cell at the top.
fn comparison_panel(cells: &[CellSummary], quantity: &str) -> Panel {
    let mut boxes = Vec::new();
    for (row, cell) in cells.iter().rev().enumerate() {
        if let Some(statistics) = find_headline(cell, quantity).and_then(|headline| headline.statistics) {
            boxes.push((row as f64, statistics));
        }
    }
    let caption = find_headline(&cells[0], quantity).map_or("", |headline| headline.caption);
    let x = Axis::linear(caption, boxes.iter().flat_map(|(_, spread)| [spread.q025, spread.q975]));
    let y = Axis::categories(cells.iter().rev().map(|cell| cell.label.clone()).collect());
    let mut panel = Panel::new("", x, y);
    for (row, spread) in boxes {
        let bottom = row - 0.25;
        let top = row + 0.25;
        panel.add(Mark::Shade(rectangle([spread.q25, spread.q75], [bottom, top])), SKY, "");
        panel.add(Mark::Line(vec![(spread.q025, row), (spread.q975, row)]), BLUE, "");
        panel.add(Mark::Line(vec![(spread.median, bottom), (spread.median, top)]), INK, "");
    }
    panel
}

fn find_headline(cell: &CellSummary, name: &str) -> Option<Headline> {
    cell.headlines().into_iter().find(|headline| headline.name == name)
}

/// The title of a grid: the changes that all its cells share, and the keys that it varies.
fn shared_title(cells: &[CellSummary]) -> String {
    let is_shared = |change: &&String| cells.iter().all(|cell| cell.changes.contains(change));
    let mut changes: Vec<String> = cells[0].changes.iter().filter(is_shared).cloned().collect();
    changes.extend(cells[0].varied_keys.iter().map(|key| format!("{key} varied")));
    cells[0].spec.title_with(&changes)
}

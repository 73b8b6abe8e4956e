//! Plots of a sweep.

use rankpath::app::error::AppResult;
use rankpath::app::plot::axis::Axis;
use rankpath::app::plot::canvas::Image;
use rankpath::app::plot::panel::{Mark, Panel, band, rectangle};
use rankpath::app::plot::{BLUE, GREEN, INK, ORANGE, SKY, VERMILION};

use crate::sweep::{CellSummary, Statistics};

/// The bands of λ_k, how often it exists, and the distribution of λ_max.
pub(crate) fn cell_figure(cell: &CellSummary) -> AppResult<Image> {
    let title = format!("{}: {} seeds", cell.title(), cell.seeds);
    let panels = [bands_panel(cell), existence_panel(cell), lambda_max_panel(cell)];
    Image::new((2400, 1000), [&title, &cell.spec.to_string()], |area| Panel::draw_row(area, &panels))
}

fn k_axis(cell: &CellSummary) -> Axis {
    Axis::whole("k (rank ≤ k − 1 above λ_k)", cell.published.len())
}

fn bands_panel(cell: &CellSummary) -> Panel {
    let rules = [("published", &cell.published, BLUE), ("safe", &cell.safe, GREEN)];
    let extremes = rules
        .iter()
        .flat_map(|(_, rule, _)| rule.iter().filter_map(|t| t.lambda))
        .flat_map(|s| [s.q025, s.q975]);
    let reported = cell.reported().map(|paper| paper.interval);
    let mut panel = Panel::new(
        "λ_k, where it exists",
        k_axis(cell),
        Axis::linear("λ_k", extremes.chain(reported.into_iter().flatten())),
    );
    for (name, rule, colour) in rules {
        let present: Vec<(f64, Statistics)> =
            rule.iter().filter_map(|t| Some((t.k as f64, t.lambda?))).collect();
        let between = |ends: fn(&Statistics) -> [f64; 2]| {
            band(&present.iter().map(|(k, s)| (*k, ends(s)[0], ends(s)[1])).collect::<Vec<_>>())
        };
        panel.add(Mark::Shade(between(|s| [s.q025, s.q975])), colour, "");
        panel.add(Mark::Shade(between(|s| [s.q25, s.q75])), colour, "");
        let medians = present.iter().map(|(k, s)| (*k, s.median)).collect();
        let line = if name == "safe" { Mark::Dashed(medians) } else { Mark::Line(medians) };
        panel.add(line, colour, &format!("{name}: median, central 50% and 95%"));
    }
    if let Some([low, high]) = reported {
        let rank = cell.spec.target_rank as f64;
        panel.add(Mark::Rings(vec![(rank + 1.0, low), (rank, high)]), VERMILION, "the paper's values");
    }
    panel
}

fn existence_panel(cell: &CellSummary) -> Panel {
    let mut panel =
        Panel::new("How often λ_k exists", k_axis(cell), Axis::linear("% of seeds", [0.0, 100.0]));
    let k = cell.spec.target_rank + 1;
    panel.add(Mark::Line(panel.vertical(k as f64)), ORANGE, &format!("k = {k}, for the target rank"));
    panel.add(
        Mark::Line(cell.published.iter().map(|t| (t.k as f64, 100.0 * t.exists)).collect()),
        BLUE,
        "published",
    );
    panel.add(
        Mark::Dashed(cell.safe.iter().map(|t| (t.k as f64, 100.0 * t.exists)).collect()),
        GREEN,
        "safe",
    );
    panel
}

fn lambda_max_panel(cell: &CellSummary) -> Panel {
    let (values, reported) = (&cell.lambda_max_values, cell.reported().map(|paper| paper.lambda_max));
    let Axis { low, high, .. } = Axis::linear("", values.iter().copied());
    let mut counts = vec![0; ((values.len() as f64).sqrt() as usize + 1).min(40)];
    let width = (high - low) / counts.len() as f64;
    let last = counts.len() - 1;
    values.iter().for_each(|value| counts[(((value - low) / width) as usize).min(last)] += 1);

    let x = Axis::linear("λ_max", [low, high].into_iter().chain(reported));
    let mut panel = Panel::new(
        "Distribution of λ_max",
        x,
        Axis::whole("seeds", counts.iter().copied().max().unwrap_or(0)),
    );
    for (i, &count) in counts.iter().enumerate() {
        let bar = rectangle([0.03, 0.97].map(|side| low + (i as f64 + side) * width), [0.0, count as f64]);
        panel.add(Mark::Shade(bar), BLUE, if i == 0 { "this sweep" } else { "" });
    }
    if let Some(value) = reported {
        panel.add(Mark::Line(panel.vertical(value)), VERMILION, &format!("the paper's value, {value}"));
    }
    panel
}

/// The title of a grid: the changes that all its cells share, and the keys that it varies.
fn shared_title(cells: &[CellSummary]) -> String {
    let is_shared = |change: &&String| cells.iter().all(|cell| cell.changes.contains(change));
    let mut changes: Vec<String> = cells[0].changes.iter().filter(is_shared).cloned().collect();
    changes.extend(cells[0].varied_keys.iter().map(|key| format!("{key} varied")));
    cells[0].spec.title_with(&changes)
}

/// The cells of a grid side by side, with a panel for each headline quantity.
pub(crate) fn comparison_figure(cells: &[CellSummary], solved: bool) -> AppResult<Image> {
    let headlines: Vec<_> = cells.iter().map(CellSummary::headlines).collect();
    let names: Vec<String> = cells.iter().rev().map(|cell| cell.label.clone()).collect();
    let panel = |quantity: usize| {
        let rows = || {
            headlines.iter().rev().enumerate().filter_map(|(row, all)| Some((row as f64, all[quantity].2?)))
        };
        let x = Axis::linear(headlines[0][quantity].1, rows().flat_map(|(_, s)| [s.q025, s.q975]));
        let mut panel = Panel::new("", x, Axis::categories(names.clone()));
        for (row, s) in rows() {
            panel.add(Mark::Shade(rectangle([s.q25, s.q75], [row - 0.25, row + 0.25])), SKY, "");
            panel.add(Mark::Line(vec![(s.q025, row), (s.q975, row)]), BLUE, "");
            panel.add(Mark::Line(vec![(s.median, row - 0.25), (s.median, row + 0.25)]), INK, "");
        }
        panel
    };
    let mut rows = if solved {
        vec![[panel(4), panel(5)], [panel(3), panel(1)], [panel(0), panel(2)]]
    } else {
        vec![[panel(0), panel(1)]]
    };
    if cells[0].spec.relax && solved {
        rows.insert(0, [panel(8), panel(9)]);
    }
    let widest = names.iter().map(|name| name.chars().count()).max().unwrap_or(0) as u32;
    let row_height = 200 + cells.len() as u32 * if cells.len() > 12 { 32 } else { 60 };
    let size = (2 * (800 + 14 * widest), 130 + rows.len() as u32 * row_height);
    let title = format!("{}: {} settings compared", shared_title(cells), cells.len());
    let seeds = cells.iter().map(|cell| cell.seeds).max().unwrap_or(0);
    let key = format!(
        "Median, central 50% and central 95% of up to {seeds} seeds; a row is blank where no seed has a value"
    );
    Image::new(size, [&title, &key], |area| {
        area.split_evenly((rows.len(), 1))
            .iter()
            .zip(&rows)
            .try_for_each(|(strip, row)| Panel::draw_row(strip, row))
    })
}

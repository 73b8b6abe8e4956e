//! The figure of the study of outliers.

use rankpath_io::error::Cause;
use rankpath_plot::axis::Axis;
use rankpath_plot::panel::{Mark, Panel, Points, band};
use rankpath_plot::{BLUE, Colour, GREEN, Image, VERMILION};

use crate::paper::study::outliers::{Cell, FITS, OutlierStudy, SHARES};

/// How the series of one method is drawn.
#[derive(Clone, Copy)]
struct Style {
    colour: Colour,
    line: fn(Points) -> Mark,
}

/// The style of each method, in the study's order.
const STYLES: [Style; 3] = [
    Style { colour: VERMILION, line: Mark::Line },
    Style { colour: GREEN, line: Mark::Dashed },
    Style { colour: BLUE, line: Mark::Line },
];

/// A panel for each of a run's three fits, with the error of each method against the share of outliers.
pub(crate) fn outliers_figure(study: &OutlierStudy) -> Cause<Image> {
    let all_errors = study.cells.iter().flat_map(|cell| (0..FITS.len()).filter_map(|fit| cell.errors(fit)));
    let y = Axis::linear("relative error of B", all_errors.map(|errors| errors.q75).chain([0.0]));
    let panels: Vec<Panel> = (0..FITS.len()).map(|fit| panel_of_fit(study, fit, &y)).collect();
    let spec = &study.spec;
    let key = format!(
        "Figure 2's experiment, with errors of ±{} standard deviations of the signal; rank ≤ {}; median and central 50% of {} seeds",
        spec.outlier_size, spec.target_rank, study.seeds
    );
    Image::new((2100, 950), [spec.title(), &key], |area| Panel::draw_row(area, &panels))
}

fn panel_of_fit(study: &OutlierStudy, fit: usize, y: &Axis) -> Panel {
    let x = Axis::linear("outliers, % of the samples", SHARES.map(|share| 100.0 * share));
    let title = format!("({}) {}", char::from(b'a' + fit as u8), FITS[fit]);
    let mut panel = Panel::new(&title, x, y.clone());
    for ((method, cells), style) in study.by_method().zip(STYLES) {
        // Only the first panel has a legend.
        let label = if fit == 0 { method.caption } else { "" };
        add_series(&mut panel, cells, fit, style, label);
    }
    panel
}

/// Adds the median and the central 50% of one fit's error, at each share of outliers.
fn add_series(panel: &mut Panel, cells: &[Cell], fit: usize, style: Style, label: &str) {
    let mut medians = Points::new();
    let mut quartiles = Vec::new();
    for cell in cells {
        let Some(errors) = cell.errors(fit) else { continue };
        let percentage = 100.0 * cell.outlier_share;
        medians.push((percentage, errors.median));
        quartiles.push((percentage, errors.q25, errors.q75));
    }
    panel.add(Mark::Shade(band(&quartiles)), style.colour, "");
    panel.add(Mark::Rings(medians.clone()), style.colour, "");
    panel.add((style.line)(medians), style.colour, label);
}

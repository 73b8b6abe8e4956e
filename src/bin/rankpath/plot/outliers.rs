//! The figure of the study of outliers.

use rankpath::app::error::AppResult;
use rankpath::app::plot::axis::Axis;
use rankpath::app::plot::canvas::Image;
use rankpath::app::plot::panel::{Mark, Panel, Points, band};
use rankpath::app::plot::{BLUE, GREEN, VERMILION};

use crate::study::outliers::{FITS, METHODS, SHARES, Study};

pub(crate) fn outliers_figure(study: &Study) -> AppResult<Image> {
    let all = study.cells.iter().flat_map(|cell| (0..FITS.len()).filter_map(|fit| cell.errors(fit)));
    let y = Axis::linear("relative error of B", all.map(|errors| errors.q75).chain([0.0]));
    let panel = |fit: usize| {
        let x = Axis::linear("outliers, % of the samples", SHARES.map(|share| 100.0 * share));
        let title = format!("({}) {}", char::from(b'a' + fit as u8), FITS[fit]);
        let mut panel = Panel::new(&title, x, y.clone());
        let styles =
            [(VERMILION, Mark::Line as fn(Points) -> Mark), (GREEN, Mark::Dashed), (BLUE, Mark::Line)];
        for ((cells, method), (colour, line)) in study.cells.chunks(SHARES.len()).zip(METHODS).zip(styles) {
            let own =
                || cells.iter().filter_map(|cell| Some((100.0 * cell.outlier_share, cell.errors(fit)?)));
            let medians: Points = own().map(|(x, errors)| (x, errors.median)).collect();
            panel.add(
                Mark::Shade(band(&own().map(|(x, s)| (x, s.q25, s.q75)).collect::<Vec<_>>())),
                colour,
                "",
            );
            panel.add(Mark::Rings(medians.clone()), colour, "");
            panel.add(line(medians), colour, if fit == 0 { method.1 } else { "" });
        }
        panel
    };
    let spec = &study.spec;
    let key = format!(
        "Figure 2's experiment, with errors of ±{} standard deviations of the signal; rank ≤ {}; median and central 50% of {} seeds",
        spec.outlier_size, spec.target_rank, study.seeds
    );
    Image::new((2100, 950), [spec.title(), &key], |area| Panel::draw_row(area, &[0, 1, 2].map(panel)))
}

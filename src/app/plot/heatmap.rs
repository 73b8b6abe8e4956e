//! A matrix as coloured cells, with a colour bar.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::canvas::{Area, Drawn, TEXT_SIZE, centred_text, draw_text, font};
use super::{INK, VERMILION};
use crate::app::text::significant;
use crate::linalg::Shape;

const DEEP_BLUE: RGBColor = RGBColor(0, 62, 115);
/// Shades on each side of zero. Neighbouring cells of one shade are drawn as one.
const SHADES: f64 = 64.0;
pub const BAR_WIDTH: u32 = 210;
const TOP: i32 = 90;
const BOTTOM: i32 = 80;

pub struct Heatmap<'a> {
    pub caption: [String; 2],
    pub shape: Shape,
    /// Of the matrix that the values are a sample of, for the axes.
    pub whole: Shape,
    /// Row-major.
    pub values: &'a [f64],
    /// The size of entry that gets the deepest colour.
    pub limit: f64,
}

impl Heatmap<'_> {
    pub fn draw(&self, area: &Area) -> Drawn {
        let (width, height) = area.dim_in_pixel();
        centred_text(area, &self.caption[0], TEXT_SIZE + 2.0, 25)?;
        centred_text(area, &self.caption[1], TEXT_SIZE - 1.0, 62)?;
        let (rows, cols) = (self.shape.rows as f64, self.shape.cols as f64);
        let (room_x, room_y) = (f64::from(width) - 160.0, f64::from(height as i32 - TOP - BOTTOM));
        // Cells are square unless the matrix would be a sliver.
        let cell = (room_x / cols).min(room_y / rows);
        let (span_x, span_y) = ((cell * cols).max(room_x / 5.0), (cell * rows).max(room_y / 5.0));
        let x = |j: f64| ((f64::from(width) - span_x) / 2.0 + span_x * j / cols).round() as i32;
        let y = |i: f64| TOP + (span_y * i / rows).round() as i32;

        for (i, row) in self.values.chunks(self.shape.cols).enumerate() {
            let mut start = 0.0;
            for run in row.chunk_by(|&a, &b| self.shade(a) == self.shade(b)) {
                let end = start + run.len() as f64;
                let corners = [(x(start), y(i as f64)), (x(end), y(i as f64 + 1.0))];
                if self.shade(run[0]) != 0.0 && corners[0].0 < corners[1].0 && corners[0].1 < corners[1].1 {
                    area.draw(&Rectangle::new(corners, colour(self.shade(run[0])).filled()))?;
                }
                start = end;
            }
        }
        area.draw(&Rectangle::new([(x(0.0), y(0.0)), (x(cols), y(rows))], INK.stroke_width(2)))?;
        let size = TEXT_SIZE - 2.0;
        for (row, column, named) in [(1.0, 1.0, Shape { rows: 1, cols: 1 }), (rows, cols, self.whole)] {
            draw_text(area, &named.rows.to_string(), size, (x(0.0) - 10, y(row - 0.5)), HPos::Right)?;
            draw_text(area, &named.cols.to_string(), size, (x(column - 0.5), y(rows) + 22), HPos::Center)?;
        }
        draw_text(area, "column", size, (x(cols / 2.0), y(rows) + 45), HPos::Center)?;
        let upright = font(size).transform(FontTransform::Rotate270);
        Ok(area.draw_text("row", &upright, (x(0.0) - 65, y(rows / 2.0) + 20))?)
    }

    fn shade(&self, value: f64) -> f64 {
        if self.limit > 0.0 { ((value / self.limit).clamp(-1.0, 1.0) * SHADES).round() / SHADES } else { 0.0 }
    }
}

/// From vermilion at −1 through white to blue at 1.
fn colour(shade: f64) -> RGBColor {
    let RGBColor(red, green, blue) = if shade < 0.0 { VERMILION } else { DEEP_BLUE };
    let blend = |channel: u8| (255.0 - shade.abs() * f64::from(255 - channel)).round() as u8;
    RGBColor(blend(red), blend(green), blend(blue))
}

pub fn draw_colour_bar(area: &Area, limit: f64) -> Drawn {
    let span = f64::from(area.dim_in_pixel().1 as i32 - TOP - BOTTOM);
    let y = |shade: f64| TOP + (span * (1.0 - shade) / 2.0).round() as i32;
    for step in -SHADES as i32..SHADES as i32 {
        let [low, high] = [step, step + 1].map(|step| f64::from(step) / SHADES);
        area.draw(&Rectangle::new([(10, y(high)), (45, y(low))], colour(low.midpoint(high)).filled()))?;
    }
    area.draw(&Rectangle::new([(10, y(1.0)), (45, y(-1.0))], INK.stroke_width(2)))?;
    draw_text(area, "entry of B", TEXT_SIZE - 1.0, (10, 55), HPos::Left)?;
    [-1.0, -0.5, 0.0, 0.5, 1.0].into_iter().try_for_each(|shade| {
        draw_text(area, &significant(shade * limit, 3), TEXT_SIZE - 2.0, (55, y(shade)), HPos::Left)
    })
}

//! A matrix as coloured cells, with a colour bar.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;
use rankpath_io::Shape;
use rankpath_io::text::significant;

use crate::canvas::{Area, Drawn, TEXT_SIZE, centred_text, draw_text, font};
use crate::palette::{INK, VERMILION};

const DEEP_BLUE: RGBColor = RGBColor(0, 62, 115);
/// Shades on each side of zero. Neighbouring cells of one shade are drawn as one.
const SHADES: f64 = 64.0;
/// The width in pixels that a colour bar needs, with its labels.
pub const BAR_WIDTH: u32 = 210;
/// The room in pixels above the cells, for the caption.
const TOP: i32 = 90;
/// The room in pixels below the cells, for the axis.
const BOTTOM: i32 = 80;

/// A matrix to draw as coloured cells.
pub struct Heatmap<'a> {
    /// The two lines of text above the cells.
    pub caption: [String; 2],
    /// The shape of `values`.
    pub shape: Shape,
    /// The shape of the matrix that the values are a sample of, which the axes show.
    pub whole: Shape,
    /// The entries to draw, row by row.
    pub values: &'a [f64],
    /// The size of entry that gets the deepest colour.
    pub limit: f64,
}

/// Where the cells of a matrix lie in an area.
struct Placement {
    rows: f64,
    cols: f64,
    /// The width of the area, in which the cells are centred.
    area_width: f64,
    /// The width of all the cells together, in pixels.
    width: f64,
    /// The height of all the cells together, in pixels.
    height: f64,
}

impl Placement {
    fn new(area: &Area, shape: Shape) -> Self {
        let (area_width, area_height) = area.dim_in_pixel();
        let area_width = f64::from(area_width);
        let rows = shape.rows as f64;
        let cols = shape.cols as f64;
        let room_across = area_width - 160.0;
        let room_down = f64::from(area_height as i32 - TOP - BOTTOM);
        // Cells are square unless the matrix would be a sliver.
        let cell = (room_across / cols).min(room_down / rows);
        let width = (cell * cols).max(room_across / 5.0);
        let height = (cell * rows).max(room_down / 5.0);
        Self { rows, cols, area_width, width, height }
    }

    /// The pixel at the left edge of a column.
    fn x(&self, column: f64) -> i32 {
        ((self.area_width - self.width) / 2.0 + self.width * column / self.cols).round() as i32
    }

    /// The pixel at the top edge of a row.
    fn y(&self, row: f64) -> i32 {
        TOP + (self.height * row / self.rows).round() as i32
    }
}

impl Heatmap<'_> {
    /// Draws the caption, the cells and their axes.
    pub fn draw(&self, area: &Area) -> Drawn {
        centred_text(area, &self.caption[0], TEXT_SIZE + 2.0, 25)?;
        centred_text(area, &self.caption[1], TEXT_SIZE - 1.0, 62)?;
        let place = Placement::new(area, self.shape);
        self.draw_cells(area, &place)?;
        self.draw_axes(area, &place)
    }

    fn draw_cells(&self, area: &Area, place: &Placement) -> Drawn {
        for (i, row) in self.values.chunks(self.shape.cols).enumerate() {
            let top = place.y(i as f64);
            let bottom = place.y(i as f64 + 1.0);
            let mut start = 0.0;
            for run in row.chunk_by(|&a, &b| self.shade(a) == self.shade(b)) {
                let end = start + run.len() as f64;
                let left = place.x(start);
                let right = place.x(end);
                let shade = self.shade(run[0]);
                if shade != 0.0 && left < right && top < bottom {
                    area.draw(&Rectangle::new([(left, top), (right, bottom)], colour(shade).filled()))?;
                }
                start = end;
            }
        }
        Ok(())
    }

    /// Draws the frame, the numbers of the first and the last row and column, and the names of the axes.
    fn draw_axes(&self, area: &Area, place: &Placement) -> Drawn {
        let left = place.x(0.0);
        let right = place.x(place.cols);
        let top = place.y(0.0);
        let bottom = place.y(place.rows);
        area.draw(&Rectangle::new([(left, top), (right, bottom)], INK.stroke_width(2)))?;

        let size = TEXT_SIZE - 2.0;
        let first = (1.0, 1.0, Shape { rows: 1, cols: 1 });
        let last = (place.rows, place.cols, self.whole);
        for (row, column, numbers) in [first, last] {
            draw_text(area, &numbers.rows.to_string(), size, (left - 10, place.y(row - 0.5)), HPos::Right)?;
            draw_text(
                area,
                &numbers.cols.to_string(),
                size,
                (place.x(column - 0.5), bottom + 22),
                HPos::Center,
            )?;
        }
        draw_text(area, "column", size, (place.x(place.cols / 2.0), bottom + 45), HPos::Center)?;
        let upright = font(size).transform(FontTransform::Rotate270);
        Ok(area.draw_text("row", &upright, (left - 65, place.y(place.rows / 2.0) + 20))?)
    }

    /// The shade of an entry, from −1 to 1.
    fn shade(&self, value: f64) -> f64 {
        if self.limit > 0.0 { ((value / self.limit).clamp(-1.0, 1.0) * SHADES).round() / SHADES } else { 0.0 }
    }
}

/// The colour of a shade: from vermilion at −1 through white to blue at 1.
fn colour(shade: f64) -> RGBColor {
    let RGBColor(red, green, blue) = if shade < 0.0 { VERMILION } else { DEEP_BLUE };
    let blend = |channel: u8| (255.0 - shade.abs() * f64::from(255 - channel)).round() as u8;
    RGBColor(blend(red), blend(green), blend(blue))
}

/// Draws the key to the colours of entries from −`limit` to `limit`.
pub fn draw_colour_bar(area: &Area, limit: f64) -> Drawn {
    let span = f64::from(area.dim_in_pixel().1 as i32 - TOP - BOTTOM);
    let y = |shade: f64| TOP + (span * (1.0 - shade) / 2.0).round() as i32;
    for step in -SHADES as i32..SHADES as i32 {
        let low = f64::from(step) / SHADES;
        let high = f64::from(step + 1) / SHADES;
        area.draw(&Rectangle::new([(10, y(high)), (45, y(low))], colour(low.midpoint(high)).filled()))?;
    }
    area.draw(&Rectangle::new([(10, y(1.0)), (45, y(-1.0))], INK.stroke_width(2)))?;
    draw_text(area, "entry of B", TEXT_SIZE - 1.0, (10, 55), HPos::Left)?;
    for shade in [-1.0, -0.5, 0.0, 0.5, 1.0] {
        draw_text(area, &significant(shade * limit, 3), TEXT_SIZE - 2.0, (55, y(shade)), HPos::Left)?;
    }
    Ok(())
}

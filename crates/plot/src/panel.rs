//! One pair of axes, its marks, and a legend below it where it cannot cover data.

use plotters::coord::ranged1d::ValueFormatter;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use crate::axis::Axis;
use crate::canvas::{Area, Drawn, TEXT_SIZE, TITLE_SIZE, centred_text, draw_text, font, text_width};
use crate::palette::{Colour, INK};

const LEGEND_ROW: u32 = 36;
const TITLE_HEIGHT: u32 = 56;

/// Points (x, y), in the units of a panel's axes.
pub type Points = Vec<(f64, f64)>;

/// Something to draw in a panel.
pub enum Mark {
    /// A solid line through the points.
    Line(Points),
    /// A dashed line through the points.
    Dashed(Points),
    /// A thin line that is not data.
    Guide(Points),
    /// A small dot at each point.
    Dots(Points),
    /// A large dot at each point.
    Discs(Points),
    /// An open circle at each point.
    Rings(Points),
    /// A filled square at each point.
    Squares(Points),
    /// A large cross at each point.
    Crosses(Points),
    /// A translucent polygon.
    Shade(Points),
    /// A very pale polygon, for several that overlap.
    Tint(Points),
    /// A line of words in the legend, with nothing in the panel.
    Note,
}

impl Mark {
    fn points(&self) -> &[(f64, f64)] {
        match self {
            Self::Line(points)
            | Self::Dashed(points)
            | Self::Guide(points)
            | Self::Dots(points)
            | Self::Discs(points)
            | Self::Rings(points)
            | Self::Squares(points)
            | Self::Crosses(points)
            | Self::Shade(points)
            | Self::Tint(points) => points,
            Self::Note => &[],
        }
    }
}

/// The room around a pair of axes, in pixels.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub top: u32,
    pub left: i32,
    pub bottom: u32,
    pub has_y_label: bool,
}

/// A pair of axes with a title, and the marks to draw between them.
pub struct Panel {
    title: String,
    x: Axis,
    y: Axis,
    /// A mark with an empty label has no entry in the legend.
    marks: Vec<(Mark, Colour, String)>,
}

impl Panel {
    /// A panel with no marks yet.
    pub fn new(title: &str, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, marks: Vec::new() }
    }

    /// Adds a mark on top of the earlier ones. With an empty label, it has no entry in the legend.
    pub fn add(&mut self, mark: Mark, colour: Colour, label: &str) {
        self.marks.push((mark, colour, label.into()));
    }

    /// Whether the y axis reaches down to this value, as a logarithmic one does not to 0.
    pub fn has_room_for(&self, y: f64) -> bool {
        y >= self.y.low
    }

    /// The ends of a line at `x`, from the bottom of the panel to its top.
    pub fn vertical(&self, x: f64) -> Points {
        vec![(x, self.y.low), (x, self.y.high)]
    }

    /// The ends of a line at `y`, across the whole panel.
    pub fn horizontal(&self, y: f64) -> Points {
        vec![(self.x.low, y), (self.x.high, y)]
    }

    /// Shades a range of x, at least wide enough to be seen.
    pub fn add_span(&mut self, [low, high]: [f64; 2], colour: Colour, label: &str) {
        let middle = self.x.share(low.midpoint(high));
        let left = low.min(self.x.value_at(middle - 0.004));
        let right = high.max(self.x.value_at(middle + 0.004));
        self.add(Mark::Shade(rectangle([left, right], [self.y.low, self.y.high])), colour, label);
    }

    /// Draws panels side by side, with their axes level.
    pub fn draw_row(area: &Area, panels: &[Self]) -> Drawn {
        let rows = panels.iter().map(|panel| panel.legend().count()).max().unwrap_or(0) as u32;
        for (cell, panel) in area.split_evenly((1, panels.len())).iter().zip(panels) {
            let (chart, legend) =
                cell.split_vertically(cell.dim_in_pixel().1.saturating_sub(rows * LEGEND_ROW + 10));
            let indent = panel.draw_chart(&chart)?;
            panel.draw_legend(&legend.margin(0, 0, indent.min(110), 0))?;
        }
        Ok(())
    }

    /// The marks that have an entry in the legend.
    fn legend(&self) -> impl Iterator<Item = &(Mark, Colour, String)> {
        self.marks.iter().filter(|(_, _, label)| !label.is_empty())
    }

    /// Draws the title, the axes and the marks, and returns the width of the room left of the axes.
    fn draw_chart(&self, area: &Area) -> Result<i32, Box<dyn std::error::Error>> {
        let tick_widths =
            self.y.ticks().into_iter().map(|tick| text_width(area, &self.y.format_ext(&tick), TEXT_SIZE));
        let indent = tick_widths.max().unwrap_or(0) + if self.y.label.is_empty() { 25 } else { 70 };
        centred_text(&area.margin(0, 0, indent, 20), &self.title, TITLE_SIZE, TITLE_HEIGHT as i32 / 2)?;
        self.draw_axes(area, Frame { top: TITLE_HEIGHT, left: indent, bottom: 85, has_y_label: true })?;
        Ok(indent)
    }

    /// Draws the axes and the marks, with no title or legend.
    pub(super) fn draw_axes(&self, area: &Area, frame: Frame) -> Drawn {
        let mut chart = ChartBuilder::on(area)
            .margin_top(frame.top)
            .margin_left(15)
            .margin_right(40)
            .margin_bottom(10)
            .x_label_area_size(frame.bottom)
            .y_label_area_size(frame.left)
            .build_cartesian_2d(self.x.clone(), self.y.clone())?;
        chart
            .configure_mesh()
            .bold_line_style(RGBColor(232, 232, 232))
            .axis_style(INK.stroke_width(2))
            .set_all_tick_mark_size(8)
            .label_style(font(TEXT_SIZE))
            .x_desc(&self.x.label)
            .y_desc(if frame.has_y_label { &self.y.label } else { "" })
            .draw()?;
        let (left, top) = area.get_base_pixel();
        let to_pixel = |point: &(f64, f64)| {
            let (x, y) = chart.backend_coord(point);
            (x - left, y - top)
        };
        for (mark, colour, _) in &self.marks {
            draw_mark(area, mark, mark.points().iter().map(to_pixel).collect(), *colour)?;
        }
        Ok(())
    }

    fn draw_legend(&self, area: &Area) -> Drawn {
        for (row, (mark, colour, label)) in self.legend().enumerate() {
            let y = (row as u32 * LEGEND_ROW + LEGEND_ROW / 2) as i32;
            draw_legend_entry(area, std::slice::from_ref(mark), *colour, label, y)?;
        }
        Ok(())
    }
}

/// Draws a sample of each mark, over each other at the height `y`, and then the label.
pub(super) fn draw_legend_entry(area: &Area, marks: &[Mark], colour: Colour, label: &str, y: i32) -> Drawn {
    for mark in marks {
        let sample = match mark {
            Mark::Line(_) | Mark::Dashed(_) | Mark::Guide(_) => vec![(0, y), (50, y)],
            Mark::Shade(_) | Mark::Tint(_) => vec![(0, y - 11), (50, y - 11), (50, y + 11), (0, y + 11)],
            _ => vec![(25, y)],
        };
        draw_mark(area, mark, sample, colour)?;
    }
    let indent = if matches!(marks, [Mark::Note]) { 0 } else { 65 };
    draw_text(area, label, TEXT_SIZE - 1.0, (indent, y), HPos::Left)
}

fn draw_mark(area: &Area, mark: &Mark, pixels: Vec<(i32, i32)>, colour: Colour) -> Drawn {
    match mark {
        Mark::Line(_) => area.draw(&PathElement::new(pixels, colour.stroke_width(4)))?,
        Mark::Guide(_) => area.draw(&PathElement::new(pixels, colour.stroke_width(2)))?,
        Mark::Dashed(_) => {
            area.draw(&plotters::element::DashedPathElement::new(pixels, 12, 8, colour.stroke_width(3)))?
        }
        Mark::Dots(_) => draw_circles(area, &pixels, 4, colour.filled())?,
        Mark::Rings(_) => draw_circles(area, &pixels, 7, colour.stroke_width(2))?,
        Mark::Discs(_) => draw_circles(area, &pixels, 6, colour.filled())?,
        Mark::Squares(_) => {
            for (x, y) in pixels {
                area.draw(&Rectangle::new([(x - 5, y - 5), (x + 5, y + 5)], colour.filled()))?;
            }
        }
        Mark::Crosses(_) => {
            for centre in pixels {
                area.draw(&Cross::new(centre, 12, colour.stroke_width(5)))?;
            }
        }
        Mark::Shade(_) => area.draw(&Polygon::new(pixels, colour.mix(0.4)))?,
        Mark::Tint(_) => area.draw(&Polygon::new(pixels, colour.mix(0.18)))?,
        Mark::Note => {}
    }
    Ok(())
}

fn draw_circles(area: &Area, centres: &[(i32, i32)], radius: i32, style: ShapeStyle) -> Drawn {
    for &centre in centres {
        area.draw(&Circle::new(centre, radius, style))?;
    }
    Ok(())
}

/// The corners of a rectangle, from its range of x and its range of y.
pub fn rectangle([left, right]: [f64; 2], [bottom, top]: [f64; 2]) -> Points {
    vec![(left, bottom), (right, bottom), (right, top), (left, top)]
}

/// The outline of a band through these sections, each of which is (x, low, high).
pub fn band(sections: &[(f64, f64, f64)]) -> Points {
    let lower_edge = sections.iter().map(|&(x, low, _)| (x, low));
    let upper_edge = sections.iter().rev().map(|&(x, _, high)| (x, high));
    lower_edge.chain(upper_edge).collect()
}

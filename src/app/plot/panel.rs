//! One pair of axes, its marks, and a legend below it where it cannot cover data.

use plotters::coord::ranged1d::ValueFormatter;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::INK;
use super::axis::Axis;
use super::canvas::{Area, Drawn, TEXT_SIZE, TITLE_SIZE, centred_text, draw_text, font, text_width};

const LEGEND_ROW: u32 = 36;
const TITLE_HEIGHT: u32 = 56;

pub type Points = Vec<(f64, f64)>;

pub enum Mark {
    Line(Points),
    Dashed(Points),
    Dots(Points),
    Rings(Points),
    /// A translucent polygon.
    Shade(Points),
    /// Only its words, in the legend.
    Note,
}

pub struct Panel {
    title: String,
    x: Axis,
    y: Axis,
    /// A mark with an empty label has no entry in the legend.
    marks: Vec<(Mark, RGBColor, String)>,
}

impl Panel {
    pub fn new(title: &str, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, marks: Vec::new() }
    }

    pub fn add(&mut self, mark: Mark, colour: RGBColor, label: &str) {
        self.marks.push((mark, colour, label.into()));
    }

    pub fn vertical(&self, x: f64) -> Points {
        vec![(x, self.y.low), (x, self.y.high)]
    }

    pub fn horizontal(&self, y: f64) -> Points {
        vec![(self.x.low, y), (self.x.high, y)]
    }

    /// Shades a range of x, at least wide enough to be seen.
    pub fn add_span(&mut self, [low, high]: [f64; 2], colour: RGBColor, label: &str) {
        let middle = self.x.share(low.midpoint(high));
        let sides = [low.min(self.x.value_at(middle - 0.004)), high.max(self.x.value_at(middle + 0.004))];
        self.add(Mark::Shade(rectangle(sides, [self.y.low, self.y.high])), colour, label);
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

    fn legend(&self) -> impl Iterator<Item = &(Mark, RGBColor, String)> {
        self.marks.iter().filter(|(_, _, label)| !label.is_empty())
    }

    /// Returns the width left of the axes.
    fn draw_chart(&self, area: &Area) -> Result<i32, Box<dyn std::error::Error>> {
        let tick_widths =
            self.y.ticks().into_iter().map(|tick| text_width(area, &self.y.format_ext(&tick), TEXT_SIZE));
        let indent = tick_widths.max().unwrap_or(0) + if self.y.label.is_empty() { 25 } else { 70 };
        centred_text(&area.margin(0, 0, indent, 20), &self.title, TITLE_SIZE, TITLE_HEIGHT as i32 / 2)?;
        let mut chart = ChartBuilder::on(area)
            .margin_top(TITLE_HEIGHT)
            .margin_left(15)
            .margin_right(40)
            .margin_bottom(10)
            .x_label_area_size(85)
            .y_label_area_size(indent)
            .build_cartesian_2d(self.x.clone(), self.y.clone())?;
        chart
            .configure_mesh()
            .bold_line_style(RGBColor(232, 232, 232))
            .axis_style(INK.stroke_width(2))
            .set_all_tick_mark_size(8)
            .label_style(font(TEXT_SIZE))
            .x_desc(&self.x.label)
            .y_desc(&self.y.label)
            .draw()?;
        let (left, top) = area.get_base_pixel();
        let to_pixel = |point: &(f64, f64)| {
            let (x, y) = chart.backend_coord(point);
            (x - left, y - top)
        };
        for (mark, colour, _) in &self.marks {
            if let Mark::Line(points)
            | Mark::Dashed(points)
            | Mark::Dots(points)
            | Mark::Rings(points)
            | Mark::Shade(points) = mark
            {
                draw_mark(area, mark, points.iter().map(to_pixel).collect(), *colour)?;
            }
        }
        Ok(indent)
    }

    fn draw_legend(&self, area: &Area) -> Drawn {
        for (row, (mark, colour, label)) in self.legend().enumerate() {
            let y = (row as u32 * LEGEND_ROW + LEGEND_ROW / 2) as i32;
            let sample = match mark {
                Mark::Dots(_) | Mark::Rings(_) => vec![(25, y)],
                Mark::Shade(_) => vec![(0, y - 11), (50, y - 11), (50, y + 11), (0, y + 11)],
                _ => vec![(0, y), (50, y)],
            };
            draw_mark(area, mark, sample, *colour)?;
            draw_text(
                area,
                label,
                TEXT_SIZE - 1.0,
                (if matches!(mark, Mark::Note) { 0 } else { 65 }, y),
                HPos::Left,
            )?;
        }
        Ok(())
    }
}

fn draw_mark(area: &Area, mark: &Mark, pixels: Vec<(i32, i32)>, colour: RGBColor) -> Drawn {
    match mark {
        Mark::Line(_) => area.draw(&PathElement::new(pixels, colour.stroke_width(4)))?,
        Mark::Dashed(_) => {
            area.draw(&plotters::element::DashedPathElement::new(pixels, 12, 8, colour.stroke_width(3)))?
        }
        Mark::Dots(_) => {
            pixels.into_iter().try_for_each(|at| area.draw(&Circle::new(at, 4, colour.filled())))?
        }
        Mark::Rings(_) => {
            pixels.into_iter().try_for_each(|at| area.draw(&Circle::new(at, 7, colour.stroke_width(2))))?
        }
        Mark::Shade(_) => area.draw(&Polygon::new(pixels, colour.mix(0.4)))?,
        Mark::Note => {}
    }
    Ok(())
}

pub fn rectangle([left, right]: [f64; 2], [bottom, top]: [f64; 2]) -> Points {
    vec![(left, bottom), (right, bottom), (right, top), (left, top)]
}

/// The outline of a band through (x, low, high).
pub fn band(sections: &[(f64, f64, f64)]) -> Points {
    sections
        .iter()
        .map(|&(x, low, _)| (x, low))
        .chain(sections.iter().rev().map(|&(x, _, high)| (x, high)))
        .collect()
}

//! Rows of small panels, which share their titles, their axes' labels and one legend.

use plotters::style::text_anchor::HPos;

use crate::canvas::{Area, Drawn, TEXT_SIZE, TITLE_SIZE, centred_text, draw_text};
use crate::palette::Colour;
use crate::panel::{Frame, Mark, Panel, draw_legend_entry};

const LEGEND_HEIGHT: u32 = 60;
const COLUMN_TITLES_HEIGHT: u32 = 100;
const ROW_TITLE_HEIGHT: u32 = 60;
/// The room for the label of the x axes, and for the footnote below it.
const FOOT_HEIGHT: u32 = 140;
/// The room for the ticks of a y axis, and the further room for its label.
const Y_TICKS_WIDTH: i32 = 85;
const Y_LABEL_WIDTH: i32 = 50;

/// Panels in rows and columns.
pub struct PanelGrid {
    /// Each entry is some marks that are drawn over each other, with their colour and their label.
    pub legend: Vec<(Vec<Mark>, Colour, String)>,
    /// The title of each column, in two lines.
    pub column_titles: Vec<[String; 2]>,
    /// The rows of panels, from the top down.
    pub rows: Vec<Row>,
    /// The label of every x axis, which is drawn below the last row.
    pub x_label: &'static str,
    /// Two lines of text at the foot of the grid.
    pub footnote: [&'static str; 2],
}

/// One row of a [`PanelGrid`].
pub struct Row {
    /// The line of text above the row.
    pub title: String,
    /// A panel for each column.
    pub panels: Vec<Panel>,
}

impl PanelGrid {
    /// Draws the legend, the titles and all the panels, so that they fill the area.
    pub fn draw(&self, area: &Area) -> Drawn {
        let (legend, rest) = area.split_vertically(LEGEND_HEIGHT);
        let (titles, rest) = rest.split_vertically(COLUMN_TITLES_HEIGHT);
        let (body, x_labels) = rest.split_vertically(rest.dim_in_pixel().1 - FOOT_HEIGHT);

        for (column, (marks, colour, label)) in self.legend.iter().enumerate() {
            let entry = self.cell(&legend, column, 0);
            draw_legend_entry(&entry, marks, *colour, label, LEGEND_HEIGHT as i32 / 2)?;
        }
        for (column, [first, second]) in self.column_titles.iter().enumerate() {
            centred_text(&self.cell(&titles, column, Y_TICKS_WIDTH), first, TITLE_SIZE, 35)?;
            centred_text(&self.cell(&titles, column, Y_TICKS_WIDTH), second, TEXT_SIZE, 75)?;
            centred_text(&self.cell(&x_labels, column, Y_TICKS_WIDTH), self.x_label, TEXT_SIZE, 15)?;
        }
        centred_text(&x_labels, self.footnote[0], TEXT_SIZE, 70)?;
        centred_text(&x_labels, self.footnote[1], TEXT_SIZE, 110)?;
        for (strip, row) in body.split_evenly((self.rows.len(), 1)).iter().zip(&self.rows) {
            self.draw_row(strip, row)?;
        }
        Ok(())
    }

    fn draw_row(&self, strip: &Area, row: &Row) -> Drawn {
        let (title, charts) = strip.split_vertically(ROW_TITLE_HEIGHT);
        draw_text(&title, &row.title, TITLE_SIZE, (20, ROW_TITLE_HEIGHT as i32 / 2), HPos::Left)?;
        for (column, panel) in row.panels.iter().enumerate() {
            let label_width = if column == 0 { Y_LABEL_WIDTH } else { 0 };
            let frame =
                Frame { top: 10, left: Y_TICKS_WIDTH + label_width, bottom: 45, has_y_label: column == 0 };
            panel.draw_axes(&self.cell(&charts, column, -label_width), frame)?;
        }
        Ok(())
    }

    /// The part of a strip that belongs to a column, less `indent` on its left.
    fn cell<'a>(&self, strip: &Area<'a>, column: usize, indent: i32) -> Area<'a> {
        let strip_width = strip.dim_in_pixel().0 as i32;
        let width = (strip_width - Y_LABEL_WIDTH) / self.column_titles.len() as i32;
        let left = Y_LABEL_WIDTH + column as i32 * width;
        strip.margin(0, 0, left + indent, strip_width - left - width)
    }
}

//! The drawing surface, its text, and saving it.

use std::error::Error;
use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use rankpath_io::error::{Cause, FileResult, InFile};
use rankpath_io::file::{atomic, extension};

use crate::palette::INK;
use crate::raster;

/// The extensions of the formats that an image can be saved in.
pub const IMAGE_EXTENSIONS: &[&str] = &["png", "svg"];
/// The first font is compiled in; the others are for SVG viewers that lack it.
const FONT: &str = "DejaVu Sans, Verdana, sans-serif";
pub(super) const TEXT_SIZE: f64 = 30.0;
/// The size of the text of a panel's title.
pub const TITLE_SIZE: f64 = 34.0;
const HEADING_HEIGHT: u32 = 120;

/// A rectangle of an image, to draw in.
pub type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
/// The result of drawing something.
pub type Drawn = Result<(), Box<dyn Error>>;

/// A finished drawing.
#[derive(Debug, Clone)]
pub struct Image {
    svg: String,
}

impl Image {
    /// Draws a heading of two lines, and calls `draw` with the area below it. The size is in pixels.
    pub fn new(size: (u32, u32), heading: [&str; 2], draw: impl FnOnce(&Area) -> Drawn) -> Cause<Self> {
        let mut svg = String::new();
        let compose = |root: Area| -> Drawn {
            plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
                .map_err(|_| "unreadable font")?;
            root.fill(&WHITE)?;
            centred_text(&root, heading[0], 42.0, 40)?;
            centred_text(&root, heading[1], TEXT_SIZE, 85)?;
            draw(&root.split_vertically(HEADING_HEIGHT).1)?;
            Ok(root.present()?)
        };
        compose(SVGBackend::with_string(&mut svg, size).into_drawing_area())
            .map_err(|error| format!("the figure cannot be drawn: {error}"))?;
        // Without this, hairlines show between the cells of a heat map.
        Ok(Self { svg: svg.replace("<rect ", "<rect shape-rendering=\"crispEdges\" ") })
    }

    /// Writes the image as SVG if that is the file's extension, and otherwise as PNG.
    pub fn save(&self, path: &Path) -> FileResult<()> {
        if extension(path) == "svg" {
            atomic::write(path, self.svg.as_bytes())
        } else {
            atomic::write(path, &raster::png(&self.svg).in_file(path)?)
        }
    }

    /// Writes `name.png` and `name.svg` in the folder.
    pub fn save_both(&self, folder: &Path, name: &str) -> FileResult<()> {
        for extension in IMAGE_EXTENSIONS {
            self.save(&folder.join(format!("{name}.{extension}")))?;
        }
        Ok(())
    }
}

pub(super) fn font(size: f64) -> TextStyle<'static> {
    (FONT, size).into_font().color(&INK)
}

/// The width of a text in pixels. The SVG's glyphs are a little narrower than plotters measures them.
pub(super) fn text_width(area: &Area, text: &str, size: f64) -> i32 {
    area.estimate_text_size(text, &font(size)).map_or(0, |(width, _)| (f64::from(width) * 0.95) as i32)
}

/// Draws one line of text. `at` is the middle of the line's height.
pub(super) fn draw_text(area: &Area, text: &str, size: f64, at: (i32, i32), side: HPos) -> Drawn {
    // plotters escapes markup, but XML cannot hold control characters at all.
    let text = text.replace(|c: char| c.is_control() || c == '\u{fffe}' || c == '\u{ffff}', " ");
    Ok(area.draw_text(&text, &font(size).pos(Pos::new(side, VPos::Center)), at)?)
}

/// Draws one line of text at the height `y`, centred. It is shrunk if it is wider than the area.
pub fn centred_text(area: &Area, text: &str, size: f64, y: i32) -> Drawn {
    let width = area.dim_in_pixel().0 as i32;
    let shrink = (f64::from(width - 20) / f64::from(text_width(area, text, size).max(1))).min(1.0);
    draw_text(area, text, (size * shrink).max(8.0), (width / 2, y), HPos::Center)
}

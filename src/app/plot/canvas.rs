//! The drawing surface, its text, and saving it.

use std::error::Error;
use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{INK, raster};
use crate::app::error::{AppError, AppResult, InFile};
use crate::app::file::{atomic, extension};

pub const IMAGE_EXTENSIONS: &[&str] = &["png", "svg"];
/// The first is compiled in; the others are for SVG viewers that lack it.
const FONT: &str = "DejaVu Sans, Verdana, sans-serif";
pub(super) const TEXT_SIZE: f64 = 30.0;
pub const TITLE_SIZE: f64 = 34.0;
const HEADING_HEIGHT: u32 = 120;

pub(super) type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub(super) type Drawn = Result<(), Box<dyn Error>>;

pub struct Image {
    svg: String,
}

impl Image {
    /// Calls `draw` with the area below a two-line heading.
    pub fn new(size: (u32, u32), heading: [&str; 2], draw: impl FnOnce(&Area) -> Drawn) -> AppResult<Self> {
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
            .map_err(|error| AppError::Usage(format!("the figure cannot be drawn: {error}")))?;
        // Without this, hairlines show between the cells of a heat map.
        Ok(Self { svg: svg.replace("<rect ", "<rect shape-rendering=\"crispEdges\" ") })
    }

    /// As SVG or PNG, by the extension.
    pub fn save(&self, path: &Path) -> AppResult<()> {
        if extension(path) == "svg" {
            atomic::write(path, self.svg.as_bytes())
        } else {
            atomic::write(path, &raster::png(&self.svg).in_file(path)?)
        }
    }

    pub fn save_both(&self, folder: &Path, name: &str) -> AppResult<()> {
        IMAGE_EXTENSIONS
            .iter()
            .try_for_each(|extension| self.save(&folder.join(format!("{name}.{extension}"))))
    }
}

pub(super) fn font(size: f64) -> TextStyle<'static> {
    (FONT, size).into_font().color(&INK)
}

/// In pixels. The SVG's glyphs are a little narrower than plotters measures them.
pub(super) fn text_width(area: &Area, text: &str, size: f64) -> i32 {
    area.estimate_text_size(text, &font(size)).map_or(0, |(width, _)| (f64::from(width) * 0.95) as i32)
}

/// `at` is the middle of the line's height.
pub(super) fn draw_text(area: &Area, text: &str, size: f64, at: (i32, i32), side: HPos) -> Drawn {
    // plotters escapes markup, but XML cannot hold control characters at all.
    let text = text.replace(|c: char| c.is_control() || c == '\u{fffe}' || c == '\u{ffff}', " ");
    Ok(area.draw_text(&text, &font(size).pos(Pos::new(side, VPos::Center)), at)?)
}

/// Shrinks the text if it is wider than the area.
pub fn centred_text(area: &Area, text: &str, size: f64, y: i32) -> Drawn {
    let width = area.dim_in_pixel().0 as i32;
    let shrink = (f64::from(width - 20) / f64::from(text_width(area, text, size).max(1))).min(1.0);
    draw_text(area, text, (size * shrink).max(8.0), (width / 2, y), HPos::Center)
}

//! Turns the SVG that plotters writes into pixels. It knows only those few elements, and one font.

use std::error::Error;

use roxmltree::{Document, Node};
use tiny_skia::{Color, FillRule, Paint, Path, PathBuilder, Pixmap, Rect, Stroke, Transform};
use ttf_parser::{Face, GlyphId, OutlineBuilder};

pub(super) fn png(svg: &str) -> Result<Vec<u8>, Box<dyn Error>> {
    let (document, face) = (Document::parse(svg)?, Face::parse(dejavu::sans::regular(), 0)?);
    let root = document.root_element();
    let [width, height] = ["width", "height"].map(|name| number(root, name) as u32);
    let mut pixels = Pixmap::new(width, height).ok_or("the figure is too large")?;
    for node in root.children().filter(Node::is_element) {
        // A shape with no extent has no path.
        let Some(path) = outline(node, &face)? else { continue };
        let turn = match numbers(node, "transform")[..] {
            [angle, x, y] => Transform::from_rotate_at(angle, x, y),
            _ => Transform::identity(),
        };
        if let Some(paint) = paint(node, "fill") {
            pixels.fill_path(&path, &paint, FillRule::Winding, turn, None);
        }
        if let Some(paint) = paint(node, "stroke") {
            let width = numbers(node, "stroke-width").first().copied().unwrap_or(1.0);
            pixels.stroke_path(&path, &paint, &Stroke { width, ..Stroke::default() }, turn, None);
        }
    }
    Ok(pixels.encode_png()?)
}

fn numbers(node: Node, name: &str) -> Vec<f32> {
    let words =
        node.attribute(name).unwrap_or_default().split(|c: char| !c.is_ascii_digit() && !"-.".contains(c));
    words.filter_map(|word| word.parse().ok()).collect()
}

fn number(node: Node, name: &str) -> f32 {
    numbers(node, name).first().copied().unwrap_or(0.0)
}

fn paint(node: Node, name: &str) -> Option<Paint<'static>> {
    let [_, red, green, blue] =
        u32::from_str_radix(node.attribute(name)?.strip_prefix('#')?, 16).ok()?.to_be_bytes();
    let mut colour = Color::from_rgba8(red, green, blue, u8::MAX);
    colour.apply_opacity(number(node, "opacity"));
    let mut paint = Paint { anti_alias: !node.has_attribute("shape-rendering"), ..Paint::default() };
    paint.set_color(colour);
    Some(paint)
}

fn outline(node: Node, face: &Face) -> Result<Option<Path>, String> {
    let at = |name: &str| number(node, name);
    Ok(match node.tag_name().name() {
        "rect" => Rect::from_xywh(at("x"), at("y"), at("width"), at("height")).map(PathBuilder::from_rect),
        "circle" => PathBuilder::from_circle(at("cx"), at("cy"), at("r")),
        "line" => polyline(&["x1", "y1", "x2", "y2"].map(at)),
        "polyline" | "polygon" => polyline(&numbers(node, "points")),
        "text" => text(node, face),
        other => return Err(format!("<{other}> cannot be drawn")),
    })
}

fn polyline(coordinates: &[f32]) -> Option<Path> {
    let ((&[x, y], rest), mut path) = (coordinates.as_chunks().0.split_first()?, PathBuilder::new());
    path.move_to(x, y);
    rest.iter().for_each(|&[x, y]| path.line_to(x, y));
    path.finish()
}

fn text(node: Node, face: &Face) -> Option<Path> {
    let words: Vec<&str> = node.text()?.split_ascii_whitespace().collect();
    let glyphs: Vec<GlyphId> =
        words.join(" ").chars().map(|c| face.glyph_index(c).unwrap_or_default()).collect();
    let mut pen = Pen { path: PathBuilder::new(), x: 0.0 };
    for (k, &glyph) in glyphs.iter().enumerate() {
        face.outline_glyph(glyph, &mut pen);
        let kerning = |&next: &GlyphId| {
            face.tables().kern?.subtables.into_iter().find_map(|table| table.glyphs_kerning(glyph, next))
        };
        pen.x += f32::from(face.glyph_hor_advance(glyph)?)
            + f32::from(glyphs.get(k + 1).and_then(kerning).unwrap_or(0));
    }
    let size = number(node, "font-size");
    let before = match node.attribute("text-anchor") {
        Some("middle") => pen.x / 2.0,
        Some("end") => pen.x,
        _ => 0.0,
    };
    let scale = size / f32::from(face.units_per_em());
    // An ex is taken for half an em, as SVG viewers do for want of better.
    let unit = if node.attribute("dy")?.ends_with("ex") { size / 2.0 } else { size };
    let (x, y) = (number(node, "x") - scale * before, number(node, "y") + unit * number(node, "dy"));
    pen.path.finish()?.transform(Transform::from_row(scale, 0.0, 0.0, -scale, x, y))
}

/// Sets glyphs in a row, in the font's units.
struct Pen {
    path: PathBuilder,
    x: f32,
}

impl OutlineBuilder for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        self.path.move_to(self.x + x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.path.line_to(self.x + x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.path.quad_to(self.x + x1, y1, self.x + x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.path.cubic_to(self.x + x1, y1, self.x + x2, y2, self.x + x, y);
    }

    fn close(&mut self) {
        self.path.close();
    }
}

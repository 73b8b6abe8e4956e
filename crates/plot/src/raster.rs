//! Turns the SVG that plotters writes into pixels. It knows only those few elements, and one font.

use std::error::Error;

use roxmltree::{Document, Node};
use tiny_skia::{Color, FillRule, Paint, Path, PathBuilder, Pixmap, Rect, Stroke, Transform};
use ttf_parser::{Face, GlyphId, OutlineBuilder};

/// The bytes of a PNG file that shows the SVG.
pub(super) fn png(svg: &str) -> Result<Vec<u8>, Box<dyn Error>> {
    let document = Document::parse(svg)?;
    let face = Face::parse(dejavu::sans::regular(), 0)?;
    let root = document.root_element();
    let width = number(root, "width") as u32;
    let height = number(root, "height") as u32;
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

/// All the numbers in the attribute of this name.
fn numbers(node: Node, name: &str) -> Vec<f32> {
    let words =
        node.attribute(name).unwrap_or_default().split(|c: char| !c.is_ascii_digit() && !"-.".contains(c));
    words.filter_map(|word| word.parse().ok()).collect()
}

/// The first number in the attribute of this name, or 0.
fn number(node: Node, name: &str) -> f32 {
    numbers(node, name).first().copied().unwrap_or(0.0)
}

/// The paint that the attribute `fill` or `stroke` gives, if it is a colour.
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

/// The line through points whose x and y alternate in `coordinates`.
fn polyline(coordinates: &[f32]) -> Option<Path> {
    let (points, _) = coordinates.as_chunks::<2>();
    let (&[x, y], rest) = points.split_first()?;
    let mut path = PathBuilder::new();
    path.move_to(x, y);
    for &[x, y] in rest {
        path.line_to(x, y);
    }
    path.finish()
}

/// The outlines of the glyphs of a `<text>` element, in their place.
fn text(node: Node, face: &Face) -> Option<Path> {
    let words: Vec<&str> = node.text()?.split_ascii_whitespace().collect();
    let pen = set_line(&words.join(" "), face)?;
    let size = number(node, "font-size");
    let width_before_anchor = match node.attribute("text-anchor") {
        Some("middle") => pen.x / 2.0,
        Some("end") => pen.x,
        _ => 0.0,
    };
    let scale = size / f32::from(face.units_per_em());
    // An ex is taken for half an em, as SVG viewers do for want of better.
    let unit = if node.attribute("dy")?.ends_with("ex") { size / 2.0 } else { size };
    let x = number(node, "x") - scale * width_before_anchor;
    let y = number(node, "y") + unit * number(node, "dy");
    pen.path.finish()?.transform(Transform::from_row(scale, 0.0, 0.0, -scale, x, y))
}

/// Sets a line of text with kerning, and returns the pen at the end of it.
fn set_line(line: &str, face: &Face) -> Option<Pen> {
    let glyphs: Vec<GlyphId> = line.chars().map(|c| face.glyph_index(c).unwrap_or_default()).collect();
    let mut pen = Pen { path: PathBuilder::new(), x: 0.0 };
    for (k, &glyph) in glyphs.iter().enumerate() {
        face.outline_glyph(glyph, &mut pen);
        let kerning_before = |&next: &GlyphId| {
            face.tables().kern?.subtables.into_iter().find_map(|table| table.glyphs_kerning(glyph, next))
        };
        let advance = face.glyph_hor_advance(glyph)?;
        let kerning = glyphs.get(k + 1).and_then(kerning_before).unwrap_or(0);
        pen.x += f32::from(advance) + f32::from(kerning);
    }
    Some(pen)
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

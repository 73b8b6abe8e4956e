//! The specs, shapes and stored results that are compiled in, so that the programs work anywhere.

pub const SHAPES_FIGURE: &str = "fig1";

pub const SPECS: [(&str, &str); 4] = [
    ("fig2", include_str!("../../../experiments/fig2.toml")),
    ("fig3", include_str!("../../../experiments/fig3.toml")),
    ("fig4", include_str!("../../../experiments/fig4.toml")),
    ("fig5", include_str!("../../../experiments/fig5.toml")),
];

pub const STUDY: (&str, &str) = ("outliers", include_str!("../../../experiments/outliers.toml"));
pub const STUDY_EXPECTED: &str = include_str!("../../../experiments/expected/outliers.json");
pub const TIGHTNESS_EXPECTED: &str = include_str!("../../../experiments/expected/tightness.json");

pub const EXPECTED: [(&str, &str); 5] = [
    ("fig1", include_str!("../../../experiments/expected/fig1.json")),
    ("fig2", include_str!("../../../experiments/expected/fig2.json")),
    ("fig3", include_str!("../../../experiments/expected/fig3.json")),
    ("fig4", include_str!("../../../experiments/expected/fig4.json")),
    ("fig5", include_str!("../../../experiments/expected/fig5.json")),
];

pub const SHAPES: [(&str, &[u8]); 2] = [
    ("device8-20", include_bytes!("../../../shapes/device8-20.png")),
    ("device4-20", include_bytes!("../../../shapes/device4-20.png")),
];

pub fn find<T: Copy>(items: &[(&str, T)], name: &str) -> Option<T> {
    items.iter().find(|(known, _)| *known == name).map(|&(_, item)| item)
}

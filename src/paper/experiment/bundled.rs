//! The specs, shapes and stored results that are compiled in, so that the programs work anywhere.

/// The specs of the paper's experiments, each with its name.
pub(crate) const FIGURE_SPECS: [(&str, &str); 4] = [
    ("fig2", include_str!("../../../experiments/fig2.toml")),
    ("fig3", include_str!("../../../experiments/fig3.toml")),
    ("fig4", include_str!("../../../experiments/fig4.toml")),
    ("fig5", include_str!("../../../experiments/fig5.toml")),
];

/// The specs that only a study uses, each with its name.
const STUDY_SPECS: [(&str, &str); 1] = [("outliers", include_str!("../../../experiments/outliers.toml"))];

/// The stored JSON of each of the paper's figures, with its name.
pub(crate) const FIGURE_RESULTS: [(&str, &str); 5] = [
    ("fig1", include_str!("../../../experiments/expected/fig1.json")),
    ("fig2", include_str!("../../../experiments/expected/fig2.json")),
    ("fig3", include_str!("../../../experiments/expected/fig3.json")),
    ("fig4", include_str!("../../../experiments/expected/fig4.json")),
    ("fig5", include_str!("../../../experiments/expected/fig5.json")),
];

/// The stored JSON of each study, with its name.
pub(crate) const STUDY_RESULTS: [(&str, &str); 2] = [
    ("outliers", include_str!("../../../experiments/expected/outliers.json")),
    ("tightness", include_str!("../../../experiments/expected/tightness.json")),
];

/// The PNG of each signal shape, with its name.
pub(crate) const SHAPES: [(&str, &[u8]); 2] = [
    ("device8-20", include_bytes!("../../../shapes/device8-20.png")),
    ("device4-20", include_bytes!("../../../shapes/device4-20.png")),
];

/// The item of this name, in one of the lists above.
pub(crate) fn find<T: Copy>(items: &[(&str, T)], name: &str) -> Option<T> {
    items.iter().find(|(known, _)| *known == name).map(|&(_, item)| item)
}

/// The TOML of the bundled spec of this name, whether it is a figure's or a study's.
pub(crate) fn spec(name: &str) -> Option<&'static str> {
    find(&FIGURE_SPECS, name).or(find(&STUDY_SPECS, name))
}

//! Tells an experiment from its variants. What the paper reports is about its own settings, and says nothing of any others.

use std::path::Path;
use std::sync::LazyLock;

use super::bundled;
use super::spec::{SETTINGS, Spec};
use crate::paper::loss_name::LossName;

static PAPERS_FIGURES: LazyLock<Vec<Spec>> = LazyLock::new(|| {
    bundled::FIGURE_SPECS.iter().filter_map(|(name, text)| Spec::parse(text, name).ok()).collect()
});

impl Spec {
    /// The spec of the paper's figure whose files have this name.
    pub(super) fn of_papers_figure(name: &str) -> Option<&'static Self> {
        PAPERS_FIGURES.iter().find(|figure| figure.name == name)
    }

    /// The figure of the paper that this spec is a copy of. It has that figure's name and title, or else its reported values.
    pub(super) fn copied_figure(&self) -> Option<&'static Self> {
        let by_name = Self::of_papers_figure(&self.name).filter(|figure| figure.title == self.title);
        by_name.or_else(|| PAPERS_FIGURES.iter().find(|figure| figure.paper == self.paper))
    }

    /// Each setting that differs from `original`, in words such as "n = 2000".
    pub(super) fn changes_from(&self, original: &Self) -> Vec<String> {
        let changed = SETTINGS
            .into_iter()
            .filter(|key| self.has_effect(key) && self.stored_value(key) != original.stored_value(key));
        changed.map(|key| format!("{key} = {}", self.value_for_title(key))).collect()
    }

    /// The settings that differ from those of the figure that this spec is a copy of, if it is one.
    pub fn changes_from_paper(&self) -> Vec<String> {
        self.copied_figure().map_or_else(Vec::new, |figure| self.changes_from(figure))
    }

    /// The title of a run that has these changes.
    pub fn title_with(&self, changes: &[String]) -> String {
        if changes.is_empty() {
            return self.title().into();
        }
        let original = self.copied_figure().map_or(self.title(), Self::title);
        let changes = changes.join(", ");
        if original == self.title() {
            format!("Variant of {original} with {changes}")
        } else {
            format!("{} ({original} with {changes})", self.title())
        }
    }

    /// Whether the value of this key matters, given the other settings.
    fn has_effect(&self, key: &str) -> bool {
        match key {
            "kappa" => self.loss == LossName::Huber,
            "outlier_size" => self.outlier_share > 0.0,
            _ => true,
        }
    }

    /// The value of a key as a title shows it: a picture without its folder, and a whole number without a decimal point.
    fn value_for_title(&self, key: &str) -> String {
        if key == "shape" {
            return Path::new(&self.shape).file_name().unwrap_or_default().to_string_lossy().into();
        }
        self.stored_value(key).trim_end_matches(".0").into()
    }
}

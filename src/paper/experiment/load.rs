//! Reads a spec and its pictures.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rankpath_io::error::Cause;
use serde::{Serialize, Serializer};

use super::spec::Spec;
use super::{bundled, shapes};
use crate::Loss;
use crate::error::{Error, InFile, Result};
use crate::paper::picture::Mask;

const MAX_FILE_BYTES: u64 = 1 << 20;

/// The settings of a simulation, and the shape that it tries to recover.
///
/// Its text gives the settings in one line, and its JSON has the keys of its TOML spec, which docs/reproduction.md describes.
#[derive(Debug, Clone)]
pub struct Experiment {
    pub(crate) spec: Spec,
    pub(crate) mask: Mask,
    default_seed: u64,
    files: Vec<PathBuf>,
    notes: Vec<String>,
    /// The experiment that any other settings are a variant of: a figure of the paper, or else the spec as its file has it.
    original: Option<Spec>,
    /// The folder that the spec's picture is relative to.
    folder: PathBuf,
    /// The masks that a sweep varies, each with the name of its shape.
    other_masks: Vec<(String, Arc<Mask>)>,
}

impl Experiment {
    /// The names of the paper's experiments, which are those of its Figures 2 to 5.
    pub const FIGURES: &[&str] = &["fig2", "fig3", "fig4", "fig5"];

    /// Loads one of [`FIGURES`](Self::FIGURES), the bundled spec "outliers" or a TOML file, and changes its settings.
    ///
    /// Each change is a key and its value, such as `("n", "250")`. The keys are `shape`, `size`, `n`, `correlation`, `noise`,
    /// `noise_scale`, `outlier_share`, `outlier_size`, `loss`, `kappa`, `scaling`, `target_rank` and `relax`. A picture that a
    /// change names is relative to the working folder, and one that a file names is relative to that file.
    ///
    /// A change with an unknown key, or with a value out of its range, gives [`Error::Options`]. The changed settings need not
    /// suit each other yet, since a sweep may change more of them: see [`check`](Self::check).
    pub fn load(source: impl AsRef<Path>, changes: &[(&str, &str)]) -> Result<Self> {
        let source = source.as_ref();
        let mut files = Vec::new();
        let mut notes = Vec::new();
        let text = match bundled::spec(&source.to_string_lossy()) {
            Some(text) => text.to_owned(),
            None => {
                files.push(source.to_owned());
                read_text(source, &mut notes).in_file(source)?
            }
        };
        let file_stem = source.file_stem().unwrap_or_default().to_string_lossy();
        let mut spec = Spec::parse(&text, &file_stem).in_file(source)?;
        let original = spec.copied_figure().unwrap_or(&spec).clone();
        for &(key, value) in changes {
            spec.set(key, value).map_err(Error::Options)?;
        }

        let is_shape_changed = changes.iter().any(|&(key, _)| key == "shape");
        let folder = match source.parent() {
            Some(parent) if !is_shape_changed => parent,
            _ => Path::new(""),
        };
        let mask = load_mask(&spec.shape, folder, spec.size, &mut files).in_file(source)?;
        let default_seed = std::mem::take(&mut spec.seed);
        Ok(Self {
            spec,
            mask,
            default_seed,
            files,
            notes,
            original: Some(original),
            folder: folder.into(),
            other_masks: Vec::new(),
        })
    }

    /// Refuses settings that do not suit each other, such as a target rank that is not below the size of B.
    ///
    /// [`simulate`](Self::simulate) and [`solve`](Self::solve) check this too.
    pub fn check(&self) -> Result<()> {
        self.spec.check().map_err(Error::Options)
    }

    /// The name of the experiment, which is safe to use as the name of its files.
    pub fn name(&self) -> &str {
        &self.spec.name
    }

    /// The seed that the spec gives, or 0 if it gives none.
    pub fn default_seed(&self) -> u64 {
        self.default_seed
    }

    /// The loss of the experiment, or `None` if it is Huber's with a κ that is chosen from each seed's data.
    pub fn loss(&self) -> Option<Loss> {
        if self.spec.chooses_kappa() {
            return None;
        }
        Some(self.spec.loss.with_kappa(self.spec.kappa.value()))
    }

    /// The files that the experiment was read from: its spec and its picture, unless they are bundled.
    pub fn inputs(&self) -> &[PathBuf] {
        &self.files
    }

    /// Sentences for the user on what was assumed in reading the spec, such as its encoding.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Loads another shape at this size, and gives its checksum. A picture is relative to the working folder.
    pub(crate) fn add_shape(&mut self, shape: &str, size: usize) -> Cause<u32> {
        self.add_mask(shape, Path::new(""), size)
    }

    /// Loads the spec's shape at another size, and gives its checksum.
    pub(crate) fn add_size(&mut self, size: usize) -> Cause<u32> {
        let shape = self.spec.shape.clone();
        let folder = self.folder.clone();
        self.add_mask(&shape, &folder, size)
    }

    fn add_mask(&mut self, shape: &str, folder: &Path, size: usize) -> Cause<u32> {
        let mask = load_mask(shape, folder, size, &mut self.files)?;
        let checksum = mask.crc32();
        self.other_masks.push((shape.into(), mask.into()));
        Ok(checksum)
    }

    /// This experiment with other settings. Their shape and size must be the experiment's, or have been added to it.
    pub(crate) fn with_spec(&self, spec: Spec) -> Self {
        let added = self
            .other_masks
            .iter()
            .find(|(shape, mask)| *shape == spec.shape && mask.shape.rows == spec.size);
        let mask = match added {
            Some((_, mask)) => Mask::clone(mask),
            None => self.mask.clone(),
        };
        Self { mask, spec, ..self.clone() }
    }

    /// The settings that make the experiment a variant, in words such as "n = 2000".
    pub(crate) fn changes(&self) -> Vec<String> {
        self.original.as_ref().map_or_else(Vec::new, |original| self.spec.changes_from(original))
    }

    /// This experiment as earlier releases ran it: at the paper's λ, whatever was changed. Their records have no key
    /// `changes`, and are checked and resumed in this way.
    pub(crate) fn as_if_no_variant(&self) -> Self {
        Self { original: None, ..self.clone() }
    }
}

impl fmt::Display for Experiment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.spec)
    }
}

impl Serialize for Experiment {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        self.spec.serialize(serializer)
    }
}

/// Loads the mask of a shape. A picture that is not bundled joins `files`.
fn load_mask(shape: &str, folder: &Path, size: usize, files: &mut Vec<PathBuf>) -> Cause<Mask> {
    if bundled::find(&bundled::SHAPES, shape).is_none() {
        files.push(folder.join(shape));
    }
    shapes::load(shape, folder, size)
}

/// Reads a spec's file. It follows a byte-order mark, and reads what is not UTF-8 as Windows-1252.
fn read_text(path: &Path, notes: &mut Vec<String>) -> Cause<String> {
    let unreadable = |error| {
        format!("cannot be read ({error}); a spec is fig2, fig3, fig4, fig5, outliers or a TOML file")
    };
    if std::fs::metadata(path).map_err(unreadable)?.len() > MAX_FILE_BYTES {
        return Err("is too large to be a spec".into());
    }
    let bytes = std::fs::read(path).map_err(unreadable)?;
    let usual =
        if std::str::from_utf8(&bytes).is_ok() { encoding_rs::UTF_8 } else { encoding_rs::WINDOWS_1252 };
    let (text, encoding, has_errors) = usual.decode(&bytes);
    if encoding == encoding_rs::WINDOWS_1252 || has_errors {
        notes.push(format!(
            "{} is not valid UTF-8 or UTF-16, and is read as {}; if its title looks wrong, save it as UTF-8",
            path.display(),
            encoding.name().replace("windows", "Windows")
        ));
    }
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    if text.contains('\0') { Err("is not a TOML spec".into()) } else { Ok(text) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_figures_are_the_bundled_specs() {
        let bundled_names: Vec<&str> = bundled::FIGURE_SPECS.iter().map(|&(name, _)| name).collect();
        assert_eq!(bundled_names, Experiment::FIGURES);
    }

    #[test]
    fn settings_that_do_not_suit_each_other_load_but_do_not_run() {
        let experiment = Experiment::load("fig2", &[("size", "16"), ("target_rank", "16")]).unwrap();
        assert!(matches!(experiment.check(), Err(Error::Options(_))));
        assert!(matches!(experiment.solve(0), Err(Error::Options(_))));
    }
}

//! Reads a spec and its pictures.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Assignment, Spec, bundled, shapes};
use crate::app::error::{AppError, AppResult, Cause, InFile};
use crate::app::picture::Mask;

const MAX_FILE_BYTES: u64 = 1 << 20;

/// A checked spec with its mask.
#[derive(Clone)]
pub struct Experiment {
    pub spec: Spec,
    pub mask: Mask,
    pub default_seed: u64,
    /// The spec and its pictures, unless they are bundled.
    pub files: Vec<PathBuf>,
    /// What was assumed in reading them.
    pub notes: Vec<String>,
    /// The experiment that any other settings are a variant of: a figure of the paper, or else the spec as its file has it.
    original: Option<Spec>,
    /// The folder that the spec's picture is relative to.
    folder: PathBuf,
    /// The masks that a sweep varies, each with the name of its shape.
    other_masks: Vec<(String, Arc<Mask>)>,
}

impl Experiment {
    /// `source` is the name of a bundled spec, or a TOML file. The caller must [check](Spec::check) that the changes suit
    /// each other, once it has made any further ones.
    pub fn load(source: &Path, changes: &[Assignment]) -> AppResult<Self> {
        let bundled =
            bundled::find(&[&bundled::SPECS[..], &[bundled::STUDY]].concat(), &source.to_string_lossy());
        let mut notes = Vec::new();
        let text =
            bundled.map_or_else(|| read_text(source, &mut notes), |text| Ok(text.into())).in_file(source)?;
        let mut spec =
            Spec::parse(&text, &source.file_stem().unwrap_or_default().to_string_lossy()).in_file(source)?;
        let original = spec.copied_figure().unwrap_or(&spec).clone();
        for Assignment { key, value } in changes {
            spec.set(key, value).map_err(|cause| AppError::Usage(format!("--set: {cause}")))?;
        }
        // A picture that the command line names is relative to the working folder.
        let is_set = changes.iter().any(|change| change.key == "shape");
        let folder = source.parent().filter(|_| !is_set).unwrap_or(Path::new(""));
        let mut files: Vec<PathBuf> = bundled.is_none().then(|| source.to_owned()).into_iter().collect();
        let mask = load_mask(&spec.shape, folder, spec.size, &mut files).in_file(source)?;
        Ok(Self {
            default_seed: std::mem::take(&mut spec.seed),
            spec,
            mask,
            files,
            notes,
            original: Some(original),
            folder: folder.into(),
            other_masks: Vec::new(),
        })
    }

    /// Loads a shape that the command line names at this size, and gives its checksum.
    pub fn add_shape(&mut self, shape: &str, size: usize) -> Cause<u32> {
        self.add_mask(shape, Path::new(""), size)
    }

    /// Loads the spec's shape at another size, and gives its checksum.
    pub fn add_size(&mut self, size: usize) -> Cause<u32> {
        self.add_mask(&self.spec.shape.clone(), &self.folder.clone(), size)
    }

    fn add_mask(&mut self, shape: &str, folder: &Path, size: usize) -> Cause<u32> {
        let mask = load_mask(shape, folder, size, &mut self.files)?;
        let checksum = mask.crc32();
        self.other_masks.push((shape.into(), mask.into()));
        Ok(checksum)
    }

    /// This experiment with other settings. Their shape and size must be its own, or have been added.
    pub fn with_spec(&self, spec: Spec) -> Self {
        let other = self
            .other_masks
            .iter()
            .find(|(shape, mask)| *shape == spec.shape && mask.shape.rows == spec.size);
        Self { mask: other.map_or(&self.mask, |(_, mask)| mask).clone(), spec, ..self.clone() }
    }

    /// The settings that make it a variant, in words such as "n = 2000".
    pub fn changes(&self) -> Vec<String> {
        self.original.as_ref().map_or_else(Vec::new, |original| self.spec.changes_from(original))
    }

    /// This experiment as earlier releases ran it: at the paper's λ, whatever was changed. Their records have no key
    /// `changes`, and are checked and resumed in this way.
    pub fn as_if_no_variant(&self) -> Self {
        Self { original: None, ..self.clone() }
    }
}

/// A picture that is not bundled joins `files`.
fn load_mask(shape: &str, folder: &Path, size: usize, files: &mut Vec<PathBuf>) -> Cause<Mask> {
    files.extend(bundled::find(&bundled::SHAPES, shape).is_none().then(|| folder.join(shape)));
    shapes::load(shape, folder, size)
}

/// Follows a byte-order mark, and reads what is not UTF-8 as Windows-1252.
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

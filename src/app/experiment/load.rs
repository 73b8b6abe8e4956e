//! Reads a spec and its pictures.

use std::path::{Path, PathBuf};

use super::{Assignment, Spec, bundled, shapes};
use crate::app::error::{AppError, AppResult, Cause, InFile};
use crate::app::picture::Mask;

const MAX_FILE_BYTES: u64 = 1 << 20;

/// A checked spec with its mask.
#[derive(Clone)]
pub struct Experiment {
    pub spec: Spec,
    pub mask: Mask,
    /// The shapes that a sweep varies, by name.
    pub other_masks: Vec<(String, Mask)>,
    pub default_seed: u64,
    /// The spec and its pictures, unless they are bundled.
    pub files: Vec<PathBuf>,
    /// What was assumed in reading them.
    pub notes: Vec<String>,
}

impl Experiment {
    /// `source` is the name of a bundled spec, or a TOML file.
    pub fn load(source: &Path, changes: &[Assignment]) -> AppResult<Self> {
        let bundled =
            bundled::find(&[&bundled::SPECS[..], &[bundled::STUDY]].concat(), &source.to_string_lossy());
        let mut notes = Vec::new();
        let text =
            bundled.map_or_else(|| read_text(source, &mut notes), |text| Ok(text.into())).in_file(source)?;
        let mut spec =
            Spec::parse(&text, &source.file_stem().unwrap_or_default().to_string_lossy()).in_file(source)?;
        for Assignment { key, value } in changes {
            spec.set(key, value).map_err(|cause| AppError::Usage(format!("--set: {cause}")))?;
        }
        // A picture that the command line names is relative to the working folder.
        let is_set = changes.iter().any(|change| change.key == "shape");
        let folder = source.parent().filter(|_| !is_set).unwrap_or(Path::new(""));
        let mut files: Vec<PathBuf> = bundled.is_none().then(|| source.to_owned()).into_iter().collect();
        let mask = load_mask(&spec.shape, folder, &mut files).in_file(source)?;
        Ok(Self {
            default_seed: std::mem::take(&mut spec.seed),
            spec,
            mask,
            other_masks: Vec::new(),
            files,
            notes,
        })
    }

    /// Loads a shape that the command line names, and gives its checksum.
    pub fn add_shape(&mut self, shape: &str) -> Cause<u32> {
        let mask = load_mask(shape, Path::new(""), &mut self.files)?;
        let checksum = mask.crc32();
        self.other_masks.push((shape.into(), mask));
        Ok(checksum)
    }

    /// The same with other settings, whose shape is its own or has been added.
    pub fn with_spec(&self, spec: Spec) -> Self {
        let other = self.other_masks.iter().find(|(shape, _)| *shape == spec.shape);
        Self { mask: other.map_or(&self.mask, |(_, mask)| mask).clone(), spec, ..self.clone() }
    }
}

/// A picture that is not bundled joins `files`.
fn load_mask(shape: &str, folder: &Path, files: &mut Vec<PathBuf>) -> Cause<Mask> {
    files.extend(bundled::find(&bundled::SHAPES, shape).is_none().then(|| folder.join(shape)));
    shapes::load(shape, folder)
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

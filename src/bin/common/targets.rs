//! Checks the files that a command will write, before it does any work.

use std::path::{Path, PathBuf};

use rankpath_io::file::extension;
use rankpath_io::file::target::is_same_file;

use super::error::{AppError, AppResult};

/// The files that a command reads, and those that it has so far said it will write.
pub struct Targets {
    inputs: Vec<PathBuf>,
    outputs: Vec<PathBuf>,
}

impl Targets {
    /// `inputs` are all the files that the command reads.
    pub fn new(inputs: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self { inputs: inputs.into_iter().map(Into::into).collect(), outputs: Vec::new() }
    }

    /// Adds a file to write. It refuses one that would replace an input, or another output.
    pub fn add(&mut self, target: &Path) -> AppResult<()> {
        if target.is_dir() {
            return Err(AppError::file(target, "is a folder"));
        }
        if let Some(input) = self.inputs.iter().find(|input| is_same_file(input, target)) {
            let alias = if input == target { String::new() } else { format!(" ({})", input.display()) };
            return Err(AppError::file(
                target,
                format!("is an input of this command{alias}, and is not overwritten"),
            ));
        }
        if self.outputs.iter().any(|output| is_same_file(output, target)) {
            return Err(AppError::file(target, "would be written twice; give each output its own name"));
        }
        self.outputs.push(target.into());
        Ok(())
    }

    /// Adds each of these files to write, as [`add`](Self::add) does.
    pub fn add_all(&mut self, targets: &[PathBuf]) -> AppResult<()> {
        for target in targets {
            self.add(target)?;
        }
        Ok(())
    }

    /// Adds a file to write, if the user named one. Its extension gives its format, and must be one of `extensions`.
    pub fn add_named(&mut self, target: Option<&Path>, extensions: &[&str]) -> AppResult<()> {
        let Some(target) = target else { return Ok(()) };
        self.add(target)?;
        if !extensions.contains(&extension(target).as_str()) {
            return Err(AppError::file(
                target,
                format!("the name must end in .{}", extensions.join(" or .")),
            ));
        }
        Ok(())
    }
}

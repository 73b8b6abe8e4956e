//! The file that a path to write really means.

use std::io;
use std::path::{Component, Path, PathBuf};

/// The most symbolic links that are followed in one path, which is Linux's limit too.
const MAX_LINKS: usize = 40;

/// An absolute path with no symbolic link, `.` or `..` in it. Its last parts need not exist.
pub fn resolve(path: &Path) -> io::Result<PathBuf> {
    let start = if path.is_absolute() { PathBuf::new() } else { std::env::current_dir()? };
    follow(start, path, &mut 0)
}

/// Walks `path` from the folder `resolved`, and counts in `links` the symbolic links that it follows.
fn follow(mut resolved: PathBuf, path: &Path, links: &mut usize) -> io::Result<PathBuf> {
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir => _ = resolved.pop(),
            Component::Prefix(_) | Component::RootDir => resolved.push(component),
            Component::Normal(name) => match resolved.join(name).read_link() {
                Err(_) => resolved.push(name),
                Ok(_) if *links == MAX_LINKS => {
                    return Err(io::Error::other("its symbolic links form a loop"));
                }
                Ok(target) => {
                    *links += 1;
                    resolved = follow(resolved, &target, links)?;
                }
            },
        }
    }
    Ok(resolved)
}

/// Whether two paths mean one file: through links of either kind, or through folders that writing would create.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    let (Ok(a), Ok(b)) = (resolve(a), resolve(b)) else { return false };
    // Opening anything but a regular file may block.
    a == b || (a.is_file() && b.is_file() && same_file::is_same_file(a, b).unwrap_or(false))
}

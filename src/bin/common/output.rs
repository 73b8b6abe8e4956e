//! Standard output for results; standard error for notes and progress.

use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use rankpath::Settings;
pub use rankpath_io::text_table::{row, table, table_with_header};
use serde::Serialize;

use super::error::{AppResult, InFile};

/// Whether every check passed and every solve converged, which decides the exit status.
pub type Success = bool;

/// Standard output, where a command prints its result.
pub struct Console {
    /// Whether the result is printed as JSON, and not as text.
    pub json: bool,
}

impl Console {
    /// Prints a command's result, as JSON or as `text`.
    pub fn result(&self, document: &impl Serialize, text: impl FnOnce() -> String) -> AppResult<()> {
        let stdout = Path::new("standard output");
        let text = if self.json { serde_json::to_string_pretty(document).in_file(stdout)? } else { text() };
        match writeln!(io::stdout().lock(), "{}", text.trim_end()) {
            // The reader has seen all it wants, as with `| head`.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            written => written.in_file(stdout),
        }
    }
}

/// Writes a line to standard error, after a word for its kind, such as "note".
pub fn tell(kind: &str, message: &str) {
    // There is nowhere left to report a failure to write here.
    let _ = writeln!(io::stderr().lock(), "{kind}: {message}");
}

pub fn note(message: &str) {
    tell("note", message);
}

pub fn warn(message: &str) {
    tell("warning", message);
}

/// A bar, or a count if the total is unknown. It shows on a terminal only, and clears when dropped.
pub fn progress(unit: &'static str, total: Option<u64>) -> ProgressBar {
    let (bar, template) = match total {
        Some(total) => (ProgressBar::new(total), "{bar:40} {pos}/{len} {msg}, {eta} left{prefix}"),
        None => (ProgressBar::new_spinner(), "{spinner} {pos} {msg}, {elapsed}{prefix}"),
    };
    styled(bar, template, unit)
}

/// A spinner for one long step. It shows on a terminal only, and clears when dropped.
pub fn spinner(step: &'static str) -> ProgressBar {
    styled(ProgressBar::new_spinner(), "{spinner} {msg}, {elapsed}{prefix}", step)
}

fn styled(bar: ProgressBar, template: &str, message: &'static str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = bar.with_style(style).with_message(message).with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    bar
}

/// The settings, with each solve moving the bar, and each step shown beside it, for as long as it lives.
pub fn counted_by(bar: &ProgressBar, settings: Settings) -> Settings {
    let bar_of_steps = bar.downgrade();
    let show_step = move |rank: usize, gap: f64| {
        if let Some(bar) = bar_of_steps.upgrade() {
            bar.set_prefix(format!("; rank {rank}, relative gap {gap:.0e}"));
        }
    };
    let bar_of_solves = bar.downgrade();
    settings.with_steps(show_step).with_progress(move |_| {
        let Some(bar) = bar_of_solves.upgrade() else { return };
        // A default grid may go on past its end.
        if bar.length() == Some(bar.position()) {
            bar.inc_length(1);
        }
        bar.inc(1);
    })
}

/// The words as a shell takes them.
pub fn command_line(words: &[String]) -> String {
    words.iter().map(|word| for_shell(word)).collect::<Vec<_>>().join(" ")
}

fn for_shell(word: &str) -> String {
    let is_plain = word.chars().all(|c| c.is_alphanumeric() || "-_.,:/".contains(c));
    if is_plain {
        word.into()
    } else {
        format!("'{}'", word.replace('\'', "'\\''").replace(char::is_control, " "))
    }
}

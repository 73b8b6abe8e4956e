//! Standard output for results; standard error for notes and progress.

use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde::Serialize;

use crate::Settings;
use crate::app::error::{AppResult, InFile};

pub struct Console {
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

/// The same for one long step.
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
    let (bar, same) = (bar.downgrade(), bar.downgrade());
    let show = move |rank: usize, gap: f64| {
        same.upgrade().iter().for_each(|bar| bar.set_prefix(format!("; rank {rank}, relative gap {gap:.0e}")))
    };
    settings.with_steps(show).with_progress(move |_| {
        let Some(bar) = bar.upgrade() else { return };
        // A default grid may go on past its end.
        if bar.length() == Some(bar.position()) {
            bar.inc_length(1);
        }
        bar.inc(1);
    })
}

/// Aligned columns.
pub fn table<R: AsRef<[String]>>(rows: impl IntoIterator<Item = R>) -> String {
    let rows: Vec<R> = rows.into_iter().collect();
    let width = |i: usize| rows.iter().map(|row| row.as_ref()[i].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows.first().map_or(0, |row| row.as_ref().len())).map(width).collect();
    let line = |row: &R| {
        let cells: Vec<String> =
            row.as_ref().iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}")).collect();
        cells.join("  ").trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

pub fn table_with_header<const N: usize>(
    header: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
    table(std::iter::once(header.map(String::from)).chain(rows))
}

pub fn row(name: &str, value: impl ToString) -> [String; 2] {
    [name.into(), value.to_string()]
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

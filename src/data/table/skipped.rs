//! The lines that are neither samples nor the header, so that a note can give their numbers.

use std::ops::RangeInclusive;

use crate::text::short_list;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reason {
    Comment,
    Text,
    RepeatedHeader,
}

/// Runs of lines, in increasing order for each reason.
#[derive(Default)]
pub(super) struct Skipped(Vec<(Reason, RangeInclusive<u64>)>);

impl Skipped {
    pub fn add(&mut self, reason: Reason, line: u64) {
        match self.0.last_mut() {
            Some((last, run)) if *last == reason && run.end() + 1 == line => *run = *run.start()..=line,
            _ => self.0.push((reason, line..=line)),
        }
    }

    pub fn notes(&self) -> impl Iterator<Item = String> {
        let reasons = [
            (Reason::Comment, "comment"),
            (Reason::Text, "text outside the table"),
            (Reason::RepeatedHeader, "the header again"),
        ];
        reasons.into_iter().filter_map(|(reason, words)| {
            let runs: Vec<_> =
                self.0.iter().filter(|(own, _)| *own == reason).map(|(_, run)| run.clone()).collect();
            (!runs.is_empty()).then(|| format!("skipped {} ({words})", line_list(&runs)))
        })
    }
}

/// Such as "line 1, line 2, lines 5 to 9".
fn line_list(runs: &[RangeInclusive<u64>]) -> String {
    let words = runs.iter().flat_map(|run| match run.end() - run.start() {
        0..=2 => run.clone().map(|line| format!("line {line}")).collect(),
        _ => vec![format!("lines {} to {}", run.start(), run.end())],
    });
    short_list(&words.collect::<Vec<_>>())
}

pub(super) fn lines_named(lines: impl Iterator<Item = u64>) -> String {
    line_list(&lines.map(|line| line..=line).collect::<Vec<_>>())
}

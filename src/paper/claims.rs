//! The verdicts on all the numbers that the paper reports, in one table.

use std::fmt;
use std::ops::Range;
use std::path::Path;

use rankpath_io::text_table::table;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::experiment::Experiment;
use super::sweep::{Claim, SeedRange, Summary};
use super::text::{CLAIM_HEADER, claim_row};
use crate::error::Result;

/// Each number that the paper reports for Figures 2 to 5, with its distribution over many seeds and a verdict.
///
/// Its text is one table, and its JSON has the claims of each figure under the figure's name.
#[derive(Debug, Clone)]
pub struct Claims {
    seeds: SeedRange,
    json: Value,
    header: Vec<String>,
    rows: Vec<Vec<String>>,
}

impl Claims {
    /// Reads these seeds from a finished [`Sweep`](crate::paper::Sweep) of each of [`Experiment::FIGURES`].
    ///
    /// Each sweep must be in the subfolder of `folder` that has its figure's name, such as `fig2`.
    pub fn read(folder: impl AsRef<Path>, seeds: Range<u64>) -> Result<Self> {
        let mut claims = Self {
            seeds: SeedRange::new(seeds.clone())?,
            json: json!({}),
            header: after_figure("figure", CLAIM_HEADER.map(String::from)),
            rows: Vec::new(),
        };
        for &name in Experiment::FIGURES {
            let summary = Summary::read(&[folder.as_ref().join(name)], Some(seeds.clone()))?;
            claims.add(name, &summary);
        }
        Ok(claims)
    }

    fn add(&mut self, name: &str, summary: &Summary) {
        for cell in summary.cells() {
            self.json[name] = json!({ "seeds": cell.seeds, "claims": cell.claims });
            for claim in &cell.claims {
                self.rows.push(after_figure(name, claim_row(claim, cell.seeds)));
            }
        }
    }

    /// The table as a page of Markdown, with the rule of its verdicts.
    pub fn to_markdown(&self) -> String {
        let mut lines = markdown_line(&self.header);
        lines += &markdown_line(&vec![String::from("---"); self.header.len()]);
        for row in &self.rows {
            lines += &markdown_line(row);
        }
        let seeds = self.seeds;
        format!(
            "# The paper's claims\n\n\
             `rankpath claims --seeds {seeds} --markdown FILE` writes this page, from the bundled shapes and the inferred \
             scaling. The paper's interval for rank r runs from λ_(r+1) to λ_r. The median and the range are over the seeds \
             in which the quantity exists.\n\n{lines}\n{}\n",
            Claim::RULE
        )
    }
}

impl fmt::Display for Claims {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines = std::iter::once(&self.header).chain(&self.rows);
        write!(f, "{}\n{}", table(lines), Claim::RULE)
    }
}

impl Serialize for Claims {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        self.json.serialize(serializer)
    }
}

/// A row of the table: the cell that names the figure, and then the others.
fn after_figure(figure: &str, cells: [String; 6]) -> Vec<String> {
    let mut row = vec![figure.to_owned()];
    row.extend(cells);
    row
}

fn markdown_line(cells: &[String]) -> String {
    format!("| {} |\n", cells.join(" | "))
}

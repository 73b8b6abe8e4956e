//! Finds a side input in an array file or a small table.

use std::path::Path;

use super::format::{self, Format};
use super::side::{Found, Request, Role, Values};
use super::variables::Variables;
use super::{ReadOptions, table};
use crate::app_error::Cause;
use crate::text::{quoted, short_list};

impl Request {
    /// From a file of its own. `counts` are the numbers of samples that X may have.
    pub(super) fn read_file(&self, path: &Path, counts: &[usize], options: &ReadOptions) -> Cause<Found> {
        match format::open(path)? {
            (file, Format::Text { is_gzipped }) => {
                let text = table::TextFile { file, is_gzipped, encoding: options.table.encoding };
                table::read_side(&text, self, counts, options)
            }
            (file, format) => {
                let values = self.read_variable(&mut Variables::new(file, format)?, options)?;
                Ok(Found { values, row_names: Vec::new(), notes: Vec::new() })
            }
        }
    }

    pub(super) fn read_variable(&self, variables: &mut Variables, options: &ReadOptions) -> Cause<Values> {
        let Role { flag, noun, is_labels, advice } = *self.role;
        let mut others = variables.names();
        let has_usual = others.is_empty() || others.iter().any(|name| name.eq_ignore_ascii_case(self.name()));
        others.retain(|name| !name.eq_ignore_ascii_case(&options.x_name) || variables.names().len() == 1);
        let name = match &others[..] {
            _ if self.named.is_some() || has_usual => self.name(),
            [only] => only,
            _ => {
                let names: Vec<String> = others.iter().map(|name| quoted(name)).collect();
                return Err(format!(
                    "has several variables that could hold the {noun} ({}); say which with {flag} FILE:NAME",
                    short_list(&names)
                ));
            }
        };
        if is_labels {
            variables.labels(name, advice, options.limit).map(Values::Labels)
        } else {
            variables.vector(name, advice, options.limit).map(Values::Numbers)
        }
    }
}

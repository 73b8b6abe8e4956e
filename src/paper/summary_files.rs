//! The files of a sweep's summary: its JSON, its two CSV tables and its plots.

use std::path::{Path, PathBuf};

use rankpath_io::file::atomic;
use rankpath_plot::IMAGE_EXTENSIONS;

use super::figure::{cell_figure, comparison_figure};
use super::sweep::{Summary, Sweep};
use super::text::{write_seeds_csv, write_summary_csv};
use crate::error::{Error, Result};

/// With more settings than this, the plot that compares them is too tall to read.
const MAX_PLOTTED_CELLS: usize = 100;

const SUMMARY_JSON: &str = "summary.json";
const SUMMARY_CSV: &str = "summary.csv";
const SEEDS_CSV: &str = "seeds.csv";
/// The name of the main plot, without its extension.
const SUMMARY_PLOT: &str = "summary";

impl Sweep {
    /// The files that [`Summary::save`] may write in this folder, for the summary of this sweep.
    pub fn summary_outputs(&self, folder: impl AsRef<Path>) -> Vec<PathBuf> {
        outputs(folder.as_ref(), self.cells.len())
    }
}

impl Summary {
    /// The files that [`save`](Self::save) may write in this folder.
    pub fn outputs(&self, folder: impl AsRef<Path>) -> Vec<PathBuf> {
        outputs(folder.as_ref(), self.cells().len())
    }

    /// Writes `summary.json`, `summary.csv`, `seeds.csv` and the plots in this folder.
    ///
    /// Returns sentences for the user on anything that was left out, as the plots of a very large grid are.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<Vec<String>> {
        let folder = folder.as_ref();
        self.save_tables(folder)?;
        if self.cells().len() > MAX_PLOTTED_CELLS {
            return Ok(vec![format!("a grid of more than {MAX_PLOTTED_CELLS} settings is not plotted")]);
        }
        self.save_plots(folder)?;
        Ok(Vec::new())
    }

    fn save_tables(&self, folder: &Path) -> Result<()> {
        atomic::write_json(&folder.join(SUMMARY_JSON), self)?;
        atomic::write_with(&folder.join(SUMMARY_CSV), |file| write_summary_csv(file, self))?;
        atomic::write_with(&folder.join(SEEDS_CSV), |file| write_seeds_csv(file, &self.results))?;
        Ok(())
    }

    /// A single setting has one plot. A grid has one that compares its settings, and one for each of them.
    fn save_plots(&self, folder: &Path) -> Result<()> {
        let cells = self.cells();
        if let [cell] = cells {
            cell_figure(cell).map_err(Error::Options)?.save_both(folder, SUMMARY_PLOT)?;
            return Ok(());
        }
        let comparison = comparison_figure(cells, self.results.plan.solve).map_err(Error::Options)?;
        comparison.save_both(folder, SUMMARY_PLOT)?;
        for (index, cell) in cells.iter().enumerate() {
            cell_figure(cell).map_err(Error::Options)?.save_both(folder, &cell_plot_name(index))?;
        }
        Ok(())
    }
}

/// The name of the plot of the cell at this index, without its extension.
fn cell_plot_name(index: usize) -> String {
    format!("cell-{}", index + 1)
}

/// Every file that a summary of this many settings may write.
fn outputs(folder: &Path, cells: usize) -> Vec<PathBuf> {
    let mut plots = Vec::new();
    if (2..=MAX_PLOTTED_CELLS).contains(&cells) {
        plots.extend((0..cells).map(cell_plot_name));
    }
    plots.push(SUMMARY_PLOT.to_owned());

    let mut files = Vec::new();
    for plot in plots {
        files.extend(IMAGE_EXTENSIONS.iter().map(|extension| folder.join(format!("{plot}.{extension}"))));
    }
    files.extend([SUMMARY_JSON, SUMMARY_CSV, SEEDS_CSV].map(|name| folder.join(name)));
    files
}

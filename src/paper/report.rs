//! What every figure and study has in common: it can be printed, stored, drawn and checked.

use std::fmt::Display;
use std::path::Path;

use rankpath_io::error::Cause;
use rankpath_plot::Image;
use serde::Serialize;
use serde_json::json;

use super::experiment::check::differences;
use super::experiment::{Comparison, Outcome, Shapes, StoredResult};
use super::figure::{experiment_figure, outliers_figure, shapes_figure, tightness_figure};
use super::study::outliers::OutlierStudy;
use super::study::tightness::TightnessStudy;
use crate::error::{Error, Result};

/// The finished result of a figure or a study: an [`Outcome`], the [`Shapes`], an [`OutlierStudy`] or a [`TightnessStudy`].
///
/// Its text is a table for a terminal, and its JSON is what a [`StoredResult`] holds. No other type can implement this trait.
pub trait Report: Display + Serialize + sealed::Sealed {
    /// The name of the result's files, without an extension, such as "fig2".
    fn name(&self) -> &str;

    /// Whether every solve behind the result converged.
    fn converged(&self) -> bool;

    /// Draws the result.
    fn figure(&self) -> Result<Figure>;

    /// Compares the result with a stored one, within tolerances that allow for other processors.
    ///
    /// A stored study may have more runs than this one, and only the runs of this one are compared.
    fn compare(&self, stored: &StoredResult) -> Comparison;
}

mod sealed {
    pub trait Sealed {}
}

/// A drawing of a [`Report`], ready to be saved.
#[derive(Debug, Clone)]
pub struct Figure {
    image: Image,
}

impl Figure {
    fn new(drawn: Cause<Image>) -> Result<Self> {
        Ok(Self { image: drawn.map_err(Error::Options)? })
    }

    /// Writes the figure as SVG if the file's extension is `svg`, and otherwise as PNG.
    ///
    /// Any missing folders are made, and the file is written whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.image.save(path.as_ref())?;
        Ok(())
    }
}

impl sealed::Sealed for Shapes {}

impl Report for Shapes {
    fn name(&self) -> &str {
        Self::NAME
    }

    fn converged(&self) -> bool {
        true
    }

    fn figure(&self) -> Result<Figure> {
        Figure::new(shapes_figure(self))
    }

    fn compare(&self, stored: &StoredResult) -> Comparison {
        Comparison::new(self.name(), differences(&stored.json, &json!(self)))
    }
}

impl sealed::Sealed for Outcome {}

impl Report for Outcome {
    fn name(&self) -> &str {
        &self.record.spec.name
    }

    fn converged(&self) -> bool {
        self.record.converged()
    }

    fn figure(&self) -> Result<Figure> {
        Figure::new(experiment_figure(self))
    }

    fn compare(&self, stored: &StoredResult) -> Comparison {
        Comparison::new(self.name(), differences(&stored.json, &json!(self)))
    }
}

impl sealed::Sealed for OutlierStudy {}

impl Report for OutlierStudy {
    fn name(&self) -> &str {
        Self::NAME
    }

    fn converged(&self) -> bool {
        self.all_runs_converged()
    }

    fn figure(&self) -> Result<Figure> {
        Figure::new(outliers_figure(self))
    }

    fn compare(&self, stored: &StoredResult) -> Comparison {
        Comparison::new(self.name(), self.differences(&stored.json))
    }
}

impl sealed::Sealed for TightnessStudy {}

impl Report for TightnessStudy {
    fn name(&self) -> &str {
        Self::NAME
    }

    fn converged(&self) -> bool {
        self.all_runs_converged()
    }

    fn figure(&self) -> Result<Figure> {
        Figure::new(tightness_figure(self))
    }

    fn compare(&self, stored: &StoredResult) -> Comparison {
        Comparison::new(self.name(), self.differences(&stored.json))
    }
}

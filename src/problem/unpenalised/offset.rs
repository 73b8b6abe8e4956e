//! The working y and η, which are what the loss sees.
//!
//! Under a loss of the residual, y loses its offset, and the centre and the scale of a standardized column. Under any other, y
//! stays as it is and the offset is part of η.
//!
//! These parts may be far larger than what is left of y. They are therefore subtracted in one sum of twice the precision.

use crate::error::{Error, Result};
use crate::linalg::precise_sum;
use crate::problem::form::ColumnUnits;
use crate::problem::terms::TermValues;
use crate::problem::{Definition, Form, MAGNITUDES, Problem, check_values};

impl<K: Form> Definition<K> {
    pub fn has_offset(&self) -> bool {
        !self.unpenalised.offset.is_empty()
    }

    /// The offset of a value of y, or 0 if there is none.
    pub fn offset(&self, value: usize) -> f64 {
        self.unpenalised.offset.get(value).copied().unwrap_or(0.0)
    }

    /// Sets an offset for each sample or for each value of y. The offset of a gap does not matter.
    pub fn with_offset(mut self, offset: &[f64]) -> Result<Self> {
        let per_sample = self.layout().values_per_sample();
        let repeats = if offset.len() == self.y.len() { 1 } else { per_sample };
        if offset.len() * repeats != self.y.len() {
            return Err(wrong_offset_count(offset.len(), self.y.len(), per_sample));
        }
        let offset_of = |i: usize| if self.layout().is_gap(i) { 0.0 } else { offset[i / repeats] };
        let offset: Vec<f64> = (0..self.y.len()).map(offset_of).collect();
        if let Some(value) = offset.iter().position(|entry| !entry.is_finite()) {
            return Err(Error::NotFinite { variable: "the offset", sample: value / per_sample });
        }
        check_values("the offset", "the largest offset", &offset, self.y.len())?;
        self.unpenalised.offset = offset.into();
        Ok(self)
    }

    /// y less its offset, if the loss is one of the residual.
    pub fn net_y(&self, value: usize) -> f64 {
        self.y[value] - self.offset_of_y(value)
    }

    /// [`net_y`](Self::net_y) less a `level`, rounded only once.
    pub fn net_y_less(&self, value: usize, level: f64) -> f64 {
        precise_sum(&[self.y[value], -self.offset_of_y(value), -level])
    }

    /// The offset that is taken from y: all of it under a loss of the residual, and otherwise 0.
    fn offset_of_y(&self, value: usize) -> f64 {
        if self.loss.is_of_residual() { self.offset(value) } else { 0.0 }
    }

    /// A value of y as the loss sees it.
    pub fn working_y(&self, value: usize) -> f64 {
        self.working_y_less(value, 0.0)
    }

    /// The working y less a `level`, to the precision of the difference.
    pub fn working_y_less(&self, value: usize, level: f64) -> f64 {
        self.working_y_in(self, value, level)
    }

    /// The working y less a `level`, with its column standardized as it is in `part`.
    pub fn working_y_in(&self, part: &Self, value: usize, level: f64) -> f64 {
        let Some(ColumnUnits { centre, centre_remainder, scale }) = part.layout().column_units(value) else {
            return if self.has_offset() { self.net_y_less(value, level) } else { self.y[value] - level };
        };
        if scale == 0.0 {
            return -level;
        }
        (self.net_y_less(value, centre) - centre_remainder) / scale - level
    }

    /// Whether there is an offset that is part of η, as opposed to one that is taken from y.
    pub(super) fn has_working_offset(&self) -> bool {
        self.has_offset() && !self.loss.is_of_residual()
    }

    /// The offset that is part of η: 0 under a loss of the residual, and otherwise all of it.
    pub(super) fn working_offset(&self, value: usize) -> f64 {
        if self.has_working_offset() { self.offset(value) } else { 0.0 }
    }

    /// The η, for y as it was given, that a working one stands for.
    pub fn as_given(&self, value: usize, eta: f64) -> f64 {
        let net_eta = self.layout().column_units(value).map_or(eta, |units| units.unstandardized(eta));
        self.offset_of_y(value) + net_eta
    }

    /// Refuses offsets at which the loss is out of all proportion. `terms` are of these `values`.
    pub(super) fn check_offsets(&self, values: &[usize], terms: &TermValues) -> Result<()> {
        let is_usable = |(&y, &offset): (&f64, &f64)| self.loss.value(y, offset) <= *MAGNITUDES.end();
        match terms.y.iter().zip(&terms.offsets).position(|pair| !is_usable(pair)) {
            None => Ok(()),
            Some(k) => Err(Error::OutOfRange {
                variable: "the offset",
                sample: values[k] / self.layout().values_per_sample(),
                value: self.offset(values[k]),
                expected: "on the scale of η, as the logarithm of an exposure is",
            }),
        }
    }
}

/// The error for `found` offsets, where y has this many `values` and each sample has `per_sample` of them.
fn wrong_offset_count(found: usize, values: usize, per_sample: usize) -> Error {
    let n = values / per_sample;
    let entries =
        if per_sample > 1 { format!(", or {values} for each of their responses") } else { String::new() };
    Error::Shape(format!("there are {found} offsets, but {n} samples need {n}{entries}"))
}

impl<K: Form> Problem<K> {
    /// Returns this problem with a known part of η for each sample, such as the logarithm of an exposure. Several responses
    /// may have one for each value of y instead, row by row. Predictions then need it too.
    ///
    /// Superseded by [`Data::with_offset`](crate::Data::with_offset).
    pub fn with_offset(self, offset: &[f64]) -> Result<Self> {
        Self::assemble(self.definition.with_offset(offset)?)
    }
}

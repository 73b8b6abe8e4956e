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

    pub fn offset(&self, value: usize) -> f64 {
        self.unpenalised.offset.get(value).copied().unwrap_or(0.0)
    }

    /// With an offset for each sample or for each value of y. That of a gap does not matter.
    pub fn with_offset(mut self, offset: &[f64]) -> Result<Self> {
        let size = K::values_per_sample(&self.data);
        let repeats = if offset.len() == self.y.len() { 1 } else { size };
        if offset.len() * repeats != self.y.len() {
            let (found, n) = (offset.len(), self.y.len() / size);
            let entries = if size > 1 {
                format!(", or {} for each of their responses", self.y.len())
            } else {
                String::new()
            };
            return Err(Error::Shape(format!(
                "there are {found} offsets, but {n} samples need {n}{entries}"
            )));
        }
        let own = |i: usize| if K::is_gap(&self.data, i) { 0.0 } else { offset[i / repeats] };
        let offset: Vec<f64> = (0..self.y.len()).map(own).collect();
        if let Some(value) = offset.iter().position(|own| !own.is_finite()) {
            return Err(Error::NotFinite { variable: "the offset", sample: value / size });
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

    fn offset_of_y(&self, value: usize) -> f64 {
        if self.loss.is_of_residual() { self.offset(value) } else { 0.0 }
    }

    pub fn working_y(&self, value: usize) -> f64 {
        self.working_y_less(value, 0.0)
    }

    /// The working y less a `level`, to the precision of the difference.
    pub fn working_y_less(&self, value: usize, level: f64) -> f64 {
        self.working_y_in(self, value, level)
    }

    /// The working y less a `level`, with its column standardized as it is in `part`.
    pub fn working_y_in(&self, part: &Self, value: usize, level: f64) -> f64 {
        let Some(ColumnUnits { centre, centre_remainder, scale }) = K::column_units(&part.data, value) else {
            return if self.has_offset() { self.net_y_less(value, level) } else { self.y[value] - level };
        };
        if scale == 0.0 {
            return -level;
        }
        (self.net_y_less(value, centre) - centre_remainder) / scale - level
    }

    pub(super) fn has_working_offset(&self) -> bool {
        self.has_offset() && !self.loss.is_of_residual()
    }

    pub(super) fn working_offset(&self, value: usize) -> f64 {
        if self.has_working_offset() { self.offset(value) } else { 0.0 }
    }

    /// The η, for y as it was given, that a working one stands for.
    pub fn as_given(&self, value: usize, eta: f64) -> f64 {
        let net_eta = K::column_units(&self.data, value).map_or(eta, |units| units.unstandardized(eta));
        self.offset_of_y(value) + net_eta
    }

    /// Refuses offsets at which the loss is out of all proportion. `terms` are of these `values`.
    pub(super) fn check_offsets(&self, values: &[usize], terms: &TermValues) -> Result<()> {
        let is_usable = |(&y, &offset): (&f64, &f64)| self.loss.value(y, offset) <= *MAGNITUDES.end();
        match terms.y.iter().zip(&terms.offsets).position(|pair| !is_usable(pair)) {
            None => Ok(()),
            Some(k) => Err(Error::OutOfRange {
                variable: "the offset",
                sample: values[k] / K::values_per_sample(&self.data),
                value: self.offset(values[k]),
                expected: "on the scale of η, as the logarithm of an exposure is",
            }),
        }
    }
}

impl<K: Form> Problem<K> {
    /// The same data with a known part of η for each sample, such as the logarithm of an exposure. Several responses may have
    /// one for each value of y instead, row by row. Predictions then need it too.
    pub fn with_offset(self, offset: &[f64]) -> Result<Self> {
        Self::assemble(self.definition.with_offset(offset)?)
    }
}

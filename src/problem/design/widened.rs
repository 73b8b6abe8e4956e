//! A with the unpenalised columns beside it, as one matrix.

use super::{Design, Samples};
use crate::linalg::{Real, Rows, Shape};
use crate::problem::{Basis, Columns};

/// The matrix that has the columns of `weight`·Q, and then those of A/unit.
#[derive(Clone, Copy)]
pub(crate) struct Widened<'a> {
    pub design: &'a Samples,
    pub basis: &'a Columns,
    pub weight: f64,
}

impl Rows for Widened<'_> {
    fn size(&self) -> Shape {
        Shape { rows: self.design.n(), cols: self.basis.len() + self.design.shape().len() }
    }

    fn read<T: Real>(&self, row: usize, first: usize, out: &mut [T]) {
        let columns = self.basis.columns().get(first..).unwrap_or_default();
        let (in_basis, in_design) = out.split_at_mut(columns.len().min(out.len()));
        in_basis
            .iter_mut()
            .zip(columns)
            .for_each(|(out, column)| *out = T::narrow(self.weight * column[row]));
        self.design.read(row, first.saturating_sub(self.basis.len()), in_design);
    }
}

//! The blocked Cholesky factorisation.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{MatMut, Par};

use super::{add_product, parallel};

/// Turns a symmetric matrix into its factor L, and says whether it has one. Each panel holds a few of its columns,
/// from the diagonal down, so the upper triangle need not be in memory.
pub(super) fn factor_panels(mut panels: &mut [MatMut<f64>]) -> bool {
    while let Some((panel, rest)) = panels.split_first_mut() {
        let width = panel.ncols();
        let (mut top, mut below) = panel.as_mut().split_at_row_mut(width);
        let mut scratch =
            MemBuffer::new(cholesky_in_place_scratch::<f64>(width, Par::Seq, Default::default()));
        let stack = MemStack::new(&mut scratch);
        if cholesky_in_place(top.as_mut(), Default::default(), Par::Seq, stack, Default::default()).is_err() {
            return false;
        }
        solve_lower_triangular_in_place(top.as_ref(), below.as_mut().transpose_mut(), Par::Seq);
        // Each later panel loses its part of below·belowᵀ.
        parallel::each_task(&mut *rest, |_, later| {
            let rows = below.as_ref().subrows(below.nrows() - later.nrows(), later.nrows());
            let diagonal_rows = rows.subrows(0, later.ncols());
            add_product(later.as_mut(), -1.0, rows, diagonal_rows.transpose());
        });
        panels = rest;
    }
    true
}

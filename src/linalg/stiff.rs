//! Solves (I + FFᵀ)x = r by Householder's QR, for an F so large that forming FFᵀ would lose the I.

use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Mat, MatMut, Par};

use super::qr::Qr;

/// A factorisation of I + FFᵀ.
pub(crate) struct StiffFactor {
    /// The QR factorisation F = Q·T of a tall F, so that only I + TTᵀ is left to factor.
    rotation: Option<Qr>,
    /// The R of [Fᵀ; I], or of [Tᵀ; I].
    stacked: Qr,
}

impl StiffFactor {
    /// Factors I + FFᵀ, where `fill` writes F, which is `rows` × `cols`. Returns `None` if overflow or rounding
    /// spoils R's diagonal.
    pub fn new(rows: usize, cols: usize, fill: impl FnOnce(MatMut<f64>)) -> Option<Self> {
        let size = rows.min(cols);
        // The first `cols` rows are left for Fᵀ or Tᵀ, and the rest are I.
        let mut stacked = Mat::from_fn(cols + size, size, |i, j| f64::from(i == cols + j));
        let rotation = if rows <= cols {
            fill(stacked.subrows_mut(0, cols).transpose_mut());
            None
        } else {
            let mut tall = Mat::zeros(rows, cols);
            fill(tall.as_mut());
            let qr = Qr::new(tall);
            stacked.subrows_mut(0, cols).copy_from_triangular_lower(qr.factors.subrows(0, cols).transpose());
            Some(qr)
        };
        let stacked = Qr::new(stacked);
        let is_regular = (0..size).all(|i| (0.5..f64::MAX).contains(&stacked.factors[(i, i)].abs()));
        is_regular.then_some(Self { rotation, stacked })
    }

    /// x ← (I + FFᵀ)⁻¹x
    pub fn solve(&self, x: &mut [f64]) {
        let size = self.stacked.factors.ncols();
        let triangle = self.stacked.factors.subrows(0, size);
        if let Some(qr) = &self.rotation {
            qr.rotate(as_column(x), true);
        }
        let mut head = as_column(&mut x[..size]);
        solve_lower_triangular_in_place(triangle.transpose(), head.as_mut(), Par::Seq);
        solve_upper_triangular_in_place(triangle, head, Par::Seq);
        if let Some(qr) = &self.rotation {
            qr.rotate(as_column(x), false);
        }
    }
}

fn as_column(x: &mut [f64]) -> MatMut<'_, f64> {
    let rows = x.len();
    MatMut::from_column_major_slice_mut(x, rows, 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Every column of F is 1e9·(1, …, 1), so I + FFᵀ is I on vectors that sum to 0.
    #[test]
    fn the_identity_survives_beside_a_huge_matrix() {
        for (rows, cols) in [(70, 3), (70, 69), (4, 4), (60, 90)] {
            let factor = StiffFactor::new(rows, cols, |mut f| f.fill(1e9)).unwrap();
            let sign = |i: usize| if i.is_multiple_of(2) { 1.0 } else { -1.0 };
            let mut x: Vec<f64> = (0..rows).map(|i| 5.0 + sign(i)).collect();
            factor.solve(&mut x);
            assert!(x.iter().enumerate().all(|(i, x)| (x - sign(i)).abs() < 1e-3), "{rows} × {cols}");
        }
    }
}

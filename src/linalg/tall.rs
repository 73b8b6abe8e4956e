//! A tall matrix S, known through G = SᵀS, and the proof that G is small outside a subspace.

use faer::{Mat, MatRef};

use super::cholesky::factor_panels;
use super::{add_large_product, add_product, parallel, product, side_by_side};

/// Columns of G that are stored, and factored, together.
const PANEL: usize = 192;

/// A tall matrix S, known through products with it and with G = SᵀS.
pub(crate) trait Tall: Sync {
    /// The number of columns.
    fn short(&self) -> usize;

    /// The most terms in a sum along the long side, such as makes one entry of G.
    fn longest_sum(&self) -> usize;

    /// ‖S‖²_F, the trace of G.
    fn squared_norm(&self) -> f64;

    /// S·x
    fn times(&self, x: MatRef<f64>) -> Mat<f64>;

    /// G·x
    fn normal(&self, x: MatRef<f64>) -> Mat<f64>;

    /// `count` columns of G from column and row `first` on. What is above the diagonal may be missing.
    fn gram_columns(&self, first: usize, count: usize) -> Mat<f64>;
}

impl Tall for Mat<f64> {
    fn short(&self) -> usize {
        self.ncols()
    }

    fn longest_sum(&self) -> usize {
        self.nrows()
    }

    fn squared_norm(&self) -> f64 {
        self.squared_norm_l2()
    }

    fn times(&self, x: MatRef<f64>) -> Mat<f64> {
        product(self.as_ref(), x)
    }

    fn normal(&self, x: MatRef<f64>) -> Mat<f64> {
        product(self.transpose(), self.times(x).as_ref())
    }

    fn gram_columns(&self, first: usize, count: usize) -> Mat<f64> {
        product(self.subcols(first, self.ncols() - first).transpose(), self.subcols(first, count))
    }
}

/// PGP = G − WVᵀ − VWᵀ, where P removes the orthonormal columns V, and W = GV − V·(VᵀGV)/2.
pub(super) struct Deflation {
    /// The columns of W, and then those of V.
    left: Mat<f64>,
    /// The columns of V, and then those of W.
    right: Mat<f64>,
}

impl Deflation {
    /// Removes the orthonormal columns V = `basis` from G, given `image` = GV.
    pub fn new(basis: MatRef<f64>, mut image: Mat<f64>) -> Self {
        let inner = product(basis.transpose(), image.as_ref());
        add_large_product(image.as_mut(), -0.5, basis, inner.as_ref());
        Self { left: side_by_side(image.as_ref(), basis), right: side_by_side(basis, image.as_ref()) }
    }

    /// `count` columns of the lower triangle of PGP, from column and row `first` on.
    pub fn columns(&self, matrix: &impl Tall, first: usize, count: usize) -> Mat<f64> {
        let mut panel = matrix.gram_columns(first, count);
        let left = self.left.subrows(first, panel.nrows());
        let right = self.right.subrows(first, count);
        add_product(panel.as_mut(), -1.0, left, right.transpose());
        panel
    }

    /// PGP·x
    pub fn normal(&self, matrix: &impl Tall, x: MatRef<f64>) -> Mat<f64> {
        let mut image = matrix.normal(x);
        add_large_product(
            image.as_mut(),
            -1.0,
            self.left.as_ref(),
            product(self.right.transpose(), x).as_ref(),
        );
        image
    }

    /// Whether `level`·I − PGP has a Cholesky factor. Then xᵀGx < `level` for every unit x ⟂ V, up to
    /// rounding. Only the lower triangle is ever in memory.
    pub fn is_below(&self, matrix: &impl Tall, level: f64) -> bool {
        let dim = matrix.short();
        // One panel of I − PGP/level.
        let shifted = |index: usize| {
            let first = index * PANEL;
            let mut panel = self.columns(matrix, first, PANEL.min(dim - first));
            for j in 0..panel.ncols() {
                let column = panel.col_as_slice_mut(j);
                column.iter_mut().for_each(|entry| *entry /= -level);
                column[j] += 1.0;
            }
            panel
        };
        let mut panels = parallel::each_task(0..dim.div_ceil(PANEL), |_, k| shifted(k));
        factor_panels(&mut panels.iter_mut().map(Mat::as_mut).collect::<Vec<_>>())
    }
}

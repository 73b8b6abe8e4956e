//! A factorisation of the Newton system. It only steers the iteration, so f32 is enough.
//!
//! H = D^½(I + FFᵀ)D^½, where row i of the n × m matrix F is D^-½ times ΦXᵢ and √ν. The smaller
//! of FFᵀ and FᵀF is factored, so neither outgrows the data by much.

use rayon::prelude::*;

use super::system::System;
use crate::linalg::{Cholesky, Gram, Real, Rows, Shape, Side, add_scaled, dot, rows_per_task, sum_over_rows};

/// Multiplications of a matrix product that take as long as one entry of X does in an iteration.
const PRODUCTS_PER_ENTRY: f64 = 14.0;

pub(super) struct Preconditioner {
    /// D^-½
    scales: Vec<f64>,
    factor: Cholesky,
    /// F, kept when the factor is of I + FᵀF.
    features: Option<Features>,
}

struct Features {
    size: Shape,
    values: Vec<f32>,
}

impl Rows for Features {
    fn size(&self) -> Shape {
        self.size
    }

    fn read<T: Real>(&self, row: usize, first: usize, out: &mut [T]) {
        let values = &self.values[row * self.size.cols + first..];
        let entries = out.iter_mut().zip(values);
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || entries.for_each(|(out, &x)| *out = T::narrow(x.into())),
        );
    }
}

impl Features {
    /// Fᵀx
    fn transposed_product(&self, x: &[f64]) -> Vec<f64> {
        sum_over_rows(self.size, |rows, sum| {
            let mut row = vec![0.0; self.size.cols];
            for i in rows {
                self.read(i, 0, &mut row);
                add_scaled(sum, x[i], &row);
            }
        })
    }

    /// x −= F·v
    fn subtract_product(&self, x: &mut [f64], v: &[f64]) {
        x.par_iter_mut().enumerate().with_min_len(rows_per_task(self.size)).for_each_init(
            || vec![0.0; self.size.cols],
            |row, (i, x)| {
                self.read(i, 0, row);
                *x -= dot(row, v);
            },
        );
    }
}

impl Preconditioner {
    /// What `new` costs, in iterations of conjugate gradients. It is counted and not timed, so
    /// that results repeat.
    pub fn cost_in_iterations(system: &System) -> f64 {
        let (n, m) = (system.design.n() as f64, system.tangent.len() as f64 + 1.0);
        let gram = if m >= n { n * n * m / 2.0 } else { n * m * m };
        let products = n * system.tangent.cost() + gram + n.min(m).powi(3) / 2.0;
        2.0 + products / (PRODUCTS_PER_ENTRY * n * system.design.shape().len() as f64)
    }

    pub fn new(system: &System) -> Option<Self> {
        let scales: Vec<f64> = system.diagonal.iter().map(|d| d.sqrt().recip()).collect();
        let (features, largest_row) = features(system, &scales);
        let Shape { rows: n, cols: m } = features.size;
        if m < n {
            let factor = Gram::new::<f64>(&features, Side::Columns).factor_shifted(1.0)?;
            return Some(Self { scales, factor, features: Some(features) });
        }
        // Single precision must not drown the identity in I + FFᵀ.
        let single_is_enough = largest_row * (n as f64).sqrt() * f64::from(f32::EPSILON) < 0.02;
        let factor = single_is_enough
            .then(|| Gram::new::<f32>(&features, Side::Rows).factor_shifted(1.0))
            .flatten()
            .or_else(|| Gram::new::<f64>(&features, Side::Rows).factor_shifted(1.0))?;
        Some(Self { scales, factor, features: None })
    }

    /// H⁻¹·residual
    pub fn solve(&self, residual: &[f64]) -> Vec<f64> {
        let mut x: Vec<f64> = residual.iter().zip(&self.scales).map(|(r, scale)| r * scale).collect();
        match &self.features {
            None => self.factor.solve(&mut x),
            // Woodbury: (I + FFᵀ)⁻¹ = I − F(I + FᵀF)⁻¹Fᵀ.
            Some(features) => {
                let mut inner = features.transposed_product(&x);
                self.factor.solve(&mut inner);
                features.subtract_product(&mut x, &inner);
            }
        }
        x.iter_mut().zip(&self.scales).for_each(|(x, scale)| *x *= scale);
        x
    }
}

/// F, and the largest squared norm of its rows.
fn features(system: &System, scales: &[f64]) -> (Features, f64) {
    let design = system.design;
    let tangent = system.tangent.single(design.unit());
    let size = Shape { rows: design.n(), cols: tangent.len() + 1 };
    let mut values = vec![0.0_f32; size.len()];
    let largest_row = (values.par_chunks_mut(size.cols).enumerate())
        .with_min_len(1 + 65_536 / design.shape().len())
        .map_init(
            || (vec![0.0_f32; design.shape().len()], tangent.workspace()),
            |(sample, work), (i, row)| {
                design.read(i, 0, sample);
                tangent.coordinates(sample, &mut row[1..], work);
                row[0] = system.intercept_weight.sqrt() as f32;
                if scales[i] != 1.0 {
                    row.iter_mut().for_each(|x| *x *= scales[i] as f32);
                }
                // Only the order of magnitude matters, so the sum skips the last few entries.
                let lanes = row.as_chunks::<16>().0.iter().fold([0.0_f32; 16], |sums, chunk| {
                    std::array::from_fn(|lane| sums[lane] + chunk[lane] * chunk[lane])
                });
                f64::from(lanes.iter().sum::<f32>())
            },
        )
        .reduce(|| 0.0, f64::max);
    (Features { size, values }, largest_row)
}

//! A factorisation of the Newton system. It only steers the iteration, so f32 is usually enough.
//!
//! H = D^½(I + FFᵀ)D^½, where row i of the n × m matrix F is D^-½ times √ν·qᵢ and ΦXᵢ. The smaller
//! of FFᵀ and FᵀF is factored, so neither outgrows the data by much.

use faer::{MatMut, MatRef};

use super::system::System;
use crate::Problem;
use crate::linalg::{
    Cholesky, Gram, Real, Rows, Shape, Side, StiffFactor, add_scaled, dot, multiply, parallel, rows_per_task,
    sum_over_rows,
};
use crate::problem::{Basis, Design, Samples};

/// Multiplications of a matrix product that take as long as one entry of X does in an iteration.
const PRODUCTS_PER_ENTRY: f64 = 14.0;
/// Above this ‖F‖², single precision in F would drown the identity.
const STIFF: f64 = 1e12;
/// Up to this many entries, Φ is written out and applied to a batch of samples in one product, which
/// is faster than four tiny products for each.
const WRITTEN_OUT: usize = 1 << 14;
const BATCH: usize = 256;

/// An approximate inverse of H.
pub(super) struct Preconditioner {
    /// D^-½
    scales: Vec<f64>,
    factor: Factor,
}

enum Factor {
    /// The Cholesky factor of I + FFᵀ.
    Rows(Cholesky),
    /// The Cholesky factor of I + FᵀF, and F itself.
    Columns(Cholesky, Features),
    /// A factor from F in double precision, for a system too stiff for a Gram matrix.
    Stiff(StiffFactor),
}

/// F in single precision, row by row.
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
        parallel::each_row(
            x,
            1,
            rows_per_task(self.size),
            || vec![0.0; self.size.cols],
            |row, i, x| {
                self.read(i, 0, row);
                x[0] -= dot(row, v);
            },
        );
    }
}

impl Preconditioner {
    /// What `new` costs, in iterations of conjugate gradients. It is counted and not timed, so
    /// that results repeat.
    pub fn cost_in_iterations(system: &System) -> f64 {
        Self::cost(system.design, system.basis.len() + system.tangent.len(), system.tangent.cost())
    }

    /// About what `new` would cost if B had this rank, in iterations of conjugate gradients.
    pub fn cost_at(problem: &Problem, rank: usize) -> f64 {
        let shape = problem.design.shape();
        let columns = problem.basis.len() + rank * (shape.rows + shape.cols - rank);
        Self::cost(&problem.design, columns, (4 * rank * shape.len()) as f64)
    }

    /// The cost in iterations, if F has this many `columns` and each row takes `per_row` multiplications to make.
    fn cost(design: &Samples, columns: usize, per_row: f64) -> f64 {
        let n = design.n() as f64;
        let m = columns.max(1) as f64;
        let gram = if m >= n { n * n * m / 2.0 } else { n * m * m };
        let products = n * per_row + gram + n.min(m).powi(3) / 2.0;
        2.0 + products / (PRODUCTS_PER_ENTRY * n * design.shape().len() as f64)
    }

    /// Factors the system, or returns `None` if that fails.
    pub fn new(system: &System) -> Option<Self> {
        let scales: Vec<f64> = system.diagonal.iter().map(|d| d.sqrt().recip()).collect();
        if system.smoothing > 0.0 {
            return Self::stiff(system, scales);
        }
        let (features, largest_row) = features(system, &scales);
        let Shape { rows: n, cols: m } = features.size;
        if !(0.0..STIFF).contains(&(largest_row * n as f64)) {
            drop(features);
            return Self::stiff(system, scales);
        }
        if m < n {
            let factor = Gram::new::<f64>(&features, Side::Columns).factor_shifted(1.0)?;
            return Some(Self { scales, factor: Factor::Columns(factor, features) });
        }
        // Single precision must not drown the identity in I + FFᵀ.
        let single_is_enough = largest_row * (n as f64).sqrt() * f64::from(f32::EPSILON) < 0.02;
        let factor = single_is_enough
            .then(|| Gram::new::<f32>(&features, Side::Rows).factor_shifted(1.0))
            .flatten()
            .or_else(|| Gram::new::<f64>(&features, Side::Rows).factor_shifted(1.0))?;
        Some(Self { scales, factor: Factor::Rows(factor) })
    }

    /// Factors the system from F in double precision.
    fn stiff(system: &System, scales: Vec<f64>) -> Option<Self> {
        let smoothing_columns = if system.smoothing > 0.0 { system.design.shape().len() } else { 0 };
        let columns = (system.basis.len() + system.tangent.len() + smoothing_columns).max(1);
        let factor = StiffFactor::new(scales.len(), columns, |out| precise_features(system, &scales, out))?;
        Some(Self { scales, factor: Factor::Stiff(factor) })
    }

    pub fn is_stiff(&self) -> bool {
        matches!(self.factor, Factor::Stiff(_))
    }

    /// H⁻¹·residual
    pub fn solve(&self, residual: &[f64]) -> Vec<f64> {
        let mut x: Vec<f64> = residual.iter().zip(&self.scales).map(|(r, scale)| r * scale).collect();
        match &self.factor {
            Factor::Rows(factor) => factor.solve(&mut x),
            Factor::Stiff(factor) => factor.solve(&mut x),
            // Woodbury: (I + FFᵀ)⁻¹ = I − F(I + FᵀF)⁻¹Fᵀ.
            Factor::Columns(factor, features) => {
                let mut inner = features.transposed_product(&x);
                factor.solve(&mut inner);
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
    let basis_len = system.basis.len();
    let tangent = system.tangent.single(design.unit());
    let entries = design.shape().len();
    let size = Shape { rows: design.n(), cols: (basis_len + tangent.len()).max(1) };
    let is_small = tangent.len() * entries <= WRITTEN_OUT && design.n() >= 4 * entries;
    let written_out = is_small.then(|| tangent.written_out());
    let batch = if is_small { BATCH } else { 1 };
    let mut values = vec![0.0_f32; size.len()];
    let task_rows = batch * (1 + 131_072 / (batch * entries));
    let largest_rows = parallel::each_task(values.chunks_mut(task_rows * size.cols), |task, block| {
        let mut samples = vec![0.0_f32; batch * entries];
        let work = &mut tangent.workspace();
        let mut largest = 0.0;
        for (k, rows) in block.chunks_mut(batch * size.cols).enumerate() {
            let start = task * task_rows + k * batch;
            let count = rows.len() / size.cols;
            let samples = &mut samples[..count * entries];
            samples.chunks_mut(entries).zip(start..).for_each(|(sample, i)| design.read(i, 0, sample));
            match &written_out {
                None => tangent.coordinates(samples, &mut rows[basis_len..], work),
                Some(map) => multiply(
                    MatMut::from_column_major_slice_mut(rows, size.cols, count)
                        .subrows_mut(basis_len, tangent.len()),
                    map.as_ref(),
                    MatRef::from_column_major_slice(samples, entries, count),
                ),
            }
            let finish = |(row, i): (&mut [f32], usize)| finish_row(system, row, i, scales[i]);
            largest = rows.chunks_mut(size.cols).zip(start..).map(finish).fold(largest, f64::max);
        }
        largest
    });
    (Features { size, values }, largest_rows.into_iter().fold(0.0, f64::max))
}

/// Adds the unpenalised columns to row `i` of F, scales it, and returns its squared norm.
fn finish_row(system: &System, row: &mut [f32], i: usize, scale: f64) -> f64 {
    for (entry, column) in row.iter_mut().zip(system.basis.columns()) {
        *entry = (system.basis_weight.sqrt() * column[i]) as f32;
    }
    if scale != 1.0 {
        row.iter_mut().for_each(|x| *x *= scale as f32);
    }
    let (chunks, rest) = row.as_chunks::<16>();
    let lanes = chunks.iter().fold([0.0_f32; 16], |sums, chunk| {
        std::array::from_fn(|lane| sums[lane] + chunk[lane] * chunk[lane])
    });
    let squared_norm = lanes.iter().sum::<f32>() + rest.iter().map(|x| x * x).sum::<f32>();
    if squared_norm.is_nan() { f64::INFINITY } else { squared_norm.into() }
}

/// Writes F to `out` in double precision, with √μ·Xᵢ at the end of each row if `out` has room for it.
pub(super) fn precise_features(system: &System, scales: &[f64], mut out: MatMut<f64>) {
    let design = system.design;
    let tangent = &system.tangent;
    let mut sample = vec![0.0; design.shape().len()];
    let mut row = vec![0.0; tangent.len()];
    let mut work = tangent.workspace();
    for (i, scale) in scales.iter().enumerate() {
        design.read(i, 0, &mut sample);
        tangent.coordinates(&sample, &mut row, &mut work);
        for (j, column) in system.basis.columns().iter().enumerate() {
            out[(i, j)] = scale * system.basis_weight.sqrt() * column[i];
        }
        let entries = row.iter().copied().chain(sample.iter().map(|x| x * system.smoothing.sqrt()));
        (system.basis.len()..out.ncols())
            .zip(entries)
            .for_each(|(j, x)| out[(i, j)] = x * scale * design.unit());
    }
}

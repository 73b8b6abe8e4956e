//! Dense Xᵢ with a factored B. The Jacobian is written out, since it is far smaller than X at low rank.

use faer::{Mat, MatMut, MatRef};

use super::{Bilinear, Curvature, Design, Factors, Samples};
use crate::linalg::{
    Rows, Shape, Tall, add_combination, add_product, add_scaled, dots, multiply, parallel, rows_per_task,
    sum_over_rows, tall_view,
};
use crate::problem::Dual;

/// The derivative of A·(LRᵀ). Row i holds XᵢR above XᵢᵀL, column-major, with Xᵢ turned so that it is tall.
pub(crate) struct SampleJacobian {
    size: Shape,
    values: Vec<f64>,
}

impl SampleJacobian {
    fn row(&self, i: usize) -> &[f64] {
        &self.values[i * self.size.cols..][..self.size.cols]
    }

    /// The sums that `add(rows, sum)` makes, from the layout of a row to that of the factors.
    fn gathered(&self, like: &Factors, add: impl Fn(std::ops::Range<usize>, &mut [f64]) + Sync) -> Vec<f64> {
        if like.rank == 0 {
            return Vec::new();
        }
        let sums = sum_over_rows(self.size, add);
        let both = MatRef::from_column_major_slice(&sums, sums.len() / like.rank, like.rank);
        let (long, short) = both.split_at_row(like.sides[0]);
        Factors::new(long, short).values
    }
}

impl Bilinear for Samples {
    type Jacobian = SampleJacobian;

    fn jacobian(&self, factors: &Factors) -> SampleJacobian {
        let [long, short] = factors.sides;
        let shape = self.shape();
        let size = Shape { rows: self.n(), cols: (long + short) * factors.rank };
        // `read` divides each sample by the unit, so the factors make up for it.
        let [left, right] = factors.both().map(|side| side * faer::Scale(self.unit()));
        let mut values = vec![0.0; size.len()];
        parallel::each_row(
            &mut values,
            size.cols.max(1),
            rows_per_task(self.size()),
            || vec![0.0; shape.len()],
            |sample, i, row| {
                self.read(i, 0, sample);
                let (top, bottom) = MatMut::from_column_major_slice_mut(row, long + short, factors.rank)
                    .split_at_row_mut(long);
                multiply(top, tall_view(shape, sample), right.as_ref());
                multiply(bottom, tall_view(shape, sample).transpose(), left.as_ref());
            },
        );
        SampleJacobian { size, values }
    }

    fn fitted(&self, like: &Factors, values: &[f64]) -> Vec<f64> {
        self.apply(&like.written_out(values, self.shape()))
    }

    fn push_forward(&self, jacobian: &SampleJacobian, step: &[f64], factors: &Factors) -> Vec<f64> {
        let mut change = vec![0.0; self.n()];
        if factors.rank > 0 {
            let sides = factors.view(step);
            let block = rows_per_task(jacobian.size);
            // The step is laid out as a row of the Jacobian is.
            let column = |k: usize| sides.into_iter().flat_map(move |side| side.col(k).iter().copied());
            let step: Vec<f64> = (0..factors.rank).flat_map(column).collect();
            parallel::each_block(&mut change, block, &|first, out| {
                dots(out, |i| jacobian.row(first + i), None, &step);
            });
        }
        change
    }

    fn pull_back(&self, jacobian: &SampleJacobian, theta: &[f64], factors: &Factors) -> Vec<f64> {
        jacobian.gathered(factors, |rows, sum| {
            add_combination(sum, &theta[rows.clone()], |i| jacobian.row(rows.start + i), None);
        })
    }

    fn diagonal(&self, jacobian: &SampleJacobian, curvatures: &[f64], factors: &Factors) -> Vec<f64> {
        jacobian.gathered(factors, |rows, sum| {
            for i in rows {
                sum.iter_mut().zip(jacobian.row(i)).for_each(|(sum, x)| *sum += curvatures[i] * x * x);
            }
        })
    }

    fn hessian(
        &self,
        jacobian: &SampleJacobian,
        Curvature { factors, theta, curvatures }: Curvature,
        shift: f64,
    ) -> impl Fn(&[f64], &mut [f64], &mut [f64]) {
        let adjoint = self.tall_adjoint(theta);
        let count = factors.values.len();
        move |direction, change, out| {
            add_scaled(change, 1.0, &self.push_forward(jacobian, direction, factors));
            change.iter_mut().zip(curvatures).for_each(|(change, curvature)| *change *= curvature);
            out[..count].copy_from_slice(&self.pull_back(jacobian, change, factors));
            add_scaled(&mut out[..count], shift, &direction[..count]);
            let [long_step, short_step] = factors.view(direction);
            let [long_out, short_out] = factors.view_mut(out);
            add_product(long_out, -1.0, adjoint.as_ref(), short_step);
            add_product(short_out, -1.0, adjoint.transpose(), long_step);
        }
    }

    fn image(&self, dual: &Dual) -> Vec<f64> {
        self.apply(&dual.matrix)
    }

    fn adjoint_matrix(&self, theta: &[f64]) -> impl Tall + use<'_> {
        self.tall_adjoint(theta)
    }
}

impl Samples {
    /// S(θ), turned so that it is tall.
    fn tall_adjoint(&self, theta: &[f64]) -> Mat<f64> {
        tall_view(self.shape(), &self.adjoint(theta)).to_owned()
    }
}

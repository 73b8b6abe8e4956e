//! A cheap stand-in for the gradient near a point at which it is known exactly.
//!
//! The unknowns are x = (a/ρ, B), with fitted values M·x for M = [ρQ, A]. The pull is Mᵀθ.

use std::sync::Arc;

use crate::Problem;
use crate::linalg::{Gram, Real, Rows, Shape, Side, SingleRows, TASK_SAMPLES, parallel};
use crate::problem::{TALL, Widened};

/// A term's curvature is brought up to date when it has changed by this much.
const STALE: f64 = 0.1;

pub(super) enum Model {
    /// M in single precision. Its error is in proportion to the distance from the point.
    Rows(SingleRows),
    /// Mᵀ·diag(curvatures)·M. For Huber's loss, only the rows that cross ±κ change it.
    Gram { hessian: Gram, curvatures: Vec<f64> },
}

/// A point at which the pull is known.
pub(super) struct ExactPoint {
    pub x: Vec<f64>,
    pub fitted: Arc<Vec<f64>>,
    pub theta: Vec<f64>,
    pub pull: Vec<f64>,
}

/// Some rows of a matrix, each with a scale.
struct Picked<'a>(Widened<'a>, &'a [(usize, f64)]);

impl Rows for Picked<'_> {
    fn size(&self) -> Shape {
        Shape { rows: self.1.len(), ..self.0.size() }
    }

    fn read<T: Real>(&self, row: usize, first: usize, out: &mut [T]) {
        let (own, scale) = self.1[row];
        self.0.read(own, first, out);
        if scale != 1.0 {
            out.iter_mut().for_each(|x| *x *= T::narrow(scale));
        }
    }
}

fn widened(problem: &Problem, rho: f64) -> Widened<'_> {
    Widened { design: &problem.design, basis: &problem.basis, weight: rho / problem.design.unit() }
}

impl Model {
    pub fn new(problem: &Problem, rho: f64) -> Self {
        let whole = widened(problem, rho);
        let Shape { rows, cols } = whole.size();
        match rows >= TALL * cols && problem.terms.loss().is_of_residual() {
            true => Self::Gram {
                hessian: Gram::from_lower(cols, vec![0.0; cols * cols]),
                curvatures: vec![0.0; rows],
            },
            false => Self::Rows(SingleRows::new(&whole)),
        }
    }

    pub fn move_to(&mut self, problem: &Problem, rho: f64, centre: &ExactPoint) {
        let Self::Gram { hessian, curvatures } = self else { return };
        let now = parallel::each_value(curvatures.len(), TASK_SAMPLES, |i| {
            problem.terms.curvature(i, centre.fitted[i])
        });
        // The rows that gain curvature, and those that lose it.
        let mut changes = [Vec::new(), Vec::new()];
        for (i, held) in curvatures.iter_mut().enumerate() {
            let change = now[i] - *held;
            if change.abs() > STALE {
                *held += change;
                changes[usize::from(change < 0.0)].push((i, change.abs().sqrt()));
            }
        }
        for (rows, sign) in changes.iter().zip([1.0, -1.0]).filter(|(rows, _)| !rows.is_empty()) {
            hessian.add(sign, &Gram::new::<f32>(&Picked(widened(problem, rho), rows), Side::Columns));
        }
    }

    pub fn pull(&self, problem: &Problem, centre: &ExactPoint, x: &[f64]) -> Vec<f64> {
        let (unit, step) =
            (problem.design.unit(), &x.iter().zip(&centre.x).map(|(x, from)| x - from).collect::<Vec<_>>());
        let change = match self {
            Self::Rows(rows) => rows.pass(step, |i, product| {
                (centre.theta[i] - problem.terms.pull(i, centre.fitted[i] + unit * product)) / unit
            }),
            Self::Gram { hessian, .. } => {
                let mut image = vec![0.0; step.len()];
                hessian.multiply(&mut image, step);
                image
            }
        };
        centre.pull.iter().zip(change).map(|(pull, change)| pull - unit * unit * change).collect()
    }
}

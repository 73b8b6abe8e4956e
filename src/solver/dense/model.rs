//! A cheap stand-in for the gradient near a point at which it is known exactly.
//!
//! The unknowns are x = (a/ρ, B), with fitted values M·x for M = [ρQ, A]. The pull is Mᵀθ.

use std::sync::Arc;

use crate::Problem;
use crate::linalg::{Gram, Real, Rows, Shape, Side, SingleRows, TASK_SAMPLES, parallel};
use crate::problem::{TALL, Widened};

/// A term's curvature is brought up to date when it has changed by this much.
const STALE: f64 = 0.1;

/// What the change of the pull near an exact point is worked out from.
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
struct Picked<'a> {
    whole: Widened<'a>,
    /// The place of each row in `whole`, and its scale.
    rows: &'a [(usize, f64)],
}

impl Rows for Picked<'_> {
    fn size(&self) -> Shape {
        Shape { rows: self.rows.len(), ..self.whole.size() }
    }

    fn read<T: Real>(&self, row: usize, first: usize, out: &mut [T]) {
        let (place, scale) = self.rows[row];
        self.whole.read(place, first, out);
        if scale != 1.0 {
            out.iter_mut().for_each(|x| *x *= T::narrow(scale));
        }
    }
}

/// The rows of M, divided by the design's unit.
fn widened(problem: &Problem, rho: f64) -> Widened<'_> {
    Widened { design: &problem.design, basis: &problem.basis, weight: rho / problem.design.unit() }
}

impl Model {
    pub fn new(problem: &Problem, rho: f64) -> Self {
        let whole = widened(problem, rho);
        let Shape { rows, cols } = whole.size();
        if rows >= TALL * cols && problem.terms.loss().is_of_residual() {
            Self::Gram {
                hessian: Gram::from_lower(cols, vec![0.0; cols * cols]),
                curvatures: vec![0.0; rows],
            }
        } else {
            Self::Rows(SingleRows::new(&whole))
        }
    }

    /// Brings the stale curvatures of a Gram model up to date at `centre`.
    pub fn move_to(&mut self, problem: &Problem, rho: f64, centre: &ExactPoint) {
        let Self::Gram { hessian, curvatures } = self else { return };
        let now = parallel::each_value(curvatures.len(), TASK_SAMPLES, |i| {
            problem.terms.curvature(i, centre.fitted[i])
        });
        let mut gaining = Vec::new();
        let mut losing = Vec::new();
        for (i, held) in curvatures.iter_mut().enumerate() {
            let change = now[i] - *held;
            if change.abs() > STALE {
                *held += change;
                let row = (i, change.abs().sqrt());
                if change < 0.0 {
                    losing.push(row);
                } else {
                    gaining.push(row);
                }
            }
        }
        for (sign, rows) in [(1.0, &gaining), (-1.0, &losing)] {
            if !rows.is_empty() {
                let picked = Picked { whole: widened(problem, rho), rows };
                hessian.add(sign, &Gram::new::<f32>(&picked, Side::Columns));
            }
        }
    }

    /// About the pull at `x`, from its exact value at `centre`.
    pub fn pull(&self, problem: &Problem, centre: &ExactPoint, x: &[f64]) -> Vec<f64> {
        let unit = problem.design.unit();
        let step: Vec<f64> = x.iter().zip(&centre.x).map(|(x, from)| x - from).collect();
        let change = match self {
            Self::Rows(rows) => rows.pass(&step, |i, product| {
                (centre.theta[i] - problem.terms.pull(i, centre.fitted[i] + unit * product)) / unit
            }),
            Self::Gram { hessian, .. } => {
                let mut image = vec![0.0; step.len()];
                hessian.multiply(&mut image, &step);
                image
            }
        };
        centre.pull.iter().zip(change).map(|(pull, change)| pull - unit * unit * change).collect()
    }
}

//! Choose λ in low-rank matrix regression, with a proof of the rank.
//!
//! For matrices Xᵢ and responses yᵢ, a [`Problem`] is to minimise
//! Σ wᵢ·loss(yᵢ, oᵢ + b + zᵢᵀγ + ⟨Xᵢ, B⟩) + λ‖B‖_*, with a built-in [`Loss`] or a [`LossFunction`] of your own.
//! [`Problem::completion`] and [`Problem::multi_response`] state its two structured forms, which have the same methods.
//!
//! | question | method |
//! |---|---|
//! | What is the solution at this λ? | [`Problem::fit`], [`Problem::fit_from`] |
//! | How does it change with λ? | [`Problem::path`], [`Problem::path_at`], [`Problem::criteria`] |
//! | Which λ gives rank at most r? | [`Problem::select`], [`Problem::prove`] |
//! | At which λ does the rank reach 1, 2, 3, …? | [`Problem::thresholds`] |
//! | Which λ leaves residuals of at most δ? | [`Problem::select_residual`] |
//! | How good is a B from another solver? | [`Problem::certify`] |
//! | Which λ predicts best? | [`Problem::cross_validate`], [`Problem::cross_validate_with`] |
//! | What is B with less shrinkage? | [`Problem::relax`], [`Problem::cross_validate_relaxing`] |
//! | Which κ suits Huber's loss? | [`Problem::robust_kappa`] |
//! | How far should a completion's effects be shrunk? | [`Problem::estimate_effect_ridge`] |
//! | How are these gaps best filled, with every setting chosen for me? | [`Problem::complete`], [`Problem::table`] |
//! | What is known without solving? | [`Problem::safe_rule`], [`Problem::published_rule`] |
//!
//! ```
//! use rankpath::{DMatrix, Problem, Settings};
//!
//! let truth = DMatrix::from_fn(4, 3, |i, j| (i + j) as f64); // rank 2
//! let x: Vec<DMatrix<f64>> = (0..30)
//!     .map(|k| DMatrix::from_fn(4, 3, |i, j| ((12 * k + 3 * i + j).pow(2) as f64).sin()))
//!     .collect();
//! let y: Vec<f64> = x.iter().map(|sample| sample.dot(&truth)).collect();
//!
//! let selection = Problem::new(&x, &y)?.select(1, &Settings::default())?;
//! assert!(selection.fit.converged());
//! assert_eq!(selection.fit.rank_bound, 1);
//! # Ok::<(), rankpath::Error>(())
//! ```
//!
//! Show [`Fit::warnings`] to your users: it has all that the programs and the Python package warn of.
//!
//! Work runs on the current rayon pool, and no result depends on its size.
//!
//! The default feature `cli` builds the programs. A library needs only `default-features = false`.
#![forbid(unsafe_code)]
#![allow(private_bounds, reason = "the traits behind `Kind` are private, which seals it")]

mod error;
mod linalg;
mod obstacle;
mod problem;
mod rule;
mod shared;
mod solver;
mod text;
mod tuning;
mod warning;

// Public only so that the programs in src/bin can call it; it is not part of the API.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod app;

pub use error::Error;
pub use nalgebra::DMatrix;
pub use obstacle::Obstacle;
pub use problem::{
    Baseline, Completion, Loss, LossFunction, MultiResponse, Problem, ProofMethod, Regression, RowPenalty,
    TableColumn,
};
pub use rule::Interval;
pub use solver::{Appraisal, ColumnModel, Criteria, Fit, Kind, LowRank, Predictor, Settings, Status};
pub use tuning::{
    Boundary, Completed, CrossValidation, CvPlan, CvPoint, ErrorModel, Folds, Grid, Proof, Recipe,
    Relaxation, ResidualSelection, Selection, Threshold, Thresholds,
};
pub use warning::Warning;

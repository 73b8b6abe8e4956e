//! Choose λ in low-rank matrix regression, with a proof of the rank.
//!
//! For matrices Xᵢ and responses yᵢ, a [`Problem`] is to minimise
//! Σ wᵢ·loss(yᵢ, oᵢ + b + zᵢᵀγ + ⟨Xᵢ, B⟩) + λ‖B‖_*, with a built-in [`Loss`] or a [`LossFunction`] of your own.
//! Completing a matrix and regressing several responses are two forms of it, which have the same methods.
//!
//! The usual work has three steps.
//!
//! 1. State the [`Data`] and the options of a [`Spec`], which builds the problem.
//! 2. [Estimate](Problem::estimate) B, with λ chosen as a [`Tuning`] says.
//! 3. Take the [`Model`], which predicts, fills gaps, recommends, and is saved in a file that the command line and Python read too.
//!
//! ```
//! use rankpath::{Data, NewSamples, Settings, Spec, Tuning};
//!
//! // 30 samples of 4 × 3, and a B of rank 2 whose entries are i + j.
//! let x: Vec<f64> = (0..360).map(|k: i32| f64::from(k * k).sin()).collect();
//! let response = |sample: &[f64]| (0..12).map(|k| sample[k] * (k / 3 + k % 3) as f64).sum();
//! let y: Vec<f64> = x.chunks(12).map(response).collect();
//!
//! let settings = Settings::default();
//! let problem = Spec::default().build(Data::samples(x, (4, 3), y)?, &settings)?;
//! let estimate = problem.estimate(&Tuning::Rank(2), &settings)?;
//! assert!(estimate.fit.converged() && estimate.fit.rank_bound <= 2);
//!
//! let ones = [1.0; 12];
//! let predictions = estimate.model()?.predict(&NewSamples::new(&ones))?;
//! assert!((predictions.values[0] - 30.0).abs() < 0.5);
//! # Ok::<(), rankpath::Error>(())
//! ```
//!
//! A problem also answers these questions.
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
//! | Which κ suits Huber's loss? | [`Spec::with_estimated_kappa`] |
//! | How far should a completion's effects be shrunk? | [`Spec::with_estimated_effect_ridge`] |
//! | How are these gaps best filled, with every setting chosen for me? | [`Spec::complete`] |
//! | What is known without solving? | [`Problem::safe_rule`], [`Problem::published_rule`] |
//!
//! Show [`Fit::warnings`] to your users: it has all that the programs and the Python package warn of.
//!
//! Work runs on the current rayon pool, and no result depends on its size.
//!
//! The default feature `cli` builds the programs, and the module `paper` of the paper's experiments. A library needs only
//! `default-features = false`.
#![forbid(unsafe_code)]
#![allow(private_bounds, reason = "the traits behind `Kind` are private, which seals it")]

mod error;
mod label;
mod linalg;
mod model;
mod obstacle;
#[cfg(feature = "cli")]
pub mod paper;
mod problem;
mod rule;
mod shared;
mod solver;
mod spec;
mod tuning;
mod warning;

pub use error::Error;
pub use label::{Label, LabelType};
pub use model::{
    Cell, Completer, Model, ModelKind, NewCells, NewSamples, Note, Pick, Prediction, Predictions,
    Recommendations,
};
pub use nalgebra::DMatrix;
pub use obstacle::Obstacle;
pub use problem::{
    Baseline, Completion, Loss, LossFunction, MultiResponse, Problem, ProofMethod, Regression, RowPenalty,
    TableColumn,
};
use rankpath_io::text;
pub use rule::Interval;
pub use solver::{Appraisal, ColumnModel, Criteria, Fit, Kind, LowRank, Predictor, Settings, Status};
pub use spec::{Covariate, Data, Spec};
pub use tuning::{
    Boundary, Completed, CrossValidation, CvPlan, CvPoint, ErrorModel, Estimate, Folds, Grid, Lambdas, Proof,
    Recipe, Relaxation, ResidualSelection, Selection, Threshold, Thresholds, Tuning,
};
pub use warning::Warning;

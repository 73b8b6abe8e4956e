//! Nearly collinear covariates give the fit of their span.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rankpath::{DMatrix, Settings};

use crate::common::general::{General, LOSSES, Solved};
use crate::common::{Folder, assert_close, number};

/// Returns two bases of one span of covariates, both exact in f64: one nearly collinear, and one not.
fn bases(seed: u64, n: usize) -> [DMatrix<f64>; 2] {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let whole = DMatrix::from_fn(n, 2, |_, _| f64::from(rng.random_range(-10..=10)));
    if seed.is_multiple_of(2) {
        return [2010.0, 0.0]
            .map(|year| DMatrix::from_fn(n, 4, |i, j| (0..=j).map(|_| year + whole[(i, 0)]).product()));
    }
    // A start, and an end or a duration.
    [1.0, 0.0].map(|kept| {
        DMatrix::from_fn(n, 2, |i, j| {
            let start = 1.7e15 + 3e11 * whole[(i, 0)];
            if j == 0 { start } else { kept * start + 100.0 * whole[(i, 1)] }
        })
    })
}

#[test]
fn a_nearly_collinear_basis_changes_no_certificate() {
    let settings = Settings::default();
    for seed in 0..40 {
        let data = Solved::new(seed, LOSSES[seed as usize / 2 % 2], 0.1, 1.0).data;
        let [close, plain] = bases(seed, data.y.len())
            .map(|covariates| General { covariates, intercept: true, ..data.clone() }.problem());
        assert_eq!(close.warnings(), [], "seed {seed}");
        assert_close(close.lambda_max(), plain.lambda_max(), 1e-9);
        let [fit, exact] =
            [&close, &plain].map(|problem| problem.fit(0.3 * plain.lambda_max(), &settings).unwrap());
        assert!(fit.converged() && fit.rank_bound >= exact.rank, "seed {seed}");
        assert!(
            (fit.objective - exact.objective).abs() <= fit.gap + exact.gap + 1e-13 * fit.objective,
            "seed {seed}"
        );
    }
}

#[test]
fn a_proof_with_close_covariates_ends_where_that_of_their_span_does() {
    let folder = Folder::with("hard");
    let proven_from = |name: &str| {
        let arguments =
            format!("select close-covariates.npz --intercept --covariates {name} --rank 1 --prove");
        number(&folder.json(&arguments)["proven_from"])
    };
    assert_close(proven_from("Z"), proven_from("same_span"), 1e-6);
    assert_close(proven_from("Z"), 14.531, 1e-4);
}

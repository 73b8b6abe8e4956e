//! Closed forms, degenerate data and bad arguments, through the library.

use crate::common::{Case, assert_close};
use rankpath::{Boundary, DMatrix, Error, Folds, Grid, Loss, Problem, Settings, Status};

fn singular_values(case: &Case, lambda: f64, expected: &[f64]) {
    let fit = case.problem().fit(lambda, &Settings::default().with_tol(1e-12)).unwrap();
    assert!(fit.converged());
    assert_eq!(fit.rank, expected.len());
    fit.singular_values
        .iter()
        .zip(expected)
        .for_each(|(&found, &expected)| assert_close(found, expected, 1e-5));
}

#[test]
fn data_that_explains_nothing_gives_zero_everywhere() {
    let case = Case { intercept: false, ..Case::random(1) };
    let n = case.y.len();
    let cases = [
        (Case { y: vec![0.0; n], ..case.clone() }, Some(0.0)),
        (Case { y: vec![0.1; n], intercept: true, ..case.clone() }, Some(0.1)),
        (Case { x: vec![DMatrix::zeros(3, 2); n], ..case.clone() }, Some(0.0)),
        (Case { x: vec![case.x[0].clone(); n], intercept: true, ..case.clone() }, None),
    ];
    for (case, intercept) in cases {
        let problem = case.problem();
        let settings = Settings::default();
        assert_eq!(problem.lambda_max(), 0.0);
        assert!(problem.published_rule().unwrap().iter().chain(&problem.safe_rule()).all(Option::is_none));
        let fits = [
            problem.fit(1.0, &settings).unwrap(),
            problem.select(1, &settings).unwrap().fit,
            problem.path(Grid::default(), &settings).unwrap().remove(0),
            problem.cross_validate(&Folds::random(2, 0), Grid::default(), Some(1), &settings).unwrap().fit,
        ];
        for fit in fits {
            assert!(fit.converged() && fit.rank_bound == 0 && intercept.is_none_or(|b| b == fit.intercept));
        }
    }
}

#[test]
fn repeated_and_exactly_low_rank_singular_values() {
    singular_values(&Case::diagonal(&[3.0, 3.0, 3.0, 1.0]), 2.0, &[1.0; 3]);
    // Constant y, without an intercept: the all-ones matrix has σ₁ = √15.
    singular_values(&Case::observing(&DMatrix::from_element(3, 5, 1.0)), 0.01, &[15_f64.sqrt() - 0.01]);
}

#[test]
fn duplicating_every_sample_doubles_lambda() {
    let case = Case::diagonal(&[3.0, 2.0, 0.5]);
    let doubled = Case { x: [&case.x[..], &case.x[..]].concat(), y: case.y.repeat(2), ..case };
    singular_values(&doubled, 2.0, &[2.0, 1.0]);
}

#[test]
fn one_sample() {
    // B = b·u₁v₁ᵀ with σ₁(y − σ₁b) = λ.
    let x = vec![DMatrix::from_row_slice(2, 3, &[2.0, 0.0, 0.0, 0.0, 1.0, 0.0])];
    singular_values(&Case { x, y: vec![5.0], loss: Loss::LeastSquares, intercept: false }, 2.0, &[2.0]);
}

#[test]
fn every_residual_beyond_kappa() {
    // One unknown: κ·Σ sign(yᵢ − b) = λ = 2.5κ needs the residual of y = 20 to be κ/2.
    let case = Case {
        x: vec![DMatrix::from_element(1, 1, 1.0); 5],
        y: vec![10.0, 20.0, 30.0, 40.0, 50.0],
        loss: Loss::Huber { kappa: 1e-3 },
        intercept: false,
    };
    singular_values(&case, 2.5e-3, &[20.0 - 0.5e-3]);
    for case in (0..20).map(Case::random) {
        let kappa = 1e-3 * case.y.iter().fold(f64::MAX, |least, y| least.min(y.abs()));
        let problem = Case { loss: Loss::Huber { kappa }, ..case }.problem();
        assert!(problem.fit(0.3 * problem.lambda_max(), &Settings::default()).unwrap().converged());
    }
}

#[test]
fn stopping_short_is_reported() {
    for problem in (0..30).map(|seed| Case::random(seed).problem()) {
        let lambda = 0.02 * problem.lambda_max();
        let fit = problem.fit(lambda, &Settings::default().with_tol(1e-300)).unwrap();
        assert_eq!(fit.status, Status::RoundingLimit);
        assert!(!fit.converged() && fit.gap < 1e-10 * fit.objective && fit.iterations < 500);
        let hurried = Settings::default().with_max_iterations(1);
        assert_eq!(problem.fit(lambda, &hurried).unwrap().status, Status::IterationLimit);
    }
    let selection = Case::random(3)
        .problem()
        .select(1, &Settings::default().with_max_iterations(1).with_tol(1e-13))
        .unwrap();
    assert!(selection.boundary == Boundary::Unfinished && !selection.fit.converged());
}

#[test]
fn a_vanishing_lambda_ends_promptly() {
    for problem in (0..20).map(|seed| Case::random(seed).problem()) {
        for lambda in [1e-14 * problem.lambda_max(), 1e-300] {
            let fit = problem.fit(lambda, &Settings::default()).unwrap();
            assert!(
                fit.status != Status::IterationLimit && fit.objective.is_finite() && fit.gap.is_finite(),
                "{problem:?} {fit:?}"
            );
        }
    }
}

#[test]
fn select_at_the_extremes() {
    let problem = Case::diagonal(&[5.0, 2.0, 2.0, 0.0]).problem();
    let settings = Settings::default();
    let select = |rank| problem.select(rank, &settings).unwrap();
    assert_eq!((select(0).fit.lambda, select(0).fit.rank_bound), (problem.lambda_max(), 0));
    // The rank jumps from 1 to 3 at λ = 2.
    for jump in [select(1), select(2)] {
        assert!((2.0..=2.002).contains(&jump.fit.lambda) && jump.fit.rank_bound == 1);
        assert!(matches!(jump.boundary, Boundary::Exceeded { rank: 3, .. }));
    }
    for never in [select(3), select(4), select(usize::MAX)] {
        assert_eq!((never.boundary, never.fit.rank), (Boundary::NeverExceeded, 3));
        assert_close(never.fit.lambda, 5e-4, 1e-12);
    }
    assert_eq!(problem.prove(1, 2.001, 1000, &settings).unwrap().proven_from, 2.001);
    let short = problem.prove(1, 2.001, 1, &settings).unwrap();
    assert!(short.solves == 1 && short.proven_from > 2.1);
}

#[test]
fn select_stops_at_a_rank_that_rises_and_falls_again() {
    // A lasso in which b₂ enters at λ = 1 and b₁ leaves at 46/47.5, so the first rise is 3% wide.
    let diagonal = |a: f64, b: f64| DMatrix::from_row_slice(2, 2, &[a, 0.0, 0.0, b]);
    let problem = Problem::new(&[diagonal(2.0, 0.8), diagonal(0.0, 0.1)], &[2.0, 6.0]).unwrap();
    let ranks: Vec<usize> =
        [2.0, 0.98, 0.5, 0.1].map(|lambda| problem.fit(lambda, &Settings::default()).unwrap().rank).into();
    assert_eq!(ranks, [1, 2, 1, 2]);
    assert!((1.0..=1.001).contains(&problem.select(1, &Settings::default()).unwrap().fit.lambda));
}

#[test]
fn bad_arguments_are_errors() {
    let problem = Case::diagonal(&[2.0, 1.0]).problem();
    let settings = Settings::default();
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(matches!(problem.fit(bad, &settings), Err(Error::Parameter { name: "lambda", .. })));
        assert!(matches!(
            problem.fit(1.0, &settings.clone().with_tol(bad)),
            Err(Error::Parameter { name: "tol", .. })
        ));
        assert!(matches!(
            problem.clone().with_loss(Loss::Huber { kappa: bad }),
            Err(Error::Parameter { .. })
        ));
        assert!(Grid::new(5, bad).is_err());
    }
    let build = |x: &[f64], shape, y: &[f64]| Problem::from_row_major(x.to_vec(), shape, y).unwrap_err();
    assert!(matches!(
        build(&[1.0, f64::NAN], (1, 1), &[1.0, 2.0]),
        Error::NotFinite { variable: "X", sample: 1, .. }
    ));
    assert!(matches!(build(&[1.0], (1, 1), &[f64::INFINITY]), Error::NotFinite { variable: "y", .. }));
    assert!(matches!(build(&[1e200], (1, 1), &[1.0]), Error::Parameter { .. }));
    assert!(matches!(build(&[1e-200], (1, 1), &[1.0]), Error::Parameter { .. }));
    assert!(matches!(build(&[1.0], (usize::MAX, 2), &[1.0]), Error::Shape(_)));
    assert!(matches!(Problem::new(&[], &[]), Err(Error::Shape(_))));
    assert!(matches!(
        Problem::new(&[DMatrix::zeros(1, 2), DMatrix::zeros(2, 1)], &[1.0, 2.0]),
        Err(Error::Shape(_))
    ));
}

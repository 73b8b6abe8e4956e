//! The randomized proof claims nothing false where margins are thin, and reaches sizes that the exact one cannot.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rankpath::{Completion, Problem, ProofMethod, Settings};

use crate::common::seeds::some_of;
use crate::common::structured::normal;
use crate::common::{Folder, assert_close, number};

/// Lays blocks of 2 × 2 cells down the diagonal, each of rank 1 with one of these singular values.
/// The solution takes λ off each value.
fn blocks(values: &[f64], seed: u64) -> Vec<(usize, usize, f64)> {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let mut cells = Vec::new();
    for (block, value) in values.iter().enumerate() {
        let [u, v] = [(); 2].map(|()| <[f64; 2]>::from(rng.random_range(0.3..1.2_f64).sin_cos()));
        cells.extend((0..4).map(|k| (2 * block + k / 2, 2 * block + k % 2, value * u[k / 2] * v[k % 2])));
    }
    cells
}

fn randomized(values: &[f64], seed: u64) -> Problem<Completion> {
    let problem = Problem::completion((2 * values.len(), 2 * values.len()), &blocks(values, seed)).unwrap();
    problem.with_proof(ProofMethod::Randomized).unwrap()
}

/// At λ = 1, the third value is just above or just below it, and hundreds more crowd below that.
#[test]
fn thin_margins_give_no_false_claim() {
    for (seed, margin) in
        some_of([(4, 1e-6), (5, -1e-6), (2, 1e-4), (0, 1e-2), (1, -1e-2), (3, -1e-4), (6, 1e-9)])
    {
        let crowd = (0..300).map(|k| 0.98 * (1.0 - f64::from(k) / 300.0).sqrt());
        let values: Vec<f64> = [3.0, 2.0, 1.0 + margin].into_iter().chain(crowd).collect();
        let problem = randomized(&values, seed);
        let rank = 2 + usize::from(margin > 0.0);
        let least: f64 =
            values.iter().map(|&value| if value > 1.0 { value - 0.5 } else { value * value / 2.0 }).sum();
        assert_close(problem.lambda_max(), 3.0, 1e-9);
        for tol in [1e-2, 1e-5, 1e-13] {
            let fit = problem.fit(1.0, &Settings::default().with_tol(tol)).unwrap();
            assert!(
                fit.rank_bound >= rank && fit.objective - least <= fit.gap + 1e-12,
                "{margin}, {tol}: {}",
                fit.gap
            );
            assert!(
                tol > 1e-13 || margin.abs() < 1e-4 || fit.rank_bound == rank,
                "{margin}: {}",
                fit.rank_bound
            );
            assert_eq!(fit.failure_probability, 1e-12);
        }
        // The solution for rank 2, which a careless proof would pass.
        let lower = problem.fit(1.02, &Settings::default()).unwrap();
        assert!(problem.certify(&lower.coefficients, 1.0).unwrap().rank_bound >= rank, "{margin}");
        if margin == 1e-4 {
            assert!(problem.prove(2, 1.0, 30, &Settings::default()).unwrap().proven_from > 1.0 + margin);
            let selected = problem.select(2, &Settings::default()).unwrap().fit;
            assert!(selected.rank_bound == 2 && (1.0..1.001).contains(&(selected.lambda / (1.0 + margin))));
        }
    }
}

#[test]
fn a_huge_matrix_with_few_cells_is_proven_in_little_memory_and_repeats() {
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    let values: Vec<f64> =
        [9.0, 8.0].into_iter().chain((0..25_000).map(|_| normal(rng).abs().min(3.0))).collect();
    let lines = blocks(&values, 0).into_iter().map(|(row, col, value)| format!("{row},{col},{value}\n"));
    let folder = Folder::new();
    let fit = "fit t.csv --problem completion --lambda 5 --max-gb 0.5";
    folder.write("t.csv", "row,col,value\n".to_owned() + &lines.collect::<String>());
    let found = folder.json(fit);
    assert_eq!((number(&found["rank_bound"]), number(&found["failure_probability"])), (2.0, 1e-12));
    assert_close(number(&found["singular_values"][1]), 3.0, 1e-3);
    assert_eq!(found, folder.json(&format!("{fit} --threads 1")));
    folder.says(&format!("{fit} --proof exact"), 2, &["--max-gb"]);
    let small = Folder::with("reference").json("fit lasso.npz --lambda 1 --proof randomized");
    assert_eq!(small["failure_probability"], 0.0);
}

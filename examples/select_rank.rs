//! Finds the λ for rank 2 on simulated data, and proves it: `cargo run --example select_rank`.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};
use rankpath::{DMatrix, Data, Error, Loss, Settings, Spec};

fn main() -> Result<(), Error> {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let mut normal = |rows, cols| DMatrix::<f64>::from_fn(rows, cols, |_, _| StandardNormal.sample(&mut rng));
    let truth = normal(10, 2) * normal(2, 8);
    let x: Vec<DMatrix<f64>> = (0..120).map(|_| normal(10, 8)).collect();
    let y: Vec<f64> = x.iter().zip(&normal(120, 1)).map(|(x, noise)| 3.0 + x.dot(&truth) + noise).collect();

    let settings = Settings::default();
    let spec = Spec::default().with_loss(Loss::Huber { kappa: 2.5 }).with_intercept(true);
    let problem = spec.build(Data::matrices(&x, y)?, &settings)?;
    let fit = problem.select(2, &settings)?.fit;
    let proof = problem.prove(2, fit.lambda, 5000, &settings)?;

    println!(
        "λ_max = {:.2}, selected λ = {:.2}, converged: {}",
        problem.lambda_max(),
        fit.lambda,
        fit.converged()
    );
    println!("rank ≤ 2 is proven for every λ ≥ {:.2}, in {} solves", proof.proven_from, proof.solves);
    println!("relative error of B: {:.3}", (&fit.coefficients - &truth).norm() / truth.norm());
    Ok(())
}

//! A loss of your own, on the public API alone: quantile regression with a certified rank.

use rankpath::{DMatrix, Data, Error, LossFunction, Settings, Spec};

/// The pinball loss of the residual r, with its corner rounded over a `width` of r.
#[derive(Debug)]
struct SmoothedQuantile {
    level: f64,
    width: f64,
}

impl LossFunction for SmoothedQuantile {
    /// The largest θr − width·θ²/2 over θ from level − 1 to level.
    fn value(&self, y: f64, eta: f64) -> f64 {
        let theta = self.pull(y, eta);
        theta * (y - eta - self.width * theta / 2.0)
    }

    fn pull(&self, y: f64, eta: f64) -> f64 {
        ((y - eta) / self.width).clamp(self.level - 1.0, self.level)
    }

    fn curvature(&self, y: f64, eta: f64) -> f64 {
        let is_rounded = (self.level - 1.0..self.level).contains(&((y - eta) / self.width));
        if is_rounded { self.max_curvature() } else { 0.0 }
    }

    fn max_curvature(&self) -> f64 {
        self.width.recip()
    }

    fn pull_range(&self, _y: f64) -> (f64, f64) {
        (self.level - 1.0, self.level)
    }

    /// value − (θr − width·θ²/2), factored.
    fn fenchel_gap(&self, y: f64, eta: f64, theta: f64) -> f64 {
        let pull = self.pull(y, eta);
        (pull - theta) * (y - eta - self.width * (pull + theta) / 2.0)
    }

    fn is_of_residual(&self) -> bool {
        true
    }
}

fn main() -> Result<(), Error> {
    let wave = |k: usize| ((k * k) as f64).sin();
    let truth = DMatrix::from_fn(6, 5, |i, j| (i + j) as f64 / 5.0 - 1.0); // rank 2
    let x: Vec<DMatrix<f64>> =
        (0..400).map(|k| DMatrix::from_fn(6, 5, |i, j| wave(30 * k + 5 * i + j))).collect();
    let y: Vec<f64> =
        x.iter().enumerate().map(|(k, sample)| sample.dot(&truth) + wave(k + 20_000).powi(3)).collect();

    let loss = SmoothedQuantile { level: 0.9, width: 0.1 };
    let settings = Settings::default();
    let spec = Spec::default().with_custom_loss(loss).with_intercept(true);
    let problem = spec.build(Data::matrices(&x, y.clone())?, &settings)?;
    let fit = problem.select(2, &settings)?.fit;
    let proof = problem.prove(2, fit.lambda, 1000, &settings)?;
    let below =
        x.iter().zip(&y).filter(|&(x, &y)| fit.predict(x).is_ok_and(|quantile| y <= quantile)).count();

    println!("λ = {:.4}: rank {}, certified at most {}", fit.lambda, fit.rank, fit.rank_bound);
    println!("rank ≤ 2 is proven from λ = {:.4} up, in {} solves", proof.proven_from, proof.solves);
    println!("{below} of {} samples lie at or below the fitted 0.9 quantile", y.len());
    assert!(fit.converged() && fit.rank_bound <= 2 && proof.proven_from == fit.lambda);
    assert!((340..=380).contains(&below));
    Ok(())
}

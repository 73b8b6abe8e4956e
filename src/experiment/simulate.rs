//! Draws an experiment's data.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal, StudentT};
use rayon::prelude::*;

use super::spec::{Experiment, Noise, Scaling};
use crate::data::Mask;
use crate::error::{Error, Result};
use crate::linalg::{dot, mean, norm_squared};

/// Stream 0 is the noise and stream i + 1 is Xᵢ, so the data does not depend on the threads, and
/// changing n or the noise changes no Xᵢ.
const NOISE_STREAM: u64 = 0;

pub(crate) struct Simulated {
    /// n × 64 × 64, row-major.
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    /// A fitted B times this is on the scale of the mask: sd(y)/mean ‖Xᵢ‖_F, before scaling.
    pub to_mask_scale: f64,
}

fn stream(seed: u64, number: u64) -> ChaCha8Rng {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(number);
    rng
}

impl Experiment {
    /// y comes from the raw Xᵢ; any scaling follows.
    pub fn simulate(&self, seed: u64) -> Result<Simulated> {
        let (n, is_scaled) = (self.spec.n, self.spec.scaling == Scaling::Inferred);
        let mut x = vec![0.0; n * Mask::SHAPE.len()];
        let draw = |(i, sample): (usize, &mut [f64])| {
            let mut rng = stream(seed, i as u64 + 1);
            sample.fill_with(|| StandardNormal.sample(&mut rng));
            let (signal, norm) = (dot(sample, &self.mask.values), norm_squared(sample).sqrt());
            if is_scaled {
                let inverse = norm.recip();
                sample.iter_mut().for_each(|entry| *entry *= inverse);
            }
            (signal, norm)
        };
        let (mut y, norms): (Vec<f64>, Vec<f64>) =
            x.par_chunks_mut(Mask::SHAPE.len()).enumerate().map(draw).unzip();
        add_noise(&mut y, self.spec.noise, &mut stream(seed, NOISE_STREAM))?;
        let to_mask_scale = if is_scaled { standardise(&mut y) / mean(&norms) } else { 1.0 };
        Ok(Simulated { x, y, to_mask_scale })
    }
}

fn add_noise(y: &mut [f64], noise: Noise, rng: &mut ChaCha8Rng) -> Result<()> {
    for (sample, value) in y.iter_mut().enumerate() {
        *value += match noise {
            Noise::Normal { variance } => variance.sqrt() * Distribution::<f64>::sample(&StandardNormal, rng),
            Noise::StudentT { freedom } => StudentT::new(freedom).map_or(f64::NAN, |t| t.sample(rng)),
        };
        // Very heavy tails can overflow, at once or when squared.
        if !(*value * *value * 1e6).is_finite() {
            return Err(Error::NotFinite { variable: "y", sample });
        }
    }
    Ok(())
}

/// To mean 0 and sample standard deviation 1; returns the standard deviation that it had.
fn standardise(y: &mut [f64]) -> f64 {
    let centre = mean(y);
    y.iter_mut().for_each(|value| *value -= centre);
    let deviation = (norm_squared(y) / (y.len() - 1) as f64).sqrt();
    y.iter_mut().for_each(|value| *value /= deviation);
    deviation
}

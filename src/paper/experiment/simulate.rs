//! Draws an experiment's data.

use std::convert::Infallible;

use faer::{Mat, MatRef};
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng, TryRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal, StudentT};

use super::load::Experiment;
use super::spec::{Noise, Scaling};
use crate::error::{Error, Result};
use crate::linalg::{dot, mean, norm_squared, parallel, product, rescale, row_major};
use crate::paper::picture::Mask;

/// Stream 0 is the noise and stream i + 1 is Xᵢ, so the data does not depend on the threads, and
/// changing n or the noise changes no Xᵢ.
const NOISE_STREAM: u64 = 0;
const OUTLIER_STREAM: u64 = u64::MAX;

/// The data of one seed of an experiment, as the rules and the solver see it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Simulated {
    /// The number of rows of B and of each Xᵢ, which is also their number of columns.
    pub size: usize,
    /// The matrices Xᵢ one after another, each row by row.
    pub x: Vec<f64>,
    /// The response of each sample.
    pub y: Vec<f64>,
    /// The true B, row by row: 1 inside the shape, and 0 outside.
    pub mask: Vec<f64>,
    /// The factor that puts a fitted B on the scale of the mask. It is sd(y)/mean ‖Xᵢ‖_F before scaling, or 1 without scaling.
    pub to_mask_scale: f64,
    /// Each ‖Xᵢ‖_F.
    pub(super) norms: Vec<f64>,
}

fn stream(seed: u64, number: u64) -> ChaCha8Rng {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(number);
    rng
}

/// A generator that gives the numbers of its source, but fetches them in bulk, which is faster.
struct Buffered {
    source: ChaCha8Rng,
    words: [[u8; 8]; 128],
    used: usize,
}

impl Buffered {
    fn new(source: ChaCha8Rng) -> Self {
        Self { source, words: [[0; 8]; 128], used: usize::MAX }
    }
}

impl TryRng for Buffered {
    type Error = Infallible;

    #[inline(always)]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        if self.used >= self.words.len() {
            self.source.fill_bytes(self.words.as_flattened_mut());
            self.used = 0;
        }
        self.used += 1;
        Ok(u64::from_le_bytes(self.words[self.used - 1]))
    }

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.try_next_u64().map(|word| word as u32)
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        self.source.try_fill_bytes(bytes)
    }
}

impl Experiment {
    /// Draws the data of one seed. It is the same on any number of threads.
    pub fn simulate(&self, seed: u64) -> Result<Simulated> {
        self.check()?;
        let spec = &self.spec;
        let entries = self.mask.shape.len();
        let mut x = vec![0.0; spec.n * entries];
        let draw = |i: usize, sample: &mut [f64]| self.draw_sample(stream(seed, i as u64 + 1), sample);
        let (mut y, mut norms): (Vec<f64>, Vec<f64>) =
            parallel::each_task(x.chunks_mut(entries), draw).into_iter().unzip();

        add_noise(&mut y, spec.noise, spec.noise_scale, &mut stream(seed, NOISE_STREAM))?;
        let outlier_size = spec.outlier_size * signal_variance(&self.mask, spec.correlation).sqrt();
        add_outliers(&mut y, spec.outlier_share, outlier_size, &mut stream(seed, OUTLIER_STREAM));

        let mut to_mask_scale = 1.0;
        if spec.scaling == Scaling::Inferred {
            to_mask_scale = standardise(&mut y) / mean(&norms);
            norms.fill(1.0);
        }
        Ok(Simulated { size: spec.size, x, y, mask: self.mask.values.clone(), to_mask_scale, norms })
    }

    /// Fills `sample` with one Xᵢ, scaled as the spec says. Returns ⟨Xᵢ, mask⟩ and ‖Xᵢ‖_F as they were before that scaling.
    fn draw_sample(&self, source: ChaCha8Rng, sample: &mut [f64]) -> (f64, f64) {
        let mut rng = Buffered::new(source);
        sample.fill_with(|| StandardNormal.sample(&mut rng));
        correlate(sample, self.spec.size, self.spec.correlation);
        let signal = dot(sample, &self.mask.values);
        let norm = norm_squared(sample).sqrt();
        if self.spec.scaling == Scaling::Inferred {
            rescale(sample, norm.recip());
        }
        (signal, norm)
    }
}

/// Turns a square of independent N(0, 1) entries into one whose entries (i, j) and (k, l) have the correlation
/// ρ^(|i − k| + |j − l|), by an autoregression along each row and then down each column. The variances stay 1.
fn correlate(sample: &mut [f64], size: usize, correlation: f64) {
    if correlation == 0.0 {
        return;
    }
    let innovation = (1.0 - correlation * correlation).sqrt();
    for row in sample.chunks_mut(size) {
        for j in 1..size {
            row[j] = correlation * row[j - 1] + innovation * row[j];
        }
    }
    for entry in size..sample.len() {
        sample[entry] = correlation * sample[entry - size] + innovation * sample[entry];
    }
}

/// The variance of ⟨Xᵢ, M⟩ for the mask M. It is ⟨M, RMR⟩, where Rᵢₖ = ρ^|i − k|.
fn signal_variance(mask: &Mask, correlation: f64) -> f64 {
    if correlation == 0.0 {
        return norm_squared(&mask.values);
    }
    let size = mask.shape.rows;
    let correlations = Mat::from_fn(size, size, |i, k| correlation.powi(i.abs_diff(k) as i32));
    let matrix = MatRef::from_row_major_slice(&mask.values, size, size);
    let smoothed = product(product(correlations.as_ref(), matrix).as_ref(), correlations.as_ref());
    dot(&mask.values, &row_major(smoothed.as_ref()))
}

fn add_noise(y: &mut [f64], noise: Noise, scale: f64, rng: &mut ChaCha8Rng) -> Result<()> {
    for (sample, value) in y.iter_mut().enumerate() {
        let error = match noise {
            Noise::Normal { variance } => variance.sqrt() * Distribution::<f64>::sample(&StandardNormal, rng),
            Noise::StudentT { freedom } => StudentT::new(freedom).map_or(f64::NAN, |t| t.sample(rng)),
        };
        *value += scale * error;
        // Very heavy tails can overflow, at once or when squared.
        if !(*value * *value * 1e6).is_finite() {
            return Err(Error::NotFinite { variable: "y", sample });
        }
    }
    Ok(())
}

/// Adds ±`size` to a share of y. The signs alternate, so that centring y moves no other sample.
/// A larger share keeps the outliers of a smaller.
fn add_outliers(y: &mut [f64], share: f64, size: f64, rng: &mut ChaCha8Rng) {
    let mut order: Vec<usize> = (0..y.len()).collect();
    order.shuffle(rng);
    order.truncate((share * y.len() as f64).round() as usize);
    let errors = [size, -size].into_iter().cycle();
    for (sample, error) in order.into_iter().zip(errors) {
        y[sample] += error;
    }
}

/// Brings y to mean 0 and sample standard deviation 1, and returns the standard deviation that it had.
fn standardise(y: &mut [f64]) -> f64 {
    let centre = mean(y);
    for value in y.iter_mut() {
        *value -= centre;
    }
    let deviation = (norm_squared(y) / (y.len() - 1) as f64).sqrt();
    for value in y.iter_mut() {
        *value /= deviation;
    }
    deviation
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn buffering_changes_no_number() {
        let mut plain = stream(3, 4);
        let mut buffered = Buffered::new(stream(3, 4));
        for _ in 0..1000 {
            assert_eq!(plain.next_u64(), buffered.next_u64());
        }
    }
}

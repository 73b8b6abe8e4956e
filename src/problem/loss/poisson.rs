//! e^η − yη + y ln y − y, for y ≥ 0.

use super::LossFunction;
use super::function::relative_entropy;

#[derive(Debug)]
pub(super) struct Poisson;

impl LossFunction for Poisson {
    fn value(&self, y: f64, eta: f64) -> f64 {
        relative_entropy(y, eta)
    }

    fn pull(&self, y: f64, eta: f64) -> f64 {
        y - eta.exp()
    }

    fn curvature(&self, _: f64, eta: f64) -> f64 {
        eta.exp()
    }

    fn max_curvature(&self) -> f64 {
        f64::INFINITY
    }

    fn pull_range(&self, y: f64) -> (f64, f64) {
        (f64::NEG_INFINITY, y)
    }

    fn fenchel_gap(&self, y: f64, eta: f64, theta: f64) -> f64 {
        relative_entropy(y - theta, eta)
    }

    /// The curvature is the mean μ = y − θ. A mean μ + δ diverges from it by at least δ²/2(μ + δ).
    fn curvature_near(&self, y: f64, theta: f64, divergence: f64) -> f64 {
        let mean = y - theta;
        mean + divergence + (divergence * (divergence + 2.0 * mean)).sqrt()
    }

    fn check_response(&self, y: f64) -> Result<(), &'static str> {
        if y >= 0.0 { Ok(()) } else { Err("0 or more for the Poisson loss") }
    }

    fn mean(&self, eta: f64) -> f64 {
        eta.exp()
    }
}

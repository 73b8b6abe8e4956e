//! The two losses.

use crate::error::{Result, require_positive};
use crate::linalg::{mean, median};

/// The loss of one residual r.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub enum Loss {
    /// r²/2, which gives LS-NRM.
    #[default]
    LeastSquares,
    /// r²/2 for |r| ≤ κ and κ|r| − κ²/2 beyond, which gives H-NRM.
    Huber {
        /// κ > 0, in the units of y.
        kappa: f64,
    },
}

impl Loss {
    pub(crate) fn check(self) -> Result<()> {
        match self {
            Self::LeastSquares => Ok(()),
            Self::Huber { kappa } => require_positive("kappa", kappa),
        }
    }

    /// Least squares is Huber's loss with κ = ∞.
    pub(crate) fn kappa(self) -> f64 {
        match self {
            Self::LeastSquares => f64::INFINITY,
            Self::Huber { kappa } => kappa,
        }
    }

    /// The derivative ψ(r): r clipped to ±κ.
    pub(crate) fn clip(self, residual: f64) -> f64 {
        residual.clamp(-self.kappa(), self.kappa())
    }

    /// r − ψ(r): how far r lies beyond κ.
    pub(crate) fn excess(self, residual: f64) -> f64 {
        residual - self.clip(residual)
    }

    pub(crate) fn value(self, residual: f64) -> f64 {
        let clipped = self.clip(residual);
        clipped * (residual - clipped / 2.0)
    }

    /// loss(y − fitted) − κ·|excess(y)|. Unlike the loss itself, this shows how a fit matters
    /// however far out y lies.
    pub(crate) fn value_less_excess(self, y: f64, fitted: f64) -> f64 {
        let clipped = self.clip(y);
        if self.excess(y) != 0.0 && self.clip(y - fitted) == clipped {
            clipped * (clipped / 2.0 - fitted)
        } else {
            self.value(y - fitted) - clipped * self.excess(y)
        }
    }

    pub(crate) fn total(self, residuals: &[f64]) -> f64 {
        residuals.iter().map(|&r| self.value(r)).sum()
    }

    /// loss(r) + θ²/2 − rθ ≥ 0 for |θ| ≤ κ, written so that nothing large cancels.
    pub(crate) fn fenchel_gap(self, residual: f64, theta: f64) -> f64 {
        let clipped = self.clip(residual);
        (clipped - theta) * ((clipped - theta) / 2.0 + (residual - clipped))
    }

    /// A c that minimises Σ loss(vᵢ − c), that is, a root of Σ ψ(vᵢ − c).
    pub(crate) fn location(self, values: &[f64]) -> f64 {
        let mut centre = mean(values);
        if values.iter().all(|v| (v - centre).abs() <= self.kappa()) {
            return centre;
        }
        centre = median(values.iter().copied());
        let (mut low, mut high) = values.iter().fold((centre, centre), |(l, h), &v| (l.min(v), h.max(v)));
        // Newton's method on a piecewise linear function, kept inside a shrinking bracket.
        loop {
            let (mut sum, mut size, mut slope) = (0.0, 0.0, 0.0);
            for value in values {
                let clipped = self.clip(value - centre);
                sum += clipped;
                size += clipped.abs();
                slope += f64::from(clipped.abs() < self.kappa());
            }
            *(if sum > 0.0 { &mut low } else { &mut high }) = centre;
            let newton = centre + sum / slope;
            let next = if low < newton && newton < high { newton } else { low.midpoint(high) };
            if sum.abs() <= f64::EPSILON * size || newton == centre || !(low < next && next < high) {
                return centre;
            }
            centre = next;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn huber_location_matches_closed_forms() {
        let huber = Loss::Huber { kappa: 1.0 };
        // (0 − c) + (0.5 − c) + (1 − c) + 1 = 0
        assert!((huber.location(&[0.0, 0.5, 1.0, 1e9]) - 2.5 / 3.0).abs() < 1e-14);
        assert_eq!(huber.location(&[0.0, 0.5, 1.0, 1e25]), huber.location(&[0.0, 0.5, 1.0, 1e3]));
        // With κ below every spacing it is the median.
        assert_eq!(huber.location(&[-50.0, 7.0, 300.0]), 7.0);
        assert_eq!(huber.location(&[0.1; 7]), 0.1);
    }
}

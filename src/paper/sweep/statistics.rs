//! The distribution of one quantity over seeds.

use serde::Serialize;

use crate::linalg::{mean, standard_deviation};

#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct Statistics {
    pub count: usize,
    pub mean: f64,
    /// The sample standard deviation; 0 for a single value.
    pub sd: f64,
    pub min: f64,
    pub q025: f64,
    pub q25: f64,
    pub median: f64,
    pub q75: f64,
    pub q975: f64,
    pub max: f64,
}

impl Statistics {
    /// The statistics of these values, if there are any.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let mut values: Vec<f64> = values.into_iter().collect();
        if values.is_empty() {
            return None;
        }
        values.sort_by(f64::total_cmp);
        Some(Self {
            count: values.len(),
            mean: mean(&values),
            sd: standard_deviation(&values),
            min: quantile(&values, 0.0),
            q025: quantile(&values, 0.025),
            q25: quantile(&values, 0.25),
            median: quantile(&values, 0.5),
            q75: quantile(&values, 0.75),
            q975: quantile(&values, 0.975),
            max: quantile(&values, 1.0),
        })
    }
}

/// A quantile of sorted values. It interpolates linearly, as NumPy's and R's do by default.
fn quantile(sorted: &[f64], share: f64) -> f64 {
    let position = share * (sorted.len() - 1) as f64;
    let below = sorted[position as usize];
    let above = sorted[position.ceil() as usize];
    below + position.fract() * (above - below)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_closed_forms() {
        let s = Statistics::of([4.0, 0.0, 8.0]).unwrap();
        assert_eq!(
            [s.mean, s.sd, s.min, s.q025, s.q25, s.median, s.q975, s.max],
            [4.0, 4.0, 0.0, 0.2, 2.0, 4.0, 7.8, 8.0]
        );
        assert!(Statistics::of([]).is_none());
    }
}

//! The distribution of one quantity over seeds.

use rankpath::app::maths::{mean, standard_deviation};
use serde::Serialize;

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
    /// Quantiles interpolate linearly, as NumPy's and R's do by default.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let mut values: Vec<f64> = values.into_iter().collect();
        values.sort_by(f64::total_cmp);
        let last = values.len().checked_sub(1)?;
        let [min, q025, q25, median, q75, q975, max] =
            [0.0, 0.025, 0.25, 0.5, 0.75, 0.975, 1.0].map(|share| {
                let position = share * last as f64;
                let (below, above) = (values[position as usize], values[position.ceil() as usize]);
                below + position.fract() * (above - below)
            });
        let (mean, sd) = (mean(&values), standard_deviation(&values));
        Some(Self { count: values.len(), mean, sd, min, q025, q25, median, q75, q975, max })
    }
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

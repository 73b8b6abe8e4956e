//! Warm-started fits down a grid of λ.

use crate::error::{Result, require, require_fraction, require_positive};
use crate::solver::Tracker;
use crate::{Fit, Kind, Problem, Settings};

/// Values of λ, evenly spaced in ln λ, from λ_max downward.
#[derive(Debug, Clone, Copy)]
pub struct Grid {
    points: usize,
    min_ratio: f64,
    /// Whether no caller chose the grid's end, so that a cross-validation may go past it.
    pub(super) is_default: bool,
}

/// Grids with the same values are equal.
impl PartialEq for Grid {
    fn eq(&self, other: &Self) -> bool {
        (self.points, self.min_ratio) == (other.points, other.min_ratio)
    }
}

/// 50 points, down to 1% of λ_max. While the best score of a cross-validation is at the last of them, it goes on at the
/// same spacing, to no less than 10⁻⁴ λ_max.
impl Default for Grid {
    fn default() -> Self {
        Self { points: 50, min_ratio: 0.01, is_default: true }
    }
}

impl Grid {
    /// A grid of 1 to 100,000 `points`, down to `min_ratio` × λ_max.
    pub fn new(points: usize, min_ratio: f64) -> Result<Self> {
        require_count(points)?;
        require_fraction("the ratio of the smallest lambda to lambda_max", min_ratio)?;
        Ok(Self { points, min_ratio, is_default: false })
    }

    /// This grid with any of its two numbers replaced. With neither, a default grid stays one.
    pub fn adjusted(self, points: Option<usize>, min_ratio: Option<f64>) -> Result<Self> {
        match (points, min_ratio) {
            (None, None) => Ok(self),
            _ => Self::new(points.unwrap_or(self.points), min_ratio.unwrap_or(self.min_ratio)),
        }
    }

    /// How many values of λ the grid has.
    pub fn points(self) -> usize {
        self.points
    }

    /// The grid's smallest λ, as a share of λ_max.
    pub fn min_ratio(self) -> f64 {
        self.min_ratio
    }

    /// The grid from `top` to exactly `bottom`; a single point if the two are equal.
    pub(crate) fn between(self, top: f64, bottom: f64) -> Vec<f64> {
        if bottom >= top || self.points == 1 {
            return vec![top];
        }
        let last = self.points - 1;
        (0..last).map(|i| top * (bottom / top).powf(i as f64 / last as f64)).chain([bottom]).collect()
    }

    /// The grid's values of λ, from `lambda_max` down.
    pub(crate) fn lambdas(self, lambda_max: f64) -> Vec<f64> {
        self.between(lambda_max, (lambda_max * self.min_ratio).max(f64::MIN_POSITIVE))
    }
}

/// The λ to try: a grid, or the caller's values.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Lambdas {
    /// The values of this grid.
    Spaced(Grid),
    /// These values, in any order.
    Given(Vec<f64>),
}

impl Lambdas {
    /// The grid, if the caller left it as it was.
    pub(crate) fn default_grid(&self) -> Option<Grid> {
        match *self {
            Self::Spaced(grid) if grid.is_default => Some(grid),
            _ => None,
        }
    }

    /// The values of λ: at least one, all different, the largest first.
    pub(crate) fn values(&self, lambda_max: f64) -> Result<Vec<f64>> {
        let mut values = match self {
            Self::Spaced(grid) => return Ok(grid.lambdas(lambda_max)),
            Self::Given(values) => values.clone(),
        };
        require_count(values.len())?;
        for &lambda in &values {
            require_positive("lambda", lambda)?;
        }
        values.sort_by(|a, b| b.total_cmp(a));
        values.dedup();
        Ok(values)
    }
}

fn require_count(points: usize) -> Result<()> {
    require((1..=100_000).contains(&points), "the number of points", points as f64, "from 1 to 100000")
}

impl<K: Kind> Problem<K> {
    /// [`Grid::default`], or 10 points down to 25% of λ_max for a completion of more than 20,000 cells, whose
    /// high ranks take long and are of no use for noisy data. A cross-validation goes past the end of either if it must.
    /// A completion's cross-validation, unless it has a highest rank, instead follows its scores and ends soon after their
    /// minimum.
    pub fn default_grid(&self) -> Grid {
        if self.terms.samples > K::TUNING.short_path_above {
            Grid { points: 10, min_ratio: 0.25, is_default: true }
        } else {
            Grid::default()
        }
    }

    /// A fit at each λ of the grid, largest first. If λ_max = 0 there is only that one point.
    ///
    /// ```
    /// # use rankpath::{Grid, Problem, Settings};
    /// # let x = vec![1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0];
    /// # let problem = Problem::from_row_major(x, (2, 2), &[2.0, 1.0])?;
    /// let path = problem.path(Grid::new(3, 0.36)?, &Settings::default())?;
    /// let ranks: Vec<usize> = path.iter().map(|fit| fit.rank).collect();
    /// assert_eq!(ranks, [0, 1, 2]); // at λ = 2, 1.2 and 0.72
    /// # Ok::<(), rankpath::Error>(())
    /// ```
    pub fn path(&self, grid: Grid, settings: &Settings) -> Result<Vec<Fit<K>>> {
        self.path_fits(&Lambdas::Spaced(grid), settings)?.collect()
    }

    /// A fit at each of these λ, which may be in any order. The fits come largest λ first, one for each distinct value.
    pub fn path_at(&self, lambdas: &[f64], settings: &Settings) -> Result<Vec<Fit<K>>> {
        self.path_fits(&Lambdas::Given(lambdas.to_vec()), settings)?.collect()
    }

    /// The fits of a path one at a time, for a caller that keeps only part of each.
    pub fn path_fits<'a>(
        &'a self,
        lambdas: &Lambdas,
        settings: &'a Settings,
    ) -> Result<impl ExactSizeIterator<Item = Result<Fit<K>>> + use<'a, K>> {
        let mut tracker = Tracker::new(self, settings)?;
        let lambdas = lambdas.values(self.lambda_max())?;
        let mut reduced = self.reduced().map(|problem| Tracker::new(problem, settings)).transpose()?;
        Ok(lambdas.into_iter().map(move |lambda| {
            let quick = reduced.as_mut().map(|tracker| tracker.fit(lambda)).transpose()?;
            quick.filter(Fit::converged).map_or_else(|| tracker.fit(lambda), Ok)
        }))
    }
}

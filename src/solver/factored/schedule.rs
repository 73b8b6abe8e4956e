//! When the terms are smoothed, along all the searches of a path. Neither way suits all problems, so a search that gets
//! stuck in one is made again in the other.

use super::iterate::STEPS_BEFORE_SMOOTHING;

/// When the terms are smoothed.
#[derive(Default, Clone, Copy, PartialEq)]
pub(super) enum Schedule {
    /// The terms are not smoothed until Newton's method alone stalls.
    #[default]
    IfStalled,
    /// The terms are smoothed from the start of each search, unless B comes to fit an outlier:
    /// its one huge singular value seldom suits any ρ.
    UnlessOutlier,
    Always,
    Never,
}

impl Schedule {
    /// Whether the next step is smoothed. A stall or an outlier first moves the schedule on.
    pub fn is_on(&mut self, idle_steps: usize, fits_outlier: impl FnOnce() -> bool) -> bool {
        if *self == Self::IfStalled && idle_steps >= STEPS_BEFORE_SMOOTHING {
            *self = Self::UnlessOutlier;
        }
        if *self == Self::UnlessOutlier && fits_outlier() {
            *self = Self::Never;
        }
        matches!(self, Self::UnlessOutlier | Self::Always)
    }

    /// The schedule to try when a search has got stuck with this one.
    pub fn opposite(self) -> Self {
        if self == Self::Never { Self::Always } else { Self::Never }
    }
}

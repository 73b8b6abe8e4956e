//! When the terms are smoothed, along all the searches of a path.

use super::iterate::STEPS_BEFORE_SMOOTHING;

/// Steps without progress after which smoothing is given up, and after which it is then tried again.
const STEPS_BEFORE_GIVING_UP: usize = 120;
const STEPS_BEFORE_TRYING_AGAIN: usize = 350;

#[derive(Default, Clone, Copy, PartialEq)]
pub(super) enum Schedule {
    #[default]
    NotNeededYet,
    /// Each search starts with it.
    Needed,
    /// It is only a last resort.
    GivenUp,
}

pub(super) enum Switch {
    On,
    Off,
}

impl Schedule {
    /// No one ρ suits a B that `fits_outlier`, since it has one huge singular value.
    pub fn next(&mut self, is_on: bool, idle_steps: usize, fits_outlier: bool) -> Option<Switch> {
        if *self != Self::GivenUp && (fits_outlier || is_on && idle_steps >= STEPS_BEFORE_GIVING_UP) {
            *self = Self::GivenUp;
            return is_on.then_some(Switch::Off);
        }
        if *self == Self::NotNeededYet && idle_steps >= STEPS_BEFORE_SMOOTHING {
            *self = Self::Needed;
        }
        let is_due =
            *self == Self::Needed || *self == Self::GivenUp && idle_steps >= STEPS_BEFORE_TRYING_AGAIN;
        (is_due && !is_on).then_some(Switch::On)
    }
}

//! What the Newton methods share: a count of steps without progress, and a schedule of damping.

/// Counts the steps since an error last halved.
pub(crate) struct IdleSteps {
    /// The error when it last halved.
    lowest: f64,
    count: usize,
}

impl Default for IdleSteps {
    fn default() -> Self {
        Self { lowest: f64::INFINITY, count: 0 }
    }
}

impl IdleSteps {
    /// Records a step that has this error, and returns the new count.
    pub fn after(&mut self, error: f64) -> usize {
        if error < self.lowest / 2.0 {
            self.lowest = error;
            self.count = 0;
        } else {
            self.count += 1;
        }
        self.count
    }

    pub fn count(&self) -> usize {
        self.count
    }
}

/// Levenberg and Marquardt's rule for the curvature that stands in where terms have too little. It rises after a
/// step that the line search cut to this `length` of itself, and falls, as far as `least`, after a full one.
pub(crate) fn next_damping(damping: f64, length: f64, least: f64) -> f64 {
    let factor = match length {
        ..0.5 => 4.0,
        0.5..=0.9 => 1.0,
        _ => 0.25,
    };
    (factor * damping).clamp(least, 1.0)
}

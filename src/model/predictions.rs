//! What predictions come back in.

use std::fmt;

/// The prediction for one cell of a completion.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// The predicted mean, within any range that the model keeps to. In a column of levels, it is the place of the likeliest
    /// among the model's [`levels`](crate::Model::levels).
    pub value: f64,
    /// The linear predictor η.
    pub eta: f64,
    /// The ends of an interval, if one was asked for and the column holds numbers. It always holds `value`.
    pub interval: Option<[f64; 2]>,
}

/// Many predictions. A matrix of them is given row by row, and NaN stands where there is none.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Predictions {
    /// The [`value`](Prediction::value) of each. For the logistic loss it is a probability, and for Poisson's a rate.
    pub values: Vec<f64>,
    /// The linear predictor η of each.
    pub etas: Vec<f64>,
    /// The lower end of each interval. It is empty unless intervals were asked for.
    pub lower: Vec<f64>,
    /// The upper end of each interval. It is empty unless intervals were asked for.
    pub upper: Vec<f64>,
    /// What a user should know of how the data went with the model.
    pub notes: Vec<Note>,
}

impl Predictions {
    pub(super) fn push(&mut self, prediction: Option<Prediction>, has_intervals: bool) {
        self.values.push(prediction.map_or(f64::NAN, |prediction| prediction.value));
        self.etas.push(prediction.map_or(f64::NAN, |prediction| prediction.eta));
        if has_intervals {
            let [lower, upper] =
                prediction.and_then(|prediction| prediction.interval).unwrap_or([f64::NAN; 2]);
            self.lower.push(lower);
            self.upper.push(upper);
        }
    }

    pub(super) fn append(&mut self, other: Self) {
        self.values.extend(other.values);
        self.etas.extend(other.etas);
        self.lower.extend(other.lower);
        self.upper.extend(other.upper);
    }
}

/// A remark on how new data went with a model, such as that a level was not seen in training. Its `Display` is the message.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Note {
    kind: &'static str,
    message: String,
}

impl Note {
    pub(super) fn new(kind: &'static str, message: String) -> Self {
        Self { kind, message }
    }

    /// A name that never changes, such as "unseen-levels". docs/warnings.md lists them.
    pub fn kind(&self) -> &'static str {
        self.kind
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

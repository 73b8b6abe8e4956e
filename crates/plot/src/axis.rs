//! Axes with round ticks. plotters' own panic or hang on empty and infinite ranges.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use rankpath_io::text::significant;

/// The share of a small panel's axis that one character of a tick's label takes.
const CHARACTER_SHARE: f64 = 0.055;

#[derive(Clone, Copy, PartialEq)]
enum Scale {
    Linear,
    Whole,
    Log,
}

/// One axis of a panel: its range, its scale and its ticks.
#[derive(Clone)]
pub struct Axis {
    /// The words beside the axis.
    pub label: String,
    /// The value at the start of the axis.
    pub low: f64,
    /// The value at the end of the axis.
    pub high: f64,
    scale: Scale,
    /// If not empty, the ticks are 0, 1, … with these names.
    pub names: Vec<String>,
    /// If not empty, these are the ticks, in place of round ones.
    given_ticks: Vec<f64>,
}

impl Axis {
    /// A linear axis that covers the values with a margin.
    pub fn linear(label: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let (low, high) = extent(values.into_iter()).unwrap_or((0.0, 1.0));
        let margin = if high - low > 1e-4 * high.abs() {
            0.04 * (high - low)
        } else {
            (0.1 * high.abs()).max(f64::from(high == 0.0))
        };
        Self {
            label: label.into(),
            low: low - margin,
            high: high + margin,
            scale: Scale::Linear,
            names: Vec::new(),
            given_ticks: Vec::new(),
        }
    }

    /// An axis from 0 to `highest`, with ticks at whole numbers.
    pub fn whole(label: &str, highest: usize) -> Self {
        Self { scale: Scale::Whole, ..Self::linear(label, [0.0, highest.max(1) as f64]) }
    }

    /// A logarithmic axis that covers the positive values with a margin.
    pub fn log(label: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let of_logs = Self::linear(label, values.into_iter().map(f64::ln));
        Self {
            low: of_logs.low.exp().max(f64::MIN_POSITIVE),
            high: of_logs.high.exp(),
            scale: Scale::Log,
            ..of_logs
        }
    }

    /// An axis with one named tick at each of 0, 1, 2, ….
    pub fn categories(names: Vec<String>) -> Self {
        let high = names.len() as f64 - 0.4;
        Self { label: String::new(), low: -0.6, high, scale: Scale::Whole, names, given_ticks: Vec::new() }
    }

    /// Puts the ticks at these rising values, with labels such as 500 and 2k. A value is skipped if its label would crowd
    /// the one before.
    pub fn with_ticks_among(mut self, values: &[f64]) -> Self {
        for &value in values {
            if self.given_ticks.last().is_none_or(|&last| self.labels_fit(last, value)) {
                self.given_ticks.push(value);
            }
        }
        self
    }

    /// Whether the short labels of two ticks leave the width of a character between them.
    fn labels_fit(&self, left: f64, right: f64) -> bool {
        let characters = short_label(left).len() + short_label(right).len();
        let needed = (characters as f64 / 2.0 + 1.0) * CHARACTER_SHARE;
        self.share(right) - self.share(left) > needed
    }

    /// The position of a value along the axis, from 0 to 1.
    pub fn share(&self, value: f64) -> f64 {
        let place = |x: f64| if self.scale == Scale::Log { x.ln() } else { x };
        (place(value.clamp(self.low, self.high)) - place(self.low)) / (place(self.high) - place(self.low))
    }

    /// The value at a position along the axis, which is given from 0 to 1.
    pub fn value_at(&self, share: f64) -> f64 {
        match self.scale {
            Scale::Log => self.low * (self.high / self.low).powf(share),
            Scale::Linear | Scale::Whole => self.low + share * (self.high - self.low),
        }
    }

    /// The values that get a tick and a label.
    pub fn ticks(&self) -> Vec<f64> {
        let candidates: Vec<f64> = if !self.given_ticks.is_empty() {
            self.given_ticks.clone()
        } else if !self.names.is_empty() {
            (0..self.names.len()).map(|i| i as f64).collect()
        } else if self.scale == Scale::Log && self.decades() > 1.0 {
            self.ticks_by_decade()
        } else {
            self.evenly_spaced_ticks()
        };
        candidates.into_iter().filter(|tick| (self.low..=self.high).contains(tick)).collect()
    }

    /// How many powers of ten the axis spans.
    fn decades(&self) -> f64 {
        self.high.log10() - self.low.log10()
    }

    /// Small multiples of the powers of ten. The more decades there are, the fewer ticks each gets.
    fn ticks_by_decade(&self) -> Vec<f64> {
        let decades = self.decades();
        let leading_digits: &[f64] = if decades > 3.5 {
            &[1.0]
        } else if decades > 1.8 {
            &[1.0, 3.0]
        } else {
            &[1.0, 2.0, 5.0]
        };
        let first_power = self.low.log10().floor() as i32;
        let last_power = self.high.log10() as i32;
        let mut ticks = Vec::new();
        for power in (first_power..=last_power).step_by(1 + decades as usize / 7) {
            ticks.extend(leading_digits.iter().map(|digit| digit * 10_f64.powi(power)));
        }
        ticks
    }

    /// Multiples of a step that is 1, 2 or 5 times a power of ten.
    fn evenly_spaced_ticks(&self) -> Vec<f64> {
        let least_step = ((self.high - self.low) / 7.5).max(f64::from(self.scale == Scale::Whole));
        let unit = 10_f64.powf(least_step.log10().floor());
        let digit: f64 = [1.0, 2.0, 5.0].into_iter().find(|digit| digit * unit >= least_step).unwrap_or(10.0);
        let step = digit * unit;
        (0..9).map(|i| ((self.low / step).ceil() + f64::from(i)) * step).collect()
    }
}

/// A value with its thousands written as k, as in 500 and 2k.
fn short_label(value: f64) -> String {
    if value < 1000.0 { significant(value, 6) } else { format!("{}k", significant(value / 1000.0, 6)) }
}

/// The least and the greatest of the finite values, if there are any.
fn extent(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    values
        .filter(|value| value.is_finite())
        .map(|value| (value, value))
        .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        from + (self.share(*value) * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks() }
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        if !self.given_ticks.is_empty() {
            return short_label(*value);
        }
        self.names.get(*value as usize).cloned().unwrap_or_else(|| significant(*value, 6))
    }
}

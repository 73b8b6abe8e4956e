//! Axes with round ticks. plotters' own panic or hang on empty and infinite ranges.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use crate::app::text::significant;

#[derive(Clone, Copy, PartialEq)]
enum Scale {
    Linear,
    Whole,
    Log,
}

#[derive(Clone)]
pub struct Axis {
    pub label: String,
    pub low: f64,
    pub high: f64,
    scale: Scale,
    /// If not empty, the ticks are 0, 1, … with these names.
    pub names: Vec<String>,
    /// If not empty, the ticks, in place of round ones.
    given_ticks: Vec<f64>,
}

impl Axis {
    /// Covers the values with a margin.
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

    /// From 0 to `highest`, with whole ticks.
    pub fn whole(label: &str, highest: usize) -> Self {
        Self { scale: Scale::Whole, ..Self::linear(label, [0.0, highest.max(1) as f64]) }
    }

    /// Covers the positive values with a margin.
    pub fn log(label: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let of_logs = Self::linear(label, values.into_iter().map(f64::ln));
        Self {
            low: of_logs.low.exp().max(f64::MIN_POSITIVE),
            high: of_logs.high.exp(),
            scale: Scale::Log,
            ..of_logs
        }
    }

    pub fn categories(names: Vec<String>) -> Self {
        let high = names.len() as f64 - 0.4;
        Self { label: String::new(), low: -0.6, high, scale: Scale::Whole, names, given_ticks: Vec::new() }
    }

    /// Puts the ticks at these rising values. A value is skipped if its label would crowd the one before.
    pub fn with_ticks_among(mut self, values: &[f64]) -> Self {
        for &value in values {
            if self.given_ticks.last().is_none_or(|&last| self.share(value) - self.share(last) > 0.3) {
                self.given_ticks.push(value);
            }
        }
        self
    }

    /// The position along the axis, from 0 to 1.
    pub fn share(&self, value: f64) -> f64 {
        let place = |x: f64| if self.scale == Scale::Log { x.ln() } else { x };
        (place(value.clamp(self.low, self.high)) - place(self.low)) / (place(self.high) - place(self.low))
    }

    pub fn value_at(&self, share: f64) -> f64 {
        match self.scale {
            Scale::Log => self.low * (self.high / self.low).powf(share),
            Scale::Linear | Scale::Whole => self.low + share * (self.high - self.low),
        }
    }

    pub fn ticks(&self) -> Vec<f64> {
        let decades = self.high.log10() - self.low.log10();
        let candidates: Vec<f64> = if !self.given_ticks.is_empty() {
            self.given_ticks.clone()
        } else if !self.names.is_empty() {
            (0..self.names.len()).map(|i| i as f64).collect()
        } else if self.scale == Scale::Log && decades > 1.0 {
            let leading: &[f64] = if decades > 3.5 {
                &[1.0]
            } else if decades > 1.8 {
                &[1.0, 3.0]
            } else {
                &[1.0, 2.0, 5.0]
            };
            let powers = (self.low.log10().floor() as i32..=self.high.log10() as i32)
                .step_by(1 + decades as usize / 7);
            powers.flat_map(|power| leading.iter().map(move |digit| digit * 10_f64.powi(power))).collect()
        } else {
            let least = ((self.high - self.low) / 7.5).max(f64::from(self.scale == Scale::Whole));
            let unit = 10_f64.powf(least.log10().floor());
            let step = [1.0, 2.0, 5.0].into_iter().find(|digit| digit * unit >= least).unwrap_or(10.0) * unit;
            (0..9).map(|i| ((self.low / step).ceil() + f64::from(i)) * step).collect()
        };
        candidates.into_iter().filter(|tick| (self.low..=self.high).contains(tick)).collect()
    }
}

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
        self.names.get(*value as usize).cloned().unwrap_or_else(|| significant(*value, 6))
    }
}

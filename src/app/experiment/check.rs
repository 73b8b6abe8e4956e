//! Compares a fresh record with a stored one. docs/reproduction.md states the tolerances.

use serde::Serialize;
use serde_json::Value;

use crate::Settings;
use crate::app::text::short_list;

#[derive(Debug, Serialize)]
pub struct Difference {
    pub field: String,
    /// `None` where one side lacks the field.
    pub stored: Option<Value>,
    pub computed: Option<Value>,
}

/// Every field in which the two differ. The crate's version is not compared, and nor are `warnings` and `changes`, which follow
/// from `held`, `converged` and the spec.
pub fn differences(stored: &Value, computed: &Value) -> Vec<Difference> {
    let allowed_gap = computed["objective_at_zero"].as_f64().unwrap_or(0.0) * Settings::default().tol;
    let crossing = computed["selected"]["lambda"].as_f64().zip(computed["exceeded_at"].as_f64());
    let standoff = crossing.map_or(0.0, |(selected, crossing)| selected / crossing - 1.0);
    let mut comparison =
        Comparison { slack: Some(Slack::OfRecord { allowed_gap, standoff }), found: Vec::new() };
    comparison.walk(String::new(), Some(stored), Some(computed));
    // `select` tightens its bound only as far as the target, so any up to that is as good.
    let bounds = computed["selected"]["rank"].as_u64().unwrap_or(1)
        ..=computed["spec"]["target_rank"].as_u64().unwrap_or(0);
    let is_within = |record: &Value| {
        record["selected"]["rank_bound"].as_u64().is_some_and(|bound| bounds.contains(&bound))
    };
    let is_free = |field: &str| {
        let section = field.split(['.', '[']).next().unwrap_or_default();
        ["version", "warnings", "changes"].contains(&section)
            || field == "selected.rank_bound" && is_within(stored) && is_within(computed)
    };
    comparison.found.retain(|difference| !is_free(&difference.field));
    comparison.found
}

/// The same for any JSON, with one relative tolerance for its floats. `field` is what it is called.
pub fn differences_beyond(
    tolerance: f64,
    field: String,
    stored: Option<&Value>,
    computed: &Value,
) -> Vec<Difference> {
    let mut comparison = Comparison { slack: Some(Slack::Relative(tolerance)), found: Vec::new() };
    comparison.walk(field, stored, Some(computed));
    comparison.found
}

/// The fields in which two settings differ at all, in words.
pub fn describe_changes(stored: &impl Serialize, current: &impl Serialize) -> String {
    let mut comparison = Comparison { slack: None, found: Vec::new() };
    comparison.walk(
        String::new(),
        serde_json::to_value(stored).ok().as_ref(),
        serde_json::to_value(current).ok().as_ref(),
    );
    let describe =
        |d: &Difference| format!("{} is {} there and {} here", d.field, show(&d.stored), show(&d.computed));
    short_list(&comparison.found.iter().map(describe).collect::<Vec<_>>())
}

pub fn show(value: &Option<Value>) -> String {
    value.as_ref().map_or("absent".into(), Value::to_string)
}

#[derive(Clone, Copy)]
enum Slack {
    /// The tolerances that depend on the record.
    OfRecord {
        allowed_gap: f64,
        /// How far above the crossing the selected λ had to stand to be certified, as a share of it.
        standoff: f64,
    },
    Relative(f64),
}

struct Comparison {
    /// `None` compares exactly.
    slack: Option<Slack>,
    found: Vec<Difference>,
}

impl Comparison {
    fn walk(&mut self, field: String, stored: Option<&Value>, computed: Option<&Value>) {
        match (stored, computed) {
            (Some(Value::Object(stored)), Some(Value::Object(computed))) => {
                for key in computed.keys().chain(stored.keys().filter(|key| !computed.contains_key(*key))) {
                    let field = if field.is_empty() { key.clone() } else { format!("{field}.{key}") };
                    self.walk(field, stored.get(key), computed.get(key));
                }
            }
            (Some(Value::Array(stored)), Some(Value::Array(computed))) => {
                for i in 0..stored.len().max(computed.len()) {
                    self.walk(format!("{field}[{i}]"), stored.get(i), computed.get(i));
                }
            }
            (Some(Value::Number(a)), Some(Value::Number(b)))
                if b.is_f64() && self.is_close(&field, a.as_f64(), b.as_f64()) => {}
            _ if stored == computed => {}
            _ => self.found.push(Difference { field, stored: stored.cloned(), computed: computed.cloned() }),
        }
    }

    fn is_close(&self, field: &str, stored: Option<f64>, computed: Option<f64>) -> bool {
        let (Some(stored), Some(computed), Some(slack)) = (stored, computed, self.slack) else {
            return false;
        };
        let (allowed_gap, standoff) = match slack {
            Slack::OfRecord { allowed_gap, standoff } => (allowed_gap, standoff),
            Slack::Relative(tolerance) => return (stored - computed).abs() <= tolerance * computed.abs(),
        };
        let section = field.split(['.', '[']).next().unwrap_or_default();
        let tolerance = match (section, field.rsplit('.').next().unwrap_or_default()) {
            ("spec", _) => 0.0,
            // Two converged solves agree this well, whatever steps they took.
            (_, "gap") | ("path" | "at_paper_lambda", "objective") => allowed_gap,
            // Rounding may move the bisection by one bracket of 2e-4, and halve or double the standoff.
            ("selected" | "exceeded_at", _) => (5e-4 + standoff) * computed.abs(),
            ("relaxed", _) => (2e-3 + standoff) * computed.abs(),
            (_, "relative_error") => 1e-4,
            // The bound L comes from an iteration that stops at this precision.
            ("safe", _) => 1e-6 * computed.abs(),
            _ => 1e-9 * computed.abs(),
        };
        (stored - computed).abs() <= tolerance
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::app::experiment::bundled;

    #[test]
    fn each_kind_of_field_passes_inside_its_tolerance_and_fails_outside() {
        let computed: Value =
            serde_json::from_str(bundled::find(&bundled::EXPECTED, "fig3").unwrap()).unwrap();
        let fields = [
            ("/lambda_max", 1e-9, 1e-7),
            ("/published/20/0", 1e-9, 1e-7),
            ("/safe/20/0", 1e-6, 1e-4),
            ("/path/9/objective", 1e-6, 1e-5),
            ("/path/9/gap", 1e-6, 1e-5),
            ("/path/9/relative_error", 5e-5, 2e-4),
            ("/path/9/rank", 0.0, 1.0),
            ("/selected/rank_bound", 0.0, 1.0),
            ("/selected/lambda", 1e-7, 1e-3),
            ("/spec/kappa", 0.0, 1e-12),
        ];
        for (pointer, inside, outside) in fields {
            let count = |change: f64| {
                let mut stored = computed.clone();
                let value = stored.pointer_mut(pointer).unwrap();
                if change != 0.0 {
                    *value = (value.as_f64().unwrap() + change).into();
                }
                differences(&stored, &computed).len()
            };
            assert_eq!((count(inside), count(outside)), (0, 1), "{pointer}");
        }
    }
}

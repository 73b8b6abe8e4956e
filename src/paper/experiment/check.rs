//! Compares a fresh record with a stored one. docs/reproduction.md states the tolerances.

use rankpath_io::text::short_list;
use serde::Serialize;
use serde_json::Value;

use crate::Settings;

/// The sections of a record that are not compared. `warnings` and `changes` follow from `held`, `converged` and the spec.
const IGNORED_SECTIONS: [&str; 3] = ["version", "warnings", "changes"];

/// One field of JSON that has two values.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Difference {
    pub field: String,
    /// The stored value, or `None` if the stored result lacks the field.
    pub stored: Option<Value>,
    /// The fresh value, or `None` if the fresh result lacks the field.
    pub computed: Option<Value>,
}

/// Every field in which two records differ by more than its tolerance.
pub(crate) fn differences(stored: &Value, computed: &Value) -> Vec<Difference> {
    let mut found = compare(Slack::of_record(computed), String::new(), Some(stored), Some(computed));
    found.retain(|difference| !IGNORED_SECTIONS.contains(&section_of(&difference.field)));
    if both_bounds_meet_the_target(stored, computed) {
        found.retain(|difference| difference.field != "selected.rank_bound");
    }
    found
}

/// Whether the selected fit's `rank_bound` lies between its rank and the target in both records. `select` tightens its bound
/// only as far as the target, so any such bound is as good as another.
fn both_bounds_meet_the_target(stored: &Value, computed: &Value) -> bool {
    let rank = computed["selected"]["rank"].as_u64().unwrap_or(1);
    let target = computed["spec"]["target_rank"].as_u64().unwrap_or(0);
    let meets_target = |record: &Value| {
        record["selected"]["rank_bound"].as_u64().is_some_and(|bound| (rank..=target).contains(&bound))
    };
    meets_target(stored) && meets_target(computed)
}

/// Every field in which two JSON values differ, with one relative tolerance for all floats. `field` is the values' name.
pub(crate) fn differences_beyond(
    tolerance: f64,
    field: String,
    stored: Option<&Value>,
    computed: &Value,
) -> Vec<Difference> {
    compare(Slack::Relative(tolerance), field, stored, Some(computed))
}

/// The fields in which two settings differ at all, in words.
pub(crate) fn describe_changes(stored: &impl Serialize, current: &impl Serialize) -> String {
    let stored = serde_json::to_value(stored).ok();
    let current = serde_json::to_value(current).ok();
    let mut sentences = Vec::new();
    for change in compare(Slack::Exact, String::new(), stored.as_ref(), current.as_ref()) {
        let there = show(&change.stored);
        let here = show(&change.computed);
        sentences.push(format!("{} is {there} there and {here} here", change.field));
    }
    short_list(&sentences)
}

/// One side of a difference, as a message shows it.
pub(super) fn show(value: &Option<Value>) -> String {
    value.as_ref().map_or("absent".into(), Value::to_string)
}

/// The first key of a field such as "path[9].gap".
fn section_of(field: &str) -> &str {
    field.split(['.', '[']).next().unwrap_or_default()
}

/// How far a stored float may be from the computed one.
#[derive(Clone, Copy)]
enum Slack {
    Exact,
    /// One share of the computed value, for every field.
    Relative(f64),
    /// A tolerance for each kind of field in a record.
    OfRecord {
        /// The duality gap at which a solve of this record counts as converged.
        allowed_gap: f64,
        /// How far above the crossing the selected λ had to stand to be certified, as a share of it.
        standoff: f64,
    },
}

impl Slack {
    fn of_record(record: &Value) -> Self {
        let allowed_gap = record["objective_at_zero"].as_f64().unwrap_or(0.0) * Settings::default().tol;
        let selected = record["selected"]["lambda"].as_f64();
        let crossing = record["exceeded_at"].as_f64();
        let standoff = selected.zip(crossing).map_or(0.0, |(selected, crossing)| selected / crossing - 1.0);
        Self::OfRecord { allowed_gap, standoff }
    }

    fn allows(self, field: &str, stored: Option<f64>, computed: Option<f64>) -> bool {
        let Some((stored, computed)) = stored.zip(computed) else { return false };
        let tolerance = match self {
            Self::Exact => return false,
            Self::Relative(share) => share * computed.abs(),
            Self::OfRecord { allowed_gap, standoff } => {
                tolerance_in_record(field, computed.abs(), allowed_gap, standoff)
            }
        };
        (stored - computed).abs() <= tolerance
    }
}

/// The tolerance of one field of a record, whose computed value has this size.
fn tolerance_in_record(field: &str, size: f64, allowed_gap: f64, standoff: f64) -> f64 {
    let last_key = field.rsplit('.').next().unwrap_or_default();
    match (section_of(field), last_key) {
        ("spec", _) => 0.0,
        // Two converged solves agree this well, whatever steps they took.
        (_, "gap") | ("path" | "at_paper_lambda", "objective") => allowed_gap,
        // Rounding may move the bisection by one bracket of 2e-4, and halve or double the standoff.
        ("selected" | "exceeded_at", _) => (5e-4 + standoff) * size,
        ("relaxed", _) => (2e-3 + standoff) * size,
        (_, "relative_error") => 1e-4,
        // The bound L comes from an iteration that stops at this precision.
        ("safe", _) => 1e-6 * size,
        _ => 1e-9 * size,
    }
}

fn compare(slack: Slack, field: String, stored: Option<&Value>, computed: Option<&Value>) -> Vec<Difference> {
    let mut search = Search { slack, found: Vec::new() };
    search.walk(field, stored, computed);
    search.found
}

/// A walk through two JSON values at once, which collects their differences.
struct Search {
    slack: Slack,
    found: Vec<Difference>,
}

impl Search {
    fn walk(&mut self, field: String, stored: Option<&Value>, computed: Option<&Value>) {
        match (stored, computed) {
            (Some(Value::Object(stored)), Some(Value::Object(computed))) => {
                let only_stored = stored.keys().filter(|key| !computed.contains_key(*key));
                for key in computed.keys().chain(only_stored) {
                    let field = if field.is_empty() { key.clone() } else { format!("{field}.{key}") };
                    self.walk(field, stored.get(key), computed.get(key));
                }
            }
            (Some(Value::Array(stored)), Some(Value::Array(computed))) => {
                for i in 0..stored.len().max(computed.len()) {
                    self.walk(format!("{field}[{i}]"), stored.get(i), computed.get(i));
                }
            }
            (Some(Value::Number(stored)), Some(Value::Number(computed)))
                if computed.is_f64() && self.slack.allows(&field, stored.as_f64(), computed.as_f64()) => {}
            _ if stored == computed => {}
            _ => self.found.push(Difference { field, stored: stored.cloned(), computed: computed.cloned() }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::paper::experiment::bundled;

    #[test]
    fn each_kind_of_field_passes_inside_its_tolerance_and_fails_outside() {
        let computed: Value =
            serde_json::from_str(bundled::find(&bundled::FIGURE_RESULTS, "fig3").unwrap()).unwrap();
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

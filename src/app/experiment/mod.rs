//! The paper's experiments: spec → simulated data → record; and checks against stored JSON.

pub mod bundled;
pub mod check;
mod load;
mod record;
mod run;
mod shapes;
mod simulate;
mod spec;

pub use load::Experiment;
pub use record::{FitSummary, LATEST_FORMAT as RECORD_FORMAT, Record, RuleTable, rule_table};
pub(crate) use record::{Recovery, RelaxedRecovery};
pub(crate) use run::Outcome;
pub(crate) use shapes::ShapesRecord;
pub(crate) use spec::Scaling;
pub use spec::{Assignment, Spec};

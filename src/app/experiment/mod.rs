//! The paper's experiments: spec → simulated data → record; and checks against stored JSON.

mod breach;
pub mod bundled;
pub mod check;
mod load;
mod record;
mod run;
mod shapes;
mod simulate;
mod spec;
mod variant;

pub use breach::Breach;
pub use load::Experiment;
pub use record::{FitSummary, Record, RuleTable, RunWarning, rule_table};
pub(crate) use record::{Recovery, RelaxedRecovery};
pub(crate) use run::Outcome;
pub use run::Trial;
pub(crate) use shapes::ShapesRecord;
pub(crate) use spec::Scaling;
// A record has the format of its spec.
pub use spec::{Assignment, LATEST_FORMAT as RECORD_FORMAT, Reported, Spec};

//! The paper's experiments: spec → simulated data → record; and checks against stored JSON.

mod breach;
pub(crate) mod bundled;
pub(crate) mod check;
mod load;
mod record;
mod run;
mod shapes;
mod simulate;
mod spec;
mod stored;
mod variant;
mod warning;

pub use breach::Breach;
pub(crate) use breach::{RuleTable, rule_table};
pub use load::Experiment;
pub(crate) use record::{RECORD_FORMAT, Record, Recovery};
pub use run::Outcome;
pub(crate) use run::Trial;
pub use shapes::Shapes;
pub use simulate::Simulated;
pub(crate) use spec::{Reported, Spec};
pub use stored::{Comparison, StoredResult};
pub(crate) use warning::RunWarning;

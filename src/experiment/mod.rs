//! The paper's experiments: spec → simulated data → record; checks against stored JSON; sweeps.

pub(crate) mod bundled;
pub(crate) mod check;
mod record;
mod run;
mod shapes;
mod simulate;
mod spec;
pub(crate) mod sweep;

pub(crate) use record::{FORMAT as RECORD_FORMAT, FitReport, Record, Recovery, RuleTable, rule_table};
pub(crate) use run::Outcome;
pub(crate) use shapes::ShapesRecord;
pub(crate) use spec::{Assignment, Experiment, Scaling, Spec};

//! The paper's experiments: spec → simulated data → record; checks against stored JSON; sweeps; the study of outliers.

pub(crate) mod bundled;
pub(crate) mod check;
mod load;
mod record;
mod run;
mod shapes;
mod simulate;
mod spec;
pub(crate) mod study;
pub(crate) mod sweep;

pub(crate) use load::Experiment;
pub(crate) use record::{
    FitReport, LATEST_FORMAT as RECORD_FORMAT, Record, Recovery, RelaxedRecovery, RuleTable, rule_table,
};
pub(crate) use run::Outcome;
pub(crate) use shapes::ShapesRecord;
pub(crate) use spec::{Assignment, Scaling, Spec};

//! The warnings in a record or a summary.

use serde::{Deserialize, Serialize};

use super::breach::Breach;

/// Something that a reader of a run must be told.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct RunWarning {
    pub kind: String,
    pub message: String,
    #[serde(flatten)]
    pub breach: Option<Breach>,
}

impl RunWarning {
    /// The kind of a warning that the published rule is broken.
    pub const PUBLISHED_RULE_BROKEN: &str = "published-rule-broken";

    pub(super) fn of_breach(breach: Breach) -> Self {
        Self { kind: Self::PUBLISHED_RULE_BROKEN.into(), message: breach.to_string(), breach: Some(breach) }
    }

    pub(super) fn of_safe_breach(breach: Breach) -> Self {
        let message = format!("the safe rule is broken, which is a bug in rankpath: {}", breach.detail());
        Self { kind: "safe-rule-broken".into(), message, breach: None }
    }

    pub(super) fn not_converged() -> Self {
        Self { kind: "not-converged".into(), message: "a solve did not converge".into(), breach: None }
    }
}

impl Breach {
    /// The breach as an entry of the list `warnings` in JSON: the kind `published-rule-broken`, a message, and its fields.
    pub fn to_warning(self) -> impl Serialize {
        RunWarning::of_breach(self)
    }
}

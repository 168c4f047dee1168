//! What the implementation was found to be, and how it departs from the interpretation.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::{Map, Value};

use super::Report;
use super::words::{count, list};
use crate::interpretation::Difference;
use crate::replay::Fitted;
use crate::rules::{Finding, Kind};

#[derive(Serialize)]
pub(super) struct Document<'a> {
    closest: &'a str,
    changes: Map<String, Value>,
    fits: bool,
}

impl<'a> Document<'a> {
    pub fn of(fitted: &'a Fitted) -> Self {
        let change = |&change: &Difference| {
            let value = match change {
                Difference::Setting { number, .. } => number.into(),
                Difference::Choice { .. } => change.to_string().rsplit('=').next().into(),
            };
            (change.key().to_owned(), value)
        };
        Self {
            closest: &fitted.closest,
            changes: fitted.changes.iter().map(change).collect(),
            fits: fitted.fits,
        }
    }
}

/// `ns3 with hello-interval=2000`, and how well that fits. It is not yet escaped.
pub(super) fn sentence(fitted: &Fitted) -> String {
    let name = match &fitted.changes[..] {
        [] => fitted.closest.clone(),
        changes => format!("{} with {}", fitted.closest, list(changes, usize::MAX)),
    };
    let left = count(fitted.divergences, "divergence");
    match (fitted.fits, fitted.divergences) {
        (true, 0) => name,
        (true, _) => format!("{name}, but for {left} in a trial"),
        (false, _) => format!("no description fits; the closest is {name}, with {left} in a trial"),
    }
}

/// The divergences that one way of the implementation causes, in order of time.
pub(super) struct Departure<'a> {
    pub cause: &'a str,
    pub findings: Vec<&'a Finding>,
}

impl Report {
    pub(super) fn implementation(&self) -> Option<String> {
        let then = if self.is_left_to_rfc() { ". So only the RFC itself is checked" } else { "" };
        self.outcome.fitted.as_ref().map(|it| sentence(it) + then)
    }

    /// Whether the findings are those of `rfc`, because no description fits.
    pub(super) fn is_left_to_rfc(&self) -> bool {
        self.outcome.is_by_evidence && self.outcome.fitted.is_some()
    }

    /// Whether the finding is only a known way of the implementation.
    pub(super) fn is_departure(&self, finding: &Finding) -> bool {
        self.outcome.better.is_some()
            && finding.kind == Kind::Divergence
            && finding.cause.is_some()
            && !self.allows(finding.rule)
    }

    /// The commonest first, but last what is not traced to one.
    pub(super) fn departures(&self) -> Vec<Departure<'_>> {
        let mut by_cause = BTreeMap::<_, Vec<_>>::new();
        for finding in self.outcome.findings.iter().filter(|it| self.is_departure(it)) {
            by_cause.entry(finding.cause.as_deref().unwrap_or_default()).or_default().push(finding);
        }
        let mut all: Vec<_> =
            by_cause.into_iter().map(|(cause, findings)| Departure { cause, findings }).collect();
        all.sort_by_key(|it| (!it.cause.contains(", as in "), Reverse(it.findings.len())));
        all
    }
}

//! What one run showed of each requirement.

use std::collections::BTreeSet;

use serde::Serialize;

use super::requirements::{ALL, Requirement};
use crate::rules::{Finding, Kind, Rule};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Status {
    /// A breach would have shown, and none did.
    Held,
    /// The frames prove it broken, under every reading and with any constants that the RFC allows.
    Violated,
    /// A finding may come of a breach of it, or of another, or of something that the capture does not show.
    InDoubt,
    NotExercised,
    NotObservable,
}

#[derive(Clone, Debug)]
pub(crate) struct Standing {
    pub requirement: &'static Requirement,
    pub held: u64,
    pub violations: u64,
    /// The rules of those findings.
    pub broken: BTreeSet<Rule>,
    pub doubts: u64,
}

impl Standing {
    pub fn untested(requirement: &'static Requirement) -> Self {
        Self { requirement, held: 0, violations: 0, broken: BTreeSet::new(), doubts: 0 }
    }

    /// Each requirement of the RFC, in its order.
    pub fn all_untested() -> Vec<Self> {
        ALL.iter().filter(|it| it.is_of_rfc()).map(|it| Self::untested(it)).collect()
    }

    /// What is found under an interpretation proves no breach of the RFC, but the requirements of its rule are then not said to hold.
    pub fn doubt_for(standings: &mut [Self], findings: &[Finding]) {
        for finding in findings.iter().filter(|it| it.kind != Kind::Notice) {
            let is_its = |it: &&mut Self| match &finding.requirements[..] {
                [] => it.requirement.all_rules().any(|rule| rule == finding.rule),
                named => named.contains(&it.requirement.id),
            };
            standings.iter_mut().filter(is_its).for_each(|it| it.doubts += 1);
        }
    }

    pub fn status(&self) -> Status {
        match self {
            _ if !self.requirement.is_observable() => Status::NotObservable,
            Self { violations: 1.., .. } => Status::Violated,
            Self { doubts: 1.., .. } => Status::InDoubt,
            Self { held: 1.., .. } => Status::Held,
            _ => Status::NotExercised,
        }
    }
}

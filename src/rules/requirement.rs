//! The requirements of RFC 3561, sections 5 and 6, and what one run showed of each.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::LazyLock;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::{Fault, Finding, Occasion, OccasionCounts, Rule};
use crate::interpretation::yaml;

const VERSION: u32 = 1;

static ALL: LazyLock<Vec<Requirement>> = LazyLock::new(|| {
    #[derive(Deserialize)]
    struct File {
        requirements: Vec<Requirement>,
    }
    let file = yaml::parse::<File>(include_str!("../../specs/requirements.yaml"), VERSION);
    file.expect("the built-in list is valid, as a test makes sure").requirements
});

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Requirement {
    pub id: String,
    pub section: String,
    pub level: Level,
    pub text: String,
    /// The rules that say just this.
    #[serde(default)]
    pub rules: Vec<String>,
    /// The rules of other requirements, under which a breach of this one shows.
    #[serde(default)]
    symptoms: Vec<String>,
    /// The faults that break it, under whichever rule they show.
    #[serde(default)]
    faults: Vec<Fault>,
    /// The choices by which an implementation can break it. A symptom of any other is none of its.
    #[serde(default)]
    departures: Vec<String>,
    #[serde(default)]
    occasions: Vec<Occasion>,
    /// Why no capture can show a breach.
    pub hidden: Option<String>,
}

/// A rule that the RFC states without a keyword counts as a MUST.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "UPPERCASE")]
pub(crate) enum Level {
    Must,
    Should,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Status {
    Held,
    Violated,
    /// The run did not test it, or a finding may be its symptom.
    NotExercised,
    NotObservable,
}

/// What one run showed of one requirement.
pub(crate) struct Standing {
    pub requirement: &'static Requirement,
    pub exercised: u64,
    pub violations: u64,
    /// The rules of those findings.
    pub broken: BTreeSet<Rule>,
    /// The findings that may come of a breach of it, or of another, or of a gap in the capture.
    pub symptoms: u64,
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Must => "MUST",
            Self::Should => "SHOULD",
        })
    }
}

impl Requirement {
    pub fn named(id: &str) -> Option<&'static Self> {
        ALL.iter().find(|it| it.id == id)
    }

    /// The one that a finding of this rule violates.
    pub fn of_rule(rule: Rule) -> Option<&'static Self> {
        ALL.iter().find(|it| it.rules.iter().any(|id| id == rule.id()))
    }

    /// The ids of the rules that check it.
    pub fn rules(&self) -> impl Iterator<Item = &str> {
        self.rules.iter().chain(&self.symptoms).map(String::as_str)
    }

    /// What would test it, if it is observable.
    pub fn traffic(&self) -> Option<&'static str> {
        self.occasions.first().map(|occasion| occasion.traffic())
    }
}

impl Standing {
    /// Each requirement, in the order of the RFC.
    pub fn all(findings: &[Finding], occasions: &OccasionCounts) -> Vec<Self> {
        // A finding that is less than its rule's kind is only a suspicion.
        let mut tally: FxHashMap<_, u64> = FxHashMap::default();
        for finding in findings {
            *tally
                .entry((
                    finding.rule,
                    finding.fault,
                    finding.departure,
                    finding.kind == finding.rule.kind(),
                ))
                .or_default() += 1;
        }
        let standing = |requirement: &'static Requirement| {
            let (mut violations, mut symptoms, mut broken) = (0, 0, BTreeSet::new());
            for (&(rule, fault, departure, is_proven), &count) in &tally {
                let is_among = |rules: &[String]| rules.iter().any(|id| id == rule.id());
                let is_breach = is_among(&requirement.rules)
                    || fault.is_some_and(|it| requirement.faults.contains(&it))
                    || is_among(&requirement.symptoms)
                        && departure
                            .is_some_and(|key| requirement.departures.iter().any(|it| it == key));
                if is_breach && is_proven {
                    violations += count;
                    broken.insert(rule);
                } else if is_breach
                    || is_proven
                        && fault.is_none()
                        && departure.is_none()
                        && is_among(&requirement.symptoms)
                {
                    symptoms += count;
                }
            }
            let exercised: u64 = requirement.occasions.iter().map(|&it| occasions.of(it)).sum();
            Self { requirement, exercised: exercised.max(violations), violations, broken, symptoms }
        };
        ALL.iter().map(standing).collect()
    }

    pub fn status(&self) -> Status {
        match self {
            _ if self.requirement.hidden.is_some() => Status::NotObservable,
            Self { violations: 1.., .. } => Status::Violated,
            Self { exercised: 1.., symptoms: 0, .. } => Status::Held,
            _ => Status::NotExercised,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::interpretation::choices::POINTS;
    use crate::rules::Kind;

    #[test]
    fn each_requirement_has_an_id_of_its_own_and_rules_that_exist_with_their_occasions() {
        assert_eq!(ALL.iter().map(|it| &it.id).collect::<BTreeSet<_>>().len(), ALL.len());
        for it in ALL.iter() {
            assert!(it.rules().all(|id| Rule::from_id(id).is_some()), "{}", it.id);
            assert!(
                it.departures.iter().all(|key| POINTS.iter().any(|point| point.key == key)),
                "{}",
                it.id
            );
            assert_eq!(it.rules().count() == 0, it.occasions.is_empty(), "{}", it.id);
            assert_eq!(it.hidden.is_some(), it.occasions.is_empty(), "{}", it.id);
        }
    }

    #[test]
    fn each_divergence_breaks_one_requirement_unless_it_rests_on_the_interpretation_alone() {
        let owners =
            |rule: &Rule| ALL.iter().filter(|it| it.rules.iter().any(|id| id == rule.id())).count();
        let divergences = Rule::ALL.iter().filter(|rule| rule.kind() == Kind::Divergence);
        let others: Vec<_> =
            divergences.filter(|rule| owners(rule) != 1).map(|rule| rule.id()).collect();
        assert_eq!(others, ["self-rrep-forwarded", "rreq-held", "unexpected-forward", "rrep-ttl"]);
    }
}

//! Findings to text, JSON, JUnit, HTML and commented pcapng.

pub(crate) mod annotate;
pub(crate) mod campaign;
pub(crate) mod escape;
mod excuses;
pub(crate) mod figures;
mod fitted;
#[cfg(test)]
pub(crate) mod fixture;
pub(crate) mod flows;
pub(crate) mod golden;
mod group;
pub(crate) mod html;
pub(crate) mod identification;
pub(crate) mod input;
pub(crate) mod json;
pub(crate) mod junit;
pub(crate) mod manual;
mod overview;
pub(crate) mod place;
mod probing;
pub(crate) mod requirements;
pub(crate) mod routes;
pub(crate) mod style;
pub(crate) mod text;
pub(crate) mod words;

use std::ops::ControlFlow;

use crate::pipeline;
use crate::replay::{Outcome, Replay};
use crate::rules::{Finding, Kind, Rule};
use crate::trace::{Event, ReadError, Summary, Trace};
use figures::{Figures, Meter};
use place::Places;
use probing::Probing;

/// All that one check established.
#[derive(Debug)]
pub(crate) struct Report {
    /// The SPEC that the run was held against.
    pub interpretation: String,
    /// Rules whose findings are listed, but fail nothing.
    pub allowed: Vec<Rule>,
    pub summary: Summary,
    pub outcome: Outcome,
    pub figures: Figures,
    /// What `probe` adds to a check.
    pub probing: Option<Probing>,
}

/// What a check comes to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// No divergence and no hazard, other than of the rules that were allowed.
    Pass,
    /// A divergence or a hazard was found.
    Fail,
    /// Nothing was found, but an input is damaged or was interrupted, and only part of it was checked.
    Incomplete,
}

impl Report {
    /// Runs `trace` through `replay`.
    ///
    /// `observe` sees each batch of events on the reading thread. `follow` is called each time
    /// that the replay has moved on.
    pub fn make(
        trace: Trace,
        replay: &mut Replay,
        allowed: &[Rule],
        mut observe: impl FnMut(&[Event]) + Send,
        mut follow: impl FnMut(&mut Replay),
    ) -> Result<Self, ReadError> {
        let mut meter = Meter::new(trace.sight());
        let summary = pipeline::run(
            trace,
            |events| {
                meter.observe(events);
                observe(events);
            },
            |events| {
                replay.push(events);
                follow(replay);
                ControlFlow::Continue(())
            },
        )?;
        let interpretation = replay.interpretation().to_owned();
        let mut outcome = replay.finish();
        let figures = meter.finish(&summary, &outcome);
        if figures.flows.is_abridged {
            outcome.warnings.push(
                "the flows pass the limit on what is kept of them, so some are listed only in part"
                    .to_owned(),
            );
        }
        Ok(Self {
            interpretation,
            allowed: allowed.to_vec(),
            summary,
            outcome,
            figures,
            probing: None,
        })
    }

    pub fn verdict(&self) -> Verdict {
        // The rules of dropped findings are not known, so none of them counts as allowed.
        if self.outcome.findings.iter().any(|finding| self.fails(finding))
            || self.outcome.coverage.failures_dropped > 0
        {
            Verdict::Fail
        } else if self.summary.why_partial().is_some() {
            Verdict::Incomplete
        } else {
            Verdict::Pass
        }
    }

    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.summary.warnings.iter().chain(&self.outcome.warnings).map(String::as_str)
    }

    pub fn allows(&self, rule: Rule) -> bool {
        self.allowed.contains(&rule)
    }

    fn fails(&self, finding: &Finding) -> bool {
        finding.kind != Kind::Notice && !self.allows(finding.rule)
    }

    fn places(&self) -> Places {
        Places::of(&self.summary)
    }
}

#[cfg(test)]
mod tests {
    use super::fixture::{divergence, notice, report};
    use super::*;

    #[test]
    fn notices_and_allowed_rules_fail_nothing() {
        assert_eq!(report(vec![notice(1)]).verdict(), Verdict::Pass);
        let mut failed = report(vec![divergence(1)]);
        assert_eq!(failed.verdict(), Verdict::Fail);
        failed.allowed.push(divergence(1).rule);
        assert_eq!(failed.verdict(), Verdict::Pass);
    }

    #[test]
    fn damage_never_passes_and_hides_no_failure() {
        for (findings, verdict) in
            [(vec![], Verdict::Incomplete), (vec![divergence(1)], Verdict::Fail)]
        {
            let mut damaged = report(findings);
            damaged.summary.damaged = true;
            assert_eq!(damaged.verdict(), verdict);
        }
    }

    #[test]
    fn a_failure_dropped_at_the_limit_still_fails() {
        let mut full = report(vec![notice(1)]);
        full.outcome.coverage.failures_dropped = 1;
        assert_eq!(full.verdict(), Verdict::Fail);
    }
}

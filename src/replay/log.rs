//! Collects findings, within limits.

use rustc_hash::FxHashSet;

use super::sends::Sighting;
use crate::address::Address;
use crate::rules::{Evidence, Finding, Kind, Rule};
use crate::time::Time;
use crate::trace::FrameRef;

/// Findings beyond these are counted but not kept.
pub(crate) const MAX_FAILURES: usize = 200_000;
pub(crate) const MAX_NOTICES: usize = 10_000;

/// What a divergence rests on, beyond its frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Premise {
    None,
    /// The node's own capture misses nothing.
    OwnCapture,
    /// The monitor missed nothing.
    Monitor,
}

#[derive(Default)]
pub(super) struct Log {
    pub findings: Vec<Finding>,
    premises: Vec<Premise>,
    notices: usize,
    pub divergences: usize,
    pub dropped: u64,
    pub failures_dropped: u64,
    /// Nodes whose own capture is known to miss frames.
    pub gappy: FxHashSet<Address>,
    last_accused: Option<FrameRef>,
}

pub(super) fn finding(
    rule: Rule,
    time: Time,
    frame: FrameRef,
    node: Address,
    dest: Option<Address>,
    message: String,
) -> Finding {
    let (expected, seen, evidence, before, after, cycle, basis, cause) = Default::default();
    Finding {
        kind: rule.kind(),
        rule,
        time,
        frame,
        node,
        dest,
        message,
        expected,
        seen,
        evidence,
        before,
        after,
        cycle,
        basis,
        cause,
    }
}

pub(super) fn evidence(sighting: &Sighting, note: impl Into<String>) -> Evidence {
    Evidence {
        time: sighting.time,
        frame: sighting.frame,
        packet: sighting.packet.clone(),
        heard_by: sighting.heard_by,
        note: note.into(),
    }
}

impl Log {
    /// Returns where the finding is kept, if it is.
    pub fn add(&mut self, mut finding: Finding, premise: Premise) -> Option<usize> {
        if finding.kind == Kind::Divergence {
            // A monitor is trusted only once it has proved itself.
            if premise == Premise::Monitor
                || (premise == Premise::OwnCapture && self.gappy.contains(&finding.node))
            {
                finding.kind = Kind::Notice;
            } else if self.last_accused.replace(finding.frame) == Some(finding.frame) {
                return None;
            }
        }
        self.divergences += usize::from(finding.kind == Kind::Divergence);
        let is_notice = finding.kind == Kind::Notice;
        if if is_notice {
            self.notices >= MAX_NOTICES
        } else {
            self.findings.len() - self.notices >= MAX_FAILURES
        } {
            self.dropped += 1;
            self.failures_dropped += u64::from(!is_notice);
            return None;
        }
        self.notices += usize::from(is_notice);
        finding.evidence.sort_by_key(|evidence| (evidence.time, evidence.frame));
        finding.evidence.dedup_by_key(|evidence| evidence.frame);
        self.findings.push(finding);
        self.premises.push(premise);
        Some(self.findings.len() - 1)
    }

    /// The findings in order of time, each of the kind that its premise turned out to deserve.
    pub fn close(&mut self, monitor_is_complete: bool) -> Vec<Finding> {
        for (finding, premise) in self.findings.iter_mut().zip(&self.premises) {
            match premise {
                Premise::OwnCapture if self.gappy.contains(&finding.node) => {
                    finding.kind = Kind::Notice
                }
                Premise::Monitor if monitor_is_complete => finding.kind = finding.rule.kind(),
                _ => {}
            }
        }
        let mut findings = std::mem::take(&mut self.findings);
        findings.sort_by_key(|finding| finding.time);
        findings
    }
}

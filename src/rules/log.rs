//! Collects findings, within limits.

use super::catalogue::Kind;
use super::finding::Finding;
use crate::trace::FrameRef;

/// Findings beyond these are counted but not kept.
const MAX_FAILURES: usize = 200_000;
const MAX_NOTICES: usize = 10_000;

#[derive(Default)]
pub(crate) struct Log {
    pub findings: Vec<Finding>,
    /// The notices that are divergences if the monitor turns out to have missed nothing.
    suspicions: Vec<usize>,
    notices: usize,
    pub divergences: usize,
    pub dropped: u64,
    pub failures_dropped: u64,
    last_accused: Option<FrameRef>,
}

impl Log {
    /// Returns where the finding is kept, if it is. One frame gives one divergence.
    pub fn add(&mut self, mut finding: Finding) -> Option<usize> {
        let is_divergence = finding.kind == Kind::Divergence;
        if is_divergence && self.last_accused.replace(finding.frame) == Some(finding.frame) {
            return None;
        }
        self.divergences += usize::from(is_divergence);
        let is_notice = finding.kind == Kind::Notice;
        let is_full = match is_notice {
            true => self.notices >= MAX_NOTICES,
            false => self.findings.len() - self.notices >= MAX_FAILURES,
        };
        if is_full {
            self.dropped += 1;
            self.failures_dropped += u64::from(!is_notice);
            return None;
        }
        self.notices += usize::from(is_notice);
        finding.evidence.sort_by_key(|evidence| (evidence.time, evidence.frame));
        finding.evidence.dedup_by_key(|evidence| evidence.frame);
        self.findings.push(finding);
        Some(self.findings.len() - 1)
    }

    /// Adds a divergence that one frame missed by the monitor would explain.
    pub fn add_suspicion(&mut self, finding: Finding) {
        let index = self.add(Finding { kind: Kind::Notice, ..finding });
        self.suspicions.extend(index);
    }

    /// What to tell the user, if findings were dropped.
    pub fn warning(&self) -> Option<String> {
        let limits = format!("the limits of {MAX_FAILURES} failures and {MAX_NOTICES} notices");
        let dropped = self.dropped;
        (dropped > 0)
            .then(|| format!("{dropped} findings beyond {limits} were counted but not kept"))
    }

    /// The findings in order of time.
    pub fn close(&mut self, monitor_is_complete: bool) -> Vec<Finding> {
        let mut findings = std::mem::take(&mut self.findings);
        for &index in self.suspicions.iter().filter(|_| monitor_is_complete) {
            findings[index].kind = Kind::Divergence;
        }
        findings.sort_by_key(|finding| finding.time);
        findings
    }
}

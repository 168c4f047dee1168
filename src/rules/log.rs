//! Collects findings, within limits.

use std::collections::BTreeSet;

use super::catalogue::{Kind, Rule};
use super::finding::Finding;
use super::recurrence::{FALSE_ALARMS, chance_of, episodes};
use crate::address::Address;
use crate::time::Duration;
use crate::trace::FrameRef;

/// Findings beyond these are counted but not kept.
const MAX_FAILURES: usize = 200_000;
const MAX_NOTICES: usize = 10_000;

#[derive(Default)]
pub(crate) struct Log {
    pub findings: Vec<Finding>,
    /// The notices that are divergences if they recur more than the gaps in the nodes' captures explain.
    amid_gaps: Vec<usize>,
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

    /// Adds a finding although its frame may have given another, as where it breaks two requirements.
    pub fn add_each(&mut self, finding: Finding) {
        self.last_accused = None;
        self.add(finding);
    }

    /// Adds a divergence that a frame which is missing from every capture would explain.
    pub fn add_amid_gaps(&mut self, finding: Finding) {
        if self.amid_gaps.last().is_none_or(|&last| self.findings[last].frame != finding.frame) {
            let index = self.add(Finding { kind: Kind::Notice, ..finding });
            self.amid_gaps.extend(index);
        }
    }

    /// How many findings wait to be weighed against the gaps.
    pub fn amid_gaps(&self) -> usize {
        self.amid_gaps.len()
    }

    /// Makes divergences of those that one node has too many of, or several nodes under one rule. `expected` is
    /// how many of a rule the gaps explain in the whole run. Returns the node of each that stays a notice.
    pub fn weigh_against_gaps(
        &mut self,
        may_be_gap: impl Fn(&Finding) -> bool,
        expected: impl Fn(Rule) -> f64,
    ) -> Vec<Address> {
        /// With fewer, one faulty node would prove another's accident to be a fault.
        const SEVERAL: usize = 3;
        const ONE_HOP: Duration = Duration::from_secs(1);
        let (mut held, findings) = (std::mem::take(&mut self.amid_gaps), &mut self.findings);
        let certain: Vec<_> = held.extract_if(.., |index| !may_be_gap(&findings[*index])).collect();
        certain.into_iter().for_each(|index| findings[index].kind = Kind::Divergence);
        // What one node seems not to send, and another seems to act on, is one frame that both dropped.
        let is_suspicion =
            |it: &Finding| it.kind == Kind::Notice && it.rule.kind() == Kind::Divergence;
        let mut suspicions: Vec<_> =
            (0..findings.len()).filter(|&it| is_suspicion(&findings[it])).collect();
        suspicions.sort_by_key(|&index| (findings[index].dest, findings[index].time));
        let is_one_frame = |two: &&[usize]| {
            let (first, second) = (&findings[two[0]], &findings[two[1]]);
            first.rule.is_omission() != second.rule.is_omission()
                && first.node != second.node
                && first.dest == second.dest
                && second.time - first.time <= ONE_HOP
        };
        let paired: BTreeSet<_> =
            suspicions.windows(2).filter(is_one_frame).flatten().copied().collect();
        let paired: Vec<_> = held.extract_if(.., |index| paired.contains(index)).collect();
        let is_beyond_chance = |group: &&[usize]| {
            let rules: BTreeSet<_> = group.iter().map(|&index| findings[index].rule).collect();
            let count = episodes(group.iter().map(|&index| findings[index].time));
            chance_of(count, rules.into_iter().map(&expected).sum()) < FALSE_ALARMS
        };
        let nodes = |group: &[usize]| {
            group.iter().map(|&index| findings[index].node).collect::<BTreeSet<_>>()
        };
        held.sort_by_key(|&index| (findings[index].node, findings[index].time));
        let by_node = held.chunk_by(|&a, &b| findings[a].node == findings[b].node);
        let mut proven: Vec<_> = by_node.filter(is_beyond_chance).flatten().copied().collect();
        held.sort_by_key(|&index| (findings[index].rule, findings[index].time));
        let by_rule = held.chunk_by(|&a, &b| findings[a].rule == findings[b].rule);
        proven.extend(
            by_rule.filter(|it| nodes(it).len() >= SEVERAL).filter(is_beyond_chance).flatten(),
        );
        proven.into_iter().for_each(|index| findings[index].kind = Kind::Divergence);
        held.retain(|&index| findings[index].kind == Kind::Notice);
        held.extend(paired);
        held.iter().for_each(|&index| {
            findings[index].cause = Some("a frame that the captures dropped".to_owned())
        });
        held.into_iter().map(|index| findings[index].node).collect()
    }

    /// What to tell the user, if findings were dropped.
    pub fn warning(&self) -> Option<String> {
        let limits = format!("the limits of {MAX_FAILURES} failures and {MAX_NOTICES} notices");
        let dropped = self.dropped;
        (dropped > 0)
            .then(|| format!("{dropped} findings beyond {limits} were counted but not kept"))
    }

    /// The findings in order of time.
    pub fn close(&mut self) -> Vec<Finding> {
        let mut findings = std::mem::take(&mut self.findings);
        findings.sort_by_key(|finding| finding.time);
        findings
    }
}

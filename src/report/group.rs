//! Folds repeats: the findings of one kind and rule are one group.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::{Report, words};
use crate::address::Address;
use crate::rules::{Basis, Finding, Kind, Rule};

pub(super) struct Group<'a> {
    pub kind: Kind,
    pub rule: Rule,
    pub allowed: bool,
    /// In order of time; never empty.
    pub findings: Vec<&'a Finding>,
}

impl Report {
    /// The worst first, and what is allowed after what is not.
    pub(super) fn groups(&self) -> Vec<Group<'_>> {
        self.groups_of(|_| true)
    }

    pub(super) fn groups_of(&self, is_wanted: impl Fn(&Finding) -> bool) -> Vec<Group<'_>> {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for finding in self.outcome.findings.iter().filter(|it| is_wanted(it)) {
            let notice = finding.kind == Kind::Notice;
            let key = (notice, !notice && self.allows(finding.rule), finding.kind, finding.rule);
            groups.entry(key).or_default().push(finding);
        }
        let group = |((_, allowed, kind, rule), findings)| Group { kind, rule, allowed, findings };
        groups.into_iter().map(group).collect()
    }
}

impl<'a> Group<'a> {
    pub fn fails(&self) -> bool {
        self.kind != Kind::Notice && !self.allowed
    }

    /// `hazard[routing-loop]`.
    pub fn label(&self) -> String {
        let kind = if self.allowed { "allowed" } else { words::kind(self.kind) };
        format!("{kind}[{}]", self.rule.id())
    }

    /// The first finding, but one that the frames themselves show before one that is inferred.
    pub fn example(&self) -> &'a Finding {
        let witnessed = self.findings.iter().find(|f| f.basis == Some(Basis::Witnessed));
        witnessed.unwrap_or(&self.findings[0])
    }

    pub fn nodes(&self) -> Vec<Address> {
        let nodes: BTreeSet<_> = self.findings.iter().map(|finding| finding.node).collect();
        nodes.into_iter().collect()
    }

    /// Each distinct cause with its count, the commonest first. `None` is "no known cause".
    pub fn causes(&self) -> Vec<(Option<&'a str>, usize)> {
        let mut counts = BTreeMap::new();
        for finding in &self.findings {
            *counts.entry(finding.cause.as_deref()).or_insert(0) += 1;
        }
        let mut causes: Vec<_> = counts.into_iter().collect();
        causes.sort_by_key(|&(_, count)| Reverse(count));
        causes
    }
}

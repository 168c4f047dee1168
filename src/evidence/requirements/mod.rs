//! The requirements of RFC 3561, a file for each section. Each has its text, its judges and its tests there.
//!
//! A judge is a function of one frame and of what earlier frames have proved. It keeps no state, and assumes nothing
//! about how the node keeps other requirements: where the frames fit a breach of another as well, it names that too.

mod described;
mod s05_formats;
mod s06_01_numbers;
mod s06_02_routes;
mod s06_03_requests;
mod s06_03_waits;
mod s06_04_rings;
mod s06_05_forwarding;
mod s06_06_replies;
mod s06_06_reply_fields;
mod s06_07_relaying;
mod s06_09_hellos;
mod s06_11_errors;
mod s06_11_losses;
mod s06_12_repair;
mod s06_13_restart;
mod s06_14_interfaces;
mod s07_subnets;
mod s10_constants;

use std::fmt;
use std::sync::LazyLock;

use serde::Serialize;

use super::act::On;
use super::case::{Case, Outcome};
use crate::rules::Rule;
pub(crate) use s06_03_waits::UNFLUSHED_IN_A_ROW;
pub(super) use s06_03_waits::is_released;
pub(super) use s06_12_repair::repaired_length;

/// What the files of the sections need.
mod prelude {
    pub(super) use std::sync::Arc;

    pub(super) use super::{Basis::*, Requirement, judge, must, should};
    pub(super) use crate::address::Address;
    pub(super) use crate::channel::{Delay, Excuse, Hop, READ_AHEAD};
    pub(super) use crate::evidence::act::{Act, Fate, On, Role, Upstream};
    pub(super) use crate::evidence::case::{Breach, Case, Outcome, Unless};
    pub(super) use crate::evidence::constants::{LATITUDE, LONGEST_TIMER, millis};
    pub(super) use crate::evidence::entry::{Ceiling, Reason};
    pub(super) use crate::evidence::holding::{Holding, NextHop, Threat};
    pub(super) use crate::evidence::node::{View, reply_in, request_in};
    pub(super) use crate::evidence::offers::{Offer, Source};
    pub(super) use crate::evidence::scene::Scene;
    pub(super) use crate::interpretation::choices::*;
    pub(super) use crate::rules::{Frame, Rule};
    pub(super) use crate::time::Duration;
    pub(super) use crate::trace::{Addressee, MessageType};
    pub(super) use crate::wire::{Hello, Message, Rerr, Rrep, Rreq, Sqn, Unreachable};
}

/// A rule that the RFC states without a keyword counts as a MUST.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "UPPERCASE")]
pub(crate) enum Level {
    Must,
    Should,
}

/// What a judge holds a frame against.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Basis {
    /// Nothing but its sender's own messages.
    Form,
    /// The frame that caused it.
    Cause,
    /// What its sender's table must hold, or what its sender must go on to do.
    Entry,
}

#[derive(Debug)]
pub(super) struct Judge {
    pub basis: Basis,
    /// A fault of the implementation shows here only after the right history, so that some of its nodes may never show it.
    pub needs_history: bool,
    on: &'static [On],
    /// `None` is short for `Outcome::Untested`.
    pub decide: fn(&Case) -> Option<Outcome>,
}

#[derive(Debug)]
pub(crate) struct Requirement {
    pub id: &'static str,
    /// Empty for what only an interpretation asks.
    pub section: &'static str,
    pub level: Level,
    pub text: &'static str,
    /// The rules that say just this, and those of other requirements under which a breach of this one shows.
    pub rules: &'static [Rule],
    pub symptoms: &'static [Rule],
    /// What a capture must hold to test it. If it has no judges, why no capture can show a breach.
    pub takes: &'static str,
    judges: &'static [Judge],
    /// A node that breaks it does so in every message of a kind, so it is reported once a node.
    pub(super) is_habit: bool,
}

const fn must(id: &'static str, section: &'static str, text: &'static str) -> Requirement {
    Requirement {
        id,
        section,
        level: Level::Must,
        text,
        rules: &[],
        symptoms: &[],
        takes: "",
        judges: &[],
        is_habit: false,
    }
}

const fn should(id: &'static str, section: &'static str, text: &'static str) -> Requirement {
    Requirement { level: Level::Should, ..must(id, section, text) }
}

const fn judge(basis: Basis, on: &'static [On], decide: fn(&Case) -> Option<Outcome>) -> Judge {
    Judge { basis, needs_history: matches!(basis, Basis::Entry), on, decide }
}

impl Judge {
    /// Whatever has led to the entry, the same code does the same with it.
    const fn whatever_the_history(self) -> Self {
        Self { needs_history: false, ..self }
    }
}

/// In the order of the RFC.
pub(super) static ALL: LazyLock<Vec<&Requirement>> = LazyLock::new(|| {
    let sections = [
        s05_formats::ALL,
        s06_01_numbers::ALL,
        s06_02_routes::ALL,
        s06_03_requests::ALL,
        s06_03_waits::ALL,
        s06_04_rings::ALL,
        s06_05_forwarding::ALL,
        s06_06_replies::ALL,
        s06_06_reply_fields::ALL,
        s06_07_relaying::ALL,
        s06_09_hellos::ALL,
        s06_11_errors::ALL,
        s06_11_losses::ALL,
        s06_12_repair::ALL,
        s06_13_restart::ALL,
        s06_14_interfaces::ALL,
        s07_subnets::ALL,
        s10_constants::ALL,
        described::ALL,
    ];
    sections.into_iter().flatten().collect()
});

/// Every judge, with its requirement.
pub(super) static JUDGES: LazyLock<Vec<(&Requirement, &Judge)>> = LazyLock::new(|| {
    ALL.iter().flat_map(|&it| it.judges.iter().map(move |judge| (it, judge))).collect()
});

/// For each kind of act, the judges that look at it, each with its position in `JUDGES`.
pub(super) static BY_OCCASION: LazyLock<[Vec<(u8, &Judge)>; On::COUNT]> = LazyLock::new(|| {
    let mut all: [Vec<_>; On::COUNT] = Default::default();
    for (index, &(_, judge)) in (0..).zip(JUDGES.iter()) {
        judge.on.iter().for_each(|&on| all[on as usize].push((index, judge)));
    }
    all
});

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Must => "MUST",
            Self::Should => "SHOULD",
        })
    }
}

impl Requirement {
    const fn rules(self, rules: &'static [Rule]) -> Self {
        Self { rules, ..self }
    }

    const fn symptoms(self, symptoms: &'static [Rule]) -> Self {
        Self { symptoms, ..self }
    }

    const fn tested_by(self, traffic: &'static str, judges: &'static [Judge]) -> Self {
        Self { takes: traffic, judges, ..self }
    }

    const fn hidden(self, why: &'static str) -> Self {
        Self { takes: why, ..self }
    }

    const fn once_a_node(self) -> Self {
        Self { is_habit: true, ..self }
    }

    pub fn named(id: &str) -> Option<&'static Self> {
        ALL.iter().copied().find(|it| it.id == id && it.is_of_rfc())
    }

    /// The first that a finding of this rule violates.
    pub fn of_rule(rule: Rule) -> Option<&'static Self> {
        ALL.iter().copied().find(|it| it.rules.contains(&rule) && it.is_of_rfc())
    }

    pub fn is_of_rfc(&self) -> bool {
        !self.section.is_empty()
    }

    pub fn is_observable(&self) -> bool {
        !self.judges.is_empty()
    }

    /// The rules under which a breach can show.
    pub fn all_rules(&self) -> impl Iterator<Item = Rule> {
        self.rules.iter().chain(self.symptoms).copied()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::rules::Kind;

    #[test]
    fn each_requirement_has_an_id_of_its_own_and_rules_if_it_can_be_observed() {
        assert_eq!(ALL.iter().map(|it| it.id).collect::<BTreeSet<_>>().len(), ALL.len());
        assert!(JUDGES.len() <= usize::from(u8::MAX));
        for it in ALL.iter() {
            assert_eq!(it.all_rules().count() > 0, it.is_observable(), "{}", it.id);
            assert!(!it.takes.is_empty(), "{}", it.id);
        }
    }

    #[test]
    fn each_divergence_breaks_a_requirement_unless_it_rests_on_the_interpretation_alone() {
        let divergences = Rule::ALL.iter().filter(|rule| rule.kind() == Kind::Divergence);
        let others = divergences.filter(|&&rule| Requirement::of_rule(rule).is_none());
        let others: Vec<_> = others.map(|rule| rule.id()).collect();
        assert_eq!(others, ["self-rrep-forwarded", "rreq-held", "unexpected-forward", "rrep-ttl"]);
    }

    #[test]
    fn each_observable_requirement_has_an_example_in_its_own_file() {
        let folder =
            std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("src/evidence/requirements");
        let read = |file: std::io::Result<std::fs::DirEntry>| {
            std::fs::read_to_string(file.unwrap().path()).unwrap()
        };
        let files: Vec<_> = std::fs::read_dir(folder).unwrap().map(read).collect();
        for it in ALL.iter().filter(|it| it.is_observable() && it.is_of_rfc()) {
            let file = files
                .iter()
                .find(|text| text.contains(it.text.split_at(it.text.len().min(40)).0))
                .unwrap();
            let tests: String =
                file.split("#[cfg(test)]").skip(1).flat_map(str::split_whitespace).collect();
            let has = |helper| tests.contains(&format!("{helper}(\"{}\"", it.id));
            assert!(
                ["breaks", "breaks_when_provoked", "may_break"].into_iter().any(has),
                "{} has no example",
                it.id
            );
        }
    }
}

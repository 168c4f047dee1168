//! Collects the outcomes of a run, and weighs the breaches that something else could explain.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::{FxHashMap, FxHashSet};

use super::act::On;
use super::case::{Breach, Outcome, Unless};
use super::node::View;
use super::requirements::{JUDGES, Requirement};
use super::standing::Standing;
use crate::address::Address;
use crate::channel::{Excuses, MissedFrames};
use crate::rules::recurrence::{FALSE_ALARMS, chance_of, episodes};
use crate::rules::{Finding, Kind, Rule};
use crate::time::Time;

/// Breaches beyond so many are counted as not settled.
const MAX_PENDING: usize = 50_000;
/// A node that leaves something undone on so many separate occasions was not just down each time.
const OUTAGES: u32 = 3;

/// How one node did on one kind of occasion.
#[derive(Clone, Copy, Default)]
pub(super) struct Record {
    pub held: u64,
    pub violated: u64,
    /// Breaches that follow each other closely are one episode.
    pub episodes: u32,
    pub last_breach: Option<Time>,
    /// Breaches that may be of another requirement instead.
    pub doubted: u64,
}

/// A judge, by its position in the list, and the kind of occasion.
pub(super) type Occasion = (u8, On);

struct Pending {
    occasion: Occasion,
    view: View,
    breach: Breach,
}

#[derive(Default)]
pub(super) struct Tally {
    pub records: FxHashMap<(Address, Occasion), Record>,
    /// For each requirement, how many findings may be a breach of it, and how many are, with their rules.
    doubts: BTreeMap<&'static str, u64>,
    broken: BTreeMap<&'static str, (u64, BTreeSet<Rule>)>,
    pending: Vec<Pending>,
    /// What has been reported of the faults that a node shows in every message of a kind.
    reported: FxHashSet<(Address, u8, Rule)>,
    pub findings: Vec<Finding>,
    pub excuses: Excuses,
}

fn requirement((index, _): Occasion) -> &'static Requirement {
    JUDGES[usize::from(index)].0
}

impl Tally {
    #[inline]
    pub fn add(&mut self, node: Address, occasion: Occasion, view: View, outcome: Outcome) {
        match outcome {
            Outcome::Untested => {}
            Outcome::Held => self.records.entry((node, occasion)).or_default().held += 1,
            Outcome::Excused(excuse, message) => {
                self.excuses.note_owed(node, message, Some(excuse))
            }
            Outcome::Violated(breach) => match (breach.unless, view) {
                (Unless::Nothing, _) | (Unless::FaultElsewhere, View::Own | View::Monitor) => {
                    self.settle(occasion, *breach)
                }
                (Unless::FaultElsewhere | Unless::OwnConstant, _) => {
                    self.leave_open(occasion, *breach)
                }
                (_, View::Partial) => {}
                _ if self.pending.len() == MAX_PENDING => self.doubt(occasion, &breach),
                _ => self.pending.push(Pending { occasion, view, breach: *breach }),
            },
        }
    }

    fn doubt(&mut self, occasion: Occasion, breach: &Breach) {
        let ids = breach.alternatives.iter().copied().chain([requirement(occasion).id]);
        ids.for_each(|id| *self.doubts.entry(id).or_default() += 1);
    }

    fn settle(&mut self, occasion: Occasion, breach: Breach) {
        let Finding { node, rule, time, .. } = breach.finding;
        let record = self.records.entry((node, occasion)).or_default();
        if breach.alternatives.is_empty() {
            let last = record.last_breach.replace(time);
            record.episodes += episodes(last.into_iter().chain([time])) - u32::from(last.is_some());
            record.violated += 1;
            let (count, rules) = self.broken.entry(requirement(occasion).id).or_default();
            *count += 1;
            rules.insert(rule);
        } else {
            record.doubted += 1;
            self.doubt(occasion, &breach);
        }
        self.report(occasion, breach, rule.kind());
    }

    fn leave_open(&mut self, occasion: Occasion, breach: Breach) {
        self.doubt(occasion, &breach);
        self.report(occasion, breach, Kind::Notice);
    }

    fn report(&mut self, occasion: Occasion, breach: Breach, kind: Kind) {
        let (requirement, Breach { finding, alternatives, .. }) = (requirement(occasion), breach);
        let is_habit = requirement.is_habit || finding.rule == Rule::OversizedRrepAck;
        if is_habit && !self.reported.insert((finding.node, occasion.0, finding.rule)) {
            return;
        }
        let requirements = requirement
            .is_of_rfc()
            .then_some(requirement.id)
            .into_iter()
            .chain(alternatives)
            .collect();
        self.findings.push(Finding { kind, requirements, ..finding });
    }

    /// Settles the breaches that recur more often than the frames that the captures lack, or a node's outages, explain.
    pub fn weigh(
        &mut self,
        missed: impl Fn(View) -> MissedFrames,
        sent_by: impl Fn(Address) -> u64,
    ) {
        let mut pending = std::mem::take(&mut self.pending);
        let key = |it: &Pending| {
            (it.breach.finding.node, it.occasion.0, it.view == View::Own, it.breach.unless)
        };
        pending.sort_by_key(|it| (key(it), it.breach.finding.time));
        let mut verdicts = Vec::with_capacity(pending.len());
        for group in pending.chunk_by(|a, b| key(a) == key(b)) {
            let (first, count) =
                (&group[0], episodes(group.iter().map(|it| it.breach.finding.time)));
            let expected = missed(first.view).share() * sent_by(first.breach.finding.node) as f64;
            let is_proven = chance_of(count, expected) < FALSE_ALARMS
                && (first.breach.unless != Unless::Down || count >= OUTAGES);
            verdicts.extend(group.iter().map(|_| is_proven));
        }
        for (Pending { occasion, view, breach }, is_proven) in pending.into_iter().zip(verdicts) {
            match missed(view).excuse() {
                _ if is_proven => self.settle(occasion, breach),
                Some(excuse) => {
                    self.doubt(occasion, &breach);
                    self.excuses.note_sent(breach.finding.node, excuse);
                }
                None => self.leave_open(occasion, breach),
            }
        }
    }

    /// Each requirement of the RFC, in its order.
    pub fn standings(&self) -> Vec<Standing> {
        let mut standings = Standing::all_untested();
        for standing in &mut standings {
            let id = standing.requirement.id;
            let records = self.records.iter().filter(|&(&(_, it), _)| requirement(it).id == id);
            standing.held = records.map(|(_, record)| record.held).sum();
            standing.doubts = self.doubts.get(id).copied().unwrap_or(0);
            (standing.violations, standing.broken) =
                self.broken.get(id).cloned().unwrap_or_default();
        }
        standings
    }
}

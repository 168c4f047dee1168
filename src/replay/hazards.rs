//! Keeps the history of a followed node's entries, and finds the hazards that one entry shows.

use super::backlog::Backlog;
use super::context::Context;
use super::follower::{Follower, Phase};
use super::ledger::{Mark, name_choices, state};
use super::log::{Premise, finding};
use super::outcome::RouteChange;
use super::sends::Sighting;
use super::slot::Slot;
use super::stepper::Change;
use crate::address::Address;
use crate::interpretation::Choice;
use crate::interpretation::choices::SelfEntry;
use crate::model::{Link, Why};
use crate::rules::{Basis, Finding, Rule};
use crate::time::Time;
use crate::trace::Event;

impl Follower {
    /// Enters a change in the entry's history, and looks for the hazards that it shows.
    pub fn record(
        &mut self,
        change: &Change,
        cause: Option<&Event>,
        event: &Event,
        cx: &mut Context,
    ) {
        let (me, dest) = (self.me, change.dest);
        let next_hop = self.sure_next_hop(dest, change.time);
        let history = self.ledger.0.entry(dest).or_default();
        if let Some(why) = change.why {
            history.add(Mark::of(change, why, cause.and_then(Sighting::of)));
        }
        if change.ends_search
            || (change.after.is_some_and(|route| route.is_valid())
                && change.before.is_none_or(|route| !route.is_valid()))
        {
            history.released = Some(change.time);
        }
        match (change.why, change.after) {
            (Some(Why::Error), Some(route)) if cx.view.shows_failures => {
                history.hearsay_below = Some(route.sqn.plus(1))
            }
            (Some(Why::Request | Why::Reply), Some(route)) => {
                history.hearsay_below =
                    history.hearsay_below.filter(|&limit| limit.is_newer_than(route.sqn))
            }
            _ => {}
        }
        let was = std::mem::replace(&mut history.next_hop, next_hop);
        let is_own = cx.names.node_of(dest) == me;
        if next_hop != was && !is_own {
            cx.rerouted.push(dest);
        }
        if change.decreased
            && let Some((before, after)) = change.before.zip(change.after)
        {
            let message =
                format!("{me} lowers its number for {dest} from {} to {}", before.sqn, after.sqn);
            let mut hazard = self.hazard(Rule::SqnDecrease, change, event, message);
            hazard.cause =
                self.ledger.marks(dest).next_back().and_then(|mark| mark.cause(&cx.rules));
            cx.log.add(hazard, Premise::OwnCapture);
        }
        if let Some(via) =
            next_hop.filter(|&via| is_own && was.is_none() && cx.names.node_of(via) != me)
        {
            let mut hazard = self.hazard(
                Rule::SelfEntry,
                change,
                event,
                format!("{me} routes to itself through {via}"),
            );
            hazard.cause = cx
                .rules
                .values_at(SelfEntry::INDEX)
                .contains(SelfEntry::Stored as usize)
                .then(|| name_choices(&[SelfEntry::INDEX], &cx.rules));
            cx.log.add(hazard, Premise::OwnCapture);
        }
        if let Some(changes) = &mut cx.route_changes {
            let (mut candidates, mut open) = (Vec::new(), false);
            let slot = self.belief.slots.get(&dest).filter(|_| self.backlog.is_none());
            for route in slot.map_or(vec![change.after], |slot| {
                slot.likely().map(|candidate| candidate.record.route()).collect()
            }) {
                if !candidates.contains(&route.map(state)) {
                    candidates.push(route.map(state));
                }
            }
            open |= slot.is_some_and(Slot::is_open);
            let why = change.why.unwrap_or(Why::Shown).name();
            let told = Some((candidates.clone(), open));
            if std::mem::replace(&mut self.ledger.0.entry(dest).or_default().told, told.clone())
                != told
            {
                changes.push(RouteChange {
                    time: change.time,
                    frame: cause.map(|cause| cause.frame),
                    node: me,
                    dest,
                    candidates,
                    open,
                    why,
                });
            }
        }
    }

    fn hazard(&self, rule: Rule, change: &Change, event: &Event, message: String) -> Finding {
        Finding {
            evidence: self.ledger.evidence(self.me, change.dest, 2, change.time),
            before: change.before.map(state),
            after: change.after.map(state),
            basis: Some(Basis::Inferred),
            ..finding(rule, change.time, event.frame, self.me, Some(change.dest), message)
        }
    }

    /// The slots for `dest`: one, or one for each length that the node's queue may have.
    pub fn slots(&self, dest: Address) -> impl Iterator<Item = Option<&Slot>> {
        let queued = self.backlog.iter().flat_map(Backlog::worlds);
        queued
            .chain(self.backlog.is_none().then_some(&self.belief))
            .map(move |belief| belief.slots.get(&dest))
    }

    /// The neighbour to which the node is sure to send data for `dest` at `now`.
    pub fn sure_next_hop(&self, dest: Address, now: Time) -> Option<Address> {
        let mut next_hops = self.slots(dest).map(|slot| slot?.sure_next_hop(now));
        let next_hop = next_hops.next()?.filter(|_| self.phase != Phase::Lost)?;
        let may_have_broken = |slot: &Slot| {
            slot.advanced_to < now && slot.likely().any(|candidate| matches!(candidate.record.link, Link::Watched(timer) if timer.earliest < now))
        };
        (next_hops.all(|other| other == Some(next_hop))
            && !self.belief.slots.get(&next_hop).is_some_and(may_have_broken))
        .then_some(next_hop)
    }
}

//! The hazards that one entry shows.

use crate::address::Address;
use crate::channel::Run;
use crate::interpretation::choices::{OwnNumber, SelfEntry};
use crate::interpretation::{Choice, ValueSet};
use crate::model::name_choices;
use crate::replay::node::Update;
use crate::replay::state::{Change, History};
use crate::rules::{Basis, Finding, Frame, Log, Rule};
use crate::wire::Message;

/// Looks for a fallen sequence number and a self-entry in a change to an entry of `node`.
pub(crate) fn check(node: Address, update: &Update, history: &History, run: &Run, log: &mut Log) {
    let Change { dest, time, before, after, decreased, .. } = update.change;
    let hazard = |rule, message, cause| {
        let finding = Finding::new(rule, (time, update.frame), node, Some(dest), message);
        let finding = Finding { cause, ..finding }.changing(before, after).known(Basis::Inferred);
        finding.with(history.evidence(node, dest, 2, time))
    };
    if let (true, Some(old), Some(new)) = (decreased, before, after) {
        let message =
            format!("{node} lowers its sequence number for {dest} from {} to {}", old.sqn, new.sqn);
        let revision =
            history.revisions.iter().rfind(|it| (it.before, it.after) == (before, after));
        log.add(hazard(Rule::SqnDecrease, message, revision.and_then(|it| it.cause(&run.rules))));
    }
    let is_mine = |address| run.names.node_of(address) == node;
    if let [None, Some(via)] = update.next_hops
        && is_mine(dest)
        && !is_mine(via)
    {
        let stores = run.rules.values_at(SelfEntry::INDEX).contains(SelfEntry::Stored as usize);
        let cause = stores.then(|| name_choices(&[SelfEntry::INDEX], &run.rules));
        log.add(hazard(Rule::SelfEntry, format!("{node} routes to itself through {via}"), cause));
    }
}

/// A node with no table to look at that forwards a RREP about itself has stored it, where the interpretation says so.
pub(crate) fn check_forwarded(node: Address, frame: &Frame, run: &Run, log: &mut Log) {
    let rules = &run.rules;
    if let Some(Message::Rrep(rrep)) = frame.packet.message()
        && run.names.node_of(rrep.dest) == node
        && rrep.hops != rules.settings.first_hop_count
        && rules.values_at(SelfEntry::INDEX) == ValueSet::only(SelfEntry::Stored as usize)
        && rules.get::<OwnNumber>() == OwnNumber::Separate
    {
        let message = format!("{node} routes to itself through another node");
        let proof =
            frame.evidence(format!("{node} advertises a route to itself through another node"));
        let hazard = frame.finding(Rule::SelfEntry, node, Some(node), message).with([proof]);
        log.add(hazard.known(Basis::Inferred).caused_by(name_choices(&[SelfEntry::INDEX], rules)));
    }
}

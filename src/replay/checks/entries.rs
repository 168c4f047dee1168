//! The hazards that one entry shows, and the choices that lead to them.

use crate::address::Address;
use crate::interpretation::choices::*;
use crate::interpretation::{Choice, Difference, Interpretation, ValueSet};
use crate::model::Why;
use crate::replay::channel::Run;
use crate::replay::frame::Frame;
use crate::replay::log::Log;
use crate::replay::node::Update;
use crate::replay::state::{History, Revision};
use crate::rules::{Basis, Finding, Rule};
use crate::wire::{Message, Sqn};

/// Looks for a fallen sequence number and a self-entry in a change to an entry of `node`.
pub(crate) fn check(node: Address, update: &Update, history: &History, run: &Run, log: &mut Log) {
    let Update { change, frame, next_hops } = *update;
    let hazard = |rule, message, cause| Finding {
        evidence: history.evidence(node, change.dest, 2, change.time),
        before: change.before.map(Into::into),
        after: change.after.map(Into::into),
        basis: Some(Basis::Inferred),
        cause,
        ..Finding::new(rule, (change.time, frame), node, Some(change.dest), message)
    };
    if let (true, Some(before), Some(after)) = (change.decreased, change.before, change.after) {
        let message = format!(
            "{node} lowers its number for {} from {} to {}",
            change.dest, before.sqn, after.sqn
        );
        let revision = history
            .revisions
            .iter()
            .rfind(|it| (it.before, it.after) == (change.before, change.after));
        log.add(hazard(Rule::SqnDecrease, message, revision.and_then(|it| cause(it, &run.rules))));
    }
    let is_mine = |address| run.names.node_of(address) == node;
    if let [None, Some(via)] = next_hops
        && is_mine(change.dest)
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
        log.add(Finding {
            evidence: vec![
                frame.evidence(format!("{node} advertises a route to itself through another node")),
            ],
            basis: Some(Basis::Witnessed),
            cause: Some(name_choices(&[SelfEntry::INDEX], rules)),
            ..frame.finding(Rule::SelfEntry, node, Some(node), message)
        });
    }
}

/// The choice point that lets this revision break an invariant of the report's proof, if it does.
pub(super) fn cause(revision: &Revision, rules: &Interpretation) -> Option<String> {
    let (before, after, falls) = (revision.before?, revision.after?, revision.fall().is_some());
    let lacks_increment = before.is_active()
        && !after.is_active()
        && before.sqn == after.sqn
        && after.sqn != Sqn::ZERO;
    let is_redirected =
        before.is_valid() && before.next_hop != after.next_hop && before.sqn == after.sqn;
    let overwrites_unknown =
        !before.known && rules.get::<StoredUnknown>() == StoredUnknown::Overwritten;
    let points: &[usize] = match revision.why {
        Why::Error if falls && after.sqn == Sqn::ZERO => &[ErrorNumber::INDEX, NoEntry::INDEX],
        Why::Error if falls || lacks_increment => &[ErrorNumber::INDEX],
        Why::Hello if falls => {
            let copied = Difference::Choice {
                point: HelloNumber::INDEX,
                values: ValueSet::only(HelloNumber::Copied as usize),
            };
            return Some(format!("{copied} ({})", copied.reference()));
        }
        Why::Request | Why::Redirected
            if falls && rules.get::<PreviousHop>() == PreviousHop::UnlessKnown =>
        {
            &[PreviousHop::INDEX]
        }
        Why::Request | Why::Reply if falls && before.known && before.is_valid() => {
            &[SqnOrder::INDEX]
        }
        Why::PreviousHop | Why::Request if falls => &[IncomingUnknown::INDEX],
        Why::Reply
            if falls && before.known && rules.get::<SearchedEntry>() == SearchedEntry::Marked =>
        {
            &[SearchedEntry::INDEX]
        }
        Why::Reply if overwrites_unknown && (falls || before.is_valid()) => &[StoredUnknown::INDEX],
        Why::Redirected if is_redirected => &[ReverseRoute::INDEX],
        Why::LinkBreak if lacks_increment => &[BreakIncrements::INDEX],
        Why::Expiry if lacks_increment => &[ExpiryNumber::INDEX],
        Why::Repair if lacks_increment => &[LocalRepair::INDEX],
        _ => return None,
    };
    Some(name_choices(points, rules))
}

/// The interpretation's values at these choice points, with the reference of the last.
pub(super) fn name_choices(points: &[usize], rules: &Interpretation) -> String {
    let value = |&point: &usize| Difference::Choice { point, values: rules.values_at(point) };
    let names: Vec<_> = points.iter().map(|point| value(point).to_string()).collect();
    format!(
        "{} ({})",
        names.join(" with "),
        points.last().map_or("", |last| value(last).reference())
    )
}

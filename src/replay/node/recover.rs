//! Reports a divergence or a gap, and takes the node's word for its table, so that one fault gives one finding.

use super::parting::name_fault;
use super::turn::Turn;
use super::wording::accuse_of_omitting;
use crate::address::Address;
use crate::channel::{Excuse, READ_AHEAD};
use crate::interpretation::choices::Restart;
use crate::model::{Deadline, Entry, Route, SOMEONE, Status, Why, restart};
use crate::replay::state::{Candidate, Change, gone_by};
use crate::replay::step::Outgoing;
use crate::rules::Rule::{self, *};
use crate::rules::{Finding, Frame, Kind};
use crate::time::{Duration, Time};
use crate::trace::{EventKind, Packet};
use crate::wire::{Message, Sqn};

/// Gaps in one capture that are closer than this are one notice.
const SAME_GAP: Duration = Duration::from_secs(60);

/// Books the steps just taken, and reports what the node left undone.
pub(super) fn settle(turn: &mut Turn, by_frame: bool) {
    let Some(omission) = turn.settle(by_frame) else { return };
    let finding = accuse_of_omitting(&omission, turn.node.me, turn.event.frame);
    if let Some(cause) = omission.cause.filter(|_| finding.rule != MissingRerr) {
        doubt_ends(turn, &cause.packet, Excuse::UnknownEntry);
    }
    accuse(turn, finding);
}

/// Adds the frames behind the entry to a divergence, and logs it.
pub(super) fn accuse(turn: &mut Turn, finding: Finding) {
    // A table that is rebuilt from a monitor's frames is only the likeliest, and proves nothing.
    if turn.cx.frames.is_monitor {
        return;
    }
    let (me, mut finding) = (turn.node.me, name_fault(finding, turn.node, &turn.cx.run));
    let is_copy_rule =
        matches!(finding.rule, RreqAltered | DuplicateForwarded | SpentRreqForwarded);
    let rests_on_entry = !is_copy_rule && !matches!(finding.rule, RreqHopCount | RrepTtl);
    let rests_on_number =
        !matches!(finding.rule, RrepHopCount | RrepLifetime | OwnSqn | DestinationSqn | RreqTtl);
    let dest = finding.dest.filter(|_| rests_on_entry);
    let history = dest.and_then(|dest| Some((dest, turn.node.histories.get(&dest)?)));
    let mut excuse = None;
    if suggests_restart(turn, &finding) {
        let cause = "a restart, since it has fallen silent (RFC 3561, section 6.13)";
        excuse = Some((Excuse::DaemonDown, cause));
        turn.node.past.presume_restart(&finding, &turn.cx.run);
        turn.node.table.allow_restart(true, finding.time, &turn.cx.run.rules);
    } else if let Some((dest, history)) = history {
        finding.evidence.extend(history.evidence(me, dest, 2, finding.time));
        // The number was taken from the table of the RERR's sender, who may be the one at fault.
        if rests_on_number && history.unprinted_below.is_some() {
            let cause = "this node, or a wrong sequence number in a RERR to it, which the trace does not print";
            excuse = Some((Excuse::UnknownEntry, cause));
        }
    }
    if let Some((excuse, cause)) = excuse {
        (finding.kind, finding.cause) = (Kind::Notice, Some(cause.to_owned()));
        turn.cx.excuses.note_sent(me, excuse);
    }
    match finding.kind == Kind::Divergence && turn.run().may_lack_frames() && !is_copy_rule {
        true => turn.cx.log.add_amid_gaps(finding),
        false => _ = turn.cx.log.add(finding),
    }
}

/// Steady broadcasts can hide the silence of a restart, whose first sign is then an empty table.
fn suggests_restart(turn: &Turn, finding: &Finding) -> bool {
    let (run, me) = (turn.run(), turn.node.me);
    // Such a wait shows only in what the node does not pass on. One that has not gone on since has no such excuse again.
    let has_no_sign = run.rules.get::<Restart>() == Restart::WithholdsForwarding
        && turn.node.past.presumed_restart.is_none();
    let is_error = matches!(finding.rule, UnfoundedRerr | RerrSqn);
    let fits_rule = is_error
        || finding.rule == RreqNotForwarded && has_no_sign
        || matches!(finding.rule, MissingRrep | RrepNotForwarded | NeedlessRreq | RreqDestSqn);
    let sent =
        finding.evidence.iter().find(|it| it.frame == finding.frame && it.heard_by.is_none());
    let rules_it_out = sent.is_some_and(|sent| match sent.packet.message() {
        Some(Message::Rreq(rreq)) if rreq.origin == me => rreq.dest_sqn != Sqn::ZERO,
        Some(relayed @ Message::Rreq(_)) => restart::shows_wait_is_over(relayed, false, &run.rules),
        Some(Message::Rerr(rerr)) => rerr.dests.iter().any(|lost| lost.sqn != Some(Sqn::ZERO)),
        _ => true,
    });
    let has_sign = turn.node.channel.sends_hellos() && restart::withholds_hellos(&run.rules)
        || (is_error && restart::is_passive(&run.rules));
    // The restart may lie a little before its first sign.
    let wait_end = finding.time + restart::wait_time(&run.rules) - READ_AHEAD;
    let takes_part = |(_, sent): (_, &Outgoing)| {
        let is_own = run.is_originated(&sent.frame.packet, me);
        sent.message()
            .is_some_and(|message| restart::shows_wait_is_over(message, is_own, &run.rules))
    };
    restart::is_possible(&run.rules)
        && fits_rule
        && !rules_it_out
        && (has_sign || has_no_sign)
        && finding.time + READ_AHEAD < run.horizon
        && !turn.node.upcoming.control_until(wait_end).any(takes_part)
}

/// Says that the node's capture misses a frame.
pub(super) fn note_gap(turn: &mut Turn, proof: &str) {
    if turn.cx.frames.is_monitor {
        return;
    }
    let (me, event) = (turn.node.me, turn.event);
    turn.cx.run.gaps.missed += u64::from(matches!(event.kind, EventKind::Sent(_)));
    if turn.node.past.last_gap.replace(event.time).is_none_or(|last| event.time - last > SAME_GAP) {
        let message = format!("the capture of {me} misses frames");
        let gap = Finding::new(CaptureGap, (event.time, event.frame), me, None, message);
        turn.cx.log.add(gap.seeing(proof).with(Frame::of(event).map(|it| it.evidence(proof))));
    }
}

/// The entries for the ends of this packet may be anything.
pub(super) fn doubt_ends(turn: &mut Turn, packet: &Packet, cause: Excuse) {
    let ends = packet.message().and_then(Message::ends);
    let ends = ends.map_or([packet.destination, None], |ends| ends.map(Some));
    for dest in ends.into_iter().flatten() {
        if turn.run().names.node_of(dest) != turn.node.me {
            turn.doubt(dest, cause);
        }
    }
}

/// The entry that a transmission which breaks `rule` shows its sender to hold.
pub(super) fn shown_route(turn: &Turn, sent: &Outgoing, rule: Rule) -> Option<(Address, Route)> {
    let packet = &sent.frame.packet;
    let dest = packet.subject()?;
    let held = turn.node.table.route(dest);
    let is_own = turn.run().is_originated(packet, turn.node.me);
    let route = match (sent.message(), rule) {
        (
            Some(Message::Rrep(rrep)),
            StaleRrepForwarded | SelfRrepForwarded | ReplyWithoutFreshRoute | RrepSqn,
        ) => {
            let cause = sent.explanation.nearest.as_ref().and_then(|it| it.cause.as_ref());
            let reply = cause.filter(|it| matches!(it.packet.message(), Some(Message::Rrep(_))));
            // A reply from a route that the node does not hold says nothing about its table.
            let valid = held.filter(Route::is_valid).map(|it| it.next_hop);
            let hops = rrep.hops.saturating_sub(turn.run().rules.settings.first_hop_count);
            Route::valid(rrep.dest_sqn, hops, reply.map(|it| it.packet.source).or(valid)?)
        }
        (Some(Message::Rreq(rreq)), RreqDestSqn | NeedlessRreq) if is_own => {
            let (sqn, known) = (rreq.dest_sqn, !rreq.flags.unknown_sqn);
            Route { sqn, known, status: Status::Invalid, ..held? }
        }
        (None, DataNextHop | DataWithoutRoute) => Route {
            status: Status::Valid,
            next_hop: packet.neighbour().unwrap_or(SOMEONE),
            ..held?
        },
        _ => return None,
    };
    Some((dest, route))
}

/// Makes `route` the likely entry for `dest`. Nothing else is ruled out.
pub(super) fn adopt(turn: &mut Turn, dest: Address, route: Route) {
    let (now, rules, table) = (turn.event.time, &turn.cx.run.rules, &mut turn.node.table);
    let (settings, allowed) = (&rules.settings, table.allowed);
    let lifetime = match route.is_valid() {
        true if rules.is_timed() => Deadline::at(now + settings.active_route_timeout)
            .or_later_by(settings.longest_lifetime()),
        false if gone_by(now, rules) != Time::NEVER => {
            Deadline::at(now).or_later_by(settings.delete_period)
        }
        _ => Deadline::NEVER,
    };
    let held = table.candidates(dest);
    let (before, mut adopted) =
        (held.route(), Candidate { since: now, ..Candidate::empty(allowed, None) });
    held.likely().take(1).for_each(|likeliest| adopted.record.clone_from(&likeliest.record));
    adopted.record.entry.insert(Entry::new(route, lifetime)).precursors.incomplete = true;
    adopted.record.search = None;
    held.all.iter_mut().for_each(|candidate| candidate.assumes = Some(Excuse::UnknownEntry));
    held.add(adopted);
    held.settle(now, rules);
    table.next_due = table.next_due.min(now);
    turn.doubt(dest, Excuse::UnknownEntry);
    turn.record(Change { why: Some(Why::Shown), ..Change::shown(dest, now, before, Some(route)) });
}

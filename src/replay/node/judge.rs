//! Judges a transmission of a followed node when its moment comes.

use super::hearing::has_missed_cause;
use super::judgement::Judgement;
use super::precursors::{note_needless_broadcast, untold_precursor};
use super::recover::{accuse, adopt, doubt_ends, note_gap, shown_route};
use super::turn::Turn;
use super::wording::accuse_of;
use crate::address::Address;
use crate::channel::{Excuse, Hop};
use crate::model::{RequestKey, Route, Status};
use crate::replay::state::Unknown;
use crate::replay::step::{Explanation, Listed, Outgoing, goes_to};
use crate::rules::{Finding, Frame, Kind, Rule};
use crate::time::Duration;
use crate::trace::{Addressee, Packet};
use crate::wire::{Message, Rreq};

/// Copies of one message leave on a node's links, or for its precursors, within this time.
const COPIES_WITHIN: Duration = Duration::from_millis(200);

/// The recent transmissions with the same content.
pub(super) fn twins<'a>(turn: &'a Turn, frame: &'a Frame) -> impl Iterator<Item = &'a Frame> {
    let is_twin =
        |it: &&Frame| frame.time - it.time <= COPIES_WITHIN && it.packet.body == frame.packet.body;
    turn.node.past.recent.iter().filter(is_twin)
}

/// Whether the frame's cause may have come before the capture began.
pub(super) fn may_predate(turn: &Turn, frame: &Frame) -> bool {
    let channel = &turn.node.channel;
    match turn.run().rules.is_timed() {
        true => channel.may_predate(Hop::of(&frame.packet), frame.time, turn.run()),
        false => channel.seen_from.is_some(),
    }
}

pub(super) fn judge(turn: &mut Turn, sent: &Outgoing) -> Judgement {
    let (frame, packet) = (&sent.frame, &sent.frame.packet);
    let is_copy = |turn: &Turn| {
        twins(turn, frame).any(|it| {
            it.packet.source != packet.source
                || (sent.is_error() && it.packet.destination != packet.destination)
        })
    };
    match sent.message() {
        _ if !sent.is_explained() && is_copy(turn) => {
            note_needless_broadcast(turn, sent);
            Judgement::Explained
        }
        Some(Message::Rerr(rerr)) => judge_error(turn, sent, rerr.no_delete),
        _ if sent.is_explained() => explained(turn, &sent.explanation),
        Some(_) if turn.node.late.take(packet, frame.time, &turn.cx.run) => Judgement::Explained,
        _ => judge_unexplained(turn, sent),
    }
}

fn explained(turn: &mut Turn, explanation: &Explanation) -> Judgement {
    match (explanation.is_exact, explanation.assumes) {
        (true, assumes) => {
            assumes.into_iter().for_each(|excuse| turn.cx.excuses.note_sent(turn.node.me, excuse));
            Judgement::Explained
        }
        (false, Some(excuse)) => Judgement::Excused(excuse),
        (false, None) => Judgement::OwnNumberShown,
    }
}

/// Whether the packet can have been made from an entry for its destination.
fn shows_entry(packet: &Packet) -> bool {
    !matches!(packet.message(), Some(Message::Rreq(rreq)) if rreq.flags.unknown_sqn)
}

fn judge_unexplained(turn: &mut Turn, sent: &Outgoing) -> Judgement {
    let (me, frame, packet) = (turn.node.me, &sent.frame, &sent.frame.packet);
    let nearest = sent.explanation.nearest.as_deref();
    let needs_no_cause = nearest.is_some_and(|it| {
        it.rule == Rule::RreqTooSoon || matches!(sent.message(), Some(Message::Hello(_)))
    });
    let is_older = |&dest: &Address| {
        turn.node.table.route(dest).is_none()
            && turn.node.channel.opening.may_know(dest, frame.time, turn.run())
    };
    let older = packet
        .subject()
        .filter(is_older)
        .filter(|&it| !needs_no_cause && it != me && shows_entry(packet));
    older.into_iter().for_each(|dest| turn.doubt(dest, Excuse::BeforeCapture));
    if older.is_some() || !needs_no_cause && may_predate(turn, frame) {
        return Judgement::Excused(Excuse::BeforeCapture);
    }
    let is_timed = turn.run().rules.is_timed();
    let may_miss_frames = is_timed && !turn.run().is_trace() && !turn.cx.frames.is_monitor;
    let is_unheard =
        |rreq| !turn.node.table.requests.contains_key(&RequestKey::of(rreq, &turn.run().rules));
    let mut finding = match (nearest, sent.message()) {
        (Some(nearest), _) => accuse_of(nearest, me, frame),
        (None, Some(Message::Rreq(rreq))) if is_timed && is_unheard(rreq) => {
            return missed_request(turn, rreq);
        }
        (None, Some(Message::Rrep(rrep))) => {
            let expected = "nothing: no RREQ or RREP that it received calls for it";
            let finding = frame.accuse(Rule::UnsolicitedRrep, me, Some(rrep.dest), expected);
            // Once, the cause may be a frame that the capture dropped.
            let is_first = turn.node.past.suspected.insert(finding.rule);
            let kind = if is_first && may_miss_frames { Kind::Notice } else { finding.kind };
            Finding { kind, ..finding }
        }
        (None, _) => return Judgement::Excused(Excuse::UnknownEntry),
    };
    if finding.rule == Rule::DuplicateForwarded {
        let first =
            turn.node.past.recent.iter().rev().find(|it| it.packet.subject() == finding.dest);
        finding.evidence.extend(first.map(|first| first.evidence("its answer to the first copy")));
    }
    // A node that has just sought the destination may have had a reply that both ends dropped.
    let awaits_reply = |it: &Frame| {
        matches!(it.packet.message(), Some(Message::Rreq(rreq)) if Some(rreq.dest) == packet.subject())
            && frame.time - it.time <= turn.run().rules.settings.net_traversal_time()
    };
    if matches!(finding.rule, Rule::ReplyWithoutFreshRoute | Rule::DataWithoutRoute)
        && turn.run().may_lack_frames()
        && turn.node.past.recent.iter().any(awaits_reply)
        && turn.node.past.suspected.insert(finding.rule)
    {
        finding.kind = Kind::Notice;
    }
    let is_gap = may_miss_frames
        && has_missed_cause(frame, &turn.node.past.heard, &turn.cx.frames, turn.run());
    let is_excused = is_gap || finding.kind == Kind::Notice;
    let lacks_route = turn.run().is_originated(packet, me)
        && sent.message().is_some()
        && finding.rule != Rule::NeedlessRreq;
    match packet.subject() {
        _ if is_excused => doubt_ends(turn, packet, Excuse::CaptureGap),
        Some(dest) if lacks_route => turn.allow_discovery(dest),
        _ => doubt_ends(turn, packet, Excuse::UnknownEntry),
    }
    let shown = shown_route(turn, sent, finding.rule);
    finding.after = shown.map(|(_, route)| route.into());
    let proof = "it acts on a frame that others sent to it, and that its own capture lacks";
    if is_gap {
        note_gap(turn, proof)
    } else {
        accuse(turn, finding)
    }
    shown.into_iter().for_each(|(dest, route)| adopt(turn, dest, route));
    if let Some(sqn) = turn.cx.run.own_sqn_in(packet, me) {
        turn.node.table.own.set(sqn, turn.node.table.allowed, frame.time);
    }
    if is_excused { Judgement::Excused(Excuse::CaptureGap) } else { Judgement::Diverged }
}

/// The RREQ that the node forwards has changed its entries for the originator, and for some neighbour.
fn missed_request(turn: &mut Turn, rreq: &Rreq) -> Judgement {
    note_gap(turn, "it forwards a RREQ that its capture does not show arriving");
    for neighbour in turn.node.table.dests_where(|dest, entry| entry.route.next_hop == dest) {
        turn.doubt(neighbour, Excuse::CaptureGap);
    }
    let unknown = Unknown::likely(Excuse::CaptureGap, turn.event.time, &turn.cx.run.rules);
    turn.node.table.doubt(rreq.origin, unknown);
    Judgement::Excused(Excuse::CaptureGap)
}

fn judge_error(turn: &mut Turn, sent: &Outgoing, no_delete: bool) -> Judgement {
    let (me, frame) = (turn.node.me, &sent.frame);
    let mut judgement = Judgement::Explained;
    let mut assumes = None;
    for listed in sent.printed() {
        match &listed.explanation {
            it if it.is_found() && it.is_exact => assumes = assumes.or(it.assumes),
            it if it.is_found() => {
                judgement = Judgement::Excused(it.assumes.unwrap_or(Excuse::UnknownEntry))
            }
            _ if is_overdue(turn, listed, |_| true) => {}
            _ => match judge_loss(turn, listed, frame, no_delete) {
                Judgement::Diverged if judgement != Judgement::Explained => {}
                other => judgement = other,
            },
        }
    }
    let is_for = |to| {
        frame.packet.addressee == Addressee::Everyone || goes_to(&frame.packet, to, turn.run())
    };
    let is_late = || sent.listed.iter().any(|listed| is_overdue(turn, listed, is_for));
    let is_repeat =
        || turn.node.past.recent.iter().any(|earlier| earlier.packet.body == frame.packet.body);
    if judgement != Judgement::Explained {
        return judgement;
    }
    if sent.is_explained() && !sent.addressee_fits && !is_late() && !is_repeat() {
        if turn.run().rules.is_timed() && turn.node.channel.lacks_data(turn.run()) {
            return Judgement::Excused(Excuse::UnseenData);
        }
        let expected = "the same RERR, to a precursor or to all";
        accuse(turn, frame.accuse(Rule::RerrRecipient, me, frame.packet.subject(), expected));
        return Judgement::Diverged;
    }
    // Where retries do not show, no break does.
    let is_plain =
        assumes.is_none_or(|it| it == Excuse::UnseenLinkBreak && !turn.run().shows.retries);
    if let Some((dest, precursor)) = untold_precursor(turn, sent).filter(|_| is_plain) {
        let expected = format!(
            "a broadcast, or the same RERR to {precursor} too, which is a precursor for {dest}"
        );
        accuse(turn, frame.accuse(Rule::PrecursorUntold, me, Some(dest), expected));
        return Judgement::Diverged;
    }
    assumes.into_iter().for_each(|excuse| turn.cx.excuses.note_sent(me, excuse));
    note_needless_broadcast(turn, sent);
    judgement
}

/// Whether an earlier step reported this loss. A link that is checked only now and then can break in the
/// middle of a later step, and the RERR then has the number that that step has just stored.
fn is_overdue(turn: &Turn, listed: &Listed, goes_to: impl Fn(Address) -> bool) -> bool {
    let is_polled = turn.run().rules.settings.link_timeout_slack > Duration::ZERO;
    let held = turn.node.table.route(listed.dest).filter(|it| is_polled && !it.is_valid());
    let sqn = listed.sqn.filter(|&sqn| held.is_none_or(|held| held.sqn != sqn));
    turn.node.late.has_loss(&Listed::new(listed.dest, sqn, true), turn.event.time, goes_to)
}

/// A destination of a RERR that no step accounts for.
fn judge_loss(turn: &mut Turn, listed: &Listed, frame: &Frame, no_delete: bool) -> Judgement {
    let (me, dest, run) = (turn.node.me, listed.dest, &turn.cx.run);
    let nearest = listed.explanation.nearest.as_deref();
    // Without data in the capture, any RERR may be for a packet that it does not show.
    let may_be_for_data = run.rules.is_timed()
        && turn.node.channel.lacks_data(run)
        && nearest.is_none_or(|it| it.rule != Rule::RerrSqn);
    // The timers of an unknown entry are not run, and one of them may have broken the link to the next hop.
    let next_hop = turn.node.table.route(dest).filter(Route::is_valid).map(|route| route.next_hop);
    let next_hop = next_hop.filter(|&it| frame.packet.lost().iter().any(|lost| lost.dest == it));
    let excuse = (turn.node.table.unknown(dest, frame.time))
        .or(next_hop
            .and_then(|it| turn.node.table.unknown(it, frame.time))
            .filter(|&it| it != Excuse::UnknownEntry))
        .or(may_be_for_data.then_some(Excuse::UnseenData))
        .or(may_predate(turn, frame).then_some(Excuse::BeforeCapture));
    if let Some(excuse) = excuse {
        turn.node.table.doubt(dest, Unknown::likely(excuse, frame.time, &run.rules));
        return Judgement::Excused(excuse);
    }
    let held = turn.node.table.route(dest);
    let expected = "no RERR for it: no link break, RERR or unroutable packet calls for one";
    let unfounded =
        || frame.accuse(Rule::UnfoundedRerr, me, Some(dest), expected).changing(held, None);
    accuse(turn, nearest.map_or_else(unfounded, |nearest| accuse_of(nearest, me, frame)));
    match held.zip(listed.sqn).filter(|_| !no_delete) {
        Some((held, sqn)) => adopt(turn, dest, Route { sqn, status: Status::Invalid, ..held }),
        None => turn.doubt(dest, Excuse::UnknownEntry),
    }
    Judgement::Diverged
}

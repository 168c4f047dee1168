//! The second step in judging a transmission: gathers the evidence for each excuse, and asks the channel.

use super::explain::Unexplained;
use super::judgement::Judgement;
use super::missed::has_missed_cause;
use super::recover::{doubt, doubt_ends, take_at_its_word};
use super::turn::Turn;
use super::verdict::{Consequence, Verdict};
use crate::address::Address;
use crate::channel::{BlindSpot, Excuse, GapSign, Hop, Lateness, READ_AHEAD};
use crate::interpretation::choices::Restart;
use crate::model::{Deadline, Route, restart};
use crate::replay::state::Unknown;
use crate::replay::step::{Listed, Outgoing};
use crate::rules::Rule::{self, *};
use crate::rules::{Finding, Frame};
use crate::time::Time;
use crate::trace::Packet;
use crate::wire::{Message, Rreq, Sqn};

pub(super) enum Relief {
    /// There is nothing to report.
    Full(Verdict),
    /// It is reported, but only as a notice.
    Partial(Caveat),
    None,
}

/// Something that would explain a divergence, but that the capture does not prove.
#[derive(Clone, Copy)]
pub(super) enum Caveat {
    /// A frame that every capture dropped.
    Gap(Excuse),
    Restart(Excuse),
    /// A wrong sequence number in a RERR that the node received, and that the trace does not print.
    UnprintedNumber(Excuse),
}

/// What a node seems to have done wrong.
pub(super) struct Charge<'a> {
    rule: Rule,
    dest: Option<Address>,
    time: Time,
    /// The transmission at fault, unless it is an omission.
    sent: Option<&'a Packet>,
}

impl<'a> Charge<'a> {
    pub fn of(finding: &'a Finding) -> Self {
        let Finding { rule, dest, time, .. } = *finding;
        let sent =
            finding.evidence.iter().find(|it| it.frame == finding.frame && it.heard_by.is_none());
        Self { rule, dest, time, sent: sent.map(|it| &it.packet) }
    }
}

/// Whether a divergence under this rule follows from the entry for its destination.
pub(super) fn rests_on_entry(rule: Rule) -> bool {
    !is_about_copy(rule) && !matches!(rule, RreqHopCount | RrepTtl)
}

/// Whether the rule only holds a forwarded RREQ against the one that came in, which no missing frame changes.
pub(super) fn is_about_copy(rule: Rule) -> bool {
    matches!(rule, RreqAltered | DuplicateForwarded | SpentRreqForwarded | RreqHeld)
}

pub(super) fn excuse(turn: &Turn, sent: &Outgoing, part: &Unexplained) -> Relief {
    let excused = match *part {
        Unexplained::Whole(rule) => excuse_whole(turn, sent, rule),
        Unexplained::Loss(listed) => excuse_loss(turn, &sent.frame, listed),
        Unexplained::Recipient => turn.node.channel.unseen_data(turn.run()).map(Verdict::excused),
        Unexplained::Untold { .. } => None,
        Unexplained::Wait(wait) => excuse_wait(turn, sent, wait),
    };
    if let Some(verdict) = excused {
        return Relief::Full(verdict);
    }
    let Some(rule) = part.rule(sent) else {
        // No step comes near it, so there is nothing to hold it against.
        return Relief::Full(Verdict::new(Judgement::Unchecked));
    };
    let (dest, time) = (part.dest(sent), sent.frame.time);
    let charge = Charge { rule, dest, time, sent: Some(&sent.frame.packet) };
    let gap = unproven_gap(turn, &sent.frame, rule).map(Caveat::Gap);
    gap.or_else(|| caveat(turn, &charge)).map_or(Relief::None, Relief::Partial)
}

fn excuse_whole(turn: &Turn, sent: &Outgoing, rule: Option<Rule>) -> Option<Verdict> {
    let (frame, packet) = (&sent.frame, &sent.frame.packet);
    let needs_no_cause = rule.is_some_and(|rule| {
        rule == RreqTooSoon || matches!(sent.message(), Some(Message::Hello(_)))
    });
    if let Some(older) = predates_capture(turn, frame, rule).filter(|_| !needs_no_cause) {
        return Some(older);
    }
    let Some(rule) = rule else {
        return turn.node.table.unknown(packet.subject()?, frame.time).map(Verdict::excused);
    };
    let is_held_elsewhere = has_missed_cause(frame, turn.node, &turn.cx.witness.air, turn.run());
    if let (None, Some(Message::Rreq(rreq))) = (&sent.explanation.nearest, sent.message()) {
        return missed_request(turn, rreq, is_held_elsewhere);
    }
    let sign = (is_held_elsewhere && !turn.cx.is_monitor).then_some(GapSign::CauseHeldElsewhere);
    let excuse = turn.run().may_have_dropped(sign?)?;
    let proof = "it acts on a frame that others sent to it, and that its own capture lacks";
    let verdict = Verdict::excused(excuse).with(doubt_ends(turn, packet, excuse));
    Some(verdict.with([Consequence::Gap(proof)]).with(take_at_its_word(turn, sent, rule)))
}

/// The frame's cause, or the entry behind it, may be older than the capture.
fn predates_capture(turn: &Turn, frame: &Frame, rule: Option<Rule>) -> Option<Verdict> {
    let (node, packet) = (&*turn.node, &frame.packet);
    let behind = match packet.message() {
        Some(Message::Rreq(rreq)) if rreq.flags.unknown_sqn => [None, None],
        // A gratuitous RREP shows a route to the node that it is for.
        Some(Message::Rrep(it)) if rule == Some(UnsolicitedRrep) => {
            [Some(it.dest), Some(it.origin)]
        }
        _ => [packet.subject(), None],
    };
    let is_lacked = |&dest: &Address| dest != node.me && node.table.route(dest).is_none();
    let older = behind.into_iter().flatten().filter(is_lacked).find_map(|dest| {
        let excuse = node.channel.opening.may_know(dest, frame.time, turn.run())?;
        Some(Verdict::excused(excuse).with([doubt(turn, dest, excuse)]))
    });
    older.or_else(|| turn.may_predate(frame).map(Verdict::excused))
}

/// The RREQ that the node forwards has changed its entries for the originator, and for some neighbour.
fn missed_request(turn: &Turn, rreq: &Rreq, is_held_elsewhere: bool) -> Option<Verdict> {
    let (node, run) = (&*turn.node, turn.run());
    let is_captured = |&it: &Address| turn.cx.is_followed(it);
    let sign = match is_held_elsewhere {
        true => GapSign::CauseHeldElsewhere,
        false if turn.cx.is_monitor => GapSign::HeardByOthers,
        false if is_captured(&rreq.origin) && node.neighbours.keys().all(is_captured) => {
            GapSign::OtherGaps
        }
        false => GapSign::RequestFromUncaptured,
    };
    let excuse = run.may_have_dropped(sign)?;
    let neighbours = node.table.dests_where(|dest, entry| entry.route.next_hop == dest);
    let origin = Unknown::likely(excuse, turn.event.time, &run.rules);
    let verdict = Verdict::excused(excuse)
        .with([Consequence::Gap("it forwards a RREQ that its capture does not show arriving")])
        .with(neighbours.into_iter().map(|it| doubt(turn, it, excuse)));
    Some(verdict.with([Consequence::Doubt(rreq.origin, origin)]))
}

/// A destination of a RERR that no step accounts for.
fn excuse_loss(turn: &Turn, frame: &Frame, listed: &Listed) -> Option<Verdict> {
    let (node, run, dest) = (&*turn.node, turn.run(), listed.dest);
    // Without data in the capture, any RERR may be for a packet that it does not show.
    let has_number = listed.explanation.nearest.as_ref().is_none_or(|it| it.rule != RerrSqn);
    // The timers of an unknown entry are not run, and one of them may have broken the link to the next hop.
    let next_hop = node.table.route(dest).filter(Route::is_valid).map(|route| route.next_hop);
    let next_hop = next_hop.filter(|&it| frame.packet.lost().iter().any(|lost| lost.dest == it));
    let of_next_hop = next_hop.and_then(|it| node.table.unknown(it, frame.time));
    let excuse = (node.table.unknown(dest, frame.time))
        .or(of_next_hop.filter(|&it| it != Excuse::UnknownEntry))
        .or(node.channel.unseen_data(run).filter(|_| has_number))
        .or(turn.may_predate(frame))?;
    let unknown = Unknown::likely(excuse, frame.time, &run.rules);
    Some(Verdict::excused(excuse).with([Consequence::Doubt(dest, unknown)]))
}

/// Only a forwarded RREQ names its cause, so no other message is accused of being late.
fn excuse_wait(turn: &Turn, sent: &Outgoing, wait: Deadline) -> Option<Verdict> {
    let (run, explained) = (turn.run(), Verdict::new(Judgement::Explained));
    let has_fixed_jitter = run.rules.is_timed() && !run.rules.fits_settings;
    match turn.node.channel.lateness(Hop::of(&sent.frame.packet), wait, run) {
        Lateness::Excused(excuse) => Some(explained.with([Consequence::Count(excuse)])),
        Lateness::Unexplained
            if has_fixed_jitter && matches!(sent.message(), Some(Message::Rreq(_))) =>
        {
            None
        }
        _ => Some(explained),
    }
}

/// Where captures drop frames, both ends may have dropped a RREP. A node gets that doubt once under each rule.
fn unproven_gap(turn: &Turn, frame: &Frame, rule: Rule) -> Option<Excuse> {
    let (past, run) = (&turn.node.past, turn.run());
    let awaits_reply = |it: &Frame| {
        matches!(it.packet.message(), Some(Message::Rreq(rreq)) if Some(rreq.dest) == frame.packet.subject())
            && frame.time - it.time <= run.rules.settings.net_traversal_time()
    };
    let fits = match rule {
        UnsolicitedRrep => true,
        ReplyWithoutFreshRoute | DataWithoutRoute => past.recent.iter().any(awaits_reply),
        _ => false,
    };
    run.may_have_dropped(GapSign::OtherGaps).filter(|_| fits && !past.suspected.contains(&rule))
}

/// What else than a fault of the node can be behind a divergence.
pub(super) fn caveat(turn: &Turn, charge: &Charge) -> Option<Caveat> {
    let rests_on_number = rests_on_entry(charge.rule)
        && !matches!(charge.rule, RrepHopCount | RrepLifetime | OwnSqn | DestinationSqn | RreqTtl);
    // The number was taken from the table of the RERR's sender, who may be the one at fault.
    let history = charge.dest.and_then(|dest| turn.node.histories.get(&dest));
    let is_unprinted = rests_on_number && history.is_some_and(|it| it.unprinted_below.is_some());
    let restart = turn.node.channel.may_be_waiting(charge.time, turn.run());
    (restart.filter(|_| acts_as_if_restarted(turn, charge)).map(Caveat::Restart))
        .or(is_unprinted.then(|| Caveat::UnprintedNumber(BlindSpot::UnprintedError.excuse())))
}

/// Steady broadcasts can hide the silence of a restart, whose first sign is then an empty table.
fn acts_as_if_restarted(turn: &Turn, charge: &Charge) -> bool {
    let (run, me) = (turn.run(), turn.node.me);
    // Such a wait shows only in what the node does not pass on. One that has not gone on since has no such excuse again.
    let has_no_sign = run.rules.get::<Restart>() == Restart::WithholdsForwarding
        && turn.node.past.presumed_restart.is_none();
    let is_error = matches!(charge.rule, UnfoundedRerr | RerrSqn);
    let fits_rule = is_error
        || charge.rule == RreqNotForwarded && has_no_sign
        || matches!(charge.rule, MissingRrep | RrepNotForwarded | NeedlessRreq | RreqDestSqn);
    let rules_it_out = charge.sent.is_some_and(|sent| match sent.message() {
        Some(Message::Rreq(rreq)) if rreq.origin == me => rreq.dest_sqn != Sqn::ZERO,
        Some(relayed @ Message::Rreq(_)) => restart::shows_wait_is_over(relayed, false, &run.rules),
        Some(Message::Rerr(rerr)) => rerr.dests.iter().any(|lost| lost.sqn != Some(Sqn::ZERO)),
        _ => true,
    });
    let has_sign = turn.node.channel.keeps_up_hellos(charge.time, run)
        && restart::withholds_hellos(&run.rules)
        || (is_error && restart::is_passive(&run.rules));
    // The restart may lie a little before its first sign.
    let wait_end = charge.time + restart::wait_time(&run.rules) - READ_AHEAD;
    let takes_part = |(_, sent): (_, &Outgoing)| {
        let is_own = run.is_originated(&sent.frame.packet, me);
        sent.message()
            .is_some_and(|message| restart::shows_wait_is_over(message, is_own, &run.rules))
    };
    fits_rule
        && !rules_it_out
        && (has_sign || has_no_sign)
        && !turn.node.upcoming.control_until(wait_end).any(takes_part)
}

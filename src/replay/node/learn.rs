//! What a transmission teaches about its sender, whether it was right or wrong.

use super::judge::settle;
use super::turn::Turn;
use crate::channel::Excuse;
use crate::interpretation::choices::LinkFeedback;
use crate::model::{self, Limited, RateWindow, Step, Usage, restart};
use crate::replay::state::{Candidate, Change};
use crate::replay::step::{Explanation, Match, Outgoing, Trigger, is_rate_limited};
use crate::time::Time;
use crate::wire::Message;

const RECENT: usize = 8;

/// The transmission was `built` at that time or later.
pub(super) fn learn(turn: &mut Turn, sent: &Outgoing, built: Time) {
    let (node, run, now, packet) =
        (&mut *turn.node, &turn.cx.run, sent.frame.time, &sent.frame.packet);
    let is_own = run.is_originated(packet, node.me);
    if let Some(dest) = packet.subject().filter(|_| is_own && run.shows.retries) {
        node.past.wanted.insert(dest, now);
    }
    let Some(message) = sent.message() else {
        // A host that merges segments passes on other packets than those it recorded.
        if !is_own {
            node.channel.losses.end();
        }
        node.past.relayed.sent = node.past.relayed.sent.saturating_add((!is_own).into());
        let history = packet.destination.and_then(|dest| node.histories.get_mut(&dest));
        history
            .filter(|_| sent.is_explained())
            .into_iter()
            .for_each(|history| history.used = Some(now));
        let Explanation { assumes, is_exact, .. } = sent.explanation;
        if let Some((dest, to)) = packet.destination.zip(packet.neighbour())
            && is_exact
            && assumes == Some(Excuse::BeforeCapture)
        {
            node.table.left_behind.reveal(dest, to);
        }
        return;
    };
    node.table.wait.note_sent(message, is_own, now, &run.rules);
    if restart::shows_wait_is_over(message, is_own, &run.rules)
        && let Some((finding, wait_end)) = node.past.presumed_restart.take()
        && now + run.tolerance() < wait_end
    {
        turn.cx.log.add(finding);
    }
    if node.past.recent.len() == RECENT {
        node.past.recent.pop_front();
    }
    node.past.recent.push_back(sent.frame.clone());
    if let Some(sqn) = run.own_sqn_in(packet, node.me) {
        node.table.own.learn(sqn, node.table.allowed, built, now);
        node.table.own.is_open |= Some(now) <= node.past.number_hidden_until;
    }
    if let Some(to) = packet.destination {
        node.past.note_unicast(to, &sent.frame, run);
    }
    let has_failed =
        sent.arrived == Some(false) && run.rules.get::<LinkFeedback>() == LinkFeedback::Used;
    let is_routed = run.routes_messages() && packet.destination.is_some();
    Limited::of(message, is_own).into_iter().for_each(|kind| count(turn, kind));
    if let Message::Rerr(rerr) = message {
        turn.cx.errors.remember(sent, &turn.node.table);
        // Unseen data may have overtaken a new route, and been treated as if there were none.
        if let [only] = rerr.dests[..]
            && let Some(excuse) = turn.node.channel.unseen_data(turn.run())
            && turn.node.table.route(only.dest).is_some_and(|route| route.is_valid())
        {
            turn.doubt(only.dest, excuse);
        }
        // One that is routed may have waited for long.
        if !rerr.no_delete && !is_routed {
            learn_losses(turn, sent, built);
        }
    }
    turn.step(Trigger::Time { up_to_error: false }, |stepper, _| {
        match (message, packet.destination) {
            (Message::Rerr(_), Some(dest)) if is_routed => {
                let step = Step::KeepAlive { dest, usage: Usage::WithNextHop };
                stepper.take_one_of(&[step], stepper.perhaps(None));
            }
            (Message::Rrep(rrep), Some(neighbour)) if rrep.ack_required || has_failed => {
                stepper.take(Step::AckRequested { neighbour })
            }
            _ => {}
        }
    });
    settle(turn, false);
}

/// Counts a message against its rate limit. At the limit, the node may do things that the capture does not show.
fn count(turn: &mut Turn, kind: Limited) {
    let (node, run, now) = (&mut *turn.node, &turn.cx.run, turn.event.time);
    node.table.limiter.count(kind, now, &run.rules);
    let kind = if kind == Limited::Error { kind } else { Limited::OwnRequest };
    if !is_rate_limited(kind, node.me, now, &node.table, &node.upcoming, run) {
        return;
    }
    let until = now + RateWindow::SECOND + run.rules.settings.timer_tolerance;
    if kind == Limited::Error {
        return node.table.errors_limited_until = Some(until);
    }
    node.channel.note_rate_limit(until, run);
    if Limited::postpones_requests(&run.rules) {
        return;
    }
    (node.past.number_hidden_until, node.table.own.is_open) = (Some(until), true);
    let kept_until = until + model::sought_entry_lifetime(&run.rules.settings);
    for held in node.table.entries.values_mut() {
        for entry in
            held.entries_mut().filter(|entry| !entry.route.is_valid() || entry.marks.uninstalled)
        {
            entry.lifetime.latest = entry.lifetime.latest.max(kept_until);
        }
        held.settle(now, &run.rules);
    }
}

/// A route that a RERR lists is no longer valid, unless it has been found again since.
fn learn_losses(turn: &mut Turn, sent: &Outgoing, built: Time) {
    let fits = |it: &Candidate| {
        let entry = it.record.entry.as_ref();
        it.since >= built || entry.is_none_or(|it| !it.route.is_valid() || it.marks.uninstalled)
    };
    for listed in sent.printed().filter(|listed| listed.explanation.matched == Match::Possible) {
        let held = turn.node.table.candidates(listed.dest);
        if held.all.iter().any(fits) && !held.all.iter().all(fits) {
            let before = held.route();
            held.all.retain(|candidate| fits(candidate));
            held.settle(sent.frame.time, &turn.cx.run.rules);
            let change = Change::shown(listed.dest, sent.frame.time, before, held.route());
            turn.record(change);
        }
    }
}

/// Whichever input caused a transmission, a reading under which none of them does is ruled out.
pub(super) fn narrow_readings(turn: &mut Turn, sent: &Outgoing) {
    let frame = &sent.frame;
    if turn.may_predate(frame).is_some() || turn.node.past.twins(frame).next().is_some() {
        return;
    }
    let (node, cx, at) =
        (&mut *turn.node, &mut *turn.cx, (turn.event.node, frame.time, frame.place));
    let whole =
        (&sent.explanation, node.late.position(&frame.packet, frame.time, &cx.run).is_some());
    let listed = sent
        .printed()
        .map(|listed| (&listed.explanation, node.late.has_loss(listed, frame.time, |_| true)));
    for (explanation, may_be_older) in listed.chain([whole]).filter(|(it, _)| it.is_found()) {
        if let Some(allowed) =
            node.table.allowed.meet(explanation.allowed).filter(|_| !may_be_older)
        {
            node.table.allowed = allowed;
        }
        if let Some(likely) =
            explanation.likely.filter(|_| !cx.run.sight.below_queue && !cx.run.misses_frames())
        {
            cx.readings.note_unlikely(likely, at);
        }
    }
    cx.readings.share(&mut node.table.allowed, at);
}

//! What a followed node sends unprompted: its RREQs, hellos and data.

use super::judge::settle;
use super::judgement::Judgement;
use super::turn::Turn;
use crate::address::Address;
use crate::channel::Channel;
use crate::interpretation::choices::{LinkFeedback, LinkProbe, NeighbourChange};
use crate::model::{self, Deadline, Step, Usage, Why};
use crate::replay::state::{Former, Revision};
use crate::replay::step::{Condition, Match, Position, Trigger, goes_to};
use crate::rules::{Frame, Rule};
use crate::time::Time;
use crate::trace::{Body, Packet};
use crate::wire::{Message, Rreq};

/// Takes the step by which the node would make this transmission, which it `built` at that time or later.
/// Returns a judgement if it was built from an earlier state, which the table no longer has.
pub(super) fn try_unprompted(turn: &mut Turn, packet: &Packet, built: Time) -> Option<Judgement> {
    match (&packet.body, packet.destination) {
        (Body::Control(Message::Rreq(rreq)), Some(to))
            if to == rreq.dest
                && turn.run().is_originated(packet, turn.node.me)
                && turn.run().rules.allows(LinkProbe::Allowed) =>
        {
            Some(Judgement::OwnNumberShown)
        }
        (Body::Control(Message::Rreq(rreq)), _)
            if turn.run().is_originated(packet, turn.node.me) =>
        {
            request(turn, *rreq, packet.ttl, built)
        }
        (Body::Control(Message::Hello(_)), _) => {
            take(turn, Step::SendHello, built);
            None
        }
        (Body::Data(_), Some(dest)) if !turn.node.upcoming.data.front()?.is_explained() => {
            data(turn, packet, dest, built)
        }
        _ => None,
    }
}

/// Returns whether the step makes the transmission.
fn take(turn: &mut Turn, step: Step, built: Time) -> bool {
    let (node, run, now) = (&*turn.node, turn.run(), turn.event.time);
    let is_data = matches!(step, Step::SendData { .. });
    let position = if is_data { Position::Data(0) } else { Position::Control(0) };
    // A later message with the node's sequence number may have been built before this one.
    let mut later = node.upcoming.control_until(now + (now - built)).skip(1);
    let own_may_be_ahead = !is_data
        && (node.table.own.has_changed_since(built)
            || later.any(|(_, it)| run.own_sqn_in(&it.frame.packet, node.me).is_some()));
    drop(later);
    let wait_end =
        if let Step::Discover { dest, .. } = step { node.past.rings.get(&dest) } else { None };
    let is_retry =
        wait_end.is_some_and(|&end| now <= end + run.rules.settings.jitter + run.tolerance());
    turn.step(Trigger::Own(position), |stepper, _| {
        (stepper.at.own_may_be_ahead, stepper.at.is_retry) = (own_may_be_ahead, is_retry);
        let clock = Deadline { earliest: built, latest: now };
        stepper.take_one_of(&[step], Condition { clock, ..stepper.certain() });
    });
    settle(turn, true);
    turn.node.upcoming.matched(position) != Match::None
}

/// Where each lost neighbour raises the node's sequence number, a timeout or an unseen break may have.
pub(super) fn allow_unseen_raises(turn: &mut Turn) {
    let (node, run, now) = (&mut *turn.node, &turn.cx.run, turn.event.time);
    if run.rules.get::<NeighbourChange>() == NeighbourChange::Raises
        && (run.shows.hellos || !run.is_trace())
    {
        let since =
            node.past.recent.iter().rfind(|it| run.own_sqn_in(&it.packet, node.me).is_some());
        let within = Deadline { earliest: since.map_or(Time::LONG_AGO, |it| it.time), latest: now };
        node.table.own.is_open |= node.channel.unseen_break(None, within, run).is_some();
        // So may the timer of a neighbour that was last heard before the capture.
        let timeout = run.rules.settings.link_timeout + run.rules.settings.link_timeout_slack;
        node.table.own.is_open |=
            node.channel.seen_from.is_some_and(|it| within.earliest <= it + timeout);
        let watched = node.table.entries.iter().filter(|(_, held)| held.is_watched());
        let mut watched: Vec<_> = watched.map(|(&neighbour, _)| neighbour).collect();
        watched.sort();
        turn.step(Trigger::Time { up_to_error: false }, |stepper, _| {
            watched.into_iter().for_each(|it| stepper.update(it))
        });
        settle(turn, false);
    }
}

fn request(turn: &mut Turn, rreq: Rreq, ttl: u8, built: Time) -> Option<Judgement> {
    let (now, dest) = (turn.event.time, rreq.dest);
    // A node with several interfaces sends one RREQ on each, under that interface's address.
    let is_sibling = |earlier: &Frame| matches!(earlier.packet.message(), Some(&Message::Rreq(other)) if other.origin != rreq.origin && Rreq { origin: rreq.origin, ..other } == rreq);
    if turn.node.past.recent.iter().any(is_sibling) {
        return Some(Judgement::OwnNumberShown);
    }
    let is_overtaken = turn.node.past.overtaken.remove(&dest);
    // It may have been built before a recent change, if the route was missing then, may have
    // broken unseen, or was unknown to a daemon that had yet to start.
    let (node, run) = (&*turn.node, turn.run());
    let is_starting = node.channel.host_delay(now, run) > run.host.longest;
    let may_have_lacked = run.rules.get::<LinkFeedback>() == LinkFeedback::Used
        && node.table.entries.get(&dest).is_some_and(|held| held.all.len() > 1);
    let is_relevant = |it: &&Revision| {
        it.why != Why::Discovery
            && (may_have_lacked || it.before.is_none_or(|route| !route.is_valid()))
    };
    let revisions = node.histories.get(&dest).into_iter().flat_map(|it| &it.revisions);
    let is_new = is_overtaken || is_starting && node.table.route(dest).is_some();
    let changed = (revisions.filter(is_relevant).map(|it| it.time))
        .chain(node.table.entries.get(&dest).map(|held| held.found))
        .chain(is_new.then_some(now));
    let older = changed.max().and_then(|changed| Channel::may_precede_change(built, changed));
    let excuse = node.channel.may_hide_discovery(now).or(older);

    let fits = take(turn, Step::Discover { dest, flags: rreq.flags, ttl: Some(ttl) }, built);
    turn.record_request(dest);
    match model::ring_wait(&turn.run().rules.settings, ttl) {
        Some(wait) => turn.node.past.rings.insert(dest, now + wait),
        None => turn.node.past.rings.remove(&dest),
    };
    let nearest = turn.node.upcoming.control[0].explanation.nearest.as_ref();
    let needs_no_entry =
        nearest.is_some_and(|it| matches!(it.rule, Rule::OwnSqn | Rule::RreqHopCount));
    let excuse = excuse.filter(|_| !fits && !needs_no_entry);
    // One that fits may be older all the same. In a congested queue, it may be older than any change so far.
    let is_congested = turn.node.channel.is_congested(now, turn.run());
    let changed = is_congested.then_some(now).and_then(|it| Channel::may_precede_change(built, it));
    let queued = older.filter(|_| turn.run().has_queues()).or(changed).filter(|_| fits);
    excuse.or(queued).into_iter().for_each(|cause| turn.doubt(dest, cause));
    excuse.map(Judgement::Excused)
}

fn data(turn: &mut Turn, packet: &Packet, dest: Address, built: Time) -> Option<Judgement> {
    let (node, run, now) = (&mut *turn.node, &turn.cx.run, turn.event.time);
    if !run.is_originated(packet, node.me) && node.late.position(packet, now, run).is_some() {
        return Some(Judgement::Explained);
    }
    // Packets that waited for the route leave some time after it was found.
    let (history, waited_since) =
        (node.histories.get(&dest), built - run.rules.settings.buffer_delay);
    let released =
        history.and_then(|history| history.released).filter(|&time| time >= waited_since);
    // The reply that ended the search may be a frame that the capture dropped.
    let is_sought = run.misses_frames()
        && node
            .table
            .entries
            .get(&dest)
            .is_some_and(|held| held.all.iter().any(|it| it.record.search.is_some()));
    let step = Step::SendData { dest, buffered: released.is_some() || is_sought };
    let routed_since = if released.is_some() { waited_since } else { built };
    let built = released.map_or(built, |released| released.min(built));
    let is_queued = node.channel.is_congested(now, run);
    // A route that was found since is the likelier one.
    let leads_there = |it: &&Former| {
        let stale = node.table.left_behind.next_hops(dest, Some(it.route));
        stale.chain([it.route.next_hop]).any(|to| goes_to(packet, to, run))
    };
    let formers = node.table.entries.get(&dest).into_iter().flat_map(|held| &held.former);
    let former = formers
        .filter(|it| it.left >= routed_since)
        .filter(leads_there)
        .map(|&it| Former { is_likely: it.is_likely && it.left >= built, ..it })
        .max_by_key(|it| it.is_likely);
    let held = node.table.candidates(dest);
    let is_current =
        held.entries().any(|it| it.route.is_valid() && goes_to(packet, it.route.next_hop, run));
    match former {
        // The packet may have been routed before the route expired, and then it kept the route alive.
        Some(Former { route, why: Some(Why::Expiry), is_likely: true, .. }) => {
            let expired =
                held.all.iter_mut().filter(|candidate| candidate.why == Some(Why::Expiry));
            for entry in expired.filter_map(|candidate| candidate.record.entry.as_mut()) {
                let lifetime = Deadline { earliest: built, latest: now }
                    .plus(run.rules.settings.active_route_timeout);
                (entry.route, entry.lifetime, entry.precursors.incomplete) =
                    (route, lifetime, true);
            }
            held.settle(now, &run.rules);
            take(turn, step, built);
        }
        Some(former) if former.is_likely || !is_current || is_queued => {
            let step = Step::KeepAlive { dest, usage: Usage::WithNextHop };
            turn.step(Trigger::Time { up_to_error: false }, |stepper, _| {
                stepper.take_one_of(&[step], stepper.perhaps(None))
            });
            settle(turn, false);
        }
        _ => {
            take(turn, step, built);
            return None;
        }
    }
    let older = former.and_then(|it| Channel::may_precede_change(routed_since, it.left));
    Some(older.filter(|_| !is_current).map_or(Judgement::Explained, Judgement::Excused))
}

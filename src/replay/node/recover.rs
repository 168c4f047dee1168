//! What to believe of a node's table after a divergence or a gap. The node is taken at its word, so that one fault
//! gives one finding.

use super::turn::Turn;
use super::verdict::Consequence;
use crate::address::Address;
use crate::channel::{BlindSpot, Excuse};
use crate::model::{Route, SOMEONE, Status};
use crate::replay::state::Unknown;
use crate::replay::step::{Listed, Outgoing};
use crate::rules::Rule::{self, *};
use crate::trace::Packet;
use crate::wire::{Message, Rrep};

/// The entry for `dest` may be anything, for this reason.
pub(super) fn doubt(turn: &Turn, dest: Address, cause: Excuse) -> Consequence {
    Consequence::Doubt(dest, Unknown::unlikely(cause, turn.event.time, &turn.run().rules))
}

/// So may the entries for the ends of this packet.
pub(super) fn doubt_ends(turn: &Turn, packet: &Packet, cause: Excuse) -> Vec<Consequence> {
    let ends = packet.message().and_then(Message::ends);
    let ends = ends.map_or([packet.destination, None], |ends| ends.map(Some));
    let others =
        ends.into_iter().flatten().filter(|&it| turn.run().names.node_of(it) != turn.node.me);
    others.map(|dest| doubt(turn, dest, cause)).collect()
}

/// The doubts that a transmission leaves which breaks `rule`.
pub(super) fn after_fault(turn: &Turn, sent: &Outgoing, rule: Rule) -> Vec<Consequence> {
    let (packet, run) = (&sent.frame.packet, turn.run());
    let lacks_route =
        run.is_originated(packet, turn.node.me) && sent.message().is_some() && rule != NeedlessRreq;
    if let Some(dest) = packet.subject().filter(|_| lacks_route) {
        return vec![Consequence::Doubt(dest, Unknown::sought(turn.event.time, &run.rules))];
    }
    let mut doubts = doubt_ends(turn, packet, BlindSpot::Fault.excuse());
    let is_made_up = |rrep: &Rrep| {
        turn.node.table.route(rrep.dest).is_none_or(|held| rrep.dest_sqn.is_newer_than(held.sqn))
    };
    // Where frames are missing, the number may have come in one of them.
    let is_forged = matches!(rule, ReplyWithoutFreshRoute | RrepSqn)
        && matches!(sent.message(), Some(Message::Rrep(rrep)) if is_made_up(rrep))
        && !run.may_lack_frames();
    doubts.extend(is_forged.then_some(Consequence::Forgery));
    doubts
}

/// What a RERR shows of a destination that it should not have listed.
pub(super) fn after_wrong_loss(turn: &Turn, sent: &Outgoing, listed: &Listed) -> Consequence {
    let deletes = !matches!(sent.message(), Some(Message::Rerr(rerr)) if rerr.no_delete);
    match turn.node.table.route(listed.dest).zip(listed.sqn).filter(|_| deletes) {
        Some((held, sqn)) => {
            Consequence::Adopt(listed.dest, Route { sqn, status: Status::Invalid, ..held })
        }
        None => doubt(turn, listed.dest, BlindSpot::Fault.excuse()),
    }
}

/// Takes over the entry and the node's own sequence number that a transmission which breaks `rule` shows.
pub(super) fn take_at_its_word(
    turn: &Turn,
    sent: &Outgoing,
    rule: Rule,
) -> impl Iterator<Item = Consequence> {
    let route = shown_route(turn, sent, rule).map(|(dest, route)| Consequence::Adopt(dest, route));
    let own = turn.run().own_sqn_in(&sent.frame.packet, turn.node.me);
    route.into_iter().chain(own.map(Consequence::OwnNumber))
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

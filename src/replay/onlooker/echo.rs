//! Infers from a monitor's frames that a node has accepted its own route back from a neighbour.

use super::Onlooker;
use super::floods::Flood;
use crate::address::Address;
use crate::interpretation::choices::{ReplyForwarding, ReverseRoute};
use crate::replay::context::Context;
use crate::replay::log::evidence;
use crate::replay::loops::Found;
use crate::replay::sends::Sighting;
use crate::rules::Basis;
use crate::trace::Body;
use crate::wire::Message;

impl Flood {
    fn position_of(&self, sender: Address) -> Option<usize> {
        self.senders.iter().position(|&other| other == sender)
    }

    /// Whether `listener` was out of range of `sender`: it took a later and longer way than theirs.
    fn shows_unheard(&self, sender: Address, listener: Address) -> bool {
        let Some((offered, taken)) = self.position_of(sender).zip(self.position_of(listener))
        else {
            return false;
        };
        let hops = self.copies[taken].rreq.hops;
        let first_upstream =
            self.copies.iter().position(|copy| copy.rreq.hops.wrapping_add(1) == hops);
        hops > self.copies[offered].rreq.hops.saturating_add(1)
            && first_upstream.is_some_and(|upstream| upstream > offered)
    }
}

impl Onlooker {
    /// A node that forwards `reply` has stored it, and so routes through the neighbour that sent it.
    /// That neighbour routes back if it learnt its route from this node's copy of the destination's
    /// last RREQ: if that was the first copy of the right length from any node in its range.
    pub(super) fn echo(
        &self,
        reply: &Sighting,
        forwarded: &Sighting,
        cx: &Context,
    ) -> Option<Found> {
        let Body::Control(Message::Rrep(rrep)) = reply.packet.body else { return None };
        let (node, neighbour) = (forwarded.packet.source, reply.packet.source);
        let is_telling =
            ![node, neighbour].iter().any(|&member| cx.names.same_node(member, rrep.dest))
                && cx.rules.get::<ReplyForwarding>() == ReplyForwarding::IfUpdated
                && cx.rules.get::<ReverseRoute>() == ReverseRoute::Updated;
        let flood = self.floods.get(
            self.peers
                .get(&rrep.dest)?
                .last_flood
                .filter(|_| is_telling && self.is_monitor && self.gaps == 0)?,
        )?;
        let is_same_route = |index: usize, hops: u8| {
            (flood.copies[index].rreq.origin_sqn, flood.copies[index].rreq.hops)
                == (rrep.dest_sqn, hops)
        };
        let learnt =
            flood.position_of(neighbour).filter(|&index| is_same_route(index, rrep.hops))?;
        let taught = flood
            .position_of(node)
            .filter(|&index| index < learnt && is_same_route(index, rrep.hops.wrapping_sub(1)))?;

        let may_have_taught = |rival: usize| {
            is_same_route(rival, rrep.hops.wrapping_sub(1))
                && !self
                    .floods
                    .all()
                    .any(|other| other.shows_unheard(flood.senders[rival], neighbour))
        };
        (!(0..taught).any(may_have_taught)).then(|| Found {
            basis: Basis::Inferred,
            dest: rrep.dest,
            members: vec![node, neighbour],
            frames: vec![
                evidence(
                    &flood.sighting(taught),
                    format!("the first copy that {neighbour} can have heard"),
                ),
                evidence(
                    &flood.sighting(learnt),
                    format!("{neighbour} routes to {} via {node}", rrep.dest),
                ),
                evidence(reply, format!("{neighbour} answers from that route")),
                evidence(forwarded, format!("{node} has accepted it, and routes via {neighbour}")),
            ],
        })
    }
}

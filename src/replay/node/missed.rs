//! Before a node is accused: does another capture hold a frame that its own lacks, and that explains it exactly?

use super::turn::Node;
use crate::address::Address;
use crate::channel::{READ_AHEAD, Run};
use crate::evidence::{Air, Flood};
use crate::model::RequestKey;
use crate::rules::Frame;
use crate::trace::Addressee;
use crate::wire::{Message, Rrep, Rreq};

pub(super) fn has_missed_cause(sent: &Frame, node: &Node, air: &Air, run: &Run) -> bool {
    let search = Search { sent, node, air, run };
    match (sent.packet.message(), sent.packet.destination) {
        (Some(Message::Rreq(rreq)), _) => search.explains_request(rreq),
        (Some(Message::Rrep(rrep)), _) => search.explains_reply(rrep),
        (None, Some(dest)) => search.explains_data(dest),
        _ => false,
    }
}

struct Search<'a> {
    sent: &'a Frame,
    node: &'a Node,
    air: &'a Air,
    run: &'a Run,
}

impl Search<'_> {
    fn is_recent(&self, flood: &Flood) -> bool {
        flood.copies.last().is_some_and(|last| self.sent.time - last.frame.time <= READ_AHEAD * 2)
    }

    /// How many copies went before the first that the node's capture has. Only the first that it hears has an effect.
    fn before_first_heard(&self, flood: &Flood) -> usize {
        flood
            .copies
            .iter()
            .take_while(|it| !self.node.past.heard.contains(&it.frame.packet.transmission))
            .count()
    }

    /// The copies that the node can have heard first although its capture lacks them, with their senders and TTLs.
    fn missed<'a>(&'a self, flood: &'a Flood) -> impl Iterator<Item = (Address, &'a Rreq, u8)> {
        let earlier = self.before_first_heard(flood);
        let copies = flood.copies.iter().take(earlier);
        // A copy that the capture does hold is the cause, unless the node is known to hear an earlier one's sender.
        let can_hear = move |sender| {
            let sender = self.run.names.node_of(sender);
            sender != self.node.me
                && (earlier == flood.copies.len()
                    || self.node.is_in_range(sender, self.sent.time, self.run))
        };
        copies.map(|it| (it.sender, &it.rreq, it.ttl)).filter(move |it| can_hear(it.0))
    }

    /// Whether a RREP that `fits`, with its sender, was lately sent to the node, and its capture has it or not.
    fn has_reply(&self, is_captured: bool, fits: impl Fn(&Rrep, Address) -> bool) -> bool {
        let peer = self
            .sent
            .packet
            .sender
            .and_then(|sender| self.air.peers.get(&self.run.names.node_of(sender)));
        let replies = peer.into_iter().flat_map(|it| &it.replies).map(|it| &*it.frame);
        replies.filter(|it| self.sent.time - it.time <= READ_AHEAD * 2).any(|Frame { packet, .. }| {
            self.node.past.heard.contains(&packet.transmission) == is_captured
                && matches!(packet.message(), Some(Message::Rrep(rrep)) if fits(rrep, packet.source))
        })
    }

    fn explains_request(&self, rreq: &Rreq) -> bool {
        let Some(flood) = self.air.floods.get(RequestKey::of(rreq, &self.run.rules)) else {
            return false;
        };
        self.missed(flood).any(|(_, copy, ttl)| {
            (copy.hops.wrapping_add(1), ttl.wrapping_sub(1)) == (rreq.hops, self.sent.packet.ttl)
                && (copy.dest, copy.origin_sqn) == (rreq.dest, rreq.origin_sqn)
                // A forwarder puts in the number that it has stored, if that is newer.
                && (copy.dest_sqn == rreq.dest_sqn
                    || self.node.table.route(rreq.dest).is_some_and(|it| it.sqn == rreq.dest_sqn))
        })
    }

    fn explains_reply(&self, rrep: &Rrep) -> bool {
        let to = self.sent.packet.destination;
        let is_passed_on = |it: &Rrep, _| {
            Rrep { hops: it.hops.wrapping_add(1), ack_required: rrep.ack_required, ..*it } == *rrep
        };
        let is_about_it = |it: &Rrep, _| {
            (it.dest, it.origin, it.dest_sqn) == (rrep.dest, rrep.origin, rrep.dest_sqn)
        };
        let floods = |origin, dest| {
            self.air.floods.between(origin, dest).map(|it| it.1).filter(|it| self.is_recent(it))
        };
        // The copy that laid the reverse route may have been a moment ahead of the one that is recorded.
        let is_way_back = |flood: &Flood| {
            let copy = to.and_then(|to| flood.position_of(to)).map(|index| &flood.copies[index]);
            copy.is_some_and(|it| !self.node.past.heard.contains(&it.frame.packet.transmission))
        };
        let last_unheard = |origin, dest| {
            floods(origin, dest).next().filter(|it| self.before_first_heard(it) == it.copies.len())
        };
        let answers = |flood| {
            let may_answer = |it: &Rreq| {
                !it.flags.destination_only || self.run.names.same_node(it.dest, self.node.me)
            };
            self.missed(flood).any(|(_, copy, _)| may_answer(copy))
        };
        // A gratuitous reply answers the request that goes the other way.
        let is_gratuitous =
            |flood| self.missed(flood).any(|(_, copy, _)| copy.origin_sqn == rrep.dest_sqn);
        self.has_reply(false, is_passed_on)
            || self.run.may_lack_frames() && floods(rrep.origin, rrep.dest).any(is_way_back)
            || !self.has_reply(true, is_about_it)
                && (last_unheard(rrep.origin, rrep.dest).is_some_and(answers)
                    && self.can_answer(rrep)
                    || last_unheard(rrep.dest, rrep.origin).is_some_and(is_gratuitous))
    }

    /// Whether the node is the destination, or may hold the route that it advertises.
    fn can_answer(&self, rrep: &Rrep) -> bool {
        let table = &self.node.table;
        let mut entries = table.entries.get(&rrep.dest).into_iter().flat_map(|held| held.entries());
        self.run.names.same_node(rrep.dest, self.node.me)
            || table.unknown(rrep.dest, self.sent.time).is_some()
            || entries.any(|it| it.route.sqn == rrep.dest_sqn)
    }

    fn explains_data(&self, dest: Address) -> bool {
        let is_addressee = |from| self.sent.packet.addressee == Addressee::One(from);
        let is_from_dest = |it: &&Flood| it.copies[0].rreq.origin == dest && self.is_recent(it);
        let mut floods = self.air.floods.all().filter(is_from_dest);
        self.has_reply(false, |reply, from| reply.dest == dest && is_addressee(from))
            || floods.any(|it| {
                it.senders[..self.before_first_heard(it)].iter().copied().any(is_addressee)
            })
    }
}

//! Before a node is accused: did it act on a frame that its own capture dropped?

use std::collections::VecDeque;

use super::Onlooker;
use super::floods::Flood;
use crate::address::Address;
use crate::model::RequestKey;
use crate::replay::context::Context;
use crate::replay::radio::REACTION;
use crate::time::Time;
use crate::trace::{Addressee, Body, Packet, TransmissionId};
use crate::wire::{Message, Rrep};

impl Onlooker {
    /// Whether another capture has a frame that explains `sent`, which is not among those that its sender `heard`.
    pub(in crate::replay) fn has_unheard_cause(
        &self,
        sent: &Packet,
        now: Time,
        heard: &VecDeque<TransmissionId>,
        cx: &Context,
    ) -> bool {
        let is_recent = |flood: &&Flood| {
            flood.copies.last().is_some_and(|last| now - last.time <= REACTION * 2)
        };
        let unheard = |flood| unheard_copies(flood, heard);
        let taught_by = |origin: Address| {
            let mut copies = self
                .floods
                .all()
                .filter(|flood| flood.copies[0].rreq.origin == origin)
                .filter(is_recent)
                .flat_map(unheard);
            copies.any(|(flood, index)| sent.addressee == Addressee::One(flood.senders[index]))
        };
        let has_reply = |was_heard: bool, fits: &dyn Fn(&Rrep, Address) -> bool| {
            let mut replies = sent
                .sender
                .and_then(|sender| self.peers.get(&sender))
                .into_iter()
                .flat_map(|peer| &peer.replies);
            replies.any(|(reply, _)| {
                now - reply.time <= REACTION * 2
                    && heard.contains(&reply.packet.transmission) == was_heard
                    && matches!(&reply.packet.body, Body::Control(Message::Rrep(rrep)) if fits(rrep, reply.packet.source))
            })
        };
        match (&sent.body, sent.destination) {
            (Body::Control(Message::Rreq(rreq)), _) => {
                let mut copies = self
                    .floods
                    .get(RequestKey::of(rreq, &cx.rules))
                    .into_iter()
                    .flat_map(unheard)
                    .map(|(flood, index)| flood.copies[index]);
                copies.any(|copy| {
                    (copy.rreq.hops.wrapping_add(1), copy.ttl.wrapping_sub(1))
                        == (rreq.hops, sent.ttl)
                        && copy.rreq.dest_sqn == rreq.dest_sqn
                        && copy.rreq.origin_sqn == rreq.origin_sqn
                })
            }
            (Body::Control(Message::Rrep(rrep)), _) => {
                let is_passed_on = |cause: &Rrep, _| {
                    Rrep {
                        hops: cause.hops.wrapping_add(1),
                        ack_required: rrep.ack_required,
                        ..*cause
                    } == *rrep
                };
                let is_echo = |cause: &Rrep, _| {
                    (cause.dest, cause.origin, cause.dest_sqn)
                        == (rrep.dest, rrep.origin, rrep.dest_sqn)
                };
                has_reply(false, &is_passed_on)
                    || !has_reply(true, &is_echo)
                        && self
                            .floods
                            .between(rrep.origin, rrep.dest)
                            .take(1)
                            .filter(is_recent)
                            .any(|flood| unheard(flood).count() == flood.copies.len())
            }
            (Body::Data(_), Some(dest)) => {
                has_reply(false, &|cause, from| {
                    cause.dest == dest && sent.addressee == Addressee::One(from)
                }) || taught_by(dest)
            }
            _ => false,
        }
    }
}

/// The copies before the first that the node heard, which is the only one to have an effect.
fn unheard_copies<'a>(
    flood: &'a Flood,
    heard: &'a VecDeque<TransmissionId>,
) -> impl Iterator<Item = (&'a Flood, usize)> {
    (0..flood.copies.len())
        .take_while(|&index| !heard.contains(&flood.copies[index].transmission))
        .map(move |index| (flood, index))
}

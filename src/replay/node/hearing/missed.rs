//! Before a node is accused: did it act on a frame that its own capture dropped?

use std::collections::VecDeque;

use super::floods::Flood;
use super::frames::Frames;
use crate::address::Address;
use crate::channel::{READ_AHEAD, Run};
use crate::model::RequestKey;
use crate::rules::Frame;
use crate::trace::{Addressee, TransmissionId};
use crate::wire::{Message, Rrep};

/// Whether another capture has a frame that explains `sent`, and that is not among those that its sender `heard`.
pub(crate) fn has_missed_cause(
    sent: &Frame,
    heard: &VecDeque<TransmissionId>,
    frames: &Frames,
    run: &Run,
) -> bool {
    let (packet, since) = (&sent.packet, sent.time - READ_AHEAD * 2);
    let is_recent = |flood: &&Flood| flood.copies.last().is_some_and(|last| last.time >= since);
    // Only the first copy that a node hears has an effect.
    let unheard = |flood: &Flood| {
        flood.copies.iter().take_while(|it| !heard.contains(&it.transmission)).count()
    };
    let has_reply = |was_heard: bool, fits: &dyn Fn(&Rrep, Address) -> bool| {
        let replies = packet
            .sender
            .and_then(|sender| frames.peers.get(&sender))
            .into_iter()
            .flat_map(|it| &it.replies);
        replies.filter(|(reply, _)| reply.time >= since).any(|(Frame { packet: reply, .. }, _)| {
            heard.contains(&reply.transmission) == was_heard
                && matches!(reply.message(), Some(Message::Rrep(rrep)) if fits(rrep, reply.source))
        })
    };
    match (packet.message(), packet.destination) {
        (Some(Message::Rreq(rreq)), _) => {
            frames.floods.get(RequestKey::of(rreq, &run.rules)).is_some_and(|flood| {
                flood.copies[..unheard(flood)].iter().any(|copy| {
                    (copy.rreq.hops.wrapping_add(1), copy.ttl.wrapping_sub(1))
                        == (rreq.hops, packet.ttl)
                        && (copy.rreq.dest_sqn, copy.rreq.origin_sqn)
                            == (rreq.dest_sqn, rreq.origin_sqn)
                })
            })
        }
        (Some(Message::Rrep(rrep)), _) => {
            let is_passed_on = |it: &Rrep, _| {
                Rrep { hops: it.hops.wrapping_add(1), ack_required: rrep.ack_required, ..*it }
                    == *rrep
            };
            let is_about_it = |it: &Rrep, _| {
                (it.dest, it.origin, it.dest_sqn) == (rrep.dest, rrep.origin, rrep.dest_sqn)
            };
            // A gratuitous reply answers the request that goes the other way.
            let floods = [(rrep.origin, rrep.dest), (rrep.dest, rrep.origin)];
            let mut last_floods = floods.into_iter().filter_map(|(origin, dest)| {
                frames.floods.between(origin, dest).next().filter(is_recent)
            });
            // The copy that laid the reverse route may have been a moment ahead of the one that is recorded.
            let is_way_back = |flood: &Flood| {
                let copy = packet.destination.and_then(|to| flood.position_of(to));
                copy.is_some_and(|index| !heard.contains(&flood.copies[index].transmission))
            };
            let mut from_origin = frames.floods.between(rrep.origin, rrep.dest).filter(is_recent);
            has_reply(false, &is_passed_on)
                || run.may_lack_frames() && from_origin.any(is_way_back)
                || !has_reply(true, &is_about_it)
                    && last_floods.any(|it| unheard(it) == it.copies.len())
        }
        (None, Some(dest)) => {
            let is_addressee = |from| packet.addressee == Addressee::One(from);
            let mut from_dest =
                frames.floods.all().filter(|it| it.copies[0].rreq.origin == dest).filter(is_recent);
            has_reply(false, &|reply, from| reply.dest == dest && is_addressee(from))
                || from_dest
                    .any(|flood| flood.senders[..unheard(flood)].iter().copied().any(is_addressee))
        }
        _ => false,
    }
}

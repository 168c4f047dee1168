//! What messages have lately said about the way to one destination.

use std::collections::VecDeque;

use crate::address::Address;
use crate::time::Time;
use crate::trace::Packet;
use crate::wire::{Hello, Message, Sqn};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Source {
    /// Any message of the destination itself, which shows it to be a neighbour but has no number for it.
    Sender,
    Hello,
    Request,
    Reply,
    Error,
    /// A RERR with the N flag.
    Repair,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Offer {
    pub source: Source,
    /// The last time at which it was made.
    pub time: Time,
    /// The neighbour that made it.
    pub via: Address,
    /// Whom it was unicast to.
    pub to: Option<Address>,
    /// `None` for `Sender`, and where a trace does not print it.
    pub sqn: Option<Sqn>,
    /// The length of the route for a node that takes it.
    pub hops: u8,
    /// Only a RREP or hello has one.
    pub lifetime_ms: u32,
}

impl Offer {
    /// The route that a RREQ, RREP or hello offers, with its destination.
    pub fn of_route(packet: &Packet, time: Time, first_hop: u8) -> Option<(Address, Self)> {
        let (source, dest, sqn, hops, lifetime_ms) = match packet.message()? {
            Message::Rreq(it) => (Source::Request, it.origin, it.origin_sqn, it.hops, 0),
            Message::Rrep(it) => (Source::Reply, it.dest, it.dest_sqn, it.hops, it.lifetime_ms),
            Message::Hello(Hello { rrep: it, .. }) => {
                (Source::Hello, it.dest, it.dest_sqn, first_hop, it.lifetime_ms)
            }
            Message::Rerr(_) | Message::RrepAck => return None,
        };
        let (sqn, hops) = (Some(sqn), hops.saturating_sub(first_hop).saturating_add(1));
        Some((dest, Self { source, sqn, hops, lifetime_ms, ..Self::of_sender(packet, time) }))
    }

    pub fn of_sender(packet: &Packet, time: Time) -> Self {
        let (via, to) = (packet.source, packet.destination);
        Self { source: Source::Sender, time, via, to, sqn: None, hops: 1, lifetime_ms: 0 }
    }

    /// What a RERR says of each destination that it lists.
    pub fn of_losses(packet: &Packet, time: Time) -> impl Iterator<Item = (Address, Self)> {
        let is_repair = matches!(packet.message(), Some(Message::Rerr(rerr)) if rerr.no_delete);
        let source = if is_repair { Source::Repair } else { Source::Error };
        let offer = Self { source, ..Self::of_sender(packet, time) };
        packet.lost().iter().map(move |lost| (lost.dest, Self { sqn: lost.sqn, ..offer }))
    }

    pub fn gives_route(&self) -> bool {
        !matches!(self.source, Source::Error | Source::Repair)
    }
}

#[derive(Default)]
pub(super) struct Offers {
    /// In order of time.
    kept: VecDeque<Offer>,
    /// The time of the last one that is no longer kept.
    forgotten: Option<Time>,
}

impl Offers {
    /// A repeated offer, such as the next hello, only renews the last one.
    #[inline]
    pub fn add(&mut self, new: Offer, most: usize) {
        match self.kept.back_mut() {
            Some(last) if *last == (Offer { time: last.time, ..new }) => last.time = new.time,
            _ => {
                if self.kept.len() == most {
                    self.forgotten = self.kept.pop_front().map(|oldest| oldest.time);
                }
                self.kept.push_back(new);
            }
        }
    }

    /// The latest first.
    pub fn kept(&self) -> impl Iterator<Item = &Offer> + Clone {
        self.kept.iter().rev()
    }

    pub fn are_all_kept(&self) -> bool {
        self.forgotten.is_none()
    }

    /// Whether all that were made at `time` or later are kept.
    pub fn reach_back_to(&self, time: Time) -> bool {
        self.forgotten.is_none_or(|forgotten| forgotten < time)
    }
}

//! The recent route requests, with every copy of each that the capture has.

use std::cell::Cell;
use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::address::Address;
use crate::interpretation::Interpretation;
use crate::model::{Arrival, RequestKey, Step};
use crate::rules::Frame;
use crate::time::Time;
use crate::trace::{Addressee, Body, FrameRef, Packet, TransmissionId};
use crate::wire::{Message, Rreq};

/// Beyond these, the oldest floods are forgotten early, and further copies of one are not kept.
const MAX_COPIES_IN_ALL: usize = 250_000;
const MAX_COPIES: usize = 2048;
/// The IP length of a RREQ.
const SIZE: u16 = 52;

/// One transmission of a request.
#[derive(Clone, Copy)]
pub(crate) struct RequestCopy {
    pub rreq: Rreq,
    pub ttl: u8,
    pub time: Time,
    pub transmission: TransmissionId,
    place: FrameRef,
}

#[derive(Default)]
pub(crate) struct Flood {
    /// The sender of each copy, apart from the rest so that it is quick to search.
    pub senders: Vec<Address>,
    pub copies: Vec<RequestCopy>,
    /// A reply of its destination has been put down to it.
    pub is_answered: Cell<bool>,
    /// The last broadcast copy, with its TTL, that the model has made of an earlier one.
    pub last_made: Cell<Option<(Rreq, u8)>>,
}

#[derive(Default)]
pub(crate) struct Floods {
    by_key: FxHashMap<RequestKey, Flood>,
    /// The latest few for each originator and destination.
    by_ends: FxHashMap<(Address, Address), SmallVec<[RequestKey; 2]>>,
    by_age: VecDeque<(Time, RequestKey)>,
    copies: usize,
    spare: Vec<Flood>,
}

impl Flood {
    /// The step that copy `index` sets off in a node that hears it.
    pub fn step(&self, index: usize) -> Step {
        let RequestCopy { rreq, ttl, .. } = self.copies[index];
        Step::Request(rreq, Arrival { from: self.senders[index], ttl, unicast: false })
    }

    pub fn frame(&self, index: usize) -> Frame {
        let RequestCopy { rreq, ttl, time, transmission, place } = self.copies[index];
        let (source, body) = (self.senders[index], Body::Control(Message::Rreq(rreq)));
        let (sender, addressee, destination, size) =
            (Some(source), Addressee::Everyone, None, SIZE);
        let packet = Packet {
            ip_id: 0,
            is_traffic: false,
            flaws: Default::default(),
            follows_last: false,
            relayed_reply: None,
            transmission,
            sender,
            addressee,
            source,
            destination,
            ttl,
            size,
            body,
        };
        Frame { time, place, packet, heard_by: None }
    }

    /// Which copy is this node's.
    pub fn position_of(&self, sender: Address) -> Option<usize> {
        self.senders.iter().position(|&other| other == sender)
    }

    /// The originator's own copy.
    pub fn original(&self) -> Option<&RequestCopy> {
        self.copies.first().filter(|first| first.rreq.origin == self.senders[0])
    }
}

impl Floods {
    pub fn get(&self, key: RequestKey) -> Option<&Flood> {
        self.by_key.get(&key)
    }

    /// The floods of `origin` for `dest`, the latest first.
    pub fn between(&self, origin: Address, dest: Address) -> impl Iterator<Item = &Flood> {
        let keys = self.by_ends.get(&(origin, dest)).into_iter().flatten();
        keys.rev().filter_map(|key| self.by_key.get(key))
    }

    pub fn all(&self) -> impl Iterator<Item = &Flood> {
        self.by_key.values()
    }

    pub fn add(&mut self, sent: &Frame, rreq: &Rreq, rules: &Interpretation) {
        let key = RequestKey::of(rreq, rules);
        let is_old =
            |began| rules.is_timed() && sent.time - began > rules.settings.path_discovery_time;
        while let Some(&(began, oldest)) = self.by_age.front()
            && (is_old(began) || self.copies > MAX_COPIES_IN_ALL)
        {
            self.by_age.pop_front();
            self.forget(oldest);
        }
        // An originator that uses an id again has restarted, and this is another request.
        if rreq.origin == sent.packet.source
            && self.by_key.get(&key).is_some_and(|flood| flood.original().is_some())
        {
            self.forget(key);
        }
        let flood = self.by_key.entry(key).or_insert_with(|| {
            self.by_age.push_back((sent.time, key));
            let keys = self.by_ends.entry((rreq.origin, rreq.dest)).or_default();
            if keys.len() == 16 {
                keys.remove(0);
            }
            keys.push(key);
            self.spare.pop().unwrap_or_default()
        });
        if flood.copies.len() < MAX_COPIES {
            // Slightly unordered stamps must not hide which copy is the original.
            let position = if rreq.origin == sent.packet.source { 0 } else { flood.copies.len() };
            flood.senders.insert(position, sent.packet.source);
            let Frame { time, place, packet: Packet { ttl, transmission, .. }, .. } = *sent;
            let copy = RequestCopy { rreq: *rreq, ttl, time, transmission, place };
            flood.copies.insert(position, copy);
            self.copies += 1;
        }
    }

    fn forget(&mut self, key: RequestKey) {
        let Some(mut flood) = self.by_key.remove(&key) else { return };
        self.copies -= flood.copies.len();
        for copy in [flood.copies.first(), flood.copies.get(1)].into_iter().flatten() {
            let ends = (copy.rreq.origin, copy.rreq.dest);
            if let Some(keys) = self.by_ends.get_mut(&ends) {
                keys.retain(|held| *held != key);
                if keys.is_empty() {
                    self.by_ends.remove(&ends);
                }
            }
        }
        if self.spare.len() < 16 {
            flood.senders.clear();
            flood.copies.clear();
            flood.is_answered.set(false);
            flood.last_made.set(None);
            self.spare.push(flood);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::channel::testing::*;
    use crate::trace::EventKind;

    #[test]
    fn the_original_comes_first_and_a_flood_is_forgotten_after_the_discovery_time() {
        let (rules, mut floods) = (run("default").rules, Floods::default());
        let mut add = |millis, from, rreq| {
            let sent = event(millis, EventKind::Sent(packet(from, None, Message::Rreq(rreq))));
            floods.add(&Frame::of(&sent).unwrap(), &rreq, &rules);
            floods.between(node(8), node(9)).map(|it| it.senders.clone()).collect::<Vec<_>>()
        };
        add(0, 2, rreq(1, 1));
        assert_eq!(add(1, 8, rreq(1, 0)), [[node(8), node(2)]]);
        assert_eq!(add(6000, 3, rreq(2, 1)), [[node(3)]]);
    }
}

//! The recent route requests, with every copy of each that the capture has.

use std::cell::Cell;
use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::address::Address;
use crate::interpretation::Interpretation;
use crate::model::{Arrival, RequestKey, Step};
use crate::replay::frame::Frame;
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
        Step::Request(
            self.copies[index].rreq,
            Arrival { from: self.senders[index], ttl: self.copies[index].ttl, unicast: false },
        )
    }

    pub fn frame(&self, index: usize) -> Frame {
        let (copy, source) = (self.copies[index], self.senders[index]);
        let (transmission, body) = (copy.transmission, Body::Control(Message::Rreq(copy.rreq)));
        let packet = Packet {
            transmission,
            sender: Some(source),
            addressee: Addressee::Everyone,
            source,
            destination: None,
            ttl: copy.ttl,
            size: SIZE,
            body,
        };
        Frame { time: copy.time, place: copy.place, packet, heard_by: None }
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
        self.by_ends
            .get(&(origin, dest))
            .into_iter()
            .flatten()
            .rev()
            .filter_map(|key| self.by_key.get(key))
    }

    pub fn all(&self) -> impl Iterator<Item = &Flood> {
        self.by_key.values()
    }

    pub fn add(&mut self, sent: &Frame, rreq: &Rreq, rules: &Interpretation) {
        let key = RequestKey::of(rreq, rules);
        let memory = if rules.is_timed() {
            sent.time - rules.settings.path_discovery_time
        } else {
            Time::LONG_AGO
        };
        while let Some(&(_, oldest)) = self
            .by_age
            .front()
            .filter(|&&(began, _)| began < memory || self.copies > MAX_COPIES_IN_ALL)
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
            flood.copies.insert(
                position,
                RequestCopy {
                    rreq: *rreq,
                    ttl: sent.packet.ttl,
                    time: sent.time,
                    transmission: sent.packet.transmission,
                    place: sent.place,
                },
            );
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
            self.spare.push(flood);
        }
    }
}

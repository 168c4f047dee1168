//! The recent route requests, with every copy of each and what each node did about it.

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::address::Address;
use crate::model::RequestKey;
use crate::rules::Frame;
use crate::time::{Duration, Time};
use crate::wire::Rreq;

/// Beyond these, the oldest floods are forgotten early, and further copies of one are not kept.
const MAX_COPIES_IN_ALL: usize = 20_000;
const MAX_COPIES: usize = 2048;
const MAX_BETWEEN_ENDS: usize = 16;
/// Ten times the default PATH_DISCOVERY_TIME, for which a node may still remember a request.
const KEPT: Duration = Duration::from_secs(56);

/// One transmission of a request.
#[derive(Clone)]
pub(crate) struct RequestCopy {
    pub rreq: Rreq,
    pub ttl: u8,
    pub sender: Address,
    pub frame: Arc<Frame>,
}

/// What one node's own capture shows it to have heard of a flood, and whether it has answered.
#[derive(Default)]
pub(super) struct Part {
    /// Positions in `Flood::copies`, in the order of hearing, each with the frame of the reception.
    pub heard: SmallVec<[(u16, Arc<Frame>); 1]>,
    pub answer: Option<Arc<Frame>>,
}

#[derive(Default)]
pub(crate) struct Flood {
    pub copies: Vec<RequestCopy>,
    /// The node that sent each copy, apart from the rest so that it is quick to search.
    pub senders: Vec<Address>,
    pub(super) parts: FxHashMap<Address, Part>,
    /// An earlier request had the same originator and ID, so nodes may take this one for a duplicate.
    pub is_reused: bool,
    began: Time,
}

#[derive(Default)]
pub(crate) struct Floods {
    by_key: FxHashMap<RequestKey, Flood>,
    /// The latest few for each originator and destination.
    by_ends: FxHashMap<(Address, Address), SmallVec<[RequestKey; 2]>>,
    by_age: VecDeque<(Time, RequestKey)>,
    copies: usize,
}

impl Flood {
    /// Which copy is this node's first.
    pub fn position_of(&self, node: Address) -> Option<usize> {
        self.senders.iter().position(|&other| other == node)
    }

    /// The originator's own copy.
    pub fn original(&self) -> Option<&RequestCopy> {
        self.copies.iter().take(2).find(|copy| copy.rreq.origin == copy.sender)
    }
}

impl Floods {
    pub fn get(&self, key: RequestKey) -> Option<&Flood> {
        self.by_key.get(&key)
    }

    pub(super) fn part(&mut self, key: RequestKey, node: Address) -> Option<&mut Part> {
        Some(self.by_key.get_mut(&key)?.parts.entry(node).or_default())
    }

    /// The floods of `origin` for `dest`, the latest first.
    pub fn between(
        &self,
        origin: Address,
        dest: Address,
    ) -> impl Iterator<Item = (RequestKey, &Flood)> + Clone {
        let keys = self.by_ends.get(&(origin, dest)).into_iter().flatten();
        keys.rev().filter_map(|&key| Some((key, self.by_key.get(&key)?)))
    }

    pub fn all(&self) -> impl Iterator<Item = &Flood> {
        self.by_key.values()
    }

    /// Returns the position of this transmission in its flood, after adding it if it is new. `node`
    /// is its sender's first address. `is_original` says that the originator begins a request with it.
    pub(super) fn add(
        &mut self,
        (key, rreq): (RequestKey, &Rreq),
        frame: &Arc<Frame>,
        (node, is_original): (Address, bool),
    ) -> Option<u16> {
        let (transmission, now) = (frame.packet.transmission, frame.time);
        let known = self.by_key.get(&key).filter(|_| frame.heard_by.is_some());
        let is_it = |copy: &RequestCopy| copy.frame.packet.transmission == transmission;
        if let Some(position) = known.and_then(|flood| flood.copies.iter().rposition(is_it)) {
            return Some(position as u16);
        }
        while let Some(&(began, oldest)) = self.by_age.front()
            && (now - began > KEPT || self.copies > MAX_COPIES_IN_ALL)
        {
            self.by_age.pop_front();
            if self.by_key.get(&oldest).is_some_and(|flood| flood.began == began) {
                self.forget(oldest);
            }
        }
        // The copies of one original on several interfaces have different senders.
        let is_reused = is_original
            && self.by_key.get(&key).and_then(Flood::original).is_some_and(|earlier| {
                earlier.sender == frame.packet.source || earlier.rreq.origin_sqn != rreq.origin_sqn
            });
        if is_reused {
            self.forget(key);
        }
        let flood = self.by_key.entry(key).or_insert_with(|| {
            self.by_age.push_back((now, key));
            let keys = self.by_ends.entry((rreq.origin, rreq.dest)).or_default();
            keys.drain(..usize::from(keys.len() == MAX_BETWEEN_ENDS));
            keys.push(key);
            Flood { is_reused, began: now, ..Flood::default() }
        });
        (flood.copies.len() < MAX_COPIES).then(|| {
            let (ttl, sender) = (frame.packet.ttl, frame.packet.source);
            flood.copies.push(RequestCopy { rreq: *rreq, ttl, sender, frame: frame.clone() });
            flood.senders.push(node);
            self.copies += 1;
            (flood.copies.len() - 1) as u16
        })
    }

    fn forget(&mut self, key: RequestKey) {
        let Some(flood) = self.by_key.remove(&key) else { return };
        self.copies -= flood.copies.len();
        let ends = (flood.copies[0].rreq.origin, flood.copies[0].rreq.dest);
        if let Some(keys) = self.by_ends.get_mut(&ends) {
            keys.retain(|held| *held != key);
            if keys.is_empty() {
                self.by_ends.remove(&ends);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::channel::testing::*;
    use crate::trace::EventKind;
    use crate::wire::Message;

    #[test]
    fn the_original_is_found_if_it_is_stamped_late_and_an_old_flood_is_forgotten() {
        let (rules, mut floods) = (run("default").rules, Floods::default());
        let mut add = |millis, from, rreq: Rreq| {
            let sent = event(millis, EventKind::Sent(packet(from, None, Message::Rreq(rreq))));
            let frame = Arc::new(Frame::of(&sent).unwrap());
            floods.add((RequestKey::of(&rreq, &rules), &rreq), &frame, (node(from), from == 8));
            let all = floods.between(node(8), node(9));
            all.map(|(_, it)| (it.senders.clone(), it.original().is_some())).collect::<Vec<_>>()
        };
        add(0, 2, rreq(1, 1));
        assert_eq!(add(1, 8, rreq(1, 0)), [(vec![node(2), node(8)], true)]);
        assert_eq!(add(60_000, 3, rreq(2, 1)), [(vec![node(3)], false)]);
    }
}

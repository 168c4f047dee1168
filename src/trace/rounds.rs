//! Takes a RREQ or hello that is unicast to each neighbour in turn for one broadcast.
//!
//! Each of the unicasts is matched with its own copies like any other. Only when it is announced
//! does it join a *round*, whose unicasts share one `Sent` event.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::Addressee;
use super::announce::Identity;
use super::recent::Recent;
use super::view::{Load, Observation};
use crate::address::Address;
use crate::capture::packet::IpPacket;
use crate::time::{Duration, Time};
use crate::wire::Message;

/// The longest pause within a round. It is half of HELLO_INTERVAL (RFC 3561, section 10), so that
/// the next hello, which may be the same to the byte, is a round of its own.
pub(super) const MAX_PAUSE: Duration = Duration::from_millis(500);
/// The messages that are remembered at least: a second's RREQs of 400 nodes at RREQ_RATELIMIT.
const MESSAGES: usize = 4096;
/// The most rounds of one message that are open at once, and the most neighbours in one. They only bound memory.
const MAX_OPEN: usize = 4;
const MAX_NEIGHBOURS: usize = 256;

struct Round {
    identity: Identity,
    last: Time,
    neighbours: SmallVec<[Address; 6]>,
}

#[derive(Default)]
pub(super) struct Rounds {
    /// For each message, its rounds, the oldest first.
    open: Recent<u64, SmallVec<[Round; 1]>, MESSAGES>,
    /// When a node's own RREQ last went to a neighbour that it does not ask for.
    flooded: Recent<u64, Time, MESSAGES>,
}

impl Rounds {
    /// Takes note of a copy as it arrives, which is before any is announced.
    #[inline]
    pub fn foresee(&mut self, time: Time, seen: &Observation) {
        if let Some(packet) = unicast(seen)
            && is_own_request(packet)
            && !may_be_probe(packet)
        {
            self.flooded.insert(key(packet), time);
        }
    }

    /// Whether only the frames to come can tell if this is a link probe or the start of a round.
    #[inline]
    pub fn is_in_doubt(&self, time: Time, seen: &Observation) -> bool {
        unicast(seen).is_some_and(|packet| self.is_probe(time, packet))
    }

    /// Whether the copy is of a unicast that stands for a broadcast.
    #[inline]
    pub fn covers(&self, time: Time, seen: &Observation) -> bool {
        unicast(seen).is_some_and(|packet| !self.is_probe(time, packet))
    }

    /// Adds a unicast to the latest round that has yet to reach its neighbour, if there is one.
    pub fn join(&mut self, time: Time, packet: &IpPacket) -> Option<Identity> {
        let key = key(packet);
        let mut rounds = self.open.remove(&key)?;
        rounds.retain(|round| time - round.last <= MAX_PAUSE);
        let has_room = |round: &&mut Round| {
            round.neighbours.len() < MAX_NEIGHBOURS
                && !round.neighbours.contains(&packet.destination)
        };
        let identity = rounds.iter_mut().rev().find(has_room).map(|round| {
            round.neighbours.push(packet.destination);
            round.last = time;
            round.identity
        });
        self.open.insert(key, rounds);
        identity
    }

    /// Begins a round with a unicast that could join none.
    pub fn begin(&mut self, time: Time, packet: &IpPacket, identity: Identity) {
        let key = key(packet);
        let mut rounds = self.open.remove(&key).unwrap_or_default();
        if rounds.len() == MAX_OPEN {
            rounds.remove(0);
        }
        let neighbours = SmallVec::from_slice(&[packet.destination]);
        rounds.push(Round { identity, last: time, neighbours });
        self.open.insert(key, rounds);
    }

    /// RFC 3561 section 6.10 lets a node test a link with a RREQ to the neighbour that it asks for.
    fn is_probe(&self, time: Time, packet: &IpPacket) -> bool {
        may_be_probe(packet)
            && self.flooded.get(&key(packet)).is_none_or(|&then| time - then > MAX_PAUSE)
    }
}

/// The packet, if it is a RREQ or hello that its sender addresses to one neighbour.
#[inline]
fn unicast(seen: &Observation) -> Option<&IpPacket> {
    let Load::Packet(packet) = &seen.load else { return None };
    let is_unicast = !packet.is_broadcast
        && matches!(packet.message(), Some(Message::Rreq(_) | Message::Hello(_)))
        && !seen.is_relayed
        && [Addressee::Unknown, Addressee::One(packet.destination)].contains(&seen.addressee);
    is_unicast.then_some(packet)
}

fn is_own_request(packet: &IpPacket) -> bool {
    // A node with several addresses may name another than the one it sends from.
    matches!(packet.message(), Some(Message::Rreq(it)) if it.origin == packet.source || it.hops == 0)
}

fn may_be_probe(packet: &IpPacket) -> bool {
    is_own_request(packet)
        && matches!(packet.message(), Some(Message::Rreq(it)) if it.dest == packet.destination)
}

/// Equal in all unicasts of one round.
fn key(packet: &IpPacket) -> u64 {
    FxBuildHasher.hash_one((packet.source, packet.ttl, packet.message()))
}

//! What the frames of the whole run say about each address, whoever captured them.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::floods::Floods;
use crate::address::Address;
use crate::channel::Run;
use crate::model::RequestKey;
use crate::rules::Frame;
use crate::time::{Duration, Time};
use crate::trace::{Addressee, Body, Packet, PacketId};
use crate::wire::{Message, Sqn};

/// Transmissions of further nodes are not checked.
pub(crate) const MAX_NODES: usize = 8192;
/// A monitor that has seen the cause of this many transmissions, and missed none, counts as complete.
const PROOF_OF_COMPLETENESS: u64 = 100;
/// In mid-run, what is sent this soon may have been caused before the capture.
const WARM_UP: Duration = Duration::from_secs(1);
const REPLIES_KEPT: usize = 32;
const PACKETS_KEPT: usize = 128;

#[derive(Default)]
pub(crate) struct Peer {
    pub first_sent: Option<Time>,
    /// Kept only for as long as a monitor has missed nothing.
    /// The last request that it originated.
    pub last_flood: Option<RequestKey>,
    /// The RREPs lately sent to it, and whether it has passed each on.
    pub replies: VecDeque<(Frame, bool)>,
    /// The highest sequence number and the longest lifetime that any frame has given it.
    pub highest: Option<Sqn>,
    pub longest_lifetime_ms: u32,
    /// Its messages other than hellos. Each can revive an invalid entry for it, whose next loss adds 1.
    pub revivals: u32,
    /// The last data packets sent to it, with their sources.
    packets: VecDeque<(Address, PacketId)>,
}

#[derive(Default)]
pub(crate) struct Frames {
    pub peers: FxHashMap<Address, Peer>,
    pub floods: Floods,
    /// No node has a capture of its own, so the capture is a monitor's.
    pub is_monitor: bool,
    /// When the capture began, if that was in mid-run.
    pub began_late: Option<Time>,
    /// Transmissions whose cause the capture has, and those whose cause it lacks.
    caused: u64,
    uncaused: u64,
    /// A sequence number from the upper half has been seen, where a faulty comparison makes numbers fall.
    pub has_high_numbers: bool,
    pub is_full: bool,
}

impl Frames {
    pub fn senders(&self) -> impl Iterator<Item = Address> {
        self.peers.iter().filter(|(_, peer)| peer.first_sent.is_some()).map(|(&address, _)| address)
    }

    /// Whether it is a monitor's capture that has not been caught missing a frame.
    pub fn is_gapless(&self) -> bool {
        self.is_monitor && self.uncaused == 0
    }

    pub fn is_complete(&self) -> bool {
        self.is_gapless() && self.caused >= PROOF_OF_COMPLETENESS
    }

    pub fn count_cause(&mut self, is_seen: bool, now: Time) {
        self.caused += u64::from(is_seen);
        self.uncaused +=
            u64::from(!is_seen && self.began_late.is_none_or(|began| now - began > WARM_UP));
    }

    fn peer(&mut self, address: Address) -> Option<&mut Peer> {
        let is_beyond = self.peers.len() >= MAX_NODES && !self.peers.contains_key(&address);
        self.is_full |= is_beyond;
        (!is_beyond).then(|| self.peers.entry(address).or_default())
    }

    /// Notes who sends a message, before it is checked. Returns false if that is one node too many.
    pub fn admit(&mut self, frame: &Frame, message: &Message, run: &Run) -> bool {
        let source = frame.packet.source;
        self.has_high_numbers |= numbers(message).any(|(_, sqn)| sqn.0.cast_signed() < 0);
        let Some(peer) = self.peer(source) else { return false };
        peer.first_sent.get_or_insert(frame.time);
        peer.revivals =
            peer.revivals.saturating_add(u32::from(!matches!(message, Message::Hello(_))));
        if let Message::Rreq(rreq) = message
            && rreq.origin == source
        {
            peer.last_flood = Some(RequestKey::of(rreq, &run.rules));
        }
        true
    }

    /// Keeps a message that has been checked, as a possible cause of later ones.
    pub fn remember(&mut self, frame: &Frame, message: &Message, run: &Run) {
        match message {
            Message::Rreq(rreq) => self.floods.add(frame, rreq, &run.rules),
            Message::Rrep(rrep) => {
                if let Some(dest) = self.peer(rrep.dest) {
                    dest.longest_lifetime_ms = dest.longest_lifetime_ms.max(rrep.lifetime_ms);
                }
                self.note_reply(frame.packet.destination, frame.clone());
            }
            _ => {}
        }
    }

    /// A relay may act on a RREP that is for another node.
    pub fn remember_for_relay(&mut self, frame: &Frame, run: &Run) {
        if let Some(rrep) = run.read_by_relay(&frame.packet) {
            let packet =
                Packet { body: Body::Control(Message::Rrep(rrep)), ..frame.packet.clone() };
            self.note_reply(packet.neighbour(), Frame { packet, ..*frame });
        }
    }

    fn note_reply(&mut self, to: Option<Address>, frame: Frame) {
        if let Some(Peer { replies, .. }) = to.and_then(|to| self.peer(to)) {
            replies.drain(..usize::from(replies.len() == REPLIES_KEPT));
            replies.push_back((frame, false));
        }
    }

    /// A relayed packet whose hop before is missing shows that the monitor misses frames.
    pub fn note_data(&mut self, node: Address, frame: &Frame, id: PacketId, run: &Run) {
        let packet = (frame.packet.source, id);
        if !run.is_originated(&frame.packet, node) {
            let is_seen = self
                .peers
                .get(&node)
                .is_some_and(|peer| peer.packets.iter().rev().any(|it| *it == packet));
            self.count_cause(is_seen, frame.time);
        }
        if let Addressee::One(to) = frame.packet.addressee
            && let Some(Peer { packets, .. }) = self.peer(to)
        {
            packets.drain(..usize::from(packets.len() == PACKETS_KEPT));
            packets.push_back(packet);
        }
    }
}

/// The sequence numbers that a message gives to nodes.
fn numbers(message: &Message) -> impl Iterator<Item = (Address, Sqn)> {
    let (asked, listed) = match message {
        Message::Rreq(rreq) => {
            ((rreq.dest_sqn != Sqn::ZERO).then_some((rreq.dest, rreq.dest_sqn)), &[][..])
        }
        Message::Rerr(rerr) => (None, &rerr.dests[..]),
        _ => (None, &[][..]),
    };
    let listed = listed.iter().filter_map(|lost| Some((lost.dest, lost.sqn?)));
    message.offered().into_iter().chain(asked).chain(listed)
}

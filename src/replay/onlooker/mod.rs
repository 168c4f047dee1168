//! Checks transmissions whose sender has no capture of its own.
//!
//! Such a node may have heard any broadcast, and frames that the capture never saw. Nothing is pushed
//! to it: when it speaks, the frames that can have caused that are looked up and run through the model.

mod account;
mod conduct;
mod echo;
mod floods;
mod reply;
mod request;
mod unheard;
mod witness;

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::context::Context;
use super::log::Premise;
use super::sends::Sighting;
use crate::address::Address;
use crate::model::RequestKey;
use crate::time::{Duration, Time};
use crate::trace::{Addressee, Body, Packet};
use crate::wire::{Message, Sqn};
use conduct::Conduct;
use floods::Floods;

/// Transmissions of further nodes are not checked.
pub(crate) const MAX_NODES: usize = 8192;
/// A monitor that has seen the cause of this many transmissions, and missed none, counts as complete.
const PROOF_OF_COMPLETENESS: u64 = 100;
const REPLIES_KEPT: usize = 32;

/// What is known of one address from the frames alone.
#[derive(Default)]
struct Peer {
    has_sent: bool,
    conduct: Conduct,
    /// The last request that it originated.
    last_flood: Option<RequestKey>,
    /// The RREPs lately sent to it, and whether it has passed each on.
    replies: VecDeque<(Sighting, bool)>,
    /// The highest number and the longest lifetime that any frame has given it.
    highest: Option<Sqn>,
    longest_lifetime_ms: u32,
    /// Its messages other than hellos. Each can revive an invalid entry for it, whose next loss adds 1.
    revivals: u32,
    /// The last data packets sent to it.
    packets: VecDeque<u64>,
}

#[derive(Default)]
pub(super) struct Onlooker {
    peers: FxHashMap<Address, Peer>,
    floods: Floods,
    /// No node has a capture of its own, so the capture is a monitor's.
    pub is_monitor: bool,
    pub from_start: bool,
    pub began: Time,
    /// Transmissions whose cause the capture has, and those whose cause it lacks.
    caused: u64,
    gaps: u64,
    /// A number from the upper half has been seen, where a faulty comparison makes numbers fall.
    has_high_numbers: bool,
    pub is_full: bool,
    /// A loop that the last transmission showed.
    pub echo: Option<super::loops::Found>,
}

/// How much the sender's own capture vouches for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Vouched {
    /// It has been held against the sender's table.
    Fully,
    /// All that the sender heard is in the capture.
    Inputs,
    Nothing,
}

impl Onlooker {
    pub fn has_sent(&self, address: Address) -> bool {
        self.peers.get(&address).is_some_and(|peer| peer.has_sent)
    }

    pub fn senders(&self) -> impl Iterator<Item = Address> {
        self.peers.iter().filter(|(_, peer)| peer.has_sent).map(|(&address, _)| address)
    }

    pub fn is_complete(&self) -> bool {
        self.is_monitor && self.gaps == 0 && self.caused >= PROOF_OF_COMPLETENESS
    }

    fn peer(&mut self, address: Address) -> Option<&mut Peer> {
        if self.peers.len() >= MAX_NODES && !self.peers.contains_key(&address) {
            self.is_full = true;
            return None;
        }
        Some(self.peers.entry(address).or_default())
    }

    /// Checks a transmission of `node` and remembers it. Returns whether there was anything to hold it against.
    pub fn sent(
        &mut self,
        node: Address,
        sent: &Sighting,
        vouched: Vouched,
        cx: &mut Context,
    ) -> bool {
        let packet = &sent.packet;
        let Body::Control(message) = &packet.body else { return self.other(node, sent, cx) };
        self.has_high_numbers |= advertised(message).any(|(_, sqn)| sqn.0.cast_signed() < 0);
        let has_high_numbers = self.has_high_numbers;
        let Some(peer) = self.peer(packet.source) else { return false };
        peer.has_sent = true;
        peer.revivals =
            peer.revivals.saturating_add(u32::from(!matches!(message, Message::Hello(_))));
        if let Message::Rreq(rreq) = message
            && rreq.origin == packet.source
        {
            peer.last_flood = Some(RequestKey::of(rreq, &cx.rules));
        }
        let own = peer.conduct.check(
            node,
            sent,
            message,
            vouched == Vouched::Fully || has_high_numbers,
            cx,
        );

        let is_checked = match message {
            Message::Rreq(rreq) => {
                let is_checked = cx.names.node_of(rreq.origin) == node
                    || vouched == Vouched::Fully
                    || self.check_request(node, sent, rreq, vouched, cx);
                self.floods.add(sent, rreq, cx);
                is_checked
            }
            Message::Rrep(rrep) => {
                let is_checked = vouched == Vouched::Fully
                    || self.check_reply(node, sent, rrep, own, vouched, cx);
                if let Some(dest) = self.peer(rrep.dest) {
                    dest.longest_lifetime_ms = dest.longest_lifetime_ms.max(rrep.lifetime_ms);
                }
                if let Some(addressee) = packet.destination.and_then(|to| self.peer(to)) {
                    if addressee.replies.len() == REPLIES_KEPT {
                        addressee.replies.pop_front();
                    }
                    addressee.replies.push_back((sent.clone(), false));
                    addressee.conduct.answered();
                }
                is_checked
            }
            Message::Hello(_) => true,
            Message::Rerr(_) | Message::RrepAck => false,
        };
        // Only a monitor's verdicts rest on the numbers issued.
        if self.is_monitor && self.gaps == 0 {
            for (dest, sqn) in advertised(message) {
                if let Some(dest) = self
                    .peer(dest)
                    .filter(|dest| dest.highest.is_none_or(|highest| sqn.is_newer_than(highest)))
                {
                    dest.highest = Some(sqn);
                }
            }
        }
        is_checked
    }

    fn other(&mut self, node: Address, sent: &Sighting, cx: &mut Context) -> bool {
        let Packet { body, addressee, source, .. } = &sent.packet;
        match body {
            Body::Malformed(cause) => {
                let mut finding = super::wording::accuse(
                    crate::rules::Rule::MalformedMessage,
                    node,
                    None,
                    sent,
                    "a message in the format of RFC 3561",
                );
                finding.seen = Some((*cause).to_owned());
                cx.log.add(finding, Premise::None);
                return true;
            }
            // A relayed packet whose hop before is missing shows that the monitor misses frames.
            Body::Data(id) if self.is_monitor && self.gaps == 0 => {
                let mark = id.0 ^ u64::from(source.bits()) << 32;
                if cx.names.node_of(*source) != node {
                    let is_caused = self
                        .peers
                        .get(&node)
                        .is_some_and(|peer| peer.packets.iter().rev().any(|&held| held == mark));
                    self.count_cause(is_caused, sent.time);
                }
                if let Addressee::One(to) = *addressee
                    && let Some(peer) = self.peer(to)
                {
                    if peer.packets.len() == 4 * REPLIES_KEPT {
                        peer.packets.pop_front();
                    }
                    peer.packets.push_back(mark);
                }
            }
            _ => {}
        }
        false
    }

    fn count_cause(&mut self, is_seen: bool, now: Time) {
        self.caused += u64::from(is_seen);
        self.gaps +=
            u64::from(!is_seen && (self.from_start || now - self.began > Duration::from_secs(1)));
    }

    /// What a contradiction between a transmission and its cause rests on. Seen from a node, a
    /// neighbour may be faithfully relaying a lie that the capture did not hear.
    fn premise(&self, survives_loss: bool, vouched: Vouched) -> Premise {
        match vouched {
            Vouched::Nothing if survives_loss && self.is_monitor => Premise::None,
            Vouched::Nothing => Premise::Monitor,
            _ if survives_loss => Premise::OwnCapture,
            _ => Premise::Monitor,
        }
    }
}

/// The numbers that a message gives to nodes.
fn advertised(message: &Message) -> impl Iterator<Item = (Address, Sqn)> {
    let (ends, listed) = match message {
        Message::Rreq(rreq) => (
            [
                Some((rreq.origin, rreq.origin_sqn)),
                Some((rreq.dest, rreq.dest_sqn)).filter(|_| rreq.dest_sqn != Sqn::ZERO),
            ],
            &[][..],
        ),
        Message::Rrep(rrep) | Message::Hello(crate::wire::Hello { rrep, .. }) => {
            ([Some((rrep.dest, rrep.dest_sqn)), None], &[][..])
        }
        Message::Rerr(rerr) => ([None, None], &rerr.dests[..]),
        Message::RrepAck => ([None, None], &[][..]),
    };
    ends.into_iter().flatten().chain(listed.iter().filter_map(|lost| Some((lost.dest, lost.sqn?))))
}

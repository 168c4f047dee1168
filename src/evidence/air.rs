//! All that was transmitted, whoever captured it. A node without a capture of its own may have heard any of it.

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::floods::Floods;
use super::offers::{Offer, Offers};
use crate::address::Address;
use crate::channel::Run;
use crate::model::RequestKey;
use crate::rules::Frame;
use crate::time::Time;
use crate::trace::{Body, Packet, PacketId};
use crate::wire::{Message, Sqn};

/// Further addresses are not kept, and their transmissions are not checked.
pub(crate) const MAX_NODES: usize = 8192;
/// About two floods of a hundred nodes, with the hellos between them.
const OFFERS_KEPT: usize = 256;
const REPLIES_KEPT: usize = 32;
const PACKETS_KEPT: usize = 128;

/// A RREP that was sent to a node.
#[derive(Clone)]
pub(crate) struct Reply {
    pub frame: Arc<Frame>,
    pub is_passed_on: bool,
}

/// A data packet that was sent to a node.
pub(super) struct Delivery {
    source: Address,
    id: PacketId,
    pub time: Time,
}

impl Delivery {
    pub fn is(&self, packet: &Packet) -> bool {
        self.source == packet.source && packet.body == Body::Data(self.id)
    }
}

/// What the frames say about one address.
#[derive(Default)]
pub(crate) struct Peer {
    /// The offers of a route to it.
    pub(super) offers: Offers,
    /// The last request that it originated.
    pub last_flood: Option<RequestKey>,
    pub replies: VecDeque<Reply>,
    /// The highest sequence number and the longest lifetime that any frame has given it.
    pub highest: Option<Sqn>,
    pub longest_lifetime_ms: u32,
    /// Its messages other than hellos. Each can revive an invalid entry for it, whose next loss adds 1.
    pub revivals: u32,
    /// The last data packets sent to it.
    pub(super) packets: VecDeque<Delivery>,
}

#[derive(Default)]
pub(crate) struct Air {
    pub peers: FxHashMap<Address, Peer>,
    pub floods: Floods,
    pub is_full: bool,
    /// The capture begins before the nodes do.
    pub is_from_start: bool,
}

/// Adds a RREP to those that were sent to one node.
pub(super) fn keep_reply(replies: &mut VecDeque<Reply>, frame: Arc<Frame>) {
    replies.drain(..usize::from(replies.len() == REPLIES_KEPT));
    replies.push_back(Reply { frame, is_passed_on: false });
}

/// Adds a data packet to those that were sent to one node.
pub(super) fn keep_packet(packets: &mut VecDeque<Delivery>, frame: &Frame, id: PacketId) {
    packets.drain(..usize::from(packets.len() == PACKETS_KEPT));
    packets.push_back(Delivery { source: frame.packet.source, id, time: frame.time });
}

/// The frame as a RREP to its link-layer addressee, where a relay handles a RREP that is for another node.
pub(super) fn as_read_by_relay(frame: &Frame, run: &Run) -> Option<Arc<Frame>> {
    let body = Body::Control(Message::Rrep(run.read_by_relay(&frame.packet)?));
    Some(Arc::new(Frame { packet: Packet { body, ..frame.packet.clone() }, ..*frame }))
}

impl Air {
    fn peer(&mut self, address: Address) -> Option<&mut Peer> {
        let is_beyond = self.peers.len() >= MAX_NODES && !self.peers.contains_key(&address);
        self.is_full |= is_beyond;
        (!is_beyond).then(|| self.peers.entry(address).or_default())
    }

    /// Keeps a transmission of `node` that has been judged, as a possible cause of later ones.
    /// `is_captured` says that its addressee's own capture has it, and so will tell of it.
    pub(super) fn record(
        &mut self,
        node: Address,
        frame: &Arc<Frame>,
        is_captured: bool,
        run: &Run,
    ) {
        let (packet, now) = (&frame.packet, frame.time);
        if let Some(read) = as_read_by_relay(frame, run) {
            self.note_reply(packet.neighbour(), read, run);
        }
        let message = match packet.body {
            Body::Control(ref message) => message,
            Body::Data(id) => return self.note_data(frame, id, run),
            Body::Malformed(_) => return,
        };
        let first_hop = run.rules.settings.first_hop_count;
        let offer = Offer::of_route(packet, now, first_hop);
        if offer.is_none_or(|(dest, _)| dest != packet.source) {
            self.note_offer(packet.source, Offer::of_sender(packet, now));
        }
        offer.into_iter().for_each(|(dest, offer)| self.note_offer(dest, offer));
        match message {
            Message::Hello(_) => return,
            Message::Rreq(rreq) => {
                let key = RequestKey::of(rreq, &run.rules);
                let is_original = run.is_originated(packet, node) && rreq.hops <= first_hop;
                self.floods.add((key, rreq), frame, (node, is_original));
                if rreq.dest_sqn != Sqn::ZERO {
                    self.peer(rreq.dest).into_iter().for_each(|it| it.note_number(rreq.dest_sqn));
                }
                if is_original {
                    self.peer(rreq.origin).into_iter().for_each(|it| it.last_flood = Some(key));
                }
            }
            Message::Rrep(_) if is_captured => {}
            Message::Rrep(_) => self.note_reply(packet.destination, frame.clone(), run),
            Message::Rerr(_) => {
                Offer::of_losses(packet, now).for_each(|(dest, loss)| self.note_offer(dest, loss))
            }
            Message::RrepAck => {}
        }
        if let Some(sender) = self.peer(packet.source) {
            sender.revivals = sender.revivals.saturating_add(1);
        }
    }

    #[inline]
    fn note_offer(&mut self, dest: Address, offer: Offer) {
        let Some(peer) = self.peer(dest) else { return };
        offer.sqn.into_iter().for_each(|sqn| peer.note_number(sqn));
        peer.longest_lifetime_ms = peer.longest_lifetime_ms.max(offer.lifetime_ms);
        peer.offers.add(offer, OFFERS_KEPT);
    }

    fn note_reply(&mut self, to: Option<Address>, frame: Arc<Frame>, run: &Run) {
        if let Some(peer) = to.and_then(|to| self.peer(run.names.node_of(to))) {
            keep_reply(&mut peer.replies, frame);
        }
    }

    fn note_data(&mut self, frame: &Frame, id: PacketId, run: &Run) {
        let to = frame.packet.neighbour().map(|to| run.names.node_of(to));
        if let Some(Peer { packets, .. }) = to.and_then(|to| self.peer(to)) {
            keep_packet(packets, frame, id);
        }
    }
}

impl Peer {
    fn note_number(&mut self, sqn: Sqn) {
        if self.highest.is_none_or(|highest| sqn.is_newer_than(highest)) {
            self.highest = Some(sqn);
        }
    }
}

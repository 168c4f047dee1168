//! Turns transmissions into events, and counts them.

use rustc_hash::FxHashMap;

use super::numbering::Numbering;
use super::view::Note;
use super::{
    Addressee, Body, Event, EventKind, FrameRef, MessageCounts, Packet, PacketId, Sight,
    TransmissionId,
};
use crate::address::Address;
use crate::capture::packet::{Cargo, Flaws, IpPacket, Substitute};
use crate::time::{Duration, Time};
use crate::wire::Message;

/// A frame that others stamp this soon after its sender's capture began may be older than it.
const START_MARGIN: Duration = Duration::from_millis(100);
const RECENT_PACKETS: usize = 4096;

/// What the `Sent` event and the `Heard` events of one transmission share.
#[derive(Clone, Copy, Default)]
pub(super) struct Identity {
    pub transmission: TransmissionId,
    pub packet: PacketId,
    pub follows_last: bool,
    /// It is a unicast to each neighbour, and is described as a broadcast.
    pub is_round: bool,
}

/// The last hop seen of a data packet.
#[derive(Clone, Copy, Default)]
struct Journey {
    identity: u64,
    ttl: u8,
    /// How many packets with the same header and start have gone before.
    forerunners: u32,
}

pub(super) struct Announcer {
    pub counts: MessageCounts,
    pub numbering: Numbering,
    first_address: FxHashMap<Address, Address>,
    filtered: Vec<Address>,
    /// For each node, how many of its own captures are running, and since when.
    capturing: FxHashMap<Address, (u32, Time)>,
    journeys: Vec<Journey>,
    /// Those with forerunners that another has pushed out, which would otherwise change their id on the way.
    displaced: FxHashMap<u64, Journey>,
    transmissions: u64,
    now: Time,
}

impl Announcer {
    pub fn new(sight: &Sight) -> Self {
        Self {
            counts: MessageCounts::default(),
            numbering: Numbering::default(),
            first_address: sight.aliases.iter().copied().collect(),
            filtered: sight.filtered.clone(),
            capturing: FxHashMap::default(),
            journeys: vec![Journey::default(); RECENT_PACKETS],
            displaced: FxHashMap::default(),
            transmissions: 0,
            now: Time::LONG_AGO,
        }
    }

    /// An event of the node with this address. Time never steps back.
    #[inline]
    pub fn event(
        &mut self,
        (time, frame): (Time, FrameRef),
        by: Address,
        kind: EventKind,
    ) -> Event {
        self.now = self.now.max(time);
        Event { time: self.now, frame, node: self.node(by), kind }
    }

    #[inline]
    fn node(&self, address: Address) -> Address {
        self.first_address.get(&address).copied().unwrap_or(address)
    }

    /// Whether the note is news: a node with a file for each device begins once and ends once.
    pub fn takes(&mut self, note: Note, node: Address, time: Time) -> bool {
        let (running, since) = self.capturing.entry(node).or_default();
        match note {
            Note::Begins => {
                *running += 1;
                *since = if *running == 1 { time } else { *since };
                *running == 1
            }
            Note::Ends => {
                *running = running.saturating_sub(1);
                *running == 0
            }
            Note::Unreadable => true,
        }
    }

    /// Whether a frame that this interface sent at `time` ought to be in its node's own capture.
    #[inline]
    pub fn is_capturing(&self, sender: Address, time: Time) -> bool {
        let state = self.capturing.get(&self.node(sender));
        state.is_some_and(|&(running, since)| running > 0 && time - since > START_MARGIN)
    }

    /// Whether the capture of this interface's node holds only AODV.
    pub fn is_filtered(&self, sender: Address) -> bool {
        self.filtered.contains(&self.node(sender))
    }

    /// Counts a new transmission and gives it its ids. `numbered` is its sender and its 802.11 sequence number.
    #[inline]
    pub fn admit(&mut self, packet: &IpPacket, numbered: Option<(Address, u16)>) -> Identity {
        let counts = &mut self.counts;
        match &packet.cargo {
            Cargo::Aodv(Message::Rreq(_)) => counts.rreq += 1,
            Cargo::Aodv(Message::Rrep(_)) => counts.rrep += 1,
            Cargo::Aodv(Message::Hello(_)) => counts.hello += 1,
            Cargo::Aodv(Message::Rerr(_)) => counts.rerr += 1,
            Cargo::Aodv(Message::RrepAck) => counts.rrep_ack += 1,
            Cargo::Data | Cargo::TcpSegment => counts.data += 1,
            Cargo::Malformed(_) | Cargo::IcmpError => {}
        }
        self.transmissions += 1;
        let id = if packet.is_broadcast { PacketId(packet.identity) } else { self.follow(packet) };
        let follows_last =
            numbered.is_some_and(|(sender, number)| self.numbering.packet(sender, number));
        Identity {
            transmission: TransmissionId(self.transmissions - 1),
            packet: id,
            follows_last,
            is_round: false,
        }
    }

    /// A packet's TTL only falls, so one that looks the same and has no lower TTL is another.
    #[inline]
    fn follow(&mut self, packet: &IpPacket) -> PacketId {
        let journey = &mut self.journeys[packet.identity as usize % RECENT_PACKETS];
        if journey.identity != packet.identity
            && (journey.forerunners > 0 || !self.displaced.is_empty())
        {
            if self.displaced.len() >= RECENT_PACKETS {
                self.displaced.clear();
            }
            let returning = self.displaced.remove(&packet.identity).unwrap_or_default();
            let leaving = std::mem::replace(journey, returning);
            self.displaced.extend((leaving.forerunners > 0).then_some((leaving.identity, leaving)));
        }
        let forerunners = match journey.identity == packet.identity {
            true => journey.forerunners.wrapping_add((packet.ttl >= journey.ttl).into()),
            false => 0,
        };
        *journey = Journey { identity: packet.identity, ttl: packet.ttl, forerunners };
        PacketId(packet.identity.wrapping_add(forerunners.into()))
    }
}

/// Describes a packet for an event. `in_transit` says that the node only relays it.
#[inline]
pub(super) fn describe(
    packet: &IpPacket,
    identity: Identity,
    (sender, addressee): (Option<Address>, Addressee),
    in_transit: bool,
) -> Packet {
    let is_round = identity.is_round && !in_transit;
    let instead_of_broadcast =
        if is_round { Some(Substitute::UnicastToEach) } else { packet.flaws.instead_of_broadcast };
    Packet {
        transmission: identity.transmission,
        sender,
        addressee: if is_round { Addressee::Everyone } else { addressee },
        source: packet.source,
        destination: (!packet.is_broadcast && !is_round).then_some(packet.destination),
        ttl: packet.ttl,
        size: packet.size,
        ip_id: packet.id,
        is_traffic: matches!(packet.cargo, Cargo::Data | Cargo::TcpSegment),
        flaws: Flaws { instead_of_broadcast, ..packet.flaws },
        follows_last: identity.follows_last,
        body: match &packet.cargo {
            Cargo::Aodv(message) if !in_transit => Body::Control(message.clone()),
            Cargo::Malformed(cause) if !in_transit => Body::Malformed(cause),
            _ => Body::Data(identity.packet),
        },
        relayed_reply: match packet.cargo {
            Cargo::Aodv(Message::Rrep(rrep)) if in_transit => Some(Box::new(rrep)),
            _ => None,
        },
    }
}

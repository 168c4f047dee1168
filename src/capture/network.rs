//! ARP, IP and UDP. No checksum makes a packet unreadable, since senders offload them and simulators omit them.

use std::hash::Hasher;

use etherparse::{IpNumber, Ipv4HeaderSlice, LaxSlicedPacket, TransportSlice};
use rustc_hash::FxHasher;
use smallvec::SmallVec;

use super::fragments::{self, Fragments};
use super::link::{self, Hop, Mac, Payload, Receiver};
use super::packet::{Arp, Cargo, Content, Flaws, IpPacket, Sighting, Substitute};
use super::ports::{Exchange, OtherPorts};
use super::{Frame, LinkType, checksum};
use crate::address::Address;
use crate::wire::{self, Malformed, Message};

/// How many bytes after the IP header tell one data packet from another, at most.
pub(crate) const IDENTITY_DEPTH: usize = 48;
/// The most subnet broadcast addresses that are remembered for a link without addresses.
const MAX_SUBNETS: usize = 64;
const UDP_HEADER: usize = 8;

/// Frames of one kind that could not be used.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Skipped {
    pub count: u64,
    /// The number of the first.
    pub first: u64,
}

impl Skipped {
    pub fn add(&mut self, frame: u64) {
        self.merge(Self { count: 1, first: frame });
    }

    pub fn merge(&mut self, other: Self) {
        if other.count > 0 {
            self.first = if self.count == 0 { other.first } else { self.first.min(other.first) };
            self.count += other.count;
        }
    }
}

/// What a dissector has met besides packets.
#[derive(Clone, Debug, Default)]
pub(crate) struct Oddities {
    pub cut: Skipped,
    pub encrypted: Skipped,
    pub link_fragments: Skipped,
    pub over_ipv6: Skipped,
    pub unsupported: Skipped,
    pub unsupported_link: Option<LinkType>,
    pub incomplete_datagrams: u64,
    /// Another UDP port on which something like AODV was broadcast.
    pub likely_port: Option<u16>,
    /// The fewest bytes that the snap length left of a data packet's payload.
    pub shortest_cut: Option<usize>,
}

/// Turns the frames of one file into sightings.
pub(crate) struct Dissector {
    port: u16,
    depth: usize,
    subnet_broadcasts: SmallVec<[Address; 2]>,
    fragments: Fragments,
    other_ports: OtherPorts,
    oddities: Oddities,
}

impl Dissector {
    /// `depth` must be the same for all files of a run, and at most what each of them holds.
    pub fn new(port: u16, depth: usize) -> Self {
        Self {
            port,
            depth,
            subnet_broadcasts: SmallVec::new(),
            fragments: Fragments::default(),
            other_ports: OtherPorts::default(),
            oddities: Oddities::default(),
        }
    }

    pub fn oddities(&self) -> Oddities {
        Oddities { incomplete_datagrams: self.fragments.incomplete(), ..self.oddities.clone() }
    }

    #[inline]
    pub fn dissect(&mut self, frame: &Frame, visit: &mut impl FnMut(Sighting)) {
        if frame.link.name().is_none() {
            self.oddities.unsupported.add(frame.number);
            self.oddities.unsupported_link = Some(frame.link);
        }
        link::dissect(frame, &mut |hop, payload| {
            let content = match payload {
                Payload::Packet { ether_type: link::IPV4, bytes } => self.ipv4(frame, hop, bytes),
                Payload::Packet { ether_type: link::ARP, bytes } => arp(bytes).map(Content::Arp),
                Payload::Packet { ether_type: link::IPV6, bytes } => self.ipv6(frame, bytes),
                Payload::Packet { .. } => None,
                Payload::Acknowledgment => Some(Content::Acknowledgment),
                Payload::Handshake => Some(Content::Handshake),
                Payload::Encrypted => unreadable(&mut self.oddities.encrypted, frame),
                Payload::Fragment => unreadable(&mut self.oddities.link_fragments, frame),
                Payload::Cut => unreadable(&mut self.oddities.cut, frame),
            };
            if let Some(content) = content {
                let Frame { time, number, interface, .. } = *frame;
                visit(Sighting { time, number, interface, hop, content });
            }
        });
    }

    fn ipv6(&mut self, frame: &Frame, bytes: &[u8]) -> Option<Content> {
        if let TransportSlice::Udp(udp) = LaxSlicedPacket::from_ip(bytes).ok()?.transport?
            && udp.destination_port() == self.port
        {
            self.oddities.over_ipv6.add(frame.number);
        }
        None
    }

    #[inline]
    fn ipv4(&mut self, frame: &Frame, hop: Hop, bytes: &[u8]) -> Option<Content> {
        let Ok(header) = Ipv4HeaderSlice::from_slice(bytes) else {
            let is_cut = frame.bytes.len() < frame.length as usize;
            return if is_cut { unreadable(&mut self.oddities.cut, frame) } else { None };
        };
        if header.source_addr().is_loopback() || header.destination_addr().is_loopback() {
            return None;
        }
        let captured = &bytes[header.slice().len()..];
        let length = match header.total_len() {
            // Segmentation offload leaves the length to the hardware.
            0 => captured.len(),
            total => usize::from(total).checked_sub(header.slice().len())?,
        };
        let payload = &captured[..length.min(captured.len())];
        let offset = usize::from(header.fragments_offset().value()) * 8;
        let is_udp = header.protocol() == IpNumber::UDP;
        let may_be_aodv = is_udp && (offset > 0 || self.has_port(payload) != Some(false));
        if !may_be_aodv {
            return (offset == 0).then(|| self.data(&header, hop, payload, length));
        }
        if payload.len() < length {
            return if offset == 0 { unreadable(&mut self.oddities.cut, frame) } else { None };
        }
        if !header.is_fragmenting_payload() {
            return self.udp(&header, hop, payload);
        }
        let key = fragments::Key {
            interface: frame.interface,
            addresses: [header.source(), header.destination()],
            id: header.identification(),
            ttl: header.ttl(),
        };
        let whole =
            self.fragments.add(key, frame.time, offset, payload, !header.more_fragments())?;
        self.udp(&header, hop, &whole)
    }

    /// Whether either port of a UDP header is AODV's. `None` if they are cut off.
    fn has_port(&self, udp: &[u8]) -> Option<bool> {
        let port = self.port.to_be_bytes();
        udp.first_chunk::<4>().map(|ports| ports[..2] == port || ports[2..] == port)
    }

    /// A whole datagram from or to the AODV port.
    #[inline]
    fn udp(&mut self, header: &Ipv4HeaderSlice, hop: Hop, udp: &[u8]) -> Option<Content> {
        let fields = udp.first_chunk::<UDP_HEADER>()?;
        let length = usize::from(u16::from_be_bytes([fields[4], fields[5]]));
        let bytes = udp.get(UDP_HEADER..length)?;
        let mut packet = self.packet(header, hop, udp.len());
        if hop.receiver == Receiver::Untold && !packet.is_broadcast {
            packet.is_broadcast = self.reveals_subnet(&packet, bytes);
        }
        let message = message(&packet, bytes);
        let [from, to] = [0, 2].map(|at| u16::from_be_bytes([fields[at], fields[at + 1]]));
        if from != to {
            let is_to_aodv_port = to == self.port;
            let exchange = Exchange {
                socket: if is_to_aodv_port {
                    (packet.source, from)
                } else {
                    (packet.destination, to)
                },
                is_to_aodv_port,
                is_broadcast: packet.is_broadcast,
                payload: bytes,
                is_well_formed: message.is_ok(),
            };
            if !self.other_ports.is_aodv(&exchange) {
                return Some(self.data(header, hop, udp, udp.len()));
            }
        }
        let is_multicast = header.destination_addr().is_multicast()
            && matches!(message, Ok(Message::Rreq(_) | Message::Hello(_) | Message::Rerr(_)));
        packet.flaws = Flaws {
            reserved_bits: wire::has_reserved_bits(bytes),
            extra_bytes: wire::has_extra_bytes(bytes),
            wrong_checksum: checksum::is_wrong(header, &udp[..length]),
            instead_of_broadcast: is_multicast.then_some(Substitute::Multicast),
        };
        packet.cargo = message.map_or_else(Cargo::Malformed, Cargo::Aodv);
        packet.identity = identity(header, [bytes, &[]]);
        Some(Content::Ip(packet))
    }

    /// Without link addresses, a subnet's broadcast address shows by the messages sent to it.
    fn reveals_subnet(&mut self, packet: &IpPacket, bytes: &[u8]) -> bool {
        let is_broadcast = match wire::parse(bytes, Some(packet.source)) {
            Ok(Message::Rreq(_)) => true,
            Ok(Message::Hello(hello)) => hello.rrep.origin == hello.rrep.dest,
            Ok(Message::Rerr(_)) => packet.destination.bits() & 0xff == 0xff,
            _ => false,
        };
        // The host part is all ones, and has at least two bits.
        let reveals = is_broadcast && packet.destination.bits() & 3 == 3;
        if reveals && self.subnet_broadcasts.len() < MAX_SUBNETS {
            self.subnet_broadcasts.push(packet.destination);
        }
        reveals
    }

    #[inline]
    fn data(&mut self, header: &Ipv4HeaderSlice, hop: Hop, bytes: &[u8], length: usize) -> Content {
        let mut packet = self.packet(header, hop, length);
        if bytes.len() < length {
            let shortest = self.oddities.shortest_cut.get_or_insert(bytes.len());
            *shortest = bytes.len().min(*shortest);
        }
        // The sender's copy may lack the checksum that its hardware adds.
        let checksum = match header.protocol() {
            IpNumber::UDP => 6,
            IpNumber::TCP => 16,
            _ => self.depth,
        };
        let head = &bytes[..bytes.len().min(self.depth)];
        let (before, after) = head.split_at(checksum.min(head.len()));
        packet.identity = identity(header, [before, after.get(2..).unwrap_or_default()]);
        match (header.protocol(), bytes) {
            (IpNumber::ICMP, [3 | 4 | 5 | 11 | 12, ..]) => packet.cargo = Cargo::IcmpError,
            (IpNumber::TCP, _) => packet.cargo = Cargo::TcpSegment,
            (IpNumber::UDP, [_, _, high, low, _, _, _, _, payload @ ..]) if packet.is_broadcast => {
                if let Ok(Message::Rreq(_) | Message::Hello(_)) =
                    wire::parse(payload, Some(packet.source))
                {
                    self.oddities.likely_port = Some(u16::from_be_bytes([*high, *low]));
                }
            }
            _ => {}
        }
        Content::Ip(packet)
    }

    #[inline]
    fn packet(&self, header: &Ipv4HeaderSlice, hop: Hop, payload_length: usize) -> IpPacket {
        let to = header.destination_addr();
        let is_broadcast = hop.receiver == Receiver::Everyone
            || to.is_broadcast()
            || to.is_multicast()
            || (hop.receiver == Receiver::Untold && self.subnet_broadcasts.contains(&to.into()));
        IpPacket {
            source: header.source_addr().into(),
            destination: to.into(),
            is_broadcast,
            ttl: header.ttl(),
            size: u16::try_from(header.slice().len() + payload_length).unwrap_or(u16::MAX),
            id: header.identification(),
            identity: 0,
            is_unchecksummed: header.header_checksum() == 0,
            flaws: Default::default(),
            cargo: Cargo::Data,
        }
    }
}

/// Reads the payload of a packet. A unicast RREP in which the sender answers itself about itself is a hello.
#[inline]
fn message(packet: &IpPacket, bytes: &[u8]) -> Result<Message, Malformed> {
    let sender = packet.source;
    match wire::parse(bytes, packet.is_broadcast.then_some(sender)) {
        Ok(Message::Rrep(it)) if it.hops == 0 && it.dest == sender && it.origin == sender => {
            wire::parse(bytes, Some(sender))
        }
        other => other,
    }
}

#[inline]
fn identity(header: &Ipv4HeaderSlice, parts: [&[u8]; 2]) -> u64 {
    let mut hasher = FxHasher::default();
    hasher.write(&header.slice()[12..20]);
    hasher.write_u32(u32::from(header.identification()) << 8 | u32::from(header.protocol().0));
    parts.iter().for_each(|part| hasher.write(part));
    hasher.finish()
}

fn unreadable(kind: &mut Skipped, frame: &Frame) -> Option<Content> {
    kind.add(frame.number);
    Some(Content::Unreadable)
}

fn arp(bytes: &[u8]) -> Option<Arp> {
    const IPV4_OVER_MAC: [u8; 4] = [8, 0, 6, 4];
    const REQUEST: u8 = 1;
    let address = |at| Some(Address::v4(u32::from_be_bytes(*bytes.get(at..)?.first_chunk()?)));
    let (sender, target) = (address(14)?, address(24)?);
    // A probe for a free address has no sender yet.
    if bytes[2..6] != IPV4_OVER_MAC || sender.bits() == 0 {
        return None;
    }
    let wanted = (bytes[7] == REQUEST && target != sender).then_some(target);
    Some(Arp { sender, sender_mac: Mac::at(bytes, 8)?, wanted })
}

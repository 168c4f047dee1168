//! Builds Ethernet frames that Wireshark decodes, and writes them as classic pcap.

use std::io::{self, Write};

use etherparse::{
    ArpEthIpv4Packet, ArpOperation, EtherType, Ethernet2Header, IpHeaders, Ipv4Header,
    PacketBuilder, PacketBuilderStep,
};

use super::LinkType;
use super::link::Mac;
use crate::address::Address;
use crate::time::Time;

/// The most that one UDP datagram can carry over IPv4.
const MAX_PAYLOAD: usize = 65_507;
const FITS: &str = "the payload fits a packet, and a Vec takes any write";
/// Made-up data goes to the discard service.
pub(crate) const DATA_PORT: u16 = 9;

/// One UDP datagram on one hop.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Datagram<'a> {
    /// The node that transmits the frame.
    pub sender: Address,
    /// The neighbour that the frame is for; `None` for a broadcast.
    pub addressee: Option<Address>,
    pub source: Address,
    /// `None` for 255.255.255.255.
    pub destination: Option<Address>,
    pub ttl: u8,
    /// The IP identification. Keep it on each hop of a packet, and change it between packets.
    pub id: u16,
    /// Both the source and the destination port.
    pub port: u16,
    pub payload: &'a [u8],
}

impl Datagram<'_> {
    /// Appends the Ethernet frame. A node's link address is 02:00 followed by its own.
    pub fn emit(&self, out: &mut Vec<u8>) {
        let envelope = Envelope {
            from: Mac::numbered(self.sender),
            to: self.addressee.map_or(Mac::BROADCAST, Mac::numbered),
            source: self.source,
            destination: self.destination.unwrap_or(Address::v4(u32::MAX)),
            ttl: self.ttl,
            id: self.id,
        };
        out.extend(envelope.udp(self.port, self.payload));
    }
}

/// The Ethernet and IP headers of a packet. All checksums are filled in.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Envelope {
    pub from: Mac,
    pub to: Mac,
    pub source: Address,
    pub destination: Address,
    pub ttl: u8,
    pub id: u16,
}

impl Envelope {
    /// The frame of a datagram from and to `port`.
    pub fn udp(self, port: u16, payload: &[u8]) -> Vec<u8> {
        let (mut frame, payload) = (Vec::new(), &payload[..payload.len().min(MAX_PAYLOAD)]);
        self.headers().udp(port, port).write(&mut frame, payload).expect(FITS);
        frame
    }

    /// The frame of an ICMP echo request.
    pub fn ping(self) -> Vec<u8> {
        let mut frame = Vec::new();
        self.headers().icmpv4_echo_request(1, self.id).write(&mut frame, &[0; 8]).expect(FITS);
        frame
    }

    fn headers(self) -> PacketBuilderStep<IpHeaders> {
        let ip = Ipv4Header {
            identification: self.id,
            time_to_live: self.ttl,
            source: self.source.bits().to_be_bytes(),
            destination: self.destination.bits().to_be_bytes(),
            ..Ipv4Header::default()
        };
        PacketBuilder::ethernet2(self.from.0, self.to.0).ip(IpHeaders::Ipv4(ip, Default::default()))
    }
}

/// The frame in which `sender` asks for `peer`, or answers it if its link address is given.
pub(crate) fn arp((mac, sender): (Mac, Address), answered: Option<Mac>, peer: Address) -> Vec<u8> {
    let packet = ArpEthIpv4Packet {
        operation: if answered.is_some() { ArpOperation::REPLY } else { ArpOperation::REQUEST },
        sender_mac: mac.0,
        sender_ipv4: sender.bits().to_be_bytes(),
        target_mac: answered.map_or([0; 6], |it| it.0),
        target_ipv4: peer.bits().to_be_bytes(),
    };
    let mut frame = Vec::new();
    let ethernet = PacketBuilder::ethernet2(mac.0, answered.unwrap_or(Mac::BROADCAST).0);
    ethernet.arp(packet.into()).write(&mut frame).expect(FITS);
    frame
}

/// Whether this Ethernet frame is an IPv4 packet that `sender` transmits.
pub(crate) fn is_ip_from(frame: &[u8], sender: Mac) -> bool {
    Ethernet2Header::from_slice(frame)
        .is_ok_and(|(it, _)| it.source == sender.0 && it.ether_type == EtherType::IPV4)
}

/// A little-endian pcap file with stamps in microseconds.
pub(crate) struct PcapWriter<W> {
    out: W,
}

impl<W: Write> PcapWriter<W> {
    pub fn new(mut out: W, link: LinkType) -> io::Result<Self> {
        const MAGIC: u32 = 0xa1b2_c3d4;
        const VERSION_2_4: u32 = 0x0004_0002;
        const SNAP_LENGTH: u32 = 262_144;
        let header = [MAGIC, VERSION_2_4, 0, 0, SNAP_LENGTH, u32::from(link.0)];
        out.write_all(header.map(u32::to_le_bytes).as_flattened())?;
        Ok(Self { out })
    }

    pub fn write(&mut self, time: Time, frame: &[u8]) -> io::Result<()> {
        let fit = |value: i64| u32::try_from(value).map_err(io::Error::other);
        let micros = time.nanos() / 1_000;
        let length = fit(frame.len() as i64)?;
        let header = [fit(micros / 1_000_000)?, fit(micros % 1_000_000)?, length, length];
        self.out.write_all(header.map(u32::to_le_bytes).as_flattened())?;
        self.out.write_all(frame)
    }
}

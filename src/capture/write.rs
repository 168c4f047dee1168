//! Builds Ethernet frames that Wireshark decodes, and writes them as classic pcap.

use std::io::{self, Write};

use etherparse::{IpHeaders, IpNumber, Ipv4Header, PacketBuilder};

use super::LinkType;
use crate::address::Address;
use crate::time::Time;

/// The most that one UDP datagram can carry over IPv4.
const MAX_PAYLOAD: usize = 65_507;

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
        let ip = Ipv4Header {
            identification: self.id,
            time_to_live: self.ttl,
            protocol: IpNumber::UDP,
            source: self.source.bits().to_be_bytes(),
            destination: self.destination.map_or(u32::MAX, Address::bits).to_be_bytes(),
            ..Ipv4Header::default()
        };
        let addressee = self.addressee.map_or([0xff; 6], link_address);
        PacketBuilder::ethernet2(link_address(self.sender), addressee)
            .ip(IpHeaders::Ipv4(ip, Default::default()))
            .udp(self.port, self.port)
            .write(out, &self.payload[..self.payload.len().min(MAX_PAYLOAD)])
            .expect("the payload fits a datagram, and a Vec takes any write");
    }
}

fn link_address(node: Address) -> [u8; 6] {
    let [a, b, c, d] = node.bits().to_be_bytes();
    [2, 0, a, b, c, d]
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

//! Link layers: from a frame to the network packets in it, and who sent them to whom.
//!
//! Every field is read with a checked access, so no frame makes these functions panic. A frame
//! check sequence is left on the payload: the IP length tells where the packet ends.

mod bare;
mod cooked;
mod ethernet;
mod radio;
mod wifi;

use std::fmt;

use super::{Direction, Frame, LinkType};
use crate::address::Address;

pub(crate) const IPV4: u16 = 0x0800;
pub(crate) const ARP: u16 = 0x0806;
pub(crate) const IPV6: u16 = 0x86dd;

impl LinkType {
    pub const NULL: Self = Self(0);
    pub const ETHERNET: Self = Self(1);
    pub const PPP: Self = Self(9);
    /// What `DLT_RAW` is on most systems, and so in some files.
    pub const RAW_DLT: Self = Self(12);
    pub const PPP_HDLC: Self = Self(50);
    pub const RAW: Self = Self(101);
    pub const WIFI: Self = Self(105);
    pub const LOOP: Self = Self(108);
    pub const COOKED: Self = Self(113);
    pub const PRISM: Self = Self(119);
    pub const RADIOTAP: Self = Self(127);
    pub const AVS: Self = Self(163);
    pub const PPI: Self = Self(192);
    pub const PPP_WITH_DIRECTION: Self = Self(204);
    pub const RAW_IPV4: Self = Self(228);
    pub const RAW_IPV6: Self = Self(229);
    pub const COOKED_V2: Self = Self(276);

    /// `None` for a link layer that is not supported.
    pub fn name(self) -> Option<&'static str> {
        Some(match self {
            Self::ETHERNET => "Ethernet",
            Self::WIFI => "802.11",
            Self::RADIOTAP => "802.11 with radiotap",
            Self::PRISM => "802.11 with Prism",
            Self::AVS => "802.11 with AVS",
            Self::PPI => "PPI",
            Self::COOKED => "Linux cooked",
            Self::COOKED_V2 => "Linux cooked v2",
            Self::RAW | Self::RAW_DLT | Self::RAW_IPV4 | Self::RAW_IPV6 => "raw IP",
            Self::NULL | Self::LOOP => "loopback",
            Self::PPP | Self::PPP_HDLC | Self::PPP_WITH_DIRECTION => "PPP",
            _ => return None,
        })
    }
}

impl fmt::Display for LinkType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name() {
            Some(name) => f.write_str(name),
            None => write!(f, "link type {}", self.0),
        }
    }
}

/// A 48-bit link address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Mac(pub [u8; 6]);

impl Mac {
    pub const BROADCAST: Self = Self([0xff; 6]);

    /// That of a simulated node.
    pub fn numbered(node: Address) -> Self {
        Self::after([2, 0], node)
    }

    /// That of a node which the prober plays. It marks the node's frames as forged in any capture of them.
    pub fn played(node: Address) -> Self {
        Self::after([0xae, 0x0d], node)
    }

    /// The node, if this is the address of a played one.
    pub fn played_node(self) -> Option<Address> {
        Some(Address::v4(self.bits() as u32)).filter(|&node| Self::played(node) == self)
    }

    fn after([first, second]: [u8; 2], node: Address) -> Self {
        let [a, b, c, d] = node.bits().to_be_bytes();
        Self([first, second, a, b, c, d])
    }

    pub fn at(bytes: &[u8], at: usize) -> Option<Self> {
        bytes.get(at..)?.first_chunk().copied().map(Self)
    }

    pub fn bits(self) -> u64 {
        let [a, b, c, d, e, f] = self.0;
        u64::from_be_bytes([0, 0, a, b, c, d, e, f])
    }
}

impl std::hash::Hash for Mac {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        state.write_u64(self.bits());
    }
}

/// Whom the link layer says that a frame is for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Receiver {
    /// A broadcast or multicast.
    Everyone,
    Station(Mac),
    /// The capturing host.
    Host,
    /// Some station other than the capturing host.
    OtherHost,
    #[default]
    Untold,
}

impl From<Mac> for Receiver {
    fn from(mac: Mac) -> Self {
        if mac.0[0] & 1 == 1 { Self::Everyone } else { Self::Station(mac) }
    }
}

/// What the link layer tells of one hop.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Hop {
    pub transmitter: Option<Mac>,
    pub receiver: Receiver,
    pub direction: Option<Direction>,
    /// Whether a radio header gives a signal strength, which a sender's own frames lack.
    pub has_signal: Option<bool>,
    /// The 802.11 sequence number, which a retry repeats.
    pub sequence: Option<u16>,
    pub retry: bool,
    /// The transmitter only relays it for another station, as an access point does.
    pub is_bridged: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Payload<'a> {
    Packet {
        ether_type: u16,
        bytes: &'a [u8],
    },
    /// An 802.11 ACK or block ACK.
    Acknowledgment,
    /// An 802.11 RTS or action frame, whose failure counts as that of a unicast.
    Handshake,
    Encrypted,
    /// A piece of a frame that 802.11 itself has fragmented.
    Fragment,
    /// The frame ends within the link header.
    Cut,
}

/// Gives `visit` each packet of a frame. An A-MSDU has several, and a beacon none.
#[inline]
pub(crate) fn dissect<'a>(frame: &Frame<'a>, visit: &mut impl FnMut(Hop, Payload<'a>)) {
    let hop = Hop { direction: frame.direction, ..Hop::default() };
    let bytes = frame.bytes;
    let whole = match frame.link {
        LinkType::ETHERNET => ethernet::dissect(bytes, hop, visit),
        LinkType::WIFI => wifi::dissect(wifi::without_delimiter(frame), false, hop, visit),
        LinkType::RADIOTAP => radio::radiotap(bytes, hop, visit),
        LinkType::PRISM | LinkType::AVS => radio::prism(bytes, hop, visit),
        LinkType::PPI => radio::ppi(bytes, hop, visit),
        LinkType::COOKED => cooked::version_1(bytes, visit),
        LinkType::COOKED_V2 => cooked::version_2(bytes, visit),
        LinkType::RAW | LinkType::RAW_DLT | LinkType::RAW_IPV4 | LinkType::RAW_IPV6 => {
            bare::raw_ip(bytes, hop, visit)
        }
        LinkType::NULL | LinkType::LOOP => bare::loopback(bytes, hop, visit),
        LinkType::PPP | LinkType::PPP_HDLC => bare::ppp(bytes, hop, visit),
        LinkType::PPP_WITH_DIRECTION => bare::ppp_with_direction(bytes, hop, visit),
        _ => Some(()),
    };
    if whole.is_none() && bytes.len() < frame.length as usize {
        visit(hop, Payload::Cut);
    }
}

/// Takes the packets of a frame. The functions that call it return `None` if their header is cut.
trait Visit<'a>: FnMut(Hop, Payload<'a>) {}

impl<'a, F: FnMut(Hop, Payload<'a>)> Visit<'a> for F {}

fn big_u16(bytes: &[u8], at: usize) -> Option<u16> {
    bytes.get(at..)?.first_chunk().copied().map(u16::from_be_bytes)
}

fn little_u16(bytes: &[u8], at: usize) -> Option<u16> {
    bytes.get(at..)?.first_chunk().copied().map(u16::from_le_bytes)
}

fn little_u32(bytes: &[u8], at: usize) -> Option<u32> {
    bytes.get(at..)?.first_chunk().copied().map(u32::from_le_bytes)
}

//! What a frame carries, as far as AODV is concerned.

use super::link::{Hop, Mac};
use crate::address::Address;
use crate::time::Time;
use crate::wire::{Malformed, Message};

/// One packet as one interface recorded it.
#[derive(Clone, Debug)]
pub(crate) struct Sighting {
    pub time: Time,
    /// Wireshark's frame number.
    pub number: u64,
    pub interface: u32,
    pub hop: Hop,
    pub content: Content,
}

#[derive(Clone, Debug)]
pub(crate) enum Content {
    Ip(IpPacket),
    Arp(Arp),
    /// An 802.11 ACK or block ACK.
    Acknowledgment,
    /// An 802.11 RTS or action frame.
    Handshake,
    /// It may be AODV, but is cut short or encrypted.
    Unreadable,
    /// The interface's first frame, whatever that holds.
    First,
    /// Follows the interface's last frame.
    Last,
}

#[derive(Clone, Debug)]
pub(crate) struct IpPacket {
    pub source: Address,
    pub destination: Address,
    pub is_broadcast: bool,
    pub ttl: u8,
    pub size: u16,
    /// The IP identification.
    pub id: u16,
    /// A hash of what no router changes.
    pub identity: u64,
    /// The IP checksum is zero, as ns-3 leaves it.
    pub is_unchecksummed: bool,
    pub flaws: Flaws,
    pub cargo: Cargo,
}

/// What is wrong with an AODV message that can be read all the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Flaws {
    pub reserved_bits: bool,
    /// A RREP-ACK has bytes after its two.
    pub extra_bytes: bool,
    /// The UDP checksum of this copy is wrong, and is not one that the sender left to its hardware.
    pub wrong_checksum: bool,
    /// It is handled as a broadcast, but was sent in another way.
    pub instead_of_broadcast: Option<Substitute>,
}

/// A way to reach all neighbours other than the IP broadcast that RFC 3561 asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Substitute {
    Multicast,
    UnicastToEach,
}

#[derive(Clone, Debug)]
pub(crate) enum Cargo {
    Aodv(Message),
    Malformed(Malformed),
    Data,
    /// Data that a host may merge with the next segments before it is captured (GRO), and split again.
    TcpSegment,
    /// Routed like data, but nobody's traffic.
    IcmpError,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Arp {
    pub sender: Address,
    pub sender_mac: Mac,
    /// Whom a request asks for.
    pub wanted: Option<Address>,
}

impl IpPacket {
    /// Whether it is for the AODV port.
    pub fn is_control(&self) -> bool {
        matches!(self.cargo, Cargo::Aodv(_) | Cargo::Malformed(_))
    }

    pub fn message(&self) -> Option<&Message> {
        match &self.cargo {
            Cargo::Aodv(message) => Some(message),
            _ => None,
        }
    }

    /// Equal in all copies of one transmission, and different on the next hop.
    pub fn copy_key(&self) -> u64 {
        self.identity.wrapping_add(self.ttl.into())
    }
}

impl Sighting {
    pub fn ip(&self) -> Option<&IpPacket> {
        match &self.content {
            Content::Ip(packet) => Some(packet),
            _ => None,
        }
    }

    pub fn control(&self) -> Option<&IpPacket> {
        self.ip().filter(|packet| packet.is_control())
    }
}

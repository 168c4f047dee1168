//! What one line of a trace says, whichever format it is in.

use crate::time::Time;
use crate::wire::Message;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Record {
    /// The line's number, from 1.
    pub line: u64,
    pub head: Head,
    pub content: Content,
}

/// Who wrote a line, when and why.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Head {
    pub time: Time,
    pub node: u32,
    pub layer: Layer,
    pub action: Action,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Layer {
    Agent,
    Router,
    /// The interface queue, and the packet that waits for ARP.
    Queue,
    Mac,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    /// `s` or `f`, which differ only in whether the IP source is the node itself.
    Send,
    Receive,
    Drop(Reason),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reason {
    NoRoute,
    Ttl,
    Loop,
    /// The link layer gave up on the packet, or AODV flushed it from the interface queue.
    Callback,
    Other,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    Packet(IpPacket),
    /// A link-layer acknowledgement.
    Ack,
    /// A damaged line, or an AODV packet of a type that is not known.
    Unreadable,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct IpPacket {
    pub link: Link,
    pub ip: IpHeader,
    pub payload: Payload,
}

/// The MAC header. Before a packet reaches the link layer it is zero, or left from the last hop.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Link {
    pub source: u32,
    pub destination: u32,
    /// The type field says IP, so the packet has been through a link layer.
    pub carries_ip: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct IpHeader {
    pub source: u32,
    pub destination: u32,
    /// Meaningful for unicasts only. The old format prints an unset one as node 0.
    pub next_hop: Option<u32>,
    pub ttl: u8,
    /// As printed, so a MAC line that sends a packet includes the link's headers.
    pub size: u16,
    pub uid: u32,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Payload {
    Control(Message, Dialect),
    Data {
        /// AODV takes a failure to send this type of packet for a broken link.
        tests_link: bool,
    },
}

/// Whose type codes and fields an AODV line has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dialect {
    Ns2,
    AodvUu,
}

impl IpHeader {
    const BROADCAST: u32 = u32::MAX;
    const HIERARCHICAL_BROADCAST: u32 = i32::MAX as u32;
    /// The lowest address outside domain 0, in ns-2's layout of three levels.
    const SECOND_DOMAIN: u32 = 1 << 22;

    pub fn is_broadcast(&self) -> bool {
        matches!(self.destination, Self::BROADCAST | Self::HIERARCHICAL_BROADCAST)
    }

    /// Whether addresses are packed from several levels, and so differ from node numbers.
    pub fn is_hierarchical(&self) -> bool {
        self.destination == Self::HIERARCHICAL_BROADCAST || self.source >= Self::SECOND_DOMAIN
    }
}

//! What the replay is told about a run.

use std::fmt;

use crate::address::Address;
use crate::capture::packet::Flaws;
use crate::time::Time;
use crate::wire::{Message, Rrep};

/// A frame of a capture or a line of a trace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct FrameRef {
    /// The position of the file in `Summary::files`.
    pub file: u32,
    /// Wireshark's frame number or the line number, from 1.
    pub number: u64,
}

/// Something that one node did or that happened to it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Event {
    pub time: Time,
    pub frame: FrameRef,
    /// A node with several addresses is always named by its first.
    pub node: Address,
    pub kind: EventKind,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum EventKind {
    /// Once a transmission, however many files or retries hold it, and before any `Heard` of it.
    /// A RREQ or hello that is unicast to each neighbour is one broadcast, sent when its first unicast is.
    Sent(Packet),
    /// The node's own capture shows that it received a broadcast, or a unicast addressed to it.
    Heard(Packet),
    /// The link layer repeated a unicast that this node had sent.
    Resent { to: Address },
    /// The node sent a unicast that is no IP packet, such as an ARP reply. It can fail like any other.
    OtherUnicast { to: Address },
    /// The node sent an 802.11 RTS or action frame, whose retries cannot be told from first tries.
    Handshake { to: Address },
    /// The node's own capture shows that the medium is busy with a unicast between two others.
    Overheard,
    /// The node asked by ARP for a neighbour, so unicasts to it wait and may be dropped.
    AddressQuery { target: Address },
    /// The node's own capture has the answer of this neighbour.
    AddressFound { neighbour: Address },
    /// The trace says that the link layer gave up on a data packet, and told AODV.
    LinkFailed { neighbour: Address },
    /// The trace says that the node discarded a data packet.
    Dropped { packet: Packet, reason: DropReason },
    /// The trace says that an agent of the node sends this data packet. It is no input to the replay.
    Offered(Packet),
    /// The trace says that an agent of the node receives it. Nor is this.
    Delivered(Packet),
    /// The node's own capture holds a frame that may be AODV but is cut short or encrypted.
    Unreadable,
    /// Comes before the first event from the node's own capture.
    CaptureBegins,
    /// Comes after the last one, at the time of that capture's last frame.
    CaptureEnds,
    /// Another file proves that the node's own capture lacks a frame that it sent.
    CaptureMissedFrame,
}

impl Event {
    pub fn is_of_agent(&self) -> bool {
        matches!(self.kind, EventKind::Offered(_) | EventKind::Delivered(_))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DropReason {
    NoRoute,
    Ttl,
    Loop,
    Link,
    Queue,
}

/// Shared by a `Sent` event and each `Heard` of the same transmission. Counts up from 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TransmissionId(pub u64);

/// With its source and destination, names a data packet on each hop of its way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct PacketId(pub u64);

/// Whom a frame is for on the link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Addressee {
    Everyone,
    One(Address),
    /// A unicast on a link layer without addresses, or to a link address of no known node.
    Unknown,
}

/// One IP packet on one hop.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Packet {
    pub transmission: TransmissionId,
    /// The address of the interface that transmitted it, where the capture tells.
    pub sender: Option<Address>,
    pub addressee: Addressee,
    /// The IP source. For a control message, the neighbour that AODV takes it to come from.
    pub source: Address,
    /// The IP destination; `None` for a broadcast. For a control message, the neighbour it is for.
    pub destination: Option<Address>,
    pub ttl: u8,
    /// The IP length in bytes.
    pub size: u16,
    /// The IP identification; 0 in a trace.
    pub ip_id: u16,
    /// It is an application's, and no ICMP error or AODV message that is routed like data.
    pub is_traffic: bool,
    pub flaws: Flaws,
    /// 802.11 numbers its sender's frames, and each since that sender's last packet is in some file.
    pub follows_last: bool,
    pub body: Body,
    /// The RREP in it, where that is data to the node at hand.
    pub relayed_reply: Option<Box<Rrep>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Body {
    Control(Message),
    /// Any other routed unicast. An AODV unicast that IP merely relays is one too, for the relay.
    Data(PacketId),
    /// It is whole and was sent to the AODV port, but breaks RFC 3561 section 5 as stated.
    Malformed(&'static str),
}

impl Packet {
    pub fn message(&self) -> Option<&Message> {
        if let Body::Control(message) = &self.body { Some(message) } else { None }
    }

    /// The destinations that it lists, if it is a RERR.
    pub fn lost(&self) -> &[crate::wire::Unreachable] {
        if let Some(Message::Rerr(rerr)) = self.message() { &rerr.dests } else { &[] }
    }

    pub fn is_error(&self) -> bool {
        matches!(self.message(), Some(Message::Rerr(_)))
    }

    /// The destination that it is about.
    pub fn subject(&self) -> Option<Address> {
        match &self.body {
            Body::Control(Message::Rreq(rreq)) => Some(rreq.dest),
            Body::Control(Message::Rrep(rrep)) => Some(rrep.dest),
            Body::Control(Message::Rerr(rerr)) => rerr.dests.first().map(|lost| lost.dest),
            Body::Data(_) => self.destination,
            _ => None,
        }
    }

    /// The neighbour that a unicast is for, where the capture tells.
    pub fn neighbour(&self) -> Option<Address> {
        match (self.addressee, &self.body) {
            (Addressee::One(to), _) => Some(to),
            (Addressee::Unknown, Body::Control(_)) => self.destination,
            _ => None,
        }
    }
}

impl fmt::Display for Packet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.body, self.destination) {
            (Body::Control(message), _) => message.fmt(f),
            (Body::Data(_), Some(dest)) => write!(f, "data  for {dest} from {}", self.source),
            (Body::Data(_), None) => write!(f, "data  from {}", self.source),
            (Body::Malformed(cause), _) => write!(f, "malformed: {cause}"),
        }
    }
}

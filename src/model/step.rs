//! What can happen to a node.

use crate::address::Address;
use crate::interpretation::Interpretation;
use crate::interpretation::choices::RequestIdentity;
use crate::wire::{Hello, Message, Rrep, Rreq, RreqFlags, Sqn};

/// One atomic transition. Each touches only a few entries, so that a replay can try their candidates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    Request(Rreq, Arrival),
    Reply(Rrep, Arrival),
    Hello(Hello, Arrival),
    Ack(Arrival),
    /// A RERR arrives. An `Unreachable` follows for each destination in it.
    Error(Arrival),
    Unreachable {
        dest: Address,
        sqn: Sqn,
        from: Address,
        no_delete: bool,
    },
    /// Data for another node arrives.
    Transit {
        source: Address,
        dest: Address,
        from: Option<Address>,
        ttl: u8,
    },
    /// Data for this node arrives.
    Delivered {
        source: Address,
        from: Option<Address>,
    },
    /// A stored packet is sent. If `buffered`, it may have waited for the route.
    SendData {
        dest: Address,
        buffered: bool,
    },
    /// A RREQ is originated, with the G and D of `flags`, and with `ttl` where the rules leave that free.
    Discover {
        dest: Address,
        flags: RreqFlags,
        ttl: Option<u8>,
    },
    SendHello,
    /// A RREP of the node asks for an acknowledgement, or has failed (RFC 3561, section 6.8).
    AckRequested {
        neighbour: Address,
    },
    /// Those timers for `dest` fire that are due.
    Timers {
        dest: Address,
    },
    /// A unicast failed.
    LinkFailed {
        neighbour: Address,
    },
    /// What a broken link does to an entry other than the neighbour's. `Output::LinkBroken` asks for it on each.
    RouteLost {
        dest: Address,
        link: BrokenLink,
    },
    KeepAlive {
        dest: Address,
        usage: Usage,
    },
    /// A neighbour's link shows life other than by a control message.
    LinkAlive {
        neighbour: Address,
    },
    AddPrecursor {
        dest: Address,
        precursor: Address,
    },
}

impl Step {
    /// The destination that it is about.
    pub fn subject(self) -> Option<Address> {
        match self {
            Self::Request(Rreq { dest, .. }, _)
            | Self::Reply(Rrep { dest, .. }, _)
            | Self::Unreachable { dest, .. }
            | Self::Transit { dest, .. }
            | Self::SendData { dest, .. }
            | Self::Discover { dest, .. } => Some(dest),
            _ => None,
        }
    }

    /// The first step in handling a message.
    pub fn receiving(message: &Message, arrival: Arrival) -> Self {
        match *message {
            Message::Rreq(rreq) => Self::Request(rreq, arrival),
            Message::Rrep(rrep) => Self::Reply(rrep, arrival),
            Message::Hello(hello) => Self::Hello(hello, arrival),
            Message::Rerr(_) => Self::Error(arrival),
            Message::RrepAck => Self::Ack(arrival),
        }
    }
}

/// How a control message came.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Arrival {
    /// The report's `sip`.
    pub from: Address,
    pub ttl: u8,
    pub unicast: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct BrokenLink {
    pub neighbour: Address,
    /// The way it broke allows a local repair.
    pub repairable: bool,
}

/// How a packet uses a route.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Usage {
    /// It renews that route alone.
    Route,
    /// It may give that route a new lifetime, even a shorter one.
    Perhaps,
    /// It renews the route to the next hop too.
    WithNextHop,
    /// It also counts as life on the link to the next hop.
    WithLink,
    /// As `WithLink`, and the next hop is renewed even if the route itself is invalid.
    WithLinkOfAnyEntry,
}

/// An element of the report's `rreqs`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct RequestKey {
    pub origin: Address,
    pub number: u32,
}

impl RequestKey {
    pub fn of(rreq: &Rreq, rules: &Interpretation) -> Self {
        let number = match rules.get() {
            RequestIdentity::Id => rreq.id.0,
            RequestIdentity::OriginSqn => rreq.origin_sqn.0,
        };
        Self { origin: rreq.origin, number }
    }
}

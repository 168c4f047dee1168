//! What a step sends, and what it says about itself.

use super::{BrokenLink, Precursors};
use crate::address::Address;
use crate::wire::{Hello, Rrep, Rreq, Sqn};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Output {
    /// Without a `ttl`, any will do.
    Request {
        rreq: Rreq,
        ttl: Option<u8>,
    },
    Reply(Reply),
    Hello(Hello),
    Ack {
        to: Address,
        may_wait: bool,
    },
    /// The losses of a step, and of those that follow from it, make one RERR.
    Loss(Loss),
    Data {
        next_hop: Address,
    },
    /// Every entry is to take a `Step::RouteLost`.
    LinkBroken(BrokenLink),
    /// The discovery has failed, and the packets stored for `dest` are dropped.
    GaveUp {
        dest: Address,
    },
}

impl Output {
    /// The destination that a message is about.
    pub fn subject(&self) -> Option<Address> {
        match self {
            Self::Request { rreq, .. } => Some(rreq.dest),
            Self::Reply(reply) => Some(reply.rrep.dest),
            Self::Loss(loss) => Some(loss.dest),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Reply {
    pub role: ReplyRole,
    pub rrep: Rrep,
    /// The lifetime may be anything from `rrep.lifetime_ms` to this.
    pub longest_lifetime_ms: u32,
    /// `None` where the entry has lost its next hop.
    pub to: Option<Address>,
    pub ttl: Option<u8>,
    /// It needs a route to `to` first.
    pub may_wait: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ReplyRole {
    Destination,
    Intermediate,
    Gratuitous,
    Forwarded,
}

/// One destination of a RERR.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Loss {
    pub dest: Address,
    pub sqn: Sqn,
    pub no_delete: bool,
    pub audience: Audience,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Audience {
    /// The report's groupcast. Without precursors the loss is not listed.
    Precursors(Precursors),
    /// A broadcast, if there are precursors.
    EveryoneFor(Precursors),
    /// A groupcast if one of them is `reachable`. The loss is listed in any RERR that goes out.
    Reachable {
        precursors: Precursors,
        reachable: bool,
    },
    Everyone,
    One(Address),
    /// One neighbour, once there is a route to it.
    Later(Address),
}

impl Audience {
    /// Whether the loss calls for a RERR.
    pub fn is_due(&self) -> bool {
        match self {
            Self::Precursors(precursors) | Self::EveryoneFor(precursors) => {
                !precursors.as_slice().is_empty()
            }
            Self::Reachable { reachable, .. } => *reachable,
            Self::Everyone | Self::One(_) | Self::Later(_) => true,
        }
    }

    /// Whether a RERR may list the loss.
    pub fn may_be_told(&self) -> bool {
        match self {
            Self::Precursors(precursors) | Self::EveryoneFor(precursors) => {
                precursors.incomplete || self.is_due()
            }
            _ => true,
        }
    }

    /// The neighbour that is told, if it is known to be the only one.
    pub fn only_member(&self) -> Option<Address> {
        match (self, self.members()) {
            (Self::Precursors(precursors) | Self::Reachable { precursors, .. }, _)
                if precursors.incomplete =>
            {
                None
            }
            (_, Some(&[only])) => Some(only),
            _ => None,
        }
    }

    /// Those known to be told; `None` for a broadcast.
    pub fn members(&self) -> Option<&[Address]> {
        match self {
            Self::Precursors(precursors) | Self::Reachable { precursors, .. } => {
                Some(precursors.as_slice())
            }
            Self::One(neighbour) | Self::Later(neighbour) => Some(std::slice::from_ref(neighbour)),
            Self::Everyone | Self::EveryoneFor(_) => None,
        }
    }
}

/// Why an entry changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Why {
    Request,
    Reply,
    Hello,
    /// A RREQ changed the way there, but not all of the entry.
    Redirected,
    PreviousHop,
    Error,
    LinkBreak,
    Expiry,
    Deletion,
    Discovery,
    Repair,
    OwnNumber,
    /// No step of the model did it, but a transmission shows that the node has.
    Shown,
}

impl Why {
    /// Whether number, validity, length and next hop no longer depend on what the entry held.
    pub fn overwrites(self) -> bool {
        matches!(self, Self::Request | Self::Reply | Self::Hello)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Request | Self::Redirected => "RREQ",
            Self::Reply => "RREP",
            Self::Hello => "hello",
            Self::PreviousHop => "previous hop",
            Self::Error => "RERR",
            Self::LinkBreak => "link break",
            Self::Expiry => "expiry",
            Self::Deletion => "deletion",
            Self::Discovery => "discovery",
            Self::Repair => "local repair",
            Self::OwnNumber => "own number",
            Self::Shown => "shown by a transmission",
        }
    }
}

/// Why an input is not passed on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ignored {
    Duplicate,
    Blacklisted,
    Stranger,
    FromNextHop,
    TtlSpent,
    AboutItself,
    /// The RREP has reached its originator.
    Arrived,
    NothingNew,
    NoReverseRoute,
    NoValidRoute,
    NotNextHop,
    StaleError,
    Returned,
    Buffered,
    HasRoute,
    RequestPending,
}

impl Ignored {
    pub fn reason(self) -> &'static str {
        match self {
            Self::Duplicate => "it had handled this request before",
            Self::Blacklisted => "the sender is blacklisted",
            Self::Stranger => "it has no recent hello from the sender",
            Self::FromNextHop => "the request came from its next hop to the destination",
            Self::TtlSpent => "the TTL was spent",
            Self::AboutItself => "the reply is about itself",
            Self::Arrived => "it is the originator",
            Self::NothingNew => "the reply is no better than its entry",
            Self::NoReverseRoute => "it has no valid route to the originator",
            Self::NoValidRoute => "it has no valid route",
            Self::NotNextHop => "the RERR did not come from its next hop",
            Self::StaleError => "the RERR is not fresh enough",
            Self::Returned => "the packet is its own",
            Self::Buffered => "the packet waits for a route",
            Self::HasRoute => "it has a valid route",
            Self::RequestPending => "it is still waiting for a reply",
        }
    }
}

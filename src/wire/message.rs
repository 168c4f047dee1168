//! The four AODV messages as values.

use std::fmt;

use smallvec::SmallVec;

use super::Sqn;
use crate::address::Address;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Message {
    Rreq(Rreq),
    Rrep(Rrep),
    /// A RREP that a node sends to all its neighbours about itself (RFC 3561, section 6.9).
    Hello(Hello),
    Rerr(Rerr),
    RrepAck,
}

impl Message {
    /// The node to which it offers a route, and the sequence number of that route.
    pub fn offered(&self) -> Option<(Address, Sqn)> {
        match self {
            Self::Rreq(rreq) => Some((rreq.origin, rreq.origin_sqn)),
            Self::Rrep(rrep) | Self::Hello(Hello { rrep, .. }) => Some((rrep.dest, rrep.dest_sqn)),
            Self::Rerr(_) | Self::RrepAck => None,
        }
    }

    /// For a RREQ or RREP, the node to which it offers a route, and the node that it is on its way to.
    pub fn ends(&self) -> Option<[Address; 2]> {
        match self {
            Self::Rreq(rreq) => Some([rreq.origin, rreq.dest]),
            Self::Rrep(rrep) => Some([rrep.dest, rrep.origin]),
            _ => None,
        }
    }
}

/// With the originator's address, names one route request.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize)]
pub(crate) struct RreqId(pub u32);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct RreqFlags {
    pub join: bool,
    pub repair: bool,
    pub gratuitous: bool,
    pub destination_only: bool,
    pub unknown_sqn: bool,
    /// The first reserved bit, used by the improvement of TR 5513 section 10.5.
    pub handled: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Rreq {
    pub flags: RreqFlags,
    pub hops: u8,
    pub id: RreqId,
    pub dest: Address,
    pub dest_sqn: Sqn,
    pub origin: Address,
    pub origin_sqn: Sqn,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Rrep {
    pub repair: bool,
    pub ack_required: bool,
    pub prefix_size: u8,
    pub hops: u8,
    pub dest: Address,
    pub dest_sqn: Sqn,
    pub origin: Address,
    pub lifetime_ms: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Hello {
    pub rrep: Rrep,
    /// The Hello Interval extension (RFC 3561, section 9.1).
    pub interval_ms: Option<u32>,
    /// The first address in an extension of type 3, in which a sender names neighbours that it hears.
    pub confirms: Option<Address>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Rerr {
    pub no_delete: bool,
    /// The DestCount field. It exceeds `dests.len()` where a trace prints only the first few.
    pub count: u8,
    pub dests: SmallVec<[Unreachable; 2]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Unreachable {
    pub dest: Address,
    /// `None` where the trace does not print it.
    pub sqn: Option<Sqn>,
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Rreq(rreq) => {
                write!(f, "RREQ  for {} sqn {}", rreq.dest, rreq.dest_sqn)?;
                let RreqFlags { gratuitous, destination_only, unknown_sqn, handled, .. } =
                    rreq.flags;
                let flags = [
                    (unknown_sqn, " U"),
                    (gratuitous, " G"),
                    (destination_only, " D"),
                    (handled, " handled"),
                ];
                flags.iter().filter(|(set, _)| *set).try_for_each(|(_, name)| f.write_str(name))?;
                write!(
                    f,
                    " by {} sqn {} id {} hops {}",
                    rreq.origin, rreq.origin_sqn, rreq.id.0, rreq.hops
                )
            }
            Self::Rrep(rrep) => {
                write!(
                    f,
                    "RREP  {} sqn {} hops {} for {}",
                    rrep.dest, rrep.dest_sqn, rrep.hops, rrep.origin
                )
            }
            Self::Hello(hello) => {
                write!(f, "hello {} sqn {}", hello.rrep.dest, hello.rrep.dest_sqn)
            }
            Self::Rerr(rerr) => {
                f.write_str(if rerr.no_delete { "RERR  N" } else { "RERR " })?;
                for (index, lost) in rerr.dests.iter().enumerate() {
                    write!(f, "{} {}", if index == 0 { "" } else { "," }, lost.dest)?;
                    lost.sqn.map_or(Ok(()), |sqn| write!(f, " sqn {sqn}"))?;
                }
                match usize::from(rerr.count).saturating_sub(rerr.dests.len()) {
                    0 => Ok(()),
                    unprinted => write!(f, " and {unprinted} more"),
                }
            }
            Self::RrepAck => f.write_str("RREP-ACK"),
        }
    }
}

//! The AODV fields of a line to a message. The type code decides; the label may be wrong.

use smallvec::SmallVec;

use super::record::{Dialect, IpHeader};
use crate::address::Address;
use crate::wire::{Hello, Message, Rerr, Rrep, Rreq, RreqFlags, RreqId, Sqn, Unreachable};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Request,
    Reply,
    Hello,
    Error,
    ReplyAck,
}

impl Kind {
    pub fn of(dialect: Dialect, code: u32) -> Option<Self> {
        match (dialect, code) {
            (Dialect::Ns2, 2) | (Dialect::AodvUu, 1) => Some(Self::Request),
            (Dialect::Ns2, 4) | (Dialect::AodvUu, 2) => Some(Self::Reply),
            (Dialect::Ns2, 8) | (Dialect::AodvUu, 3) => Some(Self::Error),
            (Dialect::Ns2, 1) => Some(Self::Hello),
            (Dialect::AodvUu, 4) => Some(Self::ReplyAck),
            _ => None,
        }
    }
}

/// The values that a line prints, under the names that they have in a request or reply.
#[derive(Default)]
pub(super) struct Fields {
    pub hops: Option<u32>,
    pub id: Option<u32>,
    pub dest: Option<u32>,
    pub dest_sqn: Option<u32>,
    pub origin: Option<u32>,
    pub origin_sqn: Option<u32>,
    /// In thousandths of the printed unit.
    pub lifetime: Option<u64>,
}

impl Fields {
    /// `None` if a field that the message needs is missing or out of range.
    #[inline]
    pub fn message(&self, kind: Kind, dialect: Dialect, ip: &IpHeader) -> Option<Message> {
        let hello = |rrep| Message::Hello(Hello { rrep, interval_ms: None, confirms: None });
        match (kind, dialect) {
            (Kind::Request, _) => self.request().map(Message::Rreq),
            (Kind::Hello, _) => self.reply(self.dest?, self.lifetime?).map(hello),
            (Kind::Reply, Dialect::Ns2) => {
                self.reply(ip.destination, self.lifetime?).map(Message::Rrep)
            }
            (Kind::Reply, Dialect::AodvUu) => {
                let rrep = self.reply(self.origin?, self.lifetime? / 1000)?;
                let is_hello = ip.is_broadcast() && self.dest == Some(ip.source);
                Some(if is_hello { hello(rrep) } else { Message::Rrep(rrep) })
            }
            (Kind::Error, _) => self.error(dialect).map(Message::Rerr),
            (Kind::ReplyAck, _) => Some(Message::RrepAck),
        }
    }

    fn request(&self) -> Option<Rreq> {
        Some(Rreq {
            flags: RreqFlags::default(),
            hops: self.hops?.try_into().ok()?,
            id: RreqId(self.id?),
            dest: Address::numbered(self.dest?),
            dest_sqn: Sqn(self.dest_sqn?),
            origin: Address::numbered(self.origin?),
            origin_sqn: Sqn(self.origin_sqn?),
        })
    }

    fn reply(&self, origin: u32, lifetime_ms: u64) -> Option<Rrep> {
        Some(Rrep {
            repair: false,
            ack_required: false,
            prefix_size: 0,
            hops: self.hops?.try_into().ok()?,
            dest: Address::numbered(self.dest?),
            dest_sqn: Sqn(self.dest_sqn?),
            origin: Address::numbered(origin),
            lifetime_ms: lifetime_ms.try_into().unwrap_or(u32::MAX),
        })
    }

    /// An error is printed as if it were a reply: the hop count is its count of destinations, and
    /// in ns-2's own AODV the sequence number is its second destination.
    fn error(&self, dialect: Dialect) -> Option<Rerr> {
        let count: u8 = self.hops?.try_into().ok()?;
        let (first, second) = (self.dest?, self.dest_sqn?);
        let lost = |dest, sqn| Unreachable { dest: Address::numbered(dest), sqn };
        let mut dests = match dialect {
            Dialect::Ns2 => SmallVec::from_buf([lost(first, None), lost(second, None)]),
            Dialect::AodvUu => SmallVec::from_elem(lost(first, Some(Sqn(second))), 1),
        };
        dests.truncate(count.into());
        Some(Rerr { no_delete: false, count, dests })
    }
}

//! What the two formats share: the words of a line, and what kind of packet they describe.

use super::cursor::Cursor;
use super::record::{Action, Dialect, IpHeader, IpPacket, Layer, Link, Payload, Reason};
use crate::time::Time;
use crate::wire::Message;

/// The port on which ns-2's routing agents talk to each other.
pub(super) const ROUTING_PORT: u32 = 255;
pub(super) const ETHERTYPE_IP: u32 = 0x800;

/// The part of a line that cannot be read, as a user would look for it.
pub(super) type BadPart = &'static str;

/// What follows a line's head. A `name` is that of the packet type.
pub(super) enum Rest<'a> {
    Packet {
        name: &'a [u8],
        packet: IpPacket,
    },
    UnknownAodvType(u32),
    OtherRouting {
        name: &'a [u8],
    },
    Ack,
    /// ARP, and the link layer's own frames.
    NotIp,
}

/// The AODV fields of a line.
pub(super) enum Tail {
    Message(Message),
    UnknownType(u32),
}

/// A line up to the end of its IP header.
pub(super) struct Headers<'a> {
    pub name: &'a [u8],
    pub link: Link,
    pub ip: IpHeader,
    pub is_routing: bool,
}

impl<'a> Headers<'a> {
    /// Completes the packet. `tail` reads the AODV fields in the format at hand.
    #[inline]
    pub fn with_tail(
        self,
        tail: impl FnOnce(Dialect, &IpHeader) -> Option<Tail>,
    ) -> Result<Rest<'a>, BadPart> {
        let Self { name, link, ip, is_routing } = self;
        let is_aodv = name == b"AODV" || name == b"AODVUU";
        let payload = if is_aodv || is_routing {
            let is_port = name != b"AODV" && name_has(name, b"AODVUU");
            let dialect = if is_port { Dialect::AodvUu } else { Dialect::Ns2 };
            match tail(dialect, &ip) {
                _ if !is_aodv && name_has(name, b"AOMDV") => {
                    return Ok(Rest::OtherRouting { name });
                }
                Some(Tail::Message(message)) => Payload::Control(message, dialect),
                Some(Tail::UnknownType(code)) if name_has(name, b"AODV") => {
                    return Ok(Rest::UnknownAodvType(code));
                }
                _ if is_aodv => return Err("AODV fields"),
                _ => return Ok(Rest::OtherRouting { name }),
            }
        } else {
            Payload::Data { tests_link: tests_link(name) }
        };
        Ok(Rest::Packet { name, packet: IpPacket { link, ip, payload } })
    }
}

pub(super) fn name_has(name: &[u8], part: &[u8]) -> bool {
    name.windows(part.len()).any(|window| window.eq_ignore_ascii_case(part))
}

/// The types that ns-2 counts as data. AODV ignores a failure to send `exp`, `udp` or any other.
fn tests_link(name: &[u8]) -> bool {
    matches!(
        name,
        b"cbr"
            | b"tcp"
            | b"ack"
            | b"telnet"
            | b"audio"
            | b"video"
            | b"sctp"
            | b"sctp_app1"
            | b"HDLC"
    )
}

#[inline]
pub(super) fn time(cursor: &mut Cursor) -> Option<Time> {
    cursor.scaled(9)?.try_into().ok().map(Time::from_nanos)
}

#[inline]
pub(super) fn layer(word: &[u8]) -> Option<Layer> {
    match word {
        b"RTR" => Some(Layer::Router),
        b"AGT" => Some(Layer::Agent),
        b"IFQ" => Some(Layer::Queue),
        b"MAC" | b"PHY" => Some(Layer::Mac),
        _ => None,
    }
}

#[inline]
pub(super) fn action(event: u8, reason: &[u8]) -> Action {
    match (event, reason) {
        (b's' | b'f', _) => Action::Send,
        (b'r', _) => Action::Receive,
        (_, b"NRTE") => Action::Drop(Reason::NoRoute),
        (_, b"TTL") => Action::Drop(Reason::Ttl),
        (_, b"LOOP") => Action::Drop(Reason::Loop),
        (_, b"CBK") => Action::Drop(Reason::Callback),
        _ => Action::Drop(Reason::Other),
    }
}

/// ns-2 keeps the TTL in an `int`.
#[inline]
pub(super) fn ttl(cursor: &mut Cursor) -> Option<u8> {
    Some(cursor.bits()?.cast_signed().clamp(0, 255) as u8)
}

#[inline]
pub(super) fn size(cursor: &mut Cursor) -> Option<u16> {
    Some(cursor.bits()?.cast_signed().clamp(0, u16::MAX.into()) as u16)
}

#[inline]
pub(super) fn next_hop(cursor: &mut Cursor) -> Option<Option<u32>> {
    cursor.bits().map(|hop| (hop.cast_signed() >= 0).then_some(hop))
}

/// A lifetime in thousandths of its unit. One that has run out may be negative.
pub(super) fn lifetime(cursor: &mut Cursor) -> Option<u64> {
    let is_negative = cursor.eat(b"-");
    cursor.scaled(3).map(|lifetime| if is_negative { 0 } else { lifetime })
}

/// S-MAC's header, the same in both formats: `[0.02 3 1]`, with decimal addresses.
pub(super) fn smac_link(cursor: &mut Cursor) -> Option<Link> {
    cursor.after(b"[")?.word().contains(&b'.').then_some(())?;
    let (destination, source) = (cursor.bits()?, cursor.bits()?);
    cursor.after(b"]").map(|_| Link { source, destination, carries_ip: false })
}

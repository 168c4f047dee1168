//! The old format, whose fields are known by position:
//!
//! ```text
//! f 1.33 _7_ RTR  --- 0 AODV 44 [13a 7 6 800] ------- [6:255 0:255 29 10] [0x4 2 [6 4] 10.0] (REPLY)
//! ```

use super::aodv::{Fields, Kind};
use super::cursor::Cursor;
use super::line::{self, BadPart, ETHERTYPE_IP, Headers, ROUTING_PORT, Rest, Tail};
use super::record::{Dialect, Head, IpHeader, Layer, Link};

/// Reads from the time to the reason.
#[inline]
pub(super) fn head(event: u8, cursor: &mut Cursor) -> Option<Head> {
    let time = line::time(cursor)?;
    let node = if cursor.eat(b"_") {
        cursor.unsigned().filter(|_| cursor.eat(b"_"))?
    } else {
        // A build with LOG_POSITION prints `7 (328.21 54.98)`.
        let node = cursor.unsigned()?;
        cursor.after(b"(")?.skip_past(b')')?;
        node
    };
    let layer = line::layer(cursor.word())?;
    Some(Head { time, node, layer, action: line::action(event, cursor.word()) })
}

#[inline]
pub(super) fn rest<'a>(layer: Layer, cursor: &mut Cursor<'a>) -> Result<Rest<'a>, BadPart> {
    let uid = cursor.bits().ok_or("packet id")?;
    let name = cursor.word();
    let size = line::size(cursor).ok_or("packet size")?;
    let before_link = *cursor;
    let link = link(cursor)
        .or_else(|| {
            *cursor = before_link;
            line::smac_link(cursor)
        })
        .ok_or("MAC header")?;
    if cursor.eat(b"[energy") {
        cursor.skip_past(b']').ok_or("energy")?;
    }
    match name {
        b"ARP" => return Ok(Rest::NotIp),
        b"ACK" => return Ok(Rest::Ack),
        _ if layer == Layer::Mac && cursor.peek().is_none() => return Ok(Rest::NotIp),
        _ => {}
    }
    let (ip, is_routing) = ip_header(cursor, size, uid).ok_or("IP header")?;
    Headers { name, link, ip, is_routing }.with_tail(|dialect, ip| tail(cursor, dialect, ip))
}

#[inline]
fn link(cursor: &mut Cursor) -> Option<Link> {
    let _duration = cursor.after(b"[")?.hexadecimal()?;
    let (destination, source) = (cursor.hexadecimal()?, cursor.hexadecimal()?);
    let carries_ip = cursor.hexadecimal()? == ETHERTYPE_IP;
    cursor.after(b"]").map(|_| Link { source, destination, carries_ip })
}

#[inline]
fn ip_header(cursor: &mut Cursor, size: u16, uid: u32) -> Option<(IpHeader, bool)> {
    let source = cursor.after(b"-------")?.after(b"[")?.bits()?;
    let source_port = cursor.after(b":")?.bits()?;
    let destination = cursor.bits()?;
    let destination_port = cursor.after(b":")?.bits()?;
    let (ttl, next_hop) = (line::ttl(cursor)?, line::next_hop(cursor)?);
    cursor.after(b"]")?;
    let is_routing = source_port == ROUTING_PORT && destination_port == ROUTING_PORT;
    Some((IpHeader { source, destination, next_hop, ttl, size, uid }, is_routing))
}

#[inline]
fn tail(cursor: &mut Cursor, dialect: Dialect, ip: &IpHeader) -> Option<Tail> {
    cursor.after(b"[")?.eat(b"0x");
    let code = cursor.hexadecimal()?;
    let Some(kind) = Kind::of(dialect, code) else {
        return Some(Tail::UnknownType(code));
    };
    let mut fields = Fields::default();
    if kind != Kind::ReplyAck {
        fields.hops = cursor.unsigned();
        if kind == Kind::Request {
            fields.id = cursor.bits();
            (fields.dest, fields.dest_sqn) = pair(cursor).unzip();
            (fields.origin, fields.origin_sqn) = pair(cursor).unzip();
        } else {
            (fields.dest, fields.dest_sqn) = pair(cursor).unzip();
            if dialect == Dialect::AodvUu && kind == Kind::Reply {
                fields.origin = cursor.after(b"[")?.bits();
                cursor.after(b"]")?;
            }
            fields.lifetime = line::lifetime(cursor);
        }
    }
    cursor.after(b"]")?;
    fields.message(kind, dialect, ip).map(Tail::Message)
}

#[inline]
fn pair(cursor: &mut Cursor) -> Option<(u32, u32)> {
    let pair = (cursor.after(b"[")?.bits()?, cursor.bits()?);
    cursor.after(b"]").map(|_| pair)
}

//! The new format (`$ns use-newtrace`), in which a tag precedes each field:
//!
//! ```text
//! f -t 1.33 -Hs 7 -Hd 10 -Ni 7 -Nx 3.21 -Ny 5.98 -Nz 0.00 -Ne -1.0 -Nl RTR -Nw --- -Ma 13a -Md 7
//!   -Ms 6 -Mt 800 -Is 6.255 -Id 0.255 -It AODV -Il 44 -If 0 -Ii 0 -Iv 29 -P aodv -Pt 0x4 -Ph 2 ...
//! ```

use super::aodv::{Fields, Kind};
use super::cursor::Cursor;
use super::line::{self, BadPart, ETHERTYPE_IP, Headers, ROUTING_PORT, Rest, Tail};
use super::record::{Dialect, Head, IpHeader, Layer, Link};

/// Reads from the time to the reason. The next hop is among those fields.
#[inline]
pub(super) fn head(event: u8, cursor: &mut Cursor) -> Option<(Head, Option<u32>)> {
    let time = line::time(cursor)?;
    let node = cursor.after(b"-Hs")?.unsigned()?;
    let next_hop = line::next_hop(cursor.after(b"-Hd")?)?;
    // No value before the layer holds an `l`, and neither position nor energy is needed.
    cursor.skip_past(b'l')?;
    let layer = line::layer(cursor.word())?;
    let action = line::action(event, cursor.after(b"-Nw")?.word());
    Some((Head { time, node, layer, action }, next_hop))
}

#[inline]
pub(super) fn rest<'a>(
    layer: Layer,
    next_hop: Option<u32>,
    cursor: &mut Cursor<'a>,
) -> Result<Rest<'a>, BadPart> {
    let (link, reserves_air) = link(cursor).ok_or("MAC header")?;
    if layer == Layer::Mac && cursor.peek().is_none() {
        // These lines name no frame type. RTS and CTS reserve the air, and beacons are broadcast.
        let is_ack = !reserves_air && link.destination != u32::MAX;
        return Ok(if is_ack { Rest::Ack } else { Rest::NotIp });
    }
    if cursor.eat(b"-P") && cursor.eat(b"arp") {
        return Ok(Rest::NotIp);
    }
    let headers = ip_header(cursor, link, next_hop).ok_or("IP header")?;
    headers.with_tail(|dialect, ip| tail(cursor, dialect, ip))
}

#[inline]
fn link(cursor: &mut Cursor) -> Option<(Link, bool)> {
    if !cursor.eat(b"-Ma") {
        return line::smac_link(cursor).map(|link| (link, true));
    }
    let duration = cursor.hexadecimal()?;
    let destination = cursor.after(b"-Md")?.hexadecimal()?;
    let source = cursor.after(b"-Ms")?.hexadecimal()?;
    let carries_ip = cursor.after(b"-Mt")?.hexadecimal()? == ETHERTYPE_IP;
    Some((Link { source, destination, carries_ip }, duration != 0))
}

#[inline]
fn ip_header<'a>(
    cursor: &mut Cursor<'a>,
    link: Link,
    next_hop: Option<u32>,
) -> Option<Headers<'a>> {
    let source = cursor.after(b"-Is")?.bits()?;
    let source_port = cursor.after(b".")?.bits()?;
    let destination = cursor.after(b"-Id")?.bits()?;
    let destination_port = cursor.after(b".")?.bits()?;
    let name = cursor.after(b"-It")?.word();
    let size = line::size(cursor.after(b"-Il")?)?;
    let _flow = cursor.after(b"-If")?.bits()?;
    let uid = cursor.after(b"-Ii")?.bits()?;
    let ttl = line::ttl(cursor.after(b"-Iv")?)?;
    let ip = IpHeader { source, destination, next_hop, ttl, size, uid };
    let is_routing = source_port == ROUTING_PORT && destination_port == ROUTING_PORT;
    Some(Headers { name, link, ip, is_routing })
}

/// Goes by the tags, since patched versions add fields of their own.
#[inline]
fn tail(cursor: &mut Cursor, dialect: Dialect, ip: &IpHeader) -> Option<Tail> {
    let _protocol = cursor.after(b"-P")?.word();
    let code = cursor.after(b"-Pt")?.after(b"0x")?.hexadecimal()?;
    let Some(kind) = Kind::of(dialect, code) else {
        return Some(Tail::UnknownType(code));
    };
    let mut fields = Fields::default();
    loop {
        match cursor.word() {
            b"-Ph" => fields.hops = cursor.unsigned(),
            b"-Pb" => fields.id = cursor.bits(),
            b"-Pd" => fields.dest = cursor.bits(),
            b"-Pds" => fields.dest_sqn = cursor.bits(),
            b"-Ps" => fields.origin = cursor.bits(),
            b"-Pss" => fields.origin_sqn = cursor.bits(),
            b"-Pl" => fields.lifetime = line::lifetime(cursor),
            // The label ends the fields, and so proves that the last of them is whole.
            b"-Pc" | b"RREP-ACK" => return fields.message(kind, dialect, ip).map(Tail::Message),
            [b'-', ..] => _ = cursor.word(),
            _ => return None,
        }
    }
}

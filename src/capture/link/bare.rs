//! Link layers without addresses: raw IP, BSD loopback and PPP.

use super::{Direction, Hop, IPV4, IPV6, Payload, Visit};

pub(super) fn raw_ip<'a>(bytes: &'a [u8], hop: Hop, visit: &mut impl Visit<'a>) -> Option<()> {
    match bytes.first()? >> 4 {
        4 => visit(hop, Payload::Packet { ether_type: IPV4, bytes }),
        6 => visit(hop, Payload::Packet { ether_type: IPV6, bytes }),
        _ => {}
    }
    Some(())
}

/// The header is an address family whose values and byte order vary; the IP version does not.
pub(super) fn loopback<'a>(bytes: &'a [u8], hop: Hop, visit: &mut impl Visit<'a>) -> Option<()> {
    raw_ip(bytes.get(4..)?, hop, visit)
}

pub(super) fn ppp<'a>(bytes: &'a [u8], hop: Hop, visit: &mut impl Visit<'a>) -> Option<()> {
    const HDLC_FRAMING: [u8; 2] = [0xff, 0x03];
    const PROTOCOL_IPV4: u8 = 0x21;
    const PROTOCOL_IPV6: u8 = 0x57;
    let bytes = bytes.strip_prefix(&HDLC_FRAMING).unwrap_or(bytes);
    // The protocol's leading zero may be compressed away (RFC 1661, section 6.5).
    match bytes.strip_prefix(&[0]).unwrap_or(bytes).split_first()? {
        (&(PROTOCOL_IPV4 | PROTOCOL_IPV6), packet) => raw_ip(packet, hop, visit),
        _ => Some(()),
    }
}

pub(super) fn ppp_with_direction<'a>(
    bytes: &'a [u8],
    hop: Hop,
    visit: &mut impl Visit<'a>,
) -> Option<()> {
    let (&sent, rest) = bytes.split_first()?;
    let direction = Some(if sent == 0 { Direction::In } else { Direction::Out });
    ppp(rest, Hop { direction, ..hop }, visit)
}

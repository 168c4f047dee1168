//! Ethernet II and 802.3 with SNAP, under any number of VLAN tags.

use super::{Hop, Mac, Payload, Visit, big_u16};

const DESTINATION: usize = 0;
const SOURCE: usize = 6;
const TYPE: usize = 12;
const PAYLOAD: usize = 14;

const VLAN_TAGS: [u16; 3] = [0x8100, 0x88a8, 0x9100];
/// Up to here the type field is an 802.3 length.
const MAX_LENGTH: u16 = 1500;
const SNAP: [u8; 5] = [0xaa, 0xaa, 3, 0, 0];

#[inline]
pub(super) fn dissect<'a>(bytes: &'a [u8], hop: Hop, visit: &mut impl Visit<'a>) -> Option<()> {
    let receiver = Mac::at(bytes, DESTINATION)?.into();
    let hop = Hop { transmitter: Some(Mac::at(bytes, SOURCE)?), receiver, ..hop };
    match (big_u16(bytes, TYPE)?, bytes.get(PAYLOAD..)?) {
        (..=MAX_LENGTH, rest) => snap(rest, hop, visit),
        (ether_type, rest) => typed(ether_type, rest, hop, visit),
    }
}

/// What follows an LLC header.
pub(super) fn snap<'a>(bytes: &'a [u8], hop: Hop, visit: &mut impl Visit<'a>) -> Option<()> {
    let ether_type = big_u16(bytes, 6)?;
    if bytes.starts_with(&SNAP) { typed(ether_type, &bytes[8..], hop, visit) } else { Some(()) }
}

/// What follows an EtherType.
#[inline]
pub(super) fn typed<'a>(
    mut ether_type: u16,
    mut bytes: &'a [u8],
    hop: Hop,
    visit: &mut impl Visit<'a>,
) -> Option<()> {
    while VLAN_TAGS.contains(&ether_type) {
        (ether_type, bytes) = (big_u16(bytes, 2)?, bytes.get(4..)?);
    }
    visit(hop, Payload::Packet { ether_type, bytes });
    Some(())
}

//! Linux cooked captures, as `tcpdump -i any` writes them. They name the transmitter only.

use super::{Direction, Hop, Mac, Receiver, Visit, big_u16, ethernet};

const LOOPBACK_DEVICE: u16 = 772;

struct Header {
    packet_type: u16,
    device_type: u16,
    address_length: u16,
    address: Mac,
    protocol: u16,
}

pub(super) fn version_1<'a>(bytes: &'a [u8], visit: &mut impl Visit<'a>) -> Option<()> {
    let header = Header {
        packet_type: big_u16(bytes, 0)?,
        device_type: big_u16(bytes, 2)?,
        address_length: big_u16(bytes, 4)?,
        address: Mac::at(bytes, 6)?,
        protocol: big_u16(bytes, 14)?,
    };
    dissect(header, bytes.get(16..)?, visit)
}

pub(super) fn version_2<'a>(bytes: &'a [u8], visit: &mut impl Visit<'a>) -> Option<()> {
    let header = Header {
        protocol: big_u16(bytes, 0)?,
        device_type: big_u16(bytes, 8)?,
        packet_type: (*bytes.get(10)?).into(),
        address_length: (*bytes.get(11)?).into(),
        address: Mac::at(bytes, 12)?,
    };
    dissect(header, bytes.get(20..)?, visit)
}

fn dissect<'a>(header: Header, payload: &'a [u8], visit: &mut impl Visit<'a>) -> Option<()> {
    let (direction, receiver) = match header.packet_type {
        _ if header.device_type == LOOPBACK_DEVICE => return Some(()),
        0 => (Direction::In, Receiver::Host),
        1 | 2 => (Direction::In, Receiver::Everyone),
        3 => (Direction::In, Receiver::OtherHost),
        4 => (Direction::Out, Receiver::Untold),
        _ => return Some(()),
    };
    let transmitter = (header.address_length == 6).then_some(header.address);
    // A device without link addresses calls even a subnet broadcast its own.
    let receiver = if transmitter.is_some() { receiver } else { Receiver::Untold };
    let hop = Hop { transmitter, receiver, direction: Some(direction), ..Hop::default() };
    ethernet::typed(header.protocol, payload, hop, visit)
}

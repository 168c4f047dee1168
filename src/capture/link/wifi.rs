//! IEEE 802.11 frames.

use super::{Frame, Hop, Mac, Payload, Visit, big_u16, ethernet, little_u16};

const RECEIVER: usize = 4;
const TRANSMITTER: usize = 10;
const THIRD_ADDRESS: usize = 16;
const SEQUENCE: usize = 22;
const HEADER: usize = 24;

// The first byte: subtype, type and version.
const ACK: u8 = 0xd4;
const BLOCK_ACK: u8 = 0x94;
const TYPE_AND_VERSION: u8 = 0x0f;
const DATA: u8 = 0x08;
const RTS: u8 = 0xb4;
const ACTION: u8 = 0xd0;
const WITHOUT_BODY: u8 = 0x40;
const QOS: u8 = 0x80;

// The second byte.
const FROM_DS: u8 = 0x02;
const FOUR_ADDRESSES: u8 = 0x03;
const MORE_FRAGMENTS: u8 = 0x04;
const RETRY: u8 = 0x08;
const PROTECTED: u8 = 0x40;
const HT_CONTROL: u8 = 0x80;

/// In the first byte of the QoS field.
const AGGREGATE: u8 = 0x80;

/// ns-3 records each subframe of an A-MPDU with its delimiter: a length, a CRC and a signature.
pub(super) fn without_delimiter<'a>(frame: &Frame<'a>) -> &'a [u8] {
    const SIGNATURE: u8 = 0x4e;
    const MAX_PADDING: u32 = 3;
    if let [low, high, _, SIGNATURE, rest @ ..] = frame.bytes {
        let delimited = 4 + u32::from(u16::from_le_bytes([*low, *high]) & 0x3fff);
        if (delimited..=delimited + MAX_PADDING).contains(&frame.length) {
            return rest;
        }
    }
    frame.bytes
}

/// `padded` says that the body starts at a multiple of four bytes.
pub(super) fn dissect<'a>(
    bytes: &'a [u8],
    padded: bool,
    hop: Hop,
    visit: &mut impl Visit<'a>,
) -> Option<()> {
    let &[kind, flags] = bytes.first_chunk()?;
    if kind == ACK || kind == BLOCK_ACK {
        if let Some(receiver) = Mac::at(bytes, RECEIVER) {
            visit(Hop { receiver: receiver.into(), ..hop }, Payload::Acknowledgment);
        }
        return Some(());
    }
    if kind == RTS || kind == ACTION {
        let (transmitter, receiver) =
            (Mac::at(bytes, TRANSMITTER), Mac::at(bytes, RECEIVER)?.into());
        visit(Hop { transmitter, receiver, ..hop }, Payload::Handshake);
        return Some(());
    }
    if kind & (TYPE_AND_VERSION | WITHOUT_BODY) != DATA {
        return Some(());
    }
    let sequence_control = little_u16(bytes, SEQUENCE)?;
    let transmitter = Mac::at(bytes, TRANSMITTER)?;
    let source = match flags & FOUR_ADDRESSES {
        FROM_DS => Mac::at(bytes, THIRD_ADDRESS)?,
        FOUR_ADDRESSES => Mac::at(bytes, HEADER)?,
        _ => transmitter,
    };
    let hop = Hop {
        transmitter: Some(transmitter),
        is_bridged: source != transmitter,
        receiver: Mac::at(bytes, RECEIVER)?.into(),
        sequence: Some(sequence_control >> 4),
        retry: flags & RETRY != 0,
        ..hop
    };
    let mut length = HEADER + if flags & FOUR_ADDRESSES == FOUR_ADDRESSES { 6 } else { 0 };
    let mut aggregate = false;
    if kind & QOS != 0 {
        aggregate = bytes.get(length)? & AGGREGATE != 0;
        length += if flags & HT_CONTROL != 0 { 6 } else { 2 };
    }
    let body = bytes.get(if padded { length.next_multiple_of(4) } else { length }..)?;
    // Some drivers decrypt a frame and leave its flag set.
    if flags & PROTECTED != 0 && !begins_with_snap(body) {
        visit(hop, Payload::Encrypted);
    } else if flags & MORE_FRAGMENTS != 0 || sequence_control & 0x0f != 0 {
        visit(hop, Payload::Fragment);
    } else if aggregate {
        subframes(body, hop, visit)?;
    } else {
        ethernet::snap(without_mesh_control(body), hop, visit)?;
    }
    Some(())
}

/// 802.11s puts flags, a TTL, a number and up to two addresses before the packet. The QoS bit that
/// announces them means other things outside a mesh, so they are told by what follows them.
fn without_mesh_control(body: &[u8]) -> &[u8] {
    let addresses = body.first().filter(|&&flags| flags <= 2).map(|&flags| usize::from(flags));
    let rest = addresses.and_then(|addresses| body.get(6 + 6 * addresses..));
    rest.filter(|rest| begins_with_snap(rest)).unwrap_or(body)
}

fn begins_with_snap(body: &[u8]) -> bool {
    body.starts_with(&[0xaa, 0xaa, 3, 0, 0, 0])
}

/// The packets of an A-MSDU.
fn subframes<'a>(mut body: &'a [u8], hop: Hop, visit: &mut impl Visit<'a>) -> Option<()> {
    const LENGTH: usize = 12;
    const PACKET: usize = 14;
    const FCS: usize = 4;
    while body.len() > FCS {
        let end = PACKET + usize::from(big_u16(body, LENGTH)?);
        ethernet::snap(without_mesh_control(&body[PACKET..end.min(body.len())]), hop, visit)?;
        body = body.get(end.next_multiple_of(4)..).unwrap_or_default();
    }
    Some(())
}

//! AODV messages to and from bytes (RFC 3561, section 5).
//!
//! Each message has one file, in which `parse` and `emit` mirror each other. `parse` checks the
//! length before it reads a field, so no input makes it panic. It ignores reserved bits, as the
//! RFC asks.

mod extension;
mod field;
mod message;
mod rerr;
mod rrep;
mod rrep_ack;
mod rreq;
mod sqn;
#[cfg(test)]
mod tests;

pub(crate) use message::*;
pub(crate) use sqn::Sqn;

use crate::address::Address;

/// The UDP port of AODV.
pub(crate) const PORT: u16 = 654;

/// How a message breaks RFC 3561, section 5.
pub(crate) type Malformed = &'static str;

/// Reads a whole UDP payload.
///
/// `broadcaster` is the IP source if the packet was a broadcast: only that tells a hello from
/// another RREP.
pub(crate) fn parse(bytes: &[u8], broadcaster: Option<Address>) -> Result<Message, Malformed> {
    match bytes.first() {
        Some(&rreq::TYPE) => rreq::parse(bytes).map(Message::Rreq),
        Some(&rrep::TYPE) => rrep::parse(bytes, broadcaster),
        Some(&rerr::TYPE) => rerr::parse(bytes).map(Message::Rerr),
        Some(&rrep_ack::TYPE) => rrep_ack::parse(bytes).map(|()| Message::RrepAck),
        Some(_) => Err("the type is none of 1 to 4"),
        None => Err("the message is empty"),
    }
}

/// Whether a message that `parse` accepts has a reserved bit set. The handled flag of TR 5513 is not counted as one.
pub(crate) fn has_reserved_bits(bytes: &[u8]) -> bool {
    let reserved = match bytes.first() {
        Some(&rreq::TYPE) => [0x03, 0xff],
        Some(&rrep::TYPE) => [0x3f, 0xe0],
        Some(&rerr::TYPE) => [0x7f, 0xff],
        _ => [0xff, 0],
    };
    bytes.iter().skip(1).zip(reserved).any(|(byte, mask)| byte & mask != 0)
}

/// Whether the payload begins as one of the four messages does.
pub(crate) fn has_known_type(bytes: &[u8]) -> bool {
    matches!(bytes.first(), Some(&(rreq::TYPE | rrep::TYPE | rerr::TYPE | rrep_ack::TYPE)))
}

/// Whether it is a RREP-ACK with bytes after its two. In any other message those are extensions.
pub(crate) fn has_extra_bytes(bytes: &[u8]) -> bool {
    bytes.len() > rrep_ack::LENGTH && bytes[0] == rrep_ack::TYPE
}

/// Sets a reserved bit in a RREQ, RREP or RERR that `emit` has written.
pub(crate) fn set_reserved_bit(bytes: &mut [u8]) {
    bytes[2] |= 0x80;
}

/// Appends a message. A sequence number that a trace did not print is written as 0.
pub(crate) fn emit(message: &Message, out: &mut Vec<u8>) {
    match message {
        Message::Rreq(rreq) => rreq::emit(rreq, out),
        Message::Rrep(rrep) => rrep::emit(rrep, out),
        Message::Hello(hello) => rrep::emit_hello(hello, out),
        Message::Rerr(rerr) => rerr::emit(rerr, out),
        Message::RrepAck => rrep_ack::emit(out),
    }
}

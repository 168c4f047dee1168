//! Route Reply (RFC 3561, section 5.2), and the hello, which has its format (section 6.9).

use super::extension::{self, Extensions};
use super::field::{address, flag, set_word, word};
use super::{Hello, Malformed, Message, Rrep, Sqn};
use crate::address::Address;

pub(super) const TYPE: u8 = 2;

const FLAGS: usize = 1;
const PREFIX_SIZE: usize = 2;
const HOPS: usize = 3;
const DEST: usize = 4;
const DEST_SQN: usize = 8;
const ORIGIN: usize = 12;
const LIFETIME: usize = 16;
const LENGTH: usize = 20;

const REPAIR: u8 = 0x80;
const ACK_REQUIRED: u8 = 0x40;
const PREFIX_BITS: u8 = 0x1f;

pub(super) fn parse(bytes: &[u8], broadcaster: Option<Address>) -> Result<Message, Malformed> {
    let (bytes, rest) =
        bytes.split_first_chunk::<LENGTH>().ok_or("a RREP is shorter than 20 bytes")?;
    let Extensions { interval_ms, confirms } = extension::parse(rest)?;
    let rrep = Rrep {
        repair: bytes[FLAGS] & REPAIR != 0,
        ack_required: bytes[FLAGS] & ACK_REQUIRED != 0,
        prefix_size: bytes[PREFIX_SIZE] & PREFIX_BITS,
        hops: bytes[HOPS],
        dest: address(bytes, DEST),
        dest_sqn: Sqn(word(bytes, DEST_SQN)),
        origin: address(bytes, ORIGIN),
        lifetime_ms: word(bytes, LIFETIME),
    };
    // A node with several addresses may name another than the one it sends from.
    let about_itself = |sender| rrep.dest == sender || (rrep.dest == rrep.origin && rrep.hops == 0);
    Ok(if broadcaster.is_some_and(about_itself) {
        Message::Hello(Hello { rrep, interval_ms, confirms })
    } else {
        Message::Rrep(rrep)
    })
}

pub(super) fn emit(rrep: &Rrep, out: &mut Vec<u8>) {
    let mut bytes = [0; LENGTH];
    bytes[0] = TYPE;
    bytes[FLAGS] = flag(rrep.repair, REPAIR) | flag(rrep.ack_required, ACK_REQUIRED);
    bytes[PREFIX_SIZE] = rrep.prefix_size & PREFIX_BITS;
    bytes[HOPS] = rrep.hops;
    set_word(&mut bytes, DEST, rrep.dest.bits());
    set_word(&mut bytes, DEST_SQN, rrep.dest_sqn.0);
    set_word(&mut bytes, ORIGIN, rrep.origin.bits());
    set_word(&mut bytes, LIFETIME, rrep.lifetime_ms);
    out.extend(bytes);
}

pub(super) fn emit_hello(hello: &Hello, out: &mut Vec<u8>) {
    emit(&hello.rrep, out);
    extension::emit(Extensions { interval_ms: hello.interval_ms, confirms: hello.confirms }, out);
}

//! Route Request (RFC 3561, section 5.1).

use super::field::{address, flag, set_word, word};
use super::{Malformed, Rreq, RreqFlags, RreqId, Sqn, extension};

pub(super) const TYPE: u8 = 1;

const FLAGS: usize = 1;
const HOPS: usize = 3;
const ID: usize = 4;
const DEST: usize = 8;
const DEST_SQN: usize = 12;
const ORIGIN: usize = 16;
const ORIGIN_SQN: usize = 20;
const LENGTH: usize = 24;

const JOIN: u8 = 0x80;
const REPAIR: u8 = 0x40;
const GRATUITOUS: u8 = 0x20;
const DESTINATION_ONLY: u8 = 0x10;
const UNKNOWN_SQN: u8 = 0x08;
const HANDLED: u8 = 0x04;

pub(super) fn parse(bytes: &[u8]) -> Result<Rreq, Malformed> {
    let (bytes, rest) =
        bytes.split_first_chunk::<LENGTH>().ok_or("a RREQ is shorter than 24 bytes")?;
    extension::parse(rest)?;
    let has = |mask| bytes[FLAGS] & mask != 0;
    Ok(Rreq {
        flags: RreqFlags {
            join: has(JOIN),
            repair: has(REPAIR),
            gratuitous: has(GRATUITOUS),
            destination_only: has(DESTINATION_ONLY),
            unknown_sqn: has(UNKNOWN_SQN),
            handled: has(HANDLED),
        },
        hops: bytes[HOPS],
        id: RreqId(word(bytes, ID)),
        dest: address(bytes, DEST),
        dest_sqn: Sqn(word(bytes, DEST_SQN)),
        origin: address(bytes, ORIGIN),
        origin_sqn: Sqn(word(bytes, ORIGIN_SQN)),
    })
}

pub(super) fn emit(rreq: &Rreq, out: &mut Vec<u8>) {
    let mut bytes = [0; LENGTH];
    bytes[0] = TYPE;
    bytes[FLAGS] = flag(rreq.flags.join, JOIN)
        | flag(rreq.flags.repair, REPAIR)
        | flag(rreq.flags.gratuitous, GRATUITOUS)
        | flag(rreq.flags.destination_only, DESTINATION_ONLY)
        | flag(rreq.flags.unknown_sqn, UNKNOWN_SQN)
        | flag(rreq.flags.handled, HANDLED);
    bytes[HOPS] = rreq.hops;
    set_word(&mut bytes, ID, rreq.id.0);
    set_word(&mut bytes, DEST, rreq.dest.bits());
    set_word(&mut bytes, DEST_SQN, rreq.dest_sqn.0);
    set_word(&mut bytes, ORIGIN, rreq.origin.bits());
    set_word(&mut bytes, ORIGIN_SQN, rreq.origin_sqn.0);
    out.extend(bytes);
}

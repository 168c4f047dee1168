//! The type-length-value extensions that may follow a message (RFC 3561, section 9).

use super::Malformed;
use super::field::{address, word};
use crate::address::Address;

const HELLO_INTERVAL: u8 = 1;
/// The drafts before the RFC gave the Hello Interval this type, and AODV-UU and Wireshark keep it.
const DRAFT_HELLO_INTERVAL: u8 = 2;
/// AODV-UU's list of the neighbours that the sender hears.
const NEIGHBOURS: u8 = 3;

#[derive(Clone, Copy, Default)]
pub(super) struct Extensions {
    pub interval_ms: Option<u32>,
    pub confirms: Option<Address>,
}

/// Skips extensions of other types, and zeros that pad the end.
pub(super) fn parse(mut bytes: &[u8]) -> Result<Extensions, Malformed> {
    const OVERRUN: Malformed = "an extension runs past the end of the message";
    let mut found = Extensions::default();
    while bytes.iter().any(|&byte| byte != 0) {
        let (&[kind, length], rest) = bytes.split_first_chunk().ok_or(OVERRUN)?;
        let (value, rest) = rest.split_at_checked(usize::from(length)).ok_or(OVERRUN)?;
        match (kind, length) {
            (HELLO_INTERVAL | DRAFT_HELLO_INTERVAL, 4) => found.interval_ms = Some(word(value, 0)),
            (NEIGHBOURS, 4..) => found.confirms = Some(address(value, 0)),
            _ => {}
        }
        bytes = rest;
    }
    Ok(found)
}

pub(super) fn emit(extensions: Extensions, out: &mut Vec<u8>) {
    let values = [
        (HELLO_INTERVAL, extensions.interval_ms),
        (NEIGHBOURS, extensions.confirms.map(Address::bits)),
    ];
    for (kind, value) in values {
        if let Some(value) = value {
            out.extend([kind, 4]);
            out.extend(value.to_be_bytes());
        }
    }
}

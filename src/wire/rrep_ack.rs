//! Route Reply Acknowledgment (RFC 3561, section 5.4).

use super::Malformed;

pub(super) const TYPE: u8 = 4;

pub(super) const LENGTH: usize = 2;

/// What follows is ignored: implementations that send a C struct pad it.
pub(super) fn parse(bytes: &[u8]) -> Result<(), Malformed> {
    if bytes.len() < LENGTH { Err("a RREP-ACK is shorter than 2 bytes") } else { Ok(()) }
}

pub(super) fn emit(out: &mut Vec<u8>) {
    out.extend([TYPE, 0]);
}

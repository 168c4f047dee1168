//! Route Error (RFC 3561, section 5.3).

use super::field::{address, flag, set_word, word};
use super::{Malformed, Rerr, Sqn, Unreachable, extension};

pub(super) const TYPE: u8 = 3;

const FLAGS: usize = 1;
const COUNT: usize = 3;
const HEADER_LENGTH: usize = 4;

const DEST: usize = 0;
const DEST_SQN: usize = 4;
const ENTRY_LENGTH: usize = 8;

const NO_DELETE: u8 = 0x80;

pub(super) fn parse(bytes: &[u8]) -> Result<Rerr, Malformed> {
    let (header, rest) =
        bytes.split_first_chunk::<HEADER_LENGTH>().ok_or("a RERR is shorter than its header")?;
    let count = header[COUNT];
    if count == 0 {
        return Err("a RERR has a DestCount of 0");
    }
    let (entries, rest) = rest
        .split_at_checked(usize::from(count) * ENTRY_LENGTH)
        .ok_or("a RERR holds fewer destinations than its DestCount")?;
    extension::parse(rest).map_err(|_| "a RERR is longer than its DestCount says")?;
    let dests = entries.chunks_exact(ENTRY_LENGTH).map(|entry| Unreachable {
        dest: address(entry, DEST),
        sqn: Some(Sqn(word(entry, DEST_SQN))),
    });
    Ok(Rerr { no_delete: header[FLAGS] & NO_DELETE != 0, count, dests: dests.collect() })
}

/// Writes the destinations that are known, so that the message is well formed.
pub(super) fn emit(rerr: &Rerr, out: &mut Vec<u8>) {
    let count = u8::try_from(rerr.dests.len()).unwrap_or(u8::MAX);
    let mut header = [0; HEADER_LENGTH];
    header[0] = TYPE;
    header[FLAGS] = flag(rerr.no_delete, NO_DELETE);
    header[COUNT] = count;
    out.extend(header);
    for lost in &rerr.dests[..usize::from(count)] {
        let mut entry = [0; ENTRY_LENGTH];
        set_word(&mut entry, DEST, lost.dest.bits());
        set_word(&mut entry, DEST_SQN, lost.sqn.unwrap_or(Sqn::ZERO).0);
        out.extend(entry);
    }
}

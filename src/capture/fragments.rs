//! Puts fragmented AODV datagrams together again (RFC 791, section 3.2).

use std::collections::VecDeque;

use crate::time::{Duration, Time};

/// The longest datagram that is reassembled. The longest RERR has 2,052 bytes.
pub(crate) const MAX_DATAGRAM: usize = 4096;
/// The most datagrams of one file that wait for their pieces. The oldest gives way.
pub(crate) const MAX_INCOMPLETE: usize = 64;
const TIMEOUT: Duration = Duration::from_secs(30);

/// What the fragments of one datagram on one hop have in common.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Key {
    pub interface: u32,
    pub addresses: [[u8; 4]; 2],
    pub id: u16,
    pub ttl: u8,
}

struct Incomplete {
    key: Key,
    since: Time,
    bytes: Vec<u8>,
    received: Vec<bool>,
    length: Option<usize>,
}

#[derive(Default)]
pub(super) struct Fragments {
    waiting: VecDeque<Incomplete>,
    /// Datagrams whose first piece came and that were given up.
    abandoned: u64,
}

impl Fragments {
    /// Adds a piece, and returns the datagram if that completes it.
    pub fn add(
        &mut self,
        key: Key,
        time: Time,
        offset: usize,
        piece: &[u8],
        is_last: bool,
    ) -> Option<Vec<u8>> {
        let end = offset + piece.len();
        if end > MAX_DATAGRAM {
            self.abandoned += u64::from(offset == 0);
            return None;
        }
        let known = self.waiting.iter().position(|it| it.key == key && time - it.since < TIMEOUT);
        let index = known.unwrap_or_else(|| self.begin(key, time));
        let datagram = &mut self.waiting[index];
        if datagram.bytes.len() < end {
            datagram.bytes.resize(end, 0);
            datagram.received.resize(end, false);
        }
        datagram.bytes[offset..end].copy_from_slice(piece);
        datagram.received[offset..end].fill(true);
        datagram.length = datagram.length.or(is_last.then_some(end));
        if datagram.received[..datagram.length?].contains(&false) {
            return None;
        }
        let mut whole = self.waiting.remove(index)?;
        whole.bytes.truncate(whole.length?);
        Some(whole.bytes)
    }

    /// How many datagrams were begun and never completed.
    pub fn incomplete(&self) -> u64 {
        self.abandoned + self.waiting.iter().filter(|it| it.is_begun()).count() as u64
    }

    fn begin(&mut self, key: Key, since: Time) -> usize {
        if self.waiting.len() == MAX_INCOMPLETE {
            self.abandoned += u64::from(self.waiting.pop_front().is_some_and(|it| it.is_begun()));
        }
        let (bytes, received) = (Vec::new(), Vec::new());
        self.waiting.push_back(Incomplete { key, since, bytes, received, length: None });
        self.waiting.len() - 1
    }
}

impl Incomplete {
    fn is_begun(&self) -> bool {
        self.received.first() == Some(&true)
    }
}

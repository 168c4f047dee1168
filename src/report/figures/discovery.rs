//! The fate of route discoveries.

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::{Arrival, Latency, Tally};
use crate::address::Address;
use crate::time::{Duration, Time};

/// Just over the longest wait for a reply under the defaults of RFC 3561, section 10, which is 11.2 s.
const PATIENCE: Duration = Duration::from_secs(12);
/// Discoveries that start while this many are open are not measured.
const MOST_OPEN: usize = 50_000;

#[derive(Debug, Serialize)]
pub(crate) struct Discovery {
    pub started: u64,
    pub succeeded: u64,
    pub failed: u64,
    /// Still waiting for a reply when the capture ended.
    pub unfinished: u64,
    pub latency: Option<Latency>,
    pub arrival: Arrival,
}

/// Originator and destination.
type Pair = (Address, Address);

struct Search {
    first: Time,
    last: Time,
    ttl: u8,
    arrival: Arrival,
}

#[derive(Default)]
pub(super) struct Discoveries {
    open: FxHashMap<Pair, Search>,
    next_sweep: Time,
    tallies: [Tally; 2],
}

impl Discoveries {
    /// An originator sent a RREQ. It is a retry unless it comes late or the ring has shrunk.
    pub fn requested(&mut self, pair: Pair, time: Time, ttl: u8, arrival: Arrival) {
        if time >= self.next_sweep {
            self.open.retain(|_, search| time - search.last <= PATIENCE);
            self.next_sweep = time + PATIENCE;
        }
        let full = self.open.len() >= MOST_OPEN;
        match self.open.get_mut(&pair) {
            Some(search) if time - search.last <= PATIENCE && ttl >= search.ttl => {
                (search.last, search.ttl) = (time, ttl);
            }
            None if full => {}
            _ => {
                self.open.insert(pair, Search { first: time, last: time, ttl, arrival });
                self.tallies[arrival as usize].attempts += 1;
            }
        }
    }

    /// The originator has a route: a reply reached it, or it sent data.
    pub fn answered(&mut self, pair: Pair, time: Time) {
        if let Some(search) =
            self.open.remove(&pair).filter(|search| time - search.last <= PATIENCE)
        {
            self.tallies[search.arrival as usize].succeed(time - search.first);
        }
    }

    pub fn finish(self, end: Time, monitored: bool) -> Option<Discovery> {
        let (mut tally, arrival) = Tally::supported(self.tallies, monitored)?;
        let measured = self.open.values().filter(|s| monitored || s.arrival == Arrival::Received);
        let unfinished = measured.filter(|search| end - search.last <= PATIENCE).count() as u64;
        let (started, succeeded) = (tally.attempts, tally.successes);
        let failed = started - succeeded - unfinished;
        Some(Discovery {
            started,
            succeeded,
            failed,
            unfinished,
            latency: tally.latency(),
            arrival,
        })
    }
}

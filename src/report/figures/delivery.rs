//! The fate of data packets.

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::{Arrival, Latency, Tally};
use crate::address::Address;
use crate::time::Time;
use crate::trace::PacketId;

/// A packet counts as lost once between one and two times this many later ones are under way.
const MOST_UNDER_WAY: usize = 50_000;

#[derive(Debug, Serialize)]
pub(crate) struct Delivery {
    pub sent: u64,
    pub delivered: u64,
    pub ratio: f64,
    pub delay: Option<Latency>,
    pub arrival: Arrival,
}

/// Source, destination and id.
type Key = (Address, Address, PacketId);

#[derive(Default)]
pub(super) struct Deliveries {
    under_way: FxHashMap<Key, (Time, Arrival)>,
    /// What `under_way` held when it was last full.
    older: FxHashMap<Key, (Time, Arrival)>,
    tallies: [Tally; 2],
}

impl Deliveries {
    /// A packet is at its source. One that a loop brings back there is not counted again.
    pub fn offered(&mut self, key: Key, time: Time, arrival: Arrival) {
        if self.under_way.contains_key(&key) || self.older.contains_key(&key) {
            return;
        }
        if self.under_way.len() == MOST_UNDER_WAY {
            std::mem::swap(&mut self.under_way, &mut self.older);
            self.under_way.clear();
        }
        self.under_way.insert(key, (time, arrival));
        self.tallies[arrival as usize].attempts += 1;
    }

    pub fn delivered(&mut self, key: Key, time: Time) {
        if let Some((sent, arrival)) =
            self.under_way.remove(&key).or_else(|| self.older.remove(&key))
        {
            self.tallies[arrival as usize].succeed(time - sent);
        }
    }

    pub fn finish(self, monitored: bool) -> Option<Delivery> {
        let (mut tally, arrival) = Tally::supported(self.tallies, monitored)?;
        let (sent, delivered) = (tally.attempts, tally.successes);
        let ratio = delivered as f64 / sent as f64;
        Some(Delivery { sent, delivered, ratio, delay: tally.latency(), arrival })
    }
}

//! The data packets that a node has lost in a row. One proves nothing, but a run of them does.

use super::excuse::Excuse;
use crate::time::{Duration, Time};

/// This many data packets lost in a row, over this long, are not one burst that overflowed a buffer.
pub(super) const IN_A_ROW: (u32, Duration) = (3, Duration::from_millis(500));

#[derive(Clone, Copy, Default)]
pub(crate) struct Losses {
    since: Option<Time>,
    count: u32,
    is_reported: bool,
}

impl Losses {
    /// The node has passed a packet on.
    pub fn end(&mut self) {
        *self = Self::default();
    }

    pub fn count(&self) -> u32 {
        self.count
    }

    /// Whether one more loss would be too many in a row.
    pub fn are_many(&self) -> bool {
        self.count.saturating_add(1) >= IN_A_ROW.0
    }

    /// The node has lost another packet. Returns the excuse for that, if there still is one.
    pub fn note(&mut self, now: Time) -> Option<Excuse> {
        let is_burst = now - *self.since.get_or_insert(now) < IN_A_ROW.1 && !self.is_reported;
        self.count = self.count.saturating_add(1);
        (self.count < IN_A_ROW.0 || is_burst).then_some(Excuse::DataLoss)
    }

    /// Returns whether this run of losses has not been reported before.
    pub fn report(&mut self) -> bool {
        !std::mem::replace(&mut self.is_reported, true)
    }
}

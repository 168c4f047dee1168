//! Counting messages against a rate limit (RFC 3561, sections 6.3 and 6.11).

use std::collections::VecDeque;

use crate::time::{Duration, Time};

/// When the last messages of one type were sent.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct RateWindow(VecDeque<Time>);

impl RateWindow {
    pub const SECOND: Duration = Duration::from_secs(1);
    /// Enough for twice the highest limit that can be set.
    const KEPT: usize = 512;

    pub fn count(&mut self, time: Time) {
        while self.0.len() >= Self::KEPT
            || self.0.front().is_some_and(|&oldest| oldest < time - Self::SECOND * 2)
        {
            self.0.pop_front();
        }
        self.0.push_back(time);
    }

    /// Whether at least `limit` were sent after `start`.
    pub fn reaches(&self, limit: usize, start: Time) -> bool {
        limit == 0 || self.0.len().checked_sub(limit).is_some_and(|index| self.0[index] > start)
    }
}

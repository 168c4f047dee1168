//! The times around a kind of sighting, in which that sighting counts as evidence.

use std::collections::VecDeque;

use crate::model::Deadline;
use crate::time::{Duration, Time};

/// Periods last for seconds, and the replay reads a minute ahead at most. So the oldest of so many is long past.
const MAX_PERIODS: usize = 64;

/// In order of time, and without overlap.
#[derive(Default)]
pub(super) struct Periods(VecDeque<Deadline>);

impl Periods {
    /// Adds the time from `reach` before a sighting at `now` to as long after it.
    pub fn note(&mut self, now: Time, reach: Duration) {
        let new = Deadline { earliest: now - reach, latest: now + reach };
        match self.0.back_mut() {
            Some(last) if new.earliest <= last.latest => *last = last.or(new),
            _ => self.0.push_back(new),
        }
        if self.0.len() > MAX_PERIODS {
            self.0.pop_front();
        }
    }

    pub fn covers(&self, time: Time) -> bool {
        self.0.iter().rfind(|it| it.earliest <= time).is_some_and(|it| time <= it.latest)
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::at;
    use super::*;

    #[test]
    fn a_sighting_counts_only_around_its_time_however_far_the_run_has_been_read() {
        let mut periods = Periods::default();
        for ms in [10_000, 11_000, 50_000] {
            periods.note(at(ms), Duration::from_secs(2));
        }
        let covered = [7000, 8500, 12_500, 30_000, 49_000, 53_000].map(|ms| periods.covers(at(ms)));
        assert_eq!(covered, [false, true, true, false, true, false]);
    }
}

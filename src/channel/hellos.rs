//! How often one node sends hellos, and when it can be expected to (RFC 3561, section 6.9).

use std::collections::VecDeque;

use super::run::Run;
use crate::time::{Duration, Time};
use crate::wire::Hello;

/// The interval is the median of so many gaps, so that a few that are stretched by other broadcasts do not count.
const GAPS_KEPT: usize = 7;
/// Hellos that are closer than this are copies of one, for several links or neighbours. No implementation
/// that is known has an interval below 500 ms.
const COPIES_WITHIN: Duration = Duration::from_millis(200);

#[derive(Default)]
pub(super) struct Hellos {
    last: Option<Time>,
    /// What its last Hello Interval extension said.
    announced: Option<Duration>,
    gaps: VecDeque<Duration>,
    median: Option<Duration>,
}

impl Hellos {
    pub fn note(&mut self, hello: &Hello, now: Time) {
        let announced = hello.interval_ms.filter(|&ms| ms > 0);
        self.announced = announced.map(|ms| Duration::from_millis(ms.into()));
        let Some(gap) = self.last.replace(now).map(|last| now - last) else { return };
        if gap > COPIES_WITHIN {
            self.gaps.drain(..usize::from(self.gaps.len() == GAPS_KEPT));
            self.gaps.push_back(gap);
            let mut sorted = [Duration::ZERO; GAPS_KEPT];
            sorted.iter_mut().zip(&self.gaps).for_each(|(slot, &gap)| *slot = gap);
            sorted[..self.gaps.len()].sort();
            self.median = Some(sorted[(self.gaps.len() - 1) / 2]);
        }
    }

    /// The node's own HELLO_INTERVAL, unless that is open and its hellos have yet to show it.
    pub fn interval(&self, run: &Run) -> Option<Duration> {
        if run.rules.fits_settings {
            return self.announced.or(self.median);
        }
        // One long gap is as likely to be an outage.
        let measured = self.median.filter(|_| self.gaps.len() > 1);
        let given = run.rules.settings.hello_interval;
        // A node that leaves out a hello after each other broadcast has gaps of up to two intervals.
        Some(self.announced.or(measured.filter(|&it| it > given * 2)).unwrap_or(given))
    }

    /// A node that is sending hellos lets no longer time than this pass without a broadcast.
    pub fn longest_silence(&self, run: &Run) -> Option<Duration> {
        self.interval(run).map(|it| Duration::from_nanos(it.nanos() / 2 * 3))
    }
}

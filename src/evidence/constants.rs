//! What one node's frames show of its constants (RFC 3561, section 10).
//!
//! A node may choose its own, so each is an interval that starts wide and that the node's conduct narrows.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::rules::Frame;
use crate::time::{Duration, Time};
use crate::wire::Hello;

/// The RFC sets no limit to most constants, so with none no timer could ever be found early. The one
/// assumption made is that no timer is under a tenth of its default, and no count over ten times it.
pub(super) const LATITUDE: i64 = 10;
/// No timer runs for longer. It is also the largest setting that an interpretation may have.
pub(super) const LONGEST_TIMER: Duration = Duration::from_secs(86_400);

const fn least(default_ms: i64) -> Duration {
    Duration::from_millis(default_ms / LATITUDE)
}

pub(super) const LEAST_HELLO_INTERVAL: Duration = least(1000);
/// RING_TRAVERSAL_TIME for a TTL of 1.
pub(super) const LEAST_RING_WAIT: Duration = least(240);
pub(super) const LEAST_PATH_DISCOVERY: Duration = least(5600);
/// The rate of hellos is taken over so many, since each interval may have up to a quarter of jitter.
pub(super) const HELLOS_TIMED: usize = 8;

#[derive(Default)]
pub(super) struct Constants {
    /// Its last hello, which has ALLOWED_HELLO_LOSS times HELLO_INTERVAL as its lifetime.
    pub hello: Option<(Hello, Arc<Frame>)>,
    /// When it sent its last few hellos, the oldest first.
    pub hello_times: VecDeque<Time>,
    /// The last two times between hellos in which it broadcast nothing else.
    quiet_gaps: [Option<Duration>; 2],
    /// Its last reply as a destination, which has MY_ROUTE_TIMEOUT as its lifetime.
    pub my_route_timeout: Option<(Duration, Arc<Frame>)>,
    /// The shortest time for which it has waited before it widened a ring, with the least TTL of such a ring.
    pub ring_wait: Option<(Duration, u8)>,
    pub rings_widened: u32,
    pub widest_ttl: u8,
    /// The most RREQs of its own, and the most RERRs, that it has sent within a second.
    pub most_requests: usize,
    pub most_errors: usize,
}

pub(super) fn millis(lifetime_ms: u32) -> Duration {
    Duration::from_millis(lifetime_ms.into())
}

impl Constants {
    pub fn note_hello(&mut self, hello: &Hello, frame: &Arc<Frame>, last_broadcast: Option<Time>) {
        if let Some(&last) = self.hello_times.back().filter(|&&it| last_broadcast < Some(it)) {
            self.quiet_gaps = [Some(frame.time - last), self.quiet_gaps[0]];
        }
        self.hello = Some((*hello, frame.clone()));
        self.hello_times.drain(..usize::from(self.hello_times.len() == HELLOS_TIMED));
        self.hello_times.push_back(frame.time);
    }

    pub fn note_widened_ring(&mut self, ttl: u8, wait: Duration) {
        let (shortest, narrowest) = self.ring_wait.unwrap_or((wait, ttl));
        self.ring_wait = Some((shortest.min(wait), narrowest.min(ttl)));
        self.rings_widened = self.rings_widened.saturating_add(1);
    }

    pub fn hello_lifetime(&self) -> Option<Duration> {
        let lifetime = millis(self.hello.as_ref()?.0.rrep.lifetime_ms);
        (lifetime <= LONGEST_TIMER).then_some(lifetime)
    }

    /// The interval that it announces, or else the median time between its last hellos.
    pub fn hello_interval(&self) -> Option<Duration> {
        self.hello.as_ref()?.0.interval_ms.map(millis).or_else(|| {
            let times = &self.hello_times;
            let gaps = times.iter().zip(times.iter().skip(1)).map(|(&a, &b)| b - a);
            let mut gaps: smallvec::SmallVec<[_; HELLOS_TIMED]> = gaps.collect();
            gaps.sort_unstable();
            gaps.get(gaps.len().checked_sub(1)? / 2).copied()
        })
    }

    /// The interval that it announces, or else one that it has kept twice in a row with no other broadcast to stretch it.
    pub fn least_hello_gap(&self) -> Option<Duration> {
        let by_gaps = || {
            let [last, before] = [self.quiet_gaps[0]?, self.quiet_gaps[1]?];
            let least = last.min(before);
            (last.max(before) * 4 <= least * 5 && Some(least) <= self.hello_lifetime())
                .then_some(least)
        };
        self.hello.as_ref()?.0.interval_ms.map(millis).or_else(by_gaps)
    }

    /// Section 10 puts ACTIVE_ROUTE_TIMEOUT above the lifetime of a hello. A node whose
    /// MY_ROUTE_TIMEOUT suggests less, since by default it is twice the former, gets the benefit of that.
    pub fn least_active_route_timeout(&self) -> Duration {
        let suggested = self.my_route_timeout.as_ref().map_or(LONGEST_TIMER, |it| it.0.half());
        self.hello_lifetime().unwrap_or_default().min(suggested).max(least(3000))
    }

    /// Section 10 makes DELETE_PERIOD at least the lifetime of a hello.
    pub fn least_delete_period(&self) -> Duration {
        self.hello_lifetime().unwrap_or_default().max(least(15_000))
    }

    /// A reverse route lives for NET_TRAVERSAL_TIME or more (section 6.5), and no ring waits for longer than that.
    pub fn least_reverse_lifetime(&self) -> Duration {
        let ring = self.ring_wait.filter(|_| self.rings_widened > 1);
        ring.map_or(Duration::ZERO, |it| it.0).max(least(2800))
    }

    /// The silence after which it may take the link to a neighbour for lost.
    pub fn least_link_timeout(&self, neighbours_lifetime: Duration) -> Duration {
        self.hello_lifetime().unwrap_or(least(2000)).min(neighbours_lifetime)
    }

    /// A node that counts in fixed seconds can send twice its limit within one.
    pub fn least_error_rate(&self) -> usize {
        self.most_errors.div_ceil(2).max(1)
    }
}

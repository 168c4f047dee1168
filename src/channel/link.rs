//! When the link layer may have told AODV of a failure that the capture does not show, and when it
//! may have kept data from it.

use rustc_hash::FxHashMap;

use crate::address::Address;
use crate::time::{Duration, Time};

/// Where retries do not show, the link layer may give up on a unicast this long after it was handed over.
pub(super) const FEEDBACK: Duration = Duration::from_secs(1);
/// Where they do, it tells AODV within this time of the last.
pub(super) const FEEDBACK_AFTER_RETRY: Duration = Duration::from_millis(100);
/// 802.11 gives up after seven tries, and on a long frame after four.
const LAST_RETRY: u8 = 6;
const LAST_LONG_RETRY: u8 = 3;
/// After an aggregate of frames, a reorder buffer is taken to be in use for this long.
pub(super) const REORDERING: Duration = Duration::from_secs(30);
const MAX_LINKS: usize = 4096;

#[derive(Clone, Copy, Default)]
struct Link {
    /// The last moment at which a unicast may be reported as failed.
    may_fail_until: Option<Time>,
    /// How often the last frame has been retried.
    retries: u8,
}

#[derive(Default)]
pub(super) struct Links {
    links: FxHashMap<Address, Link>,
    /// The node's own capture records retries, so a frame with few of them has arrived.
    pub shows_retries: bool,
    last_data: Option<Time>,
    last_aggregate: Option<Time>,
}

impl Links {
    /// The first try of a frame. A capture that drops frames still has enough of the retries before a failure.
    pub fn note_first_try(&mut self, to: Address, now: Time) {
        match self.shows_retries {
            true => self.links.get_mut(&to).into_iter().for_each(|link| link.retries = 0),
            false => self.note_doubtful(to, now),
        }
    }

    /// A unicast that the capture lacks. Where retries show, it cannot have failed on the link.
    pub fn note_missing(&mut self, to: Address, now: Time) {
        if !self.shows_retries {
            self.note_doubtful(to, now);
        }
    }

    /// A frame whose fate the capture does not show.
    pub fn note_doubtful(&mut self, to: Address, now: Time) {
        *self.link(to, now) = Link { may_fail_until: Some(now + FEEDBACK), retries: 0 };
    }

    /// Returns whether it is the last try.
    pub fn note_retry(&mut self, to: Address, now: Time) -> bool {
        let link = self.link(to, now);
        link.retries = link.retries.saturating_add(1);
        if link.retries >= LAST_LONG_RETRY {
            link.may_fail_until = link.may_fail_until.max(Some(now + FEEDBACK_AFTER_RETRY));
        }
        link.retries >= LAST_RETRY
    }

    fn link(&mut self, to: Address, now: Time) -> &mut Link {
        if self.links.len() >= MAX_LINKS {
            self.links.retain(|_, link| link.may_fail_until >= Some(now));
        }
        self.links.entry(to).or_default()
    }

    /// The last moment at which a unicast to this neighbour, or to any, may be reported as failed.
    pub fn may_fail_until(&self, to: Option<Address>) -> Option<Time> {
        match to {
            Some(to) => self.links.get(&to)?.may_fail_until,
            None => self.links.values().filter_map(|link| link.may_fail_until).max(),
        }
    }

    /// The frames of an 802.11n aggregate share one stamp.
    pub fn note_data(&mut self, now: Time) {
        if self.last_data.replace(now) == Some(now) {
            self.last_aggregate = Some(now);
        }
    }

    pub fn may_reorder(&self, now: Time) -> bool {
        self.last_aggregate.is_some_and(|last| now - last <= REORDERING)
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::{at, node};
    use super::*;

    #[test]
    fn where_retries_show_only_an_often_retried_frame_can_have_failed() {
        let mut links = Links { shows_retries: true, ..Links::default() };
        let is_last: Vec<_> = (0..6).map(|n| links.note_retry(node(2), at(n))).collect();
        assert_eq!(is_last, [false, false, false, false, false, true]);
        links.note_first_try(node(3), at(50));
        links.note_retry(node(3), at(51));
        assert_eq!([2, 3].map(|to| links.may_fail_until(Some(node(to)))), [Some(at(105)), None]);
    }
}

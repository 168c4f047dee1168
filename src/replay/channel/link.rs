//! When the link layer may have told AODV of a failure that the capture does not show, and when it
//! may have kept data from it.

use rustc_hash::FxHashMap;

use crate::address::Address;
use crate::time::{Duration, Time};

/// The link layer may give up on a unicast this long after it was last seen trying.
pub(super) const FEEDBACK: Duration = Duration::from_secs(1);
/// 802.11 gives up after seven tries.
const LAST_RETRY: u8 = 6;
/// This many data packets lost in a row, over this long, are not one burst that overflowed a buffer.
pub(crate) const LOSSES_IN_A_ROW: (u32, Duration) = (3, Duration::from_millis(500));
/// After an aggregate of frames, a reorder buffer is taken to be in use for this long.
pub(super) const REORDERING: Duration = Duration::from_secs(30);
const MAX_LINKS: usize = 4096;

#[derive(Default)]
pub(super) struct Links {
    /// For each neighbour, the last try that may have failed, and how often its frame has been retried.
    doubtful: FxHashMap<Address, (Time, u8)>,
    /// The node's own capture records retries, so a frame without one has arrived.
    shows_retries: bool,
    last_data: Option<Time>,
    last_aggregate: Option<Time>,
}

impl Links {
    /// The first try of an IP packet. `is_whole` says that the capture is not known to lack frames.
    pub fn note_packet(&mut self, to: Address, now: Time, is_whole: bool) {
        match self.shows_retries && is_whole {
            true => self.doubtful.get_mut(&to).into_iter().for_each(|(_, retries)| *retries = 0),
            false => self.note_doubtful(to, now),
        }
    }

    pub fn note_doubtful(&mut self, to: Address, now: Time) {
        if self.doubtful.len() >= MAX_LINKS {
            self.doubtful.retain(|_, (last, _)| now - *last <= FEEDBACK);
        }
        self.doubtful.insert(to, (now, 0));
    }

    /// Returns whether it is the last try.
    pub fn note_retry(&mut self, to: Address, now: Time) -> bool {
        let (last, retries) = self.doubtful.entry(to).or_default();
        (*last, *retries, self.shows_retries) = (now, retries.saturating_add(1), true);
        *retries >= LAST_RETRY
    }

    /// The last moment at which a unicast to this neighbour, or to any, may be reported as failed.
    pub fn may_fail_until(&self, to: Option<Address>) -> Option<Time> {
        let last = to.map_or_else(|| self.doubtful.values().max(), |to| self.doubtful.get(&to));
        last.map(|&(last, _)| last + FEEDBACK)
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
    fn where_retries_show_only_a_retried_frame_can_have_failed() {
        let mut links = Links::default();
        let is_last: Vec<_> = (0..6).map(|n| links.note_retry(node(2), at(n))).collect();
        assert_eq!(is_last, [false, false, false, false, false, true]);
        links.note_packet(node(3), at(50), true);
        assert_eq!([2, 3].map(|to| links.may_fail_until(Some(node(to)))), [Some(at(1005)), None]);
    }
}

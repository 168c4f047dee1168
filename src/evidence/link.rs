//! What a node's own capture shows of its link to one neighbour.

use std::sync::Arc;

use super::constants::{Constants, LONGEST_TIMER, millis};
use crate::address::Address;
use crate::rules::Frame;
use crate::time::{Duration, Time};
use crate::wire::Hello;

/// The link layer may give up on a unicast this long after it was handed over: seven tries on a busy 802.11 medium.
const FEEDBACK: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(super) struct Link {
    pub hello: Option<(Hello, Time)>,
    /// The last packet of any kind from the neighbour.
    pub last_heard: Option<Arc<Frame>>,
    /// The end of the last time in which the node can have missed the neighbour's hellos.
    overdue_until: Option<Time>,
    /// The last unicast that is not known to have arrived.
    pub doubtful: Option<Time>,
    /// The last unicast, if it is known not to have arrived.
    pub failed: Option<Arc<Frame>>,
    /// The last unicast that is known to have arrived.
    pub arrived: Option<Time>,
    /// An ARP query for the neighbour has had no answer.
    pub is_sought: bool,
    /// The last RREP to the neighbour that may have failed, which lets the node ignore its RREQs (section 6.8).
    pub doubtful_reply: Option<Time>,
    /// A RREP with the A flag that the neighbour has not acknowledged.
    pub unacknowledged: Option<Arc<Frame>>,
    /// The message by which the node has shown that it takes the link for broken, unless the neighbour has been heard since.
    pub reported: Option<Arc<Frame>>,
    /// The address from which the node sends to this neighbour.
    pub interface: Option<Address>,
}

impl Link {
    pub fn note_hello(&mut self, hello: &Hello, now: Time, constants: &Constants) {
        if self.is_overdue(now, constants) {
            self.overdue_until = Some(now);
        }
        self.hello = Some((*hello, now));
    }

    /// Only hellos count here, since some implementations watch nothing else.
    pub fn is_overdue(&self, now: Time, constants: &Constants) -> bool {
        self.hello.is_some_and(|(hello, heard)| {
            let lifetime = millis(hello.rrep.lifetime_ms).min(LONGEST_TIMER);
            // A tenth is left for a coarse timer.
            (now - heard) * 10 > constants.least_link_timeout(lifetime) * 9
        })
    }

    /// Whether the link layer can have reported a failure at `since` or later.
    pub fn may_have_failed(&self, since: Time) -> bool {
        self.is_sought || self.doubtful.is_some_and(|sent| sent + FEEDBACK >= since)
    }

    /// Whether the node can have found the link broken between `since` and `now`.
    pub fn may_have_broken(&self, since: Time, now: Time, constants: &Constants) -> bool {
        self.may_have_failed(since)
            || self.overdue_until.is_some_and(|until| until > since)
            || self.is_overdue(now, constants)
    }

    /// Whether there is a positive sign at `now` that the link has broken.
    pub fn seems_broken(&self, now: Time, constants: &Constants) -> bool {
        let is_silent = |heard: &Arc<Frame>| self.hello.is_some_and(|(_, at)| heard.time <= at);
        self.failed.as_ref().is_some_and(|sent| now - sent.time <= FEEDBACK)
            || self.is_overdue(now, constants) && self.last_heard.as_ref().is_some_and(is_silent)
    }
}

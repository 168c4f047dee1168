//! Counting messages against a rate limit (RFC 3561, sections 6.3 and 6.11).

use std::collections::VecDeque;

use crate::interpretation::Interpretation;
use crate::interpretation::choices::RateLimits;
use crate::time::{Duration, Time};
use crate::wire::Message;

/// The messages that a rate limit can apply to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Limited {
    OwnRequest,
    ForwardedRequest,
    Error,
}

impl Limited {
    /// `is_own` says that the sender of a RREQ is its originator.
    pub fn of(message: &Message, is_own: bool) -> Option<Self> {
        match message {
            Message::Rreq(_) if is_own => Some(Self::OwnRequest),
            Message::Rreq(_) => Some(Self::ForwardedRequest),
            Message::Rerr(_) => Some(Self::Error),
            _ => None,
        }
    }

    /// How many may be sent in a second, if they are counted.
    pub fn limit(self, rules: &Interpretation) -> Option<usize> {
        match (self, rules.get()) {
            (_, RateLimits::None) => None,
            (Self::Error, _) => Some(rules.settings.rerr_rate_limit.into()),
            (Self::OwnRequest, _) | (_, RateLimits::All) => {
                Some(rules.settings.rreq_rate_limit.into())
            }
            (Self::ForwardedRequest, _) => None,
        }
    }

    /// The most that a correct node sends in any one second.
    pub fn most_in_a_second(self, rules: &Interpretation) -> Option<usize> {
        match (self, rules.get()) {
            (Self::Error, RateLimits::Buckets) => None,
            // Two bursts can meet where fixed seconds do.
            (_, RateLimits::Buckets | RateLimits::FixedSeconds) => {
                self.limit(rules).map(|limit| limit * 2)
            }
            _ => self.limit(rules),
        }
    }

    /// Whether a RREQ over the limit waits. Otherwise it may vanish after it has had its effects.
    pub fn postpones_requests(rules: &Interpretation) -> bool {
        rules.get::<RateLimits>() == RateLimits::Buckets
    }
}

/// What one node has lately sent of the limited messages.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct RateLimiter {
    requests: RateWindow,
    errors: RateWindow,
}

impl RateLimiter {
    pub fn count(&mut self, kind: Limited, now: Time, rules: &Interpretation) {
        match kind {
            _ if kind.limit(rules).is_none() => {}
            Limited::Error => self.errors.count(now),
            Limited::OwnRequest | Limited::ForwardedRequest => self.requests.count(now),
        }
    }

    /// Whether at least `count` have been counted against the limit of `kind` after `start`.
    pub fn reaches(&self, kind: Limited, count: usize, start: Time) -> bool {
        let window = if kind == Limited::Error { &self.errors } else { &self.requests };
        window.reaches(count, start)
    }

    /// Counts the message, unless it is over the limit.
    pub fn admits(&mut self, kind: Limited, now: Time, rules: &Interpretation) -> bool {
        let start = now - RateWindow::SECOND;
        let admits = kind.limit(rules).is_none_or(|limit| !self.reaches(kind, limit, start));
        if admits {
            self.count(kind, now, rules);
        }
        admits
    }
}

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

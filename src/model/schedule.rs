//! The TTL of each try of a discovery, and the wait after it (RFC 3561, sections 6.3 and 6.4).

use super::{Deadline, Limited, Process, Route, Search, State, Status};
use crate::interpretation::choices::{ExpandingRing, Schedule};
use crate::interpretation::{Interpretation, Settings};
use crate::time::Duration;

/// The longest wait for a reply under `discovery-schedule: measured`.
pub(super) const LONGEST_MEASURED_WAIT: Duration = Duration::from_secs(10);

/// RING_TRAVERSAL_TIME (RFC 3561, section 10).
fn ring_time(settings: &Settings, ttl: u8) -> Duration {
    settings.node_traversal_time * (2 * (i64::from(ttl) + i64::from(settings.timeout_buffer)))
}

/// The wait after a RREQ with this TTL, if it is a ring that the next try must widen (RFC 3561, section 6.4).
pub(crate) fn ring_wait(settings: &Settings, ttl: u8) -> Option<Duration> {
    (ttl < settings.net_diameter).then(|| ring_time(settings, ttl))
}

/// The least time from a RREQ with this TTL to its retry, where the interpretation fixes one.
pub(crate) fn shortest_wait(rules: &Interpretation, ttl: u8) -> Option<Duration> {
    // Postponed requests leave together.
    let is_fixed = rules.is_timed()
        && !matches!(rules.get(), Schedule::Measured | Schedule::ExclusiveOr)
        && !Limited::postpones_requests(rules);
    is_fixed.then(|| ring_time(&rules.settings, ttl).min(rules.settings.net_traversal_time()))
}

/// The wait after a second network-wide try, where the interpretation has the RFC's back-off (section 6.3).
pub(crate) fn backed_off_wait(rules: &Interpretation) -> Option<Duration> {
    let backs_off = rules.is_timed()
        && rules.get::<Schedule>() == Schedule::Exponential
        && rules.settings.rreq_retries > 1;
    backs_off.then(|| rules.settings.net_traversal_time() * 2)
}

/// The most time from a RREQ to its retry: the wait of a third network-wide try.
pub(crate) fn longest_wait(rules: &Interpretation) -> Duration {
    rules.settings.net_traversal_time() * 4
}

impl<S: State> Process<'_, S> {
    /// The TTL of the next try, unless it depends on what the model does not keep.
    pub(super) fn ring_ttl(
        &mut self,
        stored: Option<Route>,
        earlier: Option<Search>,
    ) -> Option<u8> {
        let (settings, schedule) = (self.settings(), self.rules.get());
        if schedule == Schedule::Exponential
            && stored.is_some_and(|route| route.status == Status::HoldingError)
        {
            return None;
        }
        if self.has(ExpandingRing::Off) {
            return Some(settings.net_diameter);
        }
        let wider = |ttl: u8| ttl.saturating_add(settings.ttl_increment);
        let Some(search) = earlier else {
            return match (schedule, stored) {
                (Schedule::Measured, None) => Some(settings.net_diameter),
                (Schedule::Measured | Schedule::Resumed, Some(_)) => None,
                (Schedule::FromStart, _) | (_, None) => Some(settings.ttl_start),
                (_, Some(route)) => Some(wider(route.hops).min(settings.net_diameter)),
            };
        };
        let last = stored
            .filter(|route| route.status == Status::Searching)
            .map_or(search.ttl, |route| route.hops);
        let grows = match schedule {
            Schedule::Exponential | Schedule::ExclusiveOr => wider(last) <= settings.ttl_threshold,
            Schedule::FromStart => wider(last) < settings.ttl_threshold,
            Schedule::RingTime | Schedule::Measured => last < settings.ttl_threshold,
            Schedule::Resumed => return None,
        };
        Some(if grows { wider(last) } else { settings.net_diameter })
    }

    /// When the wait for a reply to this try ends. `has_entry` says that the destination has been known before.
    pub(super) fn end_of_wait(&mut self, ttl: u8, wide_tries: u8, has_entry: bool) -> Deadline {
        let settings = self.settings();
        let (ring_time, net_time) = (ring_time(settings, ttl), settings.net_traversal_time());
        let (is_wide, earlier_tries) = (ttl >= settings.net_diameter, wide_tries.saturating_sub(1));
        match self.rules.get() {
            Schedule::Exponential if is_wide => self.after(net_time * (1 << earlier_tries.min(16))),
            Schedule::ExclusiveOr if is_wide => self.after(net_time * i64::from(2 ^ earlier_tries)),
            Schedule::RingTime if self.has(ExpandingRing::Off) => {
                self.after(net_time * (2 * i64::from(wide_tries)).max(1))
            }
            Schedule::Measured => {
                let unmeasured = self
                    .after((ring_time * i64::from(wide_tries.max(1))).min(LONGEST_MEASURED_WAIT));
                // An earlier discovery may have measured a shorter time.
                if has_entry { self.state.clock().or(unmeasured) } else { unmeasured }
            }
            _ => self.after(ring_time),
        }
    }
}

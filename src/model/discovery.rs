//! Originating route requests (TR 5513, section 6.1), with ring search and retries (RFC 3561,
//! sections 6.3 and 6.4) and local repair (section 6.12).

use super::{
    Deadline, Entry, Ignored, Limited, Output, Process, Route, Search, State, Status, Why,
};
use crate::address::Address;
use crate::interpretation::choices::*;
use crate::interpretation::{Interpretation, Settings};
use crate::time::{Duration, Time};
use crate::wire::{Rreq, RreqFlags, Sqn};

/// The longest wait for a reply under `discovery-schedule: measured`.
const LONGEST_MEASURED_WAIT: Duration = Duration::from_secs(10);

/// RING_TRAVERSAL_TIME (RFC 3561, section 10).
fn ring_time(settings: &Settings, ttl: u8) -> Duration {
    settings.node_traversal_time * (2 * (i64::from(ttl) + i64::from(settings.timeout_buffer)))
}

/// The least time from a RREQ with this TTL to its retry, where the interpretation fixes one.
pub(crate) fn shortest_wait(rules: &Interpretation, ttl: u8) -> Option<Duration> {
    // Postponed requests leave together.
    let is_fixed = rules.is_timed()
        && rules.get::<Schedule>() != Schedule::Measured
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

/// How long a discovery keeps the entry for its destination from deletion (RFC 3561, section 6.4).
pub(crate) fn sought_entry_lifetime(settings: &Settings) -> Duration {
    settings.net_traversal_time() * 2
}

impl<S: State> Process<'_, S> {
    /// `[ Let dip ∈ qD(store) − vD(rt) ∧ σp-flag(store, dip) = req ]`
    pub(super) fn discover(&mut self, dest: Address, flags: RreqFlags, wished_ttl: Option<u8>) {
        let stored = self.route(dest);
        let marks = self.entry(dest).map(|entry| entry.marks).unwrap_or_default();
        if stored.is_some_and(|route| route.is_valid()) && !marks.uninstalled && !marks.repaired {
            if self.state.choose::<LocalRepair>() != LocalRepair::InPlace {
                return self.state.ignore(Ignored::HasRoute);
            }
            self.begin_repair(dest);
        }
        let is_marked = stored.is_some_and(|route| route.status == Status::Searching);
        let goes_on = is_marked || self.is(SearchedEntry::Held);
        let mut earlier = self.state.record(dest).search.filter(|_| goes_on);
        if earlier.is_some_and(|search| search.wait.is_some()) {
            return self.state.ignore(Ignored::RequestPending);
        }
        // Retries are optional, so this may as well be the next discovery.
        if earlier.is_some() && !is_marked && !self.is(Schedule::Measured) && self.state.either() {
            earlier = None;
        }

        let known = stored.is_some_and(|route| self.is_known(route));
        let dest_sqn = match (earlier, stored) {
            (Some(search), _) if self.is(Schedule::RingTime) => search.asked,
            (_, Some(route)) if known || !self.is(UnknownFlag::WithZero) => route.sqn,
            _ => Sqn::ZERO,
        };
        let ttl = if self.timed() { self.ring_ttl(stored, earlier) } else { None };
        self.note_search(
            dest,
            dest_sqn,
            ttl.or(wished_ttl).unwrap_or(self.settings().net_diameter),
            earlier,
        );

        // broadcast(rreq(0, rreqid, dip, sqn(rt, dip), sqnf(rt, dip), ip, sn, ip))
        let flags = RreqFlags {
            gratuitous: flags.gratuitous,
            destination_only: flags.destination_only,
            unknown_sqn: !known && !self.is(UnknownFlag::Absent),
            ..RreqFlags::default()
        };
        let origin_sqn = self.step_own_number();
        let id = self.state.next_request_id();
        let rreq = Rreq {
            flags,
            hops: self.settings().first_hop_count,
            id,
            dest,
            dest_sqn,
            origin: self.state.me(),
            origin_sqn,
        };
        self.state.send(Output::Request { rreq, ttl });
    }

    /// The TTL of the next try, unless it depends on what the model does not keep.
    fn ring_ttl(&mut self, stored: Option<Route>, earlier: Option<Search>) -> Option<u8> {
        let settings = self.settings();
        let schedule = self.rules.get();
        if schedule == Schedule::Exponential
            && stored.is_some_and(|route| route.status == Status::HoldingError)
        {
            return None;
        }
        if self.state.choose::<ExpandingRing>() == ExpandingRing::Off {
            return Some(settings.net_diameter);
        }
        let wider = |ttl: u8| ttl.saturating_add(settings.ttl_increment);
        let Some(search) = earlier else {
            return match (schedule, stored) {
                (Schedule::Measured, None) => Some(settings.net_diameter),
                (Schedule::Measured, Some(_)) => None,
                (_, None) => Some(settings.ttl_start),
                (_, Some(route)) => Some(wider(route.hops).min(settings.net_diameter)),
            };
        };
        let last = stored
            .filter(|route| route.status == Status::Searching)
            .map_or(search.ttl, |route| route.hops);
        let grows = match schedule {
            Schedule::Exponential => wider(last) <= settings.ttl_threshold,
            Schedule::RingTime | Schedule::Measured => last < settings.ttl_threshold,
        };
        Some(if grows { wider(last) } else { settings.net_diameter })
    }

    /// `store := unsetRRF(store, dip)`, until the wait for a reply is over.
    fn note_search(&mut self, dest: Address, asked: Sqn, ttl: u8, earlier: Option<Search>) {
        let settings = self.settings();
        let schedule = self.rules.get();
        let is_wide = ttl >= settings.net_diameter;
        let counts = is_wide && (earlier.is_some() || schedule != Schedule::RingTime);
        let wide_tries =
            earlier.map_or(0, |search| search.wide_tries).saturating_add(counts.into());
        let ring_time = ring_time(settings, ttl);
        let wait = match schedule {
            Schedule::Exponential if is_wide => self
                .after(settings.net_traversal_time() * (1 << wide_tries.saturating_sub(1).min(16))),
            Schedule::RingTime if self.state.choose::<ExpandingRing>() == ExpandingRing::Off => {
                self.after(settings.net_traversal_time() * (2 * i64::from(wide_tries)).max(1))
            }
            Schedule::Exponential | Schedule::RingTime => self.after(ring_time),
            Schedule::Measured => {
                let unmeasured = self
                    .after((ring_time * i64::from(wide_tries.max(1))).min(LONGEST_MEASURED_WAIT));
                // With an entry, an earlier discovery may have measured a shorter time.
                if self.route(dest).is_some() {
                    self.state.clock().or(unmeasured)
                } else {
                    unmeasured
                }
            }
        };
        let search = if self.timed() {
            Search { ttl, asked, wide_tries, wait: Some(wait) }
        } else {
            Search { ttl: 0, asked: Sqn::ZERO, wide_tries: 0, wait: Some(wait) }
        };
        self.state.record(dest).search = Some(search);

        match self.rules.get() {
            SearchedEntry::Held => self.hold(dest, self.after(sought_entry_lifetime(settings))),
            SearchedEntry::Marked => {
                let placeholder =
                    Route { known: false, ..Route::valid(Sqn::ZERO, ttl, Route::NOWHERE) };
                let lifetime = self.after(settings.path_discovery_time);
                let entry = self
                    .state
                    .record(dest)
                    .entry
                    .get_or_insert_with(|| Entry::new(placeholder, lifetime));
                entry.route.status = Status::Searching;
                entry.route.hops = ttl;
                entry.lifetime = lifetime;
                self.state.changed(dest, Why::Discovery);
            }
        }
    }

    /// No reply has come in time.
    pub(super) fn search_timed_out(&mut self, dest: Address, search: Search) {
        let exhausted = search.wide_tries >= self.settings().rreq_retries;
        let waiting = Search { wait: None, ..search };
        let status = self.route(dest).map(|route| route.status);
        let next = match self.rules.get() {
            // Something other than a reply has made the route valid, and it may have broken again.
            SearchedEntry::Marked if status == Some(Status::Valid) => {
                self.state.record(dest).search = None;
                return;
            }
            SearchedEntry::Marked if exhausted || status != Some(Status::Searching) => {
                self.delete(dest);
                None
            }
            _ if !exhausted => {
                self.state.record(dest).search = Some(waiting);
                return;
            }
            _ => self.is(Schedule::Measured).then_some(Search { wide_tries: 0, ..waiting }),
        };
        self.state.record(dest).search = next;
        self.state.send(Output::GaveUp { dest });
    }

    /// The timer is given the deadline of the RREQ as its delay, so it runs until about twice the time of day.
    fn begin_repair(&mut self, dest: Address) {
        let now = self.state.clock();
        let twice = |time: Time| time + (time - Time::ZERO);
        let timer = Deadline {
            earliest: twice(now.earliest),
            latest: twice(now.latest) + LONGEST_MEASURED_WAIT,
        };
        let record = self.state.record(dest);
        let timers = record
            .repair_timers
            .filter(|older| older.latest >= now.earliest)
            .map_or(timer, |older| older.or(timer));
        // Further packets that fail during this repair set timers of their own.
        record.repair_timers = Some(timers.or_later_by(LONGEST_MEASURED_WAIT));
        if let Some(entry) = &mut record.entry {
            entry.route.status = Status::Repairing;
            entry.lifetime =
                Deadline { earliest: timers.earliest.max(now.earliest), latest: timer.latest };
        }
        self.state.changed(dest, Why::Repair);
    }
}

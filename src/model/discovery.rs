//! Originating route requests (TR 5513, section 6.1), and trying again (RFC 3561, sections 6.3 and 6.4).

use super::{Entry, Ignored, Output, Process, Route, Search, State, Status, Why};
use crate::address::Address;
use crate::interpretation::Settings;
use crate::interpretation::choices::*;
use crate::time::Duration;
use crate::wire::{Rrep, Rreq, RreqFlags, Sqn};

/// How long a discovery keeps the entry for its destination from deletion (RFC 3561, section 6.4).
pub(crate) fn sought_entry_lifetime(settings: &Settings) -> Duration {
    settings.net_traversal_time() * 2
}

impl<S: State> Process<'_, S> {
    /// `[ Let dip ∈ qD(store) − vD(rt) ∧ σp-flag(store, dip) = req ]`
    pub(super) fn discover(&mut self, dest: Address, flags: RreqFlags, wished_ttl: Option<u8>) {
        let stored = self.route(dest);
        let is_marked = stored.is_some_and(|route| route.status == Status::Searching);
        let mut earlier =
            self.state.record(dest).search.filter(|_| is_marked || !self.is(SearchedEntry::Marked));
        let outlasts_route = earlier.is_some() && !self.is(SearchedEntry::Held);
        let marks = self.entry(dest).map(|entry| entry.marks).unwrap_or_default();
        if stored.is_some_and(|route| route.is_valid())
            && !(marks.uninstalled || marks.repaired || outlasts_route)
        {
            if self.state.choose::<LocalRepair>() != LocalRepair::InPlace {
                return self.state.ignore(Ignored::HasRoute);
            }
            self.begin_repair_in_place(dest);
        }
        if earlier.is_some_and(|search| search.wait.is_some()) {
            return self.state.ignore(Ignored::RequestPending);
        }
        // Retries are optional, so this may as well be the next discovery.
        if earlier.is_some()
            && !is_marked
            && !self.is(Schedule::Measured)
            && self.state.has_given_up()
        {
            earlier = None;
        }

        let known = stored.is_some_and(|route| self.is_known(route));
        let dest_sqn = match (earlier, stored) {
            (Some(search), _) if self.is(Schedule::RingTime) => search.asked,
            (_, Some(route)) if known || !self.is(UnknownFlag::WithZero) => route.sqn,
            _ => Sqn::ZERO,
        };
        // store := unsetRRF(store, dip)
        let ttl = if self.timed() { self.ring_ttl(stored, earlier) } else { None };
        self.begin_wait(
            dest,
            dest_sqn,
            ttl.or(wished_ttl).unwrap_or(self.settings().net_diameter),
            earlier,
        );

        // sn := inc(sn); broadcast(rreq(0, rreqid, dip, sqn(rt, dip), sqnf(rt, dip), ip, sn, ip))
        let flags = RreqFlags {
            gratuitous: flags.gratuitous,
            destination_only: flags.destination_only,
            unknown_sqn: !known
                && matches!(self.rules.get(), UnknownFlag::WithNumber | UnknownFlag::WithZero),
            ..RreqFlags::default()
        };
        let (origin, origin_sqn) = (self.state.me(), self.step_own_number());
        let (id, hops) = (self.state.next_request_id(), self.settings().first_hop_count);
        self.state.send(Output::Request {
            rreq: Rreq { flags, hops, id, dest, dest_sqn, origin, origin_sqn },
            ttl,
        });
    }

    /// No further request is required until the wait for a reply is over.
    fn begin_wait(&mut self, dest: Address, asked: Sqn, ttl: u8, earlier: Option<Search>) {
        let (settings, stored) = (self.settings(), self.route(dest));
        let counts =
            ttl >= settings.net_diameter && (earlier.is_some() || !self.is(Schedule::RingTime));
        let wide_tries =
            earlier.map_or(0, |search| search.wide_tries).saturating_add(counts.into());
        let wait = Some(self.end_of_wait(ttl, wide_tries, stored.is_some()));
        // The packet that sets it off may be the node's own, or another's.
        let is_repair = stored.is_some_and(|route| route.status == Status::HoldingError)
            && earlier.is_none()
            && self.has(LocalRepair::OnDemand)
            && self.state.either();
        self.state.record(dest).search = Some(match self.timed() {
            true => Search { ttl, asked, wide_tries, is_repair, wait },
            false => Search { wait, ..Search::default() },
        });

        match self.rules.get() {
            SearchedEntry::Held if !is_repair => {
                self.hold(dest, self.after(sought_entry_lifetime(settings)))
            }
            SearchedEntry::Marked => {
                let placeholder =
                    Route { known: false, ..Route::valid(Sqn::ZERO, ttl, Route::NOWHERE) };
                let lifetime = self.after(settings.path_discovery_time);
                let entry = self
                    .state
                    .record(dest)
                    .entry
                    .get_or_insert_with(|| Entry::new(placeholder, lifetime));
                (entry.route.status, entry.route.hops, entry.lifetime) =
                    (Status::Searching, ttl, lifetime);
                self.state.changed(dest, Why::Discovery);
            }
            _ => {}
        }
    }

    /// Where a valid route does not end a discovery, this reply may.
    pub(super) fn ends_discovery(&mut self, rrep: &Rrep) -> bool {
        match self.rules.get() {
            SearchedEntry::Held => false,
            // Once something else has replaced the mark, the timer runs on.
            SearchedEntry::Marked => {
                self.state.is_mine(rrep.origin)
                    && self.route(rrep.dest).is_some_and(|route| route.status == Status::Searching)
            }
            SearchedEntry::Overwritten => self.state.is_mine(rrep.origin),
            SearchedEntry::Untouched => true,
        }
    }

    /// No reply has come in time.
    pub(super) fn search_timed_out(&mut self, dest: Address, search: Search) {
        let exhausted = search.is_repair || search.wide_tries >= self.settings().rreq_retries;
        let waiting = Search { wait: None, ..search };
        let status = self.route(dest).map(|route| route.status);
        let next = match self.rules.get() {
            // Something other than a reply has made the route valid, and it may have broken again.
            SearchedEntry::Marked if status == Some(Status::Valid) => {
                return self.state.record(dest).search = None;
            }
            SearchedEntry::Marked if exhausted || status != Some(Status::Searching) => {
                self.delete(dest);
                None
            }
            _ if !exhausted => return self.state.record(dest).search = Some(waiting),
            _ => self.is(Schedule::Measured).then_some(Search { wide_tries: 0, ..waiting }),
        };
        self.state.record(dest).search = next;
        if search.is_repair {
            self.repair_failed(dest);
        }
        self.state.send(Output::GaveUp { dest });
    }
}

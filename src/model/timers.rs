//! What happens when time runs out (RFC 3561, sections 6.9 and 6.11).

use super::{Deadline, Entry, Link, Process, Search, State, Status, Why, sought_entry_lifetime};
use crate::address::Address;
use crate::interpretation::choices::*;
use crate::time::Time;

impl<S: State> Process<'_, S> {
    /// Fires one of the timers for `dest` that are due. The caller comes back for the others.
    pub(super) fn timers(&mut self, dest: Address) {
        let record = self.state.record(dest);
        let (link, search) = (record.link, record.search);
        let lifetime = record.entry.as_ref().and_then(Entry::timer);
        if let Link::Watched(timer) = link
            && self.state.fires(timer)
        {
            self.link_silent(dest);
        } else if lifetime.is_some_and(|timer| self.state.fires(timer)) {
            self.lifetime_over(dest);
        } else if let Some(search @ Search { wait: Some(timer), .. }) = search
            && self.state.fires(timer)
        {
            self.search_timed_out(dest, search);
        }
    }

    fn link_silent(&mut self, neighbour: Address) {
        // The look at the neighbour's entry notices its expiry ahead of the sweep.
        let (now, slack) = (self.state.clock().latest, self.settings().expiry_slack);
        if self.is(Deletion::WithHellos)
            && let Some(&mut Entry { route, lifetime, .. }) = self.entry(neighbour)
            && route.is_valid()
            && lifetime.earliest <= now
            && (lifetime.latest - slack <= now || self.state.either())
        {
            self.lifetime_over(neighbour);
        }
        let is_direct = self
            .entry(neighbour)
            .is_some_and(|entry| entry.route.hops == 1 && !entry.marks.unconfirmed);
        if (is_direct || !self.is(LinkWatch::Control)) && self.has(LinkTimeouts::On) {
            self.break_link(neighbour);
        } else {
            self.state.record(neighbour).link = Link::Unwatched;
        }
    }

    fn lifetime_over(&mut self, dest: Address) {
        let Some(route) = self.route(dest) else { return };
        match route.status {
            Status::Valid if route.hops == 1 && !self.is(OneHopLoss::Plain) => {
                self.break_link_now(dest, &[])
            }
            Status::Valid => {
                let sqn = match self.state.choose() {
                    ExpiryNumber::Kept => route.sqn,
                    ExpiryNumber::Incremented => self.inc_stored(route),
                };
                self.invalidate(dest, sqn, Why::Expiry);
                if self.is(Deletion::AfterNoticed) {
                    let latest = self.state.next_arrival() + self.settings().delete_period;
                    self.hold(dest, Deadline { earliest: Time::LONG_AGO, latest });
                }
            }
            Status::HoldingError => self.release_error(dest, route),
            Status::Repairing => self.invalidate(dest, route.sqn, Why::Repair),
            Status::Invalid
                if self.is(SearchedEntry::Overwritten)
                    && self.state.record(dest).search.is_some() =>
            {
                self.hold(dest, self.after(sought_entry_lifetime(self.settings())))
            }
            Status::Invalid => self.delete(dest),
            Status::Searching => {}
        }
    }
}

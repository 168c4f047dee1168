//! Local repair (RFC 3561, section 6.12).

use super::groupcast::Occasion;
use super::schedule::LONGEST_MEASURED_WAIT;
use super::update::{Offer, Source};
use super::{Audience, BrokenLink, Deadline, Loss, Output, Process, Route, State, Status, Why};
use crate::address::Address;
use crate::interpretation::choices::{ErrorNumber, LocalRepair, Unroutable};
use crate::time::Time;
use crate::wire::Sqn;

impl<S: State> Process<'_, S> {
    /// Invalidates a broken route without a RERR, if the node is going to repair it. Returns whether it is.
    pub(super) fn holds_error_back(
        &mut self,
        dest: Address,
        route: Route,
        sqn: Sqn,
        link: BrokenLink,
    ) -> bool {
        let settings = self.settings();
        // RFC 3561, section 10: MAX_REPAIR_TTL.
        let is_near = u32::from(route.hops) * 10 <= 3 * u32::from(settings.net_diameter);
        let until = if self.has(LocalRepair::OnDemand) {
            let life = if dest == link.neighbour {
                settings.my_route_timeout
            } else {
                settings.active_route_timeout
            };
            self.after(life).or_later_by(settings.expiry_slack)
        } else if link.repairable && is_near && self.has(LocalRepair::HoldsError) {
            self.state.clock().or_later_by(settings.active_route_timeout)
        } else {
            return false;
        };
        let precursors = self.precursors(dest);
        self.invalidate(dest, sqn, Why::LinkBreak);
        if let Some(entry) = self.entry(dest) {
            (entry.route.status, entry.precursors, entry.lifetime) =
                (Status::HoldingError, precursors, until);
        }
        true
    }

    /// The time for a repair is over, whether one was tried or not.
    pub(super) fn release_error(&mut self, dest: Address, route: Route) {
        if !self.has(LocalRepair::OnDemand) {
            self.groupcast(dest, route.sqn, Occasion::Break);
        }
        self.invalidate(dest, route.sqn, Why::Repair);
    }

    /// A repair on demand has drawn no reply.
    pub(super) fn repair_failed(&mut self, dest: Address) {
        if let Some(route) = self.route(dest) {
            self.groupcast(dest, route.sqn, Occasion::Break);
            self.invalidate(dest, route.sqn, Why::Repair);
        }
    }

    /// Whether a relay keeps a packet for which it has no route, rather than report the loss.
    pub(super) fn keeps_packet_for(&mut self, dest: Address) -> bool {
        match self.route(dest).map(|route| route.status) {
            Some(Status::Repairing) => true,
            _ if self.is(Unroutable::Sought) => true,
            Some(Status::HoldingError) => self.has(LocalRepair::OnDemand) || self.state.either(),
            _ => self.has(LocalRepair::OnDemand) && self.state.either(),
        }
    }

    /// Whether the offer, which is about to replace `stored`, is what a repair was waiting for.
    pub(super) fn ends_repair(&mut self, offer: Offer, stored: Option<Route>) -> bool {
        if self.has(LocalRepair::OnDemand) {
            return self.state.record(offer.dest).search.is_some_and(|search| search.is_repair);
        }
        matches!(offer.source, Source::Reply(rrep) if self.state.is_mine(rrep.origin))
            && stored.is_some_and(|stored| stored.status == Status::HoldingError)
    }

    pub(super) fn report_longer_route(&mut self, dest: Address, sqn: Sqn) {
        let audience = Audience::Precursors(self.precursors(dest));
        self.state.send(Output::Loss(Loss { dest, sqn, no_delete: true, audience }));
    }

    /// A RERR with the N flag leaves the route valid.
    pub(super) fn repaired_downstream(&mut self, dest: Address, sqn: Sqn) {
        if self.has_lapsed(dest) {
            return;
        }
        if let Some(entry) = self.entry(dest) {
            entry.marks.repaired = true;
        }
        if self.has(ErrorNumber::Copied) {
            self.renumber(dest, sqn, Why::Error);
        }
        self.groupcast(dest, sqn, Occasion::Repaired);
    }

    /// The timer is given the deadline of the RREQ as its delay, so it runs until about twice the time of day.
    pub(super) fn begin_repair_in_place(&mut self, dest: Address) {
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

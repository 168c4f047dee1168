//! The process `RERR` (TR 5513, section 6.5), and the lines that follow each failed unicast.

use super::{
    Audience, BrokenLink, Deadline, Ignored, Link, Loss, Output, Process, Record, Route, State,
    Status, Why,
};
use crate::address::Address;
use crate::interpretation::choices::*;
use crate::wire::Sqn;

/// Why a loss is reported.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Occasion {
    Break,
    PassedOn,
    Repaired,
}

impl<S: State> Process<'_, S> {
    /// One pair `(rip, rsn)` of a RERR.
    pub(super) fn unreachable(&mut self, dest: Address, sqn: Sqn, from: Address, no_delete: bool) {
        // rip ∈ vD(rt) ∧ nhop(rt, rip) = sip
        let Some(route) = self.route(dest) else { return self.state.ignore(Ignored::NoValidRoute) };
        if route.next_hop != from {
            return self.state.ignore(Ignored::NotNextHop);
        }
        if !route.is_active() {
            return match self.rules.get() {
                ErrorAudience::ReachablePrecursors => self.report(dest, sqn, Occasion::PassedOn),
                _ => self.state.ignore(Ignored::NoValidRoute),
            };
        }
        if no_delete && self.timed() {
            return self.repaired_downstream(dest, sqn);
        }

        let older = self.newer(route.sqn, sqn);
        let stored = match self.state.choose() {
            // ∧ sqn(rt, rip) < rsn
            ErrorNumber::CopiedIfNewer => self.newer(sqn, route.sqn).then_some(sqn),
            ErrorNumber::Copied => Some(sqn),
            ErrorNumber::CopiedUnlessOlder => (!older).then_some(sqn),
            ErrorNumber::Larger => Some(self.max(route.sqn, sqn)),
            ErrorNumber::Incremented => Some(self.max(self.inc_stored(route), sqn)),
            ErrorNumber::IncrementedUnlessOlder => {
                (!older).then(|| self.max(self.inc_stored(route), sqn))
            }
            ErrorNumber::Kept => Some(route.sqn),
        };
        let Some(stored) = stored else { return self.state.ignore(Ignored::StaleError) };
        self.report(dest, sqn, Occasion::PassedOn);
        self.invalidate(dest, stored, Why::Error);
    }

    /// A RERR with the N flag leaves the route valid (RFC 3561, section 6.12).
    fn repaired_downstream(&mut self, dest: Address, sqn: Sqn) {
        let copies = self.state.choose::<ErrorNumber>() == ErrorNumber::Copied;
        if let Some(entry) = self.entry(dest) {
            entry.marks.repaired = true;
            if copies {
                entry.route.sqn = sqn;
                self.state.changed(dest, Why::Error);
            }
        }
        self.report(dest, sqn, Occasion::Repaired);
    }

    pub(super) fn link_failed(&mut self, neighbour: Address) {
        if !self.is(LinkFeedback::Unused) {
            self.break_link(neighbour);
        }
    }

    /// The link is found broken, by silence or by a failed unicast.
    pub(super) fn break_link(&mut self, neighbour: Address) {
        if self.is(NeighbourChange::Raises) {
            self.step_own_number();
        }
        self.state.record(neighbour).link = Link::Broken;
        // Where errors list all entries, they are gathered from the neighbour's, and without it nothing happens.
        if self.is(ErrorAudience::ReachablePrecursors) && self.route(neighbour).is_none() {
            return;
        }
        let link = BrokenLink { neighbour, repairable: true };
        self.lose(neighbour, link);
        self.state.send(Output::LinkBroken(link));
    }

    /// Breaks a link in the middle of a step, which goes on to use the entries for `in_use`.
    pub(super) fn break_link_now(&mut self, neighbour: Address, in_use: &[Address]) {
        let link = BrokenLink { neighbour, repairable: false };
        self.state.record(neighbour).link = Link::Broken;
        match self.route(neighbour) {
            Some(route) if route.status == Status::Invalid => {
                self.report(neighbour, route.sqn, Occasion::Break);
                self.clear_precursors(neighbour);
            }
            _ => self.lose(neighbour, link),
        }
        in_use.iter().for_each(|&dest| self.route_lost(dest, link));
        self.state.send(Output::LinkBroken(link));
    }

    /// Stores a route that a message offers. `in_use` is the other end of that message.
    pub(super) fn replace(
        &mut self,
        dest: Address,
        new: Route,
        in_use: Address,
        why: Why,
        lifetime: impl FnOnce(&mut Self) -> Deadline,
    ) {
        let stored = self.route(dest);
        let ends_link = self.is(OneHopLoss::BreaksLink)
            && new.hops > 1
            && stored.is_some_and(|stored| stored.hops == 1);
        if ends_link {
            self.break_link_now(dest, &[in_use]);
        }
        let lifetime = lifetime(self);
        self.store(dest, new, lifetime, why);
        if ends_link && let Some(entry) = self.entry(dest) {
            entry.marks.uninstalled = stored.is_some_and(|stored| stored.is_valid());
        }
    }

    pub(super) fn route_lost(&mut self, dest: Address, link: BrokenLink) {
        if self.is(PrecursorLoss::WhenTold)
            && let Some(entry) = self.entry(dest)
        {
            entry.precursors.remove(link.neighbour);
        }
        if dest != link.neighbour {
            self.lose(dest, link);
        }
    }

    /// `dests := {(rip, inc(sqn(rt, rip))) | rip ∈ vD(rt) ∧ nhop(rt, rip) = nhip}`, for one `rip`.
    fn lose(&mut self, dest: Address, link: BrokenLink) {
        let lists_all = self.is(ErrorAudience::ReachablePrecursors);
        // Both of these start from the neighbour's entry, whatever next hop that names.
        let is_start = dest == link.neighbour && (lists_all || self.is(OneHopLoss::BreaksLink));
        let affected = |route: &Route| route.next_hop == link.neighbour || is_start;
        let Some(route) = self.route(dest).filter(affected) else { return };
        if !route.is_active() {
            if lists_all {
                self.report(dest, route.sqn, Occasion::Break);
            }
            return;
        }
        let sqn = match self.state.choose() {
            BreakIncrements::Always => self.inc_stored(route),
            BreakIncrements::IfKnown if route.known => self.inc_stored(route),
            BreakIncrements::IfKnown | BreakIncrements::Never => route.sqn,
        };
        // RFC 3561, section 10: MAX_REPAIR_TTL.
        let is_near = u32::from(route.hops) * 10 <= 3 * u32::from(self.settings().net_diameter);
        if link.repairable
            && is_near
            && self.state.choose::<LocalRepair>() == LocalRepair::HoldsError
        {
            return self.hold_error(dest, sqn);
        }
        self.report(dest, sqn, Occasion::Break);
        self.invalidate(dest, sqn, Why::LinkBreak);
    }

    fn hold_error(&mut self, dest: Address, sqn: Sqn) {
        let precursors = self.entry(dest).map(|entry| entry.precursors.clone()).unwrap_or_default();
        self.invalidate(dest, sqn, Why::LinkBreak);
        let release = self.state.clock().or_later_by(self.settings().active_route_timeout);
        if let Some(entry) = self.entry(dest) {
            entry.route.status = Status::HoldingError;
            entry.precursors = precursors;
            entry.lifetime = release;
        }
    }

    /// Whether there is a valid route to this neighbour. Another of its timers may fire first, in the same sweep.
    fn reaches(&mut self, neighbour: Address) -> bool {
        let now = self.state.clock().latest;
        let is_direct = |record: &Record| {
            record.route().is_some_and(|it| it.is_valid() && it.next_hop == neighbour)
        };
        self.state.satisfies(neighbour, is_direct)
            && !(self.state.satisfies(neighbour, |record| record.next_timer().earliest <= now)
                && self.state.either())
    }

    /// `groupcast(precs(rt, rip), rerr({(rip, rsn)}, ip))`
    pub(super) fn report(&mut self, dest: Address, sqn: Sqn, occasion: Occasion) {
        let precursors = self.entry(dest).map(|entry| entry.precursors.clone()).unwrap_or_default();
        let audience = match self.rules.get() {
            ErrorAudience::Precursors => Audience::Precursors(precursors),
            ErrorAudience::Everyone => Audience::Everyone,
            ErrorAudience::EveryoneOnBreak if occasion == Occasion::Break => Audience::Everyone,
            ErrorAudience::EveryoneOnBreak => Audience::EveryoneFor(precursors),
            ErrorAudience::ReachablePrecursors => {
                // The RFC asks for no second report of a route that is already lost.
                let is_news = self.route(dest).is_some_and(|route| route.is_active());
                let reachable = precursors.as_slice().iter().any(|&to| self.reaches(to))
                    && (is_news || !self.state.either());
                Audience::Reachable { precursors, reachable }
            }
        };
        if occasion == Occasion::PassedOn && self.is(PrecursorLoss::WhenTold) {
            self.clear_precursors(dest);
        }
        self.state.send(Output::Loss(Loss {
            dest,
            sqn,
            no_delete: occasion == Occasion::Repaired,
            audience,
        }));
    }
}

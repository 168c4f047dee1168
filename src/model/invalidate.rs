//! The function `invalidate` (TR 5513, section 5.5.3), and the lines that follow each failed unicast.

use super::groupcast::Occasion;
use super::{BrokenLink, Link, Output, Precursors, Process, Route, State, Status, Why};
use crate::address::Address;
use crate::interpretation::choices::*;
use crate::wire::Sqn;

impl<S: State> Process<'_, S> {
    /// `invalidate(rt, {(dest, sqn)})`. The next packet for `dest` needs a new request, since a
    /// route that was valid has no search.
    pub(super) fn invalidate(&mut self, dest: Address, sqn: Sqn, why: Why) {
        let deletion = self.deletion_time();
        let loses_precursors = self.is(PrecursorLoss::OnInvalidation);
        let stops_watch = self.is(LinkWatch::Control);
        let record = self.state.record(dest);
        let Some(entry) = &mut record.entry else { return };
        entry.route.status = Status::Invalid;
        entry.lifetime = deletion;
        (entry.marks.uninstalled, entry.marks.installed_via) = (false, None);
        if loses_precursors {
            entry.precursors = Precursors::default();
        }
        if stops_watch && record.link != Link::Broken {
            record.link = Link::Unwatched;
        }
        self.renumber(dest, sqn, why);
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
        // Some start from the neighbour's entry, and without it do nothing.
        let stored = self.route(neighbour);
        let is_noticed = match self.rules.get() {
            LostNeighbour::LikeOthers => {
                stored.is_some() || !self.is(ErrorAudience::ReachablePrecursors)
            }
            LostNeighbour::ListedTwice | LostNeighbour::AnyRoute => stored.is_some(),
            LostNeighbour::Deleted => stored.is_some_and(|route| route.next_hop == neighbour),
        };
        self.state.record(neighbour).link = if is_noticed { Link::Broken } else { Link::Unwatched };
        if !is_noticed {
            return;
        }
        let link = BrokenLink { neighbour, repairable: true };
        self.lose(neighbour, link);
        match (self.rules.get(), stored) {
            (LostNeighbour::ListedTwice, Some(route))
                if route.is_valid() && route.next_hop != neighbour =>
            {
                self.groupcast(neighbour, route.sqn, Occasion::Break)
            }
            (LostNeighbour::Deleted, _) => self.delete(neighbour),
            _ => {}
        }
        self.state.send(Output::LinkBroken(link));
    }

    /// Breaks a link in the middle of a step, which goes on to use the entries for `in_use`.
    pub(super) fn break_link_now(&mut self, neighbour: Address, in_use: &[Address]) {
        let link = BrokenLink { neighbour, repairable: false };
        if !self.is(OneHopLoss::LosesRoutes) {
            self.state.record(neighbour).link = Link::Broken;
        }
        match self.route(neighbour) {
            Some(route) if route.status == Status::Invalid => {
                self.groupcast(neighbour, route.sqn, Occasion::Break);
                self.clear_precursors(neighbour);
            }
            _ => self.lose(neighbour, link),
        }
        in_use.iter().for_each(|&dest| self.route_lost(dest, link));
        self.state.send(Output::LinkBroken(link));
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
        // All of these start from the neighbour's entry, whatever next hop that names.
        let is_start = dest == link.neighbour
            && (self.is(ErrorAudience::ReachablePrecursors)
                || self.is(OneHopLoss::BreaksLink)
                || self.is(LostNeighbour::AnyRoute));
        let affected = |route: &Route| route.next_hop == link.neighbour || is_start;
        let Some(route) = self.route(dest).filter(affected) else { return };
        if !route.is_active() {
            return self.lose_again(dest, route, link);
        }
        let sqn = match self.state.choose() {
            BreakIncrements::Always => self.inc_stored(route),
            BreakIncrements::IfKnown if route.known => self.inc_stored(route),
            BreakIncrements::IfKnown | BreakIncrements::Never => route.sqn,
        };
        if !link.repairable && self.is(OneHopLoss::LosesRoutes) {
            self.invalidate(dest, sqn, Why::Expiry);
        } else if !self.holds_error_back(dest, route, sqn, link) {
            self.groupcast(
                dest,
                if self.is(ReportedNumber::Former) { route.sqn } else { sqn },
                Occasion::Break,
            );
            self.invalidate(dest, sqn, Why::LinkBreak);
        }
    }

    /// The report leaves an invalid entry out of a break.
    fn lose_again(&mut self, dest: Address, route: Route, link: BrokenLink) {
        if self.lists_invalid_entries() {
            self.groupcast(dest, route.sqn, Occasion::Break);
        } else if !link.repairable && self.is(OneHopLoss::LosesRoutes) {
            if route.status == Status::HoldingError {
                self.invalidate(dest, route.sqn, Why::Repair);
            }
        } else if dest == link.neighbour && self.is(LostNeighbour::AnyRoute) {
            self.holds_error_back(dest, route, route.sqn, link);
        }
    }
}

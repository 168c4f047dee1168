//! The process `RERR` (TR 5513, section 6.5).

use super::groupcast::Occasion;
use super::{Ignored, Process, Route, State, Status, Why};
use crate::address::Address;
use crate::interpretation::choices::*;
use crate::wire::Sqn;

impl<S: State> Process<'_, S> {
    /// One pair `(rip, rsn)` of a RERR.
    pub(super) fn unreachable(&mut self, dest: Address, sqn: Sqn, from: Address, no_delete: bool) {
        // rip ∈ vD(rt) ∧ nhop(rt, rip) = sip
        let Some(route) = self.route(dest) else { return self.state.ignore(Ignored::NoValidRoute) };
        if !route.is_active() {
            return self.already_lost(dest, route, sqn, from);
        }
        if route.next_hop != from {
            return self.state.ignore(Ignored::NotNextHop);
        }
        if no_delete && self.timed() {
            return self.repaired_downstream(dest, sqn);
        }
        // ∧ sqn(rt, rip) < rsn
        let Some(stored) = self.number_after_error(route, sqn) else {
            return self.state.ignore(Ignored::StaleError);
        };
        // rt := invalidate(rt, dests); groupcast(pre, rerr(dests, ip))
        self.groupcast(dest, sqn, Occasion::PassedOn);
        self.invalidate(dest, stored, Why::Error);
    }

    /// The number with which a RERR invalidates the route, if it does.
    fn number_after_error(&mut self, route: Route, sqn: Sqn) -> Option<Sqn> {
        let is_older = self.newer(route.sqn, sqn);
        match self.state.choose() {
            ErrorNumber::CopiedIfNewer => self.newer(sqn, route.sqn).then_some(sqn),
            ErrorNumber::Copied => Some(sqn),
            ErrorNumber::CopiedUnlessOlder => (!is_older).then_some(sqn),
            ErrorNumber::Larger => Some(self.max(route.sqn, sqn)),
            ErrorNumber::Incremented => Some(self.max(self.inc_stored(route), sqn)),
            ErrorNumber::IncrementedUnlessOlder => {
                (!is_older).then(|| self.max(self.inc_stored(route), sqn))
            }
            ErrorNumber::Kept => Some(route.sqn),
            ErrorNumber::CopiedAndIncremented => Some(self.inc(sqn)),
        }
    }

    /// The report ignores a RERR for an invalid entry.
    fn already_lost(&mut self, dest: Address, route: Route, sqn: Sqn, from: Address) {
        let is_next_hop = route.next_hop == from;
        if is_next_hop && route.status == Status::HoldingError && self.has(LocalRepair::OnDemand) {
            return self.invalidate(dest, sqn, Why::Error);
        }
        match self.rules.get() {
            ErrorForInvalid::Copied if is_next_hop => self.renumber(dest, sqn, Why::Error),
            ErrorForInvalid::Raised
                if route.status == Status::Invalid && self.newer(sqn, route.sqn) =>
            {
                self.renumber(dest, sqn, Why::Error)
            }
            _ => {}
        }
        match is_next_hop {
            true if self.lists_invalid_entries() => self.groupcast(dest, sqn, Occasion::PassedOn),
            true => self.state.ignore(Ignored::NoValidRoute),
            false => self.state.ignore(Ignored::NotNextHop),
        }
    }
}

//! `groupcast(pre, rerr(dests, ip))`: who is told of a lost route (TR 5513, sections 6.2 and 6.5).

use super::{Audience, Loss, Output, Process, Record, State, Why};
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
    /// `groupcast(precs(rt, rip), rerr({(rip, rsn)}, ip))`
    pub(super) fn groupcast(&mut self, dest: Address, sqn: Sqn, occasion: Occasion) {
        let precursors = self.precursors(dest);
        let audience = match self.rules.get() {
            ErrorAudience::FirstHop if occasion == Occasion::PassedOn => return,
            ErrorAudience::Precursors | ErrorAudience::FirstHop => Audience::Precursors(precursors),
            ErrorAudience::Everyone | ErrorAudience::EveryEntry => Audience::Everyone,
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

    pub(super) fn lists_invalid_entries(&self) -> bool {
        matches!(self.rules.get(), ErrorAudience::ReachablePrecursors | ErrorAudience::EveryEntry)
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

    /// A packet from `source` has found no route to `dest`.
    pub(super) fn report_unroutable(&mut self, source: Address, dest: Address) {
        let stored = self.route(dest);
        let sqn = match stored {
            Some(route)
                if route.known && !route.is_active() && self.has(UnroutableNumber::Incremented) =>
            {
                let sqn = self.inc_stored(route);
                self.renumber(dest, sqn, Why::LinkBreak);
                sqn
            }
            Some(route) if route.known || !self.is(UnknownFlag::WithZero) => route.sqn,
            Some(_) => Sqn::ZERO,
            // [ dip ∉ iD(rt) ]
            None if self.has(NoEntry::Silent) => return,
            None => Sqn::ZERO,
        };
        let policy = self.rules.get();
        if matches!(policy, Unroutable::Precursors | Unroutable::TowardsSourceHeld)
            && !self.has(LocalRepair::OnDemand)
        {
            self.hold(dest, self.deletion_time());
        }
        let audience = match policy {
            // [ dip ∈ iD(rt) ]
            Unroutable::Precursors if stored.is_some() => {
                return self.groupcast(dest, sqn, Occasion::Break);
            }
            Unroutable::Precursors | Unroutable::Everyone => Audience::Everyone,
            Unroutable::TowardsSource | Unroutable::TowardsSourceHeld => match self
                .valid_route(source)
            {
                Some(back) if self.control_unicast(back.next_hop) => Audience::Later(back.next_hop),
                Some(back) => Audience::One(back.next_hop),
                None => Audience::Everyone,
            },
            Unroutable::Sought => return,
        };
        self.state.send(Output::Loss(Loss { dest, sqn, no_delete: false, audience }));
    }
}

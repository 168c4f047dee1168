//! Comparing and incrementing sequence numbers (TR 5513, section 5.2; RFC 3561, section 6.1).

use super::{Deadline, Entry, Process, Route, State, Why};
use crate::interpretation::choices::{OwnNumber, SqnOrder, UnknownFlag, Zero};
use crate::wire::Sqn;

impl<S: State> Process<'_, S> {
    /// `a > b`.
    pub(super) fn newer(&self, a: Sqn, b: Sqn) -> bool {
        match self.rules.get() {
            SqnOrder::Difference
                if self.is(Zero::Reserved) && (a == Sqn::ZERO || b == Sqn::ZERO) =>
            {
                a != Sqn::ZERO
            }
            SqnOrder::Difference => a.is_newer_than(b),
            SqnOrder::Signed => a.0.cast_signed() > b.0.cast_signed(),
            SqnOrder::Unsigned => a.0 > b.0,
        }
    }

    pub(super) fn max(&self, a: Sqn, b: Sqn) -> Sqn {
        if self.newer(b, a) { b } else { a }
    }

    /// The report's `inc`.
    pub(super) fn inc(&self, sqn: Sqn) -> Sqn {
        match (self.rules.get(), sqn.0) {
            (Zero::Reserved, 0) => sqn,
            (Zero::Reserved, u32::MAX) => Sqn(1),
            _ => sqn.plus(1),
        }
    }

    /// `inc` of a stored number, which leaves the lack of one as it is.
    pub(super) fn inc_stored(&self, route: Route) -> Sqn {
        if self.has_no_number(route) { route.sqn } else { self.inc(route.sqn) }
    }

    /// `sqnf = kno`.
    pub(super) fn is_known(&self, route: Route) -> bool {
        match self.rules.get() {
            UnknownFlag::WithNumber | UnknownFlag::WithZero => route.known,
            UnknownFlag::Absent => route.known && route.sqn != Sqn::ZERO,
            UnknownFlag::Unused => true,
        }
    }

    /// The report's "truly unknown": it stands below every number, wherever those have rolled over to.
    pub(super) fn has_no_number(&self, route: Route) -> bool {
        route.sqn == Sqn::ZERO && !self.is_known(route)
    }

    /// Raises the own number by one step, as before a RREQ.
    pub(super) fn step_own_number(&mut self) -> Sqn {
        let own = self.state.own_sqn();
        let raised = (0..self.settings().sqn_step).fold(own, |sqn, _| self.inc(sqn));
        self.set_own_number(raised);
        raised
    }

    /// `sn := sqn`. Under 6b this is an update of the self-entry, which makes that optimal again.
    pub(super) fn set_own_number(&mut self, sqn: Sqn) {
        self.state.set_own_sqn(sqn);
        let me = self.state.me();
        if self.route(me).is_some() && self.has(OwnNumber::InTable) {
            if let Some(entry) = self.entry(me) {
                entry.route = Route::valid(sqn, 0, me);
                entry.lifetime = Deadline::NEVER;
            }
            self.state.changed(me, Why::OwnNumber);
        }
    }

    /// Under 6b, puts the optimal self-entry into the table, which leaves it out until it matters.
    pub(super) fn reveal_self_entry(&mut self) {
        let me = self.state.me();
        if self.route(me).is_none() && self.has(OwnNumber::InTable) {
            let route = Route::valid(self.state.own_sqn(), 0, me);
            self.state.record(me).entry = Some(Entry::new(route, Deadline::NEVER));
        }
    }
}

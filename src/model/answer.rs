//! Whether a node answers a RREQ, with which number, and what it asks for if it passes the request on (RFC 3561, sections 6.5 and 6.6).

use super::unicast::Answer;
use super::{Arrival, Ignored, Output, Process, ReplyRole, Route, State, Status};
use crate::address::Address;
use crate::interpretation::choices::*;
use crate::wire::{Rreq, RreqFlags, Sqn};

impl<S: State> Process<'_, S> {
    /// `max(sn, dsn)`
    pub(super) fn number_for_reply(&mut self, rreq: &Rreq) -> Sqn {
        let (own, asked) = (self.state.own_sqn(), rreq.dest_sqn);
        let asks_nothing =
            asked == Sqn::ZERO && (rreq.flags.unknown_sqn || self.is(UnknownFlag::Absent));
        match self.state.choose() {
            ReplyNumber::NextEven => {
                let above = self.max(own, asked).plus(1);
                above.plus((above.0 % 2).cast_signed())
            }
            _ if asks_nothing => own,
            ReplyNumber::NextIfAsked if self.inc(own) == asked => asked,
            ReplyNumber::NextIfAsked => own,
            ReplyNumber::LargerOrNext if own == asked => self.inc(own),
            ReplyNumber::Larger | ReplyNumber::LargerOrNext => self.max(own, asked),
            ReplyNumber::AboveAsked => self.max(own, self.inc(asked)),
        }
    }

    /// `dip ∈ vD(rt) ∧ dsn ≤ sqn(rt, dip) ∧ sqnf(rt, dip) = kno`
    pub(super) fn may_answer(&self, rreq: &Rreq, route: Route) -> bool {
        let is_forbidden =
            self.timed() && rreq.flags.destination_only || self.is(IntermediateReply::Never);
        !is_forbidden && route.is_active() && self.is_fresh_enough(route, rreq)
    }

    fn is_fresh_enough(&self, route: Route, rreq: &Rreq) -> bool {
        let asks_nothing = rreq.flags.unknown_sqn && rreq.dest_sqn == Sqn::ZERO;
        self.is_known(route) && (asks_nothing || !self.newer(rreq.dest_sqn, route.sqn))
    }

    pub(super) fn drops_as_from_next_hop(
        &self,
        rreq: &Rreq,
        stored: Option<Route>,
        from: Address,
    ) -> bool {
        stored.filter(|route| route.next_hop == from).is_some_and(|route| match self.rules.get() {
            RequestFromNextHop::Handled => false,
            RequestFromNextHop::Dropped => true,
            RequestFromNextHop::DroppedIfFresh => {
                route.is_active() && self.is_fresh_enough(route, rreq)
            }
        })
    }

    pub(super) fn answer_as_destination(&mut self, rreq: &Rreq, sqn: Sqn) {
        let settings = self.settings();
        let lifetime =
            Some(self.after(settings.my_route_timeout).or_later_by(settings.my_route_slack));
        let route = Route::valid(sqn, 0, rreq.dest);
        self.unicast_answer(
            rreq.origin,
            Answer { role: ReplyRole::Destination, dest: rreq.dest, route, lifetime },
        );
    }

    /// Answers with `route`, and tells the destination too if the G flag asks for that.
    pub(super) fn answer_from_table(&mut self, rreq: &Rreq, route: Route) {
        // A route under repair has no lifetime left to speak of.
        let lifetime =
            self.stated_lifetime(rreq.dest).filter(|_| route.status != Status::Repairing);
        let answer = Answer { role: ReplyRole::Intermediate, dest: rreq.dest, route, lifetime };
        let blank = Answer {
            route: Route::valid(Sqn::ZERO, 0, rreq.dest),
            lifetime: Some(self.state.clock()),
            ..answer
        };
        let answer = if self.has_lapsed(rreq.dest) { blank } else { answer };
        self.unicast_answer(rreq.origin, answer);

        let Some(reverse) =
            self.route(rreq.origin).filter(|_| self.timed() && rreq.flags.gratuitous)
        else {
            return;
        };
        let lifetime = match self.rules.get() {
            GratuitousLifetime::ReverseRoute => self.stated_lifetime(rreq.origin),
            GratuitousLifetime::Reply => lifetime,
            GratuitousLifetime::Clock => None,
        };
        // Section 6.6.3 names the RREQ's number, but also likens this to a reply from the table.
        let from_table = reverse.sqn == rreq.origin_sqn || self.state.either();
        let route = if from_table { reverse } else { Route { sqn: rreq.origin_sqn, ..reverse } };
        self.unicast_answer(
            rreq.dest,
            Answer { role: ReplyRole::Gratuitous, dest: rreq.origin, route, lifetime },
        );
    }

    /// The request with `max(sqn(rt, dip), dsn)`.
    pub(super) fn with_best_number(&self, rreq: Rreq, stored: Option<Route>) -> Rreq {
        let as_known = |dest_sqn| Rreq {
            dest_sqn,
            flags: RreqFlags { unknown_sqn: false, ..rreq.flags },
            ..rreq
        };
        let larger = stored.map_or(rreq.dest_sqn, |stored| self.max(rreq.dest_sqn, stored.sqn));
        let stored = match (self.rules.get(), stored) {
            (ForwardedNumber::LargerAsKnown, _) => return as_known(larger),
            (ForwardedNumber::Larger, Some(stored)) => stored,
            _ => return rreq,
        };
        let dest_sqn = match self.rules.get() {
            UnknownFlag::WithZero if self.is_fresh_enough(stored, &rreq) => {
                return as_known(stored.sqn);
            }
            UnknownFlag::WithZero => rreq.dest_sqn,
            UnknownFlag::WithNumber if self.has_no_number(stored) => rreq.dest_sqn,
            UnknownFlag::WithNumber if rreq.flags.unknown_sqn && rreq.dest_sqn == Sqn::ZERO => {
                stored.sqn
            }
            UnknownFlag::WithNumber | UnknownFlag::Absent | UnknownFlag::Unused => larger,
        };
        Rreq { dest_sqn, ..rreq }
    }

    /// `broadcast(rreq(hops + 1, ...))`
    pub(super) fn rebroadcast(&mut self, rreq: Rreq, arrival: Arrival) {
        if self.timed() && arrival.ttl <= 1 && !self.is(LastRequest::Forwarded) {
            return self.state.ignore(Ignored::TtlSpent);
        }
        let ttl = self.timed().then(|| arrival.ttl.saturating_sub(1).max(1));
        self.state
            .send(Output::Request { rreq: Rreq { hops: rreq.hops.wrapping_add(1), ..rreq }, ttl });
    }
}

//! The process `RREQ` (TR 5513, section 6.3).

use super::{
    Arrival, Ignored, Output, Process, ReplyRole, RequestKey, Route, State, Status, Step, Why,
};
use crate::address::Address;
use crate::interpretation::choices::*;
use crate::time::Duration;
use crate::wire::{Rreq, RreqFlags, Sqn};

impl<S: State> Process<'_, S> {
    pub(super) fn request(&mut self, rreq: Rreq, arrival: Arrival) {
        self.previous_hop(arrival);
        if self.is_blacklisted(arrival.from) {
            return self.state.ignore(Ignored::Blacklisted);
        }
        // [ (oip, rreqid) ∈ rreqs ]
        let forgotten = self
            .after(self.settings().path_discovery_time)
            .or_later_by(self.settings().rreq_memory_slack);
        if self.state.is_mine(rreq.origin)
            || !self.state.first_sight(RequestKey::of(&rreq, self.rules), forgotten)
        {
            return self.state.ignore(Ignored::Duplicate);
        }
        self.reverse_route(rreq, arrival.from);

        let passes_on = self.is(AnsweredRequest::Forwarded);
        if !(passes_on && rreq.flags.handled) {
            // [ dip = ip ]
            if self.state.is_mine(rreq.dest) {
                self.answer_as_destination(rreq);
            } else {
                let stored = self.route(rreq.dest);
                if self.is(RequestFromNextHop::Dropped)
                    && stored.is_some_and(|stored| stored.next_hop == arrival.from)
                {
                    return self.state.ignore(Ignored::FromNextHop);
                }
                let may_answer = !(self.timed() && rreq.flags.destination_only);
                match stored {
                    // [ dip ∈ vD(rt) ∧ dsn ≤ sqn(rt, dip) ∧ sqnf(rt, dip) = kno ]
                    Some(route)
                        if may_answer && route.is_active() && self.is_fresh_enough(route, rreq) =>
                    {
                        self.answer_from_table(rreq, route, arrival.from);
                    }
                    _ => return self.forward_request(self.with_best_number(rreq, stored), arrival),
                }
            }
        }
        if passes_on {
            self.forward_request(
                Rreq { flags: RreqFlags { handled: true, ..rreq.flags }, ..rreq },
                arrival,
            );
        }
    }

    /// `rt := update(rt, (oip, osn, kno, val, hops + 1, sip, ∅))`
    fn reverse_route(&mut self, rreq: Rreq, from: Address) {
        let settings = self.settings();
        let new = Route::valid(rreq.origin_sqn, self.distance(rreq.hops), from);
        let stored = self.route(rreq.origin);
        let life = match self.rules.get() {
            ReverseLifetime::Fixed => settings.path_discovery_time,
            _ => (settings.path_discovery_time
                - settings.node_traversal_time * (2 * i64::from(new.hops)))
            .max(Duration::ZERO),
        };

        if let (ReverseRoute::Redirected, Some(stored)) = (self.rules.get(), stored) {
            let sqn = if stored.known { self.max(stored.sqn, new.sqn) } else { new.sqn };
            let lifetime = self.after(life);
            if let Some(entry) = self.entry(rreq.origin) {
                entry.route = Route { sqn, status: stored.status, ..new };
                entry.lifetime = entry.lifetime.last_of(lifetime);
            }
            self.state.changed(rreq.origin, Why::Redirected);
        } else if self.improves(stored, new)
            || stored.is_some_and(|stored| self.always_replaces_unknown(stored))
        {
            let was_sought =
                self.is(ReverseLifetime::Fixed) && self.state.record(rreq.origin).search.is_some();
            self.replace(rreq.origin, new, rreq.dest, Why::Request, |process| match was_sought {
                true => process.after(settings.active_route_timeout),
                false => process.at_least(rreq.origin, process.after(life)),
            });
        } else if !self.is(ReverseLifetime::ByHopsIfUpdated) {
            self.prolong(rreq.origin, self.after(life));
        }

        if self.is(PreviousHop::UnlessKnown) {
            let route = Route { known: false, ..Route::valid(rreq.origin_sqn, 1, from) };
            self.store(from, route, self.after(settings.active_route_timeout), Why::Request);
        }
        if self.is(LinkWatch::Use) {
            self.watch(from, settings.link_timeout);
        }
    }

    fn answer_as_destination(&mut self, rreq: Rreq) {
        let (own, asked) = (self.state.own_sqn(), rreq.dest_sqn);
        let asks_nothing =
            asked == Sqn::ZERO && (rreq.flags.unknown_sqn || self.is(UnknownFlag::Absent));
        let sqn = match self.state.choose() {
            ReplyNumber::NextEven => {
                let above = self.max(own, asked).plus(1);
                above.plus((above.0 % 2).cast_signed())
            }
            _ if asks_nothing => own,
            // sn := max(sn, dsn)
            ReplyNumber::Larger => self.max(own, asked),
            ReplyNumber::NextIfAsked => {
                if self.inc(own) == asked {
                    asked
                } else {
                    own
                }
            }
            ReplyNumber::LargerOrNext => {
                if own == asked {
                    self.inc(own)
                } else {
                    self.max(own, asked)
                }
            }
        };
        self.set_own_number(sqn);
        // unicast(nhop(rt, oip), rrep(0, dip, sn, oip, ip))
        let lifetime = self
            .after(self.settings().my_route_timeout)
            .or_later_by(self.settings().my_route_slack);
        self.new_reply(
            ReplyRole::Destination,
            rreq.dest,
            Route::valid(sqn, 0, rreq.dest),
            rreq.origin,
            Some(lifetime),
        );
    }

    fn answer_from_table(&mut self, rreq: Rreq, route: Route, from: Address) {
        let Some(reverse) = self.route(rreq.origin) else { return };
        // A route under repair has no lifetime left to speak of.
        let lifetime = self
            .entry(rreq.dest)
            .filter(|_| route.status != Status::Repairing)
            .map(|entry| entry.lifetime);
        // unicast(nhop(rt, oip), rrep(dhops(rt, dip), dip, sqn(rt, dip), oip, ip))
        self.new_reply(ReplyRole::Intermediate, rreq.dest, route, rreq.origin, lifetime);
        // The report follows the RFC in naming `sip`, and notes that the next hop is what was meant.
        self.add_precursor(
            rreq.dest,
            if self.is(ReplyPrecursors::DestAndNextHop) { from } else { reverse.next_hop },
        );
        self.add_precursor(rreq.origin, route.next_hop);
        if self.state.choose::<AnswerPrecursors>() == AnswerPrecursors::AlsoNextHop {
            self.state
                .then(Step::AddPrecursor { dest: route.next_hop, precursor: reverse.next_hop });
        }

        if self.timed()
            && rreq.flags.gratuitous
            && let Some(entry) = self.entry(rreq.origin)
        {
            let (reverse, reverse_lifetime) = (entry.route, entry.lifetime);
            let lifetime =
                if self.is(GratuitousLifetime::Reply) { lifetime } else { Some(reverse_lifetime) };
            // Section 6.6.3 names the RREQ's number, but also likens this to a reply from the table.
            let from_table = reverse.sqn == rreq.origin_sqn || self.state.either();
            let offer =
                if from_table { reverse } else { Route { sqn: rreq.origin_sqn, ..reverse } };
            self.new_reply(ReplyRole::Gratuitous, rreq.origin, offer, rreq.dest, lifetime);
        }
    }

    fn is_fresh_enough(&self, route: Route, rreq: Rreq) -> bool {
        let asks_nothing = rreq.flags.unknown_sqn && rreq.dest_sqn == Sqn::ZERO;
        self.is_known(route) && (asks_nothing || !self.newer(rreq.dest_sqn, route.sqn))
    }

    /// The request with `max(sqn(rt, dip), dsn)`.
    fn with_best_number(&self, rreq: Rreq, stored: Option<Route>) -> Rreq {
        let Some(stored) = stored else { return rreq };
        let dest_sqn = match self.rules.get() {
            UnknownFlag::WithZero if self.is_fresh_enough(stored, rreq) => {
                return Rreq {
                    dest_sqn: stored.sqn,
                    flags: RreqFlags { unknown_sqn: false, ..rreq.flags },
                    ..rreq
                };
            }
            UnknownFlag::WithZero => rreq.dest_sqn,
            UnknownFlag::WithNumber if self.has_no_number(stored) => rreq.dest_sqn,
            UnknownFlag::WithNumber if rreq.flags.unknown_sqn && rreq.dest_sqn == Sqn::ZERO => {
                stored.sqn
            }
            UnknownFlag::WithNumber | UnknownFlag::Absent => self.max(rreq.dest_sqn, stored.sqn),
        };
        Rreq { dest_sqn, ..rreq }
    }

    /// `broadcast(rreq(hops + 1, ...))`
    fn forward_request(&mut self, rreq: Rreq, arrival: Arrival) {
        if self.timed() && arrival.ttl <= 1 {
            return self.state.ignore(Ignored::TtlSpent);
        }
        let ttl = self.timed().then(|| arrival.ttl - 1);
        self.state
            .send(Output::Request { rreq: Rreq { hops: rreq.hops.wrapping_add(1), ..rreq }, ttl });
    }

    /// The length of the route that a message with this hop count offers.
    pub(super) fn distance(&self, hop_count: u8) -> u8 {
        hop_count.saturating_add(1).saturating_sub(self.settings().first_hop_count)
    }
}

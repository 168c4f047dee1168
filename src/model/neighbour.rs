//! What a message shows about its sender: the previous-hop update of the basic routine (TR 5513,
//! section 6.1), hellos and acknowledgements (RFC 3561, sections 6.8 and 6.9).

use super::{Arrival, Link, Output, Process, Route, State, Status, Step, Usage, Why};
use crate::address::Address;
use crate::interpretation::choices::*;
use crate::time::Duration;
use crate::wire::{Hello, Rrep, Sqn};

impl<S: State> Process<'_, S> {
    /// `rt := update(rt, (sip, 0, unk, val, 1, sip, ∅))`, before any RREQ, RREP or RERR is handled.
    pub(super) fn previous_hop(&mut self, arrival: Arrival) {
        let from = arrival.from;
        if self.is(PreviousHop::NeverCreated)
            && self.is(LinkWatch::Hello)
            && self.state.choose::<IncomingUnknown>() == IncomingUnknown::Ignored
        {
            return;
        }
        let active = self.after(self.settings().active_route_timeout);
        self.heard_over_link(from);
        if self.sees_deliveries() {
            self.keep_alive(from, if arrival.unicast { Usage::WithLink } else { Usage::Route });
        }
        if self.entry(from).is_some_and(|entry| entry.marks.unconfirmed) {
            return;
        }
        if matches!(self.rules.get(), LinkWatch::AnyPacket | LinkWatch::Control) {
            self.renew_watch(from);
        }

        let stored = self.route(from);
        let exempt = match (self.rules.get(), stored) {
            (PreviousHop::NeverCreated, None) => true,
            (PreviousHop::NeverCreated, Some(stored)) => stored.sqn == Sqn::ZERO,
            (PreviousHop::UnlessKnown, Some(stored)) => stored.known && stored.hops == 1,
            _ => false,
        };
        if exempt {
            return;
        }
        match self.update_without_number(stored, from) {
            Some(route) => {
                let lifetime = self.at_least(from, active);
                self.store(from, route, lifetime, Why::PreviousHop);
                if self.is(PrecursorLoss::OnReplacement) {
                    self.clear_precursors(from);
                }
            }
            None if self.is(PreviousHop::Updated) => self.prolong(from, active),
            None => {}
        }
    }

    pub(super) fn hello(&mut self, hello: Hello, arrival: Arrival) {
        let neighbour = hello.rrep.dest;
        if self.state.is_mine(neighbour) {
            return;
        }
        let settings = self.settings();
        // A neighbour that announces its own interval is given as many of those.
        let scaled = |duration: Duration| match hello.interval_ms {
            Some(interval) => Duration::from_millis(
                duration.millis().saturating_mul(interval.into())
                    / settings.hello_interval.millis(),
            ),
            None => duration,
        };
        if self.is(PreviousHop::UnlessKnown) {
            self.previous_hop(arrival);
        }
        let is_new = !matches!(self.state.record(neighbour).link, Link::Watched(_));
        if is_new && self.is(NeighbourChange::Raises) {
            self.step_own_number();
        }
        self.watch(neighbour, scaled(settings.link_timeout));

        let stored = self.route(neighbour);
        let (sqn, why) = match (self.state.choose(), stored) {
            (HelloNumber::NoRoute, _) => return,
            (HelloNumber::Newest, Some(stored))
                if !self.has_no_number(stored) && self.newer(stored.sqn, hello.rrep.dest_sqn) =>
            {
                (stored.sqn, Why::PreviousHop)
            }
            _ => (hello.rrep.dest_sqn, Why::Hello),
        };
        let unconfirmed = !hello.confirms.is_some_and(|named| self.state.is_mine(named))
            && self.state.choose::<HelloConfirmation>() == HelloConfirmation::On;
        if unconfirmed && stored.is_some_and(|stored| stored.is_valid() && stored.hops > 1) {
            return;
        }
        let lifetime = self.at_least(neighbour, self.after(scaled(settings.hello_lifetime)));
        self.store(neighbour, Route::valid(sqn, 1, neighbour), lifetime, why);
        if let Some(entry) = self.entry(neighbour) {
            entry.marks.unconfirmed = unconfirmed;
        }
    }

    pub(super) fn send_hello(&mut self) {
        let me = self.state.me();
        let rrep = Rrep {
            repair: false,
            ack_required: false,
            prefix_size: 0,
            hops: self.settings().first_hop_count,
            dest: me,
            dest_sqn: self.state.own_sqn(),
            origin: me,
            lifetime_ms: self.settings().hello_lifetime.millis() as u32,
        };
        self.state.send(Output::Hello(Hello { rrep, interval_ms: None, confirms: None }));
    }

    pub(super) fn ack(&mut self, arrival: Arrival) {
        self.previous_hop(arrival);
        self.state.record(arrival.from).blacklisted_until = None;
        if self.is(PreviousHop::UnlessKnown)
            && let Some(entry) = self.entry(arrival.from).filter(|entry| !entry.route.is_valid())
        {
            entry.route.status = Status::Valid;
            self.state.changed(arrival.from, Why::PreviousHop);
        }
    }

    /// The neighbour is blacklisted unless it acknowledges.
    pub(super) fn ack_requested(&mut self, neighbour: Address) {
        if self.is(Acknowledgement::Blacklist) {
            // RFC 3561 section 10 sets NEXT_HOP_WAIT 10 ms above the node traversal time.
            let next_hop_wait = self.settings().node_traversal_time + Duration::from_millis(10);
            let until = self.after(
                next_hop_wait + self.settings().blacklist_timeout + self.settings().timer_tolerance,
            );
            self.state.record(neighbour).blacklisted_until = Some(until.latest);
        }
    }

    pub(super) fn is_blacklisted(&mut self, neighbour: Address) -> bool {
        if !self.is(Acknowledgement::Blacklist) {
            return false;
        }
        let now = self.state.clock().earliest;
        let record = self.state.record(neighbour);
        record.blacklisted_until = record.blacklisted_until.filter(|&until| now < until);
        // When the list begins and ends is not exact, so the request may also get through.
        record.blacklisted_until.is_some() && !self.state.either()
    }

    /// Data has come from, or is routed through, this neighbour.
    pub(super) fn link_alive(&mut self, neighbour: Address) {
        match self.rules.get() {
            LinkWatch::AnyPacket => self.renew_watch(neighbour),
            LinkWatch::Use => self.watch(neighbour, self.settings().active_route_timeout),
            LinkWatch::Control | LinkWatch::Hello => {}
        }
    }

    pub(super) fn data_from(&mut self, neighbour: Option<Address>) {
        if let Some(neighbour) = neighbour.filter(|_| self.timed() && self.is(LinkWatch::AnyPacket))
        {
            self.state.then(Step::LinkAlive { neighbour });
        }
    }

    /// The link breaks if it shows no life for `silence`.
    pub(super) fn watch(&mut self, neighbour: Address, silence: Duration) {
        let timer = self.after(silence).or_later_by(self.settings().link_timeout_slack);
        let link = &mut self.state.record(neighbour).link;
        *link = Link::Watched(if let Link::Watched(running) = *link {
            running.last_of(timer)
        } else {
            timer
        });
    }

    /// What a message shows of the link, apart from the route over it.
    pub(super) fn link_in_use(&mut self, neighbour: Address) {
        self.heard_over_link(neighbour);
        if matches!(self.rules.get(), LinkWatch::AnyPacket | LinkWatch::Control) {
            self.renew_watch(neighbour);
        }
    }

    fn renew_watch(&mut self, neighbour: Address) {
        if matches!(self.state.record(neighbour).link, Link::Watched(_)) {
            self.watch(neighbour, self.settings().link_timeout);
        }
    }

    fn heard_over_link(&mut self, neighbour: Address) {
        let link = &mut self.state.record(neighbour).link;
        if *link == Link::Broken {
            *link = Link::Unwatched;
        }
    }
}

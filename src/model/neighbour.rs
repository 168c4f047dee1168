//! Hellos, and the watch on the link to a neighbour (RFC 3561, sections 6.9 and 6.10).

use super::update::Offer;
use super::{Arrival, Link, Output, Process, State, Step};
use crate::address::Address;
use crate::interpretation::choices::*;
use crate::time::Duration;
use crate::wire::{Hello, Rrep};

impl<S: State> Process<'_, S> {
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
            self.update_sender(arrival, None);
        }
        let is_new = !matches!(self.state.record(neighbour).link, Link::Watched(_));
        if is_new && self.is(NeighbourChange::Raises) {
            self.step_own_number();
        }
        self.watch(neighbour, scaled(settings.link_timeout));

        if self.has(HelloNumber::NoRoute) {
            return;
        }
        let stored = self.route(neighbour);
        let unconfirmed = !hello.confirms.is_some_and(|named| self.state.is_mine(named))
            && self.has(HelloConfirmation::On);
        if unconfirmed && stored.is_some_and(|stored| stored.is_valid() && stored.hops > 1) {
            return;
        }
        self.update(Offer::hello(neighbour, hello.rrep.dest_sqn, scaled(settings.hello_lifetime)));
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

    /// Data has come from, or is routed through, this neighbour.
    pub(super) fn link_alive(&mut self, neighbour: Address) {
        match self.rules.get() {
            LinkWatch::AnyPacket => self.renew_watch(neighbour),
            LinkWatch::Use => self.watch(neighbour, self.settings().active_route_timeout),
            LinkWatch::Control | LinkWatch::Messages | LinkWatch::Hello => {}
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

    pub(super) fn renew_watch_on_message(&mut self, neighbour: Address) {
        if matches!(
            self.rules.get(),
            LinkWatch::AnyPacket | LinkWatch::Control | LinkWatch::Messages
        ) {
            self.renew_watch(neighbour);
        }
    }

    fn renew_watch(&mut self, neighbour: Address) {
        if matches!(self.state.record(neighbour).link, Link::Watched(_)) {
            self.watch(neighbour, self.settings().link_timeout);
        }
    }

    pub(super) fn heard_over_link(&mut self, neighbour: Address) {
        let link = &mut self.state.record(neighbour).link;
        if *link == Link::Broken {
            *link = Link::Unwatched;
        }
    }
}

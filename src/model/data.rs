//! The process `PKT` (TR 5513, section 6.2), and how data keeps routes alive (RFC 3561, section 6.2).

use super::error::Occasion;
use super::{
    Audience, Ignored, Link, Loss, Output, Process, Route, State, Status, Step, Usage, Why,
};
use crate::address::Address;
use crate::interpretation::choices::*;
use crate::wire::Sqn;

impl<S: State> Process<'_, S> {
    /// `[ dip ≠ ip ]`
    pub(super) fn transit(
        &mut self,
        source: Address,
        dest: Address,
        from: Option<Address>,
        ttl: u8,
    ) {
        self.data_from(from);
        let policy = self.rules.get();
        if policy == DataKeepsAlive::Ends {
            self.keep_alive(dest, Usage::Route);
            self.renew(source, Usage::Route);
        }
        if self.is(ReturnedData::Dropped) && self.state.is_mine(source) {
            return self.state.ignore(Ignored::Returned);
        }
        let spent = self.timed() && ttl <= 1;
        // The TTL may be looked at before the table or after it.
        if spent && !self.state.either() {
            return self.state.ignore(Ignored::TtlSpent);
        }

        let uninstalled = self.entry(dest).is_some_and(|entry| entry.marks.uninstalled);
        let is_early = self.valid_route(dest).is_some() && self.state.is_installing(dest);
        match self.route(dest) {
            // [ dip ∈ vD(rt) ]
            Some(route)
                if route.is_valid() && (!(uninstalled || is_early) || self.state.either()) =>
            {
                match policy {
                    DataKeepsAlive::EndsAndNextHops => {
                        self.keep_alive(dest, Usage::WithNextHop);
                        self.renew(source, Usage::WithNextHop);
                    }
                    DataKeepsAlive::AlsoOnDelivery => {
                        self.keep_alive(dest, Usage::WithLink);
                        self.renew(source, Usage::WithLinkOfAnyEntry);
                    }
                    DataKeepsAlive::Dest => self.keep_alive(dest, Usage::Route),
                    DataKeepsAlive::Ends => {}
                }
                if spent {
                    return self.state.ignore(Ignored::TtlSpent);
                }
                let next_hop = self.next_hop_taken(dest, route, is_early);
                self.state.send(Output::Data { next_hop });
            }
            Some(route) if route.status == Status::Repairing => {
                self.state.ignore(Ignored::Buffered)
            }
            Some(route) if route.status == Status::HoldingError && self.state.either() => {
                self.state.ignore(Ignored::Buffered)
            }
            stored => self.unroutable(source, dest, stored),
        }
    }

    /// `[ dip ∉ vD(rt) ]`
    fn unroutable(&mut self, source: Address, dest: Address, stored: Option<Route>) {
        self.state.ignore(Ignored::NoValidRoute);
        let sqn = match stored {
            Some(route)
                if route.known
                    && !route.is_active()
                    && self.state.choose::<UnroutableNumber>() == UnroutableNumber::Incremented =>
            {
                let sqn = self.inc_stored(route);
                self.entry(dest).into_iter().for_each(|entry| entry.route.sqn = sqn);
                self.state.changed(dest, Why::LinkBreak);
                sqn
            }
            Some(route) if route.known || !self.is(UnknownFlag::WithZero) => route.sqn,
            Some(_) => Sqn::ZERO,
            // [ dip ∉ iD(rt) ]
            None if self.state.choose::<NoEntry>() == NoEntry::Silent => return,
            None => Sqn::ZERO,
        };
        let policy = self.rules.get();
        if matches!(policy, Unroutable::Precursors | Unroutable::TowardsSourceHeld) {
            self.hold(dest, self.deletion_time());
        }
        let audience = match policy {
            // [ dip ∈ iD(rt) ]: groupcast(precs(rt, dip), rerr({(dip, sqn(rt, dip))}, ip))
            Unroutable::Precursors if stored.is_some() => {
                return self.report(dest, sqn, Occasion::Break);
            }
            Unroutable::Precursors | Unroutable::Everyone => Audience::Everyone,
            Unroutable::TowardsSource | Unroutable::TowardsSourceHeld => match self
                .valid_route(source)
            {
                Some(back) if self.control_unicast(back.next_hop) => Audience::Later(back.next_hop),
                Some(back) => Audience::One(back.next_hop),
                None => Audience::Everyone,
            },
        };
        self.state.send(Output::Loss(Loss { dest, sqn, no_delete: false, audience }));
    }

    /// `[ dip = ip ]`
    pub(super) fn delivered(&mut self, source: Address, from: Option<Address>) {
        self.data_from(from);
        match self.rules.get() {
            DataKeepsAlive::AlsoOnDelivery if !self.sees_deliveries() => {}
            // The RFC speaks of forwarding only, and leaves the destination free.
            DataKeepsAlive::EndsAndNextHops if self.timed() && self.state.either() => {
                self.keep_alive(source, Usage::WithNextHop)
            }
            DataKeepsAlive::AlsoOnDelivery => self.keep_alive(source, Usage::WithLink),
            DataKeepsAlive::Ends => self.keep_alive(source, Usage::Route),
            DataKeepsAlive::EndsAndNextHops | DataKeepsAlive::Dest => {}
        }
    }

    /// Whether a packet for the node itself renews the route to its source.
    pub(super) fn sees_deliveries(&mut self) -> bool {
        self.is(DataKeepsAlive::AlsoOnDelivery)
            && self.state.choose::<LocalDelivery>() == LocalDelivery::Seen
    }

    /// The basic routine's `[ Let dip ∈ qD(store) ∩ vD(rt) ]`.
    pub(super) fn send_data(&mut self, dest: Address, buffered: bool) {
        let Some(route) = self.valid_route(dest) else {
            return self.state.ignore(Ignored::NoValidRoute);
        };
        match self.rules.get() {
            DataKeepsAlive::Ends | DataKeepsAlive::Dest => self.keep_alive(dest, Usage::Route),
            // The RFC does not say whether emptying the buffer counts as a use of the route.
            _ if buffered && self.state.either() => {}
            _ => self.keep_alive(dest, Usage::WithNextHop),
        }
        // The host may have held the packet back before the daemon came to look for the route.
        let is_early =
            buffered || self.is(BufferedData::BeforeRoute) && self.state.is_installing(dest);
        let next_hop = self.next_hop_taken(dest, route, is_early);
        self.state.send(Output::Data { next_hop });
    }

    pub(super) fn keep_alive(&mut self, dest: Address, usage: Usage) {
        let Some(route) = self.route(dest).filter(|_| self.timed()) else { return };
        let watched = matches!(self.state.record(dest).link, Link::Watched(_));
        let active = self.after(self.settings().active_route_timeout);
        let mut with_next_hop = usage != Usage::Route;
        match self.rules.get() {
            DataKeepsAlive::Ends if route.hops == 1 && !watched => return,
            DataKeepsAlive::Ends => with_next_hop = watched,
            // It is set, not extended, which cuts a longer lifetime short.
            DataKeepsAlive::Dest => {
                if let Some(entry) = self.entry(dest).filter(|entry| entry.route.is_valid()) {
                    entry.lifetime = active;
                }
            }
            DataKeepsAlive::EndsAndNextHops | DataKeepsAlive::AlsoOnDelivery => {}
        }
        self.prolong(dest, active);
        if (!route.is_valid() && usage != Usage::WithLinkOfAnyEntry)
            || route.next_hop == Route::NOWHERE
        {
            return;
        }
        if with_next_hop && route.next_hop != dest {
            self.renew(route.next_hop, Usage::Route);
        }
        if matches!(usage, Usage::WithLink | Usage::WithLinkOfAnyEntry) {
            match route.next_hop == dest {
                true => self.link_alive(dest),
                false => self.state.then(Step::LinkAlive { neighbour: route.next_hop }),
            }
        }
    }

    /// `keep_alive` of an entry that this step does not otherwise need.
    fn renew(&mut self, dest: Address, usage: Usage) {
        if self.timed() && !self.state.is_mine(dest) {
            self.state.then(Step::KeepAlive { dest, usage });
        }
    }
}

//! How long routes live, and how use renews them (RFC 3561, sections 6.2, 6.5, 6.7 and 6.11).

use super::update::{Offer, Source};
use super::{Deadline, Link, Process, Route, State, Status, Step, Usage};
use crate::address::Address;
use crate::interpretation::choices::*;
use crate::time::Duration;

impl<S: State> Process<'_, S> {
    /// When the route expires that `offer` is about to make.
    pub(super) fn lifetime_of(&mut self, offer: Offer) -> Deadline {
        let settings = self.settings();
        let active = settings.active_route_timeout;
        let (life, may_shorten) = match offer.source {
            Source::Sender { .. } => match self.rules.get() {
                PreviousHop::Shortened => (active, true),
                PreviousHop::LikeHello => (settings.hello_lifetime, true),
                _ => (active, false),
            },
            Source::Hello { lifetime } => (lifetime, self.is(PreviousHop::LikeHello)),
            Source::Request(_) => match self.rules.get() {
                ReverseLifetime::Fixed if self.state.record(offer.dest).search.is_some() => {
                    (active, true)
                }
                kind => {
                    (self.reverse_lifetime(offer.route), kind == ReverseLifetime::ByHopsExactly)
                }
            },
            Source::Reply(rrep) => match self.rules.get() {
                ReplyLifetime::Ignored => (active, true),
                kind => {
                    (Duration::from_millis(rrep.lifetime_ms.into()), kind != ReplyLifetime::Extends)
                }
            },
        };
        if may_shorten { self.after(life) } else { self.at_least(offer.dest, self.after(life)) }
    }

    pub(super) fn reverse_lifetime(&self, route: Route) -> Duration {
        let settings = self.settings();
        let there_and_back = settings.node_traversal_time * (2 * i64::from(route.hops));
        match self.rules.get() {
            ReverseLifetime::Fixed => settings.path_discovery_time,
            ReverseLifetime::Active => settings.active_route_timeout,
            _ => (settings.path_discovery_time - there_and_back).max(Duration::ZERO),
        }
    }

    /// What an offer that does not change the route does to its lifetime.
    pub(super) fn renew_unchanged(&mut self, offer: Offer) {
        let life = match (offer.source, self.rules.get()) {
            (Source::Sender { .. }, _) if self.is(PreviousHop::Updated) => {
                self.settings().active_route_timeout
            }
            (Source::Request(_), ReverseLifetime::ByHops | ReverseLifetime::Fixed) => {
                self.reverse_lifetime(offer.route)
            }
            _ => return,
        };
        self.prolong(offer.dest, self.after(life));
    }

    /// `lifetime`, or the rest of a valid route's life if that is longer.
    fn at_least(&mut self, dest: Address, lifetime: Deadline) -> Deadline {
        let slack = self.settings().expiry_slack;
        let inherits_deletion_time = self.is(RevivedLifetime::UntilDeletion);
        match self.entry(dest) {
            Some(entry) if entry.route.is_valid() || inherits_deletion_time => lifetime
                .last_of(Deadline { latest: entry.lifetime.latest - slack, ..entry.lifetime }),
            _ => lifetime,
        }
    }

    /// Keeps a valid route alive until `lifetime` at least.
    fn prolong(&mut self, dest: Address, lifetime: Deadline) {
        let lifetime = lifetime.or_later_by(self.settings().expiry_slack);
        if let Some(entry) = self.entry(dest).filter(|entry| entry.route.is_valid()) {
            entry.lifetime = entry.lifetime.last_of(lifetime);
        }
    }

    /// Postpones the deletion of an entry, or whatever else ends its status.
    pub(super) fn hold(&mut self, dest: Address, until: Deadline) {
        match self.entry(dest) {
            // A repair may end before that, and so release the RERR.
            Some(entry) if entry.route.status == Status::HoldingError => {
                entry.lifetime = entry.lifetime.or(until)
            }
            Some(entry) if entry.route.status != Status::Repairing => {
                entry.lifetime = entry.lifetime.last_of(until)
            }
            _ => {}
        }
    }

    pub(super) fn deletion_time(&self) -> Deadline {
        match self.rules.get() {
            Deletion::AfterPeriod | Deletion::AfterNoticed | Deletion::WithHellos => {
                self.after(self.settings().delete_period).or_later_by(self.settings().delete_slack)
            }
            Deletion::Never => Deadline::NEVER,
        }
    }

    /// Whether use that only the next sweep will note may be all that keeps the route alive.
    fn may_await_sweep(&mut self, dest: Address) -> bool {
        let renewed = self.after(self.settings().active_route_timeout).latest;
        self.is(DataKeepsAlive::AtSweep)
            && self.entry(dest).is_some_and(|entry| entry.lifetime.earliest <= renewed)
    }

    /// Whether the node finds the lifetime of a valid route to be over, ahead of the sweep.
    pub(super) fn has_lapsed(&mut self, dest: Address) -> bool {
        self.may_await_sweep(dest) && self.state.either()
    }

    /// The lifetime as the node has it written down, which is what a RREP carries.
    pub(super) fn stated_lifetime(&mut self, dest: Address) -> Option<Deadline> {
        let lifetime = self.entry(dest)?.lifetime;
        Some(if self.may_await_sweep(dest) { lifetime.or(self.state.clock()) } else { lifetime })
    }

    pub(super) fn renew_for_reply(&mut self, origin: Address) {
        let settings = self.settings();
        if !self.is(ReverseLifetime::Active) {
            self.hold(
                origin,
                self.after(settings.active_route_timeout).or_later_by(settings.expiry_slack),
            );
        }
    }

    /// A packet for another node has arrived, whether there is a route for it or not.
    pub(super) fn renew_for_arrival(&mut self, source: Address, dest: Address) {
        if self.is(DataKeepsAlive::Ends) {
            self.keep_alive(dest, Usage::Route);
            self.renew(source, Usage::Route);
        }
    }

    pub(super) fn renew_for_relay(&mut self, source: Address, dest: Address) {
        let (onward, back) = match self.rules.get() {
            DataKeepsAlive::EndsAndNextHops => (Usage::WithNextHop, Some(Usage::WithNextHop)),
            DataKeepsAlive::AlsoOnDelivery => (Usage::WithLink, Some(Usage::WithLinkOfAnyEntry)),
            DataKeepsAlive::Dest | DataKeepsAlive::AtSweep => (Usage::Route, None),
            DataKeepsAlive::Ends => return,
        };
        self.keep_alive(dest, onward);
        back.into_iter().for_each(|usage| self.renew(source, usage));
    }

    pub(super) fn renew_for_delivery(&mut self, source: Address) {
        match self.rules.get() {
            DataKeepsAlive::AlsoOnDelivery if self.sees_deliveries() => {
                self.keep_alive(source, Usage::WithLink)
            }
            // The RFC speaks of forwarding only, and leaves the destination free.
            DataKeepsAlive::EndsAndNextHops if self.timed() && self.state.either() => {
                self.keep_alive(source, Usage::WithNextHop)
            }
            DataKeepsAlive::Ends => self.keep_alive(source, Usage::Route),
            _ => {}
        }
    }

    pub(super) fn renew_for_sending(&mut self, dest: Address, buffered: bool) {
        match self.rules.get() {
            DataKeepsAlive::Ends | DataKeepsAlive::Dest => self.keep_alive(dest, Usage::Route),
            // The RFC does not say whether emptying the buffer counts as a use of the route.
            _ if buffered && self.state.either() => {}
            _ => self.keep_alive(dest, Usage::WithNextHop),
        }
    }

    /// Whether a packet for the node itself renews the route to its source.
    pub(super) fn sees_deliveries(&mut self) -> bool {
        self.is(DataKeepsAlive::AlsoOnDelivery) && self.has(LocalDelivery::Seen)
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
            DataKeepsAlive::AtSweep if usage == Usage::Perhaps => {
                let active = active.or_later_by(self.settings().expiry_slack);
                let valid = self.entry(dest).filter(|entry| entry.route.is_valid());
                return valid
                    .into_iter()
                    .for_each(|entry| entry.lifetime = entry.lifetime.or(active));
            }
            // The sweep that renews the route gives its next hop the same lifetime, be that longer or shorter.
            DataKeepsAlive::AtSweep => {
                if route.is_valid() && route.next_hop != dest && self.may_await_sweep(dest) {
                    self.renew(route.next_hop, Usage::Perhaps);
                }
                with_next_hop = false;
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

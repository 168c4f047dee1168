//! The process `RREP` (TR 5513, section 6.4), and sending replies.

use super::{
    Arrival, Audience, Deadline, Ignored, Loss, Output, Process, Reply, ReplyRole, Route, State,
    Status, Step, Usage, Why,
};
use crate::address::Address;
use crate::interpretation::choices::*;
use crate::time::Duration;
use crate::wire::Rrep;

impl<S: State> Process<'_, S> {
    pub(super) fn reply(&mut self, rrep: Rrep, arrival: Arrival) {
        if rrep.dest == arrival.from
            && self.state.choose::<ReplierUpdate>() == ReplierUpdate::UnlessDestination
        {
            self.link_in_use(arrival.from);
        } else {
            self.previous_hop(arrival);
        }
        let mut stores = true;
        if self.state.is_mine(rrep.dest) {
            match self.state.choose() {
                SelfEntry::Stored => {}
                SelfEntry::Dropped => return self.state.ignore(Ignored::AboutItself),
                SelfEntry::Forwarded => stores = false,
            }
            self.reveal_self_entry();
        }
        let arrived = self.state.is_mine(rrep.origin);
        let stored = self.route(rrep.dest);
        let new = Route::valid(rrep.dest_sqn, self.distance(rrep.hops), arrival.from);

        // [ rt ≠ update(rt, (dip, dsn, kno, val, hops + 1, sip, ∅)) ]
        let updates = self.improves(stored, new)
            || stored.is_some_and(|stored| self.replaces_anyway(stored, new, rrep.dest, arrived));
        if updates && stores {
            self.store_forward_route(rrep, new);
        }
        if self.timed() && rrep.ack_required {
            let may_wait = self.control_unicast(arrival.from);
            self.state.send(Output::Ack { to: arrival.from, may_wait });
        }
        // [ oip = ip ]
        if arrived {
            if let Some(stored) = stored {
                self.discovery_answered(rrep.dest, stored);
            }
            return self.state.ignore(Ignored::Arrived);
        }

        let passed_on = Rrep { hops: rrep.hops.wrapping_add(1), ack_required: false, ..rrep };
        match self.rules.get() {
            ReplyForwarding::IfUpdated if !updates => self.state.ignore(Ignored::NothingNew),
            ReplyForwarding::FromTable if stores => match self.valid_route(rrep.dest) {
                Some(route) => self.forward_reply(
                    Rrep { hops: self.hop_count(route), dest_sqn: route.sqn, ..passed_on },
                    arrival,
                    true,
                ),
                None => self.state.ignore(Ignored::NothingNew),
            },
            _ => self.forward_reply(passed_on, arrival, stores),
        }
    }

    /// The cases beyond `update` in which a reply replaces an entry.
    fn replaces_anyway(&mut self, stored: Route, new: Route, dest: Address, arrived: bool) -> bool {
        (!stored.known && self.state.choose::<StoredUnknown>() == StoredUnknown::Overwritten)
            || (arrived && stored.status == Status::Searching)
            || (stored.sqn == new.sqn
                && self.entry(dest).is_some_and(|entry| entry.marks.unconfirmed))
    }

    fn store_forward_route(&mut self, rrep: Rrep, route: Route) {
        let offered = self.after(Duration::from_millis(rrep.lifetime_ms.into()));
        self.replace(rrep.dest, route, rrep.origin, Why::Reply, |process| {
            match process.rules.get() {
                ReplyLifetime::Extends => process.at_least(rrep.dest, offered),
                ReplyLifetime::Replaces | ReplyLifetime::WholeSeconds => offered,
            }
        });
        if self.is(PrecursorLoss::OnReplacement) {
            self.clear_precursors(rrep.dest);
        }
    }

    /// A reply has come back to this node, whose entry for `dest` was `before`.
    fn discovery_answered(&mut self, dest: Address, before: Route) {
        match (before.status, self.entry(dest)) {
            (Status::Searching, _) => self.state.record(dest).search = None,
            // RFC 3561, section 6.12: those upstream may want to look for a shorter route.
            (Status::HoldingError, Some(entry))
                if entry.route.is_valid() && entry.route.hops > before.hops =>
            {
                let audience = Audience::Precursors(entry.precursors.clone());
                let loss = Loss { dest, sqn: entry.route.sqn, no_delete: true, audience };
                self.state.send(Output::Loss(loss));
            }
            _ => {}
        }
    }

    fn forward_reply(&mut self, rrep: Rrep, arrival: Arrival, adds_precursors: bool) {
        // [ oip ∈ vD(rt) ]
        let any_entry = self.is(ReplyRoute::AnyEntry);
        let usable = |reverse: &Route| {
            reverse.is_active() || (any_entry && reverse.status == Status::Invalid)
        };
        let Some(reverse) = self.route(rrep.origin).filter(usable) else {
            return self.state.ignore(Ignored::NoReverseRoute);
        };
        self.hold(
            rrep.origin,
            self.after(self.settings().active_route_timeout)
                .or_later_by(self.settings().expiry_slack),
        );

        if let Some(forward) = self.valid_route(rrep.dest).filter(|_| adds_precursors) {
            let (back, onward) = (reverse.next_hop, forward.next_hop);
            let kind = self.rules.get();
            self.add_precursor(rrep.dest, back);
            if matches!(
                kind,
                ReplyPrecursors::DestAndNextHop | ReplyPrecursors::BothEndsAndNextHops
            ) {
                self.state.then(Step::AddPrecursor { dest: onward, precursor: back });
            }
            if matches!(kind, ReplyPrecursors::BothEnds | ReplyPrecursors::BothEndsAndNextHops) {
                self.add_precursor(rrep.origin, onward);
            }
            if kind == ReplyPrecursors::BothEndsAndNextHops {
                self.state.then(Step::AddPrecursor { dest: back, precursor: onward });
            }
        }

        let ttl = match self.rules.get() {
            ReplyTtl::Unspecified => None,
            _ if arrival.ttl <= 1 => return self.state.ignore(Ignored::TtlSpent),
            _ => Some(arrival.ttl - 1),
        };
        // unicast(nhop(rt, oip), rrep(hops + 1, dip, dsn, oip, ip))
        let may_wait = self.control_unicast(reverse.next_hop);
        let to = Some(reverse.next_hop);
        self.state.send(Output::Reply(Reply {
            role: ReplyRole::Forwarded,
            rrep,
            longest_lifetime_ms: rrep.lifetime_ms,
            to,
            ttl,
            may_wait,
        }));
    }

    /// Tells `origin` of a `route` to `dest` that lasts until `lifetime`, or for any time.
    pub(super) fn new_reply(
        &mut self,
        role: ReplyRole,
        dest: Address,
        route: Route,
        origin: Address,
        lifetime: Option<Deadline>,
    ) {
        let Some(reverse) = self.route(origin) else { return };
        let (lifetime_ms, longest_lifetime_ms) = self.milliseconds_left(role, lifetime);
        let ack_required = role == ReplyRole::Intermediate
            && route.hops == 1
            && self.is(Acknowledgement::NoEffect);
        let hops = self.hop_count(route);
        let rrep = Rrep {
            repair: false,
            ack_required,
            prefix_size: 0,
            hops,
            dest,
            dest_sqn: route.sqn,
            origin,
            lifetime_ms,
        };
        let ttl = match self.rules.get() {
            ReplyTtl::Unspecified => None,
            ReplyTtl::Fixed => Some(self.settings().first_reply_ttl),
            ReplyTtl::ReverseHops => Some(reverse.hops),
        };
        let to = (reverse.is_active() || !self.is(ReplyRoute::ValidOrPlaceholder))
            .then_some(reverse.next_hop);
        let may_wait = self.control_unicast(reverse.next_hop);
        self.state.send(Output::Reply(Reply {
            role,
            rrep,
            longest_lifetime_ms,
            to,
            ttl,
            may_wait,
        }));
        self.distrust_reverse_link(origin, reverse, dest);
    }

    /// The least and the most that the lifetime field can hold.
    fn milliseconds_left(&self, role: ReplyRole, lifetime: Option<Deadline>) -> (u32, u32) {
        let Some(lifetime) = lifetime.filter(|_| self.timed()) else { return (0, u32::MAX) };
        let now = self.state.clock();
        let (mut least, mut most) =
            (lifetime.earliest - now.earliest, lifetime.latest - now.latest);
        if role != ReplyRole::Destination {
            let tolerance = self.settings().timer_tolerance + (now.latest - now.earliest);
            (least, most) = (least - tolerance, most + tolerance);
        }
        let field = |left: Duration| u32::try_from(left.millis().max(0)).unwrap_or(u32::MAX);
        match self.rules.get() {
            // A lifetime that has wrapped around is longer than the field can say.
            ReplyLifetime::WholeSeconds if least < Duration::ZERO || field(most) > u32::MAX / 2 => {
                (0, u32::MAX)
            }
            ReplyLifetime::WholeSeconds => (field(least) / 1000 * 1000, field(most)),
            _ => (field(least), field(most)),
        }
    }

    fn hop_count(&self, route: Route) -> u8 {
        route.hops.wrapping_add(self.settings().first_hop_count)
    }

    /// Accounts for a control message to a neighbour. Returns whether it must wait for a route.
    pub(super) fn control_unicast(&mut self, neighbour: Address) -> bool {
        if self.is(ControlUnicast::Direct) {
            return false;
        }
        self.keep_alive(neighbour, Usage::WithNextHop);
        // A relayed one is as good as lost to a capture that looks for it on the link to that neighbour.
        self.valid_route(neighbour).is_none_or(|route| route.next_hop != neighbour)
    }

    /// With hello confirmation, a reply puts its link in doubt until an acknowledgement that it never asks for.
    fn distrust_reverse_link(&mut self, origin: Address, reverse: Route, other: Address) {
        let in_doubt = (reverse.is_valid()
            && self.entry(origin).is_some_and(|entry| entry.marks.unconfirmed))
            || (reverse.hops == 1
                && self.state.choose::<HelloConfirmation>() == HelloConfirmation::On);
        let neighbour = reverse.next_hop;
        if in_doubt
            && let Some(entry) = self.entry(neighbour).filter(|entry| entry.route.is_valid())
        {
            entry.marks.unconfirmed = true;
            if entry.route.hops == 1 {
                self.break_link_now(neighbour, &[origin, other]);
            }
            self.ack_requested(neighbour);
        }
    }
}

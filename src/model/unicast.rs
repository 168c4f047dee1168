//! `unicast(nhop(rt, oip), rrep(...))`: the way of a RREP, and its fields that the report leaves out.

use super::{
    Arrival, Deadline, Ignored, Output, Process, Reply, ReplyRole, Route, State, Status, Usage,
};
use crate::address::Address;
use crate::interpretation::choices::*;
use crate::time::Duration;
use crate::wire::Rrep;

/// A RREP that the node makes itself. Without a `lifetime` it may carry any.
#[derive(Clone, Copy)]
pub(super) struct Answer {
    pub role: ReplyRole,
    pub dest: Address,
    pub route: Route,
    pub lifetime: Option<Deadline>,
}

impl<S: State> Process<'_, S> {
    /// The route on which a RREP travels on to `origin`, if `origin ∈ vD(rt)`. The RREP renews it.
    pub(super) fn route_for_reply(&mut self, origin: Address) -> Option<Route> {
        let any_entry = self.is(ReplyRoute::AnyEntry);
        let usable = |reverse: &Route| {
            reverse.is_active() || (any_entry && reverse.status == Status::Invalid)
        };
        let reverse = self.route(origin).filter(usable).filter(|_| !self.has_lapsed(origin))?;
        self.renew_for_reply(origin);
        Some(reverse)
    }

    pub(super) fn forward_reply(&mut self, rrep: Rrep, reverse: Route, arrival: Arrival) {
        let ttl = match self.rules.get() {
            ReplyTtl::Unspecified => None,
            _ if arrival.ttl <= 1 => return self.state.ignore(Ignored::TtlSpent),
            _ => Some(arrival.ttl - 1),
        };
        let (to, may_wait) = (Some(reverse.next_hop), self.control_unicast(reverse.next_hop));
        let (role, longest_lifetime_ms) = (ReplyRole::Forwarded, rrep.lifetime_ms);
        self.state.send(Output::Reply(Reply {
            role,
            rrep,
            longest_lifetime_ms,
            to,
            ttl,
            may_wait,
        }));
    }

    pub(super) fn unicast_answer(&mut self, origin: Address, answer: Answer) {
        let Answer { role, dest, route, lifetime } = answer;
        let Some(reverse) = self.route(origin) else { return };
        let (lifetime_ms, longest_lifetime_ms) = self.milliseconds_left(role, lifetime);
        let ack_required = match self.rules.get() {
            Acknowledgement::NoEffect => role == ReplyRole::Intermediate && route.hops == 1,
            Acknowledgement::RelaysOnly => role != ReplyRole::Gratuitous && reverse.hops == 1,
            Acknowledgement::Blacklist | Acknowledgement::Unused | Acknowledgement::IfUpdated => {
                false
            }
        };
        let (hops, dest_sqn) = (self.hop_count(route), route.sqn);
        let rrep = Rrep {
            repair: false,
            ack_required,
            prefix_size: 0,
            hops,
            dest,
            dest_sqn,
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
        if role != ReplyRole::Gratuitous && self.has(AnswerPrecursors::AlsoReverse) {
            self.add_precursor(origin, reverse.next_hop);
        }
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

    pub(super) fn hop_count(&self, route: Route) -> u8 {
        route.hops.wrapping_add(self.settings().first_hop_count)
    }

    /// Accounts for a control message to a neighbour. Returns whether it must wait for a route.
    pub(super) fn control_unicast(&mut self, neighbour: Address) -> bool {
        if self.is(ControlUnicast::Direct) {
            return false;
        }
        self.keep_alive(neighbour, Usage::WithNextHop);
        // A relayed one is as good as lost to a capture that looks for it on the link to that neighbour.
        self.entry(neighbour).is_none_or(|entry| {
            !entry.route.is_valid()
                || entry.marks.installed_via.unwrap_or(entry.route.next_hop) != neighbour
        })
    }
}

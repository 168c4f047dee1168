//! Invariants of one node's variables.

use super::transition::{Transition, net_number, quality, routes};
use crate::interpretation::choices::OwnNumber;
use crate::model::Route;
use crate::wire::Sqn;

/// Whether each earlier entry that is still there relates to its successor in this way.
fn each_entry_moves(step: &Transition, relation: impl Fn(Route, Route) -> bool) -> bool {
    routes(&step.event.before)
        .all(|(dest, old)| step.node().route(dest).is_none_or(|new| relation(old, new)))
}

pub(super) fn own_number_grows(step: &Transition) -> bool {
    (1..=step.node().sqn.0).contains(&step.event.before.sqn.0)
}

pub(super) fn destinations_stay(step: &Transition) -> bool {
    routes(&step.event.before).all(|(dest, _)| step.node().route(dest).is_some())
}

pub(super) fn requests_stay(step: &Transition) -> bool {
    step.event.before.seen.keys().all(|request| step.node().seen.contains_key(request))
}

pub(super) fn numbers_grow(step: &Transition) -> bool {
    each_entry_moves(step, |old, new| old.sqn.0 <= new.sqn.0)
}

pub(super) fn net_numbers_grow(step: &Transition) -> bool {
    each_entry_moves(step, |old, new| net_number(old) <= net_number(new))
}

pub(super) fn invalidation_keeps_numbers(step: &Transition) -> bool {
    each_entry_moves(step, |old, new| new.is_valid() || old.sqn.0 <= new.sqn.0)
}

pub(super) fn upgraded_numbers_grow(step: &Transition) -> bool {
    let upgraded = |route: Route| {
        u64::from(route.sqn.0)
            + u64::from(route.is_valid() && route.hops == 1 && route.sqn != Sqn::ZERO)
    };
    each_entry_moves(step, |old, new| upgraded(old) <= upgraded(new))
}

pub(super) fn invalid_is_not_one(step: &Transition) -> bool {
    routes(step.node()).all(|(_, route)| route.is_valid() || route.sqn != Sqn(1))
}

pub(super) fn quality_grows(step: &Transition) -> bool {
    each_entry_moves(step, |old, new| quality(old) <= quality(new))
}

pub(super) fn hops_are_positive(step: &Transition) -> bool {
    let holds_own_number =
        |dest| dest == step.node().address && step.rules.get::<OwnNumber>() == OwnNumber::InTable;
    routes(step.node()).all(|(dest, route)| route.hops >= 1 || holds_own_number(dest))
}

pub(super) fn zero_is_unknown(step: &Transition) -> bool {
    routes(step.node()).all(|(_, route)| route.sqn != Sqn::ZERO || !route.known)
}

pub(super) fn unknown_is_one_hop(step: &Transition) -> bool {
    routes(step.node()).all(|(_, route)| route.known || route.hops == 1)
}

pub(super) fn one_hop_is_direct(step: &Transition) -> bool {
    routes(step.node()).all(|(dest, route)| route.hops != 1 || route.next_hop == dest)
}

pub(super) fn no_packets_for_itself(step: &Transition) -> bool {
    !step.node().store.contains_key(&step.node().address)
}

pub(super) fn next_hop_has_entry(step: &Transition) -> bool {
    routes(step.node()).all(|(_, route)| step.node().route(route.next_hop).is_some())
}

//! Invariants that relate the tables of several nodes.

use super::messages::replies;
use super::transition::{Transition, net_number, quality, routes};
use crate::model::{Route, Status};

/// Whether each entry whose next hop is not its destination relates in this way to the next hop's.
fn each_hop(step: &Transition, relation: impl Fn(Route, Option<Route>) -> bool) -> bool {
    let entries = step.network.ids().flat_map(|id| routes(step.network.node(id)));
    entries.filter(|(dest, route)| route.next_hop != *dest).all(|(dest, route)| {
        relation(route, step.node_at(route.next_hop).and_then(|next| next.route(dest)))
    })
}

pub(super) fn next_hop_knows_as_much(step: &Transition) -> bool {
    each_hop(step, |here, next| next.is_some_and(|next| net_number(here) <= net_number(next)))
}

pub(super) fn quality_rises_along_route(step: &Transition) -> bool {
    each_hop(step, |here, next| {
        next.is_none_or(|next| {
            !here.is_valid() || !next.is_valid() || quality(here) < quality(next)
        })
    })
}

/// A new cycle must pass through the node that has changed.
pub(super) fn loop_free(step: &Transition) -> bool {
    !step.network.ids().any(|dest| step.network.is_on_loop(step.event.node, dest))
}

pub(super) fn route_correct(step: &Transition) -> bool {
    let me = step.node().address;
    // An entry that a search has marked describes no route.
    routes(step.node()).filter(|(_, route)| route.status != Status::Searching).all(
        |(dest, route)| match route.hops.checked_sub(1) {
            None => dest == me,
            Some(rest) => {
                step.has_path(me, route.next_hop, 1) && step.has_path(route.next_hop, dest, rest)
            }
        },
    )
}

pub(super) fn known_numbers_are_bounded(step: &Transition) -> bool {
    let stored = routes(step.node()).filter(|(_, route)| route.known && route.is_valid());
    (stored.map(|(dest, route)| (dest, route.sqn)))
        .chain(replies(step).map(|rrep| (rrep.dest, rrep.dest_sqn)))
        .all(|(dest, sqn)| step.node_at(dest).is_some_and(|owner| sqn.0 <= owner.sqn.0))
}

pub(super) fn net_numbers_are_bounded(step: &Transition) -> bool {
    routes(step.node()).all(|(dest, route)| {
        step.node_at(dest).is_some_and(|owner| net_number(route) <= owner.sqn.0)
    })
}

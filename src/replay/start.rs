//! Tells whether a capture begins when its nodes did, so that their tables are known to be empty.

use rustc_hash::FxHashSet;

use super::context::Context;
use crate::address::Address;
use crate::interpretation::choices::{NeighbourChange, PreviousHop};
use crate::trace::{Body, Event, EventKind, Packet};
use crate::wire::{Hello, Message, Rrep, Rreq, Sqn};

/// A ring search has fewer tries than this that end before they reach a distant node.
const UNHEARD_RINGS: u32 = 8;

/// True if the first events hold no trace of an earlier past: every node begins with its first
/// number and id, and no route is used that the capture has not shown being made.
pub(super) fn begins_at_start<'a>(
    events: impl Iterator<Item = &'a Event>,
    is_monitor: bool,
    cx: &Context,
) -> bool {
    let settings = &cx.rules.settings;
    let (mut introduced, mut originators, mut sought) =
        (FxHashSet::default(), FxHashSet::default(), FxHashSet::default());
    // Which node has been told whose number, where `None` is whoever a monitor covers, and which has heard of whom.
    let (mut numbered, mut met) = (FxHashSet::default(), FxHashSet::default());
    let mut has_witness = false;
    for event in events {
        let packet = match &event.kind {
            EventKind::Sent(packet) => packet,
            EventKind::Heard(packet) => {
                numbered.extend(numbered_by(packet).map(|dest| (Some(event.node), dest)));
                met.extend(
                    numbered_by(packet)
                        .into_iter()
                        .chain([packet.source])
                        .map(|dest| (event.node, dest)),
                );
                continue;
            }
            _ => continue,
        };
        // Only a node whose inputs are all in the capture can be caught knowing too much.
        let sees_inputs = is_monitor || cx.view.shows_failures || cx.followed.contains(&event.node);
        let is_stale = |dest| {
            sees_inputs && !introduced.contains(&dest) && !cx.names.same_node(dest, event.node)
        };
        let has_past = match &packet.body {
            Body::Control(Message::Rreq(rreq)) => {
                let unheard = if cx.names.same_node(rreq.origin, event.node) && sees_inputs {
                    0
                } else {
                    UNHEARD_RINGS
                };
                // Jitter can swap two requests.
                let swapped = u32::from(cx.view.has_queues());
                let is_first = originators.insert(rreq.origin);
                let has_past = (is_first
                    && rreq.id.0 > u32::from(settings.first_rreq_id) + unheard + swapped)
                    || (is_first
                        && unheard > 0
                        && (cx.followed.contains(&cx.names.node_of(rreq.origin))
                            || originators.len() == 1
                                && rreq.origin != packet.source
                                && !has_witness))
                    || (rreq.dest_sqn != Sqn::ZERO
                        && unheard == 0
                        && !numbered.contains(&((!is_monitor).then_some(event.node), rreq.dest))
                        && cx.rules.get::<PreviousHop>() != PreviousHop::UnlessKnown);
                has_witness |= is_first && rreq.id.0 <= settings.first_rreq_id.into();
                sought.insert(rreq.dest);
                introduced.insert(rreq.origin);
                has_past
            }
            Body::Control(Message::Rrep(rrep)) => {
                let is_asked_for = |a, b| originators.contains(&a) && sought.contains(&b);
                // A gratuitous reply follows a route that something must have made.
                let is_known_end = is_monitor || met.contains(&(event.node, rrep.origin));
                let has_past = sees_inputs
                    && rrep.origin != rrep.dest
                    && !originators.contains(&rrep.origin)
                    && !(is_asked_for(rrep.dest, rrep.origin) && is_known_end)
                    && !cx.view.has_queues()
                    || sees_inputs && originators.is_empty();
                introduced.insert(rrep.dest);
                has_past
            }
            Body::Control(Message::Hello(hello)) => {
                let is_untouched =
                    !originators.contains(&hello.rrep.dest) && !sought.contains(&hello.rrep.dest);
                let is_initial = hello.rrep.dest_sqn.0 <= settings.initial_sqn.into();
                has_witness |= is_initial;
                is_untouched
                    && !is_initial
                    && (sees_inputs || originators.is_empty())
                    && !introduced.contains(&hello.rrep.dest)
                    && cx.rules.get::<NeighbourChange>() == NeighbourChange::Unchanged
            }
            Body::Control(Message::Rerr(rerr)) => {
                rerr.dests.iter().any(|lost| lost.sqn != Some(Sqn::ZERO) && is_stale(lost.dest))
            }
            Body::Data(_) => packet.destination.is_some_and(is_stale),
            _ => false,
        };
        if has_past {
            return false;
        }
        if matches!(packet.body, Body::Control(_)) {
            introduced.insert(packet.source);
        }
        numbered.extend(numbered_by(packet).map(|dest| (None, dest)));
    }
    has_witness
}

/// The node to which a packet offers a route with a number.
fn numbered_by(packet: &Packet) -> Option<Address> {
    match packet.body {
        Body::Control(
            Message::Rreq(Rreq { origin: dest, .. })
            | Message::Rrep(Rrep { dest, .. })
            | Message::Hello(Hello { rrep: Rrep { dest, .. }, .. }),
        ) => Some(dest),
        _ => None,
    }
}
